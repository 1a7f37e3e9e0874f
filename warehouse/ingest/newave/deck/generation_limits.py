"""Limits on hydro plants' generation: ghmin.dat, re.dat and the special electrical constraints."""

import re
from dataclasses import dataclass

import numpy as np

from warehouse.ingest.newave.deck.blocks import Blocks
from warehouse.ingest.newave.deck.cascade import Cascade
from warehouse.ingest.newave.deck.special_constraints import block_of, read_special_constraints
from warehouse.study.deck.deck import listed
from warehouse.study.deck.text import Record

_PLANT_TERM = re.compile(r"(?:1\.?0*\*?)?ger_usih\((\d{1,4})\)", re.ASCII)


@dataclass(frozen=True)
class SharedLimit:
    """The most that some plants generate together, by block and month; infinite where free."""

    plants: list[int]
    mw: np.ndarray


def within_limits(capacity_mw: np.ndarray, limits: list[SharedLimit], blocks: Blocks) -> np.ndarray:
    """Capacity by month and plant, with each limit shared in proportion and averaged by hours."""
    by_block = np.tile(capacity_mw, (len(blocks), 1, 1))
    for limit in limits:
        total = by_block[..., limit.plants].sum(axis=-1)
        by_block[..., limit.plants] *= (np.minimum(limit.mw, total) / total.clip(1e-9))[..., None]
    return np.asarray((by_block * blocks.shares[..., None]).sum(axis=0))


def read_min_generation(cascade: Cascade, blocks: Blocks) -> np.ndarray:
    """MW by block, month and plant."""
    deck, months = cascade.deck, cascade.deck.months
    # The twelve months after the study's are those of the POS records.
    mw = np.zeros((len(blocks), len(months) + 12, len(cascade.plants)))
    file = deck.switched("ghmin", "considera_ghmin", "minimum hydro generation")
    records = file.section(2, "the records", optional=True) if file else []
    records = [record for record in records if record.field(7, 12).upper() != "PRE"]
    starts = {r: months.read(r, r.field(4, 7), r.field(7, 12)) for r in records}
    for record in sorted(records, key=starts.__getitem__):
        code = record.whole(0, 4, "plant's code")
        block, value = (
            block_of(record, record.field(12, 15), blocks),
            record.number(15, 24, "power"),
        )
        if cascade.lists("ghmin", code) and code in cascade.position:
            mw[block, max(starts[record], 0) :, cascade.position[code]] = value
    study, after = mw[:, : len(months)], mw[:, len(months) :]
    if np.ptp(study, axis=0).any():
        message = "Minimums that differ by block are averaged over the month"
        deck.note_pooled("ghmin", "minimums by block", "approximated", message)
    last = study[:, -12:]
    if (gap := abs(after[:, -last.shape[1] :] - last).max()) > 0.5:
        message = (
            f"They differ from the last year's by up to {gap:,.0f} MW. The last year's are used"
        )
        deck.note("ghmin", "minimums after the study", "approximated", message)
    return study


def read_shared_limits(cascade: Cascade, blocks: Blocks) -> list[SharedLimit]:
    return [*read_plant_caps(cascade, blocks), *_read_special(cascade, blocks)]


def read_plant_caps(cascade: Cascade, blocks: Blocks) -> list[SharedLimit]:
    deck = cascade.deck
    if not (file := deck.switched("re", "restricoes_eletricas", "electrical limits")):
        return []
    limits = {}
    for record in file.section(2, "the sets of plants", optional=True):
        codes = [record.parse_whole(word, "plant's code") for word in record.field(4, 46).split()]
        limits[record.whole(0, 4, "limit's code")] = _free(cascade, blocks, record, codes)
    for record in file.section(2, "the limits", optional=not limits):
        limit = limits[record.code(0, 3, "set of plants", limits, file.name)]
        dates = (record.field(*span) for span in ((3, 6), (6, 11), (11, 14), (14, 19)))
        block = block_of(record, record.field(19, 21), blocks)
        limit.mw[block, deck.months.between(record, *dates)] = record.number(21, 37, "limit")
    _note_shared(cascade, file.name, list(limits.values()))
    return list(limits.values())


def _read_special(cascade: Cascade, blocks: Blocks) -> list[SharedLimit]:
    """Those of the special constraints that only cap a sum of plants."""
    deck, limits, unlimited = cascade.deck, [], []
    file, constraints = read_special_constraints(cascade, blocks)
    for each in constraints:
        terms = [_PLANT_TERM.fullmatch(term) for term in each.formula.replace(" ", "").split("+")]
        if not all(terms):
            message = f"Only caps on a sum of plants are imposed, and this limits {each.formula}"
            deck.note_pooled(file, f"electrical constraint {each.code}", "ignored", message)
            continue
        limit = _free(cascade, blocks, each.record, [int(term[1]) for term in terms if term])
        limit.mw[:, each.applies] = each.max_mw[:, each.applies]
        limits.append(limit)
        unlimited += [f"constraint {each.code}"] * bool(np.isinf(each.max_mw).all())
        if (each.min_mw[:, deck.plant_months :] > 0).any():
            message = f"The lower limit of constraint {each.code} is not imposed"
            deck.note_pooled(file, "lower limits", "unsupported", message)
    if unlimited:
        message = f"None is given for {listed(unlimited)}. The file may be cut short"
        deck.note(file, "limits", "missing", message)
    _note_shared(cascade, file, limits)
    return limits


def _free(cascade: Cascade, blocks: Blocks, record: Record, codes: list[int]) -> SharedLimit:
    known = {cascade.plant(record, code) for code in codes if code}
    plants = sorted(cascade.position[code] for code in known if code in cascade.position)
    return SharedLimit(plants, np.full(blocks.shares.shape, np.inf))


def _note_shared(cascade: Cascade, file: str, limits: list[SharedLimit]) -> None:
    if names := [cascade.plants[p].name for limit in limits for p in limit.plants]:
        message = f"Limits on {listed(names)} lower their reservoirs' capacity, alike in all blocks"
        cascade.deck.note_pooled(file, "limits on plants' generation", "approximated", message)
