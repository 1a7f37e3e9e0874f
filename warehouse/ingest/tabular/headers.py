"""Where a table's header is, on one row or two, and which of our columns each cell of it names."""

import copy
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import zip_longest

from warehouse.errors import suggest
from warehouse.ingest.source import Source
from warehouse.ingest.tabular.dates import looks_like_date
from warehouse.ingest.tabular.header_names import (
    EXACT,
    LOOSE,
    file_columns,
    header_key,
    known_headers,
    value_column,
)
from warehouse.ingest.tabular.sheets import HEAD_COLUMNS, HEAD_ROWS, Cells, Row, Sheet
from warehouse.ingest.tabular.units import Unit, has_unit, split_unit, units_in
from warehouse.study.names import MONTHS, fold
from warehouse.tables.schema import Column, InputTable

YEAR = re.compile(r"(?:(?:ano|year)_?)?((?:19|20|21)\d\d)")

Parts = tuple[str, ...]


@dataclass(frozen=True)
class Match:
    """`unit` is one that the header states beside the column's name. A lower `rank` is surer."""

    column: Column
    rank: int
    unit: Unit | None = None


class Vocabulary:
    """The headers of one table, with those that the input's `columns` gives."""

    def __init__(self, source: Source, table: InputTable) -> None:
        self._known, columns = known_headers(table), file_columns(table)
        for name in source.options.columns:
            if name not in columns:
                message = f"`columns` names '{name}', which {table.name} does not have"
                raise source.error(message, suggest(name, columns))
        given = source.options.columns
        self._known = {key: k for key, k in self._known.items() if k[0].name not in given}
        self._given = {header_key(header): columns[name] for name, header in given.items()}
        value = columns.get("mw") or value_column(table)
        self._value = value if value and value.name not in given else None
        self._ignored = set(map(fold, source.options.ignore))

    def ignores(self, header: str) -> bool:
        return fold(header) in self._ignored

    def match(self, header: str) -> Match | None:
        """The column of a header, which may state a unit: `Price (R$/MWh)`, `carga_gwh`."""
        if self.ignores(header):
            return None
        key, (stem, unit) = header_key(header), split_unit(header[:200])
        if column := self._given.get(key):
            is_stated = has_unit(column) and key != header_key(column.name)
            return Match(column, EXACT, unit if is_stated else None)
        if key in self._known:
            return Match(*self._known[key])
        if unit and not stem and self._value and unit.fits(self._value):
            return Match(self._value, LOOSE, unit)
        column, rank = self._known.get(header_key(stem), (None, LOOSE))
        if unit and column and unit.fits(column):
            return Match(column, rank, unit)
        return self._with_own_unit(header)

    def _with_own_unit(self, header: str) -> Match | None:
        with_unit = re.fullmatch(r"([^(\[]+)[(\[]([^)\]]+)[)\]]", header)
        if not with_unit or not (known := self._known.get(header_key(with_unit[1]))):
            return None
        # Not any prefix: k$ and M$ are other units.
        currency = r"^((?:R|US|U|COP|COL)?\$|€|[A-Z]{3})(?=/)"
        unit = re.sub(currency, "currency", with_unit[2].replace(" ", ""))
        return Match(*known) if fold(unit) == fold(known[0].unit) else None

    def match_parts(self, parts: Parts) -> Match | None:
        """The column of a header on one row or two, with any unit that the other row states."""
        if len(parts) < 2:
            return self.match(parts[0]) if parts else None
        upper, lower = parts
        forms = [f"{upper} ({lower})", f"{lower} {upper}", lower, *[upper] * (not is_unit(lower))]
        found = next(filter(None, map(self.match, forms)), None)
        if found and not found.unit:
            stated = [u for u in units_in(upper) if u.fits(found.column)]
            if stated and not self.match(upper):
                return replace(found, unit=stated[-1])
        return found

    def named(self, cells: list[str]) -> float:
        """How many columns a row names. Months or dates across count for two, a loose word half."""
        cells = [cell for cell in cells[:HEAD_COLUMNS] if cell and not is_number(cell)]
        matches = sorted(filter(None, map(self.match, cells)), key=lambda match: -match.rank)
        weights = {match.column.name: 0.5 if match.rank == LOOSE else 1 for match in matches}
        months = [c for c in cells if fold(split_unit(c[:200])[0]) in MONTHS or looks_like_date(c)]
        return sum(weights.values()) + 2 * (len(months) >= 3)


@dataclass(frozen=True)
class Header:
    """`parts` has each column's cells, from the top. `sheet` has the table the right way up."""

    sheet: Sheet
    rows: list[Row]
    parts: list[Parts]
    named: float

    @property
    def title(self) -> list[str]:
        return self.sheet.text_above(self.rows[0])

    def cells(self, vocabulary: Vocabulary) -> Cells:
        if len(self.rows) == 1:
            return self.sheet.under(self.rows[0], self._numbers(vocabulary))
        # The upper row is not one of those skipped above the header.
        sheet = copy.copy(self.sheet)
        sheet.head = [row for row in sheet.head if row is not self.rows[0]]
        return sheet.under((self.rows[1][0], [" ".join(parts) for parts in self.parts]))

    def _numbers(self, vocabulary: Vocabulary) -> set[int]:
        """The columns that begin with a number, and cannot be of names such as 007, or of dates."""
        number, names = self.rows[0]
        first = next((cells for row, cells in self.sheet.head if row > number), [])
        numbers = set()
        for position, (name, cell) in enumerate(zip(names, first, strict=False)):
            match = vocabulary.match(name)
            kind = match.column.type if match else "number"
            if is_number(cell) and (kind == "number" or (kind == "integer" and len(cell) < 5)):
                numbers.add(position)
        return numbers


class _Turned(Sheet):
    """A sheet whose headers run down its first column. Its rows are the file's columns."""

    def __init__(self, sheet: Sheet, rows: list[Row]) -> None:
        self.name, self.delimiter, self._rows = sheet.name, sheet.delimiter, rows
        self._title = sheet.text_above(rows[0])
        super().__init__(sheet.source)

    def rows(self) -> Iterator[Row]:
        columns = zip_longest(*(cells for _, cells in self._rows), fillvalue="")
        return ((number, list(cells)) for number, cells in enumerate(columns, start=1))

    def text_above(self, header: Row) -> list[str]:
        return self._title


def find_header(sheet: Sheet, vocabulary: Vocabulary) -> Header:
    """At the first row that names most of the table's columns."""
    scores = [(vocabulary.named(cells), sum(map(bool, cells))) for _, cells in sheet.head]
    at = scores.index(max(scores))
    named, wide = scores[at][0], [row for row in sheet.head if any(row[1][1:])]
    down = [cells[0] for _, cells in wide]
    # Counted apart, since dates down the first column are no headers.
    named_down = {m.column.name for m in map(vocabulary.match, down) if m and m.rank != LOOSE}
    if len(sheet.head) < HEAD_ROWS and len(named_down) > max(named, 1, len(down) / 2):
        return find_header(_Turned(sheet, wide), vocabulary)
    if not named and wide:
        at = sheet.head.index(wide[0])
    rows = sheet.head[at : at + 1]
    above, below = sheet.head[max(at - 1, 0) : at], sheet.head[at + 1 : at + 2]
    if below and _continues(rows[0][1], below[0][1], vocabulary):
        rows = rows + below
    elif above and _groups(above[0][1], rows[0][1], vocabulary):
        rows = above + rows
    if rows[1:]:
        return Header(sheet, rows, _paired(rows[0][1], rows[1][1]), named)
    return Header(sheet, rows, [(cell,) if cell else () for cell in rows[0][1]], named)


def is_number(cell: str) -> bool:
    pattern = r"[-+−(]?(?:[A-Z]{0,2}\$)? ?[\d.,][\d.,\s'’]*(?:[eE][-+]?\d+)?[%)\x1f]*"
    return bool(re.fullmatch(pattern, cell))


def is_unit(cell: str) -> bool:
    stem, unit = split_unit(cell[:200])
    return bool(unit and not stem) or cell.strip("()[]") in ("%", "h")


def _continues(header: list[str], below: list[str], vocabulary: Vocabulary) -> bool:
    """Whether the row below gives the header's units, or divides its cells."""
    pairs = list(zip_longest(header, below, fillvalue=""))
    new = [p for p, (upper, lower) in enumerate(pairs) if fold(lower) not in ("", fold(upper))]
    units = [lower for _, lower in pairs if is_unit(lower)]
    words = [p for p in new if not is_unit(pairs[p][1])]
    if not words:
        return bool(units) and header != below
    padded = [("", ""), *pairs, ("", "")]

    def is_in_group(position: int) -> bool:
        (left, _), (upper, _), (right, right_lower) = padded[position : position + 3]
        is_year = YEAR.fullmatch(fold(upper)) and fold(pairs[position][1]) in MONTHS
        return bool(is_year or not upper or upper in (left, right) or (not right and right_lower))

    return all(map(is_in_group, words)) and any(
        vocabulary.match(upper or lower)
        for upper, lower in pairs
        if not upper or lower in ("", upper)
    )


def _groups(above: list[str], header: list[str], vocabulary: Vocabulary) -> bool:
    """Whether the row above is no title, but says which year or name each cell belongs to."""
    labels, cells = [cell for cell in above[1:] if cell], [cell for cell in header if cell]
    if not labels:
        return False
    if all(YEAR.fullmatch(fold(label)) for label in labels):
        dated = [
            m for m in map(vocabulary.match, cells) if m and m.column.name in ("year", "period")
        ]
        return not dated and any(fold(cell) in MONTHS or cell == "12" for cell in cells)
    pairs = zip_longest(above, header, fillvalue="")
    is_named_above = any(lower in ("", upper) and vocabulary.match(upper) for upper, lower in pairs)
    return is_named_above or (len(set(cells)) < len(cells) and sum(map(bool, above)) > 1)


def _paired(above: list[str], below: list[str]) -> list[Parts]:
    """An upper cell stands over the empty ones to its right, as it does when merged."""
    years = {cell for cell in above[1:] if cell}
    # A single year may be centred over its months.
    group = years.pop() if len(years) == 1 and YEAR.fullmatch(fold(min(years))) else ""
    parts: list[Parts] = []
    for upper, lower in zip_longest(above, below, fillvalue=""):
        if fold(lower) == fold(upper) or not (fold(lower) or is_unit(lower)):
            group = "" if parts else group
            parts.append((upper,) if upper else ())
        else:
            group = upper or group
            parts.append((group, lower) if group else (lower,))
    return parts
