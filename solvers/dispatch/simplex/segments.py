"""The piecewise-linear columns of a solved month. Each method compiles these for itself.

`lp` has the fields of a `PiecewiseLp`, and `basis` has `at`, `place`, `point` and `area`. Their
items may be arrays or pointers. `own` counts the columns that are not slacks.
"""

from typing import Any

import numpy as np

from solvers.arrays import Floats


def place_breakpoints(lp: Any, basis: Any, j: int, factor: Floats, capacity: Floats) -> None:
    point, area = lp.lowest[j], lp.lowest_cost[j]
    for p in range(lp.first[j], lp.last[j]):
        basis.point[p], basis.area[p] = point, area
        width = lp.width[p]
        if lp.factor_index[p] >= 0:
            width *= factor[lp.factor_index[p]]
        if lp.capacity_index[p] >= 0:
            width *= capacity[lp.capacity_index[p]]
        point += width
        area += width * lp.slope[p]
    basis.point[lp.last[j]], basis.area[lp.last[j]] = point, area


def add_capacity_slopes(
    lp: Any, basis: Any, j: int, price: float, factor: Floats, slopes: Floats
) -> None:
    """What a unit more of each capacity would save in column j, where its rows pay `price`."""
    for p in range(lp.first[j], basis.at[j]):
        if lp.capacity_index[p] >= 0:
            available = factor[lp.factor_index[p]] if lp.factor_index[p] >= 0 else 1.0
            margin = lp.slope[p] - price
            slopes[lp.capacity_index[p]] += margin * lp.width[p] * available


def write_columns(lp: Any, basis: Any, own: int, x: Floats, columns: Floats, count: int) -> None:
    """Undo the merging. Segments of equal cost share their output pro rata."""
    for c in range(count):
        columns[c] = lp.source_lower[c]
    for j in range(own):
        p = np.int64(lp.first[j])
        while p < lp.last[j] and basis.point[p] < x[j]:
            end = p + 1
            while lp.slope[end] == lp.slope[p]:
                end += 1
            width = basis.point[end] - basis.point[p]
            if width > 0:
                share = min((x[j] - basis.point[p]) / width, 1.0)
                for q in range(p, end):
                    columns[lp.source[q]] += share * (basis.point[q + 1] - basis.point[q])
            p = end
