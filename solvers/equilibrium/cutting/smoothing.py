"""The exposures' smoothed shortfalls: all the work that a Newton step does by scenario.

With r a scenario's outcome less the tail's threshold, the shortfall (|r| − r) / 2 is smoothed by
writing √(r² + width²) for |r|. The slope of that root is carried as a variable of its own and
clipped scenario by scenario, so that scenarios which cross the threshold do not shorten the step
(Chan, Golub and Mulet, 1999).
"""

from collections.abc import Sequence

import numpy as np

from solvers.arrays import Booleans, Floats
from solvers.compiling import cached_njit
from solvers.equilibrium.cutting.program import Exposure

# A step leaves at least this much of each slope's distance from ±1. Without that memory,
# curvature vanishes too soon as the width shrinks, and the steps overshoot.
_SLOPE_KEPT = 0.5
# A direction with less than this share of the variance is rounding.
_DEPENDENT = 1e-14
# Scenarios at a time, so that their values stay in the processor's first cache.
_CHUNK = 256

_kernel = cached_njit(nogil=True, error_model="numpy", fastmath={"reassoc", "contract"})


class Shortfalls:
    """Arrays by scenario hold all exposures end to end, and `parts` has each one's slice.

    `columns` has each exposure's columns that can move, then its threshold. A product is often a
    sum of months, so their values are kept as a mix of fewer rows: a basis.
    """

    def __init__(self, exposures: Sequence[Exposure], x: Floats, moves: Booleans) -> None:
        """The thresholds are the last entries of `x`, and are set here."""
        first = len(x) - len(exposures)
        self.columns: list[np.ndarray] = []
        bases: list[Floats] = []
        shared: dict[object, tuple[Floats, int]] = {}
        mixes, layout, excess, start = [], [], [], 0
        for index, each in enumerate(exposures):
            own, count = moves[each.columns], len(each.base)
            if (key := (id(each.values), own.tobytes())) not in shared:
                mix, basis = _factored(np.vstack([each.values[own], -np.ones(count)]))
                shared[key] = mix, sum(earlier.size for earlier in bases)
                bases.append(basis)
            mix, basis_start = shared[key]
            self.columns.append(np.append(each.columns[own], first + index))
            mixes.append(mix.ravel())
            layout.append((start, count, basis_start, *mix.shape))
            outcomes, rank = each.outcomes(x), int((count - 1) / each.limits.sum())
            x[first + index] = np.partition(outcomes, rank)[rank]
            excess.append(outcomes - x[first + index])
            start += count
        self.parts = [slice(start, start + count) for start, count, *_ in layout]
        self._data = (
            np.array(layout),
            np.concatenate(self.columns),
            np.concatenate(mixes),
            np.concatenate([each.ravel() for each in bases]),
        )
        self.half_limits = np.concatenate([each.weight / 2 * each.limits for each in exposures])
        self.excess = np.concatenate(excess)
        self.slope, self.predicted_slope, self._inverse_root, self._change = np.zeros((4, start))
        self._blocks = np.zeros(sum(len(each) ** 2 for each in self.columns))
        most = max(rank for *_, rank in layout) + 3
        self._sums, self._scratch = np.zeros((3, most, most)), np.zeros((3, _CHUNK))

    def add_derivatives(self, width: float, gradient: Floats) -> Floats:
        """Add to the gradient, and give each exposure's block of second derivatives, end to end."""
        self._width = width
        _derivatives(
            *self._data, self.half_limits, self.excess, self.slope, width,
            self._inverse_root, gradient, self._blocks, self._sums, self._scratch,
        )  # fmt: skip
        return self._blocks

    def aim(self, step: Floats) -> None:
        _outcomes(*self._data, step, self._change)

    def improvement(self, length: float) -> float:
        """The gain from going that far along the step."""
        return _improvement(self.half_limits, self.excess, self._change, self._width, length)

    def move(self, length: float) -> None:
        _move(
            self.excess, self.slope, self.predicted_slope, self._inverse_root, self._change, length
        )


def _factored(values: Floats) -> tuple[Floats, Floats]:
    """A mix and a basis whose product is `values`."""
    variances, directions = np.linalg.eigh(values @ values.T)
    mix = directions[:, variances > _DEPENDENT * variances[-1]]
    return mix, mix.T @ values


@_kernel
def _derivatives(
    layout: np.ndarray, columns: np.ndarray, mixes: Floats, bases: Floats,
    half_limits: Floats, excess: Floats, slope: Floats, width: float,
    inverse_root: Floats, gradient: Floats, blocks: Floats, sums: Floats, scratch: Floats,
) -> None:  # fmt: skip
    weights, curvature, scaled = scratch[0], scratch[1], scratch[2]
    first, second, mixed = sums[0, 0], sums[1], sums[2, 0]
    column = mix = block = np.int64(0)
    for index in range(len(layout)):
        start, count, basis = layout[index, 0], layout[index, 1], layout[index, 2]
        size, rank = layout[index, 3], layout[index, 4]
        for i in range(rank):
            first[i] = 0.0
            for j in range(rank):
                second[i, j] = 0.0
        for chunk in range(0, count, _CHUNK):
            at, length = np.uint64(start + chunk), np.uint64(min(_CHUNK, count - chunk))
            for s in range(length):
                inverse = 1 / np.sqrt(excess[at + s] * excess[at + s] + width * width)
                true_slope = excess[at + s] * inverse
                inverse_root[at + s] = inverse
                weights[s] = half_limits[at + s] * (1 - true_slope)
                curvature[s] = half_limits[at + s] * (1 - slope[at + s] * true_slope) * inverse
            for i in range(rank):
                row, total = np.uint64(basis + chunk + i * count), 0.0
                for s in range(length):
                    total += bases[row + s] * weights[s]
                    scaled[s] = bases[row + s] * curvature[s]
                first[i] += total
                # Four sums at a time share their loads. Those past the diagonal are not read.
                for j in range(0, i + 1, 4):
                    a = np.uint64(basis + chunk + j * count)
                    b = np.uint64(basis + chunk + min(j + 1, i) * count)
                    c = np.uint64(basis + chunk + min(j + 2, i) * count)
                    d = np.uint64(basis + chunk + min(j + 3, i) * count)
                    sum_a = sum_b = sum_c = sum_d = 0.0
                    for s in range(length):
                        sum_a += scaled[s] * bases[a + s]
                        sum_b += scaled[s] * bases[b + s]
                        sum_c += scaled[s] * bases[c + s]
                        sum_d += scaled[s] * bases[d + s]
                    second[i, j] += sum_a
                    second[i, j + 1] += sum_b
                    second[i, j + 2] += sum_c
                    second[i, j + 3] += sum_d
        for i in range(rank):
            for j in range(i):
                second[j, i] = second[i, j]
        for k in range(size):
            row = np.uint64(mix + k * rank)
            for i in range(rank):
                gradient[columns[column + k]] += mixes[mix + k * rank + i] * first[i]
                total = 0.0
                for s in range(np.uint64(rank)):
                    total += second[i, s] * mixes[row + s]
                mixed[i] = total
            for j in range(k + 1):
                a, total = np.uint64(mix + j * rank), 0.0
                for s in range(np.uint64(rank)):
                    total += mixed[s] * mixes[a + s]
                blocks[block + k * size + j] = blocks[block + j * size + k] = total
        column, mix, block = column + size, mix + size * rank, block + size * size


@_kernel
def _outcomes(
    layout: np.ndarray, columns: np.ndarray, mixes: Floats, bases: Floats, x: Floats, found: Floats
) -> None:
    column = mix = np.int64(0)
    for index in range(len(layout)):
        at, count, basis = np.uint64(layout[index, 0]), layout[index, 1], layout[index, 2]
        size, rank = layout[index, 3], layout[index, 4]
        for s in range(np.uint64(count)):
            found[at + s] = 0.0
        for i in range(rank):
            row, amount = np.uint64(basis + i * count), 0.0
            for k in range(size):
                amount += x[columns[column + k]] * mixes[mix + k * rank + i]
            for s in range(np.uint64(count)):
                found[at + s] += amount * bases[row + s]
        column, mix = column + size, mix + size * rank


@_kernel
def _improvement(
    half_limits: Floats, excess: Floats, change: Floats, width: float, length: float
) -> float:
    total = 0.0
    for s in range(len(excess)):
        moved = excess[s] + length * change[s]
        before = np.sqrt(excess[s] * excess[s] + width * width)
        rise = np.sqrt(moved * moved + width * width) - before
        total += half_limits[s] * (length * change[s] - rise)
    return total


@_kernel
def _move(
    excess: Floats, slope: Floats, predicted: Floats, inverse_root: Floats, change: Floats,
    length: float,
) -> None:  # fmt: skip
    for s in range(len(excess)):
        true_slope, kept = excess[s] * inverse_root[s], _SLOPE_KEPT * slope[s]
        predicted[s] = true_slope + (1 - slope[s] * true_slope) * inverse_root[s] * change[s]
        slope[s] = kept + min(max(predicted[s] - kept, _SLOPE_KEPT - 1), 1 - _SLOPE_KEPT)
        excess[s] += length * change[s]
