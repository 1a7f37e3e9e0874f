"""What the market's input tables say about a given year, for the checks and the model alike."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, fields
from datetime import date
from functools import cached_property

import pandas as pd

from warehouse.contracts.net_load import net_demand, unowned
from warehouse.tables import input_tables
from warehouse.tables.frames import empty_frame, rows_for_year

_WINDOW = re.compile(
    r"(\d{4})(?:\.0|[-/ ]?Q([1-4])|[-/](0?[1-9]|1[0-2])(?:[-/](\d\d)(?: 00:00:00)?)?)?"
)


@dataclass(frozen=True, eq=False)
class MarketTables:
    """The market's inputs. A table may be None, and may leave out its optional columns."""

    agents: pd.DataFrame
    load: pd.DataFrame | None = None
    demand: pd.DataFrame | None = None
    legacy_contracts: pd.DataFrame | None = None
    products: pd.DataFrame | None = None
    product_shapes: pd.DataFrame | None = None
    hydro_pool: pd.DataFrame | None = None
    hydro_pool_shapes: pd.DataFrame | None = None
    gsf: pd.DataFrame | None = None
    block_shapes: pd.DataFrame | None = None
    demand_response: pd.DataFrame | None = None
    ownership: pd.DataFrame | None = None
    hydro_plants: pd.DataFrame | None = None
    small_plants: pd.DataFrame | None = None

    @classmethod
    def names(cls) -> tuple[str, ...]:
        return tuple(field.name for field in fields(cls))

    def table(self, name: str) -> pd.DataFrame:
        """The table with all its declared columns; empty if it was not given."""
        blank, given = empty_frame(input_tables()[name]), getattr(self, name)
        return (
            blank if given is None else given.reindex(columns=blank.columns).reset_index(drop=True)
        )

    @cached_property
    def last_year(self) -> int:
        """The last year that has load. Later years repeat all its data."""
        dated = [self.table(name)["year"].dropna() for name in ("load", "demand")]
        return min((int(years.max()) for years in dated if len(years)), default=9999)

    @cached_property
    def shared_demand(self) -> pd.DataFrame:
        """What `load_share` is a share of: demand, less the small plants that nobody owns."""
        left = unowned(self.table("small_plants"), self.table("ownership"))
        return net_demand(self.table("demand"), left)

    def in_year(self, name: str, key: Sequence[str], year: int) -> pd.DataFrame:
        return rows_for_year(self.table(name), key, min(year, self.last_year))

    def agents_in(self, year: int) -> pd.DataFrame:
        """Indexed by agent, in alphabetical order."""
        rows = self.in_year("agents", ["agent"], year).drop_duplicates("agent")
        return rows.set_index("agent", drop=False).sort_index()

    def legacy_in(self, year: int) -> pd.DataFrame:
        contracts = self.table("legacy_contracts")
        dated = contracts["year"].eq(min(year, self.last_year)).fillna(False).astype(bool)
        return contracts[contracts["year"].isna() | dated]

    def responses_in(self, year: int, agent: str, *kinds: str) -> pd.DataFrame:
        """An agent's steps of those kinds, in the order of their names."""
        if self.demand_response is None or self.demand_response.empty:
            return pd.DataFrame()
        rows = self.in_year("demand_response", ["agent", "step"], year)
        return rows[(rows["agent"] == agent) & rows["kind"].isin(kinds)].sort_values("step")

    def loads_in(self, year: int) -> pd.DataFrame:
        """MW with a row for each of the year's agents, and a column for each month 1 to 12."""
        agents, months = self.agents_in(year), range(1, 13)
        typed = self.in_year("load", ["agent", "month"], year)
        loads = typed.groupby(["agent", "month"])["mw"].first().unstack()
        loads = loads.reindex(index=agents.index, columns=months).astype(float).fillna(0.0)
        shares = agents["load_share"].dropna().astype(float)
        if len(shares):
            system = self._system_demand_mw(year).reindex(months).fillna(0.0).to_numpy()
            loads.loc[shares.index] = shares.to_numpy()[:, None] * system
        return loads

    def _system_demand_mw(self, year: int) -> pd.Series:
        key = ["zone", "month", "block"]
        blocks = rows_for_year(self.shared_demand, key, min(year, self.last_year))
        blocks = blocks.assign(hours=blocks["hours"].astype(float).fillna(1.0))
        blocks = blocks.sort_values(key)
        blocks = blocks.assign(mwh=blocks["mw"] * blocks["hours"])
        totals = blocks.groupby(["zone", "month"])[["mwh", "hours"]].sum()
        return (totals["mwh"] / totals["hours"]).groupby("month").sum()


def delivery_window(start: object, end: object) -> tuple[date, date]:
    """A product's first and last month. Raises `ValueError` for text that names no period.

    >>> [str(month) for month in delivery_window("2030-Q2", "2031")]
    ['2030-04-01', '2031-12-01']
    """
    return _months_of(start)[0], _months_of(start if pd.isna(end) else end)[1]


def _months_of(period: object) -> tuple[date, date]:
    found = _WINDOW.fullmatch(str(period).strip().upper())
    if not found:
        raise ValueError(f"'{period}' is not a year, quarter or month")
    year, quarter, month, day = (int(part or 0) for part in found.groups())
    # A day inside the month would be rounded to the whole of it without a word.
    if day and day not in (1, pd.Period(year=year, month=month, freq="M").days_in_month):
        raise ValueError(f"'{period}' is inside a month, but products deliver whole months")
    first, last = (3 * quarter - 2, 3 * quarter) if quarter else (month or 1, month or 12)
    return date(year, first, 1), date(year, last, 1)


def product_deliveries(
    tables: MarketTables, product: pd.Series, months: Sequence[date]
) -> list[float]:
    """The MW that one unit of a row of `products` delivers in each of the months."""
    first, last = delivery_window(product["start"], product["end"])
    shapes = tables.table("product_shapes")
    own = shapes[shapes["product"] == product["product"]]
    by_year = {
        year: rows_for_year(own, ["month"], year).set_index("month")["mw"].to_dict()
        for year in {month.year for month in months}
    }
    return [
        float(first <= month <= last)
        * (by_year[month.year].get(month.month, 0.0) if len(own) else 1.0)
        for month in months
    ]
