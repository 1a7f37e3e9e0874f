"""The openings of a fitted autoregression, with capacity factors drawn beside the inflows."""

from dataclasses import replace

import numpy as np

from solvers.dispatch.noise import matched_noise, nearest_lognormal_covariance
from solvers.dispatch.par import ParModel
from solvers.dispatch.record import Record
from solvers.dispatch.system import Floats
from solvers.dispatch.uncertainty import Openings, Uncertainty


def par_year(model: ParModel, record: Record, count: int, seed: int) -> list[Openings]:
    """`count` openings for each calendar month."""
    random = np.random.default_rng([seed, 4])
    year = []
    for month in range(12):
        noise = matched_noise(model.noise_covariance[month], count, random)
        factors = _factors_beside(noise, record, month, random)
        year.append(
            Openings(noise * model.intercept_mw(month), noise, model.lag_weight[month], factors)
        )
    return year


def autoregressive(
    model: ParModel, record: Record, year: list[Openings], start_year: int, months: int, seed: int
) -> Uncertainty:
    """Months from January of `start_year`, following on from the record if it reaches that far.

    Past months that the record lacks count as average. If it lacks December altogether, January
    varies as much as in the record, not only by its own noise.
    """
    past = np.full((model.lags, model.mean_mw.shape[1]), np.nan)
    for last_year in record.inflow_mw[record.years == start_year - 1]:
        past = last_year[::-1][: model.lags]
    openings = [year[month % 12] for month in range(months)]
    if np.isnan(past[0]).all():
        random, mean = np.random.default_rng([seed, 5]), model.mean_mw[0]
        scale = np.where(mean > 0, mean, np.inf)
        covariance = model.inflow_covariance[0] / np.outer(scale, scale)
        noise = matched_noise(nearest_lognormal_covariance(covariance), len(year[0]), random)
        factors = _factors_beside(noise, record, 0, random)
        openings[0] = replace(
            year[0], base_mw=noise * mean, scale=0 * noise, capacity_factor=factors
        )
    return Uncertainty(tuple(openings), np.where(np.isnan(past), model.mean_past_mw(0), past))


def _factors_beside(
    noise: Floats, record: Record, month: int, random: np.random.Generator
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
