"""What the book and the quotes say, for the checks and the model alike."""

from collections.abc import Collection, Iterable, Sequence
from datetime import date

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from warehouse.contracts.delivery_periods import delivery_days, zone_and_period
from warehouse.study.names import zone_of_total
from warehouse.study.settings.portfolio import HOUSE, PortfolioSettings
from warehouse.study.settings.study import Study
from warehouse.tables.contract_terms import TERMS
from warehouse.tables.frames import rows_for_year
from warehouse.tables.portfolio_inputs import CONTRACT_LISTS

DEFINITION = ("zone", "start", "end", *(column.name for column in TERMS))
OWNER_TABLES = ("generation", "hydro_pool", "ownership")
SUBMARKETS = ("SE", "S", "NE", "N")
Days = NDArray[np.datetime64]


def portfolio_settings(study: Study) -> PortfolioSettings:
    return study.portfolio or PortfolioSettings()


def portfolio_agent(study: Study, agents: pd.DataFrame, owners: Collection[str]) -> str:
    """`owners` are in `OWNER_TABLES` or own dispatched plants. A total like `hydro SE` is none."""
    names = list(agents["agent"].dropna().unique()) or list(owners)
    is_only = len(names) == 1 and (len(agents) or not zone_of_total(names[0], SUBMARKETS))
    return portfolio_settings(study).agent or (str(names[0]) if is_only else HOUSE)


def named_zones(tables: Iterable[pd.DataFrame]) -> set[str]:
    """Those of a study with no scenarios, from its book, deals and quotes."""
    columns = (rows[name] for rows in tables for name in ("zone", "swap_zone"))
    return {zone for column in columns for zone in column.dropna().unique()}


def has_two_sides(agents: pd.DataFrame) -> bool:
    """Whether some agent could sell to another, without which there is no equilibrium."""

    def able(side: str, roles: tuple[str, ...]) -> set[str]:
        limit = agents[f"max_{side}_mw"].astype(float).fillna(agents["role"].isin(roles) * 1.0)
        return set(agents["agent"][(limit > 0) & (agents["role"] != "captive")])

    sellers, buyers = able("sell", ("generator",)), able("buy", ("distributor", "eligible", "free"))
    return bool(sellers and buyers) and len(sellers | buyers) > 1


def stands_alone(study: Study, agents: pd.DataFrame) -> bool:
    """Whether `agents` is there only to describe the owner of a book."""
    return any(map(study.has, CONTRACT_LISTS)) and not has_two_sides(agents)


def defined_quotes(
    quotes: pd.DataFrame, products: pd.DataFrame, zones: Collection[str], year: int
) -> pd.DataFrame:
    """Each quote with its bid, ask and terms; `start` stays empty if nothing gives them.

    `is_listed` marks those whose terms came from `products`, which also gives their `sellers`.
    """
    listed = rows_for_year(products, ["product"], year).drop_duplicates("product")
    by_name, rows = listed.set_index("product").to_dict("index"), []
    for row in quotes.to_dict("records"):
        is_listed = pd.isna(row["start"]) and row["product"] in by_name
        if is_listed:
            own = by_name[row["product"]]
            row |= {name: own[name] for name in (*DEFINITION, "sellers")}
            row["max_mw"] = own["max_mw"] if pd.isna(row["max_mw"]) else row["max_mw"]
        elif named := zone_and_period(str(row["product"]), zones):
            pairs = zip(("zone", "start"), named, strict=True)
            row |= {name: value for name, value in pairs if pd.isna(row[name])}
        if pd.isna(row["bid"]) and pd.isna(row["ask"]):
            row["bid"] = row["ask"] = row["price"]
        rows.append(row | {"is_listed": is_listed})
    frame = pd.DataFrame(rows, columns=[*quotes, "sellers", "is_listed"])
    return frame.astype(dict.fromkeys(("bid", "ask", "max_mw", "bid_mw", "ask_mw"), float))


def deal_names(deals: pd.DataFrame) -> pd.Series:
    unnamed = pd.Series([f"deal {n}" for n in range(1, len(deals) + 1)], deals.index, dtype="str")
    return deals["contract"].astype("str").fillna(unnamed)


def delivery_spans(rows: pd.DataFrame) -> tuple[Days, Days]:
    """Each row's first day, and the day after its last. Raises `ValueError` for unread text."""
    terms = rows.groupby(["start", "end"], dropna=False, sort=False).ngroup().to_numpy()
    distinct = rows.iloc[np.unique(terms, return_index=True)[1]]
    days = [delivery_days(*pair) for pair in zip(distinct["start"], distinct["end"], strict=True)]
    spans = np.array(days, "datetime64[D]").reshape(-1, 2)[terms]
    return spans[:, 0], spans[:, 1] + 1


def shares_of_months(first: Days, after: Days, months: Sequence[date]) -> NDArray[np.float64]:
    """(rows, months): the share of each month's days that lie within each span."""
    opens = np.array(months, "datetime64[M]")
    begin, end = opens.astype("datetime64[D]"), (opens + 1).astype("datetime64[D]")
    days = np.minimum(after[:, None], end) - np.maximum(first[:, None], begin)
    return np.maximum(days / (end - begin), 0)
