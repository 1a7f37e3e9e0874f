"""An agent's own columns, and its limits on them."""

import math

import numpy as np

from solvers.arrays import Floats
from solvers.equilibrium.discounts import discounted_mw, discounts_of, given_up_mw
from solvers.equilibrium.limits import LimitKey, most_units, sources_of
from solvers.equilibrium.market import Market


class Legs:
    """Columns that are never negative: `trades`, then its load `steps`, then discounted load.

    A trade is a sign and a product. Its positions are columns @ `positions` (n, K), and
    `cover` (Y, n) is the mean MW that each column counts for under the regulations.
    `limit_rows` @ columns is at most `limits_mw` + `limit_loads` @ the load that it settles (T,).
    """

    def __init__(self, market: Market, index: int) -> None:
        self._market, self._index, usual = market, index, market.agents[index].side
        self._most_mw = {1.0: market.max_buy_mw[index], -1.0: market.max_sell_mw[index]}
        self._signs = (usual, -usual) if self._most_mw[-usual].any() else (usual,)
        self.trades = [
            (sign, product)
            for sign in (usual, -usual)
            for product, backing in enumerate(market.backing)
            if sign in self._signs or not backing
        ]
        self._discounts, outputs = discounts_of(market, index), market.step_outputs_mw(index)
        self.steps = len(self.trades) + np.arange(len(outputs))
        periods, hours = np.eye(len(market.horizon.hours)), market.horizon.discounted_hours
        self._discounted = np.vstack([periods[:0], *(periods[d.periods] for d in self._discounts)])
        rates = [each.per_mwh for each in self._discounts for _ in each.periods]
        # (columns of discounted load, T).
        self.discount_values = np.outer(rates, hours) * self._discounted

        count = len(self.trades) + len(outputs) + len(rates)
        self.positions = np.zeros((count, len(market.products)))
        for column, (sign, product) in enumerate(self.trades):
            self.positions[column, product] = sign
        traded_mw = np.abs(self.positions[: len(self.trades)]) @ market.shapes
        # (n, T): the MW that one unit of each column stands for.
        self.active = np.vstack([traded_mw, outputs, self._discounted])
        self.cover = market.yearly_deliveries @ self.positions.T
        self._relief = market.horizon.yearly_mean @ outputs.T
        self.cover[:, self.steps] = self._relief * market.contracting_obligation

        self._limits: dict[LimitKey, tuple[Floats, Floats, float]] = {}
        self._limit_trades()
        if not self.only_trades:
            self._limit_steps()
            self._limit_discounts()
        self.limit_keys, limits = list(self._limits), self._limits.values()
        self.limit_rows = np.reshape([row for row, _, _ in limits], (-1, count))
        self.limit_loads = np.reshape([load for _, load, _ in limits], (-1, len(hours)))
        self.limits_mw = np.array([mw for _, _, mw in limits], float)

    def __len__(self) -> int:
        return len(self.positions)

    @property
    def only_trades(self) -> bool:
        return len(self) == len(self.trades)

    def columns_for(self, positions_mw: Floats, steps_mw: Floats, settled_mw: Floats) -> Floats:
        columns = self.positions @ positions_mw
        # A position on a side that it may not take stays negative, for the certificate to find.
        two_way = np.abs(self.positions) @ (np.abs(self.positions).sum(axis=0) > 1) > 0
        columns[two_way] = np.maximum(columns[two_way], 0)
        columns[self.steps] = steps_mw
        load_mw = settled_mw - steps_mw @ given_up_mw(self._market, self._index)
        covered = zip(
            self._discounts, discounted_mw(self._discounts, positions_mw, load_mw), strict=True
        )
        columns[len(self) - len(self._discounted) :] = [
            mw[t] for d, mw in covered for t in d.periods
        ]
        return columns

    def _limit(self, key: LimitKey, row: Floats, mw: float, load: Floats | float = 0.0) -> None:
        if math.isfinite(mw):
            self._limits[key] = row, np.zeros(self.active.shape[1]) + load, mw

    def _limit_trades(self) -> None:
        market, each_column = self._market, np.eye(len(self))
        for sign in self._signs:
            gross = market.yearly_deliveries @ np.maximum(sign * self.positions, 0).T
            for year, mw in enumerate(self._most_mw[sign]):
                self._limit(("side", sign, year), gross[year], mw)
        for column, (sign, product) in enumerate(self.trades):
            most = most_units(market, self._index, sign, product)
            self._limit(("product", sign, product), each_column[column], most)
        for source in sources_of(market, self._index):
            sales = -market.yearly_deliveries * source.products @ self.positions.T
            for year in np.flatnonzero(sales.any(axis=1)).tolist():
                self._limit(("source", source.name, year), sales[year], source.room_mw[year])

    def _limit_steps(self) -> None:
        market, each_step = self._market, np.eye(len(self))[self.steps]
        for number, step in enumerate(market.chosen_steps(self._index)):
            self._limit(("step", number), each_step[number], step.most_mw)
        relief = self._relief @ each_step
        for year in np.flatnonzero(relief.any(axis=1)).tolist():
            self._limit(("relief", year), relief[year], 0.0, market.horizon.yearly_mean[year])

    def _limit_discounts(self) -> None:
        each_column, uses = np.eye(len(self)), np.zeros(self.active.shape)
        first = len(self) - len(self._discounted)
        own = [(each, period) for each in self._discounts for period in each.periods.tolist()]
        for column, (discount, period) in enumerate(own, first):
            row = each_column[column] - self.positions @ discount.shapes[:, period]
            self._limit(("discount", discount.per_mwh, period), row, discount.held_mw[period])
        uses[self.steps], uses[first:] = given_up_mw(self._market, self._index), self._discounted
        for period in sorted({period for _, period in own}):
            self._limit(("load", period), uses[:, period], 0.0, np.eye(len(uses.T))[period])
