"""A month as a warm HiGHS model: for one too large for the simplex, or that it gives up on.

The model is kept, so each solve starts from the last one's basis. A cut becomes a row once it is
violated and stays one. What the month does not decide of the outgoing state is in the cuts' bounds.
"""

import tempfile
from pathlib import Path

import highspy
import numpy as np

from solvers.arrays import Floats
from solvers.dispatch.inflows.lognormal import above_floor
from solvers.dispatch.simplex.piecewise import UNBOUNDED
from solvers.dispatch.stage.cuts import CutArrays
from solvers.dispatch.stage.matrix import alike_columns
from solvers.dispatch.stage.stage import UNSCALED, Stage
from solvers.dispatch.stage.task import Task
from solvers.errors import SolverError

_TOLERANCE = 1e-9
_USUAL: dict[str, float | str | bool] = {
    "output_flag": False,
    "primal_feasibility_tolerance": _TOLERANCE,
    "dual_feasibility_tolerance": _TOLERANCE,
}
# After a warm solve fails. Each starts cold.
ATTEMPTS: tuple[dict[str, float | str], ...] = (
    {},
    {"presolve": "off", "primal_feasibility_tolerance": 1e-7, "dual_feasibility_tolerance": 1e-7},
    {"solver": "ipm"},
)
# Lifts the tie-breaks clear of the tolerance.
_TIE_BREAK_FACTOR = 100


class HighsMonth:
    """`loaded` lists the pool's cuts that are rows."""

    def __init__(self, stage: Stage) -> None:
        self._stage, matrix = stage, stage.matrix
        self._columns = np.arange(len(matrix.columns))
        self._scaled = np.flatnonzero(
            (stage.factor_index != UNSCALED) | (stage.width_index != UNSCALED)
        )
        leader = self._columns.copy()
        for group in alike_columns(matrix.entries, matrix.stored):
            leader[group] = group[0]
        # Columns with the same entries and cost have the same number.
        self._tied = np.unique([leader, matrix.cost], axis=1, return_inverse=True)[1].ravel()
        self.loaded, self._cuts = np.zeros(0, int), np.zeros((len(stage.outgoing) + 1, 0))
        self._highs = highs = highspy.Highs()
        self._set_options({})
        highs.addVars(len(self._columns), matrix.lower, matrix.upper)
        self._set_costs(matrix.cost)
        highs.changeObjectiveOffset(matrix.offset)
        entries = matrix.entries
        highs.addRows(
            len(matrix.rows), matrix.row_lower, matrix.row_upper, entries.nnz, entries.indptr[:-1],
            entries.indices, entries.data,
        )  # fmt: skip

    def solve(self, task: Task, path: int) -> None:
        """One path of the task. Its tangent is written, but not yet made a cut."""
        stage, out, tangents = self._stage, task.out, task.tangents
        self._forget_dropped_cuts(task.pool)
        shared, order = np.zeros(stage.effects), task.order[path if len(task.order) > 1 else 0]
        state_slopes = stage.by_state.add_to(shared, task.states[path])
        by_effect = np.zeros((len(order), stage.effects))
        for k in order:
            base, scale, factors = (array[k] for array in task.outcomes[:3])
            effects, at = shared.copy(), k if len(order) > 1 else 0
            inflow = base + scale * shared[stage.first_forecast :]
            if task.outcomes.lognormal.size:
                inflow = above_floor(inflow, *task.outcomes.lognormal[k])
            inflow_slopes = stage.by_inflow.add_to(effects, inflow)
            try:
                x, duals, by_effect[at] = self._optimum(effects, factors, task)
            except SolverError as error:
                raise SolverError(
                    f"{error}. State: {stage.incoming.describe(task.states[path]) or 'none'}; "
                    f"{stage.series.describe(inflow) or 'no inflows'}",
                    error.model_text,
                ) from None
            by_inflow = stage.by_inflow.transposed(inflow_slopes, by_effect[at], len(inflow))
            by_effect[at, stage.first_forecast :] = by_inflow * scale
            out.value[path, at] = stage.matrix.cost @ x + stage.matrix.offset
            out.future[path, at] = x[stage.matrix.stored]
            for array, whole in ((out.outgoing, effects), (out.columns, x), (out.duals, duals)):
                array[path, at] = whole[: array.shape[2]]
        if tangents.slopes.size:
            dearest_first = np.argsort(-out.value[path], kind="stable")
            mean = tangents.rank_weight @ by_effect[dearest_first]
            slopes = stage.by_state.transposed(state_slopes, mean, len(stage.incoming))
            tangents.slopes[path] = *slopes, tangents.rank_weight @ out.value[path, dearest_first]

    def _optimum(self, effects: Floats, factors: Floats, task: Task) -> tuple[Floats, ...]:
        """The columns, the duals and the slopes in the effects, whose outgoing state is filled."""
        stage, matrix, scaled = self._stage, self._stage.matrix, self._scaled
        stored, rows, size = matrix.stored, len(matrix.rows), len(stage.outgoing)
        linked = effects[stage.first_width : stage.first_forecast].clip(min=0)
        # UNSCALED is -1, so it picks the appended one.
        factor = np.append(factors, 1.0)[stage.factor_index]
        width = stage.width * factor * np.append(linked, 1.0)[stage.width_index]
        lower = matrix.lower[scaled]
        self._highs.changeColsBounds(len(scaled), scaled, lower, lower + width[scaled])
        shift, carried = effects[size : stage.first_width], np.append(effects[stored:size], 1.0)
        row_lower = np.append(matrix.row_lower + shift, carried @ self._cuts[stored:])
        row_upper = np.append(matrix.row_upper + shift, np.full(len(self.loaded), np.inf))
        self._highs.changeRowsBounds(  # type: ignore[attr-defined]
            len(row_lower), np.arange(len(row_lower)), row_lower, row_upper
        )
        if task.out.columns.size and matrix.tie_break.any():
            # From this basis the true costs need no pivot, unless the tie was not one.
            self._set_costs(matrix.cost + _TIE_BREAK_FACTOR * matrix.tie_break)
            try:
                self._solve_with_cuts(carried, task.pool)
            finally:
                self._set_costs(matrix.cost)
        solution = self._solve_with_cuts(carried, task.pool)

        x, duals = np.array(solution.col_value), np.array(solution.row_dual)
        task.pool.idle[self.loaded[duals[rows:] > _TOLERANCE]] = 0
        effects[:stored] = np.maximum(x, matrix.lower)[:stored]
        by_width = (np.minimum(solution.col_dual, 0) * factor)[stage.width_index != UNSCALED]
        by_carried, by_forecast = self._cuts[stored:-1] @ duals[rows:], np.zeros(len(stage.series))
        slopes = np.zeros(stored), by_carried, duals[:rows], by_width, by_forecast
        x = self._pro_rata(x, width) if task.out.columns.size else x
        return x, duals, np.concatenate(slopes)

    def _pro_rata(self, x: Floats, width: Floats) -> Floats:
        """Tied columns share their output by width, as in the simplex."""
        lower, tied = self._stage.matrix.lower, self._tied
        is_shared = (np.bincount(tied)[tied] > 1) & np.isfinite(lower) & (width > 0)
        weight = np.where(is_shared, np.minimum(width, UNBOUNDED), 0)
        used = np.bincount(tied, np.where(is_shared, x - lower, 0))[tied]
        share = np.divide(weight, np.bincount(tied, weight)[tied], out=0 * x, where=is_shared)
        return np.where(is_shared, lower + share * used, x)

    def _solve_with_cuts(self, carried: Floats, pool: CutArrays) -> highspy.HighsSolution:
        stored, cuts = self._stage.matrix.stored, pool.table[:, : pool.held[0]]
        intercept = carried @ cuts[stored:]
        while True:
            self._run()
            solution = self._highs.getSolution()
            *decided, future = solution.col_value[: stored + 1]
            height = intercept + np.array(decided) @ cuts[:stored]
            height[self.loaded] = -np.inf
            if height.max(initial=-np.inf) <= future + _TOLERANCE / 10 * (1 + abs(future)):
                return solution
            cut = int(height.argmax())
            entries = np.append(-cuts[:stored, cut], 1.0)
            self._highs.addRow(intercept[cut], np.inf, stored + 1, np.arange(stored + 1), entries)
            self.loaded = np.append(self.loaded, cut)
            self._cuts = np.column_stack([self._cuts, cuts[:, cut]])

    def _forget_dropped_cuts(self, pool: CutArrays) -> None:
        """Dropping idle cuts renumbers the rest, which come back as they are violated."""
        is_gone = (self.loaded >= pool.held[0]) | (pool.table[:, self.loaded] != self._cuts).any(0)
        if is_gone.any():
            gone = len(self._stage.matrix.rows) + np.flatnonzero(is_gone)
            self._highs.deleteRows(len(gone), gone)
            self.loaded, self._cuts = self.loaded[~is_gone], self._cuts[:, ~is_gone]

    def _run(self) -> None:
        highs, optimal = self._highs, highspy.HighsModelStatus.kOptimal
        highs.run()
        for options in ATTEMPTS:
            if highs.getModelStatus() == optimal:
                return
            highs.clearSolver()
            self._set_options(options)
            highs.run()
            self._set_options({})
        if (status := highs.getModelStatus()) != optimal:
            # HiGHS writes a model only to a file.
            with tempfile.TemporaryDirectory() as folder:
                highs.writeModel(str(path := Path(folder, "month.mps")))
                text = path.read_text("utf-8")
            raise SolverError(f"HiGHS stopped with '{highs.modelStatusToString(status)}'", text)

    def _set_costs(self, cost: Floats) -> None:
        self._highs.changeColsCost(len(cost), self._columns, cost)

    def _set_options(self, options: dict[str, float | str]) -> None:
        self._highs.resetOptions()
        for name, value in (_USUAL | options).items():
            self._highs.setOptionValue(name, value)
