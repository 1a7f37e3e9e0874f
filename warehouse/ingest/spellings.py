"""Gives a name one spelling in all of a study's tables."""

import unicodedata
from collections import defaultdict
from collections.abc import Container, Iterable

import duckdb

from warehouse.errors import Problem
from warehouse.ingest.tabular.numbers import NATIVE_MARK
from warehouse.ingest.totals import summed_column
from warehouse.study.names import fold, fold_name, zone_name
from warehouse.study.translations import choice_named
from warehouse.tables.portfolio_inputs import CONTRACT_LISTS, VOLUMES_BY_MONTH
from warehouse.tables.schema import Column, InputTable
from warehouse.wording import counted

_TOTALS = ("total", "subtotal", "total_geral", "grand_total")
# A sign is all that tells the test `PLD +50` from `PLD -50`.
_AS_WRITTEN = (*VOLUMES_BY_MONTH, "test")
_AGENT_COLUMNS = ("owner", "seller", "buyer", "distributor")


def unify_spellings(
    connection: duckdb.DuckDBPyConnection,
    tables: Iterable[InputTable],
    unreported: Container[str] = (),
) -> list[Problem]:
    """Rewrite names that differ only in case, accents or spaces, and report each rewriting.

    The spelling that stays is the first in the table that defines the name: `agents` for agents.
    The tables named in `unreported` are not the user's own.
    """
    columns = [(t, c) for t in tables for c in t.columns if c.type == "text"]
    columns = [(t, c) for t, c in columns if c.name not in _AS_WRITTEN]
    columns.sort(key=lambda pair: pair[0].name.removesuffix("s") != _subject(pair[1]))
    chosen: dict[str, dict[str, str]] = defaultdict(dict)
    notes = []
    for table, column in columns:
        spellings = connection.execute(
            f'SELECT "{column.name}", count(*), min(source_file) FROM "{table.name}" '
            f'WHERE "{column.name}" IS NOT NULL GROUP BY ALL ORDER BY min(rowid)'
        ).fetchall()
        changes: dict[str, str] = {}
        reported = []
        for written, rows, file in spellings:
            tidy = unicodedata.normalize("NFC", " ".join(written.rstrip(NATIVE_MARK).split()))
            name = _spelling(tidy, column, chosen[_subject(column)])
            if (
                fold(name) in _TOTALS
                and column != summed_column(table)
                and table.name not in CONTRACT_LISTS
            ):
                message = f"'{name}' is read as one more {column.name}, not as a sum of the others"
                notes.append(Problem(message, "Remove any row of totals", file, severity="warning"))
            if name != written:
                changes[written] = name
            if name != tidy:
                reported.append((f"'{tidy}' as '{name}' in {counted(rows, 'row')}", file))
        if changes:
            connection.execute(
                f'UPDATE "{table.name}" SET "{column.name}" = nullif(spelling, \'\') '
                "FROM (SELECT unnest(?) AS written, unnest(?) AS spelling) "
                f'WHERE "{column.name}" = written',
                [list(changes), list(changes.values())],
            )
        if reported and table.name not in unreported:
            listed = ", ".join(text for text, _ in reported[:5])
            more = f", and {len(reported) - 5:,} more names" if reported[5:] else ""
            message = f"Read {column.name} {listed}{more}"
            notes.append(Problem(message, file=reported[0][1], severity="note"))
    return notes


def _subject(column: Column) -> str:
    if column.name in _AGENT_COLUMNS:
        return "agent"
    if column.name == "downstream":
        return "plant"
    return next((end for end in ("zone", "reservoir") if column.name.endswith(end)), column.name)


def _spelling(name: str, column: Column, chosen: dict[str, str]) -> str:
    if column.choices:
        return choice_named(name, column.choices)
    # Inflow records name Brazil's equivalent reservoirs after their zones.
    if _subject(column) in ("zone", "reservoir") and len(name) > 1:
        name = zone_name(name)
    return chosen.setdefault(fold_name(name), name)
