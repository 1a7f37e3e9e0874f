"""What the `agents` table says of each agent over a simulation's months."""

from typing import Any

import numpy as np
import pandas as pd

from assets.market.price_scenarios import PriceScenarios
from solvers.arrays import Floats
from solvers.equilibrium.opening import Calendar
from solvers.equilibrium.parts import SELLERS, Horizon, Role
from solvers.errors import ModelInputError
from warehouse.contracts.market_frames import MarketTables
from warehouse.errors import suggest
from warehouse.study.settings.market import MarketSettings


class Roster:
    """`names` are sorted. An agent keeps the role, zone and risk of its first year."""

    def __init__(
        self, tables: MarketTables, simulation: PriceScenarios, settings: MarketSettings
    ) -> None:
        self.tables, self.simulation, self.settings = tables, simulation, settings
        years = np.array([period.year for period in simulation.periods])
        self.horizon = Horizon(years, np.asarray(simulation.hours, float), settings.discount_rate)
        self._by_year = [tables.agents_in(year) for year in self.horizon.years]
        first = pd.concat(self._by_year).drop_duplicates("agent").sort_index()
        self.rows = first.to_dict("index")
        self.names = [str(name) for name in first.index]
        self._distributors = [name for name in self.names if self.role(name) == Role.DISTRIBUTOR]
        self._columns: dict[str, pd.DataFrame] = {}

    def role(self, name: str) -> Role:
        return Role(self.rows[name]["role"])

    def consumes(self, name: str) -> bool:
        return self.role(name) not in (*SELLERS, Role.DISTRIBUTOR)

    def yearly(self, name: str, column: str, empty: float = 0.0) -> Floats:
        """(Y,). A name that is no agent's has `empty` throughout."""
        if column not in self._columns:
            years = [rows[column].astype(float) for rows in self._by_year]
            self._columns[column] = pd.concat(years, axis=1)
        values = self._columns[column].reindex([name]).to_numpy()[0]
        return np.where(np.isnan(values), empty, values)

    def monthly(self, name: str, column: str) -> Floats:
        return self.yearly(name, column) @ self.horizon.in_year

    def calendar(self, name: str) -> Calendar:
        def by_year(column: str, empty: float = 0.0) -> tuple[float, ...]:
            values = self.yearly(name, column, empty).tolist()
            return tuple(values if len(set(values)) > 1 else values[:1])

        return Calendar(
            int(max(by_year("eligible_from"))),
            by_year("return_notice_years"),
            by_year("max_migration_share", 1.0),
            by_year("switching_cost"),
        )

    def distributor(self, name: str) -> str | None:
        only = self._distributors[0] if len(self._distributors) == 1 else None
        return (given(self.rows[name]["distributor"]) or only) if self.consumes(name) else None

    def stated_zone(self, name: str) -> str | None:
        """Its own, or else its distributor's."""
        if name not in self.rows:
            return None
        distributor = self.distributor(name)
        return given(self.rows[name]["zone"]) or (distributor and self.stated_zone(distributor))

    def zone_of(self, name: str) -> int:
        zone = self.stated_zone(name)
        if self.role(name) in SELLERS and not zone:
            # Its own zone then settles nothing, so any will do.
            zone = min(self.plant_zones(name), default=self.simulation.zones[0])
        return self.zone(zone, name)

    def plant_zones(self, name: str) -> set[str]:
        return {output.zone for output in self.simulation.output.get(name, []) if output.zone}

    def zone(self, zone: str | None, owner: str, *, as_settled: bool = True) -> int:
        """The index of a zone's prices. `owner` is named in any error."""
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


def given(value: Any) -> Any:
    return None if pd.isna(value) else value
