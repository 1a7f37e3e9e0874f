"""ree.dat and confhd.dat: the hydro plants, the rivers that join them, and their reservoirs."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from warehouse.ingest.newave.deck.system import System
from warehouse.study.deck.deck import Deck
from warehouse.study.deck.text import Record
from warehouse.study.names import plant_key
from warehouse.tables.newave import PLANT_MONTHS_SUBJECT


@dataclass(frozen=True)
class Reservoir:
    """An equivalent reservoir, which NEWAVE calls a REE."""

    name: str
    zone: str


@dataclass(frozen=True)
class Plant:
    record: Record
    code: int
    name: str
    gauge: int
    downstream: int
    reservoir: int
    initial_share: float
    status: str
    is_modified: bool

    @property
    def is_fictitious(self) -> bool:
        return self.name.upper().startswith("FICT")


class Cascade:
    """Arrays run over `plants`, which leaves out those that the deck does not consider (NC).

    `below[p, q]` is one if q is p or is downstream of it. `member[r, p]` is one if p is in r.
    """

    def __init__(self, system: System) -> None:
        self.deck = deck = system.deck
        self.reservoirs = _read_reservoirs(system)
        self.listed = _read_plants(deck, self.reservoirs)
        self.plants = [plant for plant in self.listed.values() if plant.status != "NC"]
        if not self.plants:
            raise deck.text("confhd").cut_short("its plants")
        self.position = {plant.code: n for n, plant in enumerate(self.plants)}
        self._courses = {code: self._trace(plant) for code, plant in self.listed.items()}
        self.below = np.zeros((len(self.plants), len(self.plants)))
        for n, plant in enumerate(self.plants):
            self.below[n, self._courses[plant.code]] = 1
        codes = np.array([plant.reservoir for plant in self.plants])
        self.member = np.array([codes == code for code in self.reservoirs], float)

    def unique_names(self) -> list[str]:
        """The plants' names in every table. One that is blank or shared takes the plant's code."""
        counts = Counter(plant_key(plant.name) for plant in self.plants)
        return [
            p.name if p.name and counts[plant_key(p.name)] == 1 else f"{p.name} {p.code}".strip()
            for p in self.plants
        ]

    def course(self, code: int) -> list[int]:
        """The positions of a plant and of those downstream, in order."""
        return self._courses[code]

    def plant(self, record: Record, code: int) -> int:
        """The code, which confhd.dat must list."""
        return record.known(code, "plant", self.listed, self.deck.name("confhd"))

    def lists(self, role: str, code: int) -> bool:
        """Whether confhd.dat has a plant that the file of `role` names. It may be a slip."""
        if code not in self.listed:
            message = f"The records of plant {code} are passed over"
            self.deck.note(role, f"plants not in {self.deck.name('confhd')}", "missing", message)
        return code in self.listed

    def reservoir(self, record: Record, start: int, end: int) -> int:
        """The position of the reservoir whose code is in these columns."""
        code = record.code(start, end, "REE", self.reservoirs, self.deck.name("ree"))
        return list(self.reservoirs).index(code)

    def _trace(self, plant: Plant) -> list[int]:
        codes = [plant.code]
        while plant.downstream:
            if plant.downstream not in self.listed:
                source = self.deck.name("confhd")
                message = f"{plant.name} flows into plant {plant.downstream}, which is not listed"
                raise plant.record.error(message, f"Mend the code, or see if {source} is cut short")
            if plant.downstream in codes:
                loop = [*codes[codes.index(plant.downstream) :], plant.downstream]
                names = " to ".join(self.listed[code].name for code in loop)
                fix = "Mend the code of the plant downstream"
                raise plant.record.error(f"The cascade has a loop: {names}", fix)
            plant = self.listed[plant.downstream]
            codes.append(plant.code)
        return [self.position[code] for code in codes if code in self.position]


def _read_reservoirs(system: System) -> dict[int, Reservoir]:
    deck, reservoirs, pooled_from = system.deck, dict[int, Reservoir](), [0]
    for record in deck.text("ree").section(3, "the list of REEs"):
        code, name = record.whole(0, 4, "REE's code"), record.field(4, 16)
        if not name or code in reservoirs or name in [r.name for r in reservoirs.values()]:
            raise record.error("The REE has no name, or repeats another's name or code")
        reservoirs[code] = Reservoir(name, system.zones[system.zone(record, 16, 21)])
        if record.field(21, 30):
            pooled_from.append(deck.months.read(record, record.field(21, 25), record.field(25, 30)))
    if (until := max(pooled_from)) > 0:
        message = (
            f"The deck asks for them until {deck.months.label(until - 1)}. On such decks the first "
            "months' prices can be well above the market's, and further above when "
            "dispatch.plant_months pools them"
        )
        deck.note("ree", PLANT_MONTHS_SUBJECT, "approximated", message)
    return reservoirs


def _read_plants(deck: Deck, reservoirs: dict[int, Reservoir]) -> dict[int, Plant]:
    plants: dict[int, Plant] = {}
    for record in deck.text("confhd").table(2):
        code, status = record.whole(0, 5, "plant's code"), record.field(42, 47).upper()
        if status not in ("EX", "EE", "NE", "NC"):
            raise record.error(f"The plant's status is {status!r}, not EX, EE, NE or NC")
        if code in plants:
            raise record.error(f"Plant {code} is listed twice")
        plants[code] = Plant(
            record,
            code,
            name=record.field(5, 18),
            gauge=record.whole(18, 24, "gauge"),
            downstream=record.whole(24, 29, "code of the plant downstream"),
            reservoir=record.code(29, 34, "REE", reservoirs, deck.name("ree")),
            initial_share=record.percent(34, 42, "initial volume"),
            status=status,
            is_modified=bool(record.whole(47, 54, "mark of changes")),
        )
    return plants
