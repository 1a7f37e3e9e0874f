"""The textbook programme with rows for only those scenarios that have been in a tail.

Leaving a scenario out can only overstate CVaR. So an optimum at which no such scenario falls
below its period's threshold is the optimum of the whole programme. Rows and basis are kept from
one solve to the next.
"""

from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from solvers.arrays import Floats
from solvers.errors import SolverError
from solvers.portfolio.problem import SIGNS, Portfolio
from solvers.risk import fill_lowest

_OPTIONS: dict[str, Any] = {
    "output_flag": False,
    "presolve": "off",
    "solver": "simplex",
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-9,
    "small_matrix_value": 1e-12,
}
_BELOW_THRESHOLD = 2e-9
# A smaller dual is rounding noise: the objective is indifferent to its row or column.
_ZERO_DUAL = 1e-8
_STATUS = highspy.HighsModelStatus
_MEAN_ROW, _RISK_ROW, _VALUE_ROW, _FLOOR_ROW, _FIRST_LIMIT_ROW = range(5)


@dataclass(frozen=True, eq=False)
class Solution:
    """Trades, and the duals that prove them best: none is below zero.

    `scenario_duals` (R, S) are in proportion to the tail weights. `limit_duals` are money per MW.
    """

    trades_mw: Floats
    scenario_duals: Floats
    limit_duals: Floats
    floor_dual: float


class Programme:
    """Columns: purchases, sales, net positions, mean, risk, a payment, thresholds, shortfalls.

    Risk is the mean less CVaR. Outcomes are measured from their means, so certain payments touch
    one row. Later portfolios may differ in `fixed`, the limits, the weight and the floor.
    """

    def __init__(self, portfolio: Portfolio) -> None:
        periods, products, scenarios = portfolio.payoffs.shape
        self._mw, self._money = portfolio.size_mw, portfolio.money_scale
        payoffs = portfolio.payoffs * self._mw / self._money
        means = payoffs @ portfolio.probabilities
        self._payoffs = payoffs - means[:, :, None]
        self._net = slice(2 * products, 3 * products)
        self._mean, self._risk, self._payment = 3 * products + np.arange(3)
        self._thresholds = self._payment + 1 + np.arange(periods)
        self._first_shortfall = self._thresholds[-1] + 1
        size = self._first_shortfall + periods * scenarios
        self._lower, self._upper = np.full(size, -np.inf), np.full(size, np.inf)
        self._lower[: 2 * products] = self._lower[self._first_shortfall :] = 0
        self._upper[: 2 * products] = portfolio.depths_mw.ravel() / self._mw
        self._limit_rows = _FIRST_LIMIT_ROW + np.arange(len(portfolio.limits_mw))
        self._first_scenario_row = _FIRST_LIMIT_ROW + len(self._limit_rows) + products
        # highspy's type stubs lack the calls that change many rows at once.
        self._highs: Any = highspy.Highs()
        for name, value in _OPTIONS.items():
            self._highs.setOptionValue(name, value)
        self._highs.addVars(size, self._lower, self._upper)
        gains = SIGNS * means.sum(axis=0) - portfolio.payments * self._mw / self._money
        rows = self._first_rows(portfolio, gains)
        self._add_rows(rows, np.zeros(rows.shape[0]), np.zeros(rows.shape[0]))
        self._has_row = np.zeros((periods, scenarios), dtype=bool)
        self._cells = np.zeros(0, dtype=int)
        self._batch = int(portfolio.tail_probability * scenarios) + products + 10
        # Rows for a whole tail keep the thresholds bounded.
        self._fixed = np.zeros((periods, scenarios))
        limits = portfolio.probabilities / min(1.01 * portfolio.tail_probability, 1.0)
        self._add_scenarios(*np.nonzero([fill_lowest(own, limits) for own in portfolio.fixed]))

    def best_value(self, portfolio: Portfolio) -> Solution | None:
        """None if no trades meet the limits and the floor."""
        self._take(portfolio, None)
        return self._minimise({self._mean: -1.0, self._risk: portfolio.cvar_weight})

    def least_payment(self, portfolio: Portfolio, value: float) -> Solution | None:
        """The trades that need the least certain income to reach `value`, and the floor."""
        self._take(portfolio, value)
        return self._minimise({self._payment: 1.0})

    def least_trade(self, portfolio: Portfolio) -> Floats:
        """Among the last solve's optima, the best mean if that had no weight; then fewest MWh."""
        energy = np.ravel(portfolio.reluctance * np.tile(portfolio.mwh, (2, 1)))
        energy /= portfolio.mwh.max(initial=1e-9)
        # A long product is preferred to the short ones that add up to it.
        costs = [{self._mean: -1.0}] if portfolio.cvar_weight == 1 else []
        trades, value = self._trades(), self._solution.row_value[_VALUE_ROW]
        # A very unlikely scenario has a dual that passes for zero, yet could take up any loss.
        self._highs.changeRowBounds(_VALUE_ROW, value - 1e-10, np.inf)
        for cost in (*costs, dict(enumerate(energy + 1e-4))):
            self._keep_to_optima()
            if not (found := self._minimise(cost)):
                break
            trades = found.trades_mw
        return trades

    def _first_rows(self, portfolio: Portfolio, gains: Floats) -> sparse.csr_array:
        products, periods = gains.shape[1], len(self._thresholds)
        rows = np.zeros((self._first_scenario_row, self._first_shortfall))
        rows[_MEAN_ROW, : 2 * products] = -gains.ravel()
        rows[_MEAN_ROW, [self._mean, self._payment]] = 1, -1
        rows[_RISK_ROW, [self._risk, *self._thresholds]] = 1
        rows[[_VALUE_ROW, _FLOOR_ROW], self._mean] = 1
        rows[[_VALUE_ROW, _FLOOR_ROW], self._risk] = -portfolio.cvar_weight, -1
        limits = portfolio.limit_rows.reshape(len(self._limit_rows), 2 * products)
        rows[self._limit_rows, : 2 * products] = limits
        rows[len(rows) - products :, : 3 * products] = np.kron([1, -1, -1], np.eye(products))
        weights = np.tile(portfolio.probabilities / portfolio.tail_probability, periods)
        places = np.full(len(weights), _RISK_ROW), np.arange(len(weights))
        shortfalls = sparse.csr_array((-weights, places), shape=(len(rows), len(weights)))
        return sparse.hstack([sparse.csr_array(rows), shortfalls], format="csr")

    def _take(self, portfolio: Portfolio, value: float | None) -> None:
        """Set every bound, which also lifts those of a tie-break."""
        means = portfolio.fixed @ portfolio.probabilities
        self._fixed = (portfolio.fixed - means[:, None]) / self._money
        count = self._first_scenario_row + len(self._cells)
        lower, upper = np.zeros((2, count))
        upper[[_RISK_ROW, _VALUE_ROW, _FLOOR_ROW]] = np.inf
        for row, least in ((_VALUE_ROW, value), (_FLOOR_ROW, portfolio.cvar_floor)):
            lower[row] = -np.inf if least is None else (least - means.sum()) / self._money
        lower[self._limit_rows] = lower[self._first_scenario_row :] = -np.inf
        upper[self._limit_rows] = portfolio.limits_mw / self._mw
        upper[self._first_scenario_row :] = self._fixed.ravel()[self._cells]
        self._highs.changeRowsBounds(count, np.arange(count), lower, upper)
        self._highs.changeCoeff(_VALUE_ROW, self._risk, -portfolio.cvar_weight)
        self._upper[self._payment] = 0 if value is None else np.inf
        self._lower[self._payment] = -self._upper[self._payment]
        size = len(self._lower)
        self._highs.changeColsBounds(size, np.arange(size), self._lower, self._upper)
        self._risk_counts = portfolio.cvar_weight > 0 or portfolio.cvar_floor is not None

    def _minimise(self, costs: dict[int, float]) -> Solution | None:
        cost = np.zeros(len(self._lower))
        cost[list(costs)] = list(costs.values())
        self._highs.changeColsCost(len(cost), np.arange(len(cost)), cost)
        while self._run():
            if not (self._risk_counts and self._add_scenarios_below_threshold()):
                duals = np.array(self._solution.row_dual)
                by_scenario = np.zeros(self._has_row.size)
                by_scenario[self._cells] = np.maximum(-duals[self._first_scenario_row :], 0)
                return Solution(
                    self._trades(),
                    by_scenario.reshape(self._has_row.shape),
                    np.maximum(-duals[self._limit_rows], 0) * self._money / self._mw,
                    max(float(duals[_FLOOR_ROW]), 0.0),
                )
        return None

    def _run(self) -> bool:
        self._highs.run()
        if self._highs.getModelStatus() != _STATUS.kOptimal:
            # A warm start can fail for numerical reasons alone.
            self._highs.clearSolver()
            self._highs.run()
        if (status := self._highs.getModelStatus()) == _STATUS.kInfeasible:
            return False
        if status != _STATUS.kOptimal:
            reason = self._highs.modelStatusToString(status)
            raise SolverError(f"HiGHS stopped on the hedge: {reason}.")
        self._solution = self._highs.getSolution()
        self._x = np.array(self._solution.col_value)
        return True

    def _trades(self) -> Floats:
        net = np.where(np.abs(self._x[self._net]) < 1e-9, 0.0, self._x[self._net])
        depths = self._upper[: self._net.start].reshape(2, -1)
        return np.clip(SIGNS * net, 0, depths) * self._mw

    def _add_scenarios_below_threshold(self) -> bool:
        outcomes = self._fixed + self._x[self._net] @ self._payoffs
        margins = np.where(self._has_row, np.inf, outcomes - self._x[self._thresholds, None])
        worst = np.argsort(margins, axis=1)[:, : self._batch]
        period, rank = np.nonzero(np.take_along_axis(margins, worst, 1) < -_BELOW_THRESHOLD)
        if len(period):
            self._add_scenarios(period, worst[period, rank])
        return bool(len(period))

    def _add_scenarios(self, period: np.ndarray, scenario: np.ndarray) -> None:
        count, size = len(period), self._has_row.size
        cells = np.ravel_multi_index((period, scenario), self._has_row.shape)
        dense = np.zeros((count, self._first_shortfall))
        dense[:, self._net] = -self._payoffs[period, :, scenario]
        dense[np.arange(count), self._thresholds[period]] = 1
        own = sparse.csr_array((-np.ones(count), (np.arange(count), cells)), (count, size))
        rows = sparse.hstack([sparse.csr_array(dense), own], format="csr")
        self._add_rows(rows, np.full(count, -np.inf), self._fixed[period, scenario])
        self._has_row[period, scenario] = True
        self._cells = np.append(self._cells, cells)

    def _add_rows(self, rows: sparse.csr_array, lower: Floats, upper: Floats) -> None:
        starts = rows.indptr[:-1]
        self._highs.addRows(len(lower), lower, upper, rows.nnz, starts, rows.indices, rows.data)

    def _keep_to_optima(self) -> None:
        """The optima are the points that leave each row and column with a dual where it is."""
        found = self._solution
        for duals, values, change in (
            (found.row_dual, found.row_value, self._highs.changeRowsBounds),
            (found.col_dual, found.col_value, self._highs.changeColsBounds),
        ):
            held = np.flatnonzero(np.abs(duals) > _ZERO_DUAL)
            levels = np.array(values)[held]
            change(len(held), held, levels, levels)
