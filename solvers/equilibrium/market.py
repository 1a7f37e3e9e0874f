"""A contract market, and the arrays that follow from its parts.

Quantities are average MW and prices are currency per MWh. Array shapes are written with
Z zones, T periods, M months, Y calendar years, R risk periods, S scenarios and K products. A period
is a month, or one load block of it where something in the market tells them apart.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from solvers.arrays import Booleans, Floats
from solvers.equilibrium.opening import Moves
from solvers.equilibrium.parts import BUYERS, SELLERS, Agent, Horizon, LegacyContract, Product, Role
from solvers.equilibrium.responses import LoadStep, Response
from solvers.payoffs import Kind


@dataclass(frozen=True)
class Scaling:
    """What one unit of a linear programme stands for. Raw cash flows would reach 1e11."""

    mw: float
    money_per_mw: float

    @property
    def money(self) -> float:
        return self.mw * self.money_per_mw


@dataclass(frozen=True, eq=False, kw_only=True)
class Market:
    """Everything an equilibrium depends on. `spot_prices` is (Z, T, S), within floor and cap.

    In a year whose firm energy is used up, any higher price clears too, and `scarcity_premium`
    (per MWh) is added to the lowest.
    """

    horizon: Horizon
    zones: tuple[str, ...]
    spot_prices: Floats
    probabilities: Floats
    agents: tuple[Agent, ...]
    products: tuple[Product, ...]
    legacy: tuple[LegacyContract, ...] = ()
    contracting_obligation: bool = False
    firm_energy_limit: bool = False
    migration: bool = True
    migrants_earn_discount: bool = False
    risk_period: Literal["horizon", "year"] = "horizon"
    scarcity_premium: float = 0.0

    def with_role(self, *roles: Role) -> list[int]:
        if roles not in self._by_roles:
            self._by_roles[roles] = [
                i for i, agent in enumerate(self.agents) if agent.role in roles
            ]
        return self._by_roles[roles].copy()

    @cached_property
    def _by_roles(self) -> dict[tuple[Role, ...], list[int]]:
        return {}

    @cached_property
    def risk_years(self) -> Floats:
        """(R, Y): 1 where the year's cash flow counts towards that period's CVaR."""
        years = len(self.horizon.years)
        return np.eye(years) if self.risk_period == "year" else np.ones((1, years))

    @cached_property
    def risk_months(self) -> Floats:
        """(R, T)."""
        return self.risk_years @ self.horizon.in_year

    def contract_value(self, contract: Product | LegacyContract, mw: Floats) -> Floats:
        """(R, S): what these MW (T,) of it pay in each risk period, discounted."""
        return self.risk_months * mw @ self.payoff_values(contract)

    def payoff_values(self, contract: Product | LegacyContract) -> Floats:
        """(T, S): what 1 MW of it pays in each period, discounted."""
        if contract.payoff.kind in (Kind.FORWARD, Kind.INCENTIVISED):
            return self.month_values[contract.zone]
        key = contract.zone, contract.payoff.key
        if key not in self._values:
            per_mwh = contract.payoff.per_mwh(self.spot_prices[contract.zone])
            self._values[key] = per_mwh * self.horizon.discounted_hours[:, None]
        return self._values[key]

    @cached_property
    def _values(self) -> dict[object, Floats]:
        return {}

    def load_cost(self, index: int, settled_mw: Floats) -> Floats:
        """(R, S): what an agent pays at spot for that much of its load (T,), discounted."""
        return self.risk_months * settled_mw @ self.load_values(index)

    def load_values(self, index: int) -> Floats:
        """(T, S): the cost of 1 MW of an agent's load, less what stopping part of it saves."""
        agent = self.agents[index]
        if not (steps := self.interruptible_steps(index)):
            return self.month_values[agent.zone]
        if index not in self._values:
            saved = sum(s.most_mw * s.gain_per_hour(self.spot_prices[agent.zone]) for s in steps)
            load = np.maximum(agent.load_mw, sum(s.most_mw * s.output[:, 0] for s in steps))
            per_mw = np.divide(self.horizon.discounted_hours, load, out=0 * load, where=load > 0)
            self._values[index] = self.month_values[agent.zone] - saved * per_mw[:, None]
        return self._values[index]

    def interruptible_steps(self, index: int) -> list[LoadStep]:
        return [step for step in self.agents[index].steps if step.kind == Response.INTERRUPTIBLE]

    def chosen_steps(self, index: int) -> list[LoadStep]:
        """Those that a consumer chooses in the free market. A captive one's answer its tariff."""
        agent = self.agents[index]
        chosen = (Response.ELASTIC, Response.OWN_GENERATION)
        return [step for step in agent.steps if step.kind in chosen and agent.role != Role.CAPTIVE]

    def step_outputs_mw(self, index: int) -> Floats:
        """(chosen steps, T): the expected load that one MW of each takes away."""
        outputs = [step.mean_output(self.probabilities) for step in self.chosen_steps(index)]
        return np.reshape(outputs, (len(outputs), len(self.horizon.hours)))

    def step_values(self, index: int) -> list[Floats]:
        """What one MW of each chosen step earns (T, S), discounted."""
        spot, hours = self.spot_prices[self.agents[index].zone], self.horizon.discounted_hours
        return [step.gain_per_hour(spot) * hours[:, None] for step in self.chosen_steps(index)]

    @cached_property
    def most_relief_mw(self) -> Floats:
        """(agents, Y): the mean load that all of each one's chosen steps would take away."""
        most = [
            np.array([step.most_mw for step in self.chosen_steps(i)]) @ self.step_outputs_mw(i)
            for i in range(len(self.agents))
        ]
        return np.array(most) @ self.horizon.yearly_mean.T * self.contracting_obligation

    @cached_property
    def month_values(self) -> Floats:
        """(Z, T, S): what 1 MW in a zone and month is worth at spot, discounted."""
        return self.spot_prices * self.horizon.discounted_hours[:, None]

    @cached_property
    def shapes(self) -> Floats:
        """(K, T): the MW that one unit of each product delivers."""
        return np.array([product.shape for product in self.products])

    @cached_property
    def product_values(self) -> Floats:
        """(R, K, S): what one unit of each product is worth at spot, discounted."""
        return np.stack([self.contract_value(each, each.shape) for each in self.products], axis=1)

    @cached_property
    def yearly_deliveries(self) -> Floats:
        """(Y, K): the mean MW of energy that one unit of each product delivers."""
        return self.horizon.yearly_mean @ self.shapes.T * self.backing

    @cached_property
    def backing(self) -> Floats:
        """(K,): 0 for an option, which delivers no energy."""
        return np.array([product.payoff.backing for product in self.products])

    @cached_property
    def expected_product_values(self) -> Floats:
        """(K, Y): what one unit of each is expected to pay, discounted."""
        means = [self.payoff_values(each) @ self.probabilities for each in self.products]
        return self.shapes * means @ self.horizon.in_year.T

    @cached_property
    def expected_load_values(self) -> Floats:
        """(agents, T)."""
        return np.array([self.load_values(i) @ self.probabilities for i in range(len(self.agents))])

    @cached_property
    def product_mwh(self) -> Floats:
        """(K,): the discounted energy of one unit, so that it costs price × this."""
        return self.shapes @ self.horizon.discounted_hours

    @cached_property
    def expected_spot(self) -> Floats:
        """(K,): each product's mean payoff per MWh, which for a forward is the spot price."""
        return self.product_values.sum(axis=0) @ self.probabilities / self.product_mwh

    @cached_property
    def mean_spot_prices(self) -> Floats:
        """(Z, T)."""
        return self.spot_prices @ self.probabilities

    @cached_property
    def loads_mw(self) -> Floats:
        """(agents, T)."""
        return np.array([agent.load_mw for agent in self.agents])

    @cached_property
    def firm_energy_mw(self) -> Floats:
        """(agents, Y)."""
        return np.array([agent.firm_energy_mw for agent in self.agents])

    @cached_property
    def mean_output_mw(self) -> Floats:
        """(agents, Y)."""
        return self.by_year([agent.mean_output_mw for agent in self.agents])

    @cached_property
    def max_buy_mw(self) -> Floats:
        """(agents, Y): by default, buyers may buy any amount and the others nothing."""
        return self._limits([agent.max_buy_mw for agent in self.agents], BUYERS)

    @cached_property
    def max_sell_mw(self) -> Floats:
        """(agents, Y): by default, generators may sell any amount and the others nothing."""
        return self._limits([agent.max_sell_mw for agent in self.agents], (Role.GENERATOR,))

    def _limits(self, limits: list[Floats | float], unlimited: tuple[Role, ...]) -> Floats:
        default = np.zeros((len(self.agents), 1))
        default[self.with_role(*unlimited)] = np.inf
        given = self.by_year(limits)
        given[self.with_role(Role.CAPTIVE)] = 0
        return np.where(np.isnan(given), default, given)

    def by_year(self, values: list[Floats | float]) -> Floats:
        return np.array([np.zeros(len(self.horizon.years)) + each for each in values])

    @cached_property
    def sizes_mw(self) -> Floats:
        """(agents,): the weight by which each shares in what several would do equally well."""
        served = self.serves @ self.loads_mw + self.loads_mw
        sizes = np.average(served, axis=1, weights=self.horizon.hours)
        sizes += np.maximum(self.firm_energy_mw, self.mean_output_mw).mean(axis=1)
        limits = np.nan_to_num([self.max_buy_mw, self.max_sell_mw], posinf=0).mean(axis=(0, 2))
        return np.where(sizes > 0, sizes, np.where(limits > 0, limits, self.scaling.mw))

    @cached_property
    def legacy_mw(self) -> Floats:
        """(contracts, Y): the legacy book as signed."""
        book = [contract.mw for contract in self.legacy]
        return np.array(book).reshape(len(book), len(self.horizon.years))

    @cached_property
    def scaling(self) -> Scaling:
        """Units in which system load is 100, and a year of it at the mean price is worth 100."""
        mw = float(self.loads_mw.sum(axis=0).mean()) / 100 or 1.0
        price = float(np.abs(self.spot_prices).mean()) or 1.0
        return Scaling(mw, price * float(self.horizon.yearly_hours.mean()))

    def legacy_by_agent(self, legacy_mw: Floats) -> Floats:
        """(agents, Y): a book (contracts, Y) as energy bought (positive) and sold (negative)."""
        return self.legacy_cover @ legacy_mw

    @cached_property
    def legacy_cover(self) -> Floats:
        """`legacy_sides`, without options."""
        return self.legacy_sides * [contract.payoff.backing for contract in self.legacy]

    def delivered_mw(self, contract: LegacyContract, mw: Floats) -> Floats:
        """Its mean MW (Y,) by period (T,)."""
        return mw @ self.horizon.in_year * contract.shape

    @cached_property
    def legacy_kinds(self) -> list[list[int]]:
        """The contracts that differ only in price and MW. A real book has hundreds in a few."""
        kinds: dict[object, list[int]] = {}
        for index, each in enumerate(self.legacy):
            shape = np.asarray(each.shape).tobytes()
            key = each.seller, each.buyer, each.zone, each.payoff.key, shape
            kinds.setdefault(key, []).append(index)
        return list(kinds.values())

    @cached_property
    def legacy_prices(self) -> Floats:
        return np.array([contract.price for contract in self.legacy])

    @cached_property
    def legacy_mwh_per_mw(self) -> Floats:
        """(contracts, Y): discounted. In a year without deliveries, that of a flat one."""
        mwh = [self.horizon.yearly_energy(each.shape) for each in self.legacy]
        shaped = np.reshape(mwh, self.legacy_mw.shape)
        return np.where(shaped > 0, shaped, self.horizon.yearly_hours)

    @cached_property
    def legacy_spot_per_mw(self) -> Floats:
        """(contracts, Y): the expected spot value of one MW of each, discounted."""
        values = np.zeros_like(self.legacy_mw)
        for kind in self.legacy_kinds:
            first = self.legacy[kind[0]]
            means = self.payoff_values(first) @ self.probabilities * first.shape
            values[kind] = self.horizon.in_year @ means
        return values

    @cached_property
    def legacy_sides(self) -> Floats:
        """(agents, contracts): 1 for the buyer, and −1 for the seller."""
        sides = np.zeros((len(self.agents), len(self.legacy)))
        for index, contract in enumerate(self.legacy):
            sides[[contract.buyer, contract.seller], index] = 1, -1
        return sides

    @cached_property
    def has_floor(self) -> Booleans:
        """(agents,): whether a regulation bounds its net contracts from below.

        The firm-energy limit binds a buyer too, if it can sell: it has no firm energy.
        """
        sells = self.max_sell_mw.max(axis=1) > 0
        sells |= (self.legacy_cover < 0).any(axis=1)
        sells[self.with_role(*SELLERS)] = True
        obliged = np.array([agent.role in BUYERS for agent in self.agents])
        return sells & self.firm_energy_limit | obliged & self.contracting_obligation

    @cached_property
    def regulated_book(self) -> Floats:
        """(agents, contracts): 1 where the agent is a distributor that has bought its energy."""
        distributors = np.array([[agent.role == Role.DISTRIBUTOR] for agent in self.agents])
        return np.maximum(self.legacy_cover, 0) * distributors

    @cached_property
    def serves(self) -> Floats:
        """(agents, agents): 1 where the row's agent is the distributor of the column's."""
        links = np.zeros((len(self.agents),) * 2)
        for index, agent in enumerate(self.agents):
            if agent.distributor is not None:
                links[agent.distributor, index] = 1
        return links

    @cached_property
    def movers(self) -> list[int]:
        """The consumers that have another market to move load to."""
        choosers = self.with_role(Role.ELIGIBLE, Role.FREE)
        return [index for index in choosers if self.agents[index].distributor is not None]

    @cached_property
    def leaves(self) -> Floats:
        """(movers, 1): 1 where moving takes load to the free market, and −1 where it returns."""
        eligible = [self.agents[index].role == Role.ELIGIBLE for index in self.movers]
        return np.where(eligible, 1.0, -1.0)[:, None]

    @cached_property
    def leaving(self) -> Floats:
        """(agents, movers): the net migration from each distributor that one moved MW adds."""
        return self.serves[:, self.movers] * self.leaves.T

    @cached_property
    def movable_mw(self) -> Floats:
        """(movers, Y): each one's mean load."""
        return self.loads_mw[self.movers] @ self.horizon.yearly_mean.T

    @cached_property
    def movable_profiles(self) -> Floats:
        """(movers, Y, T): the load of each month in one mean MW of each year's."""
        loads, mean = self.horizon.in_year * self.loads_mw[self.movers, None], self.movable_mw
        return np.divide(loads, mean[:, :, None], out=0 * loads, where=mean[:, :, None] > 0)

    @cached_property
    def moves(self) -> dict[int, Moves]:
        """Each mover's calendar, by its index."""
        horizon, scaling = self.horizon, self.scaling
        return {
            index: Moves(
                self.agents[index].calendar, horizon.years, float(leaves), mw / scaling.mw,
                horizon.yearly_energy(self.loads_mw[index]), scaling.money,
            )
            for index, (leaves,), mw in zip(self.movers, self.leaves, self.movable_mw, strict=True)
        }  # fmt: skip

    @cached_property
    def linked_moves(self) -> dict[int, Moves]:
        return {index: own for index, own in self.moves.items() if own.calendar.links_years}

    def month_profiles(self, index: int) -> Floats:
        """(M, T): the load of each period in one mean MW of each month's."""
        load = self.agents[index].load_mw
        mean = (self.horizon.monthly_mean @ load)[self.horizon.months]
        return self.horizon.in_month * np.divide(load, mean, out=np.ones_like(mean), where=mean > 0)

    def free_load_mw(self, moved_mw: Floats) -> Floats:
        """(agents, T): the load that each consumer settles itself, after moving `moved_mw`."""
        today, gained = self._free_load_terms
        return today + gained * moved_mw

    @cached_property
    def _free_load_terms(self) -> tuple[Floats, Floats]:
        """The free load before anybody moves (agents, T), and what a moved MW adds (agents, 1)."""
        roles = [
            [[agent.role == role] for agent in self.agents] for role in (Role.ELIGIBLE, Role.FREE)
        ]
        eligible, originally_free = np.array(roles, float)
        return originally_free * self.loads_mw, eligible - originally_free

    def settled_load_mw(self, moved_mw: Floats) -> Floats:
        """(agents, T): the load that each consumer and distributor settles at spot."""
        free = self.free_load_mw(moved_mw)
        return free + self.serves @ (self.loads_mw - free)
