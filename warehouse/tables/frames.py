"""Declared tables as Arrow tables and pandas frames."""

from collections.abc import Iterable, Sequence
from functools import cache

import pandas as pd
import pyarrow as pa

from warehouse.tables.schema import Column, ColumnType, Table

ARROW_TYPES: dict[ColumnType, pa.DataType] = {
    "text": pa.string(),
    "integer": pa.int32(),
    "number": pa.float64(),
    "date": pa.date32(),
    "timestamp": pa.timestamp("us"),
    "boolean": pa.bool_(),
}


def arrow_schema(columns: Iterable[Column]) -> pa.Schema:
    return pa.schema(
        pa.field(column.name, ARROW_TYPES[column.type], metadata={"comment": column.comment})
        for column in columns
    )


def to_frame(table: Table, rows: pa.Table) -> pd.DataFrame:
    """Rows as steps and rules see them: dates are datetime64, optional integers are Int64."""
    frame = rows.to_pandas(date_as_object=False, use_threads=len(rows) > 100_000)
    for column in table.frame_columns:
        if column.name in frame and column.type == "integer":
            frame[column.name] = frame[column.name].astype("Int64" if column.optional else "int64")
    return frame


def empty_frame(table: Table) -> pd.DataFrame:
    return _empty_frame(table).copy(deep=False)


@cache
def _empty_frame(table: Table) -> pd.DataFrame:
    return to_frame(table, arrow_schema(table.frame_columns).empty_table())


def rows_for_year(frame: pd.DataFrame, key: Sequence[str], year: int) -> pd.DataFrame:
    """The rows in force in `year`: its own, and undated ones whose `key` has none of its own.

    `key` leaves out `year`. With no key, the year's own rows replace all undated ones.
    """
    own = frame["year"].eq(year).fillna(False).astype(bool)
    if key:
        replaced = own.groupby([frame[name] for name in key], dropna=False).transform("any")
    else:
        replaced = pd.Series(own.any(), index=frame.index)
    return frame[own | (frame["year"].isna() & ~replaced.astype(bool))]
