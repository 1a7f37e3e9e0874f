"""Any file that Lastro reads, as one of its long tables, with no study round it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd
from pydantic import ValidationError

from warehouse.errors import InputError, Problem, suggest
from warehouse.ingest.desk.across_files import copies_across_files
from warehouse.ingest.loading import connect
from warehouse.ingest.recognise import read_rows, read_together
from warehouse.ingest.series import Series, as_rows
from warehouse.ingest.source import Source, collecting, setting
from warehouse.ingest.spellings import unify_spellings
from warehouse.ingest.tabular.header_names import mentions
from warehouse.ingest.tabular.headers import Header, Vocabulary
from warehouse.ingest.tabular.own_tables import header_of
from warehouse.ingest.tabular.sheets import Sheet
from warehouse.ingest.tabular.units import IMPLAUSIBLE_MW
from warehouse.ingest.totals import settle_totals
from warehouse.study.names import fold
from warehouse.study.paths import without_paired_data
from warehouse.study.settings.inputs import InputFile
from warehouse.tables import input_tables
from warehouse.tables.portfolio_inputs import CONTRACT_LISTS
from warehouse.tables.schema import InputTable
from warehouse.wording import counted

_ORIGIN = ["source_file", "source_row"]
_KEY = ("year", "month", "scenario", "block")
_OF_ANY_SERIES = ("zone", "year", "month", "start", "mw", "mwh", "monthly_mwh", "unit")
# A file of these reads as well as one of a commoner table.
_LIKE_OTHERS = (
    "plant_generation",
    "block_shapes",
    "inflow_forecast",
    "initial_storage",
    "cascade_changes",
    "cascade_recent_inflows",
    "deck_pooled_figures",
    "electrical_limits",
)


@dataclass(frozen=True)
class Converted:
    """`remarks` are the warnings and notes, which account for every row dropped or merged."""

    rows: pd.DataFrame
    remarks: list[Problem]


def convert(paths: Sequence[str | Path], table: str | None = None, **options: Any) -> Converted:
    """The files as one long table. `options` are the keys of an input. Raises `InputError`."""
    if table and table not in input_tables():
        raise InputError(Problem(f"Unknown input table '{table}'", suggest(table, input_tables())))
    try:
        entry = InputFile(path=".", **options)
    except ValidationError as invalid:
        faults = (Problem(f"{error['loc'][0]}: {error['msg']}") for error in invalid.errors())
        raise InputError(faults) from None
    with connect() as connection:
        files = without_paired_data(list(dict.fromkeys(map(Path, paths))))
        sources = [
            Source(path, str(path), entry, Path(), connection, table=table) for path in files
        ]
        frames = []
        for source, found in read_together(sources):
            with collecting(source):
                frames.append(_frame(source, found, input_tables()[table] if table else None))
                _require_alike(source, frames)
    problems = [problem for source in sources for problem in source.problems]
    if errors := [problem for problem in problems if problem.severity == "error"]:
        raise InputError(errors)
    # Optional columns that only some files have go before the value, as in the tables.
    columns = max((list(frame.columns) for frame in frames), key=len)
    rows = pd.concat(frames, ignore_index=True)
    rows = rows[[*columns, *(name for name in rows.columns if name not in columns)]]
    if "side" in rows and (copies := copies_across_files(rows)):
        raise InputError(copies)
    rows = rows.drop(columns=_ORIGIN if "source_row" in rows else [])
    return Converted(rows, problems + _judge_repeats(rows))


def _frame(source: Source, found: Sheet | Series, table: InputTable | None) -> pd.DataFrame:
    if isinstance(found, Series) and table is None:
        quantity = found.quantity
        rows = found.rows.drop(columns=_ORIGIN, errors="ignore")
        first = ["name", *(name for name in (*_KEY, "hours") if name in rows), "value"]
        rows = rows[[*first, *(name for name in rows.columns if name not in first)]]
        rows = rows.astype({"name": "str"} | ({"block": "Int64"} if "block" in rows else {}))
        if quantity.value == "value" and quantity.unit:
            rows["unit"] = quantity.unit
        return rows.rename(columns={"name": quantity.name, "value": quantity.value})
    if isinstance(found, Series) and table:
        return _declared(source, table, as_rows(source, found, table).relation, {"scenario"})
    assert isinstance(found, Sheet)
    table = table or _likeliest_table(found)
    own = read_rows(found, table)
    faulty = source.connection.execute(f"SELECT 1 FROM {own.relation} WHERE is_faulty LIMIT 1")
    if faulty.fetchall() and own.typed:
        raise InputError(own.typed.faults()[0])
    source.note(f"Read as the table {table.name}")
    return _declared(source, table, own.relation, {"scenario"} if own.lacks_scenario else set())


def _declared(source: Source, table: InputTable, relation: str, may_lack: set[str]) -> pd.DataFrame:
    connection = source.connection
    connection.execute(f'CREATE OR REPLACE TABLE "{table.name}" AS FROM {relation}')
    source.problems += unify_spellings(connection, [table])
    files = connection.execute(f'SELECT DISTINCT source_file FROM "{table.name}"').fetchall()
    totals = {file: source.options.totals for (file,) in files}
    source.problems += settle_totals(connection, table, totals)[0]
    rows = connection.execute(f'FROM "{table.name}"').df()
    if rows.empty:
        raise source.error("The file has a header but no values")
    is_stated = source.options.unit or source.options.scale
    if table.series and "mw" in rows and rows["mw"].max() > IMPLAUSIBLE_MW and not is_stated:
        message = f"mw reaches {rows['mw'].max():,.0f}, which is more than any country's"
        raise source.error(message, f"State its unit with {setting('unit')}, or set `scale`")
    for column in table.columns:
        empty = rows["source_row"][rows[column.name].isna()]
        if len(empty) and not column.optional and column.name not in may_lack:
            message = f"{column.name} is empty in {counted(len(empty), 'row')}, from this one on"
            raise source.error(message, "Fill it in, or remove the row", int(empty.iloc[0]))
    origin = _ORIGIN if table.name in CONTRACT_LISTS else []
    return rows[[*(column.name for column in table.columns), *origin]].dropna(
        axis="columns", how="all"
    )


def _likeliest_table(sheet: Sheet) -> InputTable:
    """The table that takes the sheet with the fewest complaints, or that the file is named for."""
    source, fits = sheet.source, []
    tables = [table for table in input_tables().values() if table.name not in _LIKE_OTHERS]
    headers = {table.name: header_of(sheet, table) for table in tables}
    tables = [table for table in tables if _has_own_column(sheet, table, headers[table.name])]
    headers = {table.name: headers[table.name] for table in tables}
    title = " ".join([*max(headers.values(), key=lambda h: h.named).title, sheet.name])
    most, failures = max(header.named for header in headers.values()), []
    for table in tables:
        named, is_titled = headers[table.name].named, mentions(title, table.name)
        # A title that says what the file holds stands in for the header of its values.
        if named + is_titled < max(most, 2):
            continue
        sheet.source = trial = replace(source, problems=[])
        try:
            lacks_scenario = read_rows(sheet, table).lacks_scenario
            warnings = sum(problem.severity != "note" for problem in trial.problems)
            fits.append(((warnings, lacks_scenario, not is_titled, -named), table))
        except InputError as error:
            # With few of its headers known, the file is of some other kind altogether.
            if 2 * named > len(headers[table.name].parts):
                failures.append(error)
        finally:
            sheet.source = source
    if not fits and failures:
        raise min(failures, key=lambda error: len(error.problems))
    if not fits:
        raise source.error(
            "This is none of the NEWAVE, PSR, ONS, CCEE or XM layouts that Lastro reads",
            "If it is one of Lastro's own tables, name that with --table",
        )
    best = [table for count, table in fits if count == min(count for count, _ in fits)]
    words = f"_{fold(source.path.stem)}_{fold(sheet.name)}_"
    by_name = sorted((t for t in best if f"_{t.name}_" in words), key=lambda t: -len(t.name))
    if [table.name for table in best] == ["recent_inflows", "inflows"]:
        # They have the same columns.
        return best[1]
    if len(best) > 1 and not by_name:
        names = " or ".join(table.name for table in best)
        raise source.error(f"This could be the table {names}", "Choose with --table")
    return (by_name or best)[0]


def _has_own_column(sheet: Sheet, table: InputTable, header: Header) -> bool:
    """Lists of contracts know so many headers that zones, months and volumes alone would pass."""
    if table.name not in CONTRACT_LISTS:
        return True
    matches = map(Vocabulary(sheet.source, table).match, map(" ".join, header.parts))
    return any(match and match.column.name not in _OF_ANY_SERIES for match in matches)


def _require_alike(source: Source, frames: list[pd.DataFrame]) -> None:
    first, last = (set(frame.columns) - {"block", "hours"} for frame in (frames[0], frames[-1]))
    if first != last and not {*_ORIGIN, "side"} <= first & last:
        raise source.error(
            f"It makes a table of {', '.join(frames[-1].columns)}, unlike the files before it",
            "Convert one kind of table at a time",
        )


def _judge_repeats(rows: pd.DataFrame) -> list[Problem]:
    key = [rows.columns[0], *(name for name in _KEY if name in rows)]
    is_series = "month" in rows and len(rows.columns.difference([*key, "hours", "unit"])) == 1
    if is_series and (repeats := rows.duplicated(key).sum()):
        message = f"The {', '.join(key)} of {counted(repeats, 'row')} repeat those of another"
        raise InputError(Problem(message, "Give each series once, or convert one file at a time"))
    if "block" in rows and rows["block"].isna().any():
        message = "Some files give whole months and others their blocks"
        return [Problem(message, "A study takes one or the other", severity="warning")]
    return []
