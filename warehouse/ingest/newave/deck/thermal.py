"""The thermal plants' limits and costs, by month."""

import calendar
from collections import Counter
from dataclasses import dataclass, field
from datetime import date, timedelta

import numpy as np
import pandas as pd

from warehouse.ingest.newave.deck.monthly import monthly_table, stacked
from warehouse.ingest.newave.deck.system import System
from warehouse.study.deck.deck import Deck, listed
from warehouse.study.deck.text import Record

_PERCENTAGES = ("FCMAX", "TEIFT", "IPTER")


@dataclass
class _Plant:
    """`data` holds an array by month under each of expt.dat's keywords."""

    record: Record
    name: str
    zone: str
    status: str
    cost_class: int
    data: dict[str, np.ndarray] = field(default_factory=dict)

    @property
    def is_expanding(self) -> bool:
        return self.status in ("EE", "NE")


def thermal_table(system: System) -> pd.DataFrame:
    """Each plant that is ever available, net of maintenance and outage rates."""
    deck = system.deck
    listed_plants = _read_configuration(system)
    plants = {code: plant for code, plant in listed_plants.items() if plant.status != "NC"}
    known = _read_data(deck, listed_plants)
    in_maintenance = _read_maintenance(deck, plants, known)
    _read_changes(deck, plants, known)
    costs = _read_costs(deck, plants)
    committed = _read_commitments(system, plants, known)
    tables = []
    for code, plant in plants.items():
        data = plant.data
        most = (data["POTEF"] - in_maintenance.get(code, 0)).clip(min=0) * data["FCMAX"]
        most *= (1 - data["TEIFT"]) * (1 - data["IPTER"])
        least = np.minimum(data["GTMIN"], most)
        for month, mw in enumerate(committed.get(code, [])[: len(most)]):
            least[month] = most[month] = np.clip(mw, least[month], most[month])
        if most.any():
            values = {"min_mw": least, "max_mw": most, "cost": costs[plant.cost_class]}
            keys = {"plant": plant.name}
            tables.append(monthly_table(deck.months, keys, zone=plant.zone, **values))
    return stacked(tables)


def plant_codes(system: System) -> dict[str, int]:
    """The code of each name in `thermal_table`."""
    plants = _read_configuration(system).items()
    return {plant.name: code for code, plant in plants if plant.status != "NC"}


def installed_mw(system: System) -> dict[str, float]:
    """The most that each plant has installed in any month, before outages."""
    listed_plants = _read_configuration(system)
    plants = {code: plant for code, plant in listed_plants.items() if plant.status != "NC"}
    _read_changes(system.deck, plants, _read_data(system.deck, listed_plants))
    return {plant.name: float(plant.data["POTEF"].max()) for plant in plants.values()}


def _read_configuration(system: System) -> dict[int, _Plant]:
    plants: dict[int, _Plant] = {}
    for record in system.deck.text("conft").table(2):
        code, status = record.whole(0, 5, "plant's code"), record.field(26, 33).upper()
        if status not in ("EX", "EE", "NE", "NC"):
            raise record.error(f"The plant's status is {status!r}, not EX, EE, NE or NC")
        if code in plants:
            raise record.error(f"Plant {code} is listed twice")
        zone, name = system.zones[system.zone(record, 19, 26)], record.field(5, 19) or str(code)
        plants[code] = _Plant(record, name, zone, status, record.whole(33, 40, "cost class"))
    names = Counter(plant.name for plant in plants.values() if plant.status != "NC")
    for code, plant in plants.items():
        plant.name += f" {code}" if names[plant.name] > 1 else ""
    return plants


def _read_data(deck: Deck, plants: dict[int, _Plant]) -> set[int]:
    """Fills in term.dat's data, and gives the codes that other files may name."""
    file, months = deck.text("term"), deck.months
    records = {record.whole(0, 4, "plant's code"): record for record in file.table(2)}
    for code, plant in plants.items():
        if plant.status == "NC":
            continue
        record = records[plant.record.known(code, "plant", records, file.name)]
        # The thirteenth minimum is that of all years after the first.
        columns = [month if year == months.first_year else 13 for year, month in months.dates]
        least = {n: record.number(37 + 7 * n, 44 + 7 * n, "minimum") for n in set(columns)}
        plant.data = {
            "POTEF": np.full(len(months), record.number(18, 24, "capacity")),
            "FCMAX": np.full(len(months), record.percent(24, 29, "capacity factor")),
            "TEIFT": np.full(len(months), record.percent(29, 37, "forced outage rate")),
            "IPTER": np.full(len(months), record.percent(37, 44, "planned outage rate")),
            "GTMIN": np.array([least[column] for column in columns]),
        }
    others = [record.field(4, 18) for code, record in records.items() if code not in plants]
    deck.lacks("conft", f"plants of {file.name}", others, "so they are left out")
    return set(plants) | (set(records) if deck.partial else set())


def _read_maintenance(
    deck: Deck, plants: dict[int, _Plant], known: set[int]
) -> dict[int, np.ndarray]:
    """Mean MW under maintenance. In its years, it takes the place of the planned outage rate."""
    file = deck.switched("manutt", "no_anos_manut", "maintenance dates", most=30)
    if not file:
        return {}
    months = deck.months
    years = deck.general.switch("no_anos_manut", 30) or 1
    count = min(months.index(months.first_year + years, 1), len(months))
    for plant in plants.values():
        plant.data["IPTER"][:count] = 0
    out = {code: np.zeros(len(months)) for code in known}
    for record in file.table(2):
        code = record.code(17, 20, "plant", known, deck.name("conft"))
        day, month, year = (record.whole(*s, "date") for s in ((40, 42), (42, 44), (44, 48)))
        days, mw = record.whole(48, 53, "duration"), record.number(53, 63, "power")
        try:
            dates = [date(year, month, day) + timedelta(later) for later in range(days)]
        except (ValueError, OverflowError):
            raise record.error(f"{record.field(40, 48)} is no day, month and year") from None
        for each in dates:
            if 0 <= (index := months.index(each.year, each.month)) < count:
                out[code][index] += mw / calendar.monthrange(each.year, each.month)[1]
    return out


def _read_changes(deck: Deck, plants: dict[int, _Plant], known: set[int]) -> None:
    expanding = {code: plant for code, plant in plants.items() if plant.is_expanding}
    if not expanding and not deck.has("expt"):
        return
    if not (file := deck.wanted("expt", "thermal expansions and retirements")):
        return
    # Plants under expansion take their capacity and minimum from expt.dat alone.
    for plant in expanding.values():
        plant.data["POTEF"][:] = plant.data["GTMIN"][:] = 0
    changed, unused = set(), []
    for record in file.table(2):
        code, keyword = record.code(0, 4, "plant", known, deck.name("conft")), record.field(4, 10)
        value = record.number(10, 19, "new value")
        dates = (record.field(*span) for span in ((19, 22), (22, 27), (27, 30), (30, 35)))
        period = deck.months.between(record, *dates)
        changed.add(code)
        if (keyword := keyword.upper()) not in ("POTEF", "GTMIN", *_PERCENTAGES):
            message = f"Lastro does not know this kind of record (row {record.row})"
            deck.note("expt", f"{keyword} records", "unsupported", message)
        elif code in expanding:
            value = record.share_of(value, keyword) if keyword in _PERCENTAGES else value
            expanding[code].data[keyword][period] = value
        elif code in plants:
            unused.append(plants[code].name)
    if unused:
        message = f"{deck.name('conft')} marks these as not changing: {listed(unused)}"
        deck.note("expt", "changes to existing plants", "ignored", message)
    idle = [plant.name for code, plant in expanding.items() if code not in changed]
    deck.lacks("expt", "plants under expansion", idle, "so they have no capacity")


def _read_costs(deck: Deck, plants: dict[int, _Plant]) -> dict[int, np.ndarray]:
    file, months = deck.text("clast"), deck.months
    records = {r.whole(0, 5, "class's code"): r for r in file.section(2, "the yearly costs")}
    costs = {}
    for plant in plants.values():
        record = records[plant.record.known(plant.cost_class, "class", records, file.name)]
        yearly = {
            year: record.number(29 + 8 * n, 37 + 8 * n, f"cost of {year}")
            for n, year in enumerate(months.years)
        }
        costs[plant.cost_class] = np.array([yearly[year] for year, _ in months.dates])
    for record in file.rest(2):
        code = record.code(0, 5, "class", records, file.name)
        dates = (record.field(*span) for span in ((15, 19), (19, 24), (24, 28), (28, 33)))
        # A change with no dates is for the first month.
        period = months.between(record, *dates) if record.field(15, 33) else slice(0, 1)
        cost = record.number(5, 15, "cost")
        if code in costs:
            costs[code][period] = cost
    return costs


def _read_commitments(
    system: System, plants: dict[int, _Plant], known: set[int]
) -> dict[int, list[float]]:
    """The mean output of each LNG plant in the first months."""
    deck, shares = system.deck, system.blocks.shares
    if not (file := deck.switched("adterm", "desp_antec_gnl", "LNG commitments")):
        return {}
    committed: dict[int, list[float]] = {}
    for record in file.section(2, "the plants", optional=True):
        if record.field(0, 5):
            code = record.code(0, 5, "plant", known, deck.name("conft"))
            committed[code] = []
        elif not committed:
            raise record.error("A row of output comes before the plant that it belongs to")
        elif (month := len(committed[code])) < shares.shape[1]:
            mw = [record.number(22 + 12 * n, 34 + 12 * n, "output") for n in range(len(shares))]
            committed[code].append(float(shares[:, month] @ mw))
    if names := [plants[code].name for code in committed if code in plants]:
        message = (
            f"The output of {listed(names)} is fixed at its monthly mean, within each plant's "
            "limits, in the months already committed. Later they are dispatched without notice, "
            "where NEWAVE commits them months ahead"
        )
        deck.note("adterm", "LNG commitment", "approximated", message)
    return committed
