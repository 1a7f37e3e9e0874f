"""What N months of contracts gain, each a broken line in its month's price y.

Sums over scenarios and over contracts both come from sorting, so no array is (N, S).
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from solvers.arrays import Floats, Integers


@dataclass(frozen=True, eq=False)
class Margins:
    """Each is `constant` + `slope` × y + Σ `weights` × max(y − `kinks`, 0).

    The first two are (N,), and the others (H, N). A kink of no weight counts for nothing.
    """

    constant: Floats
    slope: Floats
    weights: Floats
    kinks: Floats

    def __getitem__(self, rows: Integers) -> "Margins":
        lines = self.constant[rows], self.slope[rows]
        return Margins(*lines, self.weights[:, rows], self.kinks[:, rows])

    def times(self, factor: Floats) -> "Margins":
        lines = factor * self.constant, factor * self.slope
        return Margins(*lines, factor * self.weights, self.kinks)

    def at(self, price: Floats) -> Floats:
        """(N,), where each one's price is certain."""
        bends = self.weights * np.maximum(price - self.kinks, 0)
        return self.constant + self.slope * price + bends.sum(axis=0)

    def means(self, months: Integers, prices: Floats, probabilities: Floats) -> Floats:
        """(N,), where each is in that one of the `months` of `prices` (T, S)."""
        found = self.constant + self.slope * (prices @ probabilities)[months]
        for month, rows, weights, kinks in self._bends(months):
            order = np.argsort(prices[month])
            ranked, mass = prices[month, order], probabilities[order]
            mass_above, sum_above = (
                np.append(np.cumsum(each[::-1])[::-1], 0) for each in (mass, mass * ranked)
            )
            first = np.searchsorted(ranked, kinks, side="right")
            np.add.at(found, rows, weights * (sum_above[first] - kinks * mass_above[first]))
        return found

    def totals(self, months: Integers, prices: Floats) -> Floats:
        """(T, S): their sum in each month and scenario."""
        constant, slope = (np.bincount(months, v, len(prices)) for v in (self.constant, self.slope))
        found = constant[:, None] + slope[:, None] * prices
        for month, _, weights, kinks in self._bends(months):
            order = np.argsort(kinks)
            weight_below, sum_below = (
                np.append(0, np.cumsum(each[order])) for each in (weights, weights * kinks)
            )
            passed = np.searchsorted(kinks[order], prices[month])
            found[month] += weight_below[passed] * prices[month] - sum_below[passed]
        return found

    def _bends(self, months: Integers) -> Iterator[tuple[int, Integers, Floats, Floats]]:
        """Each month that has kinks, with their rows, weights and prices."""
        places, rows = np.nonzero(self.weights)
        order = np.argsort(months[rows], kind="stable")
        distinct, starts = np.unique(months[rows[order]], return_index=True)
        for month, some in zip(distinct, np.split(order, starts[1:]), strict=False):
            cells = places[some], rows[some]
            yield int(month), rows[some], self.weights[cells], self.kinks[cells]


def banded(base: Floats, low: Floats, high: Floats, in_gain: Floats, in_loss: Floats) -> Margins:
    """A margin of `base` + y − clip(y, `low`, `high`), on a volume that depends on its sign.

    With equal ends it is a forward, and with none a constant. An end may be infinite.

    >>> call = banded(*np.array([[-5.0], [-np.inf], [100], [1], [1]]))
    >>> call.at(np.array([90.0, 130])).tolist()
    [-5.0, 25.0]
    """
    has_low, has_high = np.isfinite(low), np.isfinite(high)
    low, high = np.where(has_low, low, 0), np.where(has_high, high, 0)
    gains_within = base >= 0
    # The volume on each of the three stretches, apart from where the margin crosses zero.
    within, change = np.where(gains_within, in_gain, in_loss), in_gain - in_loss
    at_low, at_high = -within * has_low, within * has_high
    at_zero = change * np.where(gains_within, has_low, has_high)
    is_straight = has_low & has_high & (low == high)
    return Margins(
        constant=np.where(has_low, in_loss * (base - low), within * base),
        slope=in_loss * has_low,
        weights=np.array([at_low * ~is_straight, at_high * ~is_straight, at_zero]),
        kinks=np.array([low, high, np.where(gains_within, low, high) - base]),
    )
