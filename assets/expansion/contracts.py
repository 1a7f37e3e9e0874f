"""The contract market of each simulated year, with a plan's new plants among its generators."""

from bisect import bisect_right
from collections import defaultdict
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from assets.common.fleet import Axes, fleet, generation_by_owner
from assets.common.plants import Plant, PlantRegister
from assets.dispatch.case import DispatchCase
from assets.dispatch.owners import simulated_plants
from assets.expansion.balance import Balance
from assets.expansion.opening import Opening
from assets.market.build import build_market, firm_energy_balance_mw
from assets.market.price_scenarios import Output, PriceScenarios
from solvers.arrays import Floats
from solvers.equilibrium.supply import ROUNDING
from solvers.expansion.evaluator import Contracts
from solvers.expansion.operation import Operated
from solvers.expansion.outlook import MarketYear
from solvers.legacy.clearing import clear_market
from solvers.payoffs import SpotGrid
from warehouse.contracts.market_frames import MarketTables
from warehouse.study.settings.market import MarketSettings
from warehouse.tables.rows_in_force import data_months

# Keeps a candidate apart from an agent of the same name.
NEW_PLANT = "new plant: {}"


@dataclass(frozen=True)
class ContractMarkets:
    """`candidates` are the rows of that table."""

    case: DispatchCase
    tables: MarketTables
    settings: MarketSettings
    treatment: str
    candidates: pd.DataFrame
    opening: Opening

    def firm_energy(self) -> Balance:
        """In the year with least to spare. Only under both regulations must it cover the need."""
        no_prices, years = np.zeros((1, *self.case.system.demand_mw.shape)), []
        for _, months in self._years():
            supply, need = firm_energy_balance_mw(self.tables, self._simulation(no_prices, months))
            supply_mw, needed_mw = float(supply[0]), float(need[0])
            # The market overlooks a gap that is only rounding, so nothing need be built for it.
            is_rounding = 0 < needed_mw - supply_mw <= ROUNDING * needed_mw
            years.append(Balance(supply_mw, supply_mw if is_rounding else needed_mw))
        tightest = max(years, key=lambda each: each.required_mw - each.existing_mw)
        is_required = self.settings.contracting_obligation and self.settings.firm_energy_limit
        return tightest if is_required else Balance(tightest.existing_mw)

    def clear(
        self, capacity_mw: Floats, operated: Operated, spot: Floats, scarcity_premium: float
    ) -> Contracts:
        system = self.case.system
        hours = system.block_hours.sum(axis=1)
        tables = replace(self.tables, agents=self._agents_with(capacity_mw))
        outputs = self._outputs(capacity_mw, operated)
        prices, payments_per_hour = np.empty((len(hours), len(system.zones))), np.empty(len(hours))
        years, scarce = [], np.zeros(len(hours), bool)
        for year, months in self._years():
            output = defaultdict(list)
            for (owner, zone), (mw, cost) in outputs.items():
                output[owner].append(Output(zone, mw[months], cost[months]))
            plants = partial(self._plants, operated, months)
            simulation = replace(self._simulation(spot, months), output=output, read_plants=plants)
            market = self.opening.applied_to(build_market(tables, simulation, self.settings))
            clearing = clear_market(
                replace(market, scarcity_premium=scarcity_premium), self.treatment
            )
            scarce[months] = clearing.scarce[0]
            premiums = clearing.contract_prices - market.expected_spot
            # A zone where nobody trades has no product. It takes the others' mean risk premium.
            expected_spot = market.mean_spot_prices @ market.horizon.discounted_hours
            prices[months] = expected_spot / market.horizon.discounted_hours.sum() + premiums.mean()
            for product, price in zip(market.products, clearing.contract_prices, strict=True):
                own_zone = system.zones.index(market.zones[product.zone])
                prices[months, slice(None) if self.settings.settlement_zone else own_zone] = price
            payments = clearing.consumer_payments[0]
            payments_per_hour[months] = payments / market.horizon.discounted_hours.sum()
            demand_mwh = np.einsum(
                "tzb,tb->z", system.demand_mw[months], system.block_hours[months]
            )
            years.append(
                MarketYear(
                    market_year=year,
                    contract_price=float(np.average(prices[months][0], weights=demand_mwh)),
                    scarcity_premium=scarcity_premium * clearing.scarce[0],
                    tariff=clearing.tariff[0],
                    migration_mw=clearing.migration_mw[0],
                    charge_regulated=clearing.charge_regulated[0],
                    charge_migrated=clearing.charge_migrated[0],
                    charge_free=clearing.charge_free[0],
                    converged=clearing.converged,
                )
            )
        return Contracts(prices, payments_per_hour, scarce, tuple(years))

    def _simulation(self, spot: Floats, months: slice) -> PriceScenarios:
        """Of prices alone, from `spot` by (scenario, month, zone, block)."""
        hours, prices = self.case.system.block_hours[months], spot[:, months]
        return PriceScenarios(
            zones=self.case.system.zones,
            periods=list(self.case.periods[months]),
            hours=hours.sum(axis=1),
            spot_prices=np.einsum("stzb,tb->zts", prices, hours / hours.sum(axis=1)[:, None]),
            probabilities=np.full(len(spot), 1 / len(spot)),
            scenarios=self.case.scenarios.labels[: len(spot)],
            output={},
            read_grid=lambda _: SpotGrid(prices.transpose(2, 1, 3, 0), hours, self.case.blocks),
        )

    def _plants(self, operated: Operated, months: slice, _: PriceScenarios) -> PlantRegister:
        """Those that exist today."""
        return PlantRegister(self._fleet(operated, months))

    def _fleet(self, operated: Operated, months: slice) -> list[Plant]:
        case, result = self.case, operated.simulation
        dated = data_months(case.periods[months], self.tables.last_year)
        axes = Axes(dated, case.blocks, range(len(result.plant_mw)))
        return fleet(simulated_plants(case, result, months), self.tables.table, axes)

    def _years(self) -> list[tuple[int, slice]]:
        years = [period.year for period in self.case.periods]
        return [(y, slice(years.index(y), bisect_right(years, y))) for y in dict.fromkeys(years)]

    def _agents_with(self, capacity_mw: Floats) -> pd.DataFrame:
        rows = self.candidates
        plants = rows[["zone", "cvar_weight", "source_file", "source_row"]].assign(
            agent=rows["candidate"].map(NEW_PLANT.format),
            role="generator",
            firm_energy_mw=rows["firm_energy_share"] * capacity_mw,
        )
        return pd.concat([self.tables.agents, plants[capacity_mw > 0]], ignore_index=True)

    def _outputs(
        self, capacity_mw: Floats, operated: Operated
    ) -> dict[tuple[str, str], tuple[Floats, Floats]]:
        """By owner and zone, MW and running cost as (month, scenario)."""
        hours, output_mw = self.case.calendar_hours, operated.simulation.candidate_mw
        new = [
            Plant(
                name,
                "new",
                zone,
                {NEW_PLANT.format(name): 1.0},
                partial(np.moveaxis, output_mw[:, :, index], 0, -1),
                np.full(len(hours), cost),
            )
            for index, (name, zone, cost) in enumerate(
                self.candidates[["candidate", "zone", "cost"]].to_numpy()
            )
            if capacity_mw[index] > 0
        ]
        return generation_by_owner([*self._fleet(operated, slice(None)), *new], hours)
