"""The correction on synthetic histories, scored against the distribution that made them."""

import numpy as np
import pytest
from scipy.special import ndtri

from solvers.correction import Correction, fit_correction, independent_months, spread_over_blocks

NORMAL = ndtri((np.arange(100) + 0.5) / 100)
EQUAL = np.ones(100)
SHAPES = {
    "normal": lambda mean, z: mean + 40 * z,
    "lognormal": lambda mean, z: mean * np.exp(z / 2),
}


def crps(forecast, outcomes):
    return (
        np.abs(forecast[:, None] - outcomes).mean()
        - np.abs(forecast[:, None] - forecast).mean() / 2
    )


def trial(seed, shape, years, persistence, width, bias=0):
    """The corrected band's true coverage, and its expected CRPS over the raw forecast's."""
    rng, price = np.random.default_rng(seed), SHAPES[shape]
    luck = rng.standard_normal((years, 12))
    for month in range(1, 12):
        luck[:, month] = (
            persistence * luck[:, month - 1] + (1 - persistence**2) ** 0.5 * luck[:, month]
        )
    means, forecast = rng.uniform(150, 250, luck.size), width * NORMAL - bias
    quantiles = price(means[:, None], forecast[[9, 49, 89]])
    fit = fit_correction(quantiles, price(means, luck.ravel()), np.arange(luck.size))
    raw, truth = price(200, forecast), price(200, NORMAL)
    corrected = fit.apply(raw, EQUAL, 0, 2000)
    coverage = ((corrected[9] <= truth) & (truth <= corrected[89])).mean()
    return coverage, crps(corrected, truth) / crps(raw, truth)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("bias", [0, 1])
@pytest.mark.parametrize("years, persistence", [(2, 0), (10, 0), (5, 0.8), (10, 0.8), (20, 1)])
def test_a_forecast_that_is_far_too_narrow_comes_to_cover(shape, bias, years, persistence):
    trials = [trial(seed, shape, years, persistence, 0.2, bias) for seed in range(20)]
    coverage, crps_ratio = np.mean(trials, axis=0)
    assert 0.7 <= coverage <= 0.9
    assert crps_ratio < 0.95


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("years, persistence", [(2, 0), (2, 0.8), (5, 0.8), (5, 1), (10, 1)])
def test_a_sound_forecast_loses_little(shape, years, persistence):
    assert np.mean([trial(seed, shape, years, persistence, 1)[1] for seed in range(20)]) < 1.05


def test_a_forecast_that_is_too_wide_is_narrowed():
    coverage, crps_ratio = trial(0, "lognormal", 20, 0, 2)
    assert 0.7 <= coverage <= 0.9 and crps_ratio < 0.95


def test_shifts_worked_by_hand():
    # Twelve outcomes of 100 against forecasts of 50: every error is asinh(1) - asinh(1/2), and
    # the misses of 0.1, 0.5 and 0.9 are 4/3, 12 and 108 variances of a share of twelve.
    fit = fit_correction(np.full((12, 3), 50.0), np.full(12, 100.0), np.arange(12))
    kept = 1 - 1 / np.array([4 / 3, 12, 108])
    assert fit.shifts == pytest.approx((np.arcsinh(1) - np.arcsinh(0.5)) * kept)
    percentiles = fit.apply(np.full(20, 50.0), np.ones(20), 0, 500)[[1, 9, 17]]
    assert percentiles == pytest.approx(100 * np.sinh(np.arcsinh(0.5) + fit.shifts))


@pytest.mark.parametrize("floor", [0, 57.31])
def test_prices_that_sat_on_the_floor_as_forecast_teach_nothing(floor):
    fit = fit_correction(np.full((24, 3), floor), np.full(24, floor + 0.004), np.arange(24))
    assert not fit.shifts.any()


def test_months_count_for_less_when_errors_persist_or_repeat():
    months = np.arange(120)
    assert independent_months((-1.0) ** months, months) == 120
    assert independent_months(months // 60, months) == 10
    assert independent_months(np.tile((-1.0) ** months, 3), np.tile(months, 3)) == 120


@pytest.mark.parametrize("seed", range(30))
def test_any_shifts_keep_the_order_the_limits_and_the_blocks_mean(seed):
    rng = np.random.default_rng(seed)
    count, floor, cap = rng.integers(1, 40), rng.choice([-np.inf, 20]), rng.choice([np.inf, 300])
    blocks, shares = rng.normal(100, 150, (count, 3)).clip(floor, cap), rng.dirichlet(np.ones(3))
    blocks = blocks[np.argsort(blocks @ shares)]
    raw, weights = blocks @ shares, rng.integers(0, 3, count) + (np.arange(count) == 0)
    corrected = Correction(rng.normal(0, 1, 3), 100, 10).apply(raw, weights, floor, cap)
    assert (np.diff(corrected) >= 0).all() and floor <= corrected[0] <= corrected[-1] <= cap

    spread = spread_over_blocks(
        *np.broadcast_arrays(blocks, raw[:, None], corrected[:, None], floor, cap)
    )
    assert spread @ shares == pytest.approx(corrected)
    assert floor <= spread.min() <= spread.max() <= cap
    assert (np.diff(np.take_along_axis(spread, np.argsort(blocks), 1)) >= -1e-9).all()
