"""The settings and input rows in which two sides differ, in words."""

from collections.abc import Iterator
from datetime import date
from typing import Any

import duckdb
import pandas as pd

from warehouse.report.comparison.sides import Side
from warehouse.store.catalog import OFFLINE
from warehouse.store.views import sql_name
from warehouse.study.stored import as_of_this_release
from warehouse.tables import tables_of
from warehouse.tables.attribution import PREVIOUS_TABLES
from warehouse.tables.runs import INPUT_FILES, PLANNED_STEPS, STUDIES
from warehouse.tables.schema import INPUT_STEP, SOURCE_FILE, SOURCE_ROW, Column, InputTable, Table
from warehouse.wording import counted, message, say

# Of each kind of change to a table. More than this are counted, and some given as examples.
ROWS_SHOWN, EXAMPLES = 8, 3
# Less than this share of a value is the noise of a conversion of units.
_SAME = 1e-12
# Stands for a table's name, in the change that covers months which only one side has.
HORIZON = message("the horizon")
_MONTHS_MOVED = {
    "added": message("{months} added, with {rows}"),
    "removed": message("{months} removed, with {rows}"),
}
_ROWS_MOVED = {
    "added": message("{rows} added, starting with {examples}"),
    "removed": message("{rows} removed, starting with {examples}"),
}
_ROW_MOVED = {"added": message("added {row}"), "removed": message("removed {row}")}
_ONE_SIDED = (("added", "b", "NOT in_a"), ("removed", "a", "NOT in_b"))


def changed_settings(a: Side, b: Side) -> pd.DataFrame:
    """The `setting`, with its values `a` and `b` as text. Inputs are compared by their rows."""
    rows = _differences(_settings(a, b), _settings(b, a), "")
    return pd.DataFrame(rows, columns=["setting", "a", "b"])


def changed_inputs(a: Side, b: Side) -> pd.DataFrame:
    """Each `change` to an input `table` in a sentence, with the number of `rows` that it covers."""
    rows: list[tuple[str, str, int]] = []
    # A new deck leaves a month behind in every table, which is one change and not hundreds.
    own_months = {"removed": _months(a) - _months(b), "added": _months(b) - _months(a)}
    shifted = dict.fromkeys(own_months, 0)
    with duckdb.connect(config=OFFLINE) as connection:
        connection.execute("SET enable_progress_bar = false")
        for table in tables_of(INPUT_STEP):
            is_input = table not in (STUDIES, INPUT_FILES, PLANNED_STEPS)
            is_input = is_input and table.name not in PREVIOUS_TABLES
            if is_input and (a.results.has(table.name) or b.results.has(table.name)):
                for name, side in (("a", a), ("b", b)):
                    connection.register(name, side.results.table(table.name))
                key, values = _pair_rows(connection, table)
                for verb, _, where in _ONE_SIDED if {"year", "month"} <= set(key) else ():
                    shifted[verb] += _take_rows_of(connection, own_months[verb], where)
                rows += [(table.name, *change) for change in _changes(connection, key, values)]
    for verb, count in shifted.items():
        if count:
            months = counted(len(own_months[verb]), "month")
            rows.append(
                (
                    say(HORIZON),
                    say(_MONTHS_MOVED[verb], months=months, rows=counted(count, "row")),
                    count,
                )
            )
    return pd.DataFrame(rows, columns=["table", "change", "rows"])


def _settings(side: Side, other: Side) -> dict[str, object]:
    """A section that the other side lacks has only the keys that depart from their defaults."""
    stated = as_of_this_release(side.results.settings, exclude_defaults=True)
    # With today's defaults, since one that has changed is no edit of the study.
    settings = as_of_this_release(stated)
    lacking = {
        key for key, value in as_of_this_release(other.results.settings).items() if not value
    }
    kept = {
        key: stated.get(key, value) if key in lacking else value
        for key, value in settings.items()
        if key not in ("name", "inputs")
    }
    release = side.results.row("SELECT lastro_version FROM step_runs WHERE step = ?", INPUT_STEP)
    return kept | {"lastro_version": release.lastro_version}


def _differences(old: Any, new: Any, key: str) -> Iterator[tuple[str, str, str]]:
    """Down to single values, wherever neither side has a single value in the place of several."""
    old, new = _by_member(old), _by_member(new)
    kinds = {type(each) for each in (old, new) if each is not None}
    if kinds == {dict} and (old or new):
        old, new = old or {}, new or {}
        for name in old | new:
            inner = f"{key}[{name}]" if isinstance(name, int) else f"{key}.{name}".lstrip(".")
            yield from _differences(old.get(name), new.get(name), inner)
    elif old != new:
        yield key, _text(old, say("unset")), _text(new, say("unset"))


def _by_member(value: Any) -> Any:
    """A list of sections by their places, and None for what is empty."""
    if isinstance(value, list) and value and isinstance(value[0], dict):
        return dict(enumerate(value, 1))
    return None if value in ([], "") else value


def _months(side: Side) -> set[int]:
    """Of the horizon, as counts of months since the year 0."""
    span = side.results.row("SELECT year, start_month, horizon_years FROM studies")
    return set(range(12 * span.year + span.start_month - 1, 12 * (span.year + span.horizon_years)))


def _take_rows_of(connection: duckdb.DuckDBPyConnection, months: set[int], where: str) -> int:
    """Take these months' rows out of `pairs`, and count them."""
    within = f"list_contains({sorted(months)}::INTEGER[], 12 * year + month - 1)"
    return connection.execute(f"DELETE FROM pairs WHERE {where} AND {within}").fetchall()[0][0]


def _pair_rows(
    connection: duckdb.DuckDBPyConnection, table: Table
) -> tuple[list[str], list[Column]]:
    """Make `pairs` of the rows that differ in `a` and `b`. Returns its key and other columns."""
    skipped = {SOURCE_FILE.name, SOURCE_ROW.name}
    if isinstance(table, InputTable) and table.series:
        skipped.add("period")
    columns = [column for column in table.frame_columns if column.name not in skipped]
    # A table with no key, such as the legacy contracts, is matched by its names and dates.
    key = list(table.key) or [c.name for c in columns if c.type != "number"]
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
    return key, values


def _changes(
    connection: duckdb.DuckDBPyConnection, key: list[str], values: list[Column]
) -> Iterator[tuple[str, int]]:
    keys = [sql_name(name) for name in key]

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
            say(
                "{row}: {column} {old} to {new}",
                row=_named(row, key) or say("a row"),
                column=column.name,
                old=_text(row[old]),
                new=_text(row[new]),
            )
            for row in shown
        ]
        if count == len(shown):
            yield from ((change, 1) for change in changes)
            continue
        told = {
            "column": column.name,
            "rows": counted(count, "row"),
            "examples": "; ".join(changes),
        }
        template = message("{column} differs in {rows}. First in {examples}")
        if is_number:
            means = f"SELECT avg({old}), avg({new}) FROM pairs WHERE {where}"
            ((before, after),) = connection.execute(means).fetchall()
            told |= {"before": _text(before, digits=6), "after": _text(after, digits=6)}
            template = message(
                "{column} differs in {rows}, whose mean goes from {before} to {after}. Most "
                "in {examples}"
            )
        yield say(template, **told), count

    for verb, side, where in _ONE_SIDED:
        count, shown = sample(where)
        if count > len(shown):
            examples = "; ".join(_named(row, key) for row in shown)
            yield say(_ROWS_MOVED[verb], rows=counted(count, "row"), examples=examples), count
            continue
        for row in shown:
            cells = row | {column.name: row[f"{side}{n}"] for n, column in enumerate(values)}
            yield (
                say(
                    _ROW_MOVED[verb], row=_named(cells, [*key, *(column.name for column in values)])
                ),
                1,
            )


def _named(row: dict[str, Any], names: list[str]) -> str:
    return ", ".join(f"{name} {_text(row[name])}" for name in names if row[name] is not None)


def _text(value: object, nothing: str = "", digits: int = 13) -> str:
    if value is None:
        return nothing or say("empty")
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return f"{value:.{digits}g}"
    if isinstance(value, dict):
        return f"{{{', '.join(f'{name}: {_text(each)}' for name, each in value.items())}}}"
    if isinstance(value, list):
        return f"[{', '.join(map(_text, value))}]"
    return value.isoformat() if isinstance(value, date) else str(value)
