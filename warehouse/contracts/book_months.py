"""A book as one row for each of its rows, legs and months."""

from datetime import date

import numpy as np
import pandas as pd

from warehouse.contracts.indexation import index_factors
from warehouse.contracts.monthly_volumes import BlockShares, monthly_volumes

INDEXED = ("price", "price_floor", "price_cap", "strike", "upper_strike")
_AS_WRITTEN = ("contract", "counterparty", "plant", "plant_firm_mw", "blocks", "discount")


def book_months(
    book: pd.DataFrame,
    indices: pd.DataFrame,
    first_month: date,
    lag_months: int = 1,
    growth: float = 0.0,
    block_shares: BlockShares | None = None,
) -> pd.DataFrame:
    """From `first_month` to each row's end, in the order of `number`, `leg` and `period`.

    `number` counts the book's rows from 1, and `leg` is 2 for a swap's other side. `mwh` is signed
    and before flexibility, and `mw` is that over the hours of its blocks in the whole month.
    `price` is the spread under `spot_plus`. Prices and strikes are indexed. The band and
    `expected_take` are shares, 1 where there is none. `zone` is empty where the book's is.
    """
    terms, volumes = settled_terms(book), monthly_volumes(book, block_shares)
    kept = np.flatnonzero(volumes.months >= np.datetime64(first_month, "M").astype(np.int64))
    factors, indexation = np.ones(len(volumes.rows)), (indices, lag_months, growth)
    factors[kept] = index_factors(book, volumes.rows[kept], volumes.months[kept], *indexation)

    swapped = kept[book["swap_zone"].notna().to_numpy()[volumes.rows[kept]]]
    at, legs = np.append(kept, swapped), np.repeat([1, 2], [len(kept), len(swapped)])
    order = np.argsort(volumes.rows[at], kind="stable")
    at, legs = at[order], legs[order]
    rows = volumes.rows[at]
    other_legs = terms.assign(zone=book["swap_zone"].array, price=0.0, sign=-terms["sign"], leg=2)
    months = pd.concat([terms, other_legs]).take(rows + (legs - 1) * len(book))
    months = months.reset_index(drop=True)
    signs = months.pop("sign").to_numpy()
    return months.assign(
        period=volumes.months[at].astype("datetime64[M]").astype("datetime64[ms]"),
        mwh=signs * volumes.mwh[at],
        mw=signs * volumes.mw[at],
        **{name: months[name] * factors[at] for name in INDEXED},
    )


def reindexed(
    months: pd.DataFrame, book: pd.DataFrame, indices: pd.DataFrame, lag_months: int, growth: float
) -> pd.DataFrame:
    """Some of `book`'s months under other indices. Prices are empty where those lack a value."""
    rows = months["number"].to_numpy(np.intp) - 1
    periods = months["period"].to_numpy().astype("datetime64[M]").astype(np.int64)
    factors = index_factors(book, rows, periods, indices, lag_months, growth)
    terms = settled_terms(book)
    prices = {name: terms[name].to_numpy(float)[rows] * factors for name in INDEXED}
    return months.assign(**prices | {"price": np.where(months["leg"] == 1, prices["price"], 0.0)})


def settled_terms(book: pd.DataFrame) -> pd.DataFrame:
    """A row for each of the book's, with what its empty cells mean filled in."""
    book = book.reset_index(drop=True)
    is_change = book["flex_min"] < 0
    is_incentivised, has_spread = book["kind"] == "incentivised", book["spread"].notna()
    return pd.DataFrame(
        {
            "number": np.arange(1, len(book) + 1),
            "leg": 1,
            "sign": np.where(book["side"] == "sold", -1.0, 1.0),
            "kind": book["kind"].fillna("forward"),
            "zone": book["zone"],
            "energy_type": book["energy_type"]
            .mask(is_incentivised & book["energy_type"].isna(), "I5")
            .fillna("conventional"),
            "price_type": book["price_type"].mask(has_spread, "spot_plus").fillna("fixed"),
            **{name: book[name] for name in (*_AS_WRITTEN, *INDEXED)},
            "price": book["spread"].fillna(book["price"]),
            "flex_min": (book["flex_min"] + is_change).fillna(1.0),
            "flex_max": (book["flex_max"] + is_change).fillna(1.0),
            "flex_holder": book["flex_holder"],
            "expected_take": book["expected_take"].fillna(1.0),
        }
    )
