"""The cuts under one month's future cost."""

import numpy as np

from solvers.arrays import Floats, Integers

# Passes for which a cut may bind nowhere before it is dropped.
MOST_IDLE_PASSES = 40
_PASSES_BETWEEN_DROPS = 5


class CutPool:
    """Cuts `future ≥ intercept + slope @ state`, one to a column of `table`: slopes, intercept.

    Only the first `count` columns are cuts; the rest is room to grow. `idle` counts each cut's
    calls of `drop_idle` since the simplex last found it binding. `terms` lists the rows that are
    not all zero; most lags of most reservoirs are.
    """

    def __init__(self, state_size: int) -> None:
        self.table = np.zeros((state_size + 1, 72))
        self.idle = np.zeros(0, np.int64)
        self.count = 0
        self.terms = np.zeros(0, np.int64)
        self._has_term = np.zeros(state_size + 1, bool)

    @property
    def cuts(self) -> Floats:
        return self.table[:, : self.count]

    def add(self, cuts: Floats, idle: Integers | int = 0) -> None:
        """Append (state + 1, cut) columns."""
        end = self.count + cuts.shape[1]
        if end > self.table.shape[1]:
            # Rows a power of two apart would compete for the same cache lines.
            self.table = np.pad(self.table, ((0, 0), (0, end // 16 * 16 + 16)))
        self.table[:, self.count : end] = cuts
        self.idle = np.concatenate([self.idle, np.full(cuts.shape[1], idle)])
        self._has_term |= cuts.any(axis=1)
        (self.terms,) = self._has_term.nonzero()
        self.count = end

    def drop_idle(self) -> None:
        """Call once a pass. The cuts that remain are as valid as before, and quicker to search."""
        self.idle += 1
        if self.idle.max(initial=0) >= MOST_IDLE_PASSES + _PASSES_BETWEEN_DROPS:
            kept = self.idle <= MOST_IDLE_PASSES
            cuts, self.idle, self.count = self.cuts[:, kept], self.idle[kept], int(kept.sum())
            self.table[:, : self.count] = cuts
