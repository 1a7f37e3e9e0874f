"""The openings of a fitted autoregression, with capacity factors drawn beside the inflows."""

import numpy as np

from solvers.arrays import Floats
from solvers.dispatch.inflows.centroids import evened_along, normal_centroids
from solvers.dispatch.inflows.history import InflowHistory
from solvers.dispatch.inflows.noise import (
    additive_noise,
    deviation_and_mixing,
    matched_noise,
    nearest_lognormal_covariance,
)
from solvers.dispatch.inflows.par import ParModel
from solvers.dispatch.inflows.uncertainty import Lognormal, Openings, Uncertainty


def par_openings(
    model: ParModel,
    record: InflowHistory,
    count: int,
    seed: int,
    months: range = range(12),
    stream: int = 4,
) -> list[Openings]:
    """`count` openings for each of `months`, which count from a January. Streams draw apart."""
    random = np.random.default_rng([seed, stream])
    return [_openings(model, record, month % 12, count, random) for month in months]


def _openings(
    model: ParModel, record: InflowHistory, month: int, count: int, random: np.random.Generator
) -> Openings:
    intercept, weight = model.intercept_mw(month), model.lag_weight[month]
    covariance, mean = model.noise_covariance[month], model.mean_mw[month]
    if model.floor_mw is not None:
        independent = normal_centroids(count, len(mean), random)
        deviation, mixing = deviation_and_mixing(covariance)
        if model.totals is not None:
            independent = evened_along(independent, (model.totals * deviation) @ mixing.T)
        lognormal = Lognormal(model.floor_mw[month], deviation, mixing, independent)
        factors = _factors_beside(independent @ lognormal.mixing, record, month, random)
        ones = np.ones_like(independent)
        return Openings(ones * intercept, ones, weight, factors, mean - intercept, lognormal)
    if model.anchors_mw is None:
        noise = matched_noise(covariance, count, random)
        return Openings(
            noise * intercept, noise, weight, _factors_beside(noise, record, month, random)
        )
    base, scale = additive_noise(covariance, model.anchors_mw[month], count, random)
    factors = _factors_beside(base + scale * mean, record, month, random)
    return Openings(base + scale * intercept, scale, weight, factors, mean - intercept)


def autoregressive(
    model: ParModel,
    record: InflowHistory,
    openings: list[Openings],
    past_mw: Floats,
    month: int,
    seed: int,
) -> Uncertainty:
    """The `openings` of each month from calendar month `month` (January is 0), after `past_mw`.

    That is (lag, series), and its NaN count as average. If last month is unknown altogether, the
    first varies as much as in the record, not only by its own noise.
    """
    first, past_mw = openings[0], past_mw[: model.lags]
    if np.isnan(past_mw[0]).all():
        random, mean = np.random.default_rng([seed, 5]), model.mean_mw[month]
        scale = np.where(mean > 0, mean, np.inf)
        covariance = model.inflow_covariance[month] / np.outer(scale, scale)
        noise = matched_noise(nearest_lognormal_covariance(covariance), len(first), random)
        factors = _factors_beside(noise, record, month, random)
        first = Openings(noise * mean, 0 * noise, first.lag_weight, factors)
    past_mw = np.where(np.isnan(past_mw), model.mean_past_mw(month), past_mw)
    return Uncertainty((first, *openings[1:]), past_mw)


def _factors_beside(
    noise: Floats, record: InflowHistory, month: int, random: np.random.Generator
) -> Floats:
    """Give each opening the capacity factors of a year whose inflows were wet or dry as it is."""
    drawn = np.resize(random.permutation(len(record.factor_years)), len(noise))
    if len(record.factor_years) > 1:
        from scipy.optimize import linear_sum_assignment

        years = record.factor_years[drawn]
        recorded = np.isin(years, record.years)
        wetness = np.zeros_like(noise)
        wetness[recorded] = _anomaly(record.inflow_mw[:, month])[years[recorded] - record.years[0]]
        drawn = drawn[linear_sum_assignment(_anomaly(noise) @ wetness.T, maximize=True)[1]]
    return record.with_mean_kept(month, record.capacity_factor[drawn, month])


def _anomaly(values: Floats) -> Floats:
    deviation = np.nanstd(values, axis=0).clip(min=1e-12)
    return np.nan_to_num((values - np.nanmean(values, axis=0)) / deviation)
