"""The special electrical constraints, of the CSV file that indices.csv names."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from warehouse.ingest.newave.deck.blocks import Blocks
from warehouse.ingest.newave.deck.cascade import Cascade
from warehouse.study.deck.deck import Deck
from warehouse.study.deck.text import Record, TextFile

_SPECIAL = "RESTRICAO-ELETRICA-ESPECIAL"
# The files write 1.1e30 for no limit.
_NO_LIMIT_MW = 1e20


@dataclass(frozen=True)
class SpecialConstraint:
    """The bounds are by block and month, infinite where free. It holds where `applies` says."""

    record: Record
    code: int
    formula: str
    applies: np.ndarray
    min_mw: np.ndarray
    max_mw: np.ndarray


def read_special_constraints(
    cascade: Cascade, blocks: Blocks
) -> tuple[str, list[SpecialConstraint]]:
    """The file's name, and its constraints."""
    deck = cascade.deck
    if not deck.general.switch("rest_eletri_especiais") or not (file := _special_file(deck)):
        return "", []
    rows: dict[str, list[tuple[Record, list[str]]]] = defaultdict(list)
    for record, (kind, *cells) in csv_rows(file):
        if not cells:
            raise record.error("The record is cut short")
        rows[kind.upper()].append((record, cells))

    def records(kind: str, count: int) -> list[tuple[Record, int, list[str]]]:
        found = rows.pop(kind, [])
        for record, cells in found:
            if len(cells) < count:
                raise record.error(f"{kind} needs {count} values, but has {len(cells)}")
        return [(r, r.parse_whole(cells[0], "constraint's code"), cells[1:]) for r, cells in found]

    def period(record: Record, first: str, last: str) -> slice:
        words = [word for date in (first, last) for word in date.partition("/")[::-2]]
        return deck.months.between(record, *words)

    constraints = {}
    for record, code, (formula, *_) in records("RE", 2):
        free, applies = np.full(blocks.shares.shape, np.inf), np.zeros(len(deck.months), bool)
        constraints[code] = SpecialConstraint(record, code, formula, applies, -free, free)
    for record, code, cells in records("RE-HORIZ-PER", 3):
        record.known(code, "constraint", constraints, file.name)
        constraints[code].applies[period(record, *cells[:2])] = True
    for record, code, (first, last, block, least, most, *_) in records("RE-LIM-FORM-PER-PAT", 6):
        constraint = constraints[record.known(code, "constraint", constraints, file.name)]
        where = block_of(record, block or "0", blocks), period(record, first, last)
        low = record.parse(least, "lower limit") if least else -np.inf
        high = record.parse(most, "upper limit") if most else np.inf
        constraint.min_mw[where] = low if low > -_NO_LIMIT_MW else -np.inf
        constraint.max_mw[where] = high if high < _NO_LIMIT_MW else np.inf
    for kind in rows:
        deck.note(file.name, f"{kind} records", "unsupported", "Lastro does not know this kind")
    return file.name, list(constraints.values())


def _special_file(deck: Deck) -> TextFile | None:
    if deck.partial and "indices.csv" not in deck.store.files:
        message = "The deck lacks this file, so the study has none"
        deck.note("indices.csv", "special electrical constraints", "missing", message)
        return None
    index = TextFile(deck.file_named("indices.csv"))
    if name := indexed_name(index, _SPECIAL):
        return TextFile(deck.file_named(name))
    raise index.cut_short(f"the {_SPECIAL} record that {deck.name('dger')} switches on")


def indexed_name(index: TextFile, kind: str) -> str | None:
    """The file that indices.csv gives for records of this kind."""
    rows = (cells for _, cells in csv_rows(index))
    return next((cells[2] for cells in rows if cells[0].upper() == kind and len(cells) > 2), None)


def csv_rows(file: TextFile) -> list[tuple[Record, list[str]]]:
    records = [record for record in file.rest(0) if not record.field(0).startswith("&")]
    return [(record, [cell.strip() for cell in record.text.split(";")]) for record in records]


def block_of(record: Record, word: str, blocks: Blocks) -> slice:
    """Block 0 is all blocks."""
    block = record.parse_whole(word, "block")
    if not 0 <= block <= len(blocks):
        raise record.error(f"There is no block {block}")
    return slice(block - 1, block) if block else slice(None)
