import numpy as np
import pytest
from scipy.optimize import minimize

from solvers.calibration.tilt import tilt


def quarters_and_year(seed, scenarios=200):
    random = np.random.default_rng(seed)
    quarters = np.exp(5 + 0.3 * random.standard_normal((4, scenarios)).cumsum(axis=0))
    payoffs = np.vstack([quarters, quarters.mean(axis=0)])
    probabilities = random.dirichlet(np.full(scenarios, 9.0))
    return payoffs, probabilities, payoffs @ random.dirichlet(np.ones(scenarios))


@pytest.mark.parametrize("seed", range(3))
def test_the_tilt_meets_every_mid_with_the_least_relative_entropy(seed):
    payoffs, own, mids = quarters_and_year(seed, 12)
    found = tilt(payoffs, own, mids - 1, mids + 1)
    rows, sides = np.vstack([payoffs[:4] / 100, np.ones(12)]), np.append(mids[:4] / 100, 1)
    direct = minimize(
        lambda p: p @ np.log(p / own),
        own,
        bounds=[(1e-9, 1)] * 12,
        constraints={"type": "eq", "fun": lambda p: rows @ p - sides},
        tol=1e-12,
    )
    assert found.at_mids
    assert payoffs @ found.probabilities == pytest.approx(mids)
    assert found.probabilities == pytest.approx(direct.x, abs=1e-5)


def test_a_year_that_is_not_the_mean_of_its_quarters_is_priced_within_the_spreads():
    payoffs, own, mids = quarters_and_year(0)
    mids[4] += 3
    found = tilt(payoffs, own, mids - 2, mids + 2)
    assert found.fitted.all()
    assert not found.at_mids
    assert np.abs(payoffs @ found.probabilities - mids).max() < 2


@pytest.mark.parametrize("error", [30, 3000])
def test_one_quote_that_no_weighting_can_meet_is_left_out(error):
    payoffs, own, mids = quarters_and_year(0)
    mids[4] += error
    found = tilt(payoffs, own, mids - 2, mids + 2)
    assert found.fitted.tolist() == [True] * 4 + [False]
    assert (payoffs @ found.probabilities)[:4] == pytest.approx(mids[:4])


def test_the_edge_of_the_hull_is_outside_it_but_a_certain_payoff_is_priced():
    payoffs, quotes = np.array([[60.0, 500], [90, 90], [1, 2]]), np.array([500, 90, np.nan])
    found = tilt(payoffs, np.full(2, 0.5), quotes, quotes)
    assert found.fitted.tolist() == [False, True, False]
    assert found.probabilities == pytest.approx([0.5, 0.5])
