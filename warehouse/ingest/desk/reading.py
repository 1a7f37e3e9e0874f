"""A book, proposed deals or quotes, from a sheet as a desk keeps it."""

from dataclasses import replace

import pandas as pd
import pyarrow as pa

from warehouse.errors import InputError, Problem
from warehouse.ingest.desk import clauses, periods
from warehouse.ingest.desk.amounts import convert_amounts, refuse_depth_without_unit
from warehouse.ingest.desk.columns import recognised_by_cells, unknown_columns, with_tidy_cells
from warehouse.ingest.desk.doubtful_rows import doubtful_rows
from warehouse.ingest.desk.dropped_rows import without_cancelled, without_totals
from warehouse.ingest.desk.listing import Listing
from warehouse.ingest.desk.products import apply_products, refuse_terms_of_title_alone
from warehouse.ingest.desk.quote_sides import empty_zero_sides, pair_orders
from warehouse.ingest.desk.volume_units import VolumeColumn, volume_column, volume_unit
from warehouse.ingest.desk.volumes import place_volumes
from warehouse.ingest.desk.words import read_words
from warehouse.ingest.desk.written_dates import read_dates
from warehouse.ingest.source import setting
from warehouse.ingest.tabular.columns import Layout, judge_header, layout_of
from warehouse.ingest.tabular.contract_headers import TRADE_DATES
from warehouse.ingest.tabular.header_names import UNIT, file_columns, header_key
from warehouse.ingest.tabular.headers import Header, Vocabulary, find_header
from warehouse.ingest.tabular.own_tables import (
    Rows,
    filled_columns,
    refuse_series_options,
    select_columns,
)
from warehouse.ingest.tabular.sheets import Sheet, register
from warehouse.ingest.tabular.stated_units import given_unit, units_to_convert
from warehouse.ingest.tabular.typed import TypedCells
from warehouse.store.views import sql_text
from warehouse.tables.portfolio_inputs import BOOK, QUOTES, VOLUMES, VOLUMES_BY_MONTH
from warehouse.tables.schema import SQL_TYPES, Column, InputTable

_LISTED_MONTHS = r"\d{4}-(0[1-9]|1[0-2])=\d+(\.\d+)?(e[-+]?\d+)?"


def read_list(sheet: Sheet, table: InputTable) -> Rows:
    """A row that could not be valued as it is written is left out, as an error of the source."""
    source, vocabulary = sheet.source, Vocabulary(sheet.source, table)
    refuse_series_options(source, table)
    header = find_header(sheet, vocabulary)
    layout, volumes = _layout(header, vocabulary, table)
    around = [*header.title, header.sheet.name, *header.sheet.footnotes]
    doubts = doubtful_rows(layout, vocabulary, sheet.marks())
    listing = _typed(layout, table, unknown_columns(layout, vocabulary, table) + doubts)
    read_words(listing)
    if listing.is_quotes:
        refuse_depth_without_unit(listing, layout, around)
    units = units_to_convert(_of_amounts(layout, listing), around, table)
    convert_amounts(listing, layout, units, around)
    listing.drop_faulty_rows()
    read_dates(listing)
    periods.refuse_unread_periods(listing)
    listing.drop_faulty_rows()
    trade_dates = set(map(header_key, TRADE_DATES.split()))
    apply_products(listing, not trade_dates.isdisjoint(map(header_key, layout.unknown.values())))
    refuse_terms_of_title_alone(listing, [*header.title, header.sheet.name])
    listing.drop_faulty_rows()
    periods.apply_term(listing)
    periods.narrow_to_own_months(listing, any(c.month and not c.year for c in volumes.values()))
    listing.drop_faulty_rows()
    if not listing.is_quotes:
        place_volumes(listing, volumes, around)
        listing.drop_faulty_rows()
        clauses.check_prices(listing)
        clauses.check_flexibility(listing)
    clauses.check_kinds(listing)
    periods.refuse_broken_terms(listing)
    listing.drop_faulty_rows()
    if listing.is_quotes:
        pair_orders(listing)
        empty_zero_sides(listing)
    else:
        clauses.check_volumes(listing)
        clauses.check_repeats(listing)
    listing.drop_faulty_rows()
    source.problems += listing.problems
    names = [column.name for column in table.columns]
    held = register(source, pa.Table.from_pandas(listing.rows[[*names, "source_row"]]), "list_rows")
    selected = select_columns(table, {name: f'"{name}"' for name in names})
    origin = f"{sql_text(source.label)} AS source_file, source_row, false AS is_faulty"
    return Rows(f"(SELECT {selected}, {origin} FROM {held})")


def _layout(
    header: Header, vocabulary: Vocabulary, table: InputTable
) -> tuple[Layout, dict[str, VolumeColumn]]:
    """A book's volumes stand under names of their own, until each row's unit is known."""
    source = header.sheet.source
    cells = header.cells(vocabulary)
    volumes = {
        position: column
        for position, parts in enumerate(header.parts[: len(cells.header)])
        if table != QUOTES and not vocabulary.ignores(" ".join(parts))
        if (column := volume_column(parts, source.options.columns))
    }
    others = [() if position in volumes else parts for position, parts in enumerate(header.parts)]
    layout = layout_of(cells, others, vocabulary, table)
    if not layout.columns:
        raise source.error(
            f"No header of a {table.name} table was found, nor a format that Lastro knows",
            "Give it a first row that names its columns, such as "
            + ("product, bid, ask" if table == QUOTES else "side, zone, start, end, mw, price"),
        )
    layout = recognised_by_cells(layout, table)
    volumes = {p: column for p, column in volumes.items() if p not in layout.columns}
    numbers = {p: Column(f"volume in column {p + 1}", "number", "", "MWh") for p in volumes}
    # A quote's date is read with the others, which may settle its order of day and month.
    columns = {
        p: replace(c, type="text") if c.type == "date" else c for p, c in layout.columns.items()
    }
    layout = replace(layout, columns=columns | numbers)
    by_month = {position for position, column in volumes.items() if column.month}
    layout = without_totals(with_tidy_cells(layout, by_month), bool(by_month))
    return without_cancelled(layout), {numbers[p].name: volumes[p] for p in volumes}


def _typed(layout: Layout, table: InputTable, problems: list[Problem]) -> Listing:
    source, cells = layout.cells.source, layout.cells
    fill = filled_columns(source, table, layout.present)
    try:
        _require_columns(layout, table, set(fill))
    except InputError as error:
        raise InputError([*error.problems, *problems]) from None
    typed = TypedCells(cells, layout.columns, table)
    declared = file_columns(QUOTES) | file_columns(BOOK) | {"date": replace(UNIT, name="date")}
    found = {name: f"{fill.get(name, 'NULL')}::{SQL_TYPES[c.type]}" for name, c in declared.items()}
    found |= {column.name: f'"{column.name}"' for column in layout.columns.values()}
    selected = ", ".join(f'{sql} AS "{name}"' for name, sql in found.items())
    query = f"SELECT {selected}, source_row, is_faulty FROM {typed.relation} ORDER BY source_row"
    held = source.connection.sql(query).to_arrow_table()
    rows = held.to_pandas(types_mapper={pa.int32(): pd.Int64Dtype()}.get).assign(is_listed=False)
    headers = {column.name: cells.header[p] for p, column in layout.columns.items()}
    listing = Listing(source, table, rows, headers, problems)
    if rows["is_faulty"].any():
        listing.problems += typed.faults()[0]
    for name in VOLUMES_BY_MONTH:
        is_sound = rows[name].str.fullmatch(rf"{_LISTED_MONTHS}(\|{_LISTED_MONTHS})*")
        message = f"{name} is '{{{name}}}'"
        listing.refuse(
            rows[name].notna() & ~is_sound, message, "Write it like 2030-01=12|2030-02=9"
        )
    return listing


def _require_columns(layout: Layout, table: InputTable, filled: set[str]) -> None:
    source, given = layout.cells.source, layout.present | filled
    has_volume = any(name.startswith("volume in") for name in given)
    every = frozenset(range(len(layout.cells.header)))
    named = {header_key(header) for header in layout.cells.header}
    volumes = {n for n in VOLUMES if header_key(source.options.columns.get(n, "")) in named}
    judge_header(replace(layout, aside=every), table, filled | volumes)
    if table != QUOTES and not (has_volume or given & {*VOLUMES, *VOLUMES_BY_MONTH}):
        fix = f"Add a column mw or mwh, or name its header with {setting('columns: {mw: ...}')}"
        raise source.error("No column gives the volume", fix, layout.cells.header_row)
    if table == BOOK and given.isdisjoint(("price", "spread")):
        fix = f"Add it, or name its header with {setting('columns: {price: ...}')}"
        raise source.error("The column 'price' is missing", fix, layout.cells.header_row)


def _of_amounts(layout: Layout, listing: Listing) -> Layout:
    """Without what speaks of a book's volumes, so that it is not taken to speak of its prices."""
    source = listing.source
    if listing.is_quotes:
        return layout
    if volume_unit(given_unit(source)):
        source = replace(source, options=source.options.model_copy(update={"unit": None}))
    layout = layout.without(UNIT.name, "plant_firm_mw" * ("plant_firm_mw" not in layout.units))
    return replace(layout, cells=replace(layout.cells, source=source), loose=frozenset())
