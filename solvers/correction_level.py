"""Moves a forecast's near months by its past bias, and towards the last realised price.

Both effects fade with the months ahead. docs/models/correction.md has the mathematics.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from solvers.arrays import Floats, Integers

FEWEST_FORECASTS = 3
# The share of the effect that is left a month later.
_FADES = np.array([0.3, 0.5, 0.7, 0.8, 0.9])
_LEAST_SPREAD = 0.2
_DEVIATIONS_IN_BAND = 2 * ndtri(0.9)


@dataclass(frozen=True)
class Level:
    """In the first month, on the scale asinh(price / `typical_price`), the median gains `shift` and
    `last_weight` of its way to the last price. Distances from it are multiplied by `spread`."""

    typical_price: float
    forecasts: int
    fade: float = 0.0
    shift: float = 0.0
    last_weight: float = 0.0
    spread: float = 1.0

    def apply(self, prices: Floats, median: Floats, last: Floats, months_ahead: Integers) -> Floats:
        """The arrays broadcast together. A `last` of NaN pulls nothing."""
        if not self.fade:
            return prices
        own, centre, anchor = (np.arcsinh(a / self.typical_price) for a in (prices, median, last))
        move = self.shift + self.last_weight * np.nan_to_num(anchor - centre)
        move = move + (self.spread - 1) * (own - centre)
        return np.asarray(
            self.typical_price * np.sinh(own + self.fade ** (months_ahead - 1) * move)
        )


def fit_level(
    quantiles: Floats, realised: Floats, last: Floats, months_ahead: Integers, forecast: Integers
) -> Level:
    """From past months' `quantiles` (N, 3), and by month: its outcome, the `last` price before its
    forecast began, its distance from that, and a label that months of one forecast share."""
    if not len(realised):
        return Level(1.0, 0)
    typical = float(np.abs(realised).mean() or np.abs(quantiles).mean() or 1)
    labels, forecast = np.unique(forecast, return_inverse=True)
    if (count := len(labels)) < FEWEST_FORECASTS:
        return Level(typical, count)
    low, centre, high = np.arcsinh(quantiles / typical).T
    error, pull = (np.nan_to_num(np.arcsinh(a / typical) - centre) for a in (realised, last))

    def left_by(fade: float) -> tuple[Floats, Floats]:
        """The fit to all, and each month's error under the fit to the other forecasts."""
        terms = fade ** (months_ahead[:, None] - 1) * np.column_stack([np.ones_like(pull), pull])
        products = terms[:, :, None] * np.column_stack([terms, error])[:, None]
        sums = np.zeros((count, 2, 3))
        np.add.at(sums, forecast, products)
        without = np.array([_least_squares(sums.sum(axis=0) - own) for own in sums])
        return _least_squares(sums.sum(axis=0)), error - (terms * without[forecast]).sum(axis=1)

    fade = float(min(_FADES, key=lambda fade: (left_by(fade)[1] ** 2).sum()))
    (shift, weight), left = left_by(fade)
    # Forecasts are the independent observations. What chance explains changes nothing, whether
    # chance is judged by how their gains differ or by the width of their own bands.
    gains = np.bincount(forecast, np.abs(error) - np.abs(left)) / np.bincount(forecast)
    nearness = fade ** (2 * (months_ahead - 1))
    stated, moved = (
        nearness @ ((high - low) / _DEVIATIONS_IN_BAND) ** 2,
        nearness @ (error - left) ** 2,
    )
    if gains.mean() <= 0 or not moved:
        return Level(typical, count)
    if (trust := 1 - max(gains.var(ddof=1) / gains.mean() ** 2, stated / moved) / count) <= 0:
        return Level(typical, count)
    left = trust * left + (1 - trust) * error
    spread = np.clip(np.sqrt(nearness @ left**2 / stated) if stated else 1, _LEAST_SPREAD, 1)
    return Level(typical, count, fade, trust * shift, trust * weight, float(spread))


def _least_squares(sums: Floats) -> Floats:
    """The shift and a weight from 0 to 1, given the normal equations as (2, 3)."""
    if not sums[0, 0] > 1e-12:
        return np.zeros(2)
    centred = sums[1] - sums[1, 0] * sums[0] / sums[0, 0]
    weight = np.clip(centred[2] / centred[1], 0, 1) if centred[1] > 1e-12 else 0.0
    return np.array([(sums[0, 2] - weight * sums[0, 1]) / sums[0, 0], weight])
