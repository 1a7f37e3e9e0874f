"""The one to three parameters, each from 0 to 1, at which prices come nearest to quotes.

Prices are piecewise linear in them, can be steep, and need not be monotone. So the search scans
a grid, interpolates between its trials, and tries wherever that interpolation is best.
"""

import itertools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import linprog, nnls
from scipy.spatial import Delaunay

from solvers.arrays import Floats

# By the number of parameters.
GRID_POINTS = {1: 6, 2: 5, 3: 4}
# How closely the ends of a range are sought.
_SAME_END = 2e-3
_TRIALS_PER_PARAMETER = 12
# Residuals this close, as a share of the quotes, fit equally well.
_EQUAL_FIT = 1e-6

# The lowest and the highest clearing price of each quoted product (2, K), at given parameters.
PricesAt = Callable[[Floats], Floats]


@dataclass(frozen=True, eq=False)
class Targets:
    """All (K,). A missing bid or ask is infinite. `weights` are each product's energy."""

    bids: Floats
    asks: Floats
    weights: Floats

    def residuals(self, prices: Floats) -> Floats:
        """(..., K): how far price intervals (..., 2, K) lie above the asks, or below the bids."""
        low, high = prices[..., 0, :], prices[..., 1, :]
        return np.maximum(low - self.asks, 0) - np.maximum(self.bids - high, 0)

    def misfit(self, prices: Floats) -> Floats:
        """The root of the weighted mean of the squared residuals."""
        return np.sqrt(self.residuals(prices) ** 2 @ self.weights / self.weights.sum())

    @property
    def level(self) -> float:
        quoted = np.abs([self.bids, self.asks])
        return float(quoted[np.isfinite(quoted)].max()) or 1.0

    @property
    def tolerance(self) -> float:
        return _EQUAL_FIT * self.level


@dataclass(frozen=True, eq=False)
class Fit:
    """`ranges` (2, n) bound the parameters that fit as well as `best` (n,).

    `points` (trials, n) are all that were tried, and `prices` (trials, 2, K) what they gave.
    """

    best: Floats
    ranges: Floats
    points: Floats
    prices: Floats


def fit(prices_at: PricesAt, targets: Targets, count: int, grid_points: int | None = None) -> Fit:
    """Where a range of the `count` parameters fits equally well, the best is its middle."""
    trials = _Trials(prices_at, targets)
    for point in _snake(np.linspace(0, 1, grid_points or GRID_POINTS[count]), count):
        trials.add(point)
    trials.seek_best()
    ends = np.array([trials.seek_end(way) for way in np.vstack([-np.eye(count), np.eye(count)])])
    chosen = trials.best
    if np.ptp(ends, axis=0).max() > _SAME_END:
        middle = trials.add(ends.mean(axis=0))
        misfits = targets.misfit(np.array(trials.prices))
        chosen = middle if misfits[middle] <= misfits[chosen] + targets.tolerance else chosen
    ends = np.vstack([ends, trials.points[chosen]])
    ranges = np.array([ends.min(axis=0), ends.max(axis=0)])
    return Fit(trials.points[chosen], ranges, np.array(trials.points), np.array(trials.prices))


def _snake(values: Floats, count: int) -> list[Floats]:
    """The grid with each point beside the one before, from which its solve starts."""
    points = [np.zeros(0)]
    for _ in range(count):
        turns = itertools.cycle((values, values[::-1]))
        points = [np.append(p, v) for p, row in zip(points, turns, strict=False) for v in row]
    return points


class _Trials:
    """A proposal is a point, with the corners (n + 1, n) of the simplex of trials that holds it."""

    def __init__(self, prices_at: PricesAt, targets: Targets) -> None:
        self._prices_at, self._targets = prices_at, targets
        self.points: list[Floats] = []
        self.prices: list[Floats] = []

    def add(self, point: Floats) -> int:
        point = np.clip(point, 0, 1).round(12)
        for index, tried in enumerate(self.points):
            if np.array_equal(point, tried):
                return index
        self.prices.append(self._prices_at(point))
        self.points.append(point)
        return len(self.points) - 1

    @property
    def best(self) -> int:
        return int(self._targets.misfit(np.array(self.prices)).argmin())

    def seek_best(self) -> None:
        for attempt in range(_TRIALS_PER_PARAMETER * len(self.points[0])):
            point, corners = self._least_misfit()
            if len(corners) == 1:
                return
            self.add(point)
            # Beside a kink, interpolation creeps up from one side. Halving ends that.
            if attempt % 2:
                self.add(corners.mean(axis=0))

    def seek_end(self, way: Floats) -> Floats:
        """The point furthest along `way` at which no residual is larger than at the best."""
        allowed = np.abs(self._targets.residuals(self.prices[self.best]))
        for attempt in range(_TRIALS_PER_PARAMETER * len(way)):
            point, corners = self._furthest(way, allowed)
            if np.abs(np.array(self.points) - point).max(axis=1).min() < _SAME_END:
                break
            self.add(point)
            if attempt % 3 == 2:
                self.add(corners.mean(axis=0))
        # Interpolation cannot see how far a flat stretch goes on, so look beyond, and halve.
        starts = [point, self.points[self.best]] if len(way) > 1 else [point]
        return max((self._flat_end(start, way, allowed) for start in starts), key=way.dot)

    def _flat_end(self, start: Floats, way: Floats, allowed: Floats) -> Floats:
        def fits(length: float) -> bool:
            residuals = self._targets.residuals(self.prices[self.add(start + length * way)])
            return bool((np.abs(residuals) <= allowed + self._targets.tolerance).all())

        low, high = _SAME_END, way.clip(0).sum() - start @ way
        if high < low or not fits(low):
            return start
        low = high if fits(high) else low
        while high - low > _SAME_END:
            middle = (low + high) / 2
            low, high = (middle, high) if fits(middle) else (low, middle)
        return start + low * way

    def _least_misfit(self) -> tuple[Floats, Floats]:
        targets, best = self._targets, self.best
        least = float(targets.misfit(self.prices[best]))
        proposal = self.points[best], self.points[best][None]
        corners, excess = self._simplices()
        weights = np.sqrt(np.tile(targets.weights, 2) / targets.weights.sum())
        at_best = np.linalg.norm(np.maximum(excess.min(axis=1), 0) * weights, axis=1)
        for index in np.argsort(at_best):
            if at_best[index] > least - targets.tolerance:
                break
            mix = _least_excess(excess[index] * weights / targets.level)
            misfit = float(np.linalg.norm(np.maximum(mix @ excess[index], 0) * weights))
            if misfit < least - targets.tolerance:
                least, proposal = misfit, (mix @ corners[index], corners[index])
        return proposal

    def _furthest(self, way: Floats, allowed: Floats) -> tuple[Floats, Floats]:
        corners, excess = self._simplices()
        excess = (excess - np.tile(allowed, 2)) / self._targets.level - _EQUAL_FIT / 10
        proposal = self.points[self.best], self.points[self.best][None]
        reach, may_fit = (corners @ way).max(axis=1), (excess.min(axis=1) <= 0).all(axis=1)
        for index in sorted(np.flatnonzero(may_fit), key=lambda each: -reach[each]):
            if reach[index] <= proposal[0] @ way:
                break
            own, rows = corners[index], excess[index].T
            found = linprog(-own @ way, rows, np.zeros(len(rows)), np.ones((1, len(own))), [1])
            if found.success and -found.fun > proposal[0] @ way:
                proposal = found.x @ own, own
        return proposal

    def _simplices(self) -> tuple[Floats, Floats]:
        """Each one's corners, and their prices' excess over each ask and under each bid."""
        points, prices, targets = np.array(self.points), np.array(self.prices), self._targets
        if points.shape[1] == 1:
            order = points[:, 0].argsort()
            simplices = np.column_stack([order[:-1], order[1:]])
        else:
            simplices = Delaunay(points).simplices
        with np.errstate(invalid="ignore"):
            excess = np.hstack([prices[:, 0] - targets.asks, targets.bids - prices[:, 1]])
        # An open end is far enough at any large figure, and that can be interpolated.
        excess = np.nan_to_num(excess, nan=-targets.level, neginf=-targets.level)
        return points[simplices], excess[simplices]


def _least_excess(excess: Floats) -> Floats:
    """The mix of the rows, adding up to one, whose positive part is shortest."""
    corners, count = excess.shape
    system = np.block([[excess.T, np.eye(count)], [np.ones(corners), np.zeros(count)]])
    mix = nnls(system, np.eye(count + 1)[-1], maxiter=50 * (corners + count))[0][:corners]
    return mix / mix.sum()
