"""The settings and input rows in which two sides differ, in words."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import date
from typing import Any

import duckdb
import pandas as pd
from pydantic import ValidationError

from warehouse.report.comparison.sides import Side
from warehouse.store.catalog import OFFLINE
from warehouse.store.views import sql_name
from warehouse.study.settings.study import Study
from warehouse.tables import tables_of
from warehouse.tables.runs import INPUT_FILES, PLANNED_STEPS, STUDIES
from warehouse.tables.schema import INPUT_STEP, SOURCE_FILE, SOURCE_ROW, InputTable, Table
from warehouse.wording import counted

# Of each kind of change to a table. More than this are counted, and some given as examples.
ROWS_SHOWN, EXAMPLES = 8, 3
# Less than this share of a value is the noise of a conversion of units.
_SAME = 1e-12


def changed_settings(a: Side, b: Side) -> pd.DataFrame:
    """The `setting`, with its values `a` and `b` as text. Inputs are compared by their rows."""
    before, after = _settings(a), _settings(b)
    rows = [
        (key, _text(before.get(key), "unset"), _text(after.get(key), "unset"))
        for key in before | after
        if before.get(key) != after.get(key)
    ]
    return pd.DataFrame(rows, columns=["setting", "a", "b"])


def changed_inputs(a: Side, b: Side) -> pd.DataFrame:
    """Each `change` to an input `table` in a sentence, with the number of `rows` that it covers."""
    rows = []
    with duckdb.connect(config=OFFLINE) as connection:
        connection.execute("SET enable_progress_bar = false")
        for table in tables_of(INPUT_STEP):
            is_input = table not in (STUDIES, INPUT_FILES, PLANNED_STEPS)
            if is_input and (a.results.has(table.name) or b.results.has(table.name)):
                for name, side in (("a", a), ("b", b)):
                    connection.register(name, side.results.table(table.name))
                rows += [(table.name, *change) for change in _changes(connection, table)]
    return pd.DataFrame(rows, columns=["table", "change", "rows"])


def _settings(side: Side) -> dict[str, object]:
    settings = side.settings
    # An earlier release did not store the defaults of later keys. A null section is switched off.
    with suppress(ValidationError):
        stated = {key: value for key, value in settings.items() if value is not None}
        settings = Study.model_validate(stated).model_dump(mode="json")
    kept = {key: value for key, value in settings.items() if key not in ("name", "inputs")}
    release = side.results.row("SELECT max(lastro_version) AS number FROM step_runs").number
    return dict(_leaves(kept, "")) | {"lastro_version": release}


def _leaves(node: Any, key: str) -> Iterator[tuple[str, object]]:
    if isinstance(node, dict):
        for name, member in node.items():
            yield from _leaves(member, f"{key}.{name}" if key else name)
    elif isinstance(node, list) and node and isinstance(node[0], dict):
        for place, member in enumerate(node, 1):
            yield from _leaves(member, f"{key}[{place}]")
    elif node not in ([], ""):
        yield key, node


def _changes(connection: duckdb.DuckDBPyConnection, table: Table) -> Iterator[tuple[str, int]]:
    """Between the relations `a` and `b`. Rows are matched by their key, and then by their order."""
    skipped = {SOURCE_FILE.name, SOURCE_ROW.name}
    if isinstance(table, InputTable) and table.series:
        skipped.add("period")
    columns = [column for column in table.frame_columns if column.name not in skipped]
    # A table with no key, such as the legacy contracts, is matched by its names and dates.
    key = table.key or [c.name for c in columns if c.type != "number"]
    values = [column for column in columns if column.name not in key]
    keys = [sql_name(name) for name in key]

    within = f"PARTITION BY {', '.join(keys)}" if keys else ""
    order = ", ".join(sql_name(column.name) for column in values) or "1"
    numbered = f"SELECT *, row_number() OVER ({within} ORDER BY {order}) AS nth FROM"
    matches = " AND ".join(f"a.{k} IS NOT DISTINCT FROM b.{k}" for k in (*keys, "nth"))
    selected = [f"coalesce(a.{k}, b.{k}) AS {k}" for k in keys]
    selected += [
        f"{side}.{sql_name(column.name)} AS {side}{place}"
        for place, column in enumerate(values)
        for side in "ab"
    ]
    compared = ", ".join(sql_name(column.name) for column in columns)
    connection.execute(
        f"""CREATE OR REPLACE TABLE pairs AS
        SELECT a.nth IS NOT NULL AS in_a, b.nth IS NOT NULL AS in_b, {", ".join(selected)}
        FROM ({numbered} (SELECT {compared} FROM a EXCEPT ALL SELECT {compared} FROM b)) a
        FULL JOIN ({numbered} (SELECT {compared} FROM b EXCEPT ALL SELECT {compared} FROM a)) b
            ON {matches}"""
    )

    def sample(where: str, first: str = "") -> tuple[int, list[dict[str, Any]]]:
        ((count,),) = connection.execute(f"SELECT count(*) FROM pairs WHERE {where}").fetchall()
        limit = ROWS_SHOWN if count <= ROWS_SHOWN else EXAMPLES
        ranking = ", ".join(filter(None, [first if count > limit else "", *keys])) or "ALL"
        found = connection.sql(f"FROM pairs WHERE {where} ORDER BY {ranking} LIMIT {limit}")
        return count, found.to_arrow_table().to_pylist()

    for place, column in enumerate(values):
        old, new, is_number = f"a{place}", f"b{place}", column.type == "number"
        where = f"in_a AND in_b AND {old} IS DISTINCT FROM {new}"
        if is_number:
            where += f" AND (abs({new} - {old}) > {_SAME} * abs({old})) IS NOT FALSE"
        count, shown = sample(where, f"abs({new} - {old}) DESC" if is_number else "")
        changes = [
            f"{_named(row, key) or 'a row'}: {column.name} {_text(row[old])} to {_text(row[new])}"
            for row in shown
        ]
        if count == len(shown):
            yield from ((change, 1) for change in changes)
            continue
        summary = f"{column.name} differs in {counted(count, 'row')}"
        if is_number:
            means = f"SELECT avg({old}), avg({new}) FROM pairs WHERE {where}"
            ((before, after),) = connection.execute(means).fetchall()
            summary += f", whose mean goes from {_text(before, digits=6)} to "
            summary += _text(after, digits=6)
        yield f"{summary}. {'Most' if is_number else 'First'} in {'; '.join(changes)}", count

    for verb, side, where in (("added", "b", "NOT in_a"), ("removed", "a", "NOT in_b")):
        count, shown = sample(where)
        if count > len(shown):
            examples = "; ".join(_named(row, key) for row in shown)
            yield f"{counted(count, 'row')} {verb}, starting with {examples}", count
            continue
        for row in shown:
            cells = row | {column.name: row[f"{side}{n}"] for n, column in enumerate(values)}
            yield f"{verb} {_named(cells, [column.name for column in columns])}", 1


def _named(row: dict[str, Any], names: Any) -> str:
    return ", ".join(f"{name} {_text(row[name])}" for name in names if row[name] is not None)


def _text(value: object, nothing: str = "empty", digits: int = 13) -> str:
    if value is None:
        return nothing
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return f"{value:.{digits}g}"
    if isinstance(value, list):
        return f"[{', '.join(map(_text, value))}]"
    return value.isoformat() if isinstance(value, date) else str(value)
