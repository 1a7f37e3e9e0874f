from dataclasses import replace

import numpy as np
import pytest

from benchmarks.synthetic.markets import synthetic_market
from solvers.calibration.risk_aversion import calibrate
from solvers.calibration.search import Targets, fit
from solvers.equilibrium.parts import Role
from solvers.equilibrium.solve import solve_equilibrium


def fitted(prices, bids, asks, count=1, weights=None):
    weights = np.ones(len(bids)) if weights is None else np.array(weights, float)
    targets = Targets(np.array(bids, float), np.array(asks, float), weights)
    return fit(lambda at: np.array([prices(*at)] * 2, float), targets, count)


def test_a_spread_gives_a_range_and_its_middle():
    found = fitted(lambda w: [200 + 170 * w], [217], [234])
    assert (*found.best, *found.ranges.ravel()) == pytest.approx((0.15, 0.1, 0.2), abs=1e-6)


def test_a_near_jump_is_found():
    found = fitted(lambda w: [np.interp(w, [0, 0.47, 0.48, 1], [200, 205, 300, 305])], [210], [210])
    assert found.best == pytest.approx([0.47 + 0.01 * 5 / 95], abs=1e-5)


def test_a_flat_stretch_is_followed_to_its_end():
    found = fitted(lambda w: [200 + 170 * max(w - 0.33, 0)], [200], [200])
    assert found.ranges.ravel() == pytest.approx([0, 0.33], abs=3e-3)


def test_two_separate_fits_are_both_in_the_range_but_their_middle_is_not_chosen():
    found = fitted(lambda w: [300 - 200 * abs(w - 0.5)], [250], [250])
    assert found.ranges.ravel() == pytest.approx([0.25, 0.75], abs=1e-4)
    assert abs(found.best[0] - 0.5) == pytest.approx(0.25)


def test_quotes_that_disagree_are_weighted_by_energy():
    found = fitted(lambda w: [100 * w, 100 * w], [20, 60], [20, 60], weights=[3, 1])
    assert found.best == pytest.approx([0.3])


def test_one_quote_leaves_two_weights_a_whole_line():
    found = fitted(lambda a, b: [200 + 100 * a + 50 * b], [260], [260], count=2)
    assert found.ranges.T.ravel() == pytest.approx([0.1, 0.6, 0, 1], abs=1e-4)
    assert found.best @ [100, 50] == pytest.approx(60, abs=1e-3)


def test_a_weight_that_stops_mattering_has_its_whole_range():
    found = fitted(lambda a, b: [100 * min(a, b)] * 2, [10, 20], [10, 20], count=2)
    assert found.ranges.T.ravel()[[0, 2]] == pytest.approx([0.15, 0.15], abs=3e-3)
    assert found.ranges[1].max() == 1


def test_three_weights_are_recovered_from_curved_prices():
    def prices(a, b, c):
        return [200 + 90 * a + 30 * b * c, 200 + 70 * b**2 + 20 * a, 200 - 60 * c + 25 * max(a, b)]

    true = prices(0.21, 0.57, 0.83)
    assert fitted(prices, true, true, count=3).best == pytest.approx([0.21, 0.57, 0.83], abs=5e-3)


@pytest.mark.parametrize("seed", range(2))
def test_a_markets_own_prices_give_back_its_weight(seed):
    market = synthetic_market(6, 60, 3, seed=seed)
    sellers = market.with_role(Role.GENERATOR)
    agents = [replace(a, cvar_weight=0.37) if a.side < 0 else a for a in market.agents]
    prices = solve_equilibrium(replace(market, agents=tuple(agents))).prices.contracts
    found = calibrate(market, [sellers], range(3), prices, prices)
    assert found.fit.best == pytest.approx([0.37], abs=1e-3)
    assert found.equilibrium.certificate.holds
