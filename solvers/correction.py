"""Moves a forecast's 10th, 50th and 90th percentiles by what they missed by in the past.

This is conformalised quantile regression on the scale asinh(price / typical price), with each
shift shrunk where chance could explain it. docs/models/correction.md has the mathematics.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from solvers.arrays import Floats
from solvers.hindcast import PRICE_RESOLUTION

LEVELS = np.array([0.1, 0.5, 0.9])
# History says nothing of rarer outcomes, so they move as these do.
RAREST_LEVEL = 0.01


@dataclass(frozen=True)
class Correction:
    """`shifts` are those at `LEVELS`, on the scale asinh(price / `typical_price`)."""

    shifts: Floats
    typical_price: float
    independent_months: float

    def apply(self, prices: Floats, probabilities: Floats, floor: float, cap: float) -> Floats:
        """One month's corrected prices. `prices` are in rising order, and so is the result."""
        shares = probabilities / probabilities.sum()
        scores = ndtri((shares.cumsum() - shares / 2).clip(RAREST_LEVEL, 1 - RAREST_LEVEL))
        # The scenarios that are the three percentiles move by exactly their shifts.
        low, centre, high = np.searchsorted(shares.cumsum(), LEVELS - 1e-12)
        scores -= scores[centre]
        down, up = (
            (shift - self.shifts[1]) / (scores[end] or ndtri(level))
            for end, level, shift in zip((low, high), LEVELS[::2], self.shifts[::2], strict=True)
        )
        shifts = self.shifts[1] + scores * np.where(scores < 0, down, up)
        moved = np.sinh(np.arcsinh(prices / self.typical_price) + shifts) * self.typical_price
        # A shift that narrows the band must not carry a scenario past one nearer the median.
        moved[centre:] = np.maximum.accumulate(moved[centre:])
        moved[centre::-1] = np.minimum.accumulate(moved[centre::-1])
        return np.asarray(moved.clip(floor, cap))


def fit_correction(quantiles: Floats, realised: Floats, months: Floats) -> Correction:
    """From past forecasts' `quantiles` (N, 3) and outcomes (N,).

    `months` (N,) number the months forecast. Several forecasts of one month count as one.
    """
    typical = float(np.abs(realised).mean() or np.abs(quantiles).mean() or 1)
    errors = np.arcsinh(realised[:, None] / typical) - np.arcsinh(quantiles / typical)
    errors[np.abs(realised[:, None] - quantiles) <= PRICE_RESOLUTION] = 0
    count = independent_months(errors[:, 1], months)
    # Of n outcomes, the k-th lowest lies above a new one with probability k / (n + 1).
    widened = (0.5 + (LEVELS - 0.5) * (count + 1) / max(count - 1, 1)).clip(0, 1)
    shifts = np.array([np.quantile(errors[:, k], level) for k, level in enumerate(widened)])
    # An outcome that ties with a quantile, as on the floor, may count on either side of it.
    misses = LEVELS.clip((errors < 0).mean(axis=0), (errors <= 0).mean(axis=0)) - LEVELS
    standard_errors = np.abs(misses) / np.sqrt(LEVELS * (1 - LEVELS) / count)
    return Correction(shifts * (1 - 1 / standard_errors.clip(min=1) ** 2), typical, count)


def independent_months(errors: Floats, months: Floats) -> float:
    """What the months are worth if errors persist as in a first-order autoregression.

    It is at least one for every twelve months.
    """
    distinct, position = np.unique(months, return_inverse=True)
    means = np.bincount(position, errors) / np.bincount(position)
    centred, follows = means - means.mean(), np.diff(distinct) == 1
    persistence = 0.0
    if follows.any() and (variance := (centred**2).mean()) > 1e-18:
        persistence = float(np.clip((centred[1:] * centred[:-1])[follows].mean() / variance, 0, 1))
    return len(distinct) * max((1 - persistence) / (1 + persistence), 1 / 12)


def spread_over_blocks(
    blocks: Floats, raw: Floats, corrected: Floats, floor: Floats, cap: Floats
) -> Floats:
    """Block prices whose mean is `corrected` where that of `blocks` is `raw`; all of one shape.

    Each block goes the same share of its way to the cap or floor, or with none, the same distance.
    """
    limit = np.where(corrected > raw, cap, floor)
    is_limited = np.isfinite(limit) & (limit != raw)
    room = np.divide(limit - blocks, limit - raw, out=np.ones_like(raw), where=is_limited)
    return np.asarray((blocks + (corrected - raw) * room).clip(floor, cap))
