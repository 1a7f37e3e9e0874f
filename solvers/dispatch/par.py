"""Periodic autoregression of inflows, with multiplicative noise.

    inflow = noise × (mean + Σ_l weight_l × (inflow l months ago − its mean))

The noise is positive with mean one. So inflows are skewed, dry spells vary less than wet ones, and
an inflow is negative only if its expected value is, which the choice of order makes rare. For a
given noise the inflow is still linear in the past, as the cuts require.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from solvers.dispatch.noise import matched_noise, nearest_lognormal_covariance
from solvers.dispatch.system import Floats, Integers
from solvers.errors import ModelInputError

# Short records get low orders: a coefficient fitted on fewer years than this is mostly noise.
YEARS_PER_COEFFICIENT = 8
_MOST_CORRELATION = 0.99
_LEAST_UNEXPLAINED = 1 - _MOST_CORRELATION**2
_TRIAL_PATHS, _TRIAL_YEARS = 500, 5


@dataclass(frozen=True)
class ParModel:
    """By calendar month: `mean_mw` and `order` by reservoir, `lag_weight` by (lag, reservoir).

    The covariances are (month, reservoir, reservoir): the record's, and that of the noise.
    """

    mean_mw: Floats
    order: Integers
    lag_weight: Floats
    inflow_covariance: Floats
    noise_covariance: Floats

    @property
    def lags(self) -> int:
        return self.lag_weight.shape[1]

    def mean_past_mw(self, month: int) -> Floats:
        """The (lag, reservoir) means of the months before calendar month `month`."""
        return self.mean_mw[(month - 1 - np.arange(self.lags)) % 12]

    def intercept_mw(self, month: int) -> Floats:
        return self.mean_mw[month] - (self.lag_weight[month] * self.mean_past_mw(month)).sum(axis=0)


def fit_par(inflow_mw: Floats, max_order: int = 6) -> ParModel:
    """Fit to (year, month, reservoir) inflows, using whatever the NaN gaps leave.

    Each month and reservoir takes the order with the best Bayesian information criterion, lowered
    for as long as it would overstate the variance or expect a negative inflow.
    """
    years = (~np.isnan(inflow_mw)).sum(axis=0)
    if years.min() < 3:
        raise ModelInputError("An autoregression needs several years of every month's inflow.")
    mean, deviation = np.nanmean(inflow_mw, axis=0), np.nanstd(inflow_mw, axis=0)
    deviation[deviation <= 1e-12 * np.abs(mean)] = 0.0
    autocorrelation = np.stack(
        [correlation(inflow_mw, months_before(inflow_mw, lag)) for lag in range(max_order + 1)]
    ).clip(-_MOST_CORRELATION, _MOST_CORRELATION)
    autocorrelation[0] = 1.0
    cross = correlation(inflow_mw[..., :, None], inflow_mw[..., None, :])
    covariance = cross * deviation[:, :, None] * deviation[:, None, :]

    order = np.empty(mean.shape, np.int64)
    for month, r in np.ndindex(mean.shape):
        highest = int(np.clip(years[month, r] // YEARS_PER_COEFFICIENT, 1, max_order))
        order[month, r] = _best_order(autocorrelation[..., r], month, highest, years[month, r])
    while True:
        weight = _lag_weights(autocorrelation, deviation, order)
        noise_covariance, overstated = _noise_covariance(mean, covariance, weight)
        model = ParModel(mean, order, weight, covariance, noise_covariance)
        lowered = (overstated | _expects_negative_inflow(model)) & (order > 1)
        if not lowered.any():
            return model
        order = order - lowered


def months_before(inflow_mw: Floats, lag: int) -> Floats:
    """The (year, month, ...) series `lag` months earlier, NaN before it begins."""
    series = inflow_mw.reshape(len(inflow_mw) * 12, *inflow_mw.shape[2:])
    shifted = np.full_like(series, np.nan)
    shifted[lag:] = series[: len(series) - lag]
    return shifted.reshape(inflow_mw.shape)


def correlation(first: Floats, second: Floats) -> Floats:
    """Along the first axis, over the pairs that have no NaN; zero where either is constant."""
    both = ~(np.isnan(first) | np.isnan(second))
    count = both.sum(axis=0)

    def standardised(values: Floats) -> Floats:
        mean = np.where(both, values, 0).sum(axis=0) / count.clip(min=1)
        centred = np.where(both, values - mean, 0)
        size = np.sqrt((centred**2).sum(axis=0))
        return centred / np.where(size > 1e-10 * np.abs(mean), size, np.inf)

    return np.where(count > 2, (standardised(first) * standardised(second)).sum(axis=0), 0.0)


def _yule_walker(autocorrelation: Floats, month: int, order: int) -> tuple[Floats, float]:
    """Standardised coefficients from (lag, month) correlations, and the variance they leave.

    Correlations taken around gaps can contradict each other; that shows as no variance left.
    """
    lags = np.arange(order + 1)
    nearer = np.minimum.outer(lags, lags)
    joint = autocorrelation[np.abs(lags[:, None] - lags), (month - nearer) % 12]
    if np.linalg.eigvalsh(joint)[0] < 1e-3:
        return np.zeros(order), 0.0
    coefficients = np.linalg.solve(joint[1:, 1:], joint[0, 1:])
    return coefficients, float(1 - coefficients @ joint[0, 1:])


def _best_order(autocorrelation: Floats, month: int, highest: int, years: int) -> int:
    """At least one, so that the lag-1 correlation is always kept."""
    best, least = 1, np.inf
    for order in range(1, highest + 1):
        unexplained = _yule_walker(autocorrelation, month, order)[1]
        if order > 1 and unexplained < _LEAST_UNEXPLAINED:
            break
        criterion = years * np.log(unexplained) + order * np.log(years)
        if criterion < least:
            best, least = order, criterion
    return best


def _lag_weights(autocorrelation: Floats, deviation: Floats, order: Integers) -> Floats:
    weight = np.zeros((12, order.max(), order.shape[1]))
    for month, r in np.ndindex(order.shape):
        coefficients = _yule_walker(autocorrelation[..., r], month, int(order[month, r]))[0]
        past = deviation[(month - 1 - np.arange(len(coefficients))) % 12, r]
        ratio = deviation[month, r] / np.where(past > 0, past, np.inf)
        weight[month, : len(coefficients), r] = coefficients * ratio
    return weight


def _noise_covariance(
    mean: Floats, covariance: Floats, weight: Floats
) -> tuple[Floats, NDArray[np.bool_]]:
    """The noise that gives inflows the record's covariance, and where the past alone exceeds it.

    The covariance of the past is carried from month to month until it settles.
    """
    _, lags, count = weight.shape
    past = np.zeros((lags * count, lags * count))
    noise, overstated = np.zeros_like(covariance), np.zeros(mean.shape, bool)
    for month in [*range(12)] * 6:
        regression = np.hstack([np.diag(row) for row in weight[month]])
        with_past = regression @ past
        explained = with_past @ regression.T
        second_moment = explained + np.outer(mean[month], mean[month])
        wanted = (covariance[month] - explained) / np.where(
            second_moment > 0, second_moment, np.inf
        )
        overstated[month] = np.diag(wanted) < 0
        noise[month] = nearest_lognormal_covariance(wanted)
        own = explained + noise[month] * second_moment
        past = np.block([[own, with_past], [with_past.T, past]])[:-count, :-count]
    return noise, overstated


def _expects_negative_inflow(model: ParModel) -> NDArray[np.bool_]:
    """By (month, reservoir): whether that happens in a trial of 2,500 years."""
    random = np.random.default_rng(0)
    noise = [matched_noise(month, _TRIAL_PATHS, random) for month in model.noise_covariance]
    past = np.repeat(model.mean_past_mw(0)[:, None], _TRIAL_PATHS, axis=1)
    negative = np.zeros(model.mean_mw.shape, bool)
    for month in [*range(12)] * _TRIAL_YEARS:
        expected = model.intercept_mw(month) + (model.lag_weight[month, :, None] * past).sum(axis=0)
        negative[month] |= (expected < 0).any(axis=0)
        inflow = expected.clip(min=0) * random.permutation(noise[month])
        past = np.concatenate([inflow[None], past[:-1]])
    return negative
