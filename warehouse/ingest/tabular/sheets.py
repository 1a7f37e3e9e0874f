"""Rows and columns of cells, whether a delimited text, a workbook or a Parquet file holds them."""

import csv
import glob
import io
import itertools
import re
from abc import ABC, abstractmethod
from collections.abc import Container, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

import duckdb
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from warehouse.errors import InputError, Problem
from warehouse.ingest.source import REPEATS_SHOWN, Source, with_remainder
from warehouse.ingest.tabular.row_marks import RowMarks
from warehouse.store.views import sql_text
from warehouse.study import limits
from warehouse.study.names import fold
from warehouse.study.text import CHUNK_BYTES, read_text
from warehouse.wording import counted

HEAD_ROWS = 60
# A header is known by its first cells, however many months or scenarios follow.
HEAD_COLUMNS = 40
_BATCH_CELLS = 500_000
# Below this size, splitting in Python is quicker than proving a file regular enough for DuckDB.
STREAM_FROM_BYTES = 1 << 20

_HELD_UP_TO_BYTES = 512 * limits.MIB
HELD = "held_cells"
_PERIODS = {"period[M]": "months", "period[D]": "days", "period[h]": "hours"}

_FOOTNOTE = re.compile(r"[^\W\d]+\.? ?: |\(?\*+\)? ?\w|(?i:valores|values|dados|datos) (em|en|in) ")

Row = tuple[int, list[str]]


@dataclass(frozen=True)
class Cells:
    """The rows under a header. `relation` is SQL with columns c0, c1, ... and `source_row`.

    Cells are text, except in the columns listed as `numeric`. `delimiter` is that of a text file.
    `plain` promises that no cell holds a comma. Cells `in_memory` are cheap to go through again,
    and those `in_order` come in the order of the file. The columns `of_digits` hold nothing else.
    """

    source: Source
    header: list[str]
    header_row: int | None
    relation: str
    numeric: frozenset[int] = frozenset()
    delimiter: str = ""
    plain: bool = False
    in_memory: bool = False
    in_order: bool = True
    of_digits: frozenset[int] = frozenset()


class Sheet(ABC):
    """`head` has the first rows that are not empty, each with its number in the file.

    `footnotes` are those met so far under the table.
    """

    head: list[Row]
    delimiter = ""
    name = ""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.footnotes: list[str] = []
        filled = (row for row in self.rows() if any(row[1]))
        self.head = list(itertools.islice(filled, HEAD_ROWS))

    @abstractmethod
    def rows(self) -> Iterator[Row]:
        """Every row, with its cells trimmed."""

    def marks(self) -> RowMarks:
        return RowMarks()

    @cached_property
    def folded_head(self) -> list[set[str]]:
        """The first cells of each row of `head`, as `fold` gives them."""
        return [set(map(fold, cells[:HEAD_COLUMNS])) for _, cells in self.head]

    def text_above(self, header: Row) -> list[str]:
        return [cell for number, cells in self.head if number < header[0] for cell in cells if cell]

    def under(self, header: Row, numbers: Container[int] = ()) -> Cells:
        """The table under one of the rows of `head`. The columns at `numbers` may come as such."""
        return self.cells_of(self._names(header), self.body(header), header[0])

    def cells_of(self, names: list[str], rows: Iterable[Row], header_row: int = 0) -> Cells:
        """Rows that come from this sheet, perhaps rearranged, under the header `names`."""
        fields = [(f"c{position}", pa.string()) for position in range(len(names))]
        schema = pa.schema([*fields, ("source_row", pa.int32())])
        rows, batches = iter(rows), []
        while batch := list(itertools.islice(rows, max(1, _BATCH_CELLS // len(names)))):
            numbers, cells = zip(*batch, strict=True)
            batches.append(pa.record_batch([*zip(*cells, strict=True), numbers], schema=schema))
        table = pa.Table.from_batches(batches, schema)
        relation = register(self.source, table)
        of_digits = (p for p in range(len(names)) if pc.all(pc.ascii_is_decimal(table[p])).as_py())
        return Cells(
            self.source,
            names,
            header_row,
            relation,
            delimiter=self.delimiter,
            in_memory=True,
            of_digits=frozenset(of_digits),
        )

    def _names(self, header: Row) -> list[str]:
        names = list(header[1])
        while not names[-1]:
            names.pop()
        if len(names) > limits.COLUMNS:
            raise self.source.error(
                f"{len(names):,} columns are over the limit of {limits.COLUMNS:,}",
                "Save the table in long form",
            )
        return names

    def body(self, header: Row, is_titled: bool = False) -> Iterator[Row]:
        """The rows under `header`, each as wide as it. `is_titled` expects rows above it."""
        header_row, names = header[0], self._names(header)
        above = sum(number < header_row for number, _ in self.head)
        if above and not is_titled:
            self.source.note(f"Skipped {counted(above, 'row')} above the header")
        width, last_filled, empty, headers = len(names), header_row, 0, 0
        pending_empty, short, long = 0, [], []
        # Empty columns to the left of the table.
        margin = min(next(p for p, cell in enumerate(cells) if cell) for _, cells in self.head)
        for number, cells in self.rows():
            if number <= header_row:
                continue
            if not any(cells):
                pending_empty += 1
                continue
            if width > 1 and not any(cells[margin + 1 :]) and _FOOTNOTE.match("".join(cells)):
                self.source.note("Skipped a footnote", number)
                self.footnotes.append("".join(cells))
                continue
            empty, pending_empty, last_filled = empty + pending_empty, 0, number
            if len(cells) < width:
                short.append(number)
                cells = cells + [""] * (width - len(cells))
            elif len(cells) > width:
                if any(cells[width:]):
                    long.append(number)
                cells = cells[:width]
            if cells == names:
                headers += 1
            else:
                yield number, cells
        if empty:
            self.source.note(f"Skipped {counted(empty, 'empty row')}")
        if headers:
            self.source.note(f"Skipped {counted(headers, 'repeat')} of the header")
        self._judge_ragged(short, long, last_filled, width)

    def _judge_ragged(self, short: list[int], long: list[int], last: int, width: int) -> None:
        if long and not self.delimiter:
            # No cell of a workbook can have been pushed into the next column.
            self.source.note(f"Ignored cells beside the table in {counted(len(long), 'row')}")
        elif long:
            message = f"The row has more cells than the {width} of the header"
            fix = "Name every column, and put quotes round any cell that holds the separator"
            shown = [Problem(message, fix, self.source.label, row) for row in long[:REPEATS_SHOWN]]
            raise InputError(with_remainder(shown, len(long), "rows with too many cells"))
        if short == [last]:
            raise self.source.error(
                f"The last row has fewer cells than the {width} of the header",
                "If the file was cut short, copy it again; else complete or remove the row",
                last,
            )
        if short:
            self.source.warn(
                f"Rows with fewer cells than the header: {len(short):,}, from this one on. "
                "Their last columns were taken as empty",
                "Check that no cell is missing in between",
                short[0],
            )


class DelimitedText(Sheet):
    def __init__(self, source: Source, encoding: str) -> None:
        self.encoding = encoding
        self.delimiter = _delimiter(read_text(source.path, encoding, 1 << 18))
        super().__init__(source)

    def rows(self) -> Iterator[Row]:
        encoding = "utf-8-sig" if self.encoding == "utf-8" else self.encoding
        with self.source.path.open(encoding=encoding) as file:
            lines = _without_padding(file, self.delimiter)
            reader = csv.reader(lines, delimiter=self.delimiter, skipinitialspace=True, strict=True)
            number = 1
            try:
                for cells in reader:
                    yield number, [cell.strip() for cell in cells]
                    number = reader.line_num + 1
            except csv.Error as error:
                fix = "Close every quote, and double those inside a cell"
                raise self.source.error(f"Not valid CSV: {error}", fix, number) from error

    def under(self, header: Row, numbers: Container[int] = ()) -> Cells:
        is_large = self.source.path.stat().st_size >= STREAM_FROM_BYTES
        streamed = (
            is_large and self.encoding.startswith("utf-8") and self._streamed(header, numbers)
        )
        return streamed or super().under(header)

    def _streamed(self, header: Row, numbers: Container[int]) -> Cells | None:
        """The table read by DuckDB in place, if each line is exactly one full row."""
        header_row, names = header
        if header_row > 1 or not all(names) or len(names) > limits.COLUMNS:
            return None
        lines, quoted = self._count_lines()
        plain = self.delimiter == "," and not quoted
        # DuckDB parses plain numbers as it scans, in a third of the time that cells of text take.
        is_typed = plain and self.source.options.decimal != "comma"
        typed = frozenset(p for p in range(1, len(names)) if is_typed and p in numbers)
        for numeric in dict.fromkeys([typed, frozenset[int]()]):
            try:
                relation = self._numbered(self._scan(len(names), numeric), bool(numeric))
                if self._count_full_rows(relation, names[0], numeric) == lines - 1:
                    return Cells(self.source, names, 1, relation, numeric, self.delimiter, plain)
                return None
            except duckdb.Error:
                continue
        return None

    def _numbered(self, scan: str, is_compact: bool) -> str:
        """Numbering a scan takes one thread. A table that fits memory is numbered by itself."""
        if is_compact and self.source.path.stat().st_size <= _HELD_UP_TO_BYTES:
            self.source.connection.execute(f"CREATE OR REPLACE TEMP TABLE {HELD} AS FROM {scan}")
            return f"(SELECT *, (rowid + 2)::INTEGER AS source_row FROM {HELD})"
        return f"(SELECT *, (row_number() OVER () + 1)::INTEGER AS source_row FROM {scan})"

    def _scan(self, width: int, numeric: Container[int]) -> str:
        columns = ", ".join(
            f"'c{p}': '{'DOUBLE' if p in numeric else 'VARCHAR'}'" for p in range(width)
        )
        return (
            f"read_csv({sql_text(glob.escape(str(self.source.path)))}, header = true, "
            f"auto_detect = false, delim = {sql_text(self.delimiter)}, quote = '\"', "
            f"escape = '\"', columns = {{{columns}}}, hive_partitioning = false, "
            "compression = 'none', buffer_size = 8388608)"
        )

    def _count_full_rows(self, relation: str, first: str, numeric: Iterable[int]) -> int:
        # A column is parsed only if the query uses it.
        counts = "".join(f", count(c{position})" for position in numeric)
        regular = f"SELECT count(*){counts} FROM {relation} WHERE trim(c0) NOT IN ('', ?)"
        return int(self.source.connection.execute(regular, [first]).fetchall()[0][0])

    def _count_lines(self) -> tuple[int, bool]:
        """Lines up to the last that is not empty, and whether any has a quote."""
        line_ends, quoted, tail = 0, False, b""
        with self.source.path.open("rb") as file:
            while chunk := file.read(CHUNK_BYTES):
                line_ends += chunk.count(b"\n")
                quoted = quoted or b'"' in chunk
                tail = (tail + chunk[-256:])[-256:]
        return line_ends + 1 - tail[len(tail.rstrip()) :].count(b"\n"), quoted


class ParquetFile(Sheet):
    def __init__(self, source: Source) -> None:
        self._scan = (
            f"read_parquet({sql_text(glob.escape(str(source.path)))}, hive_partitioning = false)"
        )
        self._columns = source.connection.execute(f"DESCRIBE FROM {self._scan}").fetchall()
        ((rows,),) = source.connection.execute(f"SELECT count(*) FROM {self._scan}").fetchall()
        if rows > limits.PARQUET_ROWS or len(self._columns) > limits.COLUMNS:
            limit = f"{limits.PARQUET_ROWS:,} rows or {limits.COLUMNS:,} columns"
            raise source.error(f"The file is over the limit of {limit}", "Split it")
        super().__init__(source)

    def body(self, header: Row, is_titled: bool = False) -> Iterator[Row]:
        cells_as_text = ", ".join(map(self._as_text, range(len(self._columns))))
        as_text = f"SELECT {cells_as_text} FROM {self._scan}"
        for number, cells in enumerate(self.source.connection.execute(as_text).fetchall(), 1):
            yield number, [cell or "" for cell in cells]

    def rows(self) -> Iterator[Row]:
        yield 0, [name for name, *_ in self._columns]

    def under(self, header: Row, numbers: Container[int] = ()) -> Cells:
        selected, numeric = [], set()
        for position, (_, kind, *_) in enumerate(self._columns):
            cell = f"#{position + 1}"
            if self._period(position):
                cell = self._as_text(position)
            elif re.fullmatch(r"U?(TINY|SMALL|BIG|HUGE)?INT(EGER)?|FLOAT|DOUBLE|DECIMAL\S*", kind):
                numeric.add(position)
            else:
                cell = self._as_text(position)
            selected.append(f"{cell} AS c{position}")
        numbered = "row_number() OVER ()::INTEGER AS source_row"
        relation = f"(SELECT {', '.join(selected)}, {numbered} FROM {self._scan})"
        return Cells(self.source, header[1], None, relation, frozenset(numeric))

    def _as_text(self, position: int) -> str:
        """Times are stored in UTC, and given on the clock of the zone that the file names."""
        cell, (name, kind, *_) = f"#{position + 1}", self._columns[position]
        if period := self._period(position):
            return f"(TIMESTAMP '1970-01-01' + to_{period}({cell}::INTEGER))::VARCHAR"
        zone = self._time_kinds.get(name) if kind.startswith("TIMESTAMP") else None
        if not zone or zone.upper() in ("UTC", "+00:00") or self.source.options.timezone:
            return f"{cell}::VARCHAR"
        if offset := re.fullmatch(r"(?:UTC)?([-+])(\d\d):?(\d\d)", zone):
            minutes = 60 * int(offset[2]) + int(offset[3])
            return f"({cell}::TIMESTAMP {offset[1]} INTERVAL {minutes} MINUTE)::VARCHAR"
        return f"timezone({sql_text(zone)}, {cell}::TIMESTAMPTZ)::VARCHAR"

    def _period(self, position: int) -> str | None:
        """What the column counts since 1970, if pandas stored periods in it."""
        name, kind, *_ = self._columns[position]
        return _PERIODS.get(self._time_kinds.get(name) or "") if kind == "BIGINT" else None

    @cached_property
    def _time_kinds(self) -> dict[str, str | None]:
        """Each column's time zone or kind of period, from Arrow's schema or pandas' notes in it."""
        try:
            schema = pq.read_schema(self.source.path)
            noted = (schema.pandas_metadata or {}).get("columns", [])
            zones = {c["field_name"]: (c["metadata"] or {}).get("timezone") for c in noted}
            zones = {name: zone for name, zone in zones.items() if isinstance(zone, str)}
            zones |= {
                c["field_name"]: c["numpy_type"] for c in noted if c["numpy_type"] in _PERIODS
            }
            typed = {field.name: getattr(field.type, "tz", None) for field in schema}
        except (pa.ArrowException, ValueError, KeyError, TypeError, AttributeError) as error:
            fix = "Save or copy it again"
            raise self.source.error("The file is damaged: its schema is unreadable", fix) from error
        return zones | {name: zone for name, zone in typed.items() if zone not in (None, "UTC")}


def register(source: Source, rows: object, name: str = "file_cells") -> str:
    """Let SQL see `rows`, in place of whatever had that name."""
    source.connection.register(name, rows)
    return name


def _without_padding(file: io.TextIOBase, delimiter: str) -> Iterator[str]:
    """Lines without the blanks after a closing quote, or the end mark of old Windows tools."""
    padding = re.compile(f'" +(?={re.escape(delimiter)}|$)')
    for line in file:
        yield (padding.sub('"', line) if '" ' in line else line).rstrip("\x1a")


def _delimiter(start: str) -> str:
    """The one that most lines hold, since a title or a name may hold another.

    Commas come last, and do not count in a line where they could all be in numbers.
    """
    unquoted = re.sub(r'"[^"]*"', "x", start)
    lines = [line.strip() for line in unquoted.split("\n")[:200]]
    holding = {mark: sum(mark in line for line in lines) for mark in ";\t|"}
    holding[","] = sum(
        "," in (re.sub(r"\d,\d", "", line) if re.search("[;\t|]", line) else line) for line in lines
    )
    return max(holding, key=holding.__getitem__)
