"""The tables of an NWLISTOP report, whatever the width of their columns.

A report has up to millions of numbers, so lines are cut and parsed as arrays of bytes.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from warehouse.errors import InputError
from warehouse.ingest.source import Source
from warehouse.study import limits

YEAR_LINE = re.compile(r"^ *ANO: *(\d{4}) *$", re.MULTILINE)
MONTH_HEADER = re.compile(" +".join(map(str, range(1, 13))) + " +MEDIA")
_LABELS = ("TOTAL", "MEDIA", "DPADRAO", "MIN", "P5", "P95", "MAX")
_LABEL_WIDTH, _LONGEST_LINE, _WIDEST_FIELD = 24, 400, 18
_FIRST_RECORDED_YEAR, _LAST_RECORDED_YEAR = 1931, 2100
_SPACE, _MINUS, _POINT, _ZERO, _LETTERS = b" -.0A"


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


class _Report:
    """Lines are indexed from 0, and numbered from 1 in messages."""

    def __init__(self, source: Source, text: str) -> None:
        self.source = source
        self._content = text.encode("ascii", "replace") + b"\n" + b" " * _LONGEST_LINE
        self._bytes = np.frombuffer(self._content, np.uint8)
        self._ends = np.flatnonzero(self._bytes == ord("\n"))
        self._starts = np.concatenate([[0], self._ends[:-1] + 1])

    def line(self, index: int) -> str:
        return self._content[self._starts[index] : self._ends[index]].decode()

    def columns(self, indices: np.ndarray, width: int) -> np.ndarray:
        """The first `width` bytes of these lines. A shorter line shows its line feed."""
        return sliding_window_view(self._bytes, width)[self._starts[indices]]

    def is_data(self) -> np.ndarray:
        """Whether each line begins with numbers."""
        start = self.columns(np.arange(len(self._starts)), _LABEL_WIDTH)
        inside = np.arange(_LABEL_WIDTH) < (self._ends - self._starts)[:, None]
        is_numeric = ((start > _SPACE) & inside).any(axis=1)
        return is_numeric & ~((start >= _LETTERS) & inside).any(axis=1)

    def fault(self, what: str, index: int) -> InputError:
        fix = "The file is cut short or was edited: copy it again"
        return self.source.error(what, fix, int(index) + 1)


def year_tables(source: Source, text: str) -> Iterator[YearTable]:
    report = _Report(source, text)
    is_data = report.is_data()
    years = {}
    for index in np.flatnonzero(~is_data).tolist():
        if year := YEAR_LINE.match(report.line(index)):
            years[index] = int(year[1])
    for start, end in zip(years, [*list(years)[1:], len(is_data)], strict=True):
        if not 1800 <= years[start] <= 2200:
            raise report.fault(f"{years[start]} is not a possible year", start)
        yield from _tables_of_year(report, is_data[:end], years[start], start)


def _tables_of_year(
    report: _Report, is_data: np.ndarray, year: int, start: int
) -> Iterator[YearTable]:
    header = next((i for i in range(start + 1, len(is_data)) if report.line(i).strip()), start)
    if not MONTH_HEADER.search(report.line(header)):
        raise report.fault(f"The table of {year} is missing", start)
    first, means, others, found = header + 1, None, 0, False
    for index in (first + np.flatnonzero(~is_data[first:])).tolist():
        if not (line := report.line(index).strip()):
            continue
        label, others = re.split("[^A-Z0-9]", line, maxsplit=1)[0], others + 1
        if label not in _LABELS:
            raise report.fault(f"'{line[:20]}' is not a row of the table", index)
        if label in ("MEDIA", "MAX") and "*" not in line:
            if len(numbers := _statistics(line[:_LONGEST_LINE])) < 12:
                raise report.fault(f"The {label} row lacks months", index)
            means = (index + 1, np.array(numbers[:12], float)) if label == "MEDIA" else means
        # MAX closes a table. The one of the classes' totals has no data rows of its own.
        if label == "MAX" and (data := first + np.flatnonzero(is_data[first:index])).size:
            yield _table(report, year, header, data, means, others)
            first, means, others, found = index, None, 0, True
    data = first + np.flatnonzero(is_data[first:])
    if data.size == 1 and not others and not found and len(report.line(data[0]).split()) == 12:
        yield _table(report, year, header, data, None, 0)
    elif data.size or not found:
        raise report.fault(f"The table of {year} ends before its statistics", len(is_data) - 1)


def _statistics(line: str) -> list[str]:
    """The numbers of a labelled row. They may touch, but all have as many decimals as the last."""
    decimals = len(line.rpartition(".")[2])
    return re.findall(rf"-?\d*\.\d{{{decimals}}}" if decimals else r"-?\d+\.", line)


def _table(
    report: _Report,
    year: int,
    header: int,
    data: np.ndarray,
    means: tuple[int, np.ndarray] | None,
    other_rows: int,
) -> YearTable:
    values, margin, step = _numbers(report, data)
    plant_class, count, blocks = _numbering(report, report.line(header), data, margin)
    return YearTable(
        year,
        plant_class,
        values[0].reshape(count, blocks, 12),
        data.reshape(count, blocks) + 1,
        step,
        values[1].reshape(count, blocks) if values[1:] else None,
        means,
        other_rows,
    )


def _numbers(report: _Report, data: np.ndarray) -> tuple[list[np.ndarray], np.ndarray, float]:
    """The months and any printed mean, the bytes to their left, and the step of the last digit.

    Widths vary with NEWAVE's version, and a large value can touch its neighbour. So the columns
    are measured from the decimal points, which stand in the same places in every line.
    """
    line = report.line(data[0])[: _LONGEST_LINE - _WIDEST_FIELD]
    points = [point.start() for point in re.finditer(r"\.", line)]
    if len(points) not in (12, 13):
        raise _misprinted(report, data[0])
    width, decimals = points[1] - points[0], len(line[points[-1] + 1 :].split(" ")[0])
    left, right = points[0] + decimals + 1 - width, points[11] + decimals + 1
    gaps = np.diff(points)
    if (
        left < 0
        or any(gaps[:11] != width)
        or not decimals < gaps.min() <= gaps.max() <= _WIDEST_FIELD
    ):
        raise _misprinted(report, data[0])
    grid = report.columns(data, points[-1] + decimals + 1)
    fields = [grid[:, left:right].reshape(-1, width), *([grid[:, right:]] if points[12:] else [])]
    values = []
    for field in fields:
        numbers, is_sound = _parse(field, decimals)
        if not is_sound.all():
            raise _misprinted(report, data[is_sound.argmin() * len(data) // len(field)])
        values.append(numbers)
    return values, grid[:, :left], 10.0**-decimals


def _misprinted(report: _Report, index: int) -> InputError:
    if "*" in report.line(index):
        fix = "NWLISTOP had no room for the value: list it again with a newer version"
        return report.source.error("A value is printed as asterisks", fix, int(index) + 1)
    return report.fault("The row does not have twelve numbers in their columns", index)


def _parse(fields: np.ndarray, decimals: int | None) -> tuple[np.ndarray, np.ndarray]:
    """Right-aligned numbers, a row of bytes each, and whether each is well formed.

    With no `decimals` they are whole numbers, and a blank one is 0.
    """
    point = -1 if decimals is None else fields.shape[1] - decimals - 1
    number: np.ndarray = np.zeros(len(fields), np.int32 if fields.shape[1] < 10 else np.int64)
    begun, negative = np.zeros((2, len(fields)), bool)
    is_sound = np.ones(len(fields), bool)
    for position, column in enumerate(np.ascontiguousarray(fields.T)):
        if position == point:
            is_sound &= (column == _POINT) & (begun | bool(decimals))
            begun[:] = True
            continue
        digit = column - np.uint8(_ZERO)
        is_digit, is_minus = digit < 10, column == _MINUS
        is_sound &= is_digit | (~begun & (is_minus | (column == _SPACE)))
        negative |= is_minus
        begun |= is_digit | is_minus
        number *= 10
        number += digit * is_digit
    np.negative(number, out=number, where=negative)
    return number / 10 ** (decimals or 0), is_sound


def _are_years_of_record(numbers: np.ndarray) -> bool:
    """They may start in any year, and then go round to the record's first."""
    is_in_turn = (np.diff(numbers) == 1) | (numbers[1:] == _FIRST_RECORDED_YEAR)
    is_possible = _FIRST_RECORDED_YEAR <= numbers.min() <= numbers.max() <= _LAST_RECORDED_YEAR
    return bool(is_possible and is_in_turn.all() and len(set(numbers)) == len(numbers))


def _numbering(
    report: _Report, header: str, data: np.ndarray, margin: np.ndarray
) -> tuple[int | None, int, int]:
    """Plant class, series and blocks. Only a series' first row names it.

    Series count from 1, or in a historical simulation by the years of the record.
    """
    ends = [label.end() for label in re.finditer(rb"\S+", margin[0].tobytes())]
    has_class, has_blocks = "CLT" in header, "PAT" in header
    if not ends and len(data) == 1:
        return None, 1, 1
    missing = "A series or block is missing or misplaced"
    if len(ends) != 1 + has_class + has_blocks:
        raise report.fault(missing, data[0])
    parsed = [_parse(margin[:, a:b], None) for a, b in zip([0, *ends], ends, strict=False)]
    labels = np.array([np.where(is_sound, numbers, -1) for numbers, is_sound in parsed], int)
    named = np.flatnonzero(labels[int(has_class)])
    blocks = (int(named[1]) if len(named) > 1 else len(data)) if has_blocks else 1
    series, block = np.divmod(np.arange(len(data)), blocks)
    numbers = labels[int(has_class), ::blocks]
    if not _are_years_of_record(numbers):
        numbers = np.arange(1, len(numbers) + 1)
    expected = [numbers[series] * (block == 0), *([block + 1] if has_blocks else [])]
    expected[:0] = [labels[0, 0] * (block == 0)] if has_class else []
    is_wrong = (labels != expected).any(axis=0) | (margin[:, ends[-1] :] != _SPACE).any(axis=1)
    if is_wrong.any() or len(data) % blocks:
        raise report.fault(missing, data[is_wrong.argmax() if is_wrong.any() else -1])
    if (count := len(data) // blocks) > limits.SCENARIOS:
        raise report.source.error(f"{count:,} series are over the limit of {limits.SCENARIOS:,}")
    return int(labels[0, 0]) if has_class else None, count, blocks
