"""The periodic autoregression as NEWAVE fits it: its orders, its noise and that noise's floor."""

import numpy as np

from solvers.arrays import Floats, Integers
from solvers.dispatch.inflows.par import ParModel
from solvers.dispatch.inflows.yule_walker import Moments

_SIGNIFICANT_DEVIATIONS = 1.96
# The floor is this share of the record's lowest inflow, by the limit that its skewness is under.
_SKEWNESS_LIMITS, _SHARES_OF_LOWEST = (1, 2, 4), np.array([0.15, 0.35, 0.5, 0.6])
_MOST_DEVIATIONS_TO_FLOOR = 3
# A month with more of its record below zero keeps only that last rule.
_MOST_NEGATIVE_SHARE = 0.15


def fit_newave_par(inflow_mw: Floats, max_order: int = 6, *, annual_term: bool = False) -> ParModel:
    """Fit to (year, month, series) inflows. The noise is correlated as the inflows are."""
    moments = Moments.of(inflow_mw, 12 if annual_term else max_order)
    order, annual = np.empty(moments.mean.shape, np.int64), np.full(moments.mean.shape, annual_term)
    for month, r in np.ndindex(order.shape):
        annual[month, r] &= moments.regression(month, r, 1, annual_term)[1] > 0
        shares = moments.unexplained(month, r, max_order, annual.item(month, r))
        order[month, r] = _highest_significant(shares, moments.years.item(month, r))
    while (is_lowered := _acts_negatively(moments.lag_weights(order, annual), order)).any():
        order -= is_lowered
    left = [
        moments.regression(m, r, order.item(m, r), annual.item(m, r))[1]
        for m, r in np.ndindex(order.shape)
    ]
    noise_mw = moments.deviation * np.sqrt(left).reshape(order.shape)
    return ParModel(
        moments.mean,
        order,
        moments.lag_weights(order, annual),
        moments.covariance,
        moments.cross_correlation * noise_mw[:, :, None] * noise_mw[:, None, :],
        floor_mw=_floor_mw(inflow_mw, moments),
    )


def _highest_significant(unexplained: Floats, years: int) -> int:
    """A lag's squared partial autocorrelation is the share that it explains of what was left."""
    squared = 1 - unexplained[1:] / unexplained[:-1]
    return 2 + int(np.flatnonzero(squared * years > _SIGNIFICANT_DEVIATIONS**2).max(initial=-1))


def _acts_negatively(weight: Floats, order: Integers) -> Integers:
    """By month and series: whether a wetter month within the order makes this one drier.

    Its effect is direct, and through the months between. Order one is never lowered.
    """
    # effects[k] is that on each month of the inflow k months before it.
    effects, is_negative = [np.ones(order.shape)], np.zeros(order.shape, bool)
    for lag in range(1, order.max() + 1):
        through = [weight[:, k] * np.roll(effects[-1 - k], k + 1, axis=0) for k in range(lag)]
        effects.append(np.sum(through, axis=0))
        is_negative |= (effects[-1] < 0) & (lag <= order)
    return (is_negative & (order > 1)).astype(np.int64)


def _floor_mw(inflow_mw: Floats, moments: Moments) -> Floats:
    deviation = np.where(moments.deviation > 0, moments.deviation, np.inf)
    skewness = np.nanmean(((inflow_mw - moments.mean) / deviation) ** 3, axis=0)
    share = _SHARES_OF_LOWEST[np.digitize(skewness, _SKEWNESS_LIMITS)]
    far_below_mw = moments.mean - _MOST_DEVIATIONS_TO_FLOOR * moments.deviation
    lowest_mw = inflow_mw.min(axis=0, initial=np.inf, where=inflow_mw >= 0)
    is_often_negative = (inflow_mw < 0).sum(axis=0) > _MOST_NEGATIVE_SHARE * moments.years
    return np.where(is_often_negative, far_below_mw, np.maximum(share * lowest_mw, far_below_mw))
