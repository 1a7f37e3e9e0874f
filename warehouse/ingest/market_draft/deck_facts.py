"""What a market's draft needs to know of the deck."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from warehouse.ingest.newave.deck.blocks import read_blocks
from warehouse.ingest.newave.deck.system import System
from warehouse.ingest.newave.deck.thermal import installed_mw, plant_codes
from warehouse.study.deck.deck import Deck
from warehouse.study.names import fold
from warehouse.tables.frames import rows_for_year

_PARAGUAY = {"ande", "itaipu"}


@dataclass(frozen=True, eq=False)
class DeckFacts:
    """`plants` has the hydro and thermal ones: kind, code, plant and capacity_mw.

    `in_service` is by those rows and year. The others are by year and month: `small_mw` has a
    column for each small plant, whose source is in `sources`.
    """

    plants: pd.DataFrame
    in_service: pd.DataFrame
    hours: pd.Series
    gross_mw: pd.Series
    paraguay_mw: pd.Series
    small_mw: pd.DataFrame
    sources: dict[str, str]

    @property
    def years(self) -> list[int]:
        return [int(year) for year in self.in_service.columns]

    def yearly_mean(self, monthly: pd.Series) -> pd.Series:
        return (monthly * self.hours).groupby("year").sum() / self.hours.groupby("year").sum()


def deck_facts(deck: Deck, tables: dict[str, pd.DataFrame]) -> DeckFacts:
    system, years = System(deck, read_blocks(deck)), deck.months.years
    months = pd.MultiIndex.from_tuples(deck.months.dates, names=["year", "month"])
    named, thermal = tables["hydro_plants"], tables.get("thermal")
    plants = [named[named["year"].isna()].assign(kind="hydro")]
    running = [
        pd.DataFrame(
            {y: rows_for_year(named, ["plant"], y).set_index("plant")["capacity_mw"] for y in years}
        ).loc[plants[0]["plant"]]
    ]
    if thermal is not None:
        most_mw = thermal.pivot_table("max_mw", "plant", "year", "max", sort=False)
        capacity_mw = pd.Series(installed_mw(system))[most_mw.index].rename_axis("plant")
        rows = capacity_mw.reset_index(name="capacity_mw")
        plants.append(rows.assign(kind="thermal", code=rows["plant"].map(plant_codes(system))))
        running.append(most_mw)

    def monthly_mw(rows: pd.DataFrame, name: str) -> pd.DataFrame:
        """Each item has a row for every month and block, in that order."""
        shares = system.blocks.shares / system.blocks.shares.sum(axis=0)
        mwh = rows["mw"] * np.resize(shares.T, len(rows))
        return mwh.groupby([rows["year"], rows["month"], rows[name]], sort=False).sum().unstack()

    small = tables.get("small_plants")
    abroad = [mw for label, _, mw in system.added_loads if _PARAGUAY & set(fold(label).split("_"))]
    return DeckFacts(
        pd.concat(plants, ignore_index=True)[["kind", "code", "plant", "capacity_mw"]],
        pd.concat(running, ignore_index=True) > 0,
        pd.Series([24.0 * pd.Period(f"{y}-{m}").days_in_month for y, m in months], months),
        monthly_mw(tables["demand"], "zone").sum(axis=1),
        pd.Series(sum(abroad, np.zeros(len(months))), months),
        pd.DataFrame(index=months) if small is None else monthly_mw(small, "plant"),
        {} if small is None else dict(zip(small["plant"], small["source"], strict=True)),
    )
