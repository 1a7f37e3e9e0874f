"""The stored mark that `portfolio.previous` names: an input that is no file of the study.

It is published with the other inputs, so that it counts in the portfolio's fingerprint, and
outlasts the results that it came from.
"""

from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

from pipelines.run.fingerprint import file_hash, hash_of
from warehouse.errors import InputError, Problem, suggest
from warehouse.store.layout import Partition, Warehouse
from warehouse.store.parquet import read_table, write_rows, write_table
from warehouse.store.record import read_record
from warehouse.study.moments import moment_of
from warehouse.study.settings.study import Study
from warehouse.study.stored import as_of_this_release
from warehouse.tables.attribution import (
    MARKED_BOOK,
    PREVIOUS_BOOK,
    PREVIOUS_BOOK_MONTHS,
    PREVIOUS_MARK,
    PREVIOUS_TABLES,
)
from warehouse.tables.portfolio import BOOK_MONTHS, PORTFOLIO_SUMMARY
from warehouse.tables.runs import INPUT_FILES
from warehouse.tables.schema import INPUT_STEP, Table


@dataclass(frozen=True)
class PreviousMark:
    """`summary` is the row of `previous_mark`. The rest is in the tables `sources` of `vintage`."""

    summary: dict[str, Any]
    vintage: Path
    sources: tuple[Table, Table]

    @property
    def fingerprint(self) -> str:
        return hash_of([str(self.summary[column.name]) for column in PREVIOUS_MARK.columns])

    def write(self, folder: Path, partition: Partition) -> dict[str, str]:
        """Returns the tables' hashes, by their names."""
        write_rows(folder, PREVIOUS_MARK, partition, [self.summary])
        for table, source in zip((PREVIOUS_BOOK, PREVIOUS_BOOK_MONTHS), self.sources, strict=True):
            write_table(folder, table, partition, [read_table(self.vintage, source)])
        return dict.fromkeys(PREVIOUS_TABLES, self.fingerprint)


def previous_mark(
    warehouse: Warehouse, study: Study, year: int, files: list[dict[str, object]]
) -> PreviousMark | Problem | None:
    """What the study names, or why that will not do."""
    if not (study.portfolio and (written := study.portfolio.previous)):
        return None
    name, _, when = written.partition("@")
    try:
        kept = name == study.name and _already_published(warehouse, study, year, files)
        return kept or _stored(warehouse, study, year, name, moment_of(when) if when else None)
    except InputError as error:
        (problem,) = error.problems
        return Problem(f"portfolio.previous: {problem.message}", problem.fix, study.path.name)


def _already_published(
    warehouse: Warehouse, study: Study, year: int, files: list[dict[str, object]]
) -> PreviousMark | None:
    """A rerun keeps what the same files and settings were first compared with.

    The study's latest results are by then its own, and would explain nothing.
    """
    inputs = warehouse.current(INPUT_STEP, Partition(study.name, year))
    if not (inputs and (rows := read_table(inputs, PREVIOUS_MARK).to_pylist())):
        return None
    then, now = as_of_this_release(read_record(inputs).settings), study.model_dump(mode="json")
    is_same = then | {"years": None} == now | {"years": None}
    if is_same and read_table(inputs, INPUT_FILES).to_pylist() == files:
        return PreviousMark(rows[0], inputs, (PREVIOUS_BOOK, PREVIOUS_BOOK_MONTHS))
    return None


def _stored(
    warehouse: Warehouse, study: Study, year: int, name: str, moment: datetime | None
) -> PreviousMark:
    vintage = _vintage(warehouse, study, year, name, moment)
    (summary,) = read_table(vintage, PORTFOLIO_SUMMARY).to_pylist()
    first, own_first = summary["first_period"], study.periods(year)[0]
    paths = [vintage / f"{table.name}.parquet" for table in (MARKED_BOOK, BOOK_MONTHS)]
    currency = read_record(vintage).currency
    if first is None or (summary["contracts"] and not paths[0].exists()):
        message = f"'{name}' was stored by an earlier release, which kept too little of its mark"
        raise InputError(Problem(message, "Run that study again, and name it with no date"))
    if first > own_first:
        message = f"'{name}' starts in {first:%Y-%m}, later than this study's {own_first:%Y-%m}"
        raise InputError(Problem(message, "Name the earlier study in the later one"))
    if summary["mark_to_market"] is None:
        message = f"The mark of '{name}' is empty, since some of its rows have no price"
        raise InputError(Problem(message, "Give it quotes for all of them, and run it again"))
    if currency and study.currency and currency != study.currency:
        message = f"'{name}' is in {currency}, and this study in {study.currency}"
        raise InputError(Problem(message, "Name a study of the same `currency`"))
    digest = hash_of([file_hash(path) for path in paths if path.exists()])
    row = summary | {"previous_study": name, "digest": digest}
    return PreviousMark(row, vintage, (MARKED_BOOK, BOOK_MONTHS))


def _vintage(
    warehouse: Warehouse, study: Study, year: int, name: str, moment: datetime | None
) -> Path:
    """Of the last year with a portfolio that is not after `year`, or else of the first."""
    years = warehouse.years_of(name)
    for each in sorted(years, key=lambda each: (each > year, abs(each - year))):
        place = PORTFOLIO_SUMMARY.step, Partition(name, each)
        vintage = warehouse.current_at(moment, *place) if moment else warehouse.current(*place)
        if vintage and not read_record(vintage).left_out:
            return vintage
    if name == study.name and not (years and moment):
        message = f"'{name}' is this study, and has no earlier mark in this warehouse"
        raise InputError(Problem(message, "Run it once without `portfolio.previous`"))
    if not years:
        fix = suggest(name, warehouse.studies() - {study.name}, "Run it into this warehouse first")
        raise InputError(Problem(f"This warehouse has no study named '{name}'", fix))
    if moment:
        message = f"'{name}' had stored no mark by {moment:%Y-%m-%d %H:%M} UTC"
        raise InputError(Problem(message, "The date is that of the run, not of its quotes"))
    raise InputError(Problem(f"'{name}' has stored no mark", "Run it with a book and quotes"))
