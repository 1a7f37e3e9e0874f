"""A deck's files by their roles, and what is noted while they are read."""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from warehouse.errors import InputError, Problem
from warehouse.study.deck.general import General
from warehouse.study.deck.months import Months
from warehouse.study.deck.store import DeckStore, StoredFile
from warehouse.study.deck.text import TextFile

Treatment = Literal["approximated", "assumed", "ignored", "missing", "unsupported"]

# The line of arquivos.dat that names each file. A role is the file's usual name, less `.dat`.
_ROW_OF_ROLE = {
    "dger": 1, "sistema": 2, "confhd": 3, "modif": 4, "conft": 5, "term": 6, "clast": 7,
    "exph": 8, "expt": 9, "patamar": 10, "manutt": 18, "vazpast": 20, "c_adic": 23,
    "gtminpat": 25, "dsvagua": 28, "penalid": 29, "curva": 30, "agrint": 31, "adterm": 32,
    "ghmin": 33, "cvar": 35, "ree": 36, "re": 37, "volref_saz": 45,
}  # fmt: skip
_SLIPS_ALLOWED = 3


@dataclass(frozen=True)
class Note:
    file: str
    subject: str
    treatment: Treatment
    note: str


class Deck:
    """Raises `InputError`. A `partial` deck may lack files, which are then noted as missing."""

    def __init__(self, store: DeckStore, partial: bool = False) -> None:
        self.store, self.partial = store, partial
        self.notes: list[Note] = []
        self.opened: set[str] = set()
        # How many first months are read plant by plant too.
        self.plant_months = 0
        self._rows = dict(_ROW_OF_ROLE)
        self._index = self._read_index()
        self.general = General(self.text("dger"))

    @cached_property
    def months(self) -> Months:
        if not self.partial or self.general.has("no_de_anos_do_est"):
            return self.general.months()
        years = {r.text[:4] for r in self.text("sistema").records if re.match(r"20\d\d ", r.text)}
        return self.general.months(years_if_absent=len(years))

    def name(self, role: str) -> str:
        """The name of the file in this role, whether or not the deck has it."""
        name, row = f"{role}.dat", self._rows.get(role)
        if self._index and row and row <= len(self._index.records):
            name = self._index.records[row - 1].field(30) or name
        return found.name if (found := self.store.files.get(name.lower())) else name

    def lists(self, role: str) -> bool:
        """Whether arquivos.dat names a file in this role. Older ones end sooner."""
        records = self._index.records if self._index else []
        return any(record.field(30) for record in records[_ROW_OF_ROLE[role] - 1 :][:1])

    def use_usual_name(self, role: str) -> None:
        self._rows.pop(role, None)

    def has(self, role: str) -> bool:
        return self.name(role).lower() in self.store.files

    def files_in_use(self) -> list[StoredFile]:
        """Those that may be read. A deck's folder may also hold gigabytes of NEWAVE's output."""
        roles = [*_ROW_OF_ROLE, "hidr", "vazoes", "postos"]
        names = self.opened | {name.lower() for r in roles for name in (self.name(r), f"{r}.dat")}
        if index := self.store.files.get("indices.csv"):
            rows = (record.text.lower().split(";") for record in TextFile(index).records)
            names |= {"indices.csv", *(cells[2].strip() for cells in rows if len(cells) > 2)}
        return [file for name, file in self.store.files.items() if name in names]

    def file_named(self, name: str) -> StoredFile:
        if name.lower() not in self.store.files:
            fix = "Add it, or download the deck again"
            message = f"This is not a whole NEWAVE deck: it lacks {name}"
            raise InputError(Problem(message, fix, self.store.label))
        self.opened.add(name.lower())
        return self.store.files[name.lower()]

    def file(self, role: str) -> StoredFile:
        row = self._rows.get(role, 0)
        if self._index and not self.partial:
            self._index.record(row or 1, f"line {row}, which names {role}.dat")
        return self.file_named(self.name(role))

    def text(self, role: str) -> TextFile:
        return TextFile(self.file(role))

    def wanted(self, role: str, lost: str) -> TextFile | None:
        """A file that a whole deck must have. `lost` says what a partial one lacks without it."""
        if self.partial and not self.has(role):
            self.note(role, lost, "missing", "The deck lacks this file, so the study has none")
            return None
        return self.text(role)

    def switched(self, role: str, switch: str, lost: str, most: int = 1) -> TextFile | None:
        """A file that dger.dat can turn off."""
        state = self.general.switch(switch, most)
        if state is None and not self.partial:
            self.general.line(switch)
        if state == 0 and self.has(role):
            self.opened.add(self.name(role).lower())
            self.note(role, lost, "ignored", f"{self.name('dger')} switches this file off")
        if state == 0 or (state is None and not self.has(role) and role != "c_adic"):
            return None
        return self.wanted(role, lost)

    def note(self, role: str, subject: str, treatment: Treatment, note: str) -> None:
        """`role` may also be a file's name, or empty for a note on no one file."""
        file = role if "." in role or not role else self.name(role)
        entry = Note(file, subject[0].upper() + subject[1:], treatment, f"{note}.")
        if entry not in self.notes:
            self.notes.append(entry)

    def note_pooled(self, role: str, subject: str, treatment: Treatment, note: str) -> None:
        """Of what only the equivalent reservoirs approximate or leave out."""
        scope = ". That concerns only the pooled months" if self.plant_months else ""
        self.note(role, subject, treatment, note + scope)

    def lacks(self, role: str, subject: str, names: list[str], effect: str) -> None:
        """Other files list these, but that of `role`, which has no end mark, has no record of them.

        NEWAVE runs with a few such slips. More mean that the file is cut short.
        """
        if len(names) > _SLIPS_ALLOWED and not self.partial:
            raise self.text(role).cut_short(f"the records of {listed(names)}")
        if names:
            message = f"There is no record of {listed(names)}, {effect}. The file may be cut short"
            self.note(role, subject, "missing", message)

    def _read_index(self) -> TextFile | None:
        if "caso.dat" in self.store.files:
            case = TextFile(self.file_named("caso.dat"))
            name = case.record(1, "the name of arquivos.dat").field(0)
            if name.lower() in self.store.files:
                return TextFile(self.file_named(name))
            if not self.partial:
                raise case.records[0].error(f"It names {name}, which the deck lacks")
        if "arquivos.dat" in self.store.files:
            return TextFile(self.file_named("arquivos.dat"))
        return None


def listed(names: list[str], most: int = 6) -> str:
    """Names for a note."""
    names = list(dict.fromkeys(names))
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more
