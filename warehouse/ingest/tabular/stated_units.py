"""The unit of each column of a file, from wherever the file states it, and its conversion."""

import math
from collections.abc import Iterable

from warehouse.errors import InputError
from warehouse.ingest.source import Source, setting
from warehouse.ingest.tabular.columns import Layout
from warehouse.ingest.tabular.header_names import UNIT, has_column, value_column
from warehouse.ingest.tabular.units import (
    MEAN_MONTH_HOURS,
    Unit,
    currency_in,
    has_unit,
    split_unit,
    units_in,
)
from warehouse.tables.schema import PER_MWH, Column, InputTable
from warehouse.wording import listed


def given_unit(source: Source) -> Unit | None:
    """The one that the input's `unit` names."""
    if not source.options.unit:
        return None
    rest, unit = split_unit(source.options.unit)
    if rest or not unit or unit.kind == "other":
        fix = "Use one such as MW, kW, MWmed, MWh, GWh, GWh/day, MW-month, $/MWh or $/kWh"
        raise source.error(f"`unit` is '{source.options.unit}', which is not a known unit", fix)
    return unit


def units_to_convert(layout: Layout, around: list[str], table: InputTable) -> dict[str, Unit]:
    """By column, the units that are not ours. `around` is the title, sheet name and footnotes."""
    source, given = layout.cells.source, given_unit(layout.cells.source)
    columns = [column for column in layout.columns.values() if has_unit(column)]
    if given and not any(_applies(given, column, columns) for column in columns):
        raise source.error(f"`unit` is {given.written}, which fits no column of {table.name} here")
    stated = [unit for text in around for unit in units_in(text[:1000])]
    units = {}
    for column in columns:
        if given and (given.kind == "price") == (column.unit == PER_MWH):
            unit = given if _applies(given, column, columns) else layout.units.get(column.name)
        elif source.options.scale and column == value_column(table):
            _compare_with_scale(source, column, [*_in_header(layout, column), *stated])
            continue
        else:
            unit = _stated_for(layout, column, columns, stated)
        if unit and not (source.options.scale and column == value_column(table)):
            _compare_currencies(source, column, unit)
        if unit and not unit.is_ours:
            units[column.name] = unit
            source.note(f"Converted {column.name} from {unit.written} to {column.unit}")
    return units


def _compare_currencies(source: Source, column: Column, unit: Unit) -> None:
    ours, theirs = source.study and currency_in(source.study.currency), currency_in(unit.written)
    source.currencies.update([theirs] if theirs else [])
    if ours and theirs and ours != theirs:
        message = f"{column.name} is in {unit.written}, and the study's currency is {ours}"
        source.warn(message, "Convert the values: Lastro does not", risk="other_currency")


def _applies(unit: Unit, column: Column, columns: list[Column]) -> bool:
    """Stated for a whole table, energy is its storage if it has any, and power is not."""
    if column.unit == "MW-month":
        return unit.kind in ("stored", "energy")
    has_storage = any(other.unit == "MW-month" for other in columns)
    return unit.fits(column) and not (has_storage and unit.kind != "power")


def _in_header(layout: Layout, column: Column) -> list[Unit]:
    """The unit of the column's own header, and those of a column of units beside it."""
    units = [layout.units[column.name]] if column.name in layout.units else []
    position = next((p for p, other in layout.columns.items() if other == UNIT), None)
    if position is None:
        return units
    query = f"SELECT DISTINCT c{position}::VARCHAR FROM {layout.cells.relation} ORDER BY 1"
    for (cell,) in layout.cells.source.connection.execute(query).fetchall():
        units += units_in(cell or "") or [Unit("other", 1, cell)] * bool(cell)
    return units


def _stated_for(
    layout: Layout, column: Column, columns: list[Column], stated: list[Unit]
) -> Unit | None:
    source = layout.cells.source
    if own := _in_header(layout, column):
        if wrong := [unit for unit in own if not unit.fits(column)]:
            raise _another_quantity(source, column, wrong)
        if len({None if unit.is_ours else unit for unit in own}) > 1:
            message = f"The rows of {column.name} are in {listed(unit.written for unit in own)}"
            raise source.error(message, "Give them all in one unit, or a file for each")
        return own[0]
    fitting = [unit for unit in stated if _applies(unit, column, columns)]
    position = layout.position(column.name)
    header = (
        "" if position is None or column.name in layout.across else layout.cells.header[position]
    )
    if named := [unit for unit in units_in(header) if unit.fits(column)]:
        # Our own name for the column, which may have been typed over values in any unit.
        return (
            None
            if any(unit.is_ours for unit in fitting)
            else _only(source, column, named + fitting)
        )
    if fitting:
        return _only(source, column, fitting)
    is_unnamed = column.name in layout.across | layout.loose and len(columns) == 1
    if is_unnamed and stated:
        raise _another_quantity(source, column, stated)
    in_name = [unit for unit in units_in(source.path.stem) if _applies(unit, column, columns)]
    if in_name and not in_name[0].is_ours:
        raise source.error(
            f"The file's name says {in_name[0].written}, but the file itself states no unit",
            f"Set {setting(f'unit: {in_name[0].written}')}, or `unit: {column.unit}`",
        )
    return None


def _only(source: Source, column: Column, units: Iterable[Unit]) -> Unit:
    distinct = list({(None if unit.is_ours else unit): unit for unit in units}.values())
    if len(distinct) > 1:
        names = [unit.written for unit in distinct]
        raise source.error(
            f"The file states {listed(names)}, and {column.name} could be in either",
            f"Set {setting(f'unit: {names[-1]}')}, or `unit: {names[0]}`",
        )
    return distinct[0]


def _another_quantity(source: Source, column: Column, units: list[Unit]) -> InputError:
    return source.error(
        f"The file's values are in {units[0].written}, which cannot be made into {column.unit}",
        f"If they are in {column.unit} all the same, set {setting(f'unit: {column.unit}')}",
    )


def _compare_with_scale(source: Source, column: Column, stated: list[Unit]) -> None:
    """Without `unit`, a `scale` is the user's own conversion, and no other is made."""
    unit = next((unit for unit in stated if unit.fits(column)), None)
    if not unit or unit.is_ours:
        return
    factor = unit.factor / (MEAN_MONTH_HOURS if unit.kind == "energy" else 1)
    if not math.isclose(factor, source.options.scale or 1, rel_tol=0.05):
        raise source.error(
            f"The file states {unit.written}, and `scale` does not make that into {column.unit}",
            f"To convert it as well, set {setting(f'unit: {unit.written}')}; to apply `scale` "
            f"alone, `unit: {column.unit}`",
        )


def converted(
    source: Source, found: dict[str, str], units: dict[str, Unit], table: InputTable
) -> dict[str, str]:
    """`found` is the SQL of each column. Energy is spread over the hours that its row lasts."""
    changed = {}
    for name, unit in units.items():
        value = f"{found[name]} * {unit.factor!r}::DOUBLE"
        if unit.kind == "energy":
            is_stored = table.column(name).unit == "MW-month"
            value += f" / {MEAN_MONTH_HOURS if is_stored else _hours(source, found, unit, table)}"
        changed[name] = value
    return found | changed


def _hours(source: Source, found: dict[str, str], unit: Unit, table: InputTable) -> str:
    # A row for every year has a February of 28 days.
    year = f"coalesce({found.get('year', 'NULL')}, 2001)"
    whole = None
    if "month" in found and "block" not in found:
        whole = f"(24 * day(last_day(try(make_date({year}, {found['month']}, 1)))))"
    elif (
        "year" in found
        and (table.series or not has_column(table, "month"))
        and "block" not in found
    ):
        whole = f"(24 * dayofyear(try(make_date({year}, 12, 31))))"
    if "hours" in found:
        return f"coalesce(nullif({found['hours']}, 0), {whole or 'NULL'})"
    if whole:
        return whole
    raise source.error(
        f"The values are in {unit.written}, but the rows do not say how many hours they last",
        f"Give their months or hours, or set {setting('unit')} to a rate, such as MW or MWh/year",
    )


def percentages(layout: Layout, found: dict[str, str], relation: str) -> dict[str, str]:
    """Shares under a header with `%`, as fractions. Where none is above 1 they may be already."""
    source, changed = layout.cells.source, {}
    for position, column in layout.columns.items():
        if column.type != "number" or column.unit or "%" not in layout.cells.header[position]:
            continue
        if any("%" in cell for cell in layout.sample[position]):
            continue
        name = found[column.name]
        ((largest,),) = source.connection.execute(f"SELECT max({name}) FROM {relation}").fetchall()
        if (largest or 0) > 1:
            source.note(f"Converted {column.name} from per cent")
            changed[column.name] = f"{name} / 100"
        elif largest and layout.cells.delimiter:
            message = (
                f"The header says %, but no {column.name} is above 1: they were read as fractions"
            )
            fix = "Write % in each cell, or remove it from the header"
            source.warn(message, fix, risk="fractions")
    return found | changed
