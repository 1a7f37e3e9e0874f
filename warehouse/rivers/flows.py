"""Tables of monthly flows as arrays."""

from collections.abc import Sequence
from datetime import date

import numpy as np
import pandas as pd


def by_year(
    rows: pd.DataFrame, names: Sequence[str], key: str = "plant", value: str = "incremental_m3s"
) -> tuple[np.ndarray, np.ndarray]:
    """The years from first to last, and values by year, calendar month and name; NaN in gaps."""
    rows = rows[rows[key].isin(names)]
    year, month = rows["year"].to_numpy(int), rows["month"].to_numpy(int)
    years = np.arange(year.min(), year.max() + 1) if len(year) else np.zeros(0, np.int64)
    values = np.full((len(years), 12, len(names)), np.nan)
    position = pd.Index(names).get_indexer(rows[key])
    values[np.searchsorted(years, year), month - 1, position] = rows[value]
    return years, values


def year_before(
    start: date,
    tables: Sequence[pd.DataFrame],
    names: Sequence[str],
    key: str = "plant",
    value: str = "incremental_m3s",
) -> np.ndarray:
    """(lag, name) for the twelve months before `start`, NaN where unknown. Later tables win."""
    known = pd.concat(tables)
    lag = (start.year - known["year"]) * 12 + start.month - known["month"] - 1
    rows = known.assign(lag=lag)[lag < 12].drop_duplicates(["lag", key], keep="last")
    wanted = pd.MultiIndex.from_product([range(12), names])
    past = rows.set_index(["lag", key])[value].reindex(wanted)
    return past.to_numpy(float).reshape(12, len(names))
