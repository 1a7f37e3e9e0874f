"""The set of all optimal duals, explored through the programme's tangent at an optimum.

The tangent keeps only the rows, bounds and tied scenarios that are active at the optimum, with
zero right-hand sides. Its dual-feasible set is exactly the original's dual-optimal set, so solving
it with right-hand side d finds the optimal duals with the least d · duals. No small step is
needed, and an infeasible tangent means that there is no least.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from solvers.arrays import Booleans, Floats
from solvers.equilibrium.cutting.program import Exposure, InfeasibleError, Optimum, RiskProgram
from solvers.equilibrium.cutting.solver import CutSolver
from solvers.equilibrium.cutting.uniqueness import rows_with_one_dual
from solvers.risk import fill_lowest

# Closer than this is equal: a simplex vertex is accurate to far less.
_ACTIVE = 2e-8


class OptimalDuals:
    """All the duals that support an optimum, which may be one of the tangent of `wider`."""

    def __init__(
        self, program: RiskProgram, optimum: Optimum, wider: "OptimalDuals | None" = None
    ) -> None:
        self._program, self._wider = program, wider
        x, levels = optimum.x, program.matrix @ optimum.x
        gain = program.gain.copy()
        exposures, self._tied, self._start = [], [], []
        for index, exposure in enumerate(program.exposures):
            if exposure.weight == 0:
                continue
            outcomes = exposure.outcomes(x)
            weights = exposure.repair(optimum.tail_weights[index], outcomes)
            tied = _tied_scenarios(outcomes, exposure.limits)
            mass, settled = float(weights[tied].sum()), weights.copy()
            movable = min(mass, exposure.limits[tied].sum() - mass) > 1e-9
            if movable:
                settled[tied] = 0
            gain[exposure.columns] += exposure.weight * (exposure.values @ settled)
            if movable:
                values = exposure.values if len(tied) == len(weights) else exposure.values[:, tied]
                limits, weight = exposure.limits[tied] / mass, exposure.weight * mass
                exposures.append(
                    Exposure(exposure.columns, values, np.zeros(len(tied)), limits, weight)
                )
                self._tied.append((index, tied, mass))
                self._start.append(weights[tied] / mass)
        tangent = RiskProgram(
            gain,
            np.where(x - program.lower < _ACTIVE, 0.0, -np.inf),
            np.where(program.upper - x < _ACTIVE, 0.0, np.inf),
            program.matrix,
            np.where(levels - program.row_lower < _ACTIVE, 0.0, -np.inf),
            np.where(program.row_upper - levels < _ACTIVE, 0.0, np.inf),
            tuple(exposures),
        )
        self._tangent = _without_rounding(tangent, optimum.row_duals, self._start)
        self._optimum = optimum
        self._solver: CutSolver | None = None

    def least(self, direction: Floats, *tie_breaks: Floats) -> Optimum | None:
        """The optimum with the duals that minimise `direction` · duals; None if unbounded.

        Among several such, each of `tie_breaks` chooses in turn in the same way.
        """
        if not tie_breaks:
            found = self._solve(direction)
            return found and self._restored(found[1])
        if (narrowed := self.narrowed(direction)) is None:
            return None
        return narrowed.least(*tie_breaks) or narrowed.any()

    def narrowed(self, direction: Floats) -> "OptimalDuals | None":
        """Those of these duals that minimise `direction` · duals."""
        found = self._solve(direction)
        return found and OptimalDuals(*found, self)

    def any(self) -> Optimum:
        return self._wider._restored(self._optimum) if self._wider else self._optimum

    @cached_property
    def proven_unique(self) -> Booleans:
        """By row: whether its dual is known, with no solve, to be the only one."""
        if self._wider:
            return self._wider.proven_unique
        return rows_with_one_dual(self._program, self._tangent)

    def are_unique_in(self, rows: np.ndarray) -> bool:
        """Whether that is proven. Searching for a second dual would cost more than choosing one."""
        return bool(self.proven_unique[rows].all())

    def _solve(self, direction: Floats) -> tuple[RiskProgram, Optimum] | None:
        shifted = replace(
            self._tangent,
            row_lower=self._tangent.row_lower + direction,
            row_upper=self._tangent.row_upper + direction,
        )
        start = self._start if self._solver is None else None
        self._solver = self._solver or CutSolver()
        try:
            return shifted, self._solver.solve(shifted, start)
        except InfeasibleError:
            return None

    def _restored(self, found: Optimum) -> Optimum:
        """An optimum of the tangent, as one of the programme that it all began with."""
        weights = [each.copy() for each in self._optimum.tail_weights]
        for (index, tied, mass), shares in zip(self._tied, found.tail_weights, strict=True):
            weights[index][tied] = mass * shares
        own = Optimum(self._optimum.x, found.row_duals, weights)
        return self._wider._restored(own) if self._wider else own


def _without_rounding(
    tangent: RiskProgram, row_duals: Floats, weights: list[Floats]
) -> RiskProgram:
    """Shift the gains by the solver's rounding, so that these duals are exactly feasible.

    Where they are the only ones, the least error would otherwise make the tangent unbounded.
    """
    allowed = np.where(row_duals > 0, tangent.row_upper, tangent.row_lower) == 0
    slope = tangent.gain - (row_duals * allowed) @ tangent.matrix
    for exposure, each in zip(tangent.exposures, weights, strict=True):
        slope[exposure.columns] += exposure.weight * (exposure.values @ each)
    error = slope * (np.where(slope > 0, tangent.upper, tangent.lower) != 0)
    return replace(tangent, gain=tangent.gain - error)


def _tied_scenarios(outcomes: Floats, limits: Floats) -> np.ndarray:
    """The scenarios at the tail's edge, among which weight can move at no cost.

    They follow from the outcomes alone: the optimum's own weights can carry traces far from the
    edge, and counting those as ties would admit duals that are not optimal.
    """
    if outcomes.max() - outcomes.min() <= _ACTIVE and limits.sum() > 1 + 1e-6:
        return np.arange(len(outcomes))
    share = fill_lowest(outcomes, limits) / limits
    last_in = outcomes[share > 1e-7].max(initial=-np.inf)
    first_out = outcomes[share < 1 - 1e-7].min(initial=np.inf)
    return np.flatnonzero((outcomes >= first_out - _ACTIVE) & (outcomes <= last_in + _ACTIVE))
