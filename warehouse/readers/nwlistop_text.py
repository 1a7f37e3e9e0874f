"""The tables of an NWLISTOP report, whatever the width of their columns."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from warehouse.errors import InputError
from warehouse.readers import limits
from warehouse.readers.source import Source

YEAR_LINE = re.compile(r"^ *ANO: *(\d{4}) *$", re.MULTILINE)
MONTH_HEADER = re.compile(" +".join(map(str, range(1, 13))) + " +MEDIA")
_NUMBER = re.compile(r"-?\d*\.\d*")
_STATISTICS = ("MEDIA", "DPADRAO", "MIN", "P5", "P95", "MAX")
_NUMERALS = np.zeros(256, bool)
_NUMERALS[list(b" -.0123456789")] = True


@dataclass(frozen=True)
class YearTable:
    """One year of one plant class, or of the whole report.

    `values` is [series, block, month] and `lines` [series, block]. `row_means` is the printed last
    column, and `means` the printed MEDIA row with its line. Values are printed in steps of `step`.
    """

    year: int
    plant_class: int | None
    values: np.ndarray
    lines: np.ndarray
    step: float
    row_means: np.ndarray | None
    means: tuple[int, np.ndarray] | None
    other_rows: int


def year_tables(source: Source, text: str) -> Iterator[YearTable]:
    starts = list(YEAR_LINE.finditer(text))
    ends = [start.start() for start in starts[1:]] + [len(text)]
    line = text.count("\n", 0, starts[0].start()) + 1
    for start, end in zip(starts, ends, strict=True):
        lines = text[start.start() : end].split("\n")
        if not 1800 <= int(start[1]) <= 2200:
            raise source.error(f"{start[1]} is not a possible year", row=line)
        yield from _tables_of_year(source, int(start[1]), lines, line)
        line += len(lines) - 1


def _cut_short(source: Source, what: str, line: int) -> InputError:
    return source.error(what, "The file is cut short or was edited: copy it again", line)


def _tables_of_year(source: Source, year: int, lines: list[str], first: int) -> Iterator[YearTable]:
    filled = [(n, line) for n, line in enumerate(lines, start=first) if line and not line.isspace()]
    if len(filled) < 3 or not MONTH_HEADER.search(filled[1][1]):
        raise _cut_short(source, f"The table of {year} is missing", first)
    header = filled[1][1]
    data: list[tuple[int, str]] = []
    means, others, found = None, 0, False
    for number, line in filled[2:]:
        if not line.lstrip()[0].isalpha():
            data.append((number, line))
            continue
        label, others = re.split("[^A-Z0-9]", line.lstrip(), maxsplit=1)[0], others + 1
        if label not in (*_STATISTICS, "TOTAL"):
            raise _cut_short(source, f"'{line.strip()[:20]}' is not a row of the table", number)
        if label in ("MEDIA", "MAX"):
            numbers = [text for text in _NUMBER.findall(line) if text.strip("-.")]
            if len(numbers) < 12 and "*" not in line:
                raise _cut_short(source, f"The {label} row lacks months", number)
            if label == "MEDIA" and "*" not in line:
                means = number, np.array(numbers[:12], float)
        # MAX closes a table. The one of the classes' totals has no data rows of its own.
        if label == "MAX" and data:
            yield _table(source, year, header, data, means, others)
            data, means, others, found = [], None, 0, True
    if len(data) == 1 and not others and not found and len(data[0][1].split()) == 12:
        yield _table(source, year, header, data, None, 0)
    elif data or not found:
        raise _cut_short(source, f"The table of {year} ends before its statistics", filled[-1][0])


def _table(
    source: Source,
    year: int,
    header: str,
    data: list[tuple[int, str]],
    means: tuple[int, np.ndarray] | None,
    other_rows: int,
) -> YearTable:
    numbers, lines = zip(*data, strict=True)
    values, left, step = _fields(source, numbers, lines)
    labels = [line[:left].split() for line in lines]
    has_class, has_blocks = "CLT" in header, "PAT" in header
    blocks = 1
    while has_blocks and blocks < len(labels) and len(labels[blocks]) == 1:
        blocks += 1
    count = -(-len(lines) // blocks)
    if count > limits.SCENARIOS:
        raise source.error(f"{count:,} series are over the limit of {limits.SCENARIOS:,}")
    plant_class = labels[0][:1] if has_class else []
    if labels != [[]]:
        _check_labels(source, labels, numbers, plant_class, blocks if has_blocks else 0)
    return YearTable(
        year,
        int(plant_class[0]) if plant_class else None,
        values[:, :12].reshape(count, blocks, 12),
        np.array(numbers).reshape(count, blocks),
        step,
        values[:, 12].reshape(count, blocks) if values.shape[1] > 12 else None,
        means,
        other_rows,
    )


def _check_labels(
    source: Source,
    labels: list[list[str]],
    numbers: tuple[int, ...],
    plant_class: list[str],
    blocks: int,
) -> None:
    """Series count from 1, and each has the same blocks. Only its first row names it."""
    expected = []
    for series in range(1, -(-len(labels) // (blocks or 1)) + 1):
        expected.append([*plant_class, str(series), *(["1"] if blocks else [])])
        expected += [[str(block)] for block in range(2, blocks + 1)]
    if labels != expected or not all(map(str.isdecimal, plant_class)):
        wrong = next((n for n, a, b in zip(numbers, labels, expected, strict=False) if a != b), 0)
        raise _cut_short(source, "A series or block is missing or misplaced", wrong or numbers[-1])


def _fields(
    source: Source, numbers: tuple[int, ...], lines: tuple[str, ...]
) -> tuple[np.ndarray, int, float]:
    """Each line's numbers, the column at which they begin, and the step of their last digit.

    Widths vary with NEWAVE's version, and a large value can touch its neighbour. So the columns
    are measured from the decimal points, which stand in the same places in every line.
    """
    if overflow := next((n for n, line in zip(numbers, lines, strict=True) if "*" in line), None):
        fix = "NWLISTOP had no room for the value: list it again with a newer version"
        raise source.error("A value is printed as asterisks", fix, overflow)
    points = [point.start() for point in re.finditer(r"\.", lines[0][:1000])]
    width = points[1] - points[0] if len(points) in (12, 13) else 0
    if not width or any(np.diff(points[:12]) != width):
        raise _cut_short(source, "The row does not have twelve months in even columns", numbers[0])
    decimals = len(lines[0][points[11] + 1 :].split(" ")[0].split("-")[0])
    if len(points) == 13:
        decimals = len(lines[0][points[12] + 1 :].split(" ")[0])
    left, right = points[0] + decimals + 1 - width, points[11] + decimals + 1
    end = points[-1] + decimals + 1
    cut = "".join(line[:end].ljust(end) for line in lines).encode("ascii", "replace")
    grid = np.frombuffer(cut, np.uint8).reshape(len(lines), end)
    sound = _NUMERALS[grid].all(axis=1) & (grid[:, points] == ord(".")).all(axis=1)
    sound &= (grid[:, [point + decimals for point in points]] != ord(" ")).all(axis=1)
    if left >= 0 and sound.all():
        try:
            months = np.ascontiguousarray(grid[:, left:right]).view(f"S{width}").astype(float)
            if end > right:
                mean = np.ascontiguousarray(grid[:, right:]).view(f"S{end - right}").astype(float)
                months = np.hstack([months, mean])
            return months, left, 10.0**-decimals
        except ValueError:
            fields = re.compile(rf"( *-?\d*\.\d{{{decimals}}}){{{len(points)}}}")
            sound = np.array([bool(fields.fullmatch(line[left:end])) for line in lines])
    raise _cut_short(source, "The row's numbers are not in their columns", numbers[sound.argmin()])
