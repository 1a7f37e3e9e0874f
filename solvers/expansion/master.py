"""The planner's first stage: what to build, given cuts that bound the cost of operating it.

Its rows go to HiGHS directly, because the planner solves it twice in every training pass.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import highspy
import numpy as np

from solvers.arrays import Floats
from solvers.errors import SolverError
from solvers.expansion.candidates import SMALLEST_BUILD_MW, Candidates


@dataclass(frozen=True)
class Limit:
    """lower ≤ per_mw · new MW ≤ upper. `name` completes the phrase "held by ..." for users."""

    name: str
    per_mw: Floats
    lower: float = -np.inf
    upper: float = np.inf

    def slack(self, new_mw: Floats) -> float:
        level = float(self.per_mw @ new_mw)
        return min(level - self.lower, self.upper - level)

    def binds(self, new_mw: Floats) -> bool:
        return self.slack(new_mw) <= 10 * SMALLEST_BUILD_MW * np.abs(self.per_mw).max()


@dataclass(frozen=True)
class Cut:
    """Yearly operating cost ≥ intercept + slope · capacity, existing capacity included."""

    intercept: float
    slope: Floats

    def at(self, capacity_mw: Floats) -> float:
        return self.intercept + float(self.slope @ capacity_mw)


@dataclass(frozen=True)
class MasterSolution:
    """`duals` is each limit's yearly cost of one more unit of its bound; empty for whole units."""

    new_mw: Floats
    objective: float
    duals: dict[str, float]


@dataclass(frozen=True)
class Plan:
    """`duals` come from the relaxation where there are whole units. `passes` is the work done."""

    new_mw: Floats
    duals: dict[str, float]
    passes: int
    converged: bool

    @classmethod
    def of(
        cls,
        priced: MasterSolution,
        new_mw: Floats,
        limits: Sequence[Limit],
        passes: int,
        converged: bool,
    ) -> Self:
        """With the duals of those limits that bind at `new_mw`."""
        binding = {limit.name for limit in limits if limit.binds(new_mw)}
        duals = {name: dual if name in binding else 0.0 for name, dual in priced.duals.items()}
        return cls(new_mw, duals, passes, converged)


def solved(solution: MasterSolution | None) -> MasterSolution:
    if solution is None:
        raise SolverError("The expansion plan became infeasible under limits that had a solution")
    return solution


def solve_master(
    candidates: Candidates,
    cost_per_mw: Floats,
    limits: Sequence[Limit],
    cuts: Sequence[Cut] = (),
    *,
    box: tuple[Floats, Floats] | None = None,
    relax: bool = False,
) -> MasterSolution | None:
    """Minimise cost_per_mw · new MW + operation, or return None where no plan is feasible.

    `box` narrows the bounds on new MW. `relax` allows fractions of a unit.
    """
    size, step_mw = len(candidates.names), candidates.step_mw
    least, most = candidates.least_new_mw, candidates.most_new_mw
    if box is not None:
        least, most = np.maximum(least, box[0]), np.minimum(most, box[1])
        if (least > most).any():
            return None
    whole = candidates.in_whole_units & (not relax)
    # Dividing each row by its typical coefficient keeps currencies out of HiGHS's tolerances.
    money = float(np.abs(cost_per_mw).max()) or 1.0
    scales = [float(np.abs(limit.per_mw).max()) or 1.0 for limit in limits]
    rows = np.zeros((len(limits) + len(cuts), size + 1))
    lower, upper = np.full(len(rows), -np.inf), np.full(len(rows), np.inf)
    for row, (limit, scale) in enumerate(zip(limits, scales, strict=True)):
        rows[row, :size] = limit.per_mw / scale
        lower[row], upper[row] = limit.lower / scale, limit.upper / scale
    if cuts:
        slopes = np.array([cut.slope for cut in cuts])
        intercepts = np.array([cut.intercept for cut in cuts]) + slopes @ candidates.existing_mw
        rows[len(limits) :, :size], rows[len(limits) :, size] = -slopes / money, 1.0
        lower[len(limits) :] = intercepts / money
    rows[:, :size] *= step_mw

    lp = highspy.HighsLp()
    lp.num_row_, lp.num_col_ = rows.shape
    lp.col_cost_ = np.append(cost_per_mw * step_mw / money, 1.0)
    lp.col_lower_ = np.append(least / step_mw, -np.inf if cuts else 0.0)
    lp.col_upper_ = np.append(most / step_mw, np.inf)
    lp.row_lower_, lp.row_upper_ = lower, upper
    lp.a_matrix_.format_ = highspy.MatrixFormat.kRowwise
    lp.a_matrix_.start_ = np.arange(0, rows.size + 1, size + 1, dtype=np.int32)
    lp.a_matrix_.index_ = np.tile(np.arange(size + 1, dtype=np.int32), len(rows))
    lp.a_matrix_.value_ = rows.ravel()
    if whole.any():
        kinds = highspy.HighsVarType
        lp.integrality_ = [kinds.kInteger if flag else kinds.kContinuous for flag in (*whole, 0)]
    highs = _optimise(lp)
    if highs is None:
        return None

    solution = highs.getSolution()
    steps = np.array(solution.col_value[:size])
    new_mw = np.clip(np.where(whole, np.round(steps), steps) * step_mw, least, most)
    new_mw[new_mw < SMALLEST_BUILD_MW] = 0.0
    duals = {
        limit.name: dual * money / scale
        for limit, scale, dual in zip(limits, scales, solution.row_dual, strict=False)
        if not whole.any()
    }
    return MasterSolution(new_mw, highs.getObjectiveValue() * money, duals)


def _optimise(lp: highspy.HighsLp) -> highspy.Highs | None:
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("mip_rel_gap", 1e-10)
    # Presolve only slows a model this narrow, and blurs infeasible with unbounded.
    highs.setOptionValue("presolve", "off")
    highs.passModel(lp)
    highs.run()
    status = highs.getModelStatus()
    if status == highspy.HighsModelStatus.kInfeasible:
        return None
    if status != highspy.HighsModelStatus.kOptimal:
        raise SolverError(f"HiGHS stopped on the expansion plan: {status.name}")
    return highs
