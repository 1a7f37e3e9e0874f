"""NEWAVE's inflow model: against a plain statement of it, and against NEWAVE's own openings."""

import math
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.optimize import least_squares

from assets.dispatch.case import training_case
from solvers.dispatch.inflows.centroids import evened_along, normal_centroids
from solvers.dispatch.inflows.history import with_first_inflow
from solvers.dispatch.inflows.lognormal import above_floor
from solvers.dispatch.inflows.newave_par import fit_newave_par
from solvers.dispatch.inflows.par_openings import autoregressive, par_openings
from solvers.dispatch.inflows.uncertainty import Lognormal, sample_scenarios
from solvers.dispatch.inflows.yule_walker import months_before
from solvers.dispatch.month.policy import DispatchPolicy
from solvers.dispatch.sddp.risk import Risk
from solvers.dispatch.sddp.training import SteadyBound, StopReason, TrainingOptions, train
from tests.solvers.dispatch.test_inflows import record_of, synthetic_history
from warehouse.ingest.ingestion import ingest
from warehouse.study.study_file import load_study


def plain_inflow(forecast, floor, deviation, normal):
    room = max(forecast - floor, deviation / 20)
    shape = math.sqrt(math.log(1 + deviation**2 / room**2))
    law = stats.lognorm(shape, loc=floor, scale=room * math.exp(-(shape**2) / 2))
    assert (law.mean(), law.std()) == pytest.approx((floor + room, deviation))
    return law.ppf(stats.norm.cdf(normal))


def with_lognormal(uncertainty, seed=0):
    """Some forecasts lie under their floors."""
    random, months = np.random.default_rng(seed), []
    for openings in uncertainty.openings:
        count, series = openings.base_mw.shape
        floor, deviation = random.uniform(0, 40, series), random.uniform(5, 25, series)
        noise = Lognormal(floor, deviation, np.eye(series), random.normal(size=(count, series)))
        base = np.tile(random.uniform(5, 40, series), (count, 1))
        months.append(replace(openings, base_mw=base, scale=1 + 0 * base, lognormal=noise))
    return replace(uncertainty, openings=tuple(months))


@pytest.mark.parametrize("seed", range(3))
def test_each_solver_applies_the_plain_noise_at_each_state(random_case, solver, seed):
    """And its slopes are those of fixed shocks on the autoregression's own weights."""
    system, uncertainty = random_case(seed, lags=2, openings=4, candidates=False)
    uncertainty = with_lognormal(uncertainty, seed)
    policy, openings = DispatchPolicy(system, uncertainty, Risk(0.5, 0.3)), uncertainty.openings[1]
    train(policy, TrainingOptions(2, tolerance=0, gap_paths=0))
    layout, noise = policy.stages[1].incoming, openings.lognormal
    for state in np.random.default_rng(seed).uniform(0, 60, (3, len(layout))):
        from_past = (state[layout["inflow"]].reshape(2, -1) * openings.lag_weight).sum(axis=0)
        inflow = np.vectorize(plain_inflow)(
            openings.base_mw + from_past, noise.floor_mw, noise.deviation_mw, noise.independent
        )
        states = state[None] / layout.scale
        handed_on = policy.solve_openings(1, states).outgoing[0] * layout.scale
        assert handed_on[:, layout["inflow"]][:, :2] == pytest.approx(inflow, rel=1e-9)

        months = list(uncertainty.openings)
        months[1] = replace(openings, base_mw=inflow - from_past, lognormal=None)
        fixed = DispatchPolicy(system, replace(uncertainty, openings=tuple(months)), policy.risk)
        fixed.cuts = policy.cuts
        ours, plain = (np.append(*each.value_and_slope(1, states)) for each in (policy, fixed))
        assert ours == pytest.approx(plain, rel=1e-7, abs=1e-8)


@pytest.mark.slow
def test_the_south_east_has_the_floor_and_the_deviation_of_newaves_own_openings(shared):
    """Ten paths share three normals, so 30 printed inflows leave 17 checks on each month."""
    study = load_study(shared / "data/newave-decks/2024-08")
    case = training_case(SimpleNamespace(study=study, year=2024, table=ingest(study, 2024).table))
    model, series = case.par_model, case.system.reservoirs.names.index("SE")
    assert model.floor_mw[[0, 7], series] == pytest.approx([439.2, 861.9], abs=0.1)
    file = shared / "data/newave-results/2024-08/energiab-001.csv.gz"
    printed = pd.read_csv(file, skiprows=1, header=None)

    def worst_miss(month, floor_factor=1):
        rows = printed[(printed[1] == 1) & (printed[3] == 73 + month)]
        deviation = model.noise_covariance[month, series, series] ** 0.5
        inflow, floor = rows[[5, 6, 7]].to_numpy() / deviation, model.floor_mw[month, series]

        def misses(x):
            arguments = x[:10, None], floor_factor * floor / deviation, 1, x[10:]
            return (above_floor(*arguments) - inflow).ravel()

        return np.abs(least_squares(misses, np.append(inflow.mean(axis=1), [0, 0, 0])).fun).max()

    assert max(map(worst_miss, range(12))) < 1e-3
    assert np.median([worst_miss(month, floor_factor=0) for month in range(12)]) > 3e-3


def test_the_order_is_the_highest_lag_that_is_significant_and_never_acts_negatively():
    skipping = fit_newave_par(synthetic_history(400, weights=(0.4, 0, 0.3), spread=0.05))
    assert np.median(skipping.order) == 3
    # Two months back counts 0.3 × 0.3 − 0.4 in all, and 0.9 × 0.9 − 0.4 in the second record.
    negative, offset = (
        fit_newave_par(synthetic_history(400, weights=(first, -0.4), spread=0.05), max_order=2)
        for first in (0.3, 0.9)
    )
    assert (negative.order == 1).all()
    assert (offset.order == 2).all()


@pytest.mark.parametrize("annual_term", [False, True])
def test_the_noise_is_the_regressions_residual_correlated_as_the_flows(annual_term):
    history = synthetic_history(500)
    model = fit_newave_par(history, annual_term=annual_term)
    past = np.stack([months_before(history, 1 + lag)[1:, 6] for lag in range(model.lags)], axis=1)
    residual = history[1:, 6] - (past * model.lag_weight[6]).sum(axis=1)
    deviation = np.sqrt(np.diag(model.noise_covariance[6]))
    assert deviation == pytest.approx(residual.std(axis=0), rel=0.01)
    flows = np.corrcoef(history[:, 6].T)[0, 1]
    assert model.noise_covariance[6, 0, 1] / deviation.prod() == pytest.approx(flows)


@pytest.mark.parametrize(("spread", "share"), [(0.02, 0.15), (0.2, 0.15), (0.5, 0.35), (0.8, 0.5)])
def test_the_floor_follows_the_skewness(spread, share):
    flows = np.exp(spread * stats.norm.ppf((np.arange(90) + 0.5) / 90))
    history = np.random.default_rng(0).permuted(np.tile(flows[:, None], 12), axis=0)[..., None]
    expected = max(share * flows.min(), flows.mean() - 3 * flows.std())
    assert fit_newave_par(history).floor_mw == pytest.approx(expected)


@pytest.mark.parametrize("size", [1, 2, 12])
def test_centroids_have_the_moments_and_the_tail_of_a_normal(size):
    random = np.random.default_rng(0)
    drawn = np.array([normal_centroids(20, size, random) for _ in range(50)])
    assert drawn.mean(axis=1) == pytest.approx(0, abs=1e-12)
    assert drawn.var(axis=(1, 2)) == pytest.approx(1)
    tail = stats.norm.pdf(stats.norm.ppf(0.15)) / 0.15
    assert np.sort(drawn, axis=1)[:, -3:].mean() == pytest.approx(tail, rel=0.04)


def test_scenarios_take_fresh_noise_above_the_floor_and_keep_a_known_month():
    record = record_of(synthetic_history(90, spread=0.5))
    model = fit_newave_par(record.inflow_mw)
    openings = par_openings(model, record, 20, 0, range(24))
    uncertainty = autoregressive(model, record, openings, model.mean_past_mw(0), 0, 0)
    known = with_first_inflow(uncertainty, np.array([0.5, np.nan]))
    inflow = sample_scenarios(known, 4000, seed=1).inflow_mw
    assert inflow[:, 0, 0] == pytest.approx(0.5)
    assert len(np.unique(inflow[:, 0, 1])) == 4000
    assert inflow[:, 0, 1].std() == pytest.approx(model.noise_covariance[0, 1, 1] ** 0.5, rel=0.03)
    assert (inflow[:, 12:] > model.floor_mw).all()
    assert inflow[:, 12:].mean(axis=0) == pytest.approx(model.mean_mw, rel=0.04)


def test_even_paths_do_not_lean_with_the_risk(random_case):
    system, uncertainty = random_case(0, openings=4, candidates=False)
    policy = DispatchPolicy(system, uncertainty, Risk(0.9, 0.25))
    drawn = policy.drawn(0, 200, np.random.default_rng(0))
    assert np.unique(drawn.base[:, 0], return_counts=True)[1].tolist() == [50] * 4


def test_any_number_of_threads_up_to_the_paths_gives_the_same_cuts(random_case):
    system, uncertainty = random_case(2, months=4, lags=2, openings=5, candidates=False)
    options = TrainingOptions(2, 0, paths_per_pass=40, gap_paths=0, samples_evenly=True)
    cuts = set()
    for threads in (1, 3, 40):
        policy = DispatchPolicy(system, with_lognormal(uncertainty), Risk(0.4, 0.2), threads)
        train(policy, options)
        cuts.add(b"".join(pool.cuts.tobytes() for pool in policy.cuts))
    assert len(cuts) == 1


@pytest.mark.parametrize(
    ("bounds", "is_met"),
    [
        ([100, 100, 100], False),
        ([50, 100, 100.1, 100.2], True),
        ([50, 100, 100.1, 100.3], False),
        ([50, 100, 100, 99], False),
        ([0, 0, 0, 0], True),
    ],
)
def test_the_bound_is_steady_after_the_fewest_iterations(bounds, is_met):
    assert SteadyBound(min_iterations=4, tolerance=0.0011, iterations=2).is_met(bounds) == is_met


@pytest.mark.parametrize("paths", [30, 700])
def test_training_stops_on_the_bound_at_the_optimum(random_case, extensive_form, paths):
    system, uncertainty = random_case(3, lags=1, candidates=False)
    rule = SteadyBound(min_iterations=5, tolerance=1e-9, iterations=3)
    options = TrainingOptions(
        60, paths_per_pass=paths, samples_evenly=True, steady_bound=rule, idle_paths=640
    )
    training = train(DispatchPolicy(system, uncertainty), options)
    assert training.stop_reason == StopReason.CONVERGED
    assert 5 <= training.iterations < 60
    assert training.lower_bound == pytest.approx(extensive_form(system, uncertainty), rel=1e-7)


def test_openings_of_many_series_keep_the_covariance_of_their_totals():
    random = np.random.default_rng(0)
    directions = random.standard_normal((5, 150))
    centroids = evened_along(normal_centroids(20, 150, random), directions)
    totals = centroids @ directions.T
    assert totals.T @ totals / 20 == pytest.approx(directions @ directions.T)
    assert centroids.mean(axis=0) == pytest.approx(0, abs=1e-12)
    assert centroids.std() == pytest.approx(1, abs=0.02)


def test_the_floor_of_a_flow_that_is_at_times_negative():
    flows = np.random.default_rng(1).normal([20, 2], [10, 8], (200, 12, 2))
    floor = fit_newave_par(flows).floor_mw
    lowest = np.where(flows < 0, np.inf, flows).min(axis=0)
    assert floor[:, 0] == pytest.approx(0.15 * lowest[:, 0])
    assert floor[:, 1] == pytest.approx((flows.mean(axis=0) - 3 * flows.std(axis=0))[:, 1])
