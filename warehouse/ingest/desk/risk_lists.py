"""Stress tests and prudential parameters, from sheets as a desk keeps them."""

from dataclasses import replace
from typing import Any

import pandas as pd
import pyarrow as pa

from warehouse.contracts.shock_months import MONTHS_AFTER
from warehouse.errors import InputError
from warehouse.ingest.desk import periods
from warehouse.ingest.desk.amounts import cells_matching, convert_amounts
from warehouse.ingest.desk.columns import unknown_columns, with_tidy_cells
from warehouse.ingest.desk.listing import Listing
from warehouse.ingest.desk.words import read_choices, read_zones
from warehouse.ingest.desk.written_dates import read_dates
from warehouse.ingest.tabular.columns import Layout, judge_header, layout_of
from warehouse.ingest.tabular.headers import Vocabulary, find_header
from warehouse.ingest.tabular.numbers import NATIVE_MARK
from warehouse.ingest.tabular.own_tables import (
    Rows,
    filled_columns,
    refuse_series_options,
    select_columns,
)
from warehouse.ingest.tabular.sheets import Sheet, register
from warehouse.ingest.tabular.stated_units import percentages, units_to_convert
from warehouse.ingest.tabular.typed import TypedCells
from warehouse.store.views import sql_text
from warehouse.tables.portfolio_inputs import ENERGY_TYPES
from warehouse.tables.risk_inputs import MONTHS_AHEAD, SHOCKS, STRESS_TESTS
from warehouse.tables.schema import SQL_TYPES, InputTable

# What the readers of a contract's dates and prices look for besides.
_OF_CONTRACTS = ("month", "base_date", "date", "currency")


class _RiskListing(Listing):
    def _who(self, cells: dict[Any, Any]) -> str:
        return f"The test '{cells.get('test')}'"


def read_risk_list(sheet: Sheet, table: InputTable) -> Rows:
    """Raises `InputError` with every row that could not be applied as it is written."""
    source, vocabulary = sheet.source, Vocabulary(sheet.source, table)
    refuse_series_options(source, table)
    header = find_header(sheet, vocabulary)
    layout = layout_of(header.cells(vocabulary), header.parts, vocabulary, table)
    columns = {
        p: replace(c, type="text") if c == MONTHS_AHEAD else c for p, c in layout.columns.items()
    }
    layout = with_tidy_cells(replace(layout, columns=columns), set())
    listing = _typed(layout, table)
    around = [*header.title, header.sheet.name, *header.sheet.footnotes]
    convert_amounts(listing, layout, units_to_convert(layout, around, table), around)
    if table == STRESS_TESTS:
        listing.problems += unknown_columns(layout, vocabulary, table)
        _read_tests(listing, layout)
    else:
        _read_parameters(listing)
    if listing.problems:
        raise InputError(listing.problems)
    names = [column.name for column in table.columns]
    held = register(source, pa.Table.from_pandas(listing.rows[[*names, "source_row"]]), "list_rows")
    selected = select_columns(table, {name: f'"{name}"' for name in names})
    origin = f"{sql_text(source.label)} AS source_file, source_row, false AS is_faulty"
    return Rows(f"(SELECT {selected}, {origin} FROM {held})")


def _typed(layout: Layout, table: InputTable) -> Listing:
    source, cells = layout.cells.source, layout.cells
    fill = filled_columns(source, table, layout.present)
    # A test's unknown columns are refused, not ignored.
    aside = frozenset(range(len(cells.header))) if table == STRESS_TESTS else layout.aside
    judge_header(replace(layout, aside=aside), table, set(fill))
    typed = TypedCells(cells, layout.columns, table)
    found = dict.fromkeys(_OF_CONTRACTS, "NULL::VARCHAR")
    found |= {c.name: f"{fill.get(c.name, 'NULL')}::{SQL_TYPES[c.type]}" for c in table.columns}
    found |= percentages(layout, {name: f'"{name}"' for name in layout.present}, typed.relation)
    selected = ", ".join(f'{sql} AS "{name}"' for name, sql in found.items())
    query = f"SELECT {selected}, source_row, is_faulty FROM {typed.relation} ORDER BY source_row"
    rows = source.connection.sql(query).to_arrow_table().to_pandas()
    for name in rows.select_dtypes("str"):
        rows[name] = rows[name].str.rstrip(NATIVE_MARK)
    headers = {column.name: cells.header[p] for p, column in layout.columns.items()}
    return _RiskListing(source, table, rows, headers, typed.faults()[0])


def _read_parameters(listing: Listing) -> None:
    rows, written = listing.rows, listing.rows["months_ahead"].astype("str")
    ahead = written.str.extract(r"(?i)^(?:M\s*)?\+?\s*([0-6])(?:[.,]0)?$")[0]
    listing.refuse(
        ahead.isna(),
        "months_ahead is '{cell}'",
        "Write 0 to 6, or M+0 to M+6, and remove any other row",
        cell=written.fillna(""),
    )
    rows["months_ahead"] = ahead.astype(float)
    listing.refuse(
        rows["volatility"] >= 1,
        "volatility is {volatility:g}, which is {volatility:.0%} a day",
        "Give the daily one, as {volatility:g}% or {share:g} if that is what is meant",
        share=rows["volatility"] / 100,
    )
    listing.refuse(
        rows["stress_low"] > rows["stress_high"],
        "stress_low is {stress_low:g}, above the stress_high of {stress_high:g}",
        "Swap them: the low price is the one that stresses a long position",
    )


def _read_tests(listing: Listing, layout: Layout) -> None:
    rows, is_read = listing.rows, ~listing.rows["is_faulty"]
    fix = "Name the test in each of its rows"
    listing.refuse(rows["test"].isna(), "test is empty", fix)
    given = rows[list(SHOCKS)].notna()
    listing.refuse(
        is_read & ~given.any(axis=1), "{who} has no factor, shift or price", "Fill in one of them"
    )
    listing.refuse(
        given.sum(axis=1) > 1,
        "{who} has more than one of factor, shift and price",
        "Give each a row of its own, in the order in which they apply",
    )
    if "factor" in listing.headers:
        listing.refuse(
            cells_matching(listing, layout, "factor", r"^[-+−].*%$").notna(),
            "{who} has a factor of {factor:+.0%}, but a factor multiplies the price",
            "Write {whole:g} for that change",
            whole=1 + rows["factor"],
        )
    listing.put("zone", rows["zone"].str.fullmatch("(?i)all|tod[oa]s"), None)
    read_zones(listing, "zone")
    read_choices(listing, "energy_type", ENERGY_TYPES)
    _read_months(listing)


def _read_months(listing: Listing) -> None:
    rows = listing.rows
    relative = {name: "M+" + rows[name].str.extract(MONTHS_AFTER)[0] for name in ("start", "end")}
    for name, cells in relative.items():
        listing.put(name, cells.notna(), None)
    read_dates(listing)
    periods.refuse_unread_periods(listing)
    rows["relative_start"], rows["relative_end"] = relative.values()
    listing.drop_faulty_rows()
    first, last = periods.days_of(listing, "start", "start")[0], periods.days_of(listing, "end")[1]
    fix = "The curve is monthly, so write a month, such as 2030-04"
    listing.refuse(first.dt.day > 1, "{who} has its start within a month, on {start}", fix)
    is_within = last.notna() & ~last.dt.is_month_end
    listing.refuse(is_within, "{who} has its end within a month, on {end}", fix)
    rows = listing.rows
    for name in relative:
        rows[name] = rows[name].astype("str").fillna(rows[f"relative_{name}"])
    if len(open_ended := rows[rows["start"].notna() & pd.isna(rows["end"])]):
        message = "A shock with a start and no end lasts to the end of the curve"
        listing.source.note(message, int(open_ended["source_row"].iloc[0]))
