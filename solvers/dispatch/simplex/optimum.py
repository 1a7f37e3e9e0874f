"""One programme of a month, from a cold or a warm basis to a checked optimum."""

import numpy as np

from solvers.dispatch.simplex.cut_rows import (
    Cuts,
    load_cut,
    most_violated_cut,
    unload_cuts,
)
from solvers.dispatch.simplex.lanes import add_multiple, advanced, dot, fill, inlined, pasted
from solvers.dispatch.simplex.pivots import leaving_place, pivot
from solvers.dispatch.simplex.tolerances import ACCEPTED_ERROR, MAX_REFINEMENTS, PRIMAL_TOLERANCE
from solvers.dispatch.simplex.workspace import (
    Basis,
    Month,
    add_solved_row,
    make_basic,
    rest_at,
    times_inverse,
)


@inlined
def _start_cold(lp: Month, basis: Basis, cuts: Cuts, break_ties: bool) -> None:
    """Zero duals, with every column at its cheapest breakpoint: always dual feasible."""
    unload_cuts(lp, basis, cuts)
    columns = lp.movable + lp.own_rows
    fill(basis.inverse, lp.own_rows * basis.stride, 0.0)
    for by_place, value in (
        (basis.level, 0.0), (basis.low, 0.0), (basis.high, 0.0), (basis.norm, 1.0)
    ):  # fmt: skip
        fill(by_place, basis.stride, value)
    for by_column, value in (
        (basis.x, 0.0), (basis.price, 0.0), (basis.rate, 0.0), (basis.rise, np.inf),
        (basis.fall, -np.inf),
    ):  # fmt: skip
        fill(by_column, columns, value)
    for j in range(lp.own):
        p = np.int64(lp.first[j])
        while lp.slope[p] < 0:
            p += 1
        rest_at(lp, basis, j, p)
        basis.price[j] = -lp.tie_break[j] if break_ties else 0.0
    for k in range(lp.own_rows):
        make_basic(basis, lp.movable + k, np.int64(lp.first[lp.movable + k]), k)
        basis.inverse[k * basis.stride + k] = 1.0


@inlined
def _read_levels(basis: Basis) -> None:
    for i in range(basis.rows[0]):
        basis.x[basis.basic[i]] = basis.level[i]


@inlined
def _row_misses(lp: Month, basis: Basis) -> None:
    """by_row = rhs − matrix @ x, without the artificial columns."""
    for k in range(basis.rows[0]):
        basis.by_row[k] = basis.rhs[k]
    for e in range(lp.start[lp.own]):
        basis.by_row[lp.row[e]] -= lp.entry[e] * basis.x[lp.column[e]]
    for slot in range(basis.rows[0] - lp.own_rows):
        entries = advanced(basis.slot_entry, slot * basis.slot_stride)
        used = dot(entries, basis.x, lp.stored + 1) + basis.x[lp.own + slot]
        basis.by_row[lp.own_rows + slot] -= used


@inlined
def _correct_levels(lp: Month, basis: Basis) -> None:
    """Move the basic columns to meet the rows. Rounding in earlier solves is undone too."""
    _row_misses(lp, basis)
    for k in range(basis.rows[0]):
        artificial = basis.x[lp.movable + k] if k < lp.own_rows else 0.0
        add_solved_row(basis, k, basis.by_row[k] - artificial, basis.level)


@inlined
def _error(lp: Month, basis: Basis) -> float:
    """Fill in the duals, and test them and `x` on the matrix itself, not on the inverse.

    `by_column` is left with each column's entries times the duals.
    """
    rows, price = basis.rows[0], basis.by_column
    fill(basis.by_place, rows, 0.0)
    for i in range(rows):
        basis.by_place[i] = lp.slope[basis.at[basis.basic[i]]]
    times_inverse(basis, basis.by_place, basis.dual)
    fill(price, lp.movable, 0.0)
    for e in range(lp.start[lp.own]):
        price[lp.column[e]] += lp.entry[e] * basis.dual[lp.row[e]]
    for slot in range(rows - lp.own_rows):
        dual = basis.dual[lp.own_rows + slot]
        add_multiple(
            price, advanced(basis.slot_entry, slot * basis.slot_stride), lp.stored + 1, dual
        )
        price[lp.own + slot] = dual
    error = 0.0
    for j in range(lp.own + rows - lp.own_rows):
        p = basis.at[j]
        error += max(price[j] - lp.slope[p], lp.slope[p - (basis.place[j] < 0)] - price[j], 0.0)
    _row_misses(lp, basis)
    for k in range(rows):
        error += abs(basis.by_row[k])
        outside = max(basis.low[k] - basis.level[k], basis.level[k] - basis.high[k])
        # An overflow can hide a place from `leaving_place`, and NaN from `max`.
        if outside > PRIMAL_TOLERANCE or not np.isfinite(basis.dual[k]):
            error = np.inf
    return error


@inlined
def _solve_from_basis(lp: Month, basis: Basis, cuts: Cuts) -> bool:
    steps = 200 + 50 * basis.stride
    for _ in range(1 + MAX_REFINEMENTS):
        _correct_levels(lp, basis)
        while True:
            steps -= 1
            if steps < 0:
                return False
            leaving = leaving_place(basis)
            if leaving >= 0:
                if not pivot(lp, basis, leaving):
                    return False
                continue
            _read_levels(basis)
            cut = most_violated_cut(lp, basis, cuts)
            if cut < 0:
                break
            if not load_cut(lp, basis, cuts, cut):
                return False
        if _error(lp, basis) <= ACCEPTED_ERROR:
            return True
    return False


@inlined
def objective(lp: Month, basis: Basis) -> float:
    total = lp.offset
    for j in range(lp.own):
        p = basis.at[j]
        past = basis.x[j] - basis.point[p]
        total += basis.area[p] + (lp.slope[p] * past if basis.place[j] >= 0 else 0.0)
    return total


@pasted
def solve(lp: Month, basis: Basis, cuts: Cuts, is_warm: bool) -> bool:
    """Warm, cold, then cold without the tie-breaks, which near-parallel cuts can magnify."""
    for attempt in range(0 if is_warm else 1, 3):
        if attempt:
            _start_cold(lp, basis, cuts, attempt == 1)
        if _solve_from_basis(lp, basis, cuts):
            return True
    return False
