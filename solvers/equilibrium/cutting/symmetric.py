"""Repeated solves with a sparse symmetric matrix whose pattern stays and whose values change.

The matrix must be quasi-definite, so that L D Lᵀ exists in the order given, without pivoting.
"""

import numpy as np

from solvers.arrays import Floats
from solvers.compiling import cached_njit

_kernel = cached_njit(nogil=True, error_model="numpy")


class SymmetricSystem:
    """Entries are at (`rows`, `columns`). Those below the diagonal, or in row −1, are left out."""

    def __init__(self, size: int, rows: np.ndarray, columns: np.ndarray) -> None:
        self._kept = np.flatnonzero((rows >= 0) & (rows <= columns))
        places, self._slots = np.unique((columns * size + rows)[self._kept], return_inverse=True)
        # Unsigned indices spare the kernels a test for counting from the end.
        self._starts = np.searchsorted(places, np.arange(size + 1) * size).astype(np.uint64)
        self._rows = (places % size).astype(np.uint32)
        self._parents, counts = np.full(size, -1), np.zeros(size + 1, np.int64)
        _count_fill(self._starts, self._rows, self._parents, counts[1:], np.full(size, -1))
        starts = np.cumsum(counts)
        self._factor = (
            starts.astype(np.uint64),
            np.zeros(starts[-1], np.uint32),
            np.zeros(starts[-1]),
            np.zeros(size),
        )

    def solve(self, entries: Floats, sides: Floats) -> Floats:
        """Entries in the same place add up. A zero pivot gives an answer that is not finite.

        >>> system = SymmetricSystem(2, np.array([0, 0, 1]), np.array([0, 1, 1]))
        >>> system.solve(np.array([2.0, 1.0, -1.0]), np.array([4.0, -1.0]))
        array([1., 2.])
        """
        values = np.bincount(self._slots, entries[self._kept]).astype(float, copy=False)
        matrix = self._starts, self._rows, values
        size, solution = len(sides), np.zeros(len(sides))
        marks, path, ends = np.full(size, -1), np.zeros(size, np.int64), self._factor[0].copy()
        _factorise(*matrix, *self._factor, self._parents, marks, path, ends, np.zeros(size))
        _solve_and_refine(*matrix, *self._factor, sides, solution, np.zeros(size))
        return solution


@_kernel
def _count_fill(
    starts: np.ndarray, rows: np.ndarray, parents: np.ndarray, counts: np.ndarray, marks: np.ndarray
) -> None:
    """The elimination tree, and the number of entries in each column of L."""
    for column in range(len(parents)):
        marks[column] = column
        for entry in range(starts[column], starts[column + 1]):
            node = np.int64(rows[entry])
            while marks[node] != column:
                if parents[node] < 0:
                    parents[node] = column
                counts[node] += 1
                marks[node] = column
                node = parents[node]


@_kernel
def _factorise(
    starts: np.ndarray, rows: np.ndarray, values: Floats,
    l_starts: np.ndarray, l_rows: np.ndarray, l_values: Floats, pivots: Floats,
    parents: np.ndarray, marks: np.ndarray, path: np.ndarray, l_ends: np.ndarray, work: Floats,
) -> None:  # fmt: skip
    """Row by row: each is a sparse triangular solve, along paths of the elimination tree."""
    size = len(pivots)
    for row in range(size):
        marks[row], top = row, size
        for entry in range(starts[row], starts[row + 1]):
            node, length = np.int64(rows[entry]), 0
            work[node] = values[entry]
            while marks[node] != row:
                path[length], marks[node] = node, row
                node, length = parents[node], length + 1
            for back in range(length):
                path[top - 1 - back] = path[length - 1 - back]
            top -= length
        pivot, work[row] = work[row], 0.0
        for place in range(top, size):
            node = path[place]
            value, work[node], end = work[node], 0.0, l_ends[node]
            for entry in range(l_starts[node], end):
                work[l_rows[entry]] -= l_values[entry] * value
            l_rows[end], l_values[end] = row, value / pivots[node]
            pivot -= l_values[end] * value
            l_ends[node] = end + np.uint64(1)
        pivots[row] = pivot


@_kernel
def _solve_and_refine(
    starts: np.ndarray, rows: np.ndarray, values: Floats,
    l_starts: np.ndarray, l_rows: np.ndarray, l_values: Floats, pivots: Floats,
    sides: Floats, solution: Floats, work: Floats,
) -> None:  # fmt: skip
    size = len(pivots)
    for _ in range(2):
        for column in range(size):
            left = sides[column]
            for entry in range(starts[column], starts[column + 1]):
                work[rows[entry]] -= values[entry] * solution[column]
                left -= values[entry] * solution[rows[entry]]
            work[column] = left
        for column in range(size):
            value = work[column]
            for entry in range(l_starts[column], l_starts[column + 1]):
                work[l_rows[entry]] -= l_values[entry] * value
        for column in range(size - 1, -1, -1):
            value = work[column] / pivots[column]
            for entry in range(l_starts[column], l_starts[column + 1]):
                value -= l_values[entry] * work[l_rows[entry]]
            work[column] = value
            solution[column] += value
