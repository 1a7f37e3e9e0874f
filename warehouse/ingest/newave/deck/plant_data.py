"""The hydro plants in each month: the register, as modif.dat and exph.dat change it."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from warehouse.ingest.newave.deck.cascade import Cascade
from warehouse.ingest.newave.deck.register import read_register
from warehouse.study.deck.deck import Treatment, listed
from warehouse.study.deck.text import Record, is_end_mark

_SETS = 5
_VALUES = {
    "VAZMIN": "min_flow_m3s",
    "NUMCNJ": "set_count",
    "PRODESP": "specific_productivity",
    "PERDHIDR": "loss",
    "TEIF": "forced_outage_percent",
    "IP": "planned_outage_percent",
}
_VOLUMES = {"VOLMIN": "min_hm3", "VOLMAX": "max_hm3"}
_BY_SET = {"NUMMAQ": "units", "POTEF": "unit_mw", "POTEFE": "unit_mw"}
_POLYNOMIALS = {"VOLCOTA": "level_by_volume", "COTAREA": "area_by_level"}
_DATED_VALUES = ("CFUGA", "CMONT", "VAZMINT", "TURBMINT", "TURBMAXT")
_DATED_VOLUMES = ("VMAXT", "VMINP", "VMINT")
_BY_PLANT_ONLY = ("VMINT", "TURBMINT", "TURBMAXT")
# How many values come before the lower flow to which a minimum may be relaxed.
_RELAXED = {"VAZMIN": 1, "VAZMINT": 3}
_LEFT_OUT = {
    "VMINT": "Plants' own minimum volumes",
    "TURBMINT": "Minimum turbined flows",
    "TURBMAXT": "Maximum turbined flows",
    "VAZMAXT": "Maximum outflows",
}


class PlantData:
    """`fixed` holds the register's fields by plant. Other arrays are by month and plant.

    `dated` is keyed by modif.dat's keywords, and is NaN where a plant has no such record. Its
    volumes are shares of the useful volume. `set_mw` and `set_units` have a last axis, of sets of
    units. `filling_hm3` is what a new reservoir's dead volume takes.
    """

    def __init__(self, cascade: Cascade) -> None:
        self.cascade, self.deck = cascade, cascade.deck
        self.fixed = read_register(self.deck, {plant.code: plant.name for plant in cascade.plants})
        shape = len(self.deck.months), len(cascade.plants)
        self.dated = {key: np.full(shape, np.nan) for key in (*_DATED_VALUES, *_DATED_VOLUMES)}
        self._registered_units = self.fixed["units"].copy()
        # A plant that is new or under expansion starts with only the units that modif.dat gives.
        self.fixed["units"][[plant.status == "EE" for plant in cascade.plants]] = 0
        self._given_units: set[int] = set()
        self._read_changes()
        is_new = np.array([plant.status == "NE" for plant in cascade.plants])
        self.fixed["units"][is_new] = 0
        self.set_mw = np.tile(self._power_by_set(self.fixed["units"]), (shape[0], 1, 1))
        self.set_units = np.tile(self._in_use * self.fixed["units"], (shape[0], 1, 1))
        self.filling_hm3 = np.zeros(shape)
        self.is_filled = np.tile(~is_new, (shape[0], 1))
        self._read_expansion()

    @property
    def useful_hm3(self) -> np.ndarray:
        return np.asarray(self.fixed["max_hm3"] - self.fixed["min_hm3"])

    @property
    def nameplate_mw(self) -> np.ndarray:
        """With the units that are out of service or still to come; 0 if none ever runs."""
        most_mw = self.set_mw.sum(axis=-1).max(axis=0)
        registered_mw = self._power_by_set(self._registered_units).sum(axis=-1)
        return np.where(most_mw > 0, np.maximum(most_mw, registered_mw), 0.0)

    def by_month(self, keyword: str, default: np.ndarray | float) -> np.ndarray:
        return np.where(np.isnan(self.dated[keyword]), default, self.dated[keyword])

    @property
    def _in_use(self) -> np.ndarray:
        return np.asarray(np.arange(_SETS) < self.fixed["set_count"][:, None])

    def _power_by_set(self, units: np.ndarray) -> np.ndarray:
        return np.asarray(self._in_use * units * self.fixed["unit_mw"])

    def _note_unlisted(self, role: str, codes: Iterable[int]) -> None:
        if unlisted := [str(code) for code in codes if code not in self.cascade.listed]:
            message = f"The records of plant {listed(unlisted)} are passed over"
            self.deck.note(role, f"plants not in {self.deck.name('confhd')}", "ignored", message)

    def _read_changes(self) -> None:
        deck, cascade = self.deck, self.cascade
        expected = [plant for plant in cascade.plants if plant.is_modified]
        if not expected and not deck.has("modif"):
            return
        if not (file := deck.wanted("modif", "changes to hydro plants")):
            return
        changes: dict[int, list[Record]] = {}
        for record in file.rest(2):
            if record.field(0, 10).upper() == "USINA":
                code = record.parse_whole(_words(record, 1)[0], "plant's code")
                changes.setdefault(code, [])
            elif changes:
                changes[code].append(record)
            else:
                raise record.error("A change comes before the USINA record of its plant")
        self._note_unlisted("modif", changes)
        self._left_out: dict[str, list[str]] = defaultdict(list)
        for plant in expected:
            self._change(cascade.position[plant.code], changes.get(plant.code, []))
        for keyword, names in self._left_out.items():
            what = _LEFT_OUT.get(keyword, "Records of a kind that Lastro does not know")
            treatment: Treatment = "ignored" if keyword in _LEFT_OUT else "unsupported"
            message = f"{what} are not applied, at {listed(names)}"
            note = deck.note_pooled if keyword in _BY_PLANT_ONLY else deck.note
            note("modif", f"{keyword} records", treatment, message)
        if off := [p.name for p in cascade.plants if changes.get(p.code) and not p.is_modified]:
            message = f"{deck.name('confhd')} switches off the changes to {listed(off)}"
            deck.note("modif", "plants marked as unchanged", "ignored", message)
        lacking = [plant.name for plant in expected if plant.code not in changes]
        deck.lacks("modif", "plants marked as changed", lacking, "so they stay as registered")

    def _change(self, plant: int, records: list[Record]) -> None:
        dated = []
        useful = self.useful_hm3[plant], self.fixed["min_hm3"][plant]
        for record in records:
            keyword = record.field(0, 10).upper()
            if (
                keyword in _RELAXED
                and "".join(_all_words(record)[_RELAXED[keyword] :])[:1].isdigit()
            ):
                message = "The lower flow to which a minimum outflow may be relaxed is not applied"
                self.deck.note("modif", f"second values of {keyword}", "ignored", message)
            if keyword in _BY_PLANT_ONLY:
                self._left_out[keyword].append(self.cascade.plants[plant].name)
                if not self.deck.plant_months:
                    continue
            if keyword in self.dated:
                month, year = _words(record, 3)[:2]
                if year.upper() in ("PRE", "POS"):
                    message = "They are for years outside the study, and are not applied"
                    self.deck.note("modif", f"{keyword} records of PRE or POS", "ignored", message)
                else:
                    dated.append((self.deck.months.read(record, month, year), keyword, record))
            elif keyword in _VALUES:
                self.fixed[_VALUES[keyword]][plant] = _numbers(record, 1)[0]
            elif keyword in _VOLUMES:
                self.fixed[_VOLUMES[keyword]][plant] = _hm3(record, _words(record, 2), *useful)
            elif keyword in _POLYNOMIALS:
                self.fixed[_POLYNOMIALS[keyword]][plant] = _numbers(record, 5)
            elif keyword in _BY_SET:
                value, number = _numbers(record, 2)
                self.fixed[_BY_SET[keyword]][plant, _set(record, number)] = value
                self._given_units |= {plant} if keyword == "NUMMAQ" else set()
            else:
                self._left_out[keyword].append(self.cascade.plants[plant].name)
        useful_hm3, min_hm3 = self.useful_hm3[plant], self.fixed["min_hm3"][plant]
        if useful_hm3 < -0.01:
            entry = self.cascade.plants[plant]
            where = records[0] if records else entry.record
            raise where.error(f"The minimum volume of {entry.name} is above its maximum")
        # Each holds until the next in time.
        for start, keyword, record in sorted(dated, key=lambda change: change[0]):
            if keyword in _DATED_VOLUMES:
                hm3 = _hm3(record, _words(record, 4)[2:], useful_hm3, min_hm3)
                # A floor above the full reservoir stays there, to be refused.
                most = np.inf if keyword == "VMINT" else 1
                value = np.clip((hm3 - min_hm3) / useful_hm3, 0, most) if useful_hm3 > 0 else np.nan
            else:
                value = record.parse(_words(record, 3)[2], "new value")
            self.dated[keyword][max(start, 0) :, plant] = value

    def _read_expansion(self) -> None:
        deck, cascade, months = self.deck, self.cascade, self.deck.months
        growing = {plant.code for plant in cascade.plants if plant.status in ("EE", "NE")}
        if not growing and not deck.has("exph"):
            return
        if not (file := deck.wanted("exph", "new hydro plants and units")):
            return
        code, seen, units = None, set(), defaultdict(list)
        for record in file.rest(3):
            if is_end_mark(record):
                code = None
                continue
            if record.field(0, 4) or code is None:
                code = record.whole(0, 4, "plant's code")
            seen.add(code)
            if code not in cascade.listed:
                continue
            if code not in growing:
                message = f"{deck.name('confhd')} does not mark {cascade.listed[code].name} so"
                deck.note("exph", "plants under expansion", "ignored", message)
                continue
            plant = cascade.position[code]
            if record.field(17, 26):
                start = months.read(record, record.field(17, 20), record.field(21, 25))
                end = start + record.whole(26, 34, "months of filling")
                self.is_filled[max(end, 0) :, plant] = True
                if deck.plant_months and end > max(start, 0):
                    # The share is that already filled when the study starts.
                    left = 1 - record.share_of(record.number(34, 43, "share filled", 0), "share")
                    hm3 = left * self.fixed["min_hm3"][plant] / (end - max(start, 0))
                    self.filling_hm3[max(start, 0) : end, plant] = hm3
                message = "A new reservoir joins empty, and filling its dead volume takes no water"
                deck.note_pooled("exph", "filling of new reservoirs", "approximated", message)
            if record.field(43, 52):
                units[plant].append(record)
        if code is not None:
            raise file.cut_short("the 9999 that closes the last plant")
        for plant, records in units.items():
            self._add_units(plant, records)
        self._note_unlisted("exph", sorted(seen))
        lacking = [cascade.listed[code].name for code in sorted(growing - seen)]
        deck.lacks("exph", "plants under expansion", lacking, "so they get no new units")

    def _add_units(self, plant: int, records: list[Record]) -> None:
        """A unit has its set's power, since the register describes the finished plant.

        Where the units are numbered past the register's, it describes the plant as it stands.
        """
        entry = self.cascade.plants[plant]
        sets = [
            _set(r, r.parse(r.field(62, 66).rstrip(")") or "1", "set of units")) for r in records
        ]
        is_extended = (entry.status == "EE" and plant not in self._given_units) and any(
            record.number(60, 62, "unit's number", 0) > self._registered_units[plant, number]
            for record, number in zip(records, sets, strict=True)
        )
        if is_extended:
            self.set_mw[:, plant] = self._power_by_set(self._registered_units)[plant]
            self.set_units[:, plant] = (self._in_use * self._registered_units)[plant]
            message = f"{entry.name} starts with the register's units, and adds the power stated"
            self.deck.note("exph", "units that the register lacks", "assumed", message)
        for record, number in zip(records, sets, strict=True):
            # To the tenth of a MW, as exph.dat states it.
            mw = round(self.fixed["unit_mw"][plant, number], 1)
            if is_extended or not mw:
                mw = record.number(51, 58, "unit's power", mw or None)
            period = self.deck.months.onward(record, record.field(43, 46), record.field(47, 51))
            self.set_mw[period, plant, number] += mw
            self.set_units[period, plant, number] += 1
            self.is_filled[period, plant] = True


def _all_words(record: Record) -> list[str]:
    return record.text[10:70].replace(",", " ").split()


def _words(record: Record, count: int) -> list[str]:
    words = _all_words(record)
    if len(words) < count:
        raise record.error(f"{record.field(0, 10)} needs {count} values, but has {len(words)}")
    return words[:count]


def _numbers(record: Record, count: int) -> list[float]:
    return [record.parse(word, "new value") for word in _words(record, count)]


def _hm3(record: Record, words: list[str], useful_hm3: float, min_hm3: float) -> float:
    value, unit = record.parse(words[0], "volume"), words[1].strip("'\"").lower()
    if unit not in ("%", "h"):
        raise record.error(f"The volume's unit is {words[1]}, not '%' or 'h'")
    return value if unit == "h" else min_hm3 + useful_hm3 * value / 100


def _set(record: Record, number: float) -> int:
    if number not in range(1, _SETS + 1):
        raise record.error(f"The set of units is {number:g}, but should be 1 to {_SETS}")
    return int(number) - 1
