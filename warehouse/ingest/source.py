"""One file being read, and all that there is to say about it."""

import mmap
import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path

import duckdb

from warehouse.errors import InputError, Problem
from warehouse.study.limits import MIB
from warehouse.study.settings.inputs import InputFile
from warehouse.study.settings.study import Study
from warehouse.study.text import detect_encoding

REPEATS_SHOWN = 20
# Where a group of rows starts.
FIRST_ROW_SQL = (
    "min(source_file) AS source_file, arg_min(source_row, (source_file, source_row)) AS source_row"
)
# An accented letter in UTF-8. In Windows-1252 it would be `Ã` before a symbol.
_UTF8_LETTER = re.compile(rb"\xc3[\x80-\x83\x87-\x8a\x8d\x91\x93\x95\x9a\xa1-\xbc]")
# Whether the keys of an input were given as options of `lastro convert`.
KEYS_ARE_OPTIONS = ContextVar("keys_are_options", default=False)


class CellProblem(Problem):
    """A cell that does not hold a value of its column's type."""


@dataclass(frozen=True)
class StatedZone:
    """The zone that a file writes beside a plant or an agent."""

    name: str
    zone: str
    source_file: str
    source_row: int


@dataclass(frozen=True)
class MarketNames:
    """What a product's name may refer to: priced zones, listed products, and the day of M+0."""

    zones: frozenset[str] = frozenset()
    products: frozenset[str] = frozenset()
    day: date | None = None


@dataclass
class Source:
    """`label` is the path as the user wrote it, and `folder` is what that is relative to.

    `table` is the input that the file was given as, and `study_year` the year of the partition
    of `study`, if any. `packed_at` is the `.gz` that `path` was unpacked from.
    `currencies` are the codes of those in which it says that its money is.
    """

    path: Path
    label: str
    options: InputFile
    folder: Path
    connection: duckdb.DuckDBPyConnection
    problems: list[Problem] = field(default_factory=list)
    failed: bool = False
    table: str | None = None
    study: Study | None = None
    study_year: int | None = None
    packed_at: Path | None = None
    zones: list[StatedZone] = field(default_factory=list)
    currencies: set[str] = field(default_factory=set)
    market_names: MarketNames = field(default_factory=MarketNames)

    @property
    def home(self) -> Path:
        """Where the file lies among those of its case."""
        return self.packed_at or self.path

    def error(self, message: str, fix: str = "", row: int | None = None) -> InputError:
        return InputError(Problem(message, fix, self.label, row))

    def warn(
        self, message: str, fix: str = "", row: int | None = None, risk: str | None = None
    ) -> None:
        """With a `risk`, this stops a study that does not accept it."""
        self.problems.append(Problem(message, fix, self.label, row, "warning", risk))

    def note(self, message: str, row: int | None = None) -> None:
        """Account for rows that were dropped, merged or converted as a matter of course.

        A file's notes are joined into one, since a study may have hundreds of files.
        """
        message += f" (row {row})" if row else ""
        for position, earlier in enumerate(self.problems):
            if (earlier.severity, earlier.file) == ("note", self.label):
                self.problems[position] = replace(earlier, message=f"{earlier.message}. {message}")
                return
        self.problems.append(Problem(message, "", self.label, None, "note"))

    def refuse_above(self, limit_bytes: int) -> None:
        if (size := self.path.stat().st_size) > limit_bytes:
            raise self.error(
                f"The file has {size / MIB:,.0f} MiB, over the limit of {limit_bytes // MIB:,} MiB",
                "Split it, and list the parts under the input",
            )


@contextmanager
def collecting(source: Source) -> Iterator[None]:
    """Add whatever stops the reading of a file to its problems, and mark it as failed."""
    try:
        with explained(source):
            yield
    except InputError as error:
        source.problems += error.problems
        source.failed = True


@contextmanager
def explained(source: Source) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise source.error(f"Cannot be read: {error.strerror or error}") from error
    except UnicodeError as error:
        message = "The file is not text in a known encoding, or is cut short"
        raise source.error(message, f"Save it as UTF-8, or set {setting('encoding')}") from error
    except (duckdb.OutOfMemoryException, duckdb.InterruptException):
        raise
    except duckdb.Error as error:
        reason = str(error).partition("\n")[0]
        raise source.error(f"The file is damaged: {reason}", "Save or copy it again") from error


def setting(text: str) -> str:
    """How to tell users about a key of an input, given as `key` or `key: value`."""
    if KEYS_ARE_OPTIONS.get():
        key, _, value = text.partition(": ")
        option = f"--{key.replace('_', '-')} {value.strip('{}[]').replace(': ', '=')}".strip()
        return f"{option} (in a study, `{text}`)"
    return f"`{text}` beside this input's `path` in the study file"


def encoding_of(source: Source) -> str:
    """The encoding that the study gives, else the one detected. A guess is reported."""
    encoding = source.options.encoding or detect_encoding(source.path)
    if encoding == "cp1252" and not source.options.encoding:
        with (
            source.path.open("rb") as file,
            mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as raw,
        ):
            if found := _UTF8_LETTER.search(raw):
                row = raw[: found.start()].count(b"\n") + 1
                fix = f"Save it as UTF-8, or set {setting('encoding')}"
                raise source.error("The file mixes UTF-8 with another encoding", fix, row)
        source.note(f"Read as Windows-1252. If names look wrong, set {setting('encoding')}")
    return encoding


def with_remainder(shown: list[Problem], total: int, fault: str) -> list[Problem]:
    """The first repeats of one fault, then a count of the others. `fault` is a plural noun."""
    shown = shown[:REPEATS_SHOWN]
    if total <= len(shown):
        return shown
    last = shown[-1]
    message = f"... and {total - len(shown):,} more {fault}"
    return [*shown, type(last)(message, "", last.file, last.row, last.severity)]
