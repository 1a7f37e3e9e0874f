"""Periodic autoregression of inflows.

    forecast = mean + Σ_l weight_l × (inflow l months ago − its mean)

Multiplicative noise, positive with mean one, scales the forecast: inflows are skewed, and dry
spells vary less than wet ones. Additive noise has the same deviation whatever the forecast. For a
given draw of either, the inflow is linear in the past, as the cuts require. The annual term also
regresses on the mean of the last twelve months, which adds one amount to the weights of those lags.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from solvers.arrays import Floats, Integers
from solvers.dispatch.inflows.noise import (
    matched_noise,
    nearest_covariance,
    nearest_lognormal_covariance,
)
from solvers.dispatch.inflows.yule_walker import Moments

_TRIAL_PATHS, _TRIAL_YEARS = 500, 5
# Additive noise is exact at a forecast that is seldom undercut, and at a wet one.
_ANCHOR_QUANTILES = (0.001, 0.9)
# Positive inflows cannot vary much more than this around a low forecast.
_MOST_DEVIATION_PER_FORECAST = 1.5


@dataclass(frozen=True)
class ParModel:
    """By calendar month: `mean_mw` and `order` by series, `lag_weight` by (lag, series).

    The covariances are (month, series, series): the record's, and that of the noise.
    Additive noise has `anchors_mw`, (month, 2, series): a dry and a wet forecast.
    NEWAVE's has `floor_mw`, (month, series). Its openings keep the covariance of the
    (total, series) weighted sums in `totals`.
    """

    mean_mw: Floats
    order: Integers
    lag_weight: Floats
    inflow_covariance: Floats
    noise_covariance: Floats
    anchors_mw: Floats | None = None
    floor_mw: Floats | None = None
    totals: Floats | None = None

    @property
    def lags(self) -> int:
        return self.lag_weight.shape[1]

    def mean_past_mw(self, month: int) -> Floats:
        """The (lag, series) means of the months before calendar month `month`."""
        return self.mean_mw[(month - 1 - np.arange(self.lags)) % 12]

    def intercept_mw(self, month: int) -> Floats:
        return self.mean_mw[month] - (self.lag_weight[month] * self.mean_past_mw(month)).sum(axis=0)


def fit_par(
    inflow_mw: Floats, max_order: int = 6, *, annual_term: bool = False, additive: bool = False
) -> ParModel:
    """Fit to (year, month, series) inflows, using whatever the NaN gaps leave.

    Each month and series takes the order with the best Bayesian information criterion, lowered
    for as long as it would overstate the variance or expect a negative inflow. The annual term goes
    last.
    """
    moments = Moments.of(inflow_mw, 12 if annual_term else max_order)
    mean, covariance = moments.mean, moments.covariance
    order, annual = np.empty(mean.shape, np.int64), np.full(mean.shape, annual_term)
    for month, r in np.ndindex(mean.shape):
        shares = moments.unexplained(month, r, max_order, annual_term)
        order[month, r] = _best_order(shares, moments.years.item(month, r))
        annual[month, r] &= len(shares) > 0
    while True:
        weight = moments.lag_weights(order, annual)
        noise_covariance, overstated = _noise_covariance(mean, covariance, weight, additive)
        model = ParModel(mean, order, weight, covariance, noise_covariance)
        forecast_mw = _trial_forecasts(model, additive)
        faulty = overstated | (forecast_mw < 0).any(axis=1)
        if not (faulty & ((order > 1) | annual)).any():
            return replace(model, anchors_mw=_anchors(model, forecast_mw) if additive else None)
        annual &= ~(faulty & (order == 1))
        order = order - (faulty & (order > 1))


def _best_order(unexplained: Floats, years: int) -> int:
    """At least one, so that the lag-1 correlation is always kept."""
    criterion = years * np.log(unexplained) + np.arange(len(unexplained)) * np.log(years)
    return 1 + int(np.append(criterion, np.inf).argmin())


def _noise_covariance(
    mean: Floats, covariance: Floats, weight: Floats, additive: bool
) -> tuple[Floats, NDArray[np.bool_]]:
    """The noise that gives inflows the record's covariance, and where the past alone exceeds it.

    The covariance of the past is carried from month to month until it settles.
    """
    _, lags, count = weight.shape
    past = np.zeros((lags * count, lags * count))
    noise, overstated = np.zeros_like(covariance), np.zeros(mean.shape, bool)
    nearest = nearest_covariance if additive else nearest_lognormal_covariance
    for month in [*range(12)] * max(6, lags):
        regression = np.hstack([np.diag(row) for row in weight[month]])
        with_past = regression @ past
        explained = with_past @ regression.T
        size = np.ones(1) if additive else explained + np.outer(mean[month], mean[month])
        wanted = (covariance[month] - explained) / np.where(size > 0, size, np.inf)
        overstated[month] = np.diag(wanted) < 0
        noise[month] = nearest(wanted)
        own = explained + noise[month] * size
        past = np.block([[own, with_past], [with_past.T, past]])[:-count, :-count]
    return noise, overstated


def _trial_forecasts(model: ParModel, additive: bool) -> Floats:
    """(month, trial, series) forecasts in 2,500 years of the model."""
    random = np.random.default_rng(0)
    noise = (
        [] if additive else [matched_noise(c, _TRIAL_PATHS, random) for c in model.noise_covariance]
    )
    past = np.repeat(model.mean_past_mw(0)[:, None], _TRIAL_PATHS, axis=1)
    forecasts: list[list[Floats]] = [[] for _ in range(12)]
    for month in [*range(12)] * _TRIAL_YEARS:
        forecast = model.intercept_mw(month) + (model.lag_weight[month, :, None] * past).sum(axis=0)
        forecasts[month].append(forecast)
        if additive:
            deviation = np.sqrt(np.diag(model.noise_covariance[month]))
            around = np.maximum(forecast, deviation / _MOST_DEVIATION_PER_FORECAST).clip(min=1e-300)
            spread = np.sqrt(np.log1p((deviation / around) ** 2))
            factor = np.exp(spread * random.standard_normal(spread.shape) - spread**2 / 2)
            inflow = (forecast + around * (factor - 1)).clip(min=0)
        else:
            inflow = forecast.clip(min=0) * random.permutation(noise[month])
        past = np.concatenate([inflow[None], past[:-1]])
    return np.array([np.concatenate(month) for month in forecasts])


def _anchors(model: ParModel, forecast_mw: Floats) -> Floats:
    """The two lie a deviation apart at least, so that the line through them is steady."""
    deviation = np.sqrt(np.diagonal(model.noise_covariance, axis1=1, axis2=2))
    dry, wet = np.quantile(forecast_mw, _ANCHOR_QUANTILES, axis=1)
    dry = np.maximum(dry, deviation / _MOST_DEVIATION_PER_FORECAST)
    return np.stack([dry, np.maximum(wet, dry + deviation)], axis=1)
