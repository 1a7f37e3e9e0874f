"""A compiled dual simplex for many small networks.

A column takes power from one zone, delivers `gain` times as much to another, or both. It is bounded
and its cost is not negative, so doing nothing at zero prices is a dual feasible start.
"""

import numpy as np

from solvers.arrays import Booleans, Floats, Integers
from solvers.compiling import cached_njit

NOWHERE = -1
SOLVED, INFEASIBLE, STALLED = 0, 1, 2

# Shares of the largest demand. The nudge must dwarf the tolerance to select a basis.
_TOLERANCE = 1e-12
NUDGE = 1e-9
_SMALLEST_PIVOT = 1e-13


@cached_njit(nogil=True)
def solve_slices(
    source: Integers,
    target: Integers,
    gain: Floats,
    upper: Floats,
    cost: Floats,
    tie_break: Floats,
    demand: Floats,
) -> tuple[Floats, Floats, Integers]:
    """Column values, zone prices and a status for each slice.

    The first columns must be the zones' surpluses. `tie_break` is added to the cost as
    a share of the slice's dearest, and left out of the prices. Demand is nudged up first, so that
    a price on a step is the cost of one more MW.
    """
    slices, zones = demand.shape
    values, prices = np.zeros(cost.shape), np.zeros(demand.shape)
    status = np.zeros(slices, np.int64)
    for s in range(slices):
        scale = max(np.abs(demand[s]).max(), 1e-9)
        perturbed = cost[s] + tie_break[s] * max(cost[s].max(), 1e-9)
        for nudge in (NUDGE * scale, 0.0):
            status[s], basic, inverse, is_full = _solve(
                source, target, gain[s], upper[s], perturbed, demand[s] + nudge, _TOLERANCE * scale
            )
            if status[s] == SOLVED:
                break
        level = _levels(source, target, gain[s], upper[s], demand[s], inverse, is_full)
        for column in np.flatnonzero(is_full):
            values[s, column] = upper[s, column]
        for row in range(zones):
            column = basic[row]
            if level[row] > 10 * _TOLERANCE * scale:
                values[s, column] = min(level[row], upper[s, column])
            for zone in range(zones):
                prices[s, zone] += cost[s, column] * inverse[row, zone]
    return values, prices, status


@cached_njit()
def _levels(
    source: Integers,
    target: Integers,
    gain: Floats,
    upper: Floats,
    demand: Floats,
    inverse: Floats,
    is_full: Booleans,
) -> Floats:
    """The values of the basic columns."""
    unmet = demand.copy()
    for column in range(len(source)):
        if is_full[column]:
            if source[column] != NOWHERE:
                unmet[source[column]] += upper[column]
            if target[column] != NOWHERE:
                unmet[target[column]] -= gain[column] * upper[column]
    level = np.zeros(len(demand))
    for row in range(len(demand)):
        for zone in range(len(demand)):
            level[row] += inverse[row, zone] * unmet[zone]
    return level


@cached_njit(inline="always")
def _times_column(row: Floats, source: int, target: int, gain: float) -> float:
    taken = row[source] if source != NOWHERE else 0.0
    return (gain * row[target] if target != NOWHERE else 0.0) - taken


@cached_njit()
def _solve(
    source: Integers,
    target: Integers,
    gain: Floats,
    upper: Floats,
    cost: Floats,
    demand: Floats,
    tolerance: float,
) -> tuple[int, Integers, Floats, Booleans]:
    zones, columns = len(demand), len(cost)
    basic, inverse = np.arange(zones), -np.eye(zones)
    is_basic, is_full = np.arange(columns) < zones, np.zeros(columns, np.bool_)
    reduced, entry, ratio = cost.copy(), np.zeros(columns), np.zeros(columns)
    candidates = np.zeros(columns, np.int64)
    for _ in range(20 * (zones + columns)):
        level = _levels(source, target, gain, upper, demand, inverse, is_full)
        leaving, excess = -1, tolerance
        for row in range(zones):
            violation = max(-level[row], level[row] - upper[basic[row]])
            if violation > excess:
                leaving, excess = row, violation
        if leaving < 0:
            return SOLVED, basic, inverse, is_full

        sign, count = (1.0 if level[leaving] > 0 else -1.0), 0
        for c in range(columns):
            entry[c] = sign * _times_column(inverse[leaving], source[c], target[c], gain[c])
            helps = (-entry[c] if is_full[c] else entry[c]) > _SMALLEST_PIVOT
            if helps and not is_basic[c] and upper[c] > 0:
                candidates[count], ratio[count] = c, reduced[c] / entry[c]
                count += 1
        # Climb the merit order: columns too small to remove the excess swap bounds on the way.
        while True:
            if count == 0:
                return INFEASIBLE, basic, inverse, is_full
            best = ratio[:count].argmin()
            entering, step = candidates[best], ratio[best]
            excess -= abs(entry[entering]) * upper[entering]
            if excess <= tolerance:
                break
            is_full[entering] = not is_full[entering]
            count -= 1
            candidates[best], ratio[best] = candidates[count], ratio[count]

        for c in range(columns):
            reduced[c] -= step * entry[c]
        is_basic[basic[leaving]], is_full[basic[leaving]] = False, sign > 0
        is_basic[entering], is_full[entering], basic[leaving] = True, False, entering
        pivot = sign * entry[entering]
        for zone in range(zones):
            inverse[leaving, zone] /= pivot
        for row in range(zones):
            if row != leaving:
                by = _times_column(inverse[row], source[entering], target[entering], gain[entering])
                for zone in range(zones):
                    inverse[row, zone] -= by * inverse[leaving, zone]
    return STALLED, basic, inverse, is_full
