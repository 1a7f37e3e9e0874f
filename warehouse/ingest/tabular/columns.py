"""Which of a file's columns are which of a table's, by their headers and their first cells."""

import re
from collections import defaultdict
from dataclasses import dataclass, field, replace
from difflib import get_close_matches

from warehouse.errors import InputError, Problem, suggest
from warehouse.ingest.source import setting
from warehouse.ingest.tabular.dates import looks_like_date, parse_date
from warehouse.ingest.tabular.header_names import (
    DATE,
    DAY,
    HOUR,
    LOOSE,
    UNIT,
    file_columns,
    mentions,
    value_column,
)
from warehouse.ingest.tabular.headers import YEAR, Match, Parts, Vocabulary, is_number, is_unit
from warehouse.ingest.tabular.sheets import HEAD_COLUMNS, Cells
from warehouse.ingest.tabular.units import Unit, split_unit
from warehouse.study.names import MONTHS, fold
from warehouse.tables.schema import Column, InputTable
from warehouse.wording import counted

_SAMPLE_ROWS = 200


@dataclass(frozen=True)
class Layout:
    """`columns` maps a position in `cells` to its declaration, and `sample` to its first cells.

    `units` are those that headers state, `loose` the columns named by a word that could mean
    another thing, and `across` those that stood across the file, by name. `aside` are positions
    that are known to say nothing more.
    """

    cells: Cells
    columns: dict[int, Column]
    sample: list[list[str]]
    units: dict[str, Unit] = field(default_factory=dict)
    loose: frozenset[str] = frozenset()
    across: frozenset[str] = frozenset()
    aside: frozenset[int] = frozenset()

    @property
    def present(self) -> set[str]:
        names = {column.name for column in self.columns.values()}
        return names | ({"year", "month"} if DATE.name in names else set())

    @property
    def corner(self) -> int:
        """The first column with anything in it."""
        return next((p for p, cells in enumerate(self.sample) if cells or self.cells.header[p]), 0)

    @property
    def unknown(self) -> dict[int, str]:
        """The headers that name none of our columns, by position."""
        known = self.columns.keys() | self.aside
        return {
            p: header for p, header in enumerate(self.cells.header) if header and p not in known
        }

    def position(self, name: str) -> int | None:
        return next((p for p, column in self.columns.items() if column.name == name), None)

    def holds_numbers(self, position: int) -> bool:
        cells = self.sample[position]
        return 2 * sum(map(is_number, cells)) >= len(cells) > 0

    def without(self, *names: str) -> "Layout":
        return replace(self, columns={p: c for p, c in self.columns.items() if c.name not in names})

    def over(self, relation: str) -> "Layout":
        """The same columns, read from another query of the cells."""
        return replace(self, cells=replace(self.cells, relation=relation, in_order=False))

    def without_rows(self, condition: str, what: str) -> "Layout":
        """Drops the rows for which the SQL `condition` is true, with a note of `what` they held."""
        cells, dropped = self.cells, f"coalesce({condition}, false)"
        counting = f"SELECT count(*), min(source_row) FROM {cells.relation} WHERE {dropped}"
        ((count, first),) = cells.source.connection.execute(counting).fetchall()
        if not count:
            return self
        cells.source.note(f"Dropped {counted(count, 'row')} of {what}", first)
        return self.over(f"(FROM {cells.relation} WHERE NOT {dropped})")


def layout_of(
    cells: Cells, parts: list[Parts], vocabulary: Vocabulary, table: InputTable
) -> Layout:
    claims: dict[str, dict[int, Match]] = defaultdict(dict)
    ignored = frozenset(p for p, header in enumerate(cells.header) if vocabulary.ignores(header))
    for position, own in enumerate(parts[: len(cells.header)]):
        if position not in ignored and (match := vocabulary.match_parts(own)):
            claims[match.column.name][position] = match
    matches = {}
    for claim in claims.values():
        if not _stands_across(claim, parts, vocabulary):
            position = _surest(cells, claim)
            matches[position] = claim[position]
    first = f"SELECT COLUMNS('^c')::VARCHAR FROM {cells.relation} LIMIT {_SAMPLE_ROWS}"
    rows = cells.source.connection.execute(first).fetchall()
    layout = Layout(
        cells,
        {position: match.column for position, match in sorted(matches.items())},
        [[row[p].strip() for row in rows if row[p]] for p in range(len(cells.header))],
        {match.column.name: match.unit for match in matches.values() if match.unit},
        frozenset(match.column.name for match in matches.values() if match.rank == LOOSE),
        aside=ignored,
    )
    return _with_time_settled(layout, table) if DATE.name in file_columns(table) else layout


def _stands_across(claim: dict[int, Match], parts: list[Parts], vocabulary: Vocabulary) -> bool:
    """Whether the other header row divides the column: `max_mw` over 2030, or `zone` over SE, S."""
    labels = [
        part
        for position in claim
        for part in parts[position]
        if not vocabulary.match(part) and not is_unit(part) and len(parts[position]) > 1
    ]
    is_value = all(match.column.type == "number" for match in claim.values())
    is_dated = any(YEAR.fullmatch(fold(label)) or fold(label) in MONTHS for label in labels)
    return len(set(labels)) > 1 or (is_value and is_dated)


def _surest(cells: Cells, claim: dict[int, Match]) -> int:
    ranks = {p: (m.rank, bool(m.unit and not m.unit.is_ours)) for p, m in claim.items()}
    first, *others = sorted(claim, key=ranks.__getitem__)
    if others and ranks[others[0]] == ranks[first]:
        name = claim[first].column.name
        message = f"Two columns give {name}; the second is '{cells.header[others[0]]}'"
        fix = f"Keep one of them, or choose with {setting(f'columns: {{{name}: ...}}')}"
        raise cells.source.error(message, fix, cells.header_row)
    return first


def _with_time_settled(layout: Layout, table: InputTable) -> Layout:
    """Headers such as `mês`, `dia` and `período` stand over dates as often as over numbers."""
    given = layout.cells.source.options.fill
    if (unit := layout.position(UNIT.name)) is not None and layout.columns[unit] == UNIT:
        layout = layout if any(map(is_unit, layout.sample[unit])) else layout.without(UNIT.name)
    for name in (DAY.name, "month", HOUR.name):
        position = layout.position(name)
        is_free = layout.position(DATE.name) is None
        if position is not None and is_free and _holds_dates(layout, position, digits=True):
            layout = replace(layout, columns=layout.columns | {position: DATE})
    date = layout.position(DATE.name)
    lacks_month = layout.position("month") is None and "month" not in given
    # pandas stores an index without a name as the last column.
    index = next((p for p, h in layout.unknown.items() if h == "__index_level_0__"), layout.corner)
    is_unclaimed = date is None and lacks_month and index not in layout.columns
    if is_unclaimed and not table.column("month").optional and _holds_dates(layout, index):
        layout.cells.source.note(f"Took column {index + 1} for the date")
        return replace(layout, columns={index: DATE} | layout.columns)
    if date is None:
        return layout
    if lacks_month and all(fold(cell) in MONTHS for cell in layout.sample[date][:1] or [""]):
        return replace(layout, columns=layout.columns | {date: table.column("month")})
    return _without_repeated_time(layout, date)


def _holds_dates(layout: Layout, position: int, digits: bool = False) -> bool:
    """`digits` lets a number be a date, as 203001 and Excel's 47484 are."""
    cells = layout.sample[position][:12]
    dates = [looks_like_date(cell) or (digits and parse_date(cell)) for cell in cells]
    return 2 * sum(map(bool, dates)) > len(cells)


def _without_repeated_time(layout: Layout, date: int) -> Layout:
    """Beside a year and a month, a date counts only if it falls in them: it may be of issue."""
    places = {
        name: p for name in ("year", "month", DAY.name) if (p := layout.position(name)) is not None
    }
    if not places.keys() & {"year", "month"}:
        return layout.without(DAY.name)
    listed = ", ".join(f"c{position}::VARCHAR" for position in (date, *places.values()))
    query = f"SELECT DISTINCT {listed} FROM {layout.cells.relation}"
    written = layout.cells.source.connection.execute(query).fetchall()
    if all(_agree(day or "", dict(zip(places, rest, strict=True))) for day, *rest in written):
        return replace(layout.without(*places), aside=layout.aside.union(places.values()))
    if {"year", "month"} <= places.keys():
        return layout.without(DATE.name)
    if "year" in places:
        message = "The dates are not all in the year beside them"
        raise layout.cells.source.error(message, "Correct or remove one of the two columns")
    return layout


def _agree(date: str, stated: dict[str, str | None]) -> bool:
    in_full = re.sub(r"(?<=\D)(\d\d)$", r"20\1", date)
    moments = [parse_date(t, day_first=first) for t in (date, in_full) for first in (True, False)]
    words = {name: fold(cell or "").lstrip("0").removesuffix("_0") for name, cell in stated.items()}
    return any(
        all(
            str(MONTHS.get(word, word)) == str(getattr(moment, name))
            for name, word in words.items()
        )
        for moment in moments
        if moment
    )


def with_described_value(layout: Layout, table: InputTable) -> Layout:
    """Where the values have no column yet, the one that describes them: `Consumo medido (MWh)`."""
    value, options = value_column(table), layout.cells.source.options
    if not value or value.name in (*layout.present, *options.fill, *options.columns):
        return layout
    units = {p: split_unit(header[:200])[1] for p, header in layout.unknown.items()}
    described = [
        position
        for position, unit in units.items()
        if (unit.fits(value) if unit else mentions(layout.unknown[position], table.name))
    ]
    if len(described) != 1:
        return layout
    (position,) = described
    layout.cells.source.note(f"Took '{layout.unknown[position]}' for {value.name}")
    return replace(
        layout,
        columns=layout.columns | {position: value},
        units=layout.units | ({value.name: unit} if (unit := units[position]) else {}),
        loose=layout.loose | {value.name},
    )


def judge_header(layout: Layout, table: InputTable, excused: set[str]) -> None:
    """Refuse a missing column unless it is `excused`, and warn of unknown ones."""
    cells, known = layout.cells, layout.columns.keys() | layout.aside
    source, row = cells.source, cells.header_row
    absent = [column for column in table.columns if column.name not in layout.present | excused]
    unknown = list(layout.unknown.values())
    errors = []
    for column in absent:
        near = get_close_matches(column.name, map(fold, unknown), n=1)
        header = next((header for header in unknown if [fold(header)] == near), None)
        if column.name in source.options.columns:
            wanted = source.options.columns[column.name]
            message = f"`columns` names the header '{wanted}', which the file does not have"
            errors.append(Problem(message, suggest(wanted, cells.header), source.label, row))
        elif not column.optional:
            fix = f"Add it, or name its header with {setting(f'columns: {{{column.name}: ...}}')}"
            if column.type == "text":
                fix += ", or give it one value with `fill`"
            if header:
                fix = f"Is it '{header}'? Rename that, once its values are as {column.name} needs"
                fix += f" ({column.unit})" if column.unit else ""
                unknown.remove(header)
            message = f"The column '{column.name}' is missing"
            errors.append(Problem(message, fix, source.label, row, missing_column=column.name))
    doubts = {header: _is_misspelt(header, absent) for header in unknown[:HEAD_COLUMNS]}
    for header in sorted(doubts, key=lambda header: not doubts[header])[:10]:
        near = get_close_matches(fold(header), [column.name for column in absent], n=1, cutoff=0.5)
        names = ", ".join(column.name for column in table.columns)
        fix = f"Did you mean '{near[0]}'?" if near else f"The columns of {table.name} are {names}"
        risk = "ignored_column" if doubts[header] else None
        source.warn(f"The column '{header}' is unknown, and was ignored", fix, row, risk)
    if unnamed := sum(not header for p, header in enumerate(cells.header) if p not in known):
        source.note(f"Ignored {counted(unnamed, 'column')} without a header", row)
    if unknown[10:]:
        source.warn(f"... and {len(unknown) - 10:,} more unknown columns", row=row)
    if errors:
        raise InputError(errors)


def _is_misspelt(header: str, absent: list[Column]) -> bool:
    """Whether it is nearly an optional column, whose default would stand in for its values."""
    optional = [column.name for column in absent if column.optional]
    return bool(get_close_matches(fold(header), optional, cutoff=0.75))
