"""The small linear programme that stands in for a `RiskProgram`, kept warm in HiGHS.

Each exposure has a column θ, an upper estimate of its CVaR, held down by two kinds of row:

- a cut, θ ≤ y · X, for any tail weights y;
- one reference cut, tightened by exact rows for chosen scenarios. For any tail weights y,
  CVaR = y · X − min over v of Σ [y (X − v)⁺ + (limit − y) (v − X)⁺]. Every term of that sum is
  at least zero, so keeping only some scenarios leaves an upper estimate. Keeping all of them
  gives the textbook model, but only those at the tail's edge matter near the optimum.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import highspy
import numpy as np
from scipy import sparse

from solvers.arrays import Floats
from solvers.equilibrium.cutting.face import Face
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
    # Where several agents are fully hedged, every variant of the simplex method can stall.
    {"presolve": "on", "solver": "ipm"},
    {"presolve": "on", "dual_feasibility_tolerance": 1e-8},
    {"simplex_strategy": 4},
    {"dual_feasibility_tolerance": 1e-7, "primal_feasibility_tolerance": 1e-8},
)
# A face of optima is never empty, but rounding in the many rows pinned on it can make it seem so.
_ROOM_ON_A_FACE = (1e-8, 1e-7, 1e-6)
# A smaller dual is rounding noise: the objective is indifferent to its row or column.
_ZERO_DUAL = 1e-8
_STATUS = highspy.HighsModelStatus


class _TailRows(NamedTuple):
    """Rows made from scenarios, entry by entry; a row's right-hand side is weights · base.

    `rows` count from `first`, and `scenarios` along all exposures, end to end.
    """

    first: int
    rows: np.ndarray
    scenarios: np.ndarray
    weights: Floats
    exact: bool


class Master:
    """Columns: x, each exposure's θ, each exposure's v, then two for each exact row."""

    def __init__(self, program: RiskProgram, references: Sequence[Floats]) -> None:
        self.program = program
        self.references = references
        self.is_exact = [np.zeros(len(each), dtype=bool) for each in references]
        self._row_count, self._size = program.matrix.shape
        self._tail_rows: list[_TailRows] = []
        self._starts = np.cumsum([0, *map(len, references)])
        self._bases = np.concatenate([[], *(each.base for each in program.exposures)])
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
        self._is_on_a_face = False

    @property
    def tail_row_count(self) -> int:
        return len(self._row_lower) - self._row_count

    def update(self, program: RiskProgram) -> None:
        """Take the gains, bounds and bases of a programme of the same shape. Lifts restrictions."""
        pairs = zip(program.exposures, self.program.exposures, strict=True)
        moved = any(new.base is not old.base for new, old in pairs)
        self.program = program
        self._lower[: self._size], self._upper[: self._size] = program.lower, program.upper
        self._row_lower[: self._row_count] = program.row_lower
        self._row_upper[: self._row_count] = program.row_upper
        if moved:
            self._bases = np.concatenate([each.base for each in program.exposures])
            for block in self._tail_rows:
                lower, upper = self._sides(block)
                own = slice(block.first, block.first + len(upper))
                self._row_lower[own], self._row_upper[own] = lower, upper
        columns, rows = np.arange(len(self._lower)), np.arange(len(self._row_lower))
        self._highs.changeColsBounds(len(columns), columns, self._lower, self._upper)
        self._highs.changeRowsBounds(len(rows), rows, self._row_lower, self._row_upper)
        self._set_welfare_objective()
        self._pinned_references[:] = 0
        self._is_on_a_face = False

    def add_cuts(self, cuts: Sequence[tuple[int, Floats]]) -> None:
        """Add θ ≤ y · X for each pair of an exposure's index and tail weights."""
        if not cuts:
            return
        scenarios, shares, columns, entries = [], [], list[Any](), list[Any]()
        for index, weights in cuts:
            exposure, tail = self.program.exposures[index], (weights != 0).nonzero()[0]
            scenarios.append(self._starts[index] + tail)
            shares.append(weights[tail])
            columns += [exposure.columns, [self._size + index]]
            entries += [-(exposure.values @ weights), [1.0]]
        rows = np.repeat(np.arange(len(cuts)), list(map(len, shares)))
        block = _TailRows(
            len(self._row_lower), rows, np.concatenate(scenarios), np.concatenate(shares), False
        )
        self._add_rows(block, [len(each) + 1 for each in columns[::2]], columns, entries)

    def add_exact_rows(self, chosen: Sequence[tuple[int, np.ndarray]]) -> None:
        """For each exposure's chosen scenarios, add X − v = above − below, and charge both."""
        places, columns, entries, charges, owners, lengths = [], [], [], [], [], []
        first = len(self._lower)
        for index, scenarios in chosen:
            exposure, reference = self.program.exposures[index], self.references[index][scenarios]
            self.is_exact[index][scenarios] = True
            count, width = len(scenarios), len(exposure.columns) + 3
            at, values = np.empty((count, width), np.int32), np.empty((count, width))
            at[:, :-3], at[:, -3] = exposure.columns, self._size + len(self.references) + index
            at[:, -2:] = np.arange(first, first + 2 * count).reshape(count, 2)
            values[:, :-3], values[:, -3:] = -exposure.values[:, scenarios].T, (1.0, 1.0, -1.0)
            columns.append(at.ravel())
            entries.append(values.ravel())
            places.append(self._starts[index] + scenarios)
            charges.append(np.array([reference, exposure.limits[scenarios] - reference]).T.ravel())
            owners += [index] * 2 * count
            lengths += [width] * count
            first += 2 * count
        if not lengths:
            return
        count, charge, owner = len(owners), np.concatenate(charges), np.array(owners, np.int32)
        zero = np.zeros(count)
        # On a restricted face, a new column with a cost in the earlier objective must stay at 0.
        upper = np.where(charge * self._pinned_references[owner] > _ZERO_DUAL, 0.0, np.inf)
        self._highs.addCols(
            count, zero, zero, upper, count, np.arange(count), owner + self._row_count, charge
        )
        self._lower = np.concatenate([self._lower, zero])
        self._upper = np.concatenate([self._upper, zero + np.inf])
        rows = np.arange(len(lengths))
        block = _TailRows(
            len(self._row_lower), rows, np.concatenate(places), np.ones(len(rows)), True
        )
        self._add_rows(block, lengths, columns, entries)

    def solve(self) -> tuple[Floats, Floats]:
        """The optimal x, and each exposure's estimated CVaR."""
        status = self._run({})
        for room in _ROOM_ON_A_FACE:
            if self._is_on_a_face and status == _STATUS.kInfeasible:
                status = self._run({"primal_feasibility_tolerance": room})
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
        summed = np.zeros(len(self._bases))
        for block in self._tail_rows:
            np.add.at(summed, block.scenarios, duals[block.first :][block.rows] * block.weights)
        weights = [summed[start:end] for start, end in pairwise(self._starts)]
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
        rows = np.flatnonzero(row_duals > _ZERO_DUAL)
        levels = np.array(self._solution.row_value)[rows]
        self._highs.changeRowsBounds(len(rows), rows, levels, levels)
        columns = np.flatnonzero(np.abs(self._solution.col_dual) > _ZERO_DUAL)
        values = self._values[columns]
        self._highs.changeColsBounds(len(columns), columns, values, values)
        references = row_duals[self._row_count :][: len(self.references)]
        self._pinned_references = np.maximum(self._pinned_references, references)
        self._is_on_a_face = True

    def least_squares_point(self, weights: Floats) -> tuple[Floats, Floats] | None:
        """As `solve`, for the least `weights` · x². It is a proposal, and there may be none."""
        lp = self._highs.getLp()
        given, shape = lp.a_matrix_, (lp.num_row_, lp.num_col_)
        by_column = given.format_ == highspy.MatrixFormat.kColwise
        layout = sparse.csc_array if by_column else sparse.csr_array
        matrix = layout((given.value_, given.index_, given.start_), shape=shape)
        face = Face(
            sparse.vstack([sparse.eye_array(lp.num_col_), matrix], format="csr"),
            np.append(lp.col_lower_, lp.row_lower_),
            np.append(lp.col_upper_, lp.row_upper_),
            self._values,
        )
        linking = lp.num_col_ + np.flatnonzero(self.program.linking_rows())
        if (point := face.least_squares_point(weights, linking)) is None:
            return None
        return point[: self._size], point[self._size :][: len(self.references)]

    def hold(self, columns: np.ndarray, values: Floats, slack: float) -> None:
        """Keep these columns within `slack` of these values, and within their own bounds."""
        lower, upper = np.clip(
            [values - slack, values + slack], self._lower[columns], self._upper[columns]
        )
        self._highs.changeColsBounds(len(columns), columns, lower, upper)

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
        self._highs.changeColsCost(len(cost), np.arange(len(cost)), cost)

    def _sides(self, block: _TailRows) -> tuple[Floats, Floats]:
        terms = self._bases[block.scenarios] * block.weights
        upper = np.bincount(block.rows, terms).astype(float, copy=False)
        return upper if block.exact else np.full(len(upper), -np.inf), upper

    def _add_rows(
        self, block: _TailRows, lengths: list[int], columns: list[Any], entries: list[Any]
    ) -> None:
        lower, upper = self._sides(block)
        starts = np.cumsum([0, *lengths])
        self._highs.addRows(
            len(lengths), lower, upper,
            starts[-1], starts[:-1], np.concatenate(columns), np.concatenate(entries),
        )  # fmt: skip
        self._tail_rows.append(block)
        self._row_lower = np.concatenate([self._row_lower, lower])
        self._row_upper = np.concatenate([self._row_upper, upper])
