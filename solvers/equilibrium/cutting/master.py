"""The small linear programme that stands in for a `RiskProgram`, kept warm in HiGHS.

Each exposure has a column θ, an upper estimate of its CVaR, held down by two kinds of row:

- a cut, θ ≤ y · X, for any tail weights y;
- one reference cut, tightened by exact rows for chosen scenarios. For any tail weights y,
  CVaR = y · X − min over v of Σ [y (X − v)⁺ + (limit − y) (v − X)⁺]. Every term of that sum is
  at least zero, so keeping only some scenarios leaves an upper estimate. Keeping all of them
  gives the textbook model, but only those at the tail's edge matter near the optimum.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import highspy
import numpy as np

from solvers.arrays import Floats
from solvers.equilibrium.cutting.program import InfeasibleError, RiskProgram
from solvers.errors import SolverError

_OPTIONS: dict[str, Any] = {
    "output_flag": False,
    "presolve": "off",
    "solver": "simplex",
    "simplex_strategy": 1,
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-9,
    # Perturbed costs need a primal clean-up, which stalls at these degenerate vertices.
    "dual_simplex_cost_perturbation_multiplier": 0.0,
    "small_matrix_value": 1e-12,
}
# What to try, from a cold basis, when a solve fails: it may have for numerical reasons alone.
_RETRIES: tuple[dict[str, Any], ...] = (
    {"presolve": "on", "dual_simplex_cost_perturbation_multiplier": 1.0},
    {"presolve": "on", "dual_feasibility_tolerance": 1e-8},
    {"simplex_strategy": 4},
    {"dual_feasibility_tolerance": 1e-7, "primal_feasibility_tolerance": 1e-8},
)
# A smaller dual is rounding noise: the objective is indifferent to its row or column.
_ZERO_DUAL = 1e-8
_STATUS = highspy.HighsModelStatus


class _TailRow(NamedTuple):
    """A row made from some scenarios of one exposure; its right-hand side is weights · base."""

    exposure: int
    scenarios: np.ndarray
    weights: Floats
    exact: bool = False


class Master:
    """Columns: x, each exposure's θ, each exposure's v, then two for each exact row."""

    def __init__(self, program: RiskProgram, references: Sequence[Floats]) -> None:
        self.program = program
        self.references = references
        self.is_exact = [np.zeros(len(each), dtype=bool) for each in references]
        self._row_count, self._size = program.matrix.shape
        self._tail_rows: list[_TailRow] = []
        # highspy's type stubs lack the calls that change many rows at once.
        self._highs: Any = highspy.Highs()
        for name, value in _OPTIONS.items():
            self._highs.setOptionValue(name, value)
        free = np.full(2 * len(references), np.inf)
        self._lower = np.concatenate([program.lower, -free])
        self._upper = np.concatenate([program.upper, free])
        self._row_lower, self._row_upper = program.row_lower.copy(), program.row_upper.copy()
        self._highs.addVars(len(self._lower), self._lower, self._upper)
        matrix = program.matrix
        self._highs.addRows(
            self._row_count, self._row_lower, self._row_upper,
            matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data,
        )  # fmt: skip
        self.add_cuts(list(enumerate(references)))
        self._set_welfare_objective()
        self._pinned_references = np.zeros(len(references))

    @property
    def tail_row_count(self) -> int:
        return len(self._tail_rows)

    def update(self, program: RiskProgram) -> None:
        """Take the gains, bounds and bases of a programme of the same shape. Lifts restrictions."""
        moved = [
            new.base is not old.base
            for new, old in zip(program.exposures, self.program.exposures, strict=True)
        ]
        self.program = program
        self._lower[: self._size], self._upper[: self._size] = program.lower, program.upper
        self._row_lower[: self._row_count] = program.row_lower
        self._row_upper[: self._row_count] = program.row_upper
        for index, row in enumerate(self._tail_rows if any(moved) else (), self._row_count):
            if moved[row.exposure]:
                side = program.exposures[row.exposure].base[row.scenarios] @ row.weights
                self._row_lower[index] = side if row.exact else -np.inf
                self._row_upper[index] = side
        columns, rows = _indices(len(self._lower)), _indices(len(self._row_lower))
        self._highs.changeColsBounds(len(columns), columns, self._lower, self._upper)
        self._highs.changeRowsBounds(len(rows), rows, self._row_lower, self._row_upper)
        self._set_welfare_objective()
        self._pinned_references[:] = 0

    def add_cuts(self, cuts: Sequence[tuple[int, Floats]]) -> None:
        """Add θ ≤ y · X for each pair of an exposure's index and tail weights."""
        rows, columns, entries = [], [], []
        for index, weights in cuts:
            exposure = self.program.exposures[index]
            tail = np.flatnonzero(weights)
            rows.append(_TailRow(index, tail, weights[tail]))
            columns.append(np.append(exposure.columns, self._size + index))
            entries.append(np.append(-(exposure.values @ weights), 1.0))
        self._add_rows(rows, columns, entries)

    def add_exact_rows(self, chosen: Sequence[tuple[int, np.ndarray]]) -> None:
        """For each exposure's chosen scenarios, add X − v = above − below, and charge both."""
        rows, columns, entries, charges, owners = [], [], [], [], []
        first, one = len(self._lower), np.ones(1)
        for index, scenarios in chosen:
            exposure, reference = self.program.exposures[index], self.references[index][scenarios]
            self.is_exact[index][scenarios] = True
            count = len(scenarios)
            shared = np.append(exposure.columns, self._size + len(self.references) + index)
            own = first + np.arange(2 * count).reshape(count, 2)
            columns += list(np.hstack([np.tile(shared, (count, 1)), own]))
            signs = np.tile((1.0, 1.0, -1.0), (count, 1))
            entries += list(np.hstack([-exposure.values[:, scenarios].T, signs]))
            rows += [_TailRow(index, each, one, exact=True) for each in scenarios[:, None]]
            charges.append(np.array([reference, exposure.limits[scenarios] - reference]).T.ravel())
            owners += [index] * 2 * count
            first += 2 * count
        if not rows:
            return
        count, charge, owner = len(owners), np.concatenate(charges), np.array(owners, np.int32)
        zero = np.zeros(count)
        # On a restricted face, a new column with a cost in the earlier objective must stay at 0.
        upper = np.where(charge * self._pinned_references[owner] > _ZERO_DUAL, 0.0, np.inf)
        self._highs.addCols(
            count, zero, zero, upper, count, _indices(count), owner + self._row_count, charge
        )
        self._lower = np.concatenate([self._lower, zero])
        self._upper = np.concatenate([self._upper, zero + np.inf])
        self._add_rows(rows, columns, entries)

    def solve(self) -> tuple[Floats, Floats]:
        """The optimal x, and each exposure's estimated CVaR."""
        status = self._run({})
        for options in _RETRIES:
            if status == _STATUS.kOptimal:
                break
            earlier = status
            self._highs.clearSolver()
            status = self._run(options)
            if status == earlier == _STATUS.kInfeasible:
                break
        if status == _STATUS.kInfeasible:
            raise InfeasibleError("The contract market's linear programme is infeasible.")
        if status != _STATUS.kOptimal:
            reason = self._highs.modelStatusToString(status)
            raise SolverError(f"HiGHS stopped on the contract market: {reason}.")
        self._solution = self._highs.getSolution()
        self._values = np.array(self._solution.col_value)
        return self._values[: self._size], self._values[self._size :][: len(self.references)]

    def duals(self) -> tuple[Floats, list[Floats]]:
        """The last solve's row duals, and the tail weights that its duals add up to."""
        duals = -np.array(self._solution.row_dual)
        tail_duals = duals[self._row_count :]
        weights = [np.zeros(len(each)) for each in self.references]
        for index in np.flatnonzero(tail_duals):
            row = self._tail_rows[index]
            weights[row.exposure][row.scenarios] += tail_duals[index] * row.weights
        return duals[: self._row_count], [
            each / each.sum() if each.sum() > 0 else reference
            for each, reference in zip(weights, self.references, strict=True)
        ]

    def restrict_to_optima(self) -> None:
        """Keep only the last solve's optimal points.

        By complementary slackness these are the feasible points that leave every row and column
        with a nonzero dual where it is, so no tolerance on the objective is needed.
        """
        row_duals = np.abs(self._solution.row_dual)
        rows = np.flatnonzero(row_duals > _ZERO_DUAL).astype(np.int32)
        levels = np.array(self._solution.row_value)[rows]
        self._highs.changeRowsBounds(len(rows), rows, levels, levels)
        columns = np.flatnonzero(np.abs(self._solution.col_dual) > _ZERO_DUAL).astype(np.int32)
        values = self._values[columns]
        self._highs.changeColsBounds(len(columns), columns, values, values)
        references = row_duals[self._row_count :][: len(self.references)]
        self._pinned_references = np.maximum(self._pinned_references, references)

    def hold(self, columns: np.ndarray, values: Floats, slack: float) -> None:
        """Keep these columns within `slack` of these values, and within their own bounds."""
        lower, upper = np.clip(
            [values - slack, values + slack], self._lower[columns], self._upper[columns]
        )
        self._highs.changeColsBounds(len(columns), columns.astype(np.int32), lower, upper)

    def minimise(self, cost: Floats) -> None:
        """Make `cost` · x the objective."""
        self._set_cost(np.concatenate([cost, np.zeros(len(self.references))]))

    def _run(self, options: dict[str, Any]) -> highspy.HighsModelStatus:
        # The simplex method can cycle on these degenerate programmes, so it needs a limit.
        limit = 500 + 2 * (len(self._lower) + len(self._row_lower))
        for name, value in {**options, "simplex_iteration_limit": limit}.items():
            self._highs.setOptionValue(name, value)
        self._highs.run()
        for name in options:
            self._highs.setOptionValue(name, _OPTIONS[name])
        return self._highs.getModelStatus()

    def _set_welfare_objective(self) -> None:
        weights = [exposure.weight for exposure in self.program.exposures]
        self._set_cost(-np.concatenate([self.program.gain, weights]))

    def _set_cost(self, cost: Floats) -> None:
        self._highs.changeColsCost(len(cost), _indices(len(cost)), cost)

    def _add_rows(
        self, rows: list[_TailRow], columns: list[np.ndarray], entries: list[Floats]
    ) -> None:
        if not rows:
            return
        exposures = self.program.exposures
        upper = np.array(
            [exposures[row.exposure].base[row.scenarios] @ row.weights for row in rows]
        )
        lower = np.where([row.exact for row in rows], upper, -np.inf)
        starts = np.cumsum([0, *map(len, columns)])
        self._highs.addRows(
            len(rows), lower, upper,
            starts[-1], starts[:-1], np.concatenate(columns), np.concatenate(entries),
        )  # fmt: skip
        self._tail_rows += rows
        self._row_lower = np.concatenate([self._row_lower, lower])
        self._row_upper = np.concatenate([self._row_upper, upper])


def _indices(count: int) -> np.ndarray:
    return np.arange(count, dtype=np.int32)
