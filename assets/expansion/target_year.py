"""A partition restated as `expansion.target_year` alone, which the dispatch then repeats."""

from calendar import monthrange
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from assets.common.step import StepContext
from warehouse.contracts.market_frames import MarketTables
from warehouse.contracts.planning_years import OF_THE_TARGET_YEAR, candidate_year
from warehouse.study.settings.study import Study
from warehouse.tables import input_tables
from warehouse.tables.what_if_inputs import WHAT_IF_TABLES


@dataclass(frozen=True)
class TargetYear:
    """A `StepContext` that starts in January of `year`, and knows nothing of the months before."""

    partition: StepContext
    year: int

    @cached_property
    def study(self) -> Study:
        study, first = self.partition.study, self.partition.year
        weight, tail = study.dispatch.risk_aversion(first)
        dispatch = {
            "months": study.expansion.months,
            "cvar_weight": weight,
            "tail_probability": tail,
            "annual_term": study.dispatch.has_annual_term(first),
        }
        changes = {"start_month": 1, "horizon_years": 1}
        return study.model_copy(
            update=changes | {"dispatch": study.dispatch.model_copy(update=dispatch)}
        )

    @cached_property
    def data_year(self) -> int:
        """The year of the horizon whose plants, lines and agents it has."""
        return min(self.year, self.partition.study.horizon(self.partition.year)[-1])

    def table(
        self, name: str, columns: list[str] | None = None, where: Mapping[str, object] | None = None
    ) -> pd.DataFrame:
        rows = self._restated(name, self.partition.table(name, where=where))
        return rows[columns] if columns else rows

    def _restated(self, name: str, rows: pd.DataFrame) -> pd.DataFrame:
        if name in WHAT_IF_TABLES:
            return rows[:0]
        if name == "recent_inflows":
            return self._unknown_past()
        if name == "legacy_contracts":
            return rows
        if name in OF_THE_TARGET_YEAR:
            return _moved(rows, self.year - candidate_year(rows, self.year))
        if "year" not in rows or input_tables()[name].years == "past":
            return rows
        if input_tables()[name].series:
            rows = rows[rows["year"] == self.data_year]
        rows = _moved(rows, self.year - self.data_year)
        if name == "demand":
            return rows.assign(mw=rows["mw"] * self.demand_factor)
        if name == "load":
            return rows.assign(mw=rows["mw"] * self._load_factor)
        return self._in_january(rows) if name == "reservoirs" else rows

    @cached_property
    def demand_factor(self) -> float:
        """Gross load, over that of `data_year`."""
        if self.year == self.data_year:
            return 1.0
        growth = self.partition.study.expansion.load_growth
        return (1 + (self._last_growth() if growth is None else growth)) ** (
            self.year - self.data_year
        )

    def _last_growth(self) -> float:
        """Over the months that the last two years both have."""
        demand = self.partition.table("demand")
        months = demand["month"][demand["year"] == self.data_year - 1]
        both = demand[demand["month"].isin(months)]
        before, last = (_mean_mw(both, self.data_year - back) for back in (1, 0))
        return last / before - 1 if before else 0.0

    @cached_property
    def _load_factor(self) -> float:
        """Agents' load grows as a `load_share` does: small plants that nobody owns stay."""
        names = ("agents", "demand", "small_plants", "ownership")
        today = MarketTables(**{name: self.partition.table(name) for name in names})
        shared, gross = (
            _mean_mw(rows, self.data_year) for rows in (today.shared_demand, today.table("demand"))
        )
        return 1 + (self.demand_factor - 1) * (gross / shared if shared > 0 else 1.0)

    def _unknown_past(self) -> pd.DataFrame:
        """These rows outrank the record's, and the inflow model takes its means for them."""
        names = self.partition.table("reservoirs")[["reservoir"]].drop_duplicates()
        months = pd.DataFrame({"year": self.year - 1, "month": range(1, 13), "mw": np.nan})
        return names.merge(months, how="cross")

    def _in_january(self, reservoirs: pd.DataFrame) -> pd.DataFrame:
        """With the mean storage at which the study's own dispatch enters that month."""
        reservoirs = reservoirs.assign(first_inflow_mw=np.nan)
        if self.year == self.partition.year:
            return reservoirs
        columns = ["reservoir", "period", "storage_mw_month"]
        rows = self.partition.table("dispatch_reservoirs", columns)
        december = pd.Timestamp(max(self.data_year - 1, self.partition.year), 12, 1)
        means = rows[rows["period"] == december].groupby("reservoir")["storage_mw_month"].mean()
        stored = reservoirs["reservoir"].map(means).astype(float)
        stored = stored.fillna(reservoirs["initial_storage_mw_month"])
        most = reservoirs["max_storage_mw_month"]
        return reservoirs.assign(initial_storage_mw_month=stored.clip(0, most))

    @property
    def cache_folder(self) -> Path:
        return self.partition.cache_folder

    def previous_year_table(self, name: str) -> pd.DataFrame:
        return self.partition.previous_year_table(name)

    def progress(self, done: float, total: float | None, note: str = "") -> None:
        self.partition.progress(done, total, note)

    def note(self, message: str) -> None:
        self.partition.note(message)

    def warn(self, message: str) -> None:
        self.partition.warn(message)


def _moved(rows: pd.DataFrame, years: int) -> pd.DataFrame:
    rows = rows.assign(year=rows["year"] + years)
    if "period" in rows:
        return rows.assign(period=rows["period"] + pd.DateOffset(years=years))
    return rows


def _mean_mw(demand: pd.DataFrame, year: int) -> float:
    """Of all zones, over the hours of the months that have rows."""
    rows = demand[demand["year"] == year]
    hours = rows["hours"].astype(float).fillna(1.0)
    share = hours / hours.groupby([rows["zone"], rows["month"]]).transform("sum")
    mw = (rows["mw"] * share).groupby(rows["month"]).sum()
    days = [monthrange(year, month)[1] for month in mw.index]
    return float(np.average(mw, weights=days)) if days else 0.0
