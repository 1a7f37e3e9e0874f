"""Rows that are no contracts: totals, and those cancelled."""

from warehouse.errors import InputError, Problem
from warehouse.ingest.source import setting, with_remainder
from warehouse.ingest.tabular.columns import Layout
from warehouse.ingest.tabular.contract_headers import STATUS
from warehouse.ingest.tabular.header_names import TOTAL
from warehouse.store.views import sql_text
from warehouse.study.translations import choice_named

_LIKE_A_TOTAL = rf"({TOTAL})(\W.*)?"
_ONLY_A_TOTAL = rf"({TOTAL})\W*(geral|general|\d+|(de )?(compras?|vendas?))?\W*"


def without_totals(layout: Layout, has_monthly_columns: bool) -> Layout:
    """A company may be called Total, so a row with a side and dates stays."""

    def says(pattern: str, position: int) -> str:
        return (
            f"coalesce(regexp_full_match(lower(c{position}::VARCHAR), {sql_text(pattern)}), false)"
        )

    def any_says(pattern: str) -> str:
        return f"({' OR '.join(says(pattern, p) for p in range(len(layout.cells.header)))})"

    def lacks(*names: str) -> str:
        places = [p for name in names if (p := layout.position(name)) is not None]
        tests = [f"(c{p} IS NULL OR {says(_LIKE_A_TOTAL, p)})" for p in places]
        return f"({' AND '.join(tests) or 'true'})"

    undated = (
        lacks("price", "spread") if has_monthly_columns else lacks("start", "month", "product")
    )
    if layout.position("side") is None:
        return layout.without_rows(f"{undated} AND {any_says(_LIKE_A_TOTAL)}", "totals")
    plain = f"{any_says(_ONLY_A_TOTAL)} AND ({undated} OR ({lacks('side')} AND {lacks('zone')}))"
    bare = f"{lacks('side')} AND ({undated} OR {lacks('start', 'end', 'month', 'product')})"
    return layout.without_rows(f"({plain}) OR ({bare} AND {any_says(_LIKE_A_TOTAL)})", "totals")


def without_cancelled(layout: Layout) -> Layout:
    """They go before any other cell is read, since nobody keeps theirs in order."""
    cells, position = layout.cells, layout.position(STATUS.name)
    if position is None:
        return layout
    source, cell, header = cells.source, f"c{position}::VARCHAR", cells.header[position]
    query = f"SELECT {cell}, min(source_row) FROM {cells.relation} WHERE {cell} NOT NULL GROUP BY 1"
    first_rows = dict(source.connection.execute(f"{query} ORDER BY 2").fetchall())
    meanings = {written: choice_named(written, STATUS.choices) for written in first_rows}
    fix = (
        "Write active (ativo) or cancelled (cancelado). If every row counts, set "
        f"{setting(f'ignore: [{header}]')}"
    )
    if unknown := [
        Problem(f"'{header}' is '{text}', so the row may or may not count", fix, source.label, row)
        for text, row in first_rows.items()
        if meanings[text] not in STATUS.choices
    ]:
        raise InputError(with_remainder(unknown, len(unknown), "such words"))
    cancelled = [sql_text(text) for text, meaning in meanings.items() if meaning == "cancelled"]
    condition = f"{cell} IN ({', '.join(cancelled)})" if cancelled else "false"
    return layout.without_rows(condition, "cancelled contracts")
