"""The files of a market folder, each recognised by its header."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from warehouse.errors import InputError, Problem
from warehouse.ingest.archives import unpacked
from warehouse.ingest.loading import connect
from warehouse.ingest.source import REPEATS_SHOWN, Source, encoding_of, explained, with_remainder
from warehouse.ingest.tabular.numbers import NATIVE_MARK, decimal_mark, number_sql
from warehouse.ingest.tabular.sheets import DelimitedText, Row, Sheet
from warehouse.ingest.tabular.workbooks import XLS_MARK, XLSX_MARK, every_sheet
from warehouse.study.names import fold
from warehouse.study.settings.inputs import InputFile

BUNDLED = Path(__file__).with_name("bundled")
_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".zip", ".gz")
# Each kind of table, with the starts of headers that tell it from the others.
_MARKS = {
    "auctions": ("dsctipoleilao", "nomempreendimento"),
    "register": ("nomempreendimento", "sigtipogeracao"),
    "compiled auctions": ("usina", "leilao", "lotes_vendidos"),
    "guarantees": ("ceg", "garantia_fisica"),
    "consumption": ("classe", "tipoconsumidor", "consumo"),
    "thermal candidates": ("nome", "custo_fixo", "cvu"),
    "renewable candidates": ("nome", "r_mw_mes"),
    "wind series": ("eolica", "serie", "jan"),
    "planning dates": ("inicio_da_simulacao",),
    "plant-codes": ("kind", "code", "ceg"),
    "groups": ("owner", "group"),
    "regulated": ("plant", "share", "price"),
    "capacity-factors": ("profile", "month", "capacity_factor"),
    "ipca": ("data", "ipca"),
    "generating units": ("nom_unidadegeradora", "val_potenciaefetiva"),
}


@dataclass(frozen=True)
class Download:
    """One table of a file. `name` is how the draft cites it, without the user's folders."""

    sheet: Sheet
    header: Row
    name: str

    @property
    def is_bundled(self) -> bool:
        return self.sheet.source.path.parent == BUNDLED

    def error(self, message: str, fix: str = "", row: int | None = None) -> InputError:
        where = f"Sheet '{self.sheet.name}': " if self.sheet.name else ""
        return self.sheet.source.error(where + message, fix, row)

    def refuse(self, faulty: pd.Series, message: str, fix: str) -> None:
        """Raises for the rows marked. No cell is quoted, since one may name a person."""
        if rows := faulty.index[faulty].tolist():
            shown = [self.error(message, fix, row).problems[0] for row in rows[:REPEATS_SHOWN]]
            raise InputError(with_remainder(shown, len(rows), "such rows"))

    def read(
        self,
        texts: dict[str, str],
        numbers: dict[str, str],
        may_be_empty: Sequence[str] = (),
        may_be_absent: Sequence[str] = (),
    ) -> pd.DataFrame:
        """Columns by their headers, or how those begin, indexed by row. Empty text is ""."""
        positions = {}
        for column, header in (texts | numbers).items():
            if (position := self._position(header)) is not None:
                positions[column] = position
            elif column not in may_be_absent:
                raise self.error(f"There is no column '{header}'", "Add it", self.header[0])
        with explained(self.sheet.source):
            cells = self.sheet.under(self.header)
            mark = decimal_mark(cells, [positions[c] for c in numbers if c in positions])
            cell = {c: f"c{positions[c]}" if c in positions else "''" for c in texts | numbers}
            parsed = (
                f'{number_sql(cell[c], mark, percent=True, money=True)} AS "{c}#"' for c in numbers
            )
            written = (f"coalesce({sql}, '') AS \"{column}\"" for column, sql in cell.items())
            query = f"SELECT source_row, {', '.join([*written, *parsed])} FROM {cells.relation}"
            rows = self.sheet.source.connection.execute(query).df().set_index("source_row")
        if rows.empty:
            raise self.error("The table has a header but no rows", "Download it again")
        for column in texts:
            words = rows[column].str.rstrip(NATIVE_MARK).str.normalize("NFC").str.split()
            rows[column] = words.str.join(" ")
        for column, header in numbers.items():
            values, is_empty = rows.pop(f"{column}#"), rows[column].isin(["", "-"])
            faulty = values.isna() & ~(is_empty & (column in may_be_empty))
            self.refuse(faulty, f"The column '{header}' has no number", "Correct the cell")
            rows[column] = values
        return rows

    def _position(self, header: str) -> int | None:
        names, wanted = [fold(name) or name for name in self.header[1]], fold(header) or header
        starts = (position for position, name in enumerate(names) if name.startswith(wanted))
        return names.index(wanted) if wanted in names else next(starts, None)


@dataclass(frozen=True)
class Downloads:
    """`unused` are the files of the folder that hold none of the tables."""

    by_kind: dict[str, list[Download]]
    unused: list[str]

    def first(self, kind: str) -> Download | None:
        return next(iter(self.by_kind.get(kind, ())), None)

    def __getitem__(self, kind: str) -> Download:
        return self.by_kind[kind][0]


@contextmanager
def open_downloads(folder: Path) -> Iterator[Downloads]:
    """With the bundled tables that the folder does not replace. Raises `InputError`."""
    if not folder.is_dir():
        raise InputError(Problem("No such folder", "Name the folder of downloads", str(folder)))
    with ExitStack() as stack, _without_study_keys():
        connection = stack.enter_context(connect())
        by_kind, unused = defaultdict[str, list[Download]](list), []

        def tables_in(path: Path, name: str) -> Iterator[tuple[str, Download]]:
            source = Source(path, str(path), InputFile(path="."), folder, connection)
            files = stack.enter_context(unpacked(source))
            if source.failed:
                raise InputError(source.problems)
            for file in files:
                yield from _recognised(file, name)

        for path in sorted(folder.iterdir()):
            is_hidden = path.name.startswith((".", "~$"))
            if is_hidden or not path.is_file() or path.suffix.lower() not in _SUFFIXES:
                continue
            found = list(tables_in(path, path.name))
            if not found and (BUNDLED / path.name).exists():
                message = "The file has the name of a table of the draft's, but not its columns"
                fix = f"Give it these: {', '.join(_MARKS[path.stem])}"
                raise InputError(Problem(message, fix, str(path), 1))
            unused += [] if found else [path.name]
            for kind, download in found:
                earlier = by_kind[kind][:1]
                if earlier and earlier[0].sheet.source is not download.sheet.source:
                    message = f"This file and {earlier[0].name} both hold the {kind}"
                    raise download.sheet.source.error(message, "Keep one of them in the folder")
                by_kind[kind].append(download)
        if "register" not in by_kind:
            others = f" ({', '.join(unused)}: not recognised)" if unused else ""
            message = f"The folder has no register of plants{others}"
            fix = "Put ANEEL's SIGA download, siga-empreendimentos-geracao.csv, directly in it"
            raise InputError(Problem(message, fix, str(folder)))
        for path in sorted(BUNDLED.glob("*.csv")):
            for kind, download in tables_in(path, f"{path.name} (bundled)"):
                by_kind.setdefault(kind, [download])
        yield Downloads(dict(by_kind), unused)


def _recognised(source: Source, name: str) -> Iterator[tuple[str, Download]]:
    with explained(source):
        with source.path.open("rb") as file:
            is_workbook = file.read(4) in (XLSX_MARK, XLS_MARK)
        sheets = (
            every_sheet(source) if is_workbook else [DelimitedText(source, encoding_of(source))]
        )
    for sheet in sheets:
        found = (
            (kind, Download(sheet, row, name))
            for row, headers in zip(sheet.head, sheet.folded_head, strict=True)
            for kind, marks in _MARKS.items()
            if all(any(header.startswith(mark) for header in headers) for mark in marks)
        )
        if first := next(found, None):
            yield first


@contextmanager
def _without_study_keys() -> Iterator[None]:
    """A download has no entry in a study file, where a decimal mark or an order could be set."""
    try:
        yield
    except InputError as error:
        fix = "Use the file as it was downloaded, or save it as a workbook"
        raise InputError(
            replace(each, fix=fix) if re.search(r"^Set |, or set ", each.fix) else each
            for each in error.problems
        ) from None
