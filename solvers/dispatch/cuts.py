"""The cuts under one month's future cost."""

import numpy as np

from solvers.dispatch.system import Floats


class CutPool:
    """Cuts `future ≥ intercept + slope @ state`, one to a column of `table`: slopes, intercept.

    Only the first `count` columns are cuts; the rest is room to grow.
    """

    def __init__(self, state_size: int) -> None:
        self.table = np.zeros((state_size + 1, 72))
        self.count = 0

    @property
    def cuts(self) -> Floats:
        return self.table[:, : self.count]

    def add(self, cuts: Floats) -> None:
        """Append (state + 1, cut) columns."""
        end = self.count + cuts.shape[1]
        if end > self.table.shape[1]:
            # Rows a power of two apart would compete for the same cache lines.
            self.table = np.pad(self.table, ((0, 0), (0, end // 16 * 16 + 16)))
        self.table[:, self.count : end] = cuts
        self.count = end
