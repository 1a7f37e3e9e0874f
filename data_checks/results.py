"""Holds each result table to its declaration before it is published."""

from collections.abc import Iterator, Mapping

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from data_checks.outcome import Check, CheckOutcome
from warehouse.frames import ARROW_TYPES
from warehouse.schema import Column, Table

TABLES_MATCH = Check(
    "tables_match_declarations",
    "Results have their declared columns, with no missing or infinite value and no repeated key",
)


def conform(
    results: Mapping[str, pd.DataFrame | pa.Table], declared: list[Table]
) -> tuple[dict[Table, pa.Table], CheckOutcome]:
    """The results in their declared columns and types, and whether they are fit to publish."""
    by_name = {table.name: table for table in declared}
    faults = [f"{name} is not a table of this step" for name in results if name not in by_name]
    conformed = {}
    for name in results.keys() & by_name.keys():
        table = by_name[name]
        try:
            conformed[table] = _cast(table, results[name])
        except (pa.ArrowException, KeyError) as error:
            faults.append(f"{name}: {error}")
        else:
            faults += [f"{name}: {fault}" for fault in _faults(table, conformed[table])]
    rows = sum(table.num_rows for table in conformed.values())
    detail = "; ".join(faults) or f"{rows:,} rows in {len(conformed)} tables"
    return conformed, TABLES_MATCH.outcome(not faults, detail)


def _cast(table: Table, result: pd.DataFrame | pa.Table) -> pa.Table:
    if isinstance(result, pd.DataFrame):
        result = pa.Table.from_pandas(result, preserve_index=False)
    if unknown := set(result.column_names) - {column.name for column in table.columns}:
        raise KeyError(f"undeclared columns {sorted(unknown)}")
    arrays = {}
    for column in table.columns:
        kind = ARROW_TYPES[column.type]
        values = result[column.name] if column.name in result.column_names else None
        if values is None or values.null_count == len(values):
            values = pa.nulls(result.num_rows, kind)
        values = values.cast(kind)
        if column.type == "number":
            # NaN would poison an analyst's aggregates, and -0.0 prints with its sign.
            values = pc.if_else(pc.is_nan(values), None, pc.add(values, 0.0))
        arrays[column.name] = values
    return pa.table(arrays)


def _faults(table: Table, rows: pa.Table) -> Iterator[str]:
    for column in table.columns:
        yield from (f"{column.name} {fault}" for fault in _column_faults(column, rows[column.name]))
    if table.key:
        distinct = rows.select(table.key).group_by(table.key).aggregate([]).num_rows
        if distinct < rows.num_rows:
            yield f"{rows.num_rows - distinct} rows repeat a key of {', '.join(table.key)}"


def _column_faults(column: Column, values: pa.ChunkedArray) -> Iterator[str]:
    if values.null_count and not column.optional:
        yield f"is missing in {values.null_count} rows"
    if values.null_count == len(values):
        return
    if column.choices and (
        odd := set(values.drop_null().unique().to_pylist()) - set(column.choices)
    ):
        yield f"holds {sorted(odd)}"
    if column.type in ("number", "integer"):
        low, high = (extreme.as_py() for extreme in pc.min_max(values).values())
        if (
            float("inf") in (-low, high)
            or (column.minimum is not None and low < column.minimum)
            or (column.above is not None and low <= column.above)
            or (column.maximum is not None and high > column.maximum)
        ):
            yield f"is out of range: it runs from {low} to {high}"
