"""How threads pass from one month to the next without returning to sleep.

Each month has a row of counters. Threads take its paths one by one, and whichever ends the last
adds the cuts and marks it finished. The others meanwhile wait, awake, inside the next month's call.
"""

import numpy as np

from solvers.arrays import Floats, Integers
from solvers.dispatch.simplex.lanes import address, advanced, claim, inlined, peek
from solvers.dispatch.stage.task import LEAST_IMPROVEMENT, Tangents

NEXT_PATH, PATHS_DONE, FINISHED, FAILED = range(4)
# A row fills two cache lines, so that waiting on one does not slow work on the next.
COUNTERS = 16
# About as long as a path takes. After that the caller sleeps, in case cores are short.
_MOST_LOOKS = 600_000


@inlined
def has_finished(counters: Integers) -> bool:
    """Wait a while for it."""
    looks = 0
    while looks < _MOST_LOOKS and not peek(advanced(address(counters), FINISHED)):
        looks += 1
    return looks < _MOST_LOOKS


@inlined
def count_up(counters: Integers, which: int) -> int:
    return claim(advanced(address(counters), which))


@inlined
def _add_cuts(tangents: Tangents, states: Floats) -> None:
    pool, size = tangents.pool, states.shape[1]
    for path in range(len(tangents.estimate)):
        intercept = tangents.slopes[path, size]
        if intercept > tangents.estimate[path] + LEAST_IMPROVEMENT * abs(intercept):
            cut = pool.held[0]
            for d in range(size):
                slope = pool.table[d, cut] = pool.by_cut[cut, d] = tangents.slopes[path, d]
                pool.has_term[d] |= slope != 0
                intercept -= slope * states[path, d]
            pool.table[size, cut] = pool.by_cut[cut, size] = intercept
            pool.idle[cut], pool.held[0] = 0, cut + 1


@inlined
def finish(counters: Integers, values: Floats, tangents: Tangents, states: Floats) -> None:
    """A month in which any solve failed adds no cuts, and stops those after it."""
    for i in range(values.size):
        counters[FAILED] |= not np.isfinite(address(values)[i])
    if not counters[FAILED]:
        _add_cuts(tangents, states)
    count_up(counters, FINISHED)
