"""The energy of each row of a book in each month of its term, delivered ones included."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from warehouse.arrays import ratio
from warehouse.contracts.book_frames import delivery_spans
from warehouse.contracts.indexation import Months

Floats = NDArray[np.float64]
# Of a cell of `blocks` and some months as datetime64[M]: the blocks' share of each month's hours.
BlockShares = Callable[[str, NDArray[np.datetime64]], Floats]


@dataclass(frozen=True)
class Volumes:
    """`rows` are positions in the book, one for each of `months`, which count from January 1970.

    `mw` is `mwh` over the hours of the row's blocks in the whole month. By row of the book,
    `own_mwh` is what its own volume comes to, `stated_mwh` the sum of its monthly columns, and
    `open_hours` the hours of the months that those leave out.
    """

    rows: NDArray[np.intp]
    months: Months
    mwh: Floats
    mw: Floats
    own_mwh: Floats
    stated_mwh: Floats
    open_hours: Floats


def monthly_volumes(book: pd.DataFrame, block_shares: BlockShares | None = None) -> Volumes:
    """Without `block_shares`, blocks are taken to last all month."""
    first, after = delivery_spans(book)
    opens, closes = (day.astype("datetime64[M]").astype(np.int64) for day in (first, after - 1))
    counts = closes - opens + 1
    rows, offsets = np.repeat(np.arange(len(book)), counts), np.cumsum(counts) - counts - opens
    months = np.arange(len(rows)) - offsets[rows]
    earliest = opens.min(initial=0)
    calendar = np.arange(earliest, closes.max(initial=0) + 2).astype("datetime64[M]")
    days = calendar.astype("datetime64[D]")
    begin, end = days[months - earliest], days[months - earliest + 1]
    share = (np.minimum(after[rows], end) - np.maximum(first[rows], begin)) / (end - begin)
    month_hours = 24 * (end - begin).astype(float)
    for blocks in book["blocks"].dropna().unique() if block_shares else ():
        assert block_shares
        own = (book["blocks"] == blocks).to_numpy()[rows]
        used, places = np.unique(months[own], return_inverse=True)
        month_hours[own] *= block_shares(blocks, used.astype("datetime64[M]"))[places]
    hours = share * month_hours

    def by_row(values: Floats) -> Floats:
        return np.bincount(rows, values, len(book)).astype(float)

    mw, mwh, each_month = (book[name].to_numpy(float) for name in ("mw", "mwh", "monthly_mwh"))
    flat_mw = np.where(np.isnan(mw), ratio(mwh, by_row(hours), 0 * mwh), mw)[rows]
    own_mwh = np.where(np.isnan(flat_mw), each_month[rows] * share * (hours > 0), flat_mw * hours)

    stated = np.full(len(rows), np.nan)
    for name in ("mw_by_month", "mwh_by_month"):
        row, month, value = listed_months(book[name])
        inside = (month >= opens[row]) & (month <= closes[row])
        at = (offsets[row] + month)[inside]
        stated[at] = value[inside] * (hours[at] if name == "mw_by_month" else 1)
    is_open, stated_mwh = np.isnan(stated), by_row(np.nan_to_num(stated))
    total_mwh, open_hours = by_row(own_mwh), by_row(hours * is_open)
    left_mw = ratio(np.maximum(np.nan_to_num(total_mwh - stated_mwh), 0), open_hours)
    is_shaped = book[["mw_by_month", "mwh_by_month"]].notna().any(axis=1).to_numpy()
    energy = np.where(is_shaped[rows], np.where(is_open, left_mw[rows] * hours, stated), own_mwh)
    return Volumes(
        rows, months, energy, ratio(energy, month_hours), total_mwh, stated_mwh, open_hours
    )


def listed_months(cells: pd.Series) -> tuple[NDArray[np.intp], Months, Floats]:
    """The row, month and value of each entry in cells such as `2030-01=12|2030-02=9`."""
    lists = pc.split_pattern(pa.array(cells.to_numpy(object), pa.string(), from_pandas=True), "|")
    entries = pc.list_flatten(lists)
    year, month, value = (
        pc.utf8_slice_codeunits(entries, *span).cast(pa.float64()).to_numpy()
        for span in ((0, 4), (5, 7), (8, 99))
    )
    months = ((year - 1970) * 12 + month - 1).astype(np.int64)
    return pc.list_parent_indices(lists).to_numpy(), months, value
