"""Input tables and a simulation as a `Market`. Nothing depends on the order of any rows."""

from collections.abc import Sequence
from datetime import date

import numpy as np
import pandas as pd

from assets.market.holdings import Holdings
from assets.market.price_scenarios import PriceScenarios
from assets.market.roster import given
from solvers.arrays import Floats
from solvers.equilibrium.market import (
    SELLERS,
    Agent,
    LegacyContract,
    Market,
    Product,
    Role,
)
from solvers.equilibrium.supply import supply_and_need_mw
from solvers.errors import ModelInputError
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
        self.holdings = Holdings(tables, simulation, settings)
        self.roster = self.holdings.roster
        self.horizon, self.names = self.roster.horizon, self.roster.names

    def agent(self, name: str) -> Agent:
        roster, months = self.roster, self.roster.horizon
        row, role, distributor = roster.rows[name], roster.role(name), roster.distributor(name)
        flows, by_year = self.holdings.flows(name), months.in_year * months.discount
        return Agent(
            name=name,
            role=role,
            zone=roster.zone_of(name),
            cvar_weight=float(given(row["cvar_weight"]) or 0) if role != Role.CAPTIVE else 0.0,
            tail_probability=float(
                given(row["tail_probability"]) or self.settings.tail_probability
            ),
            load_mw=self.holdings.power.load_mw(name)[:, 0],
            firm_energy_mw=roster.yearly(name, "firm_energy_mw") * (role == Role.GENERATOR),
            spot_revenue=by_year @ flows.revenue,
            running_cost=by_year @ flows.cost,
            distributor=self.names.index(distributor) if distributor else None,
            mean_output_mw=months.yearly_mean @ flows.mw @ self.simulation.probabilities,
            # An empty limit stays empty: it stands for the role's default.
            max_buy_mw=roster.yearly(name, "max_buy_mw", np.nan),
            max_sell_mw=roster.yearly(name, "max_sell_mw", np.nan),
        )

    def legacy(self, agents: Sequence[Agent]) -> tuple[LegacyContract, ...]:
        book: dict[tuple[int, int, float, int], Floats] = {}
        for index, year in enumerate(self.horizon.years):
            for row in self.tables.legacy_in(year).sort_values("mw").itertuples():
                seller, buyer = self.names.index(row.seller), self.names.index(row.buyer)
                zone = agents[buyer].zone
                if stated := given(row.zone):
                    zone = self.roster.zone(stated, row.buyer, as_settled=False)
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
                self.roster.zone(
                    given(row["zone"]), row["product"], as_settled=pd.isna(row["zone"])
                ),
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
            plants = self.roster.plant_zones(agent.name)
            zones |= {self.roster.zone(zone, agent.name) for zone in plants}
            if agent.role not in SELLERS or given(self.roster.rows[agent.name]["zone"]):
                zones.add(agent.zone)
        return tuple(
            Product(f"{self.simulation.zones[zone]}-{year}", zone, flat)
            for zone in sorted(zones)
            for year, flat in zip(self.horizon.years, self.horizon.in_year, strict=True)
        )
