"""Input tables and a simulation as a `Market`. Nothing depends on the order of any rows."""

from collections.abc import Sequence
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from assets.market.price_scenarios import PriceScenarios
from solvers.arrays import Floats
from solvers.equilibrium.market import (
    SELLERS,
    Agent,
    Horizon,
    LegacyContract,
    Market,
    Product,
    Role,
)
from solvers.equilibrium.supply import supply_and_need_mw
from solvers.errors import ModelInputError
from warehouse.errors import suggest
from warehouse.ingest.market_frames import MarketTables, product_deliveries
from warehouse.study.settings.market import MarketSettings
from warehouse.tables.frames import rows_for_year

__all__ = ["MarketTables", "build_market", "firm_energy_balance_mw"]


def build_market(
    tables: MarketTables, simulation: PriceScenarios, settings: MarketSettings
) -> Market:
    """The market over the simulation's months. The tables should have passed the input checks."""
    builder = _Builder(tables, simulation, settings)
    agents = tuple(builder.agent(name) for name in builder.names)
    return Market(
        horizon=builder.horizon,
        zones=simulation.zones,
        spot_prices=simulation.spot_prices,
        probabilities=simulation.probabilities,
        agents=agents,
        products=builder.listed_products() or builder.default_products(agents),
        legacy=builder.legacy(agents),
        contracting_obligation=settings.contracting_obligation,
        firm_energy_limit=settings.firm_energy_limit,
        migration=settings.migration,
        risk_period=settings.risk_period,
    )


def firm_energy_balance_mw(
    tables: MarketTables, periods: Sequence[date], hours: Floats
) -> tuple[Floats, Floats]:
    """What sellers can back, and what buyers must hold before anybody migrates: both (Y,)."""
    book = tables.table("legacy_contracts").drop(columns="zone")
    no_prices = np.zeros((1, len(periods), 1))
    blank = PriceScenarios(("",), list(periods), hours, no_prices, np.ones(1), np.ones(1), {})
    market = build_market(
        MarketTables(tables.agents, tables.load, tables.demand, book),
        blank,
        MarketSettings(settlement_zone="", contracting_obligation=True, firm_energy_limit=True),
    )
    return supply_and_need_mw(market, np.zeros_like(market.loads_mw), market.legacy_mw)


class _Builder:
    def __init__(
        self, tables: MarketTables, simulation: PriceScenarios, settings: MarketSettings
    ) -> None:
        self.tables, self.simulation, self.settings = tables, simulation, settings
        years = np.array([period.year for period in simulation.periods])
        self.horizon = Horizon(years, np.asarray(simulation.hours, float), settings.discount_rate)
        by_year = [tables.agents_in(year) for year in self.horizon.years]
        # An agent keeps the role, zone and risk attitude of its first year.
        first = pd.concat(by_year).drop_duplicates("agent").sort_index()
        self.rows = first.to_dict("index")
        self.names = [str(name) for name in first.index]
        self.distributors = [
            name for name in self.names if self.rows[name]["role"] == "distributor"
        ]
        self.firm_energy_mw, self.variable_cost = (
            pd.concat([rows[column].astype(float) for rows in by_year], axis=1).fillna(0.0)
            for column in ("firm_energy_mw", "variable_cost")
        )
        # An empty limit stays empty: it stands for the role's default.
        self.max_buy_mw, self.max_sell_mw = (
            pd.concat([rows[column].astype(float) for rows in by_year], axis=1)
            for column in ("max_buy_mw", "max_sell_mw")
        )
        loads = pd.concat({year: tables.loads_in(year) for year in self.horizon.years}, axis=1)
        self.loads = loads[[(period.year, period.month) for period in simulation.periods]].fillna(
            0.0
        )

    def agent(self, name: str) -> Agent:
        row, role = self.rows[name], Role(self.rows[name]["role"])
        generates, consumes = role == Role.GENERATOR, role not in (*SELLERS, Role.DISTRIBUTOR)
        distributor = self._distributor(name) if consumes else None
        zone = _given(row["zone"]) or (distributor and _given(self.rows[distributor]["zone"]))
        revenue, cost = np.zeros((2, len(self.horizon.years), len(self.simulation.probabilities)))
        hours = self.horizon.in_year * self.horizon.discounted_hours
        mean_mw = np.zeros(len(self.horizon.years))
        for output in self.simulation.output.get(name, []) if generates else []:
            prices = self.simulation.spot_prices[self._zone(output.zone or zone, name)]
            revenue += hours @ (output.mw * prices)
            mean_mw += self.horizon.yearly_mean @ output.mw @ self.simulation.probabilities
            if output.running_cost is None:
                per_mwh = self.variable_cost.loc[name].to_numpy() @ self.horizon.in_year
                cost += (per_mwh * hours) @ output.mw
            else:
                cost += self.horizon.in_year * self.horizon.discount @ output.running_cost
        if role in SELLERS and not zone:
            # Its own zone then settles nothing, so any will do.
            zone = min(self._plant_zones(name), default=self.simulation.zones[0])
        return Agent(
            name=name,
            role=role,
            zone=self._zone(zone, name),
            cvar_weight=float(_given(row["cvar_weight"]) or 0) if role != Role.CAPTIVE else 0.0,
            tail_probability=float(
                _given(row["tail_probability"]) or self.settings.tail_probability
            ),
            load_mw=self.loads.loc[name].to_numpy() * consumes,
            firm_energy_mw=self.firm_energy_mw.loc[name].to_numpy() * generates,
            spot_revenue=revenue,
            running_cost=cost,
            distributor=self.names.index(distributor) if distributor else None,
            mean_output_mw=mean_mw,
            max_buy_mw=self.max_buy_mw.loc[name].to_numpy(),
            max_sell_mw=self.max_sell_mw.loc[name].to_numpy(),
        )

    def legacy(self, agents: Sequence[Agent]) -> tuple[LegacyContract, ...]:
        book: dict[tuple[int, int, float, int], Floats] = {}
        for index, year in enumerate(self.horizon.years):
            for row in self.tables.legacy_in(year).sort_values("mw").itertuples():
                seller, buyer = self.names.index(row.seller), self.names.index(row.buyer)
                zone = agents[buyer].zone
                if given := _given(row.zone):
                    zone = self._zone(given, row.buyer, as_settled=False)
                key = (seller, buyer, float(row.price), zone)
                book.setdefault(key, np.zeros(len(self.horizon.years)))[index] += row.mw
        return tuple(
            LegacyContract(seller, buyer, mw, price, zone)
            for (seller, buyer, price, zone), mw in sorted(book.items())
        )

    def listed_products(self) -> tuple[Product, ...]:
        listed = rows_for_year(self.tables.table("products"), ["product"], self.horizon.years[0])
        products = [
            Product(
                str(row["product"]),
                self._zone(_given(row["zone"]), row["product"], as_settled=pd.isna(row["zone"])),
                np.array(product_deliveries(self.tables, row, self.simulation.periods)),
            )
            for _, row in listed.iterrows()
        ]
        for product in products:
            if not product.shape.any():
                raise ModelInputError(f"Product '{product.name}' delivers nothing in the horizon.")
        return tuple(sorted(products, key=lambda each: (each.zone, each.shape.argmax(), each.name)))

    def default_products(self, agents: Sequence[Agent]) -> tuple[Product, ...]:
        zones = set()
        for agent in agents:
            plants = self._plant_zones(agent.name)
            zones |= {self._zone(zone, agent.name) for zone in plants}
            if agent.role not in SELLERS or _given(self.rows[agent.name]["zone"]):
                zones.add(agent.zone)
        return tuple(
            Product(f"{self.simulation.zones[zone]}-{year}", zone, flat)
            for zone in sorted(zones)
            for year, flat in zip(self.horizon.years, self.horizon.in_year, strict=True)
        )

    def _plant_zones(self, name: str) -> set[str]:
        return {output.zone for output in self.simulation.output.get(name, []) if output.zone}

    def _distributor(self, name: str) -> str | None:
        only = self.distributors[0] if len(self.distributors) == 1 else None
        return _given(self.rows[name]["distributor"]) or only

    def _zone(self, zone: str | None, owner: str, *, as_settled: bool = True) -> int:
        zones = self.simulation.zones
        if as_settled and self.settings.settlement_zone is not None:
            zone = self.settings.settlement_zone
        if zone is None and len(zones) > 1:
            raise ModelInputError(
                f"'{owner}' has no zone, and there are several. Give it one, or set "
                "market.settlement_zone."
            )
        if zone is not None and zone not in zones:
            raise ModelInputError(f"Zone '{zone}' has no spot prices. {suggest(zone, zones)}")
        return 0 if zone is None else zones.index(zone)


def _given(value: Any) -> Any:
    return None if pd.isna(value) else value
