"""What only the simplex for large months does: compiled cuts, a shared start, vectors."""

import numpy as np
import pytest
from numba import njit

from solvers.dispatch import piecewise
from solvers.dispatch.policy import Policy
from solvers.dispatch.risk import Risk
from solvers.dispatch.simplex import lanes, large
from solvers.dispatch.simulation import simulate
from solvers.dispatch.training import TrainingOptions, train
from solvers.dispatch.uncertainty import sample_scenarios
from tests.solvers.dispatch.random_cases import EVERYTHING

PLAN = np.array([12.0, 30.0])


@pytest.fixture(autouse=True)
def all_large(monkeypatch):
    monkeypatch.setattr(piecewise, "MOST_SMALL_ROWS", 0)


def trained(random_case, seed, passes=4, **shape):
    system, uncertainty = random_case(seed, months=4, openings=5, **shape)
    policy = Policy(system, uncertainty, Risk(0.6, 0.3))
    train(policy, TrainingOptions(passes, tolerance=0, gap_paths=0), PLAN)
    states = np.random.default_rng(seed).uniform(0, 60, (6, policy.state_size))
    return policy, states / policy.scaling.mw


@pytest.mark.parametrize("lags", [0, 1, 4])
@pytest.mark.parametrize("detail", [(), EVERYTHING], ids=["plain", "detailed"])
def test_compiled_cuts_are_those_from_the_duals_of_highs(random_case, monkeypatch, lags, detail):
    policy, states = trained(random_case, 30 + lags, lags=lags, reservoirs=3, detail=detail)
    value, slope = policy.value_and_slope(2, states)
    monkeypatch.setattr(large, "solve_paths", lambda *arguments: None)
    plain_value, plain_slope = policy.plain_value_and_slope(2, states)
    assert policy.fallback_solves == 6 * 5
    assert value == pytest.approx(plain_value, rel=1e-9)
    assert slope == pytest.approx(plain_slope, abs=1e-8)


def test_only_a_path_that_fails_is_solved_again(random_case, monkeypatch):
    policy, states = trained(random_case, 1, lags=2)
    value, slope = policy.value_and_slope(1, states)
    solve_paths, before = large.solve_paths, policy.solves

    def failing_once(*arguments):
        solve_paths(*arguments)
        arguments[-1][3:4] = np.nan

    monkeypatch.setattr(large, "solve_paths", failing_once)
    mended = policy.value_and_slope(1, states)
    assert policy.solves - before == (6 + 1) * 5
    assert mended[0] == pytest.approx(value, rel=1e-12)
    assert mended[1] == pytest.approx(slope, abs=1e-10)


def test_every_cut_is_searched_and_none_that_was_dropped(random_case, monkeypatch):
    """The search takes 32 at a time, and the table keeps old cuts beyond its count."""
    policy, states = trained(random_case, 2, passes=1, lags=1)
    pool, flat = policy.cuts[1], np.zeros((policy.state_size + 1, 130))
    flat[-1] = 1e4 + np.arange(130)
    pool.count, pool.idle = 0, pool.idle[:0]
    pool.add(flat)
    for count in (130, 129, 97, 64, 33, 31, 8, 1):
        pool.count, pool.idle = count, pool.idle[:count]
        assert policy.solve_openings(1, states).future == pytest.approx(1e4 + count - 1, abs=1e-8)


def test_a_scenario_does_not_depend_on_the_others(random_case):
    policy, _ = trained(random_case, 3, lags=2, detail=EVERYTHING)
    scenarios = sample_scenarios(policy.uncertainty, 8, seed=0)
    whole, part = (
        simulate(policy, some, PLAN) for some in (scenarios, scenarios.part(slice(3, 8)))
    )
    assert np.array_equal(whole.marginal_cost[3:], part.marginal_cost)


def test_the_vectors_agree_with_numpy():
    @njit
    def both(first, second):
        best, where = lanes.spread(0.0), lanes.spread(-lanes.WIDTH)
        for i in range(0, len(first), lanes.WIDTH):
            best, where = lanes.keep_highest(best, where, lanes.load(lanes.address(first), i), i)
        product = lanes.dot(lanes.address(first), lanes.address(second), len(first))
        return lanes.place_of_highest(best, where), product

    for first, second in np.random.default_rng(0).normal(size=(50, 2, 24)):
        assert both(first, second) == (first.argmax(), pytest.approx(first @ second))
    assert both(-np.ones(8), np.ones(8))[0] < 0
    assert both(np.full(8, np.nan), np.ones(8))[0] < 0
