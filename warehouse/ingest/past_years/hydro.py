"""One equivalent reservoir a zone, for each past year: its size, inflows, losses and minimum."""

from dataclasses import dataclass

import pandas as pd

from warehouse.ingest.past_years.downloads import ZONES
from warehouse.ingest.past_years.systems import PastSystem

# Turbine capacity over the highest monthly generation, which no download gives.
HEADROOM = 1.1
# Years over which generation is set against inflows.
SHARE_YEARS = 3


@dataclass(frozen=True)
class HydroRecord:
    """`inflows` and `generation` have zone, year, month and mw. `storage` is by year and zone."""

    inflows: pd.DataFrame
    generation: pd.DataFrame
    storage: pd.DataFrame


def deck_inflows(system: PastSystem) -> pd.DataFrame:
    """A whole deck's record of inflow energy, by zone."""
    rows = _with_zones(system.contents.tables["inflows"], system)
    return rows.groupby(["zone", "year", "month"], as_index=False)[["mw"]].sum()


def hydro_tables(
    year: int, record: HydroRecord, deck: PastSystem | None, dearest_cost: float
) -> dict[str, pd.DataFrame]:
    """`deck` gives the losses and the minimum storage. Each year has reservoirs of its own."""
    storage = record.storage.loc[year].reindex(list(ZONES))
    so_far = record.generation[record.generation["year"] <= year]
    tables = {
        "reservoirs": pd.DataFrame(
            {
                "year": year,
                "max_storage_mw_month": storage["full"],
                "initial_storage_mw_month": storage.min(axis=1),
                "max_generation_mw": HEADROOM * so_far.groupby("zone")["mw"].max(),
            }
        ).reset_index()
    }
    lost_mw = pd.Series(0.0, ZONES)
    if deck:
        tables["reservoir_flows"] = losses = _losses(deck, year)
        by_zone = losses.groupby("zone")[["evaporation_mw", "diversion_mw"]].mean()
        lost_mw = lost_mw.add(by_zone.sum(axis=1), fill_value=0)
        if "storage_limits" in deck.contents.tables:
            tables["storage_limits"] = _minimum(deck, year, storage["full"], dearest_cost)
    past = record.inflows[record.inflows["year"] < year]
    shares = _usable_shares(year, record, lost_mw)
    tables["inflows"] = past.assign(mw=past["mw"] * past["zone"].map(shares))
    for name, rows in tables.items():
        rows.insert(0, "reservoir", rows["zone"] + f" {year}")
        tables[name] = rows if name == "reservoirs" else rows.drop(columns="zone")
    return tables


def _usable_shares(year: int, record: HydroRecord, lost_mw: pd.Series) -> pd.Series:
    """The share of the record's energy that the plants of that time generated, stored or lost.

    The record is gross of spill, and is worked out for the latest plants.
    """
    first, stored = year - SHARE_YEARS, record.storage["stored"]
    generated, gross = (
        rows[rows["year"].between(first, year - 1)].groupby("zone")["mw"].sum()
        for rows in (record.generation, record.inflows)
    )
    return (generated + stored[year] - stored[first] + 12 * SHARE_YEARS * lost_mw) / gross


def _losses(deck: PastSystem, year: int) -> pd.DataFrame:
    rows = _with_zones(deck.rows("reservoir_flows", year), deck)
    rows["diversion_mw"] = rows[["diversion_mw", "run_of_river_diversion_mw"]].sum(axis=1)
    by_month = rows.groupby(["zone", "year", "month"], as_index=False)
    return by_month[["evaporation_mw", "diversion_mw"]].sum()


def _minimum(deck: PastSystem, year: int, full: pd.Series, dearest_cost: float) -> pd.DataFrame:
    """The deck's share of the maximum, at its penalty in proportion to the dearest plant's cost."""
    limits = _with_zones(deck.rows("storage_limits", year), deck)
    limits = limits[limits["min_storage_mw_month"] > 0].groupby(["zone", "year", "month"])
    sizes = deck.rows("reservoirs", year).groupby(["zone", "year", "month"])
    shares = (limits["min_storage_mw_month"].sum() / sizes["max_storage_mw_month"].sum()).dropna()
    markup = limits["min_storage_penalty"].max() / deck.rows("thermal", year)["cost"].max()
    columns = {
        "min_storage_mw_month": shares.mul(full, level="zone"),
        "min_storage_penalty": markup * dearest_cost,
    }
    return pd.DataFrame(columns).reset_index()


def _with_zones(rows: pd.DataFrame, deck: PastSystem) -> pd.DataFrame:
    zones = deck.contents.tables["reservoirs"].groupby("reservoir")["zone"].first()
    return rows.assign(zone=rows["reservoir"].map(zones))
