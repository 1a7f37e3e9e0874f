"""The factor by which an index has adjusted a contract's prices. Months count from January 1970."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from warehouse.contracts.delivery_periods import delivery_days

Months = NDArray[np.int64]


@dataclass(frozen=True)
class Readings:
    """For those `adjusted` of some months of delivery: the index, and the two months it is read."""

    adjusted: NDArray[np.intp]
    index: NDArray[np.intp]
    names: list[str]
    base: Months
    latest: Months


def month_numbers(periods: pd.Series) -> Months:
    """Of each text's first month; 0 where it is empty."""
    codes, texts = pd.factorize(periods)
    firsts = np.array([delivery_days(text, None)[0] for text in texts], "datetime64[M]")
    return np.append(firsts.astype(np.int64), 0)[codes]


def index_readings(
    book: pd.DataFrame, rows: NDArray[np.intp], months: Months, lag_months: int
) -> Readings:
    """`rows` are positions in the book, one for each of `months`."""
    codes, names = pd.factorize(book["index"])
    base = month_numbers(book["base_date"])[rows]
    calendar_month = book["adjustment_month"].fillna(1).to_numpy(np.int64)[rows] - 1
    latest = months - (months - calendar_month) % 12
    at = np.flatnonzero((codes[rows] >= 0) & (latest > base))
    return Readings(
        at, codes[rows[at]], list(names), base[at] - lag_months, latest[at] - lag_months
    )


def index_series(indices: pd.DataFrame, name: str) -> pd.Series:
    own = indices[indices["index"] == name]
    months = (own["year"].to_numpy(np.int64) - 1970) * 12 + own["month"].to_numpy(np.int64) - 1
    return pd.Series(own["value"].to_numpy(float), months).sort_index()


def index_factors(
    book: pd.DataFrame,
    rows: NDArray[np.intp],
    months: Months,
    indices: pd.DataFrame,
    lag_months: int,
    growth: float,
) -> NDArray[np.float64]:
    """One for each of `rows`' `months`. It is NaN where the table lacks a month before its end."""
    readings, factors = index_readings(book, rows, months, lag_months), np.ones(len(rows))
    factors[readings.adjusted] = np.nan
    for code, name in enumerate(readings.names):
        series, own = index_series(indices, name), readings.index == code
        if len(series):
            latest, base = readings.latest[own], readings.base[own]
            factors[readings.adjusted[own]] = _values(series, latest, growth) / _values(
                series, base, growth
            )
    return factors


def _values(series: pd.Series, months: Months, growth: float) -> NDArray[np.float64]:
    known = np.minimum(months, series.index[-1])
    return series.reindex(known).to_numpy(float) * (1 + growth) ** ((months - known) / 12)
