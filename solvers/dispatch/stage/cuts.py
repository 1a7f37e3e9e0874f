"""The cuts under one month's future cost."""

from typing import NamedTuple

import numpy as np

from solvers.arrays import Floats, Integers

# Dropping copies a pool, so it waits until cuts have been idle for this share longer.
_GRACE = 1 / 8


class CutArrays(NamedTuple):
    """A pool as compiled code reads it and adds to it, with room to grow.

    Searching reads `table` term by term. Loading one cut reads its transpose, `by_cut`.
    """

    table: Floats
    by_cut: Floats
    idle: Integers
    has_term: Integers  # by row of the table; most lags of most series are zero in every cut
    held: Integers  # one number


class CutPool:
    """Cuts `future ≥ intercept + slope @ state`, one to a column: slopes, then the intercept."""

    def __init__(self, state_size: int) -> None:
        counts = (np.zeros(size, np.int64) for size in (72, state_size + 1, 1))
        # Vector loops read on past a row's end.
        tables = np.zeros((state_size + 1, 72)), np.zeros((72, state_size + 8))
        self.arrays = CutArrays(*tables, *counts)

    @property
    def count(self) -> int:
        return int(self.arrays.held[0])

    @property
    def cuts(self) -> Floats:
        return self.arrays.table[:, : self.count]

    @property
    def idle(self) -> Integers:
        """By cut: the calls of `drop_idle` since a solver last found it binding."""
        return self.arrays.idle[: self.count]

    def make_room(self, more: int) -> None:
        table, by_cut, idle, *rest = self.arrays
        if (end := self.count + more) > len(idle):
            # Rows a power of two apart would compete for the same cache lines.
            room = (0, end // 16 * 16 + 16)
            tables = np.pad(table, ((0, 0), room)), np.pad(by_cut, (room, (0, 0)))
            self.arrays = CutArrays(*tables, np.pad(idle, room), *rest)

    def add(self, cuts: Floats, idle: Integers | int = 0) -> None:
        """Append (state + 1, cut) columns."""
        self.make_room(cuts.shape[1])
        new = slice(self.count, self.count + cuts.shape[1])
        self.arrays.table[:, new], self.arrays.idle[new], self.arrays.held[0] = cuts, idle, new.stop
        self.arrays.by_cut[new, : len(cuts)] = cuts.T
        self.arrays.has_term[:] |= cuts.any(axis=1)

    def drop_idle(self, most_passes: float) -> None:
        """Call once a pass. The cuts that remain are as valid as before, and quicker to search."""
        self.idle[:] += 1
        if self.idle.max(initial=0) >= most_passes * (1 + _GRACE):
            kept = self.idle <= most_passes
            cuts, idle = self.arrays.by_cut[: self.count][kept, : len(self.cuts)].T, self.idle[kept]
            self.arrays.held[0] = 0
            self.add(cuts, idle)
