import numpy as np
import pytest

from solvers.portfolio.margins import banded


@pytest.mark.parametrize("seed", range(5))
def test_sorted_sums_match_every_contract_in_every_scenario(seed):
    random, count = np.random.default_rng(seed), 400
    # Round figures, so that prices fall on kinks and ends meet.
    prices = 10.0 * random.integers(0, 30, (4, 25))
    probabilities, months = random.dirichlet(np.ones(25)), random.integers(0, 3, count)
    base, low = 10.0 * random.integers(-5, 6, count), 10.0 * random.integers(0, 20, count)
    high = np.where(random.random(count) < 0.2, np.inf, low + 50 * random.integers(0, 3, count))
    low[random.random(count) < 0.2] = -np.inf
    in_gain, in_loss = random.choice([0.8, 1, 1.2], (2, count))

    y = prices[months].T
    margin = base + y - np.clip(y, low, high)
    gains = margin * np.where(margin > 0, in_gain, in_loss)

    margins = banded(base, low, high, in_gain, in_loss)
    assert margins.at(y[0]) == pytest.approx(gains[0])
    assert margins.means(months, prices, probabilities) == pytest.approx(probabilities @ gains)
    by_month = np.equal.outer(range(4), months) @ gains.T
    assert margins.totals(months, prices) == pytest.approx(by_month)
