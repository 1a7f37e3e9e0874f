from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from solvers.dispatch.inflows.uncertainty import follow
from solvers.dispatch.month.policy import DispatchPolicy
from solvers.dispatch.month.simulation import simulate
from solvers.dispatch.sddp.gap import understated_cost
from solvers.dispatch.sddp.risk import Risk
from solvers.dispatch.sddp.training import StopReason, TrainingOptions, train

PLAN = np.array([12.0, 30.0])
AVERSE = Risk(cvar_weight=0.6, tail_probability=0.4)


def passes(count, **options):
    return TrainingOptions(max_iterations=count, **{"tolerance": 0, "gap_paths": 0, **options})


def every_path(uncertainty):
    paths = np.array(list(product(*(range(len(month)) for month in uncertainty.openings))))
    return follow(
        uncertainty, [o.taken(k) for o, k in zip(uncertainty.openings, paths.T, strict=True)]
    )


@pytest.mark.parametrize(
    "risk", [Risk(), AVERSE, Risk(1.0, 0.2)], ids=["neutral", "averse", "worst"]
)
@pytest.mark.parametrize("lags", [0, 1, 3])
def test_bound_rises_to_the_extensive_form(random_case, extensive_form, lags, risk):
    system, uncertainty = random_case(seed=lags, lags=lags)
    optimum = extensive_form(system, uncertainty, risk, PLAN)
    policy = DispatchPolicy(system, uncertainty, risk)
    training = train(policy, passes(25, gap_paths=32), PLAN)
    bounds = np.array([iteration.lower_bound for iteration in training.history])
    assert (np.diff(bounds) >= -1e-9 * optimum).all()
    assert bounds.max() <= optimum * (1 + 1e-8)
    assert training.lower_bound == pytest.approx(optimum, rel=1e-8)
    assert training.gap_high < 1e-8
    assert policy.highs_solves == 0


def test_all_six_lags_reach_later_months(random_case, extensive_form):
    system, uncertainty = random_case(seed=5, months=8, lags=6, blocks=1, openings=2)
    certain = [
        replace(month, base_mw=month.base_mw[:1], scale=month.scale[:1],
                capacity_factor=month.capacity_factor[:1])
        for month in uncertainty.openings[3:]
    ]  # fmt: skip
    uncertainty = replace(uncertainty, openings=(*uncertainty.openings[:3], *certain))
    bound = train(DispatchPolicy(system, uncertainty), passes(40), PLAN).lower_bound
    assert bound == pytest.approx(extensive_form(system, uncertainty, None, PLAN), rel=1e-8)


def test_the_trained_policy_costs_what_the_bound_says(random_case):
    system, uncertainty = random_case(seed=7, months=4, lags=2)
    policy = DispatchPolicy(system, uncertainty)
    bound = train(policy, passes(60), PLAN).lower_bound
    cost = simulate(policy, every_path(uncertainty), PLAN).total_cost.mean()
    assert cost == pytest.approx(bound, rel=1e-8)


def test_the_gap_estimates_the_true_excess_of_a_poor_policy(random_case):
    system, uncertainty = random_case(seed=8, months=6, lags=1)
    policy = DispatchPolicy(system, uncertainty)
    bound = train(policy, passes(1, paths_per_pass=1), PLAN).lower_bound
    excess = simulate(policy, every_path(uncertainty), PLAN).total_cost.mean() - bound
    by_path = understated_cost(policy, PLAN, 4000, np.random.default_rng(0))
    assert excess > 0.01 * bound
    assert by_path.mean() == pytest.approx(excess, abs=4 * by_path.std() / 4000**0.5)


@pytest.mark.parametrize("reservoirs", [0, 2])
def test_cuts_made_at_one_plan_hold_at_others(random_case, extensive_form, solver, reservoirs):
    system, uncertainty = random_case(seed=11, lags=1, reservoirs=reservoirs, openings=2)
    policy = DispatchPolicy(system, uncertainty, AVERSE)
    for plan in (np.zeros(2), PLAN):
        train(policy, passes(15), plan)
    cut = policy.capacity_cut(PLAN)
    assert (cut.slope_per_mw < 0).all()
    for step in ([0, 0], [1e-3, 0], [0, -1e-3], [-12, -30], [40, 5]):
        optimum = extensive_form(system, uncertainty, AVERSE, PLAN + step)
        cut_estimate = cut.cost + cut.slope_per_mw @ step
        assert cut_estimate <= optimum * (1 + 1e-8)
        if np.abs(step).sum() < 1:
            assert cut_estimate == pytest.approx(optimum, rel=1e-8)


def test_negative_costs_do_not_raise_the_bound(random_case, extensive_form):
    system, uncertainty = random_case(seed=2)
    plants = replace(system.plants, cost=system.plants.cost - 3000)
    system = replace(system, plants=plants, deficit_cost=system.deficit_cost / 10)
    bound = train(DispatchPolicy(system, uncertainty), passes(25), PLAN).lower_bound
    assert bound == pytest.approx(extensive_form(system, uncertainty, None, PLAN), rel=1e-8)
    assert bound < 0


def test_threads_change_nothing_and_seeds_do(random_case):
    system, uncertainty = random_case(seed=3, months=6, lags=2, openings=12)

    def cuts(threads, seed):
        policy = DispatchPolicy(system, uncertainty, AVERSE, threads)
        train(policy, passes(4, seed=seed), PLAN)
        return np.hstack([pool.cuts for pool in policy.cuts]).tobytes()

    assert cuts(1, seed=0) == cuts(2, seed=0) == cuts(3, seed=0) != cuts(1, seed=1)


def test_training_says_why_it_stopped(random_case):
    system, uncertainty = random_case(seed=4, months=10, lags=2, openings=6, candidates=False)

    def run(**options):
        return train(DispatchPolicy(system, uncertainty), TrainingOptions(**options))

    short = run(max_iterations=1, tolerance=1e-6)
    assert (short.stop_reason, short.converged) == (StopReason.ITERATION_LIMIT, False)
    assert short.gap_high > short.gap > 1e-6
    assert run(max_iterations=21, tolerance=0).iterations == 21
    done = run(tolerance=0.02)
    assert done.converged and done.gap_high <= 0.02 and done.iterations < 250


def test_risk_weights_split_the_last_opening_of_the_tail():
    costs = np.array([1.0, 4.0, 2.0, 3.0])
    assert Risk(1, 0.4).weights(costs) == pytest.approx([0, 0.625, 0, 0.375])
    assert Risk(1, 1).weights(costs) == pytest.approx(Risk(0, 0.1).weights(costs))
