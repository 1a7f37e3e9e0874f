"""A month and its basis as pointers, and products with the basis inverse.

Rows are the month's own, then the cut slots in use. A *place* is a position in the basis. Columns
are those of `PiecewiseLp`. Every vector is padded, with values that no search picks.
"""

from typing import NamedTuple

import numpy as np

from solvers.dispatch.simplex.lanes import (
    Pointer,
    add_multiple,
    address,
    advanced,
    dot,
    inlined,
    padded,
)
from solvers.dispatch.simplex.piecewise import PiecewiseLp


class Month(NamedTuple):
    """A `PiecewiseLp`. Its `own` columns are followed by the cut slacks, up to `movable`."""

    stored: int
    slots: int
    own_rows: int
    own: int
    movable: int
    varying_count: int
    offset: float
    start: Pointer
    row: Pointer
    column: Pointer
    entry: Pointer
    row_start: Pointer
    row_column: Pointer
    row_entry: Pointer
    first: Pointer
    last: Pointer
    lowest: Pointer
    lowest_cost: Pointer
    tie_break: Pointer
    slope: Pointer
    width: Pointer
    source: Pointer
    source_lower: Pointer
    factor_index: Pointer
    width_index: Pointer
    varying: Pointer


class Basis(NamedTuple):
    stride: int  # between the inverse's columns
    slot_stride: int
    rows: Pointer  # one number: how many rows are in use
    inverse: Pointer  # (row, place)
    # By place
    basic: Pointer  # its column
    level: Pointer  # that column's value
    low: Pointer  # the ends of its segment
    high: Pointer
    norm: Pointer  # the squared length of this place's row of the inverse
    by_place: Pointer  # scratch
    # By row
    rhs: Pointer
    dual: Pointer
    by_row: Pointer  # scratch
    touched: Pointer  # scratch: a list of rows
    # By column
    place: Pointer  # or -1
    at: Pointer  # its breakpoint, or if basic the one at the left of its segment
    x: Pointer  # its value; out of date while it is basic
    price: Pointer  # its entries times the duals, less its tie-break
    rise: Pointer  # the slope to its right, or infinity if it is basic or can go no further
    fall: Pointer  # likewise to its left
    rate: Pointer  # the pivot row; zero between pivots
    by_column: Pointer  # scratch
    # By breakpoint
    point: Pointer
    area: Pointer  # the cost there
    # By slot
    loaded: Pointer  # its cut
    slot_entry: Pointer  # (slot, column): the cut's slopes in what is stored, then -1


@inlined
def month_of(lp: PiecewiseLp) -> Month:
    movable = len(lp.first) - len(lp.rhs)
    return Month(
        lp.stored, lp.slots, len(lp.rhs), movable - lp.slots, movable, len(lp.varying), lp.offset,
        address(lp.start), address(lp.row), address(lp.column), address(lp.entry),
        address(lp.row_start), address(lp.row_column), address(lp.row_entry),
        address(lp.first), address(lp.last), address(lp.lowest), address(lp.lowest_cost),
        address(lp.tie_break), address(lp.slope), address(lp.width), address(lp.source),
        address(lp.source_lower), address(lp.factor_index), address(lp.width_index),
        address(lp.varying),
    )  # fmt: skip


@inlined
def _sizes(lp: PiecewiseLp) -> tuple[int, int, int, int]:
    rows = padded(len(lp.rhs) + lp.slots)
    return rows, padded(len(lp.first)), padded(len(lp.slope)), padded(lp.stored + 1)


@inlined
def memory_needed(lp: PiecewiseLp) -> tuple[int, int, int]:
    """How many numbers come before the breakpoints, how many in all, and how many integers."""
    rows, columns, points, state = _sizes(lp)
    basis = (rows + 8) * rows + 6 * columns + lp.slots * state
    return basis, basis + 2 * points, 3 * rows + 2 * columns + 1


@inlined
def basis_in(lp: PiecewiseLp, inverse: Pointer, listed: Pointer) -> Basis:
    rows, columns, points, state = _sizes(lp)
    by_row = advanced(inverse, rows * rows)
    by_column = advanced(by_row, 8 * rows)
    by_slot = advanced(by_column, 6 * columns)
    by_point = advanced(by_slot, lp.slots * state)
    return Basis(
        stride=rows,
        slot_stride=state,
        rows=advanced(listed, 3 * rows + 2 * columns),
        inverse=inverse,
        basic=listed,
        level=by_row,
        low=advanced(by_row, rows),
        high=advanced(by_row, 2 * rows),
        norm=advanced(by_row, 3 * rows),
        by_place=advanced(by_row, 4 * rows),
        rhs=advanced(by_row, 5 * rows),
        dual=advanced(by_row, 6 * rows),
        by_row=advanced(by_row, 7 * rows),
        touched=advanced(listed, rows),
        place=advanced(listed, 3 * rows),
        at=advanced(listed, 3 * rows + columns),
        x=by_column,
        price=advanced(by_column, columns),
        rise=advanced(by_column, 2 * columns),
        fall=advanced(by_column, 3 * columns),
        rate=advanced(by_column, 4 * columns),
        by_column=advanced(by_column, 5 * columns),
        point=by_point,
        area=advanced(by_point, points),
        loaded=advanced(listed, 2 * rows),
        slot_entry=by_slot,
    )


@inlined
def add_solved_row(basis: Basis, row: int, amount: float, by_place: Pointer) -> None:
    """by_place += inverse @ (`amount` in one row)."""
    add_multiple(by_place, advanced(basis.inverse, row * basis.stride), basis.rows[0], amount)


@inlined
def add_solved_column(lp: Month, basis: Basis, j: int, amount: float, by_place: Pointer) -> None:
    """by_place += inverse @ (`amount` of column j)."""
    for e in range(lp.start[j], lp.start[j + 1]):
        add_solved_row(basis, lp.row[e], amount * lp.entry[e], by_place)
    if j <= lp.stored:
        for slot in range(basis.rows[0] - lp.own_rows):
            entry = basis.slot_entry[slot * basis.slot_stride + j]
            add_solved_row(basis, lp.own_rows + slot, amount * entry, by_place)


@inlined
def times_inverse(basis: Basis, by_place: Pointer, by_row: Pointer) -> None:
    """by_row = by_place @ inverse."""
    rows = basis.rows[0]
    for k in range(rows):
        by_row[k] = dot(by_place, advanced(basis.inverse, k * basis.stride), rows)


@inlined
def rest_at(lp: Month, basis: Basis, j: int, p: int) -> None:
    """Make column j nonbasic at breakpoint p."""
    basis.place[j], basis.at[j], basis.x[j] = -1, p, basis.point[p]
    basis.rise[j] = np.inf if p == lp.last[j] else lp.slope[p]
    basis.fall[j] = -np.inf if p == lp.first[j] else lp.slope[p - 1]


@inlined
def make_basic(basis: Basis, j: int, p: int, place: int) -> None:
    """Put column j in the basis, on the segment to the right of breakpoint p."""
    basis.basic[place], basis.place[j], basis.at[j] = j, place, p
    basis.low[place], basis.high[place] = basis.point[p], basis.point[p + 1]
    basis.rise[j], basis.fall[j] = np.inf, -np.inf
