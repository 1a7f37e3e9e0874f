"""Small samples of noise that keep inflows positive, and have exactly the moments asked for."""

import numpy as np
from scipy.special import ndtri

from solvers.arrays import Floats

_LEAST_NOISE = 0.01
_LEAST_EIGENVALUE = 1e-6


def nearest_covariance(covariance: Floats) -> Floats:
    """The same variances, or zero for negative ones, with correlations that can really occur."""
    deviation, correlation = _split(covariance)
    return correlation * np.outer(deviation, deviation)


def nearest_lognormal_covariance(covariance: Floats) -> Floats:
    """The same variances, with correlations that lognormals of mean one can really have."""
    return np.expm1(nearest_covariance(np.log1p(covariance.clip(min=-0.99))))


def deviation_and_mixing(covariance: Floats) -> tuple[Floats, Floats]:
    """Independent normals times the second have the covariance's correlations."""
    deviation, correlation = _split(covariance)
    return deviation, _power(correlation, 0.5)


def matched_noise(covariance: Floats, count: int, random: np.random.Generator) -> Floats:
    """`count` near-lognormal draws, (draw, series), with mean one and this covariance.

    The covariance is exact if there are more draws than series and it can be met with positive
    draws; the mean always is.
    """
    log_deviation, log_correlation = _split(np.log1p(covariance))
    normal = _normal_scores(log_correlation, count, random)
    # A series without noise still needs a column that varies, to be decorrelated from.
    noise = np.exp(normal * log_deviation.clip(min=1e-3))
    deviation, correlation = _split(covariance)
    for _ in range(20):
        varied = _with_correlation(noise, correlation)
        noise = 1 + varied * deviation
        if noise.min() >= _LEAST_NOISE:
            return noise
        noise = np.where(deviation > 0, noise.clip(min=2 * _LEAST_NOISE), varied)
    return np.where(deviation > 0, noise / np.where(deviation > 0, noise.mean(axis=0), 1), 1.0)


def additive_noise(
    covariance_mw2: Floats, anchors_mw: Floats, count: int, random: np.random.Generator
) -> tuple[Floats, Floats]:
    """`count` draws of (base, scale), each (draw, series), for inflow = base + scale × forecast.

    At the two (anchor, series) forecasts the inflow is lognormal, with exactly that mean and the
    given deviation. So it is positive from the dry anchor up, and skewed most where the forecast is
    low. Each draw is the line through its two inflows, which keeps the future cost convex.
    """
    deviation = np.sqrt(np.diag(covariance_mw2))
    anchors = np.where(deviation > 0, anchors_mw, [[1.0], [2.0]])
    middle = anchors.mean(axis=0)
    relative = (covariance_mw2 / np.outer(middle, middle)).clip(min=-0.99)
    normal = _normal_scores(_split(np.log1p(relative))[1], count, random)
    dry, wet = (anchor * _lognormal(normal, deviation / anchor) for anchor in anchors)
    scale = (wet - dry) / (anchors[1] - anchors[0])
    return dry - scale * anchors[0], scale


def _lognormal(normal: Floats, deviation: Floats) -> Floats:
    """exp(spread × normal) over its mean, with the spread at which the sample has `deviation`."""
    low, high = np.zeros_like(deviation), np.where(deviation > 0, 8.0, 0.0)
    for _ in range(50):
        spread = (low + high) / 2
        draws = np.exp(spread * normal)
        draws /= draws.mean(axis=0)
        is_short = draws.std(axis=0) < deviation
        low, high = np.where(is_short, spread, low), np.where(is_short, high, spread)
    return draws


def _normal_scores(correlation: Floats, count: int, random: np.random.Generator) -> Floats:
    quantiles = ndtri((np.arange(count) + 0.5) / count)
    shuffled = random.permuted(np.tile(quantiles[:, None], len(correlation)), axis=0)
    return _with_correlation(shuffled, correlation)


def _split(covariance: Floats) -> tuple[Floats, Floats]:
    """Deviations, and the correlations made positive definite."""
    deviation = np.sqrt(np.diag(covariance).clip(min=0))
    scale = np.where(deviation > 0, deviation, np.inf)
    correlation = (covariance / np.outer(scale, scale)).clip(-1, 1)
    np.fill_diagonal(correlation, 1.0)
    correlation = _power(correlation, 1.0)
    size = np.sqrt(np.diag(correlation))
    return deviation, correlation / np.outer(size, size)


def _power(symmetric: Floats, exponent: float) -> Floats:
    values, vectors = np.linalg.eigh(symmetric)
    return (vectors * values.clip(min=_LEAST_EIGENVALUE) ** exponent) @ vectors.T


def _with_correlation(draws: Floats, correlation: Floats) -> Floats:
    """Mix the columns, as little as may be, to mean zero, variance one and this correlation."""
    standard = (draws - draws.mean(axis=0)) / draws.std(axis=0).clip(min=1e-300)
    own = standard.T @ standard / len(draws)
    mixed = standard @ _power(own, -0.5) @ _power(correlation, 0.5)
    return mixed / mixed.std(axis=0).clip(min=1e-300)
