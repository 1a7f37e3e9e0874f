"""A query's rows, rounded and fitted to the terminal."""

import shutil
import sys
import textwrap
from collections.abc import Iterable, Sequence
from itertools import islice, zip_longest
from typing import Any

from warehouse.wording import counted

MOST_ROWS = 1000
_GAP = "  "
# Text is wrapped down to this width before the columns are split into further tables.
_NARROWEST_TEXT = 30


def print_table(names: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """No value is cut: long text wraps, and the columns that do not fit follow in a table below."""
    remaining = iter(rows)
    shown = list(islice(remaining, MOST_ROWS))
    is_cut = next(remaining, None) is not None
    columns = [_Column(name, [row[n] for row in shown]) for n, name in enumerate(names)]
    # A pipe has no width, unless COLUMNS gives one.
    parts = _fitted(columns, shutil.get_terminal_size((sys.maxsize, 0)).columns)
    for part in parts:
        print(*_lines(part), "", sep="\n")
    rest = " There are more: --format csv prints all." if is_cut else ""
    print(f"{counted(len(shown), 'row')}.{rest}")


class _Column:
    def __init__(self, name: str, values: list[Any]) -> None:
        present = [value for value in values if value is not None]
        self.is_number = bool(present) and all(type(value) in (int, float) for value in present)
        self.cells = [_printable(name), *map(_rounded, values)]
        self.width = max(map(len, self.cells))

    def cell(self, row: int) -> list[str]:
        text = self.cells[row]
        lines = [text] if len(text) <= self.width else textwrap.wrap(text, self.width)
        return [
            line.rjust(self.width) if self.is_number else line.ljust(self.width) for line in lines
        ]


def _rounded(value: Any) -> str:
    """Two decimals, and three digits of whatever is smaller than 1.

    >>> [_rounded(x) for x in (1234567.891, 140.7999, 0.012345, 1.5e-12, -0.0, 2030, None)]
    ['1,234,567.89', '140.80', '0.0123', '1.5e-12', '0.00', '2030', 'NULL']
    """
    if isinstance(value, float):
        return f"{value:z,.2f}" if value == 0 or abs(value) >= 1 else f"{value:.3g}"
    if isinstance(value, bool):
        return str(value).lower()
    return "NULL" if value is None else _printable(str(value))


def _printable(text: str) -> str:
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def _fitted(columns: list[_Column], screen: int) -> list[list[_Column]]:
    """Where there are several tables, each starts with the row's number."""

    def width(some: list[_Column]) -> int:
        return sum(column.width for column in some) + len(_GAP) * (len(some) - 1)

    texts = [column for column in columns if not column.is_number]
    while width(columns) > screen and any(each.width > _NARROWEST_TEXT for each in texts):
        max(texts, key=lambda column: column.width).width -= 1
    if width(columns) <= screen:
        return [columns]
    numbers = _Column("#", list(range(1, len(columns[0].cells))))
    parts = [[numbers]]
    for column in columns:
        if len(parts[-1]) > 1 and width([*parts[-1], column]) > screen:
            parts.append([numbers])
        parts[-1].append(column)
    return parts


def _lines(columns: list[_Column]) -> Iterable[str]:
    for row in range(len(columns[0].cells)):
        for line in zip_longest(*(column.cell(row) for column in columns)):
            cells = (text or " " * column.width for text, column in zip(line, columns, strict=True))
            yield _GAP.join(cells).rstrip()
        if row == 0:
            yield _GAP.join("-" * column.width for column in columns)
