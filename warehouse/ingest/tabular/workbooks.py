"""Excel workbooks, new and old, as sheets of cells."""

import io
import re
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from datetime import date
from functools import partial
from typing import Any

import python_calamine
import xlrd

from warehouse.errors import suggest
from warehouse.ingest.source import Source, setting
from warehouse.ingest.tabular.header_names import is_named_as
from warehouse.ingest.tabular.numbers import NATIVE_MARK
from warehouse.ingest.tabular.row_marks import RowMarks, column_number, xls_marks, xlsx_marks
from warehouse.ingest.tabular.sheets import Row, Sheet
from warehouse.study import limits
from warehouse.study.names import fold
from warehouse.study.text import CHUNK_BYTES

XLSX_MARK, XLS_MARK = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"

_CELL = re.compile(rb"""<(?:\w+:)?c\s[^<>]*?\br=["']([A-Za-z]+)(\d+)""")
_ERROR_CELL = re.compile(rb"""(<(?:\w+:)?c\s[^<>]*?\bt=)["']e["']""")

Grid = list[list[Any]]
# First row and column, then last row and column, from 0.
Merged = tuple[tuple[int, int], tuple[int, int]]
Grids = dict[str, Callable[[], Grid]]
MarksOf = Callable[[str], RowMarks]


class Worksheet(Sheet):
    def __init__(self, source: Source, name: str, grid: Grid, marks_of: MarksOf) -> None:
        self.name, self._grid, self._marks_of = name, grid, marks_of
        super().__init__(source)

    def marks(self) -> RowMarks:
        marks: RowMarks = _guarded(self.source, partial(self._marks_of, self.name))
        return marks

    def rows(self) -> Iterator[Row]:
        for number, cells in enumerate(self._grid, start=1):
            yield number, [_as_text(cell) for cell in cells]


def _opened(source: Source) -> tuple[Grids, MarksOf]:
    source.refuse_above(limits.WORKBOOK_EXPANDED_BYTES)
    content = source.path.read_bytes()
    return (_xlsx if content.startswith(XLSX_MARK) else _xls)(source, content)


def every_sheet(source: Source) -> list[Sheet]:
    grids, marks_of = _opened(source)
    return [Worksheet(source, n, _guarded(source, grid), marks_of) for n, grid in grids.items()]


def open_workbook(source: Source) -> Worksheet:
    """The sheet that `sheet` names, else the one named as the input, else the only table."""
    grids, marks_of = _opened(source)
    by_name, wanted = {fold(name): name for name in grids}, source.options.sheet
    name = by_name.get(fold(wanted or source.table or ""))
    translated = [name for name in grids if source.table and is_named_as(name, source.table)]
    if name := name or (translated[0] if len(translated) == 1 and not wanted else None):
        return Worksheet(source, name, _guarded(source, grids[name]), marks_of)
    if wanted:
        raise source.error(f"There is no sheet '{wanted}'", suggest(wanted, grids))
    sheets = (
        Worksheet(source, name, _guarded(source, grid), marks_of) for name, grid in grids.items()
    )
    in_use = [sheet for sheet in sheets if sheet.head]
    tables = [sheet for sheet in in_use if sum(sum(map(bool, r)) > 1 for _, r in sheet.head) > 1]
    if len(in_use) > 1 and len(tables) == 1:
        source.note(f"Read the sheet '{tables[0].name}', the only one with a table")
        return tables[0]
    if len(in_use) > 1:
        names = ", ".join(sheet.name for sheet in in_use)
        raise source.error(f"The workbook has several sheets: {names}", f"Set {setting('sheet')}")
    if not in_use:
        raise source.error("The file is empty")
    return in_use[0]


def _as_text(cell: Any) -> str:
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() else f"{cell!r}{NATIVE_MARK}"
    return cell.isoformat() if isinstance(cell, date) else str(cell).strip()


def _unmerged(grid: Grid, ranges: Iterable[Merged]) -> Grid:
    """A merged cell's value in each row that it spans, and a number in each column too.

    Text merged sideways is a title or one wide cell, and a row with nothing of its own is padding.
    """
    has_content = [any(cell != "" for cell in row) for row in grid]
    for (top, left), (bottom, right) in ranges:
        if top >= len(grid) or left >= len(grid[top]):
            continue
        value = grid[top][left]
        last = min(right, len(grid[top]) - 1) if isinstance(value, int | float) else left
        for row in range(top, min(bottom + 1, len(grid))):
            if has_content[row]:
                grid[row][left : last + 1] = [value] * (last + 1 - left)
    return grid


def _guarded(source: Source, read: Callable[[], Any]) -> Any:
    try:
        return read()
    except (KeyboardInterrupt, SystemExit, MemoryError):
        raise
    # On damaged files xlrd raises errors of every kind, and a panic in calamine is no Exception.
    except BaseException as error:
        reason = str(error).partition("\n")[0][:100] or type(error).__name__
        fix = "Save it again as .xlsx, without a password"
        raise source.error(f"The workbook cannot be read: {reason}", fix) from error


def _xlsx(source: Source, content: bytes) -> tuple[Grids, MarksOf]:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if _check_expansion(source, archive):
                content = _with_errors_as_text(archive)
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError) as error:
        raise source.error(f"The workbook is damaged: {error}", "Save or copy it again") from error
    book = _guarded(source, lambda: python_calamine.load_workbook(io.BytesIO(content)))

    def cells(name: str) -> Grid:
        sheet = book.get_sheet_by_name(name)
        return _unmerged(sheet.to_python(skip_empty_area=False), sheet.merged_cell_ranges or ())

    return {name: partial(cells, name) for name in book.sheet_names}, partial(xlsx_marks, content)


def _with_errors_as_text(archive: zipfile.ZipFile) -> bytes:
    """Calamine reads #N/A as an empty cell, for which a default would stand in."""
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as copy:
        for name in dict.fromkeys(archive.namelist()):
            copy.writestr(name, _ERROR_CELL.sub(rb'\1"str"', archive.read(name)))
    return content.getvalue()


def _check_expansion(source: Source, archive: zipfile.ZipFile) -> bool:
    """Refuse what would fill memory: calamine holds every cell up to the farthest one.

    Gives whether any cell holds an error.
    """
    if "xl/workbook.xml" not in archive.namelist():
        raise source.error("This archive is not an .xlsx workbook", "Unpack it, or save it as one")
    expanded = sum(member.file_size for member in archive.infolist())
    if expanded > limits.WORKBOOK_EXPANDED_BYTES:
        raise source.error(
            f"The workbook expands to {expanded // limits.MIB:,} MiB, over the limit of "
            f"{limits.WORKBOOK_EXPANDED_BYTES // limits.MIB:,} MiB",
            "Save the table as CSV or Parquet",
        )
    cells, has_errors = 0, False
    for member in archive.infolist():
        rows, columns, tail = 0, 0, b""
        # Reading to the end also proves the size that the member declares.
        with archive.open(member) as file:
            while chunk := file.read(CHUNK_BYTES):
                if places := _CELL.findall(tail + chunk):
                    letters, numbers = zip(*places, strict=True)
                    columns = max(columns, *map(column_number, set(letters)))
                    rows = max(rows, *(int(number[:18]) for number in set(numbers)))
                has_errors = has_errors or bool(_ERROR_CELL.search(tail + chunk))
                tail = chunk[-256:]
        cells += rows * columns
    if cells > limits.WORKBOOK_CELLS:
        raise source.error(
            f"The workbook spans {cells:,} cells, over the limit of {limits.WORKBOOK_CELLS:,}",
            "Delete stray cells far below or beside the table, or save it as CSV",
        )
    return has_errors


def _xls(source: Source, content: bytes) -> tuple[Grids, MarksOf]:
    book = _guarded(
        source,
        lambda: xlrd.open_workbook(
            file_contents=content,
            logfile=io.StringIO(),
            on_demand=True,
            ragged_rows=True,
            formatting_info=True,
        ),
    )

    def value(cell: xlrd.sheet.Cell) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(float(cell.value), book.datemode)
        return "#ERROR" if cell.ctype == xlrd.XL_CELL_ERROR else cell.value

    def cells(name: str) -> Grid:
        sheet = book.sheet_by_name(name)
        if sheet.nrows * sheet.ncols > limits.WORKBOOK_CELLS:
            raise ValueError(f"it spans more than the limit of {limits.WORKBOOK_CELLS:,} cells")
        grid = [[*map(value, row), *[""] * (sheet.ncols - len(row))] for row in sheet.get_rows()]
        merged = (((r, c), (r_end - 1, c_end - 1)) for r, r_end, c, c_end in sheet.merged_cells)
        return _unmerged(grid, merged)

    return {name: partial(cells, name) for name in book.sheet_names()}, partial(xls_marks, book)
