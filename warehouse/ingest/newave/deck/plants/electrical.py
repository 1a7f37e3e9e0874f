"""The electrical constraints, as sums of plants' generation and lines' flows."""

import re
from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import pandas as pd

from warehouse.ingest.newave.deck.cascade import Cascade
from warehouse.ingest.newave.deck.generation_limits import read_plant_caps
from warehouse.ingest.newave.deck.monthly import block_table, stacked
from warehouse.ingest.newave.deck.plants.rivers import Rivers
from warehouse.ingest.newave.deck.special_constraints import (
    SpecialConstraint,
    read_special_constraints,
)
from warehouse.ingest.newave.deck.system import System

_TERM = re.compile(
    r"(^[-+]?|[-+])(\d+\.?\d*|\.\d+)?\*?(?:ger_usih\((\d{1,4})\)|ener_interc\((\d{1,4}),(\d{1,4})\))",
    re.ASCII | re.IGNORECASE,
)
# Weights by plant, or by a line's two zones.
Terms = dict[tuple[str | None, str | None, str | None], float]
Limit = tuple[str, Terms, np.ndarray, np.ndarray]


def electrical_tables(
    system: System, cascade: Cascade, rivers: Rivers, min_generation_mw: np.ndarray
) -> dict[str, pd.DataFrame]:
    """`min_generation_mw` is by block, month and real plant: the minimums that differ by block."""
    terms, bounds = [], []
    for name, weights, least, most in _limits(system, cascade, rivers, min_generation_mw):
        rows = block_table(system.months, {"electrical_limit": name}, min_mw=least, max_mw=most)
        rows = rows.replace([-np.inf, np.inf], np.nan).dropna(
            subset=["min_mw", "max_mw"], how="all"
        )
        if weights and len(rows):
            terms += [(name, *key, weight) for key, weight in weights.items()]
            bounds.append(rows.drop(columns="block") if len(system.blocks) == 1 else rows)
    columns = ["electrical_limit", "plant", "from_zone", "to_zone", "weight"]
    return {
        "electrical_terms": pd.DataFrame(terms, columns=columns),
        "electrical_limits": stacked(bounds),
    }


def _limits(
    system: System, cascade: Cascade, rivers: Rivers, min_generation_mw: np.ndarray
) -> Iterator[Limit]:
    free = np.full(system.blocks.shares.shape, np.inf)
    for number, cap in enumerate(read_plant_caps(cascade, system.blocks), 1):
        names = [rivers.names[rivers.twin[plant]] for plant in cap.plants if plant in rivers.real]
        yield f"cap {number}", {(name, None, None): 1.0 for name in names}, -free, cap.mw
    file, constraints = read_special_constraints(cascade, system.blocks)
    for each in constraints:
        least = np.where(each.applies, each.min_mw, -free)
        most = np.where(each.applies, each.max_mw, free)
        if not _TERM.sub("", each.formula.replace(" ", "")):
            yield f"constraint {each.code}", _terms(system, cascade, rivers, each), least, most
        elif each.applies[: system.deck.plant_months].any():
            message = f"Only hydro plants and lines can be limited, and this limits {each.formula}"
            system.deck.note(file, f"terms of constraint {each.code}", "unsupported", message)
    for position in np.flatnonzero(min_generation_mw.any(axis=(0, 1))):
        name, mw = rivers.names[position], min_generation_mw[..., position]
        yield f"minimum of {name}", {(name, None, None): 1.0}, np.where(mw > 0, mw, -free), free


def _terms(system: System, cascade: Cascade, rivers: Rivers, each: SpecialConstraint) -> Terms:
    terms: Terms = defaultdict(float)
    for sign, size, plant, *ends in _TERM.findall(each.formula.replace(" ", "")):
        weight = float(sign + (size or "1"))
        if plant:
            if cascade.plant(each.record, int(plant)) in rivers.position:
                terms[rivers.names[rivers.position[int(plant)]], None, None] += weight
            continue
        start, end = map(int, ends)
        if (start, end) not in system.limits:
            message = f"{system.deck.name('sistema')} has no line from {start} to {end}"
            raise each.record.error(message)
        terms[None, system.zones[start], system.zones[end]] += weight
    return terms
