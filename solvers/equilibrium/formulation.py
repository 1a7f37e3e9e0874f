"""The market's welfare problem as a scaled `RiskProgram`, and its solution in the user's units."""

import numpy as np

from solvers.arrays import Floats
from solvers.equilibrium.allocation import Allocation, Prices, legacy_spot_value
from solvers.equilibrium.cutting.program import Exposure, RiskProgram, RowBuilder
from solvers.equilibrium.legs import Legs
from solvers.equilibrium.market import Market
from solvers.equilibrium.opening import owning
from solvers.equilibrium.parts import BUYERS, SELLERS, Role
from solvers.equilibrium.supply import least_holdings_mw, sellable_mw, supply_is_used_up
from solvers.equilibrium.trading import Payoffs, payoffs_of, with_legacy

# How a role's load variable changes the load that it settles: a distributor's is that load.
_SETTLES = {Role.DISTRIBUTOR: 1.0, Role.ELIGIBLE: 1.0, Role.FREE: -1.0}


class Formulation:
    """Columns and rows, by agent index. The exposures' owners are the `parties`, in that order.

    Every party has columns in `trades` for its `legs`. A distributor has one in `loads` for the
    load it serves each period, and a consumer for the mean load it moves each month or year.
    `_profiles` turns those into MW by period, and `_means` back. `yearly_rows` hold the
    firm-energy limit on a seller's net sales, or the floor under a buyer's net purchases.
    """

    def __init__(self, market: Market, *, given_shares: bool = False) -> None:
        """With `given_shares`, migration is chosen elsewhere, by year, and has no calendar here."""
        self.market, self._calendars = market, {} if given_shares else market.linked_moves
        self.parties = market.with_role(*SELLERS, *BUYERS)
        self.sellers = market.with_role(*SELLERS)
        self.distributors = market.with_role(Role.DISTRIBUTOR)
        columns = RowBuilder()
        self.legs = {index: Legs(market, index) for index in self.parties}
        self.trades = {index: columns.new(len(legs)) for index, legs in self.legs.items()}
        self._profiles = dict.fromkeys(self.distributors, np.eye(len(market.horizon.hours)))
        self._means, horizon = dict(self._profiles), market.horizon
        for index, by_year in zip(market.movers, market.movable_profiles, strict=True):
            yearly = given_shares or index in self._calendars
            self._profiles[index] = by_year if yearly else market.month_profiles(index)
            self._means[index] = horizon.yearly_mean if yearly else horizon.monthly_mean
        self.loads = {index: columns.new(len(own)) for index, own in self._profiles.items()}
        self._left = {index: columns.new(len(horizon.years)) for index in self._calendars}
        self._steps = {
            i: self.trades[i][own.steps] for i, own in self.legs.items() if len(own.steps)
        }
        self.size = columns.count
        self._build_rows()
        self._build_exposures()

    def program(
        self, moved_mw: Floats | None = None, legacy_mw: Floats | None = None
    ) -> RiskProgram:
        """The welfare problem, with migration fixed and the legacy book replaced where given."""
        market, scaling = self.market, self.market.scaling
        if moved_mw is None and not market.migration:
            moved_mw = np.zeros_like(market.loads_mw)
        legacy_mw = market.legacy_mw if legacy_mw is None else legacy_mw
        lower, upper = np.zeros(self.size), np.full(self.size, np.inf)
        for index in self.distributors:
            # The balance keeps it at or above zero; a bound of its own would only blur the tariff.
            lower[self.loads[index]] = -np.inf
        for index in market.movers:
            columns, mean = self.loads[index], self._means[index]
            if moved_mw is None:
                is_open = market.moves[index].is_open @ market.horizon.in_year
                upper[columns] = mean @ (market.loads_mw[index] * is_open)
            else:
                lower[columns] = upper[columns] = mean @ moved_mw[index]
        row_lower, row_upper = self._row_bounds(moved_mw, legacy_mw)
        for index, moves in self._calendars.items():
            upper[self._left[index]] = moves.most_left * scaling.mw
            row_upper[self.calendar_rows[index]] = moves.room * scaling.mw
        legacy = legacy_spot_value(market, legacy_mw)
        exposures = tuple(
            each
            for index, own in self._exposures.items()
            for each in with_legacy(market, own, legacy.get(index))
        )
        return RiskProgram(
            self._gain, lower / scaling.mw, upper / scaling.mw,
            self.matrix, row_lower / scaling.mw, row_upper / scaling.mw, exposures,
        )  # fmt: skip

    def allocation(self, x: Floats, legacy_mw: Floats) -> Allocation:
        market = self.market
        mw = np.where(np.abs(x) < 1e-11, 0.0, x) * market.scaling.mw
        positions = np.zeros((len(market.agents), len(market.products)))
        for index, columns in self.trades.items():
            positions[index] = np.maximum(mw[columns], 0) @ self.legs[index].positions + 0.0
        moved = np.zeros_like(market.loads_mw)
        for index in market.movers:
            by_period = mw[self.loads[index]] @ self._profiles[index]
            moved[index] = np.clip(by_period, 0, market.loads_mw[index])
        steps = {index: np.maximum(mw[own], 0) for index, own in self._steps.items()}
        return Allocation(positions, moved, legacy_mw, steps)

    def point(self, allocation: Allocation) -> Floats:
        """The x of an allocation."""
        market, x = self.market, np.zeros(self.size)
        settled = market.settled_load_mw(allocation.moved_mw)
        for index, columns in self.trades.items():
            x[columns] = self.legs[index].columns_for(
                allocation.positions_mw[index], allocation.steps_of(market, index), settled[index]
            )
        for index, columns in self.loads.items():
            moved = self._means[index] @ allocation.moved_mw[index]
            x[columns] = settled[index] if index in self.distributors else moved
        for index, moves in self._calendars.items():
            x[self._left[index]] = moves.left(x[self.loads[index]])
        return x / market.scaling.mw

    def prices(self, row_duals: Floats) -> Prices:
        market, horizon = self.market, self.market.horizon
        per_mw = row_duals * market.scaling.money_per_mw
        tariffs = np.zeros_like(market.loads_mw)
        for index, rows in self.regulated_rows.items():
            tariffs[index] = -per_mw[rows] / horizon.discounted_hours
        firm_energy, obligation = np.zeros((2, len(market.agents), len(horizon.years)))
        for index, rows in self.yearly_rows.items():
            obliged = market.contracting_obligation and index not in self.sellers
            duals = obligation if obliged else firm_energy
            duals[index] = np.abs(per_mw[rows]) / horizon.yearly_hours
        contracts = per_mw[self.balance_rows] / market.product_mwh
        return Prices(contracts, tariffs, firm_energy, obligation)

    def market_duals(self, prices: Prices) -> Floats:
        """The row duals that stand for these contract prices and tariffs; zero in other rows."""
        market = self.market
        duals = np.zeros(self.matrix.shape[0])
        duals[self.balance_rows] = prices.contracts * market.product_mwh
        for index, rows in self.regulated_rows.items():
            duals[rows] = -prices.tariffs[index] * market.horizon.discounted_hours
        return duals / market.scaling.money_per_mw

    def scarcity_duals(self, allocation: Allocation) -> Floats:
        """What the scarcity premium adds to the row duals. They stay optimal."""
        market, duals = self.market, np.zeros(self.matrix.shape[0])
        if not market.scarcity_premium:
            return duals
        moved, book = allocation.moved_mw, allocation.legacy_mw
        premium = market.scarcity_premium * supply_is_used_up(market, moved, book)
        per_mw = premium * market.horizon.yearly_hours / market.scaling.money_per_mw
        least = least_holdings_mw(market, market.settled_load_mw(moved), book)
        # An agent that cannot sell down to its floor is held by its own limit instead.
        regulated = least > market.legacy_by_agent(book) - market.max_sell_mw
        duals[self.balance_rows] = per_mw @ market.yearly_deliveries
        for index, rows in self.yearly_rows.items():
            duals[rows] = -market.agents[index].side * per_mw * regulated[index]
        for index, rows in self.regulated_rows.items():
            duals[rows] = duals[self.yearly_rows[index]] @ market.horizon.yearly_mean
        return duals

    def tie_breaks(self) -> list[Floats]:
        """Costs to minimise in turn: energy moved, any given up, energy traded, and MW traded.

        The last prefers one yearly contract to the four quarters that add up to it.
        """
        horizon, (moved, relieved) = self.market.horizon, np.zeros((2, self.size))
        hours = horizon.in_month @ horizon.hours
        for index, columns in self._steps.items():
            relieved[columns] = self.market.step_outputs_mw(index) @ horizon.hours / hours.sum()
        for index in self.market.movers:
            moved[self.loads[index]] = (self._means[index] > 0) @ horizon.hours / hours.mean()
        each_mw = np.ones(len(self.market.products))
        traded = self.traded_volume(self.parties), self.trade_cost(self.parties, each_mw)
        return [moved, *([relieved] if self._steps else []), *traded]

    def last_tie_break(self) -> Floats:
        """Weights on the squares of x. Those who would do equally well then share by size."""
        market, weights = self.market, np.zeros(self.size)
        for index, columns in self.trades.items():
            trades = columns[: len(self.legs[index].trades)]
            weights[trades] = market.scaling.mw / market.sizes_mw[index]
        for index, columns in self._steps.items():
            weights[columns] = [market.scaling.mw / s.most_mw for s in market.chosen_steps(index)]
        for index in market.movers:
            load = self._means[index] @ market.loads_mw[index]
            months = ((self._means[index] > 0) @ market.horizon.in_month.T > 0).sum(axis=1)
            per_month = market.scaling.mw / np.where(load > 0, load, np.inf)
            weights[self.loads[index]] = months * per_month
        return weights

    def traded_volume(self, agents: list[int]) -> Floats:
        """The cost vector that adds up the energy that these agents trade."""
        energy = self.market.shapes @ self.market.horizon.hours
        return self.trade_cost(agents, energy / energy.mean())

    def trade_cost(self, agents: list[int], per_unit: Floats) -> Floats:
        """The cost vector that charges these agents `per_unit` (K,), bought or sold."""
        cost = np.zeros(self.size)
        for index in agents:
            cost[self.trades[index]] = np.abs(self.legs[index].positions) @ per_unit
        return cost

    def _build_rows(self) -> None:
        market, mean = self.market, self.market.horizon.yearly_mean
        rows, periods = RowBuilder(), len(market.horizon.hours)
        self.balance_rows = rows.new(len(market.products))
        self.regulated_rows = {index: rows.new(periods) for index in self.distributors}
        self.yearly_rows = {index: rows.new(len(mean)) for index in self.parties}
        self.limit_rows = {index: rows.new(len(own.limits_mw)) for index, own in self.legs.items()}
        for index, columns in self.trades.items():
            legs, side = self.legs[index], market.agents[index].side
            rows.put(self.balance_rows, columns, legs.positions.T)
            rows.put(self.yearly_rows[index], columns, side * legs.cover)
            rows.put(self.limit_rows[index], columns, legs.limit_rows)
        for index, columns in self.loads.items():
            agent = market.agents[index]
            owner = index if agent.distributor is None else agent.distributor
            settles = _SETTLES[agent.role] * self._profiles[index].T
            rows.put(self.regulated_rows[owner], columns, settles)
            rows.put(self.limit_rows[index], columns, -self.legs[index].limit_loads @ settles)
            if market.contracting_obligation:
                rows.put(self.yearly_rows[index], columns, -mean @ settles)
        self.calendar_rows = {i: rows.new(len(own.room)) for i, own in self._calendars.items()}
        for index, moves in self._calendars.items():
            rows.put(self.calendar_rows[index], self.loads[index], moves.on_moved)
            rows.put(self.calendar_rows[index], self._left[index], moves.on_left)
        self.matrix = rows.matrix(self.size)

    def _row_bounds(self, moved_mw: Floats | None, legacy_mw: Floats) -> tuple[Floats, Floats]:
        market = self.market
        lower, upper = np.full(self.matrix.shape[0], -np.inf), np.full(self.matrix.shape[0], np.inf)
        lower[self.balance_rows] = upper[self.balance_rows] = 0
        free_today = market.free_load_mw(np.zeros_like(market.loads_mw))
        for index, rows in self.regulated_rows.items():
            lower[rows] = upper[rows] = market.serves[index] @ (market.loads_mw - free_today)
        for index, rows in self.limit_rows.items():
            legs = self.legs[index]
            upper[rows] = legs.limits_mw + legs.limit_loads @ free_today[index]
        if market.firm_energy_limit:
            sellable = sellable_mw(market, moved_mw, legacy_mw)
            for index in self.sellers:
                upper[self.yearly_rows[index]] = sellable[index]
        owed = free_today @ market.horizon.yearly_mean.T * market.contracting_obligation
        held = market.legacy_by_agent(legacy_mw)
        for index in market.with_role(*BUYERS):
            if market.has_floor[index]:
                lower[self.yearly_rows[index]] = owed[index] - held[index]
        return lower, upper

    def _build_exposures(self) -> None:
        market = self.market
        self._gain, self._exposures = np.zeros(self.size), dict[int, list[Exposure]]()
        shared: dict[object, Payoffs] = {}
        for owner, index in enumerate(self.parties):
            agent, legs = market.agents[index], self.legs[index]
            columns, takes = self.trades[index], legs.active[:0]
            if index in self.loads:
                columns = np.append(columns, self.loads[index])
                takes = _SETTLES[agent.role] * self._profiles[index]
            alike = (tuple(legs.trades), takes.tobytes(), agent.zone if len(takes) else 0)
            key = alike if legs.only_trades and not agent.steps else index
            if key not in shared:
                shared[key] = payoffs_of(market, index, legs, takes)
            base = market.risk_years @ (agent.spot_revenue - agent.running_cost)
            if agent.role == Role.FREE:
                base = base - market.load_cost(index, agent.load_mw)
            self._exposures[index] = shared[key].exposures(market, index, columns, base, owner)
            self._gain[columns] = (1 - agent.cvar_weight) * shared[key].mean
        for index, moves in self._calendars.items():
            self._exposures[index] = owning(self._exposures[index], self._left[index])
            self._gain[self.loads[index]] += moves.moved_gain
            self._gain[self._left[index]] = moves.left_gain
