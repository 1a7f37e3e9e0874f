"""Chooses the reader of a file by its content."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

from warehouse.ingest.archives import unpacked
from warehouse.ingest.desk.reading import read_list
from warehouse.ingest.desk.risk_lists import read_risk_list
from warehouse.ingest.newave.nwlistop import is_nwlistop, read_nwlistop
from warehouse.ingest.newave.synthesis import read_synthesis
from warehouse.ingest.operators import ccee, ccee_hours, ons, xm
from warehouse.ingest.operators.history import History, monthly
from warehouse.ingest.psr import files as psr_files
from warehouse.ingest.psr import results as psr
from warehouse.ingest.series import Series, chosen_rows
from warehouse.ingest.source import Source, collecting, encoding_of, explained
from warehouse.ingest.tabular.own_tables import Rows, read_own_table
from warehouse.ingest.tabular.sheets import DelimitedText, ParquetFile, Sheet
from warehouse.ingest.tabular.workbooks import XLS_MARK, XLSX_MARK, open_workbook
from warehouse.study import limits
from warehouse.study.text import read_text
from warehouse.tables.portfolio_inputs import CONTRACT_LISTS
from warehouse.tables.risk_inputs import RISK_LISTS
from warehouse.tables.schema import InputTable

Reader = Callable[[Sheet], Series | History | None]

_OF_XM: tuple[Reader, ...] = (xm.read_hourly_prices, xm.read_api, xm.read_simem, xm.read_inflows)
# Each returns None for a sheet that is not of its layout.
_LAYOUTS: tuple[Reader, ...] = (
    read_synthesis,
    ons.read_ons,
    ons.read_thermal_costs,
    ons.read_inflow_record,
    ccee.read_open_data,
    ccee_hours.read_numbered_hours,
    ccee.read_days_across,
    ccee.read_zones_across,
    *_OF_XM,
)


def read_together(sources: Iterable[Source]) -> Iterator[tuple[Source, Sheet | Series]]:
    """What files with the same options hold: another program's series, or a table of ours.

    Faults go to each source's `problems`. Histories come last, as one series. A sheet can be read
    until the next is asked for.
    """
    histories: list[History] = []
    read: list[tuple[Source, str]] = []
    for source in sources:
        with unpacked(source) as files:
            for file in files:
                found = _chosen(file)
                if isinstance(found, History):
                    histories.append(found)
                    read.append((source, file.label))
                elif found:
                    yield file, found
    if histories:
        last, months = read[-1][0], None
        last.label = " to ".join(dict.fromkeys([read[0][1], read[-1][1]]))
        with collecting(last):
            months = monthly(last, histories)
        if months:
            yield last, months


def read_rows(sheet: Sheet, table: InputTable) -> Rows:
    if table.name in RISK_LISTS:
        return read_risk_list(sheet, table)
    return (read_list if table.name in CONTRACT_LISTS else read_own_table)(sheet, table)


def read_history(source: Source) -> History:
    """A published history by its own intervals, with any codes. Raises `InputError`."""
    with explained(source):
        found = _recognise(source)
    if not isinstance(found, History):
        raise source.error("This is none of the ONS, CCEE or XM layouts that Lastro reads")
    return found


def _chosen(source: Source) -> Sheet | Series | History | None:
    with collecting(source):
        found = _recognise(source)
        if isinstance(found, Sheet):
            return found
        if isinstance(found, Series) and source.options.blocks:
            raise source.error("`blocks` applies to histories and tables by the hour", "Remove it")
        return replace(found, rows=chosen_rows(source, found.rows))
    return None


def _recognise(source: Source) -> Sheet | Series | History:
    found: Sheet | Series | History | psr_files.Results = _open(source)
    if isinstance(sheet := found, Sheet):
        reader, found = next(((r, read) for r in _LAYOUTS if (read := r(sheet))), (None, sheet))
        if reader in (None, ccee_hours.read_numbered_hours, *_OF_XM):
            return found
    if source.options.unit:
        fix = "Remove it. For a file that was edited, set `scale`"
        raise source.error("`unit` is given, but this layout has a unit of its own", fix)
    if isinstance(found, psr_files.Results):
        return psr.as_series(source, found, _read_durations)
    return found


def _open(source: Source) -> Sheet | Series | psr_files.Results:
    source.refuse_above(limits.FILE_BYTES)
    with source.path.open("rb") as file:
        start = file.read(12)
    sheet: Sheet
    if psr_files.is_binary(source, start):
        return psr_files.read_binary(source)
    if start.startswith(b"PAR1"):
        sheet = ParquetFile(source)
    elif start.startswith((XLSX_MARK, XLS_MARK)):
        sheet = open_workbook(source)
    else:
        encoding = encoding_of(source)
        beginning = read_text(source.path, encoding, 4000)
        if "\0" in beginning:
            raise source.error("This is not a kind of file that Lastro reads", "Save it as CSV")
        if is_nwlistop(beginning):
            return read_nwlistop(source, encoding)
        sheet = DelimitedText(source, encoding)
    if not sheet.head:
        raise source.error("The file is empty")
    return psr_files.read_csv(sheet) if psr_files.is_result_csv(sheet) else sheet


def _read_durations(source: Source) -> psr_files.Results:
    with explained(source):
        opened = _open(replace(source, table=None))
    if not isinstance(opened, psr_files.Results):
        raise source.error("This is not a file of PSR's block durations")
    return opened
