"""Rows that a reader of the sheet would take as cancelled, though no `status` says so."""

from warehouse.errors import Problem
from warehouse.ingest.desk.columns import is_remark
from warehouse.ingest.source import REPEATS_SHOWN, with_remainder
from warehouse.ingest.tabular.columns import Layout
from warehouse.ingest.tabular.contract_headers import STATUS
from warehouse.ingest.tabular.headers import Vocabulary
from warehouse.ingest.tabular.row_marks import RowMarks

_CANCELLED = r"(?i)\b(cancelad[oa]|rescindid[oa]|distratad[oa]|cancell?ed)s?\b"
_FIX = (
    "If it does not count, delete it or write cancelled (cancelado) in a column status "
    "(Situação). If it does, {} or write active (ativo) there"
)


def doubtful_rows(layout: Layout, vocabulary: Vocabulary, marks: RowMarks) -> list[Problem]:
    """A row whose status is filled in is what that says."""
    cells, status = layout.cells, layout.position(STATUS.name)
    source = cells.source
    unsettled = f"{cells.relation} WHERE {'true' if status is None else f'c{status} IS NULL'}"
    # A filter that hides other days' quotes changes nothing, since only one day counts.
    hidden = marks.hidden if layout.position("date") is None else set()
    found: dict[int, tuple[str, str]] = {}
    if hidden or marks.struck:
        for (row,) in source.connection.execute(f"SELECT source_row FROM {unsettled}").fetchall():
            if struck := marks.struck.get(row, set()) & layout.columns.keys():
                what = f"The row's '{cells.header[min(struck)]}' is struck through"
                found[row] = what, "clear that format"
            elif row in hidden:
                found[row] = "The row is hidden, or filtered out", "show it"
    names = [layout.position(name) for name in ("contract", "counterparty")]
    for position, header in enumerate(cells.header):
        if position in names or (is_remark(header) and not vocabulary.ignores(header)):
            cell = f"c{position}::VARCHAR"
            query = f"SELECT source_row, {cell} FROM {unsettled} AND regexp_matches({cell}, ?)"
            for row, text in source.connection.execute(query, [_CANCELLED]).fetchall():
                found[row] = f"'{header}' says '{text[:60]}'", "reword that"
    shown = [
        Problem(f"{what}, so it may or may not count", _FIX.format(remedy), source.label, row)
        for row, (what, remedy) in sorted(found.items())[:REPEATS_SHOWN]
    ]
    return with_remainder(shown, len(found), "rows that may be cancelled")
