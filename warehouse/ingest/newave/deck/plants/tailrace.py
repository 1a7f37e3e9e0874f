"""polinjus.csv and volref_saz.dat: the level below each plant, by its outflow."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from warehouse.ingest.newave.deck.energy import USUAL_SHARE, Energy
from warehouse.ingest.newave.deck.monthly import Layout
from warehouse.ingest.newave.deck.special_constraints import csv_rows, indexed_name
from warehouse.study.deck.deck import Treatment
from warehouse.study.deck.text import TextFile

_CURVES = "HIDRELETRICA-CADASTRO-RESERVATORIO-CURVAJUSANTE"
_FAMILY = "HIDRELETRICA-CURVAJUSANTE"
_SEGMENT = f"{_FAMILY}-POLINOMIOPORPARTES-SEGMENTO"
_REFERENCE_VOLUMES = Layout(17, 10)


@dataclass(frozen=True)
class Family:
    """A tailrace curve at one level of the reservoir downstream.

    A row of `segments` has its lowest outflow, its highest, and five coefficients.
    """

    downstream_m: float
    segments: np.ndarray

    def level_m(self, outflow_m3s: np.ndarray) -> np.ndarray:
        """It is flat beyond the last segment, where a polynomial may turn back."""
        outflow = outflow_m3s.clip(max=self.segments[-1, 1])
        segment = np.searchsorted(self.segments[:-1, 1], outflow)
        coefficients = np.moveaxis(self.segments[segment, 2:], -1, 0)
        return np.asarray(np.polynomial.polynomial.polyval(outflow, coefficients, tensor=False))


class Tailrace:
    """One plant's curve in each month, between the families round the level downstream."""

    def __init__(self, families: list[Family], downstream_m: np.ndarray) -> None:
        families = sorted(families, key=lambda family: family.downstream_m)
        levels = [family.downstream_m for family in families]
        weights = [np.interp(downstream_m, levels, one) for one in np.eye(len(families))]
        self._parts = [(f, w) for f, w in zip(families, weights, strict=True) if w.any()]

    def level_m(self, outflow_m3s: np.ndarray) -> np.ndarray:
        """The last axis is of months."""
        return np.asarray(sum(w * family.level_m(outflow_m3s) for family, w in self._parts))


def read_families(energy: Energy) -> tuple[str, dict[int, list[Family]]]:
    """The file that gives them, and the families by plant's code. Older decks' are in hidr.dat."""
    deck = energy.cascade.deck
    index = TextFile(deck.file_named("indices.csv")) if "indices.csv" in deck.store.files else None
    name = index and indexed_name(index, _CURVES)
    if name and deck.partial and name.lower() not in deck.store.files:
        message = f"The deck lacks this file, so those of {deck.name('hidr')} are used"
        deck.note(name, "tailrace curves", "missing", message)
    elif name:
        file = TextFile(deck.file_named(name))
        return file.name, _from_csv(file)
    else:
        message = f"The deck names no file of them, so those of {deck.name('hidr')} are used"
        deck.note("hidr", "tailrace curves", "assumed", message)
    fixed, families = energy.data.fixed, defaultdict(list)
    for n, plant in enumerate(energy.cascade.plants):
        curves = zip(fixed["tailrace_reference_m"][n], fixed["tailrace_by_outflow"][n], strict=True)
        flat = [(0, [fixed["tailrace_m"][n], 0, 0, 0, 0])]
        for level, curve in list(curves)[: int(fixed["tailrace_count"][n])] or flat:
            families[plant.code].append(Family(level, np.array([[0, np.inf, *curve]])))
    return deck.name("hidr"), families


def _from_csv(file: TextFile) -> dict[int, list[Family]]:
    levels, segments = {}, defaultdict(list)
    for record, (kind, *cells) in csv_rows(file):
        if not (count := {_FAMILY: 3, _SEGMENT: 10}.get(kind.upper())):
            continue
        if len(cells) < count:
            raise record.error(f"{kind} needs {count} values, but has {len(cells)}")
        key = record.parse_whole(cells[0], "plant's code"), record.parse_whole(cells[1], "family")
        if kind.upper() == _FAMILY:
            levels[key] = record.parse(cells[2], "level downstream")
        else:
            segments[key].append([record.parse(cell, "segment's value") for cell in cells[3:count]])
    families = defaultdict(list)
    for key, level in levels.items():
        families[key[0]].append(Family(level, np.array(sorted(segments[key]))))
    # A plant that has lost a family's segments is as bad as one with no curve.
    return {code: own for code, own in families.items() if all(len(f.segments) for f in own)}


def read_reference_volumes(energy: Energy) -> np.ndarray:
    """The useful volume usual in each month, by month and plant."""
    cascade, deck = energy.cascade, energy.cascade.deck
    calendar = [month for _, month in deck.months.dates]
    treatment: Treatment = "missing" if deck.lists("volref_saz") else "assumed"
    # Some decks cut its name short in arquivos.dat.
    if not deck.has("volref_saz"):
        deck.use_usual_name("volref_saz")
    if not deck.has("volref_saz"):
        message = f"The deck has none, so {USUAL_SHARE:.0%} of each useful volume is used"
        deck.note("volref_saz", "seasonal reference volumes", treatment, message)
        return np.tile(USUAL_SHARE * energy.useful_hm3, (len(calendar), 1))
    # A plant that the file lacks stands at the register's reference volume.
    fixed = energy.data.fixed
    unlisted = (fixed["reference_hm3"] - fixed["min_hm3"]).clip(0, energy.useful_hm3)
    hm3 = np.tile(unlisted, (len(calendar), 1))
    for record in TextFile(deck.file_named(deck.name("volref_saz"))).table(3):
        if (code := record.whole(0, 4, "plant's code")) in cascade.position:
            twelve = [_REFERENCE_VOLUMES.value(record, month) for month in range(1, 13)]
            hm3[:, cascade.position[code]] = [twelve[month - 1] for month in calendar]
    return hm3
