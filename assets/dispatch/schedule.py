"""Which row of an input table applies to each item in each month."""

from collections.abc import Sequence
from datetime import date

import numpy as np
import pandas as pd

from solvers.dispatch.system import Floats, Integers

_NO_ROW = -1


def data_months(first_year: int, horizon_years: int, months: int) -> list[date]:
    """The month whose data each solved month uses: past the horizon, its last year repeats."""
    return [
        date(first_year + min(month // 12, horizon_years - 1), month % 12 + 1, 1)
        for month in range(months)
    ]


class Schedule:
    """The items of a table, sorted by `key` so that the order of its rows changes nothing.

    The most specific row applies: year and month, then year, then month, then neither.
    """

    def __init__(self, frame: pd.DataFrame, key: Sequence[str], months: Sequence[date]) -> None:
        self._frame = frame.reset_index(drop=True)
        item = self._frame.groupby(list(key)).ngroup().to_numpy()
        self.items = self._frame.iloc[np.unique(item, return_index=True)[1]]
        year, month = (self._frame[name].fillna(0).to_numpy(int) for name in ("year", "month"))
        self._row = np.full((len(months), len(self.items)), _NO_ROW)
        for row in np.lexsort([month > 0, year > 0]):
            applies = [year[row] in (0, m.year) and month[row] in (0, m.month) for m in months]
            self._row[applies, item[row]] = row

    def values(self, column: str, default: float | str = 0.0) -> Floats:
        """By (month, item). Empty cells take `default`, a number or a column; no row gives zero."""
        filler = self._frame[default] if isinstance(default, str) else default
        return np.append(self._frame[column].astype(float).fillna(filler), 0.0)[self._row]

    def labels(self, column: str) -> tuple[str, ...]:
        return tuple(self.items[column])

    def positions(self, column: str, among: Sequence[str]) -> Integers:
        return np.array([among.index(label) for label in self.items[column]], np.int64)

    def owners(self) -> tuple[str | None, ...]:
        return tuple(None if pd.isna(owner) else owner for owner in self.items["owner"])
