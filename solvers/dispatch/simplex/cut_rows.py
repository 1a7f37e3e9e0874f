"""A month's cuts: finding the most violated one, and making it a row."""

from typing import NamedTuple

import numpy as np

from solvers.dispatch.simplex.lanes import (
    WIDTH,
    Pointer,
    add_multiple,
    add_product,
    advanced,
    copy,
    dot,
    fill,
    inlined,
    keep_highest,
    load,
    padded,
    place_of_highest,
    spread,
)
from solvers.dispatch.simplex.tolerances import PRIMAL_TOLERANCE
from solvers.dispatch.simplex.workspace import Basis, Month, make_basic, times_inverse

# Four sums at a time keep the multipliers busy.
CUTS_AT_ONCE = 4 * WIDTH


class Cuts(NamedTuple):
    """A `CutPool` as one path sees it.

    The first `varying` terms differ by opening, and the `stored` of those by pivot.
    """

    held: int
    stride: int
    cut_stride: int
    state_size: int
    varying: int
    has_term: Pointer
    table: Pointer
    by_cut: Pointer
    idle: Pointer
    state: Pointer  # the outgoing state
    shared: Pointer  # by cut: its intercept with the terms that the path's openings share
    intercept: Pointer  # and with the opening's too; minus infinity while it is a row


@inlined
def _add_terms(cuts: Cuts, first: int, last: int, total: Pointer) -> None:
    count = padded(cuts.held)
    for d in range(first, last):
        if cuts.has_term[d]:
            add_multiple(total, advanced(cuts.table, d * cuts.stride), count, cuts.state[d])


@inlined
def add_shared_terms(cuts: Cuts) -> None:
    copy(cuts.shared, advanced(cuts.table, cuts.state_size * cuts.stride), cuts.held)
    _add_terms(cuts, cuts.varying, cuts.state_size, cuts.shared)


@inlined
def add_opening_terms(lp: Month, basis: Basis, cuts: Cuts) -> None:
    """The cuts that are rows get their right-hand sides."""
    copy(cuts.intercept, cuts.shared, cuts.held)
    _add_terms(cuts, lp.stored, cuts.varying, cuts.intercept)
    for i in range(cuts.held, (cuts.held + CUTS_AT_ONCE - 1) & -CUTS_AT_ONCE):
        cuts.intercept[i] = -np.inf
    for slot in range(basis.rows[0] - lp.own_rows):
        _hide(lp, basis, cuts, slot)


@inlined
def _hide(lp: Month, basis: Basis, cuts: Cuts, slot: int) -> None:
    cut = basis.loaded[slot]
    basis.rhs[lp.own_rows + slot], cuts.intercept[cut] = -cuts.intercept[cut], -np.inf


@inlined
def _show(lp: Month, basis: Basis, cuts: Cuts, slot: int) -> None:
    cuts.intercept[basis.loaded[slot]] = -basis.rhs[lp.own_rows + slot]


@inlined
def most_violated_cut(lp: Month, basis: Basis, cuts: Cuts) -> int:
    """Or a negative number. `x` must be up to date."""
    future = basis.x[lp.stored]
    best, where = spread(future + 2 * PRIMAL_TOLERANCE * (1 + abs(future))), spread(-WIDTH)
    for i in range(0, cuts.held, CUTS_AT_ONCE):
        # This may read on into the table's next row; the intercepts there are minus infinity.
        base = advanced(cuts.intercept, i)
        a, b, c, e = load(base, 0), load(base, WIDTH), load(base, 2 * WIDTH), load(base, 3 * WIDTH)
        for d in range(lp.stored):
            slopes, amount = advanced(cuts.table, d * cuts.stride + i), spread(basis.x[d])
            a = add_product(a, load(slopes, 0), amount)
            b = add_product(b, load(slopes, WIDTH), amount)
            c = add_product(c, load(slopes, 2 * WIDTH), amount)
            e = add_product(e, load(slopes, 3 * WIDTH), amount)
        best, where = keep_highest(best, where, a, i)
        best, where = keep_highest(best, where, b, i + WIDTH)
        best, where = keep_highest(best, where, c, i + 2 * WIDTH)
        best, where = keep_highest(best, where, e, i + 3 * WIDTH)
    return place_of_highest(best, where)


@inlined
def unload_cuts(lp: Month, basis: Basis, cuts: Cuts) -> None:
    for slot in range(basis.rows[0] - lp.own_rows):
        _show(lp, basis, cuts, slot)
    basis.rows[0] = lp.own_rows


@inlined
def _free_slot(lp: Month, basis: Basis, cuts: Cuts) -> int:
    """A new slot, or else that of the slackest cut, or else -1."""
    rows = basis.rows[0]
    if rows < lp.own_rows + lp.slots:
        slot, basis.rows[0] = rows - lp.own_rows, rows + 1
        make_basic(basis, lp.own + slot, np.int64(lp.first[lp.own + slot]), rows)
        return slot
    slot, slackest = -1, -np.inf
    for s in range(lp.slots):
        place = basis.place[lp.own + s]
        if place >= 0 and basis.level[place] > slackest:
            slot, slackest = s, basis.level[place]
    if slot >= 0:
        _show(lp, basis, cuts, slot)
    return slot


@inlined
def load_cut(lp: Month, basis: Basis, cuts: Cuts, cut: int) -> bool:
    """Add the row `slope @ stored − future + slack = −intercept`. `x` must be up to date."""
    slot = _free_slot(lp, basis, cuts)
    if slot < 0:
        return False
    rows, row, r = basis.rows[0], lp.own_rows + slot, basis.place[lp.own + slot]
    basis.loaded[slot] = cut
    _hide(lp, basis, cuts, slot)
    entries = advanced(basis.slot_entry, slot * basis.slot_stride)
    fill(entries, lp.stored + 1, 0.0)
    copy(entries, advanced(cuts.by_cut, cut * cuts.cut_stride), lp.stored)
    entries[lp.stored] = -1.0

    fill(advanced(basis.inverse, row * basis.stride), basis.stride, 0.0)
    fill(basis.by_place, rows, 0.0)
    for j in range(lp.stored + 1):
        if basis.place[j] >= 0:
            basis.by_place[basis.place[j]] = -entries[j]
    times_inverse(basis, basis.by_place, basis.by_row)
    basis.by_row[row], norm = 1.0, 0.0
    for k in range(rows):
        basis.inverse[k * basis.stride + r] = basis.by_row[k]
        norm += basis.by_row[k] * basis.by_row[k]
    basis.norm[r] = norm
    basis.level[r] = basis.rhs[row] - dot(entries, basis.x, lp.stored + 1)
    return True
