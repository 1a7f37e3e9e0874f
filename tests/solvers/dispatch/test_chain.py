"""Months in a chain: compiled cuts, threads, and HiGHS where the simplex leaves off."""

from itertools import cycle
from threading import Event, current_thread, main_thread
from types import SimpleNamespace

import numpy as np
import pytest
import yaml
from numba import njit

from assets.dispatch.case import build_case
from solvers.dispatch.inflows.uncertainty import sample_scenarios
from solvers.dispatch.month.policy import DispatchPolicy
from solvers.dispatch.month.simulation import simulate
from solvers.dispatch.sddp.passes import forward_pass
from solvers.dispatch.sddp.risk import Risk
from solvers.dispatch.sddp.training import TrainingOptions, train
from solvers.dispatch.simplex import chain, lanes, paths
from solvers.dispatch.simplex.handover import FAILED, NEXT_PATH
from tests.solvers.dispatch.random_cases import EVERYTHING
from warehouse.ingest.ingestion import ingest
from warehouse.study.study_file import load_study

PLAN = np.array([12.0, 30.0])


def trained(random_case, seed, passes=4, **shape):
    system, uncertainty = random_case(seed, months=4, openings=5, **shape)
    policy = DispatchPolicy(system, uncertainty, Risk(0.6, 0.3))
    train(policy, TrainingOptions(passes, tolerance=0, gap_paths=0), PLAN)
    states = np.random.default_rng(seed).uniform(0, 60, (6, len(policy.stages[0].incoming)))
    return policy, states / policy.scaling.mw


@pytest.mark.parametrize("lags", [0, 1, 4])
@pytest.mark.parametrize("detail", [(), EVERYTHING], ids=["plain", "detailed"])
def test_compiled_cuts_are_those_from_the_duals_of_highs(random_case, monkeypatch, lags, detail):
    policy, states = trained(random_case, 30 + lags, lags=lags, reservoirs=3, detail=detail)
    value, slope = policy.value_and_slope(2, states)
    monkeypatch.setattr(paths, "solve_paths", lambda *arguments: True)
    plain_value, plain_slope = policy.value_and_slope(2, states)
    assert policy.highs_solves == 6 * 5
    assert value == pytest.approx(plain_value, rel=1e-9)
    assert slope == pytest.approx(plain_slope, abs=1e-8)


def test_only_a_path_that_fails_is_solved_again(random_case, monkeypatch):
    policy, states = trained(random_case, 1, lags=2)
    value, slope = policy.value_and_slope(1, states)
    solve_paths = paths.solve_paths

    def failing_once(programme, links, task, before, counters):
        solve_paths(programme, links, task, before, counters)
        task.out.value[3, 1], task.tangents.slopes[3], counters[FAILED] = np.nan, 7.0, 1
        return True

    monkeypatch.setattr(paths, "solve_paths", failing_once)
    mended = policy.value_and_slope(1, states)
    assert policy.highs_solves == 5
    assert mended[0] == pytest.approx(value, rel=1e-12)
    assert mended[1] == pytest.approx(slope, abs=1e-10)


def two_passes(random_case, threads=1):
    system, uncertainty = random_case(4, months=6, lags=2, openings=5, detail=EVERYTHING)
    policy = DispatchPolicy(system, uncertainty, Risk(0.6, 0.3), threads)
    train(policy, TrainingOptions(2, tolerance=0, gap_paths=0), PLAN)
    return policy


@pytest.mark.parametrize("threads", [1, 3])
def test_highs_mends_a_month_in_mid_chain(random_case, extensive_form, monkeypatch, threads):
    is_broken = cycle([False, True, False, False])

    def second_is_broken(stage, merge_columns=chain.merge_columns):
        sound = merge_columns(stage)
        return sound._replace(entry=sound.entry * 0) if next(is_broken) else sound

    monkeypatch.setattr(chain, "merge_columns", second_is_broken)
    system, uncertainty = random_case(1, months=4, lags=1, openings=2)
    policy = DispatchPolicy(system, uncertainty, threads=threads)
    options = TrainingOptions(12, tolerance=0, gap_paths=0, paths_per_pass=8)
    bound = train(policy, options, PLAN).lower_bound
    assert policy.highs_solves > 12 * 8
    assert bound == pytest.approx(extensive_form(system, uncertainty, None, PLAN), rel=1e-8)


def test_highs_keeps_its_cuts_and_marks_those_that_bind(random_case, monkeypatch):
    monkeypatch.setattr(chain, "MOST_ROWS", 0)
    policy, states = trained(random_case, 5, lags=1)
    pool, month = policy.cuts[1], policy.highs_month(1)
    value = policy.solve_openings(1, states).value
    loaded, pool.idle[:] = month.loaded.copy(), 100
    assert policy.solve_openings(1, states).value == pytest.approx(value, rel=1e-9)
    assert np.array_equal(month.loaded, loaded)
    before = pool.count
    pool.drop_idle(40)
    assert 0 < pool.count < before
    assert policy.solve_openings(1, states).value == pytest.approx(value, rel=1e-9)
    assert month.loaded.max() < pool.count


def test_no_thread_waits_for_one_that_has_raised_an_error(random_case, monkeypatch):
    policy, solve_paths, taken = two_passes(random_case, threads=2), paths.solve_paths, Event()

    def dying_in_a_path(*arguments):
        if current_thread() is main_thread():
            return taken.wait() and solve_paths(*arguments)
        arguments[-1][NEXT_PATH] += 1
        taken.set()
        raise MemoryError

    monkeypatch.setattr(paths, "solve_paths", dying_in_a_path)
    with pytest.raises(MemoryError):
        forward_pass(policy, policy.initial_states(PLAN, 16), 6, np.random.default_rng(0))


def test_every_cut_is_searched_and_none_that_was_dropped(random_case, monkeypatch):
    """The search takes 32 at a time, and the table keeps old cuts beyond its count."""
    policy, states = trained(random_case, 2, passes=1, lags=1)
    pool, flat = policy.cuts[1], np.zeros((len(policy.stages[0].incoming) + 1, 130))
    flat[-1] = 1e4 + np.arange(130)
    pool.arrays.held[0] = 0
    pool.add(flat)
    for count in (130, 129, 97, 64, 33, 31, 8, 1):
        pool.arrays.held[0] = count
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


@pytest.mark.slow
def test_an_official_decks_months_agree_with_highs_on_any_threads(shared, tmp_path, monkeypatch):
    pooled = {"months": 14, "plant_months": 0}
    keys = {"newave": str(shared / "data/newave-decks/2025-07"), "dispatch": pooled}
    (tmp_path / "study.yaml").write_text(yaml.safe_dump(keys))
    study = load_study(tmp_path / "study.yaml")
    case = build_case(SimpleNamespace(study=study, year=2025, table=ingest(study, 2025).table))
    cuts = set()
    for threads in (1, 3):
        policy = DispatchPolicy(case.system, case.uncertainty, case.risk, threads)
        train(policy, TrainingOptions(8, tolerance=0, gap_paths=0))
        cuts.add(np.hstack([pool.cuts for pool in policy.cuts]).tobytes())
    assert len(cuts) == 1
    visited = forward_pass(policy, policy.initial_states(None, 3), 14, np.random.default_rng(0))
    states = {month: visited[month - 1][0] for month in (1, 5, 9)}
    fast = {month: policy.value_and_slope(month, states[month]) for month in states}
    monkeypatch.setattr(paths, "solve_paths", lambda *arguments: True)
    for month, (value, slope) in fast.items():
        exact, _ = policy.value_and_slope(month, states[month])
        assert value == pytest.approx(exact, rel=1e-8)
        # Slopes may tie, so test that each cut holds at the other states.
        apart = states[month] - states[month][:, None]
        assert (value[:, None] + np.einsum("id,ijd->ij", slope, apart) <= exact * (1 + 1e-8)).all()
