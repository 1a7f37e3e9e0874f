"""Our own tables, from a sheet in any of the forms that people give them."""

from dataclasses import dataclass

from warehouse.errors import suggest
from warehouse.ingest.source import Source
from warehouse.ingest.tabular.across import PLACE, lengthen
from warehouse.ingest.tabular.columns import Layout, judge_header, layout_of, with_described_value
from warehouse.ingest.tabular.fine_rows import as_months, may_be_fine
from warehouse.ingest.tabular.header_names import DATE, UNIT, has_column, value_column
from warehouse.ingest.tabular.headers import Header, Vocabulary, find_header
from warehouse.ingest.tabular.pivot_rows import as_plain_rows
from warehouse.ingest.tabular.sheets import Sheet, register
from warehouse.ingest.tabular.stated_units import converted, percentages, units_to_convert
from warehouse.ingest.tabular.stated_zones import record_zones
from warehouse.ingest.tabular.typed import TypedCells
from warehouse.store.views import sql_text
from warehouse.tables.schema import SQL_TYPES, InputTable


@dataclass(frozen=True)
class Rows:
    """One file's rows as SQL: a table's declared columns, its source and `is_faulty`.

    `lacks_scenario` says that the file of a simulation gave none. `described_as` has its title and
    headers.
    """

    relation: str
    typed: TypedCells | None = None
    lacks_scenario: bool = False
    described_as: str = ""


def header_of(sheet: Sheet, table: InputTable) -> Header:
    return find_header(sheet, Vocabulary(sheet.source, table))


def read_own_table(sheet: Sheet, table: InputTable) -> Rows:
    source, vocabulary = sheet.source, Vocabulary(sheet.source, table)
    header = find_header(sheet, vocabulary)
    if header.sheet is not sheet:
        source.note("The headers run down the first column, so a row below is a column of the file")
    layout = as_plain_rows(
        layout_of(header.cells(vocabulary), header.parts, vocabulary, table), table
    )
    layout = with_described_value(lengthen(layout, header, vocabulary, table), table)
    if not layout.columns:
        required = ", ".join(column.name for column in table.columns if not column.optional)
        raise source.error(
            f"No header of a {table.name} table was found, nor a format that Lastro knows",
            f"Give it a first row that names its columns: {required}",
        )
    fill = filled_columns(source, table, {column.name for column in layout.columns.values()})
    given = layout.present | set(fill) | set(source.options.columns)
    lacks_scenario = table.series and has_column(table, "scenario") and "scenario" not in given
    # With a column that is not understood, the months are more likely there than left out.
    is_yearly = table.series and table.years == "horizon" and not layout.unknown
    is_yearly = (
        is_yearly and "year" in layout.present and given.isdisjoint(("month", "day", "hour"))
    )
    excused = {"scenario": lacks_scenario, "month": is_yearly}
    judge_header(layout, table, set(fill) | {name for name, is_so in excused.items() if is_so})
    subject = table.columns[0].name
    record_zones(layout.cells, fill.get(subject, f"c{layout.position(subject)}"))
    around = _text_around(header, layout)
    typed = TypedCells(layout.cells, layout.columns, table)
    relation, found = _by_month(layout, typed, fill, around, table)
    if lacks_scenario and table.name == "prices":
        found["scenario"] = "1"
    if is_yearly:
        source.note("The values are by year, and apply to each of its months")
        found["month"] = "unnest(range(1, 13))"
    selected = select_columns(table, _scaled(source, table, found))
    origin = f"{sql_text(source.label)} AS source_file, " * (not has_column(table, "source_file"))
    described_as = " ".join([*around, *layout.cells.header])
    relation = f"(SELECT {selected}, {origin}source_row, is_faulty FROM {relation})"
    return Rows(relation, typed, lacks_scenario, described_as)


def _text_around(header: Header, layout: Layout) -> list[str]:
    """Whatever may state the unit of the whole table."""
    texts = [*header.title, header.sheet.name, *header.sheet.footnotes]
    if layout.across:
        # The corner of a wide table, and any cell that spans its labels.
        texts += layout.cells.header[layout.corner :][:1]
    return texts


def _by_month(
    layout: Layout, typed: TypedCells, fill: dict[str, str], around: list[str], table: InputTable
) -> tuple[str, dict[str, str]]:
    """The rows in our units and no finer than a month or block, and the SQL of each column."""
    source = layout.cells.source
    found = {c.name: f'"{c.name}"' for c in layout.columns.values() if c not in (UNIT, PLACE)}
    if DATE.name in found:
        found = {"year": "year(period)", "month": "month(period)"} | found
    order = ["source_row", *(['"place"'] if PLACE.name in layout.across else []), *found.values()]
    found = percentages(layout, found, typed.relation) | fill
    units = units_to_convert(layout, around, table)
    months = as_months(typed, found, units, table) if may_be_fine(typed) else None
    if months is not None:
        relation = register(source, months.assign(is_faulty=False), "file_months")
        return relation, {name: f'"{name}"' for name in months.columns}
    if source.options.blocks:
        raise source.error("`blocks` applies to rows by the hour", "Remove it")
    is_ordered = typed.keeps_order and not layout.across
    relation = (
        typed.relation if is_ordered else f"(FROM {typed.relation} ORDER BY {', '.join(order)})"
    )
    return relation, converted(source, found, units, table)


def refuse_series_options(source: Source, table: InputTable) -> None:
    if source.options.only:
        raise source.error("`only` applies to other programs' files", "Remove it, and the rows")
    if source.options.scale and not value_column(table):
        raise source.error(f"`scale` applies to monthly series, not to {table.name}")
    if source.options.blocks and not has_column(table, "month"):
        raise source.error("`blocks` applies to rows by the hour", "Remove it")


def _scaled(source: Source, table: InputTable, found: dict[str, str]) -> dict[str, str]:
    refuse_series_options(source, table)
    if not (source.options.scale and (value := value_column(table))):
        return found
    return found | {value.name: f"{found[value.name]} * {source.options.scale!r}::DOUBLE"}


def select_columns(table: InputTable, found: dict[str, str]) -> str:
    """A select list of all the table's columns, from the SQL of those `found`."""
    return ", ".join(
        f'({found.get(column.name, "NULL")})::{SQL_TYPES[column.type]} AS "{column.name}"'
        for column in table.columns
    )


def filled_columns(source: Source, table: InputTable, present: set[str]) -> dict[str, str]:
    """SQL for the columns given by `fill`, or by folders with names such as `year=2030`."""
    folders = dict(part.split("=", 1) for part in source.label.split("/")[:-1] if "=" in part)
    values = {
        name: v for name, v in folders.items() if has_column(table, name) and name not in present
    }
    for name in source.options.fill:
        if not has_column(table, name):
            fix = suggest(name, [column.name for column in table.columns])
            raise source.error(f"`fill` names '{name}', which {table.name} does not have", fix)
        if name in present:
            raise source.error(f"`fill` names '{name}', which the file has", "Remove one of them")
    filled = {}
    for name, value in (values | source.options.fill).items():
        kind = table.column(name).type
        filled[name] = f"try_cast({sql_text(value)} AS {SQL_TYPES[kind]})"
        (parsed,) = source.connection.execute(f"SELECT {filled[name]}").fetchall()[0]
        if parsed is None or (kind == "integer" and str(parsed) != str(value).lstrip("0").zfill(1)):
            raise source.error(f"{name} is filled with '{value}', which is not of type {kind}")
    return filled
