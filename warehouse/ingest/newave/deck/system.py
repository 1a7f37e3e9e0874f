"""sistema.dat and c_adic.dat: the zones, their load and small plants, lines and deficit costs."""

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from warehouse.errors import InputError, Problem
from warehouse.ingest.newave.deck.blocks import Blocks
from warehouse.ingest.newave.deck.monthly import (
    Layout,
    after_study,
    block_table,
    by_month,
    monthly_table,
    stacked,
)
from warehouse.study.deck.deck import Deck, listed
from warehouse.study.deck.text import Record, grouped
from warehouse.study.names import fold, zone_name
from warehouse.study.settings.deck import DeckSettings

_VALUES = Layout(6, 8)
FLAT_PROFILE = "flat"
_SOURCES = {
    "eol": "wind",
    "ufv": "solar",
    "pch": "small_hydro",
    "pct": "small_thermal",
    "ufv_mmgd": "rooftop",
    "mmgd_ufv": "rooftop",
}


@dataclass(frozen=True)
class SmallPlants:
    """A source that NEWAVE does not dispatch. `shape` is by block and month.

    `name` and `label` are the deck's. `plant` and `source` are those of `small_plants`.
    """

    name: str
    label: str
    plant: str
    source: str
    zone: int
    mw: np.ndarray
    shape: np.ndarray

    @property
    def names(self) -> tuple[str, ...]:
        """The most specific first."""
        return self.name, self.plant, self.label, self.source


class System:
    def __init__(self, deck: Deck, blocks: Blocks) -> None:
        self.deck, self.blocks, self.months = deck, blocks, deck.months
        self._file = file = deck.text("sistema")
        self._step_count = file.record(4, "the steps of deficit").whole(0, 6, "number of steps")
        self._zone_rows = file.section(7, "the deficit costs")
        self.zones: dict[int, str] = {}
        for row in self._zone_rows:
            code, name = row.whole(0, 4, "zone's code"), zone_name(row.field(4, 16))
            if not name or code in self.zones or name in self.zones.values():
                raise row.error("The zone has no name, or repeats another's name or code")
            self.zones[code] = name
        self.limits = self._read_limits(file.section(3, "the lines' limits"))
        # Each with its label and zone.
        self.added_loads: list[tuple[str, int, np.ndarray]] = []
        self._load = self._read_load(file.section(3, "the load"))
        self._small_plants = self._read_small_plants(file.section(3, "the small plants"))

    def zone(self, record: Record, start: int, end: int) -> int:
        return record.code(start, end, "zone", self.zones, self._file.name)

    def scale(self, factors: DeckSettings, study_file: str) -> None:
        """Apply a study's factors to the load and the small plants."""
        self._load = {zone: mw * factors.load_factor for zone, mw in self._load.items()}
        known = {name for plant in self._small_plants for name in plant.names}
        by_name = {fold(name): factor for name, factor in factors.small_plant_factors.items()}
        for name in factors.small_plant_factors:
            if fold(name) not in map(fold, known):
                sources = ", ".join(sorted({p.label for p in self._small_plants})) or "none"
                message = f"deck.small_plant_factors: the deck has no source '{name}'"
                raise InputError(Problem(message, f"Its sources are: {sources}", study_file))
        self._small_plants = [
            replace(p, mw=p.mw * next((by_name[n] for n in map(fold, p.names) if n in by_name), 1))
            for p in self._small_plants
        ]

    def deficit(self) -> pd.DataFrame:
        steps = {
            tuple(
                (
                    row.number(50 + 6 * n, 56 + 6 * n, "depth"),
                    row.number(18 + 8 * n, 26 + 8 * n, "deficit cost"),
                )
                for n in range(min(self._step_count, 4))
            )
            for row in self._zone_rows
            if not row.number(16, 18, "mark of a fictitious zone", 0)
        }
        if len(steps) != 1 or not (used := [step for step in steps.pop() if step[0] > 0]):
            fix = "Give all zones the same costs"
            raise self._file.error("Lastro needs one set of deficit costs for all zones", fix)
        return pd.DataFrame(used, columns=["depth", "cost"])

    def demand(self) -> pd.DataFrame:
        """The load and the additional loads by block."""
        tables = []
        for code, load in self._load.items():
            if len(self.blocks) > 1 and (code,) not in self.blocks.load:
                raise self.deck.text("patamar").error(f"The load of zone {code} has no factors")
            mw = load * self.blocks.load.get((code,), np.ones((1, 1)))
            keys = {"zone": self.zones[code]}
            if len(self.blocks) > 1:
                tables.append(block_table(self.months, keys, hours=self.blocks.hours, mw=mw))
            else:
                tables.append(monthly_table(self.months, keys, mw=mw[0]))
        return stacked(tables)

    def small_plants(self) -> pd.DataFrame:
        """The deck's blocks of one source and zone are one plant."""
        output_mw: dict[tuple[str, str, str], list[np.ndarray]] = defaultdict(list)
        for each in self._small_plants:
            output_mw[each.plant, self.zones[each.zone], each.source].append(each.mw * each.shape)
        tables = []
        for (plant, zone, source), parts in output_mw.items():
            keys, mw = {"plant": plant, "zone": zone, "source": source}, np.sum(parts, axis=0)
            if len(self.blocks) > 1:
                tables.append(block_table(self.months, keys, mw=mw))
            else:
                tables.append(monthly_table(self.months, keys, mw=mw[0]))
        if unknown := sorted({p.label for p in self._small_plants if p.source == "other"}):
            message = f"These are given the source `other`: {listed(unknown)}"
            self.deck.note("sistema", "sources of small plants", "assumed", message)
        return stacked(tables)

    def renewables(self) -> dict[str, pd.DataFrame]:
        """The small plants as plants of their own, with a profile for each year's shape."""
        plants, profiles = [], []
        flat = {"profile": FLAT_PROFILE, "month": range(1, 13), "capacity_factor": 1.0}
        for source in self._small_plants:
            peak = source.shape.max(axis=0).clip(min=1)
            keys = {"plant": source.name}
            rows = monthly_table(
                self.months, keys, zone=self.zones[source.zone], max_mw=source.mw * peak
            )
            if (source.shape == 1).all():
                plants.append(rows.assign(profile=FLAT_PROFILE))
                profiles.append(pd.DataFrame(flat))
                continue
            plants.append(rows.assign(profile=source.name + " " + rows["year"].astype(str)))
            # A profile has all twelve months, even in a first year that starts later.
            whole_years = type(self.months)(self.months.first_year, 1, self.months.year_count)
            factors = np.pad(source.shape / peak, ((0, 0), (self.months.first_month - 1, 0)))
            shape = block_table(whole_years, {"profile": source.name}, capacity_factor=factors)
            shape["profile"] += " " + shape.pop("year").astype(str)
            profiles.append(shape)
        return {"renewables": stacked(plants), "profiles": stacked(profiles).drop_duplicates()}

    def lines(self) -> dict[str, pd.DataFrame]:
        limits, shapes, flat = [], [], []
        for (start, end), mw in self.limits.items():
            keys = {"from_zone": self.zones[start], "to_zone": self.zones[end]}
            limits.append(monthly_table(self.months, keys, max_mw=mw))
            if (shape := self.blocks.lines.get((start, end))) is None:
                flat.append(" to ".join(keys.values()))
            elif (shape != 1).any():
                shapes.append(block_table(self.months, keys, factor=shape))
        self._note_flat("lines", flat)
        return {"lines": stacked(limits), "line_blocks": stacked(shapes)}

    def _read_limits(self, records: list[Record]) -> dict[tuple[int, int], np.ndarray]:
        limits = {}
        groups = grouped(records)
        for subject, rows in groups:
            ends = self.zone(subject, 0, 4), self.zone(subject, 4, 8)
            # The line between the two directions is blank, or repeats the zones.
            if len({row.field(0, 4) for row in rows}) == len(rows):
                between, back = next(groups, (subject, []))
                if not back or between.field(0, 8) != subject.field(0, 8):
                    raise subject.error("The rows that follow lack the opposite direction")
                rows += back
            if subject.number(20, 25, "kind of limit", 0) == 1:
                name = " and ".join(self.zones[code] for code in ends)
                message = f"The least flows between {name} are not imposed"
                self.deck.note("sistema", "least flows", "unsupported", message)
                continue
            if ends in limits:
                raise subject.error("This line has been given limits already")
            half = len(rows) // 2
            limits[ends] = by_month(self.months, subject, rows[:half], _VALUES)
            limits[ends[::-1]] = by_month(self.months, subject, rows[half:], _VALUES)
        return limits

    def _read_load(self, records: list[Record]) -> dict[int, np.ndarray]:
        load: dict[int, np.ndarray] = {}
        for subject, rows in grouped(records):
            if (code := self.zone(subject, 0, 4)) in load:
                raise subject.error(f"Zone {code} has been given its load already")
            load[code] = self._with_last_year("sistema", subject, rows, None)
        for row in self._zone_rows:
            if not row.number(16, 18, "mark", 0) and self.zone(row, 0, 4) not in load:
                raise row.error("This zone has no load")
        if added := self.deck.switched("c_adic", "cons_carga_adicional", "additional loads"):
            for subject, rows in grouped(added.section(2, "the loads", optional=True)):
                code = subject.code(0, 4, "zone", load, self._file.name)
                mw = self._with_last_year("c_adic", subject, rows, 0)
                load[code] = load[code] + mw
                self.added_loads.append((subject.field(4, 80), code, mw))
        return load

    def _with_last_year(
        self, role: str, subject: Record, rows: list[Record], blank: float | None
    ) -> np.ndarray:
        mw = by_month(self.months, subject, rows, _VALUES, blank)
        after, last = after_study(rows, _VALUES), mw[-12:]
        if after is not None and (gap := abs(after[-len(last) :] - last).max()) > 0.5:
            message = (
                f"The POS row after row {subject.row} differs from the last year's by up to "
                f"{gap:,.0f} MW. The last year's is used"
            )
            self.deck.note(role, "load after the study", "approximated", message)
        return mw

    def _read_small_plants(self, records: list[Record]) -> list[SmallPlants]:
        sources, flat = [], []
        repeats: dict[str, int] = defaultdict(int)
        for subject, rows in grouped(records):
            zone = subject.code(0, 4, "zone with load", self._load, self._file.name)
            label = subject.field(10, 32) or "small plants"
            name = f"{label} {self.zones[zone]}"
            repeats[name] += 1
            source = self._source(label, zone, is_repeat=repeats[name] > 1)
            plant = f"{source.replace('_', ' ')} {self.zones[zone]}"
            name += f" {repeats[name]}" if repeats[name] > 1 else ""
            shape = self.blocks.small_plants.get((zone, int(subject.number(4, 10, "source", 1))))
            if shape is None:
                shape = np.ones_like(self.blocks.shares)
                flat.append(name)
            mw = by_month(self.months, subject, rows, _VALUES, 0)
            sources.append(SmallPlants(name, label, plant, source, zone, mw, shape))
        self._note_flat("small plants", flat)
        return sources

    def _source(self, label: str, zone: int, is_repeat: bool) -> str:
        """Decks of 2023 add distributed generation to the load, but do not label its plants."""
        key = fold(label)
        is_added = any(z == zone and "mmgd" in fold(name) for name, z, _ in self.added_loads)
        if is_repeat and is_added and key in _SOURCES and "mmgd" not in key:
            message = "A zone's second block of a source is taken for its distributed generation"
            self.deck.note("sistema", "repeated sources of small plants", "assumed", message)
            key += "_mmgd"
        return _SOURCES.get(key, "other_distributed" if "mmgd" in key else "other")

    def _note_flat(self, what: str, names: list[str]) -> None:
        if names and len(self.blocks) > 1:
            message = f"There are none for {listed(names)}, so all blocks are alike"
            self.deck.note("patamar", f"block factors of {what}", "missing", message)
