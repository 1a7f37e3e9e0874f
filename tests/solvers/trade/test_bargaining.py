from dataclasses import replace

import numpy as np
import pytest

from solvers.errors import ModelInputError
from solvers.trade.bargaining.durability import Fallback, Game
from solvers.trade.bargaining.haggling import equilibria, price_of, rubinstein_share
from solvers.trade.bargaining.opportunities import Opportunities, estimate

HALVES = np.full(3, 0.5)


def states(probability, gain, persistence):
    names = tuple(f"state {n}" for n in range(len(gain)))
    return Opportunities(names, *np.array([probability, gain, persistence], float))


def crisis_game(persistence):
    three = states([0.45, 0.45, 0.1], [100, 100, 400], [0.8, 0.8, persistence])
    return Game(three, 0.99, Fallback(np.array([0.7, 0.3, 0.8]), np.full(3, 2.0)))


def random_game(seed):
    rng = np.random.default_rng(seed)
    four = states(rng.dirichlet(np.ones(4)), rng.uniform(0, 100, 4), rng.uniform(0, 0.95, 4))
    fallback = Fallback(rng.random(4), rng.integers(0, 4, 4).astype(float))
    return Game(four, rng.uniform(0.5, 0.99), fallback), rng.random(4)


def test_one_opportunity():
    share = rubinstein_share(0.95 * 0.99)
    stakes = Game(states([1], [100], [0.95]), 0.99, Fallback(np.array([share]), np.zeros(1))).stakes
    assert share == pytest.approx(0.515331, abs=5e-7)
    assert stakes.value.item() == pytest.approx(1680.6723, abs=5e-5)
    assert stakes.haggling[:, 0] == pytest.approx([866.1027, 814.5696], abs=5e-5)
    assert price_of(0.25, 40, 120) == 60


@pytest.mark.parametrize(
    ("stall", "credible", "bounds", "delay", "shares"),
    [
        ((0, 0), (False, False), (0.515331, 0.515331, 0.515331), 0, (0.515331, 0.515331)),
        ((0, 3), (False, True), (0.225258, 0.515331, 0.515331), 5, (0.306116, 0.341355)),
        ((3, 0), (True, False), (0.515331, 0.823756, 0.225258), 5, (0.700313, 0.712098)),
        ((3, 3), (True, True), (0.225258, 0.823756, 0.225258), 13, (0.500052, 0.529701)),
        ((0, 12), (False, False), (0.515331, 0.515331, 0.515331), 0, (0.515331, 0.515331)),
    ],
)
def test_stalling(stall, credible, bounds, delay, shares):
    found = equilibria(0.9405, stall)
    assert (found.credible, found.longest_delay) == (credible, delay)
    assert (found.worst[0], found.best[0], found.worst[1]) == pytest.approx(bounds, abs=5e-7)
    assert found.shares(delay) == pytest.approx(shares, abs=5e-7)


@pytest.mark.parametrize(
    ("persistence", "weights", "means", "slacks", "lasts", "figures"),
    [
        (
            0.90,
            [18.1514, 18.1514, 17.3188],
            [399.832, 399.832, 368.772, 193.973],
            [593.073, 713.701, 42.128, 3886.554, 3765.926, 4817.432],
            True,
            [0.497595, 0.751132, 0.296274],
        ),
        (
            0.98,
            [12.3906, 12.3906, 8.6485],
            [887.487, 887.487, 1146.485, 388.401],
            [-3179.854, -3059.227, -5636.319, 6333.887, 6213.259, 8500.792],
            False,
            [0.695885, 0.776467, 0.135263],
        ),
    ],
)
def test_equal_halves_under_a_supply_crisis(persistence, weights, means, slacks, lasts, figures):
    game = crisis_game(persistence)
    incentives = game.incentives(HALVES)
    assert game.stakes.future_weight[0] == pytest.approx(weights, abs=5e-5)
    values = np.vstack([incentives.rule_value, game.stakes.haggling])
    assert values @ game.opportunities.probability == pytest.approx(means, abs=5e-4)
    assert incentives.slack.ravel() == pytest.approx(slacks, abs=5e-4)
    assert (game.lasts(HALVES), game.weakest_point(HALVES)) == (lasts, (0, 2))
    assert [*game.lasting_shares(), game.efficiency_loss()] == pytest.approx(figures, abs=5e-7)


def test_a_long_enough_crisis_or_enough_impatience_breaks_halves():
    game = crisis_game(0.9)
    longest = game.persistence_thresholds(HALVES, 2)[-1]
    assert (longest.value, longest.lasts_above) == (pytest.approx(0.901498, abs=5e-7), False)
    found = game.discount_thresholds(HALVES)
    assert found
    for factor, lasts_above in found:
        assert replace(game, discount_factor=factor + 1e-7).lasts(HALVES) == lasts_above
        assert replace(game, discount_factor=factor - 1e-7).lasts(HALVES) != lasts_above


def test_states_are_estimated_from_runs():
    state, gain = np.array([0, 0, 0, 1, 2, 2, 0, 0]), np.array([10.0, 20, 30, 0, 8, 12, 40, 50])
    found = estimate(["X", "idle", "Y"], state, gain, np.zeros(8, int))
    assert found.gain.tolist() == [30, 0, 10]
    assert found.persistence.tolist() == [0.75, 0, 0.5]
    assert found.probability.tolist() == [0.5, 0.25, 0.25]


def test_a_run_ends_with_its_path_and_a_weight_repeats_it():
    state, path = np.array([0, 1, 1, 1, 0, 0]), np.array([0, 0, 0, 1, 1, 1])
    found = estimate("XY", state, np.ones(6), path, weight=np.repeat([1.0, 3.0], 3))
    assert found.persistence == pytest.approx([3 / 4, 1 / 4])
    assert found.probability == pytest.approx([0.5, 0.5])


def test_bad_states_are_refused():
    with pytest.raises(ModelInputError, match="'Y' occurs only in the last period"):
        estimate("XY", np.array([0, 1]), np.ones(2), np.zeros(2, int))
    with pytest.raises(ModelInputError, match=r"add up to 0\.9"):
        states([0.9], [1], [0.5])
    with pytest.raises(ModelInputError, match=r"persistence of 1\.2"):
        states([1], [1], [1.2])
    with pytest.raises(ModelInputError, match="discount factor is 1"):
        replace(crisis_game(0.9), discount_factor=1)


def test_the_first_proposer_gains_less_as_less_is_lost():
    shares = np.array([rubinstein_share(decay) for decay in np.linspace(0, 0.999, 50)])
    assert shares[0] == 1 and shares[-1] > 0.5 and (np.diff(shares) < 0).all()


def test_equilibrium_bounds():
    rng = np.random.default_rng(0)
    for decay, stall in zip(rng.random(500) ** 0.3, rng.integers(0, 6, (500, 2)), strict=True):
        found, swapped = equilibria(decay, tuple(stall)), equilibria(decay, tuple(stall[::-1]))
        plain, longest = rubinstein_share(decay), found.longest_delay
        assert 0 <= max(found.worst) <= plain + 1e-12 and plain - 1e-12 <= min(found.best) <= 1
        assert (swapped.worst, swapped.best) == (found.worst[::-1], found.best[::-1])
        widths = [np.diff(found.shares(delay)).item() for delay in range(longest + 2)]
        assert min(widths[:-1]) >= -1e-9 and widths[-1] < 0
        if not any(found.credible):
            assert (*found.worst, *found.best, longest) == pytest.approx((*[plain] * 4, 0))
        k = stall.max()
        if k and not stall.min():
            assert any(found.credible) == (decay ** (k + 1) * (1 + decay) >= 1)
        if k and k == stall.min():
            assert all(found.credible) == (decay ** (k + 1) + decay >= 1)
    assert equilibria(0.0, (2, 2)).shares(0) == (1, 1)


@pytest.mark.parametrize("seed", range(10))
def test_haggling_values_depend_on_the_decay_alone(seed):
    game, _ = random_game(seed)
    given, stakes = game.opportunities, game.stakes
    left = (given.persistence * game.discount_factor) ** game.fallback.delay
    assert stakes.haggling.sum(axis=0) == pytest.approx(left * stakes.value[0])
    shorter = replace(given, persistence=0.995 * given.persistence)
    other = Game(shorter, game.discount_factor / 0.995, game.fallback)
    assert other.stakes.haggling == pytest.approx(stakes.haggling)


@pytest.mark.parametrize("seed", range(5))
def test_the_future_weight_is_the_discounted_count_of_later_opportunities(seed):
    game, _ = random_game(seed)
    given, factor = game.opportunities, game.discount_factor
    occupancy, total = np.eye(4), np.zeros(4)
    for period in range(1, 3000):
        starts = occupancy @ (1 - given.persistence)
        total += factor**period * starts
        occupancy = occupancy * given.persistence + np.outer(starts, given.probability)
    assert game.stakes.future_weight[0] == pytest.approx(total)
    for common in (0.6, 1.0):
        alike = replace(game, opportunities=replace(given, persistence=np.full(4, common)))
        assert alike.stakes.future_weight == pytest.approx(factor * (1 - common) / (1 - factor))


@pytest.mark.parametrize("seed", range(20))
def test_durability_properties(seed):
    game, rule = random_game(seed)
    given, slack = game.opportunities, game.incentives(rule).slack
    low, high = game.lasting_shares()

    richer = replace(game, opportunities=replace(given, gain=7 * given.gain))
    assert richer.incentives(rule).slack == pytest.approx(7 * slack)
    assert richer.lasting_shares() == pytest.approx((low, high))
    assert game.lasts(game.fallback.share)
    slower = replace(game.fallback, delay=game.fallback.delay + np.eye(4)[seed % 4])
    assert (replace(game, fallback=slower).incentives(rule).slack >= slack - 1e-9).all()
    for share in [*np.linspace(0, 1, 21), low, high]:
        assert game.lasts(np.full(4, share)) == (low <= share <= high)

    twice = np.array([0, 1, 2, 3, 3])
    probability = given.probability[twice] * [1, 1, 1, 0.3, 0.7]
    split = Game(
        states(probability, given.gain[twice], given.persistence[twice]),
        game.discount_factor,
        Fallback(game.fallback.share[twice], game.fallback.delay[twice]),
    )
    assert split.incentives(rule[twice]).slack == pytest.approx(slack[:, twice])
    assert split.lasting_shares() == pytest.approx((low, high))


def test_a_given_deviation_replaces_the_default_and_an_impossible_state_breaks_nothing():
    game = crisis_game(0.9)
    deviation = np.array([[np.nan] * 3, [np.nan, np.nan, 1e5]])
    tempted = replace(game, fallback=replace(game.fallback, deviation=deviation))
    assert (tempted.lasts(HALVES), tempted.weakest_point(HALVES)) == (False, (1, 2))
    never = replace(game.opportunities, probability=np.array([0.5, 0.5, 0]))
    assert replace(tempted, opportunities=never).lasts(HALVES)
