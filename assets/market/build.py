"""Input tables and a simulation as a `Market`. Nothing depends on the order of any rows."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from assets.market.holdings import Holdings
from assets.market.load_steps import load_steps
from assets.market.periods import Periods
from assets.market.price_scenarios import PriceScenarios
from assets.market.roster import given
from assets.market.terms import Payoffs
from solvers.arrays import Floats
from solvers.equilibrium.market import Market
from solvers.equilibrium.parts import SELLERS, Agent, LegacyContract, Product, Role
from solvers.equilibrium.supply import supply_and_need_mw
from solvers.errors import ModelInputError
from solvers.payoffs import Payoff
from warehouse.contracts.market_frames import MarketTables, product_deliveries
from warehouse.study.settings.market import MarketSettings
from warehouse.tables.contract_terms import OPTIONS, listed
from warehouse.tables.frames import rows_for_year


def build_market(
    tables: MarketTables, simulation: PriceScenarios, settings: MarketSettings
) -> Market:
    """The market over the simulation's months. The tables should have passed the input checks."""
    builder = _Builder(tables, simulation, settings)
    agents = tuple(builder.agent(name) for name in builder.names)
    return Market(
        horizon=builder.horizon,
        zones=simulation.zones,
        spot_prices=builder.periods.spot_prices,
        probabilities=simulation.probabilities,
        agents=agents,
        products=builder.listed_products() or builder.default_products(agents),
        legacy=builder.legacy(agents),
        contracting_obligation=settings.contracting_obligation,
        firm_energy_limit=settings.firm_energy_limit,
        migration=settings.migration,
        migrants_earn_discount=settings.discounts_migrants(builder.horizon.years[-1]),
        risk_period=settings.risk_period,
    )


def firm_energy_balance_mw(
    tables: MarketTables, simulation: PriceScenarios
) -> tuple[Floats, Floats]:
    """What sellers can back, and what buyers must hold before anybody migrates: both (Y,)."""
    book = tables.table("legacy_contracts")
    energy = book[~book["kind"].isin(OPTIONS)].drop(columns=["zone", "kind"])
    settings = MarketSettings(
        settlement_zone=simulation.zones[0], contracting_obligation=True, firm_energy_limit=True
    )
    loads = MarketTables(tables.agents, tables.load, tables.shared_demand, energy)
    market = build_market(loads, simulation, settings)
    return supply_and_need_mw(market, np.zeros_like(market.loads_mw), market.legacy_mw)


class _Builder:
    def __init__(
        self, tables: MarketTables, simulation: PriceScenarios, settings: MarketSettings
    ) -> None:
        self.tables, self.simulation, self.settings = tables, simulation, settings
        self.holdings = Holdings(tables, simulation, settings)
        self.roster = self.holdings.roster
        self.periods, self._payoffs = Periods(self.roster), Payoffs(self.holdings)
        self.horizon, self.names = self.periods.horizon, self.roster.names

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
            load_mw=self.periods.of(self.holdings.power.load_mw(name)),
            firm_energy_mw=roster.yearly(name, "firm_energy_mw") * (role == Role.GENERATOR),
            spot_revenue=by_year @ flows.revenue,
            running_cost=by_year @ flows.cost,
            distributor=self.names.index(distributor) if distributor else None,
            mean_output_mw=months.yearly_mean @ flows.mw @ self.simulation.probabilities,
            # An empty limit stays empty: it stands for the role's default.
            max_buy_mw=roster.yearly(name, "max_buy_mw", np.nan),
            max_sell_mw=roster.yearly(name, "max_sell_mw", np.nan),
            steps=load_steps(name, roster, self.periods, self._payoffs),
            made_whole=by_year @ self.holdings.made_whole(name),
            calendar=roster.calendar(name),
        )

    def legacy(self, agents: Sequence[Agent]) -> tuple[LegacyContract, ...]:
        """Rows with the same terms add up."""
        book: dict[tuple[int, int, float, int, str], LegacyContract] = {}
        for index, year in enumerate(self.horizon.years):
            for row in self.tables.legacy_in(year).sort_values("mw").itertuples():
                seller, buyer = self.names.index(row.seller), self.names.index(row.buyer)
                zone = agents[buyer].zone
                if stated := given(row.zone):
                    zone = self.roster.zone(stated, row.buyer, as_settled=False)
                payoff, blocks = self._payoff(row), sorted(listed(row.blocks))
                key = (seller, buyer, float(row.price), zone, repr((payoff.key, blocks)))
                share, shape = self._yearly_share(blocks)
                blank = LegacyContract(seller, buyer, 0 * share, key[2], zone, payoff, shape)
                book.setdefault(key, blank).mw[index] += row.mw * share[index]
        return tuple(book[key] for key in sorted(book))

    def listed_products(self) -> tuple[Product, ...]:
        offered = rows_for_year(self.tables.table("products"), ["product"], self.horizon.years[0])
        products = [self._product(row) for _, row in offered.iterrows()]
        for product in products:
            if not product.shape.any():
                raise ModelInputError(f"Product '{product.name}' delivers nothing in the horizon.")
        return tuple(sorted(products, key=lambda each: (each.zone, each.shape.argmax(), each.name)))

    def _product(self, row: pd.Series) -> Product:
        name, zone, periods = str(row["product"]), given(row["zone"]), self.periods
        monthly_mw = np.array(product_deliveries(self.tables, row, self.simulation.periods))
        return Product(
            name,
            self.roster.zone(zone, name, as_settled=zone is None),
            periods.of_months(monthly_mw) * periods.in_blocks(listed(row["blocks"])),
            self._payoff(row),
            np.inf if pd.isna(row["max_mw"]) else float(row["max_mw"]),
            listed(row["sellers"]),
        )

    def _payoff(self, row: Any) -> Payoff:
        payoff = self._payoffs.of(row).with_output(self.periods.of)
        if plant := payoff.plant:
            return replace(
                payoff, plant=replace(plant, firm_mw=self.periods.of_months(plant.firm_mw))
            )
        return payoff

    def _yearly_share(self, blocks: list[str]) -> tuple[Floats, Floats | float]:
        """The share of each year's hours in these blocks, and their shape with a mean of 1."""
        if not blocks:
            return np.ones(len(self.horizon.years)), 1.0
        within = self.periods.in_blocks(tuple(blocks))
        share = self.horizon.yearly_mean @ within
        return share, within / (np.where(share > 0, share, 1) @ self.horizon.in_year)

    def default_products(self, agents: Sequence[Agent]) -> tuple[Product, ...]:
        zones = set()
        for agent in agents:
            plants = self.roster.plant_zones(agent.name)
            zones |= {self.roster.zone(zone, agent.name) for zone in plants}
            if agent.role not in SELLERS or given(self.roster.rows[agent.name]["zone"]):
                zones.add(agent.zone)
        shapes = dict(zip(map(str, self.horizon.years), self.horizon.in_year, strict=True))
        if self.settings.quarterly_products:
            quarters = [f"{p.year}-Q{(p.month + 2) // 3}" for p in self.simulation.periods]
            by_period = np.array(quarters)[self.horizon.months]
            shapes |= {quarter: (by_period == quarter).astype(float) for quarter in quarters}
        return tuple(
            Product(f"{self.simulation.zones[zone]}-{name}", zone, shape)
            for zone in sorted(zones)
            for name, shape in shapes.items()
        )
