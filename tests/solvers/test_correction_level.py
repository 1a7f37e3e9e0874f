"""The level's correction on synthetic series of forecasts."""

import numpy as np
import pytest
from scipy.special import ndtri

from solvers.correction_level import Level, fit_level

BAND, AHEAD = ndtri([0.1, 0.5, 0.9]), np.arange(1, 7)


def history(seed, forecasts, bias=0.0, own_error=0.0, fade=0.7):
    """Prices wander by 5 % a month. Each forecast knows that, but for errors that fade."""
    random = np.random.default_rng(seed)
    path = 200 * np.exp(random.normal(0, 0.05, forecasts + 7).cumsum())
    start, ahead = np.repeat(np.arange(forecasts), 6), np.tile(AHEAD, forecasts)
    # As in use, only the months before the next forecast are known.
    start, ahead = start[start + ahead <= forecasts], ahead[start + ahead <= forecasts]
    wrong = (bias + own_error * random.standard_normal(forecasts)[start]) * fade ** (ahead - 1)
    quantiles = path[start, None] * np.exp(wrong[:, None] + 0.05 * np.sqrt(ahead)[:, None] * BAND)
    return quantiles, path[start + ahead], path[start], ahead, start


def error_after(level, quantiles, realised, last, ahead, _):
    return np.abs(level.apply(quantiles[:, 1], quantiles[:, 1], last, ahead) - realised).mean()


def test_a_level_is_applied_as_stated():
    level = Level(100, 3, fade=0.5, shift=-0.2, last_weight=0.5, spread=0.4)
    price, median, last = 100 * np.sinh([2.0, 1.5, 0.5])
    moved = level.apply(np.array([price, price]), median, last, np.array([1, 3]))
    assert np.arcsinh(moved / 100) == pytest.approx([2 - 0.2 - 0.5 - 0.3, 2 - 1 / 4])


def test_an_exact_pattern_is_learnt_from_three_forecasts():
    ahead, start = np.tile(AHEAD, 3), np.repeat(np.arange(3), 6)
    realised, last = np.full(18, 200.0), np.array([150.0, 230, 190])[start]
    anchor, outcome, near = np.arcsinh(last / 200), np.arcsinh(1), 0.7 ** (ahead - 1)
    median = 200 * np.sinh((outcome + near * (0.5 - 0.4 * anchor)) / (1 - 0.4 * near))
    level = fit_level(median[:, None] * [0.99, 1, 1.01], realised, last, ahead, start)
    assert (level.fade, level.shift, level.last_weight) == pytest.approx((0.7, -0.5, 0.4), abs=0.01)
    assert not fit_level(
        *(each[:12] for each in (median[:, None] * [1, 1, 1], realised, last, ahead, start))
    ).fade


@pytest.mark.parametrize(("bias", "own_error", "share_left"), [(0.6, 0, 0.4), (0.3, 0.4, 0.7)])
def test_four_forecasts_take_most_of_a_fading_error_off_later_ones(bias, own_error, share_left):
    later, levels = (
        history(99, 200, bias, own_error),
        [fit_level(*history(s, 4, bias, own_error)) for s in range(20)],
    )
    after = np.mean([error_after(level, *later) for level in levels])
    assert after < share_left * error_after(Level(1, 0), *later)


@pytest.mark.parametrize("forecasts", [3, 6, 24])
def test_a_sound_forecast_loses_little(forecasts):
    later = history(99, 200)
    after = np.mean([error_after(fit_level(*history(s, forecasts)), *later) for s in range(40)])
    assert after < 1.08 * error_after(Level(1, 0), *later)


def test_without_last_prices_the_bias_alone_is_learnt():
    quantiles, realised, last, ahead, start = history(0, 12, bias=0.6)
    level = fit_level(quantiles, realised, last * np.nan, ahead, start)
    assert level.last_weight == 0 and level.shift < -0.3
