"""Which column of a list is which. One that is unknown could change a value, and is refused."""

import re
from dataclasses import replace

from warehouse.errors import Problem, suggest
from warehouse.ingest.source import setting, with_remainder
from warehouse.ingest.tabular.columns import Layout
from warehouse.ingest.tabular.contract_headers import REMARKS
from warehouse.ingest.tabular.header_names import file_columns, header_key
from warehouse.ingest.tabular.headers import Vocabulary
from warehouse.ingest.tabular.numbers import NATIVE_MARK
from warehouse.ingest.tabular.sheets import register
from warehouse.study.names import fold
from warehouse.study.translations import choice_named
from warehouse.tables.schema import InputTable

_TYPE = re.compile("tipo|type|energia|energy")
# Such a column may hold the other party's side, or say that an option is a call.
_OF_ANOTHER = re.compile("contraparte|counterpart|client|customer|fornecedor|opcao|option")
_NOTHING = "('', '-', '–', '—', '--', 'R$ -', 'R$-')"
_REMARKS = {header_key(word) for word in REMARKS.split()}


def with_tidy_cells(layout: Layout, zero_at_dash: set[int]) -> Layout:
    """A dash is an empty cell, but at the positions given it is the zero that accounts print so."""
    cells = layout.cells
    tidy = [f"c{position}" for position in range(len(cells.header))]
    for p in set(range(len(tidy))) - cells.numeric:
        dash = f"if(trim(c{p}) <> '', '0', NULL)" if p in zero_at_dash else "NULL"
        tidy[p] = f"if(trim(c{p}) IN {_NOTHING}, {dash}, trim(c{p})) AS c{p}"
    query = f"SELECT {', '.join(tidy)}, source_row FROM {cells.relation}"
    held = cells.source.connection.sql(query).to_arrow_table()
    return layout.over(register(cells.source, held, "list_cells"))


def recognised_by_cells(layout: Layout, table: InputTable) -> Layout:
    """`Tipo` heads the side, the kind, the energy or the pricing."""
    source, columns = layout.cells.source, file_columns(table)
    for is_whole in (True, False):
        for name in ("side", "kind", "energy_type", "price_type"):
            if name in (*layout.present, *source.options.fill, *source.options.columns):
                continue
            choices = columns[name].choices
            for position, header in layout.unknown.items():
                cells, is_type = set(layout.sample[position]), _TYPE.fullmatch(fold(header))
                known = {cell for cell in cells if choice_named(cell, choices) in choices}
                # A lone S may as well say "sim".
                is_plain = known == cells and any(cell[1:] for cell in known)
                is_anothers = is_remark(header) or _OF_ANOTHER.search(fold(header))
                is_likely = is_type and (known == cells or not is_whole)
                if known and (is_likely or (is_plain and not is_anothers)):
                    source.note(f"Took '{header}' for {name}")
                    layout = replace(layout, columns=layout.columns | {position: columns[name]})
                    break
    return layout


def unknown_columns(layout: Layout, vocabulary: Vocabulary, table: InputTable) -> list[Problem]:
    """One for each column with a cell filled that is neither ours, nor a remark, nor ignored."""
    cells, source, problems = layout.cells, layout.cells.source, []
    for position, header in enumerate(cells.header):
        name, match = header or f"column {position + 1}", vocabulary.match(header)
        is_label = match and match.column.name in ("contract", "counterparty")
        # pandas writes its row numbers first, under no header.
        is_numbering = not position and not header and layout.holds_numbers(0)
        is_taken = position in layout.columns or position in layout.aside
        if is_taken or is_label or is_numbering or is_remark(header) or vocabulary.ignores(name):
            continue
        first = f"SELECT c{position}::VARCHAR, source_row FROM {cells.relation} WHERE c{position}"
        for cell, row in source.connection.execute(
            f"{first} NOT NULL ORDER BY 2 LIMIT 1"
        ).fetchall():
            what = f"a second one for {match.column.name}" if match else "unknown"
            message = (
                f"The column '{name}' is {what}, and its '{cell.rstrip(NATIVE_MARK)[:40]}' could "
                "change what the row is worth"
            )
            absent = file_columns(table).keys() - layout.present
            fix = f"{suggest(fold(header), absent, '')} If it does not, set "
            fix += setting(f"ignore: [{name}]")
            problems.append(Problem(message, fix.strip(), source.label, row))
    return with_remainder(problems, len(problems), "unknown columns")


def is_remark(header: str) -> bool:
    return header_key(re.sub(r"[\s_:]*\d+_*$", "", header)) in _REMARKS
