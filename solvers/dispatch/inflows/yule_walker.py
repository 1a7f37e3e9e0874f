"""A record's periodic moments, and the regressions on past months that they give."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from solvers.arrays import Floats, Integers
from solvers.errors import ModelInputError

# Short records get low orders: a coefficient fitted on fewer years than this is mostly noise.
YEARS_PER_COEFFICIENT = 8
_MOST_CORRELATION = 0.99
_LEAST_UNEXPLAINED = 1 - _MOST_CORRELATION**2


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


@dataclass(frozen=True)
class Moments:
    """By (calendar month, series). `autocorrelation` has a first axis of lags, from zero."""

    years: Integers
    mean: Floats
    deviation: Floats
    autocorrelation: Floats
    cross_correlation: Floats

    @staticmethod
    def of(inflow_mw: Floats, lags: int) -> "Moments":
        """Of (year, month, series) inflows, using whatever the NaN gaps leave."""
        years = (~np.isnan(inflow_mw)).sum(axis=0)
        if years.min() < 3:
            raise ModelInputError("An autoregression needs several years of every month's inflow.")
        mean, deviation = np.nanmean(inflow_mw, axis=0), np.nanstd(inflow_mw, axis=0)
        deviation[deviation <= 1e-12 * np.abs(mean)] = 0.0
        autocorrelation = np.stack(
            [correlation(inflow_mw, months_before(inflow_mw, lag)) for lag in range(lags + 1)]
        ).clip(-_MOST_CORRELATION, _MOST_CORRELATION)
        autocorrelation[0] = 1.0
        cross = correlation(inflow_mw[..., :, None], inflow_mw[..., None, :])
        return Moments(years, mean, deviation, autocorrelation, cross)

    @property
    def covariance(self) -> Floats:
        return self.cross_correlation * self.deviation[:, :, None] * self.deviation[:, None, :]

    def regression(
        self, month: int, series: int, order: int, annual_term: bool
    ) -> tuple[Floats, float]:
        """Standardised Yule–Walker coefficients by lag, and the share of variance that they leave.

        Correlations taken around gaps can contradict each other; that shows as no variance left.
        """
        lags = np.arange(1 + (12 if annual_term else order))
        nearer = np.minimum.outer(lags, lags)
        joint = self.autocorrelation[np.abs(lags[:, None] - lags), (month - nearer) % 12, series]
        terms = np.eye(order + 1, len(lags))
        if annual_term:
            total = np.append(0.0, self.deviation[(month - lags[1:]) % 12, series])
            terms = np.vstack([terms, total / np.sqrt(max(total @ joint @ total, 1e-300))])
            joint = terms @ joint @ terms.T
        if np.linalg.eigvalsh(joint)[0] < 1e-3:
            return np.zeros(len(lags) - 1), 0.0
        coefficients = np.linalg.solve(joint[1:, 1:], joint[0, 1:])
        return coefficients @ terms[1:, 1:], float(1 - coefficients @ joint[0, 1:])

    def unexplained(self, month: int, series: int, max_order: int, annual_term: bool) -> Floats:
        """That share at each order from one that the record can bear. There may be none."""
        highest = np.clip(self.years[month, series] // YEARS_PER_COEFFICIENT, 1, max_order)
        shares: list[float] = []
        for order in range(1, int(highest) + 1):
            share = self.regression(month, series, order, annual_term)[1]
            if share <= 0 or (order > 1 and share < _LEAST_UNEXPLAINED):
                break
            shares.append(share)
        return np.array(shares)

    def lag_weights(self, order: Integers, annual: NDArray[np.bool_]) -> Floats:
        """(month, lag, series), in MW per MW."""
        weight = np.zeros((12, 12 if annual.any() else order.max(), order.shape[1]))
        for month, r in np.ndindex(order.shape):
            coefficients = self.regression(month, r, order.item(month, r), annual.item(month, r))[0]
            past = self.deviation[(month - 1 - np.arange(len(coefficients))) % 12, r]
            ratio = self.deviation[month, r] / np.where(past > 0, past, np.inf)
            weight[month, : len(coefficients), r] = coefficients * ratio
        return weight
