import numpy as np
import pytest
from scipy import stats

from solvers.hindcast import Forecast


@pytest.mark.parametrize("seed", range(20))
def test_crps_is_its_definition(seed):
    random = np.random.default_rng(seed)
    prices, weights = random.integers(0, 9, 12).astype(float), random.dirichlet(np.ones(12))
    realised = float(random.integers(-2, 11))
    spread = weights @ np.abs(prices[:, None] - prices) @ weights
    expected = weights @ np.abs(prices - realised) - spread / 2
    assert Forecast.of(prices, weights).crps(realised) == pytest.approx(expected)


def test_crps_of_a_normal_forecast_has_its_closed_form():
    forecast, z = Forecast.of(stats.norm.ppf((np.arange(20_000) + 0.5) / 20_000)), 0.7
    exact = z * (2 * stats.norm.cdf(z) - 1) + 2 * stats.norm.pdf(z) - np.pi**-0.5
    assert forecast.crps(z) == pytest.approx(exact, rel=1e-5)


def test_a_calibrated_forecast_covers_four_fifths():
    random = np.random.default_rng(0)
    forecast, outcomes = Forecast.of(random.gamma(2, 50, 5000)), random.gamma(2, 50, 2000)
    assert np.mean([forecast.covers(x, 0.1, 0.9) for x in outcomes]) == pytest.approx(0.8, abs=0.03)
    assert np.mean([forecast.percentile_of(x) for x in outcomes]) == pytest.approx(50, abs=2)


def test_a_price_at_the_floor_ties_with_the_scenarios_there():
    forecast = Forecast.of(np.array([39.68] * 6 + [100.0] * 4))
    assert forecast.percentile_of(39.68 - 1e-9) == pytest.approx(30)
    assert forecast.covers(39.68 - 1e-9, 0.1, 0.9)
    assert not forecast.covers(39.6, 0.1, 0.9)
    assert [forecast.quantile(level) for level in (0.6, 0.61, 1)] == [39.68, 100, 100]
