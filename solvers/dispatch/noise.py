"""Small samples of positive noise that have exactly the moments asked for."""

import numpy as np
from scipy.special import ndtri

from solvers.dispatch.system import Floats

_LEAST_NOISE = 0.01
_LEAST_EIGENVALUE = 1e-6


def nearest_lognormal_covariance(covariance: Floats) -> Floats:
    """The same variances, with correlations that lognormals of mean one can really have."""
    deviation, correlation = _split(np.log1p(covariance.clip(min=-0.99)))
    return np.expm1(correlation * np.outer(deviation, deviation))


def matched_noise(covariance: Floats, count: int, random: np.random.Generator) -> Floats:
    """`count` near-lognormal draws, (draw, reservoir), with mean one and this covariance.

    The covariance is exact if there are more draws than reservoirs and it can be met with positive
    draws; the mean always is.
    """
    quantiles = ndtri((np.arange(count) + 0.5) / count)
    normal = random.permuted(np.tile(quantiles[:, None], len(covariance)), axis=0)
    log_deviation, log_correlation = _split(np.log1p(covariance))
    normal = _with_correlation(normal, log_correlation)
    # A reservoir without noise still needs a column that varies, to be decorrelated from.
    noise = np.exp(normal * log_deviation.clip(min=1e-3))
    deviation, correlation = _split(covariance)
    for _ in range(20):
        varied = _with_correlation(noise, correlation)
        noise = 1 + varied * deviation
        if noise.min() >= _LEAST_NOISE:
            return noise
        noise = np.where(deviation > 0, noise.clip(min=2 * _LEAST_NOISE), varied)
    return np.where(deviation > 0, noise / np.where(deviation > 0, noise.mean(axis=0), 1), 1.0)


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
