"""The files of a market folder, each recognised by its header."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, nullcontext, suppress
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
_SUFFIXES = ("", ".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".zip", ".gz")
# IPCA-15 and IPCA-E are other indices.
IPCA = r"(?:\w*_)?ipca(?!_?15|_e(?:_|$))"
SIDRA_TITLE = "variavel_ipca_variacao_mensal"
# Each kind of table, with patterns for the starts of headers that tell it from the others.
_MARKS = {
    "auctions": ("dsctipoleilao", "nomempreendimento"),
    "register": ("(nom)?empreendimento", "sigtipogeracao|proprietario_regime"),
    "compiled auctions": ("usina", "leilao", "lotes_vendidos"),
    "guarantees": ("ceg", "garantia_fisica(?!_kw)"),
    "consumption": ("classe", "tipoconsumidor", "consumo"),
    "thermal candidates": ("nome", "custo_fixo", "cvu"),
    "renewable candidates": ("nome", "r_mw_mes"),
    "wind series": ("eolica", "serie", "jan"),
    "planning dates": ("inicio_da_simulacao",),
    "plant-codes": ("kind", "code", "ceg"),
    "groups": ("owner", "group"),
    "regulated": ("plant", "share", "price"),
    "capacity-factors": ("profile", "month", "capacity_factor"),
    "ipca": (f"data|{SIDRA_TITLE}", IPCA),
    "generating units": ("nom_unidadegeradora", "val_potenciaefetiva"),
}
# EPE's workbooks have other sheets with the same headers.
_EPE_SHEETS = ("consumo_e_numcons_sam", "termicascontinuas", "renov_ind", "series_eolicas", "geral")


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

    def headers_like(self, pattern: str) -> list[str]:
        return [name for name in self.header[1] if re.match(pattern, fold(name))]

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
            # The central bank ends a table with a row that names its source.
            query = f"""SELECT source_row, {", ".join([*written, *parsed])}
                FROM {cells.relation} WHERE c0 IS DISTINCT FROM 'Fonte'"""
            rows = self.sheet.source.connection.execute(query).df().set_index("source_row")
        # A study is only warned of these, but here a lost cell would be a lost owner or price.
        if short := [each for each in self.sheet.source.problems if each.severity == "warning"]:
            fix = "Complete it, or download the file again"
            raise self.error("The row has fewer cells than the header", fix, short[0].row)
        if rows.empty:
            raise self.error("The table has a header but no rows", "Download it again")
        for column in texts:
            words = rows[column].str.rstrip(NATIVE_MARK).str.normalize("NFC").str.split()
            rows[column] = words.str.join(" ")
        for column, header in numbers.items():
            values, is_empty = rows.pop(f"{column}#"), rows[column].isin(["", "-", "..."])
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
                if _may_be_table(file.path):
                    # A file with no extension never claimed to be a table.
                    with nullcontext() if file.path.suffix else suppress(InputError):
                        yield from _recognised(file, name)

        for path in sorted(folder.iterdir()):
            if not _may_be_table(path):
                continue
            found = list(tables_in(path, path.name))
            if not found and (BUNDLED / path.name).exists():
                message = "The file has the name of a table of the draft's, but not its columns"
                fix = f"Give it these: {', '.join(_MARKS[path.stem])}"
                raise InputError(Problem(message, fix, str(path), 1))
            unused += [] if found else [path.name]
            for kind, download in found:
                by_kind[kind] += [download] if _is_new(kind, download, by_kind[kind]) else []
        if "register" not in by_kind:
            others = f" ({', '.join(unused)}: not recognised)" if unused else ""
            message = f"The folder has no register of plants{others}"
            fix = "Put ANEEL's SIGA download, siga-empreendimentos-geracao.csv, directly in it"
            raise InputError(Problem(message, fix, str(folder)))
        for path in sorted(BUNDLED.glob("*.csv")):
            for kind, download in tables_in(path, f"{path.name} (bundled)"):
                by_kind.setdefault(kind, [download])
        yield Downloads(dict(by_kind), unused)


def _may_be_table(path: Path) -> bool:
    is_hidden = path.name.startswith((".", "~$"))
    return not is_hidden and path.is_file() and path.suffix.lower() in _SUFFIXES


def _is_new(kind: str, table: Download, earlier: Sequence[Download]) -> bool:
    """A copy is passed over, and a rival refused. Only the guarantees take several sheets."""
    if not earlier:
        return True
    first, source = earlier[0], table.sheet.source
    with explained(source):
        if any(list(each.sheet.rows()) == list(table.sheet.rows()) for each in earlier):
            return False
    if first.sheet.source is not source:
        message = f"This file and {first.name} both hold the {kind}, and they differ"
        raise source.error(message, "Keep one of them in the folder")
    if kind != "guarantees":
        raise table.error(f"It and the sheet '{first.sheet.name}' both hold the {kind}", "Keep one")
    return True


def _recognised(source: Source, name: str) -> Iterator[tuple[str, Download]]:
    with explained(source):
        with source.path.open("rb") as file:
            is_workbook = file.read(4) in (XLSX_MARK, XLS_MARK)
        sheets = (
            every_sheet(source) if is_workbook else [DelimitedText(source, encoding_of(source))]
        )
    # The central bank's service heads every series `valor`, and gives its number in the name.
    series = {"ipca"} if re.search(rf"{IPCA}|sgs_433(?!\d)", fold(name)) else set()
    from_epe = set()
    for sheet in sorted(sheets, key=lambda sheet: fold(sheet.name) not in _EPE_SHEETS):
        found = (
            (kind, Download(sheet, row, name))
            for row, headers in zip(sheet.head, sheet.folded_head, strict=True)
            for kind, marks in _MARKS.items()
            if _has_all(marks, headers | series if "valor" in headers else headers)
        )
        if (first := next(found, None)) and first[0] not in from_epe:
            from_epe |= {first[0]} if fold(sheet.name) in _EPE_SHEETS else set()
            yield first


def _has_all(marks: Sequence[str], headers: set[str]) -> bool:
    return all(any(re.match(mark, header) for header in headers) for mark in marks)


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
