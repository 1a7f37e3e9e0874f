"""The SQL of the views over a warehouse's Parquet files."""

import glob
import re
from collections.abc import Collection, Iterator, Sequence
from functools import cache
from pathlib import Path

from warehouse.store.layout import EXPIRED, VINTAGE_FORMAT, Warehouse
from warehouse.store.vintage_sql import (
    IGNORED_MICROSECONDS,
    IN_ITS_FOLDER,
    current_digests,
    digests_from,
    microseconds_ahead,
    vintage_of,
)
from warehouse.tables import all_tables, all_views
from warehouse.tables.runs import STEP_CHECKS, STEP_DIGESTS, STEP_RUNS, STEP_WARNINGS
from warehouse.tables.schema import EVERY_STEP, SQL_TYPES, Column, Table, View

HISTORY_SCHEMA = "history"
VINTAGE = Column("vintage", "timestamp", "When the step published these rows", "UTC")
_THEN = "(study, year::VARCHAR, vintage) IN (FROM vintages_then)"


def sql_text(text: object) -> str:
    return "'" + str(text).replace("\0", "").replace("'", "''") + "'"


def sql_name(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def select_list(table: Table) -> str:
    """The stored columns, with a value for those that an earlier release's files lack."""
    return ", ".join(
        sql_name(c.name)
        if c.in_older_files is None
        else f"coalesce({sql_name(c.name)}, {c.in_older_files}) AS {sql_name(c.name)}"
        for c in table.stored_columns
    )


def empty_file(top: Path, table: Table, step: str) -> Path:
    """A file of no rows that gives a view its columns, and its glob something to match."""
    return top / ("_" if step == EVERY_STEP else step) / "_" / "0" / "0" / f"{table.name}.parquet"


def no_rows(table: Table) -> str:
    """A scan of no files. A union with it supplies any columns that older files lack."""
    nulls = (f"NULL::{SQL_TYPES[c.type]} AS {sql_name(c.name)}" for c in table.stored_columns)
    return f"SELECT {', '.join(nulls)}, NULL::VARCHAR AS filename WHERE false"


def view_statements(
    warehouse: Warehouse, reshaped: Collection[str] = (), *, as_found: bool = False
) -> Iterator[str]:
    """Statements that create every view. `reshaped` tables have files with other columns.

    `step_digests` is among them if some vintages lack it.
    `as_found` is for a warehouse whose empty files cannot be brought up to date.
    """

    def scan(table: Table, *tops: Path) -> str:
        if as_found:
            return _scan_as_found(table, tops)
        return _scan(table, tops, table.name in reshaped)

    def current(table: Table) -> str:
        files = scan(table, warehouse.results)
        if table is not STEP_DIGESTS:
            latest = _current_files(warehouse, table)
            shown = f"{IN_ITS_FOLDER} AND filename IN ({latest})"
            return f"SELECT {select_list(table)} FROM {files} WHERE {shown}"
        if as_found or table.name in reshaped:
            sources = (STEP_RUNS, STEP_CHECKS, STEP_WARNINGS)
            files = digests_from(*(scan(source, warehouse.results) for source in sources))
        return current_digests(files)

    # Tied to a stored column, for the reason given at `IN_ITS_FOLDER`.
    vintage = f"CASE WHEN year > 0 THEN {vintage_of('filename')} END"
    yield f"CREATE SCHEMA {HISTORY_SCHEMA}"
    for name, table in all_tables().items():
        columns = select_list(table)
        yield from _view(sql_name(name), table.meaning, table.stored_columns, current(table))
        every = scan(table, warehouse.results, warehouse.archive)
        yield from _view(
            f"{HISTORY_SCHEMA}.{sql_name(name)}",
            f"{table.meaning} (every vintage kept)",
            (*table.stored_columns, VINTAGE),
            f"SELECT {columns}, {vintage} AS vintage FROM {every} WHERE {IN_ITS_FOLDER}",
        )
    for name, view in all_views().items():
        yield from _view(sql_name(name), view.meaning, view.columns, view.sql)
    yield _as_of_macro(warehouse)


def _as_of_macro(warehouse: Warehouse) -> str:
    """`as_of('spot_prices', moment)` gives what that view gave at `moment`, in UTC.

    A vintage may lack the table, so the vintages are listed from their folders, not from its rows.
    No two vintages of one partition have the same time. A moment whose results retention has
    deleted is refused, unless `only_study` names a study that has them all.
    """
    tops = (warehouse.results, warehouse.archive)
    markers = ", ".join(_pattern(top, "*", "step_runs.parquet") for top in tops)
    views = " ".join(f"WHEN '{name}' THEN {_view_as_of(name)}" for name in all_views())
    expired = sql_text(Path(glob.escape(str(warehouse.archive)), "*", "*", "*", f"{EXPIRED}_*"))
    since, until = (
        f"epoch_us(try_strptime(split_part(parse_filename(file), '_', {n}), '{VINTAGE_FORMAT}'))"
        for n in (2, 3)
    )
    return f"""
        CREATE MACRO as_of(table_name, moment, only_study := NULL) AS TABLE
        WITH vintages_then AS MATERIALIZED (
            SELECT (parts[-4], parts[-3], max(published))
            FROM (
                SELECT parse_path(file) AS parts, {vintage_of("file")} AS published
                FROM glob([{markers}])
            )
            WHERE epoch_us(published) <= epoch_us(moment::TIMESTAMP)
                AND coalesce(nfc_normalize(parts[-4]) = only_study, true)
            GROUP BY parts[-5], parts[-4], parts[-3]
            UNION ALL
            SELECT (error(
                'as_of cannot give that moment: retention_days has deleted results of '
                || parse_path(file)[-3] || '. Name a later one, or another study as only_study'
            )::VARCHAR, NULL::VARCHAR, NULL::TIMESTAMP)
            FROM glob({expired})
            WHERE epoch_us(moment::TIMESTAMP) BETWEEN {since} AND {until} - 1
                AND coalesce(nfc_normalize(parse_path(file)[-3]) = only_study, true)
        )
        FROM query(CASE lower(table_name) {views}
            ELSE 'FROM {HISTORY_SCHEMA}."' || replace(table_name, '"', '') || '" WHERE {_THEN}'
        END)
    """


def _view_as_of(name: str) -> str:
    """An expression for the view's query, with the tables that it reads as they were then."""
    sources = _sources_of(name)
    reason = None
    if STEP_DIGESTS.name in sources:
        reason = "it judges results by the clock. `lastro compare NAME@DATE NAME` warns of the past"
    elif f"{HISTORY_SCHEMA}." in all_views()[name].sql:
        reason = "it already covers every vintage. Filter it by its `vintage` column"
    if reason:
        return f"error({sql_text(f'as_of cannot give {name}: {reason}')})"
    parts = (
        f"{sql_name(each)} AS NOT MATERIALIZED ({all_views()[each].sql})"
        if each in all_views()
        else f"{sql_name(each)} AS NOT MATERIALIZED (SELECT * EXCLUDE (vintage) "
        f"FROM {HISTORY_SCHEMA}.{sql_name(each)} WHERE {_THEN})"
        for each in sources
    )
    return sql_text(f"WITH {', '.join(parts)} FROM {sql_name(name)}")


@cache
def _sources_of(name: str) -> tuple[str, ...]:
    """The tables and views that a view may read, each after its own sources, and then itself."""
    views, sources = all_views(), list[str]()
    for word in dict.fromkeys(re.findall(r"\w+", views[name].sql)):
        if word in all_tables():
            sources.append(word)
        elif word in views and views[word].level < views[name].level:
            sources += _sources_of(word)
    return (*dict.fromkeys(sources), name)


def _view(name: str, meaning: str, columns: tuple[Column, ...], query: str) -> Iterator[str]:
    yield f"CREATE VIEW {name} AS {query}"
    yield from comment_statements("VIEW", name, meaning, columns)


def columns_of(declared: Table | View) -> tuple[Column, ...]:
    """The columns that a query sees."""
    return declared.stored_columns if isinstance(declared, Table) else declared.columns


def comment_statements(
    kind: str, name: str, meaning: str, columns: tuple[Column, ...]
) -> Iterator[str]:
    yield f"COMMENT ON {kind} {name} IS {sql_text(meaning)}"
    for column in columns:
        yield f"COMMENT ON COLUMN {name}.{sql_name(column.name)} IS {sql_text(column.comment)}"


def _scan(table: Table, tops: Sequence[Path], reshaped: bool) -> str:
    # DuckDB opens the first file to bind the query, so that is the one that never moves.
    files = [sql_text(glob.escape(str(empty_file(tops[0], table, table.step))))]
    files += [_pattern(top, step, f"{table.name}.parquet") for top in tops for step in table.steps]
    return _read(files, reshaped)


def _scan_as_found(table: Table, tops: Sequence[Path]) -> str:
    """Does without the empty files, which may be missing or have an earlier release's columns."""
    name = f"{table.name}.parquet"
    used = [
        _pattern(top, step, name)
        for top in tops
        for step in table.steps
        if any(top.glob(f"{step}/*/*/*/{name}"))
    ]
    parts = [no_rows(table)]
    if used:
        parts.append(f"FROM {_read(used, True)}")
    return f"({' UNION ALL BY NAME '.join(parts)})"


def _read(files: list[str], reshaped: bool) -> str:
    options = "hive_partitioning = false, filename = true"
    return f"read_parquet([{', '.join(files)}], {options}, union_by_name = {reshaped})"


def _current_files(warehouse: Warehouse, table: Table) -> str:
    """The table's file in each partition's latest vintage, as of the start of the query."""
    marker = "step_runs.parquet"
    markers = ", ".join(_pattern(warehouse.results, step, marker) for step in table.steps)
    latest, partition = "max(file)", "parse_dirpath(parse_dirpath(file))"
    if table.earlier_step:
        latest = f"coalesce(max(file) FILTER (parse_path(file)[-5] = '{table.step}'), {latest})"
        partition = "parse_path(file)[-4], parse_path(file)[-3]"
    return f"""
        SELECT {latest}[:-{len(marker) + 1}] || '{table.name}.parquet'
        FROM glob([{markers}])
        WHERE {microseconds_ahead("file")} NOT BETWEEN 1 AND {IGNORED_MICROSECONDS}
        GROUP BY {partition}
    """


def _pattern(top: Path, step: str, file_name: str) -> str:
    return sql_text(Path(glob.escape(str(top)), step, "*", "*", "*", file_name))
