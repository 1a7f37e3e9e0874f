"""What each agent's plants, share of the hydro pool and load bring at spot, before contracts."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from assets.common.plants import Plant, PlantRegister
from assets.market.block_power import BlockPower
from assets.market.pool_members import PoolMembers, pool_members
from assets.market.price_scenarios import PriceScenarios
from assets.market.roster import Roster
from solvers.arrays import Floats, ratio
from solvers.equilibrium.parts import Role
from solvers.payoffs import SpotGrid
from warehouse.contracts.market_frames import MarketTables
from warehouse.study.settings.market import MarketSettings


@dataclass(eq=False)
class Flows:
    """By month and scenario (T, S), undiscounted. `mw` is the mean output that it is paid for."""

    revenue: Floats
    cost: Floats
    mw: Floats


class Holdings:
    def __init__(
        self, tables: MarketTables, simulation: PriceScenarios, settings: MarketSettings
    ) -> None:
        self.roster = Roster(tables, simulation, settings)
        self.power = BlockPower(self.roster)
        self._simulation, self._settings = simulation, settings

    def cash_flow(self, name: str) -> Floats:
        """(T, S), undiscounted. A consumer buys all its load at spot, as in the free market."""
        own, grid = self.flows(name), self.power.grid
        flow = own.revenue - own.cost
        if name not in self.roster.rows or not self.roster.consumes(name):
            return flow
        zone, blocks = self.roster.zone_of(name), self._simulation
        flow = flow - grid.over_month(self.power.load_mw(name)[:, :, None] * grid.prices[zone])
        steps = self.interruptible(name)
        # Where the steps are more than the load, only that much can stop.
        offered = sum((mw for mw, _ in steps), np.zeros(len(flow)))[:, None]
        share = np.minimum(ratio(self.power.load_mw(name), offered), 1)[:, :, None]
        for mw, worth in steps:
            saved = np.maximum(blocks.grid.prices[zone] - worth[:, None, None], 0)
            flow += mw[:, None] * blocks.grid.over_month(share * saved)
        return flow

    def flows(self, name: str) -> Flows:
        """Its plants' revenue and cost; a consumer's cost is its part in making plants whole."""
        roster, hours = self.roster, self.roster.horizon.hours[:, None]
        own = self._blank()
        generates = name not in roster.rows or roster.role(name) == Role.GENERATOR
        for output in self._simulation.output.get(name, []) if generates else []:
            prices = self._simulation.spot_prices[self._zone(output.zone, name)]
            own.revenue += hours * output.mw * prices
            own.mw += output.mw
            per_mwh = roster.monthly(name, "variable_cost")[:, None]
            cost = output.running_cost
            own.cost += per_mwh * hours * output.mw if cost is None else cost
        if added := self._additions.get(name):
            return Flows(own.revenue + added.revenue, own.cost + added.cost, own.mw + added.mw)
        return own

    def interruptible(self, name: str) -> list[tuple[Floats, Floats]]:
        """Each step's MW and worth per MWh, both (T,)."""
        horizon, steps = self.roster.horizon, []
        for index, year in enumerate(horizon.years):
            for row in self.roster.tables.responses_in(year, name, "interruptible").itertuples():
                steps.append((row.mw * horizon.in_year[index], row.price * horizon.in_year[index]))
        return steps

    @cached_property
    def pool(self) -> PoolMembers | None:
        if self.roster.tables.table("hydro_pool").empty:
            return None
        return pool_members(self.roster, self.power)

    def pool_zone(self, member: int) -> int:
        assert self.pool is not None
        own = self.pool.members[member]
        return self._zone(own.zone, min(own.owners, default=own.name))

    def made_whole(self, name: str) -> Floats:
        """(T,): what a generator expects to be paid for that, or less what a consumer pays."""
        if name in self._losses:
            return self._losses[name] @ self._simulation.probabilities
        return -self._charges.get(name, 0 * self.roster.horizon.hours)

    @cached_property
    def _losses(self) -> dict[str, Floats]:
        """(T, S): what each generator's plants lose by running at a cost above the price."""
        losses: dict[str, Floats] = defaultdict(lambda: self._blank().revenue)
        plants = self._simulation.plants if self._settings.make_whole else PlantRegister()
        for owner in self.roster.names or self._simulation.output:
            for plant in plants.owned_by(owner):
                if plant.zone and plant.cost_per_mwh is not None and plant.must_run_mw is not None:
                    running = plant.read_mw, plant.must_run_mw * plant.share, plant.cost_per_mwh
                    losses[owner] += self._loss(self._simulation.grid, plant.zone, owner, *running)
            if imported := [plant for plant in plants.owned_by(owner) if not plant.zone]:
                own = (self.roster.monthly(owner, c) for c in ("must_run_mw", "variable_cost"))
                total = partial(self._total_mw, imported)
                losses[owner] += self._loss(self.power.grid, None, owner, total, *own)
        return {owner: loss for owner, loss in losses.items() if loss.any()}

    def _loss(
        self,
        grid: SpotGrid,
        zone: str | None,
        owner: str,
        read_mw: Callable[[], Floats],
        must_run_mw: Floats,
        cost_per_mwh: Floats,
    ) -> Floats | float:
        if not cost_per_mwh.any():
            return 0.0
        gap = np.maximum(cost_per_mwh[:, None, None] - grid.prices[self._zone(zone, owner)], 0)
        if not gap[grid.hours > 0].any():
            return 0.0
        return grid.over_month(gap * np.maximum(read_mw() - must_run_mw[:, None, None], 0))

    def _total_mw(self, plants: list[Plant]) -> Floats:
        return sum(map(self.power.output_mw, plants), np.zeros((1, 1, 1)))

    @cached_property
    def _additions(self) -> dict[str, Flows]:
        """What zones, blocks, the pool and being made whole add to output at monthly means."""
        added: dict[str, Flows] = defaultdict(self._blank)
        grid = self.power.grid
        self._add_zones(added)
        for plant in filter(
            self.power.is_shaped, self._owned_plants() if self._settings.by_block else ()
        ):
            mw = self.power.output_mw(plant)
            swing = mw - grid.monthly_mean(mw)[:, None]
            for owner, share in plant.owners.items():
                added[owner].revenue += share * self._worth(grid, swing, plant.paid_in, owner)
        if self.pool:
            self._add_pool(added, self.pool)
        for owner, loss in self._losses.items():
            added[owner].revenue += loss
        for name, charge in self._charges.items():
            added[name].cost += charge[:, None]
        return added

    def _add_zones(self, added: dict[str, Flows]) -> None:
        """An owner's imports are first paid its own zone's price, wherever they are."""
        simulation = self._simulation
        if all(output.zone for outputs in simulation.output.values() for output in outputs):
            return
        for plant in (each for each in self._owned_plants() if each.imported_zone):
            worth = partial(self._worth, simulation.monthly_grid, plant.read_mw())
            for owner, share in plant.owners.items():
                added[owner].revenue += share * (worth(plant.paid_in, owner) - worth(None, owner))

    def _add_pool(self, added: dict[str, Flows], pooled: PoolMembers) -> None:
        grid, pool = self.power.grid, pooled.pool
        for index, member in enumerate(pooled.members):
            allocated, plant = pool.allocated_mw(index), member.plant
            transfers = self._settings.pool_tariff * grid.over_month(pool.received_mw(index))
            for owner, share in member.owners.items():
                own = added[owner]
                own.revenue += share * (
                    self._worth(grid, allocated, member.zone, owner) - transfers
                )
                own.mw += share * grid.monthly_mean(allocated)
                if plant and plant.owners and (output := pool.outputs_mw[index]) is not None:
                    own.revenue -= share * self._worth(grid, output, plant.paid_in, owner)
                    own.mw -= share * grid.monthly_mean(output)

    @cached_property
    def _charges(self) -> dict[str, Floats]:
        """(T,): each year's expected cost of making plants whole, spread over that year's load."""
        if not self._losses:
            return {}
        horizon, grid = self.roster.horizon, self.power.grid
        losses = sum(self._losses.values(), self._blank().revenue)
        total = horizon.in_year @ (losses @ self._simulation.probabilities * horizon.discount)
        mwh = {
            name: (self.power.load_mw(name) * grid.hours).sum(axis=1)
            for name in filter(self.roster.consumes, self.roster.names)
        }
        everyone = horizon.in_year @ (sum(mwh.values(), 0 * horizon.hours) * horizon.discount)
        rate = np.divide(total, everyone, out=0 * total, where=everyone > 0) @ horizon.in_year
        return {name: rate * own for name, own in mwh.items()}

    def _owned_plants(self) -> list[Plant]:
        names = set(self.roster.names or self._simulation.output)
        return [plant for plant in self._simulation.plants.plants if names & set(plant.owners)]

    def _worth(self, grid: SpotGrid, mw: Floats, zone: str | None, owner: str) -> Floats:
        return grid.over_month(mw * grid.prices[self._zone(zone, owner)])

    def _zone(self, zone: str | None, owner: str) -> int:
        return self.roster.zone(zone or self.roster.stated_zone(owner), owner)

    def _blank(self) -> Flows:
        return Flows(*np.zeros((3, *self._simulation.spot_prices.shape[1:])))
