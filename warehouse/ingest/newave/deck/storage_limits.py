"""Minimum storage, flood control, and the penalties of penalid.dat."""

import numpy as np

from warehouse.ingest.newave.deck.cascade import Cascade
from warehouse.ingest.newave.deck.energy import Energy
from warehouse.ingest.newave.deck.monthly import Layout, by_month
from warehouse.study.deck.deck import listed
from warehouse.study.deck.text import grouped

_CURVE = Layout(5, 6)
_PENALTIES_USED = ("DESVIO", "VAZMIN", "GHMIN", "VOLMIN")
_PENALTIES_BY_PLANT = ("TURBMN", "TURBMX", "ELETRI")
# These price limits that the reservoirs leave out, or impose outright.
_PENALTIES_UNUSED = (*_PENALTIES_BY_PLANT, "VAZMAX", "INTMIN")


def read_penalties(cascade: Cascade) -> dict[str, np.ndarray]:
    """R$/MWh by reservoir under each keyword; NaN where the deck gives none."""
    deck = cascade.deck
    used = _PENALTIES_USED + (_PENALTIES_BY_PLANT if deck.plant_months else ())
    penalties = {key: np.full(len(cascade.reservoirs), np.nan) for key in used}
    file, unused = deck.wanted("penalid", "penalties"), []
    for record in file.table(2) if file else ():
        keyword = record.field(0, 8).upper()
        if keyword in penalties:
            # A record that names no reservoir is for all.
            where = cascade.reservoir(record, 33, 40) if record.field(33, 40) else slice(None)
            if record.field(8, 23):
                penalties[keyword][where] = record.number(8, 23, "penalty")
            else:
                record.number(23, 33, "penalty")
                message = "Penalties per flow or volume are not read, so a slack's cost is used"
                deck.note("penalid", f"{keyword} records", "unsupported", message)
        elif keyword in _PENALTIES_UNUSED:
            unused.append(keyword)
        else:
            deck.note("penalid", f"{keyword} records", "unsupported", "Lastro does not know them")
    if unused:
        message = f"Lastro has no such soft limits: {listed(unused)}"
        deck.note("penalid", "other penalties", "ignored", message)
    return penalties


def storage_limits(energy: Energy, plants_penalty: np.ndarray) -> dict[str, np.ndarray]:
    """The table's columns by month and reservoir. `plants_penalty` is that of VMINP."""
    full = energy.stored_mw_month(1.0)
    flood = energy.stored_mw_month(energy.data.by_month("VMAXT", 1.0))
    least, penalty = _minimum(energy, full, plants_penalty)
    return {
        "min_storage_mw_month": np.where(least > 0, np.minimum(least, flood), np.nan),
        "min_storage_penalty": np.where(least > 0, penalty, np.nan),
        "flood_limit_mw_month": np.where(flood < full * (1 - 1e-9), flood, np.nan),
    }


def _minimum(
    energy: Energy, full: np.ndarray, plants_penalty: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    cascade, deck = energy.cascade, energy.cascade.deck
    curve, curve_penalty = np.zeros_like(full), plants_penalty.copy()
    if not (file := deck.switched("curva", "c_aversao", "minimum storage")):
        return curve, curve
    costs = file.section(4, "the penalties", optional=True)
    for record in costs:
        curve_penalty[cascade.reservoir(record, 0, 4)] = record.number(4, 20, "penalty")
    for subject, rows in grouped(file.section(3, "the curves", optional=not costs)):
        percent = by_month(deck.months, subject, rows, _CURVE)
        for extreme in (percent.min(), percent.max()):
            subject.share_of(extreme, "curve that follows")
        curve[:, cascade.reservoir(subject, 0, 4)] = percent / 100
    by_plants = energy.stored_mw_month(energy.data.by_month("VMINP", 0.0))
    least = np.maximum(curve * full, by_plants)
    use_plants = (by_plants > curve * full) & ~np.isnan(plants_penalty)
    penalty = np.where(use_plants, plants_penalty, curve_penalty)
    unpriced = (least > 0).any(axis=0) & np.isnan(curve_penalty)
    if names := [r.name for r, no in zip(cascade.reservoirs.values(), unpriced, strict=True) if no]:
        message = f"No penalty is given for {listed(names)}, so their minimums are not imposed"
        deck.note("curva", "minimum storage", "missing", message)
    if by_plants.any():
        message = "Plants' minimums are summed by reservoir, and apply where above its curve"
        deck.note("modif", "VMINP records", "approximated", message)
    return least * ~unpriced, penalty
