"""Great Expectations suites, derived from the declarations. No other module imports it."""

import gc
import hashlib
import logging
import os
import threading
import warnings
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache
from operator import gt, le, lt
from typing import Any

import pandas as pd
import pyarrow as pa

from warehouse.errors import Problem, suggest
from warehouse.ingest.source import REPEATS_SHOWN, with_remainder
from warehouse.ingest.study_inputs import StudyInputs
from warehouse.tables.schema import Column, InputTable

# Tables reach pandas in batches, so that memory does not grow with the number of scenarios.
_BATCH_ROWS = 750_000
# A context keeps the batch under validation as shared state.
_ONE_AT_A_TIME = threading.Lock()
# A suite costs a small table far more than hashing it, and most tables are the same in each year
# of a study. So those that have passed are remembered, by their declaration and content.
_SMALL_ROWS = 20_000
_passed: set[tuple[str, bytes]] = set()


@dataclass
class _Failures:
    count: int = 0
    shown: list[Problem] = field(default_factory=list)


def column_problems(inputs: StudyInputs, table: InputTable) -> Iterator[tuple[str, Problem]]:
    """What the table's suite finds, each with its family: types, nulls or ranges."""
    failures: dict[tuple[str, str], _Failures] = defaultdict(_Failures)
    names = ", ".join(f'"{column.name}"' for column in table.columns)
    ((last,),) = inputs.connection.execute(
        f"SELECT max(rowid) FROM {inputs.rows_as_read(table.name)}"
    ).fetchall()
    for first in range(0, 0 if last is None else last + 1, _BATCH_ROWS):
        in_batch = (
            f"FROM {inputs.rows_as_read(table.name)} "
            f"WHERE rowid >= {first} AND rowid < {first + _BATCH_ROWS}"
        )
        batch = inputs.connection.sql(f"SELECT {names}, rowid {in_batch}").to_arrow_table()
        if not len(batch):
            continue
        for family, column, rows in _failed_rows_unless_known(table, batch):
            # Files' names would double a batch, so they are fetched only for its faults.
            sources = inputs.connection.sql(f"SELECT rowid, source_file, source_row {in_batch}")
            rows = rows.merge(sources.to_arrow_table().to_pandas(), on="rowid")
            if family == "nulls":
                for file, unparsed in inputs.unparsed.get((table.name, column.name), {}).items():
                    rows = rows[(rows.source_file != file) | ~rows.source_row.isin(unparsed)]
            # An undated row stands once for each year of the horizon.
            rows = rows.drop_duplicates(["source_file", "source_row", column.name])
            found = failures[family, column.name]
            found.count += len(rows)
            shown = rows.head(REPEATS_SHOWN)
            found.shown += [_problem(family, column, row) for _, row in shown.iterrows()]
    for (family, name), found in failures.items():
        fault = f"empty cells of {name}" if family == "nulls" else f"such values of {name}"
        for problem in with_remainder(found.shown, found.count, fault):
            yield family, problem


def _failed_rows_unless_known(
    table: InputTable, batch: pa.Table
) -> list[tuple[str, Column, pd.DataFrame]]:
    key = (repr(table), _digest(batch)) if len(batch) <= _SMALL_ROWS else None
    if key in _passed:
        return []
    failed = list(_failed_rows(table, batch.to_pandas(), _columns_in_use(table, batch)))
    if key and not failed:
        _passed.add(key)
    return failed


def _digest(batch: pa.Table) -> bytes:
    stream = pa.BufferOutputStream()
    with pa.ipc.new_stream(stream, batch.schema) as writer:
        writer.write_table(batch)
    return hashlib.sha256(stream.getvalue()).digest()


def _columns_in_use(table: InputTable, batch: pa.Table) -> list[Column]:
    return [column for column in table.columns if batch[column.name].null_count < len(batch)]


def _expectations(column: Column, has_values: bool) -> Iterator[Any]:
    from great_expectations import expectations

    def about(family: str) -> dict[str, Any]:
        return {"column": column.name, "meta": {"family": family}}

    # Range expectations pass on nulls, so these are expected apart.
    if not column.optional:
        yield expectations.ExpectColumnValuesToNotBeNull(**about("nulls"))
    if not has_values:
        return
    if column.type == "number":
        yield expectations.ExpectColumnValuesToBeOfType(type_="float64", **about("types"))
    if column.choices:
        choices = list(column.choices)
        yield expectations.ExpectColumnValuesToBeInSet(value_set=choices, **about("ranges"))
    # Extremes are vectorised, where ExpectColumnValuesToBeBetween calls Python for every row.
    if column.minimum is not None or column.above is not None:
        yield expectations.ExpectColumnMinToBeBetween(
            min_value=column.minimum if column.above is None else column.above,
            strict_min=column.above is not None,
            **about("ranges"),
        )
    if column.maximum is not None:
        yield expectations.ExpectColumnMaxToBeBetween(max_value=column.maximum, **about("ranges"))


@contextmanager
def _without_collecting() -> Iterator[None]:
    """The search for garbage is a third of a large import, and finds next to none."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@contextmanager
def _keeping_warnings_shown() -> Iterator[None]:
    """The import sends every later warning of the process to a log that nobody reads."""
    shown_by = warnings.showwarning
    try:
        yield
    finally:
        if warnings.showwarning is not shown_by:
            logging.captureWarnings(False)


@cache
@_without_collecting()
@_keeping_warnings_shown()
def _batch_definition() -> Any:
    os.environ["GX_ANALYTICS_ENABLED"] = "false"
    logging.getLogger("great_expectations").setLevel(logging.ERROR)
    import great_expectations as gx
    from great_expectations.data_context.types import base

    configuration = base.DataContextConfig(
        store_backend_defaults=base.InMemoryStoreBackendDefaults(init_temp_docs_sites=False),
        progress_bars=base.ProgressBarsConfig(globally=False),
        analytics_enabled=False,
    )
    context = gx.get_context(project_config=configuration, mode="ephemeral")
    asset = context.data_sources.add_pandas("inputs").add_dataframe_asset("table")
    return asset.add_batch_definition_whole_dataframe("rows")


def _failed_rows(
    table: InputTable, frame: pd.DataFrame, in_use: list[Column]
) -> Iterator[tuple[str, Column, pd.DataFrame]]:
    with _ONE_AT_A_TIME:
        batch = _batch_definition().get_batch({"dataframe": frame})
        from great_expectations import ExpectationSuite

        expected = [e for column in table.columns for e in _expectations(column, column in in_use)]
        suite = ExpectationSuite(name=table.name, expectations=expected)
        outcome = batch.validate(suite, result_format="BOOLEAN_ONLY")
    # Results come back in another order, so each is matched by its configuration.
    failed = [result.expectation_config for result in outcome.results if not result.success]
    for name, family in sorted({(c.kwargs["column"], c.meta["family"]) for c in failed}):
        column = table.column(name)
        rows = frame[_offends(frame[name], column, family)]
        if rows.empty:
            raise RuntimeError(f"The {family} of {table.name}.{name} could not be checked")
        yield family, column, rows


def _offends(values: "pd.Series[Any]", column: Column, family: str) -> "pd.Series[bool]":
    """The rows behind a failed expectation."""
    if family == "nulls":
        return values.isna()
    offends = values.notna() & ~values.isin(column.choices) & bool(column.choices)
    for bound, breaks in ((column.minimum, lt), (column.above, le), (column.maximum, gt)):
        if bound is not None:
            offends |= breaks(values, bound)
    return offends


def _problem(family: str, column: Column, row: "pd.Series[Any]") -> Problem:
    if family == "nulls":
        return Problem.at(row, f"{column.name} is empty", "Fill it in, or remove the row")
    value = row[column.name]
    if column.choices:
        return Problem.at(row, f"Unknown {column.name} '{value}'", suggest(value, column.choices))
    bounds = {"at least": column.minimum, "above": column.above, "at most": column.maximum}
    allowed = " and ".join(f"{words} {v:g}" for words, v in bounds.items() if v is not None)
    fix = "Write a share as a fraction: 0.2 for 20%" if column.maximum == 1 < value <= 100 else ""
    return Problem.at(row, f"{column.name} is {value:.10g}, but must be {allowed}", fix)
