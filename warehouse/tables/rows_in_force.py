"""Which row of an input table applies to each of its items at each time."""

from collections.abc import Mapping, Sequence
from datetime import date

import numpy as np
import pandas as pd

_NO_ROW = -1


def data_months(periods: Sequence[date], last_year: int) -> list[date]:
    """The month whose data each period uses: past the horizon, its last year repeats."""
    return [period.replace(year=min(period.year, last_year)) for period in periods]


class RowsInForce:
    """The most specific row applies. `row` has its position in `frame`, by (time, item).

    A row may leave any column of `times` empty, and each outranks all those before it.
    `items` are by default the first row of each `key`, sorted so that order changes nothing.
    """

    def __init__(
        self,
        frame: pd.DataFrame,
        key: Sequence[str],
        times: pd.DataFrame,
        items: pd.DataFrame | None = None,
    ) -> None:
        key = list(key)
        self.frame = frame = frame.reset_index(drop=True)
        self.items = frame.drop_duplicates(key).sort_values(key) if items is None else items
        self.row = np.full((len(times), len(self.items)), _NO_ROW)
        item = frame[key].merge(self.items[key].assign(item=range(len(self.items))), "left")["item"]
        named = frame[list(times)].notna()
        rank = named.to_numpy() @ 2 ** np.arange(times.shape[1])
        ranked = frame.assign(item=item, row=frame.index, rank=rank).dropna(subset="item")
        for _, rows in ranked.groupby("rank"):
            on = [name for name in times if named[name].iloc[rows.index[0]]]
            cells = times[on].assign(position=range(len(times)))
            pairs = cells.merge(rows[[*on, "item", "row"]], "inner" if on else "cross", on or None)
            self.row[pairs["position"], pairs["item"].astype(int)] = pairs["row"]

    @classmethod
    def by_month(
        cls,
        frame: pd.DataFrame,
        key: Sequence[str],
        months: Sequence[date],
        items: pd.DataFrame | None = None,
    ) -> "RowsInForce":
        """A row of the year and month applies; else of the year, of the month, or of neither."""
        times = pd.DataFrame([(m.month, m.year) for m in months], columns=["month", "year"])
        return cls(frame, key, times, items)

    def values(self, column: str, default: float | str = 0.0, absent: float = 0.0) -> np.ndarray:
        """By (time, item). Empty cells take `default`, a number or a column; no row, `absent`."""
        filler = self.frame[default] if isinstance(default, str) else default
        return np.append(self.frame[column].astype(float).fillna(filler), absent)[self.row]

    def labels(self, column: str) -> tuple[str, ...]:
        return tuple(self.items[column])

    def positions(self, column: str, among: Sequence[str]) -> np.ndarray:
        return np.array([among.index(label) for label in self.items[column]], np.int64)

    def owners(self) -> tuple[str | None, ...]:
        return tuple(None if pd.isna(owner) else owner for owner in self.items["owner"])


class Grid:
    """A table's rows in force, by month and by each of the `axes`: a column and its labels."""

    def __init__(
        self, frame: pd.DataFrame, months: Sequence[date], axes: Mapping[str, Sequence[str]]
    ) -> None:
        items = pd.MultiIndex.from_product(list(axes.values()), names=list(axes)).to_frame(False)
        self._rows = RowsInForce.by_month(frame, list(axes), months, items.astype(str))
        self._shape = len(months), *map(len, axes.values())

    def values(self, column: str, default: float = 0.0) -> np.ndarray:
        """`default` stands for an empty cell, and for no row."""
        return self._rows.values(column, default, default).reshape(self._shape)


def sets_in_force(
    rows: pd.DataFrame, months: Sequence[date], key: str, labels: Sequence[str]
) -> tuple[pd.DataFrame, np.ndarray]:
    """Where the rows of one item, year and month apply together, as the points of a curve do.

    The rows with the `number` of their set, and the number in force by (month, item), or -1.
    """
    rows = rows.assign(number=rows.groupby([key, "year", "month"], dropna=False).ngroup())
    in_force = Grid(rows.drop_duplicates("number"), months, {key: labels})
    return rows, in_force.values("number", _NO_ROW).astype(int)


def block_grid(
    rows: pd.DataFrame,
    months: Sequence[date],
    key: str,
    labels: Sequence[str],
    blocks: Sequence[str],
) -> Grid:
    """Of two rows with the same year and month, the one that names the block applies."""
    every_block = rows[rows["block"].isna()]
    rows = pd.concat([*(every_block.assign(block=b) for b in blocks), rows.dropna(subset="block")])
    rows = rows.drop_duplicates([key, "year", "month", "block"], keep="last")
    return Grid(rows, months, {key: labels, "block": blocks})
