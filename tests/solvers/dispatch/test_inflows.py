import numpy as np
import pytest

from solvers.dispatch.inflows.history import (
    InflowHistory,
    historical_scenarios,
    resampled,
    resampled_year,
    with_first_inflow,
)
from solvers.dispatch.inflows.noise import matched_noise, nearest_lognormal_covariance
from solvers.dispatch.inflows.par import fit_par
from solvers.dispatch.inflows.par_openings import autoregressive, par_openings
from solvers.dispatch.inflows.statistics import compare_with_record
from solvers.dispatch.inflows.uncertainty import sample_scenarios
from solvers.dispatch.inflows.yule_walker import correlation, months_before
from solvers.errors import ModelInputError

SEASON = 100 + 60 * np.cos(np.arange(12) * np.pi / 6)


def synthetic_history(years, weights=(0.7,), spread=0.15, seed=0):
    """Two correlated reservoirs with a known autoregression; skewed if `spread` is large."""
    random = np.random.default_rng(seed)
    shocks = random.multivariate_normal([0, 0], [[1, 0.6], [0.6, 1]], 12 * years)
    for t in range(len(weights), len(shocks)):
        shocks[t] += sum(weight * shocks[t - lag] for lag, weight in enumerate(weights, 1))
    anomaly = (shocks / shocks.std(axis=0)).reshape(years, 12, 2)
    return SEASON[:, None] * np.exp(spread * anomaly)


def record_of(inflow_mw, factors=None):
    years = 1950 + np.arange(len(inflow_mw))
    if factors is None:
        return InflowHistory(years, inflow_mw, np.array([1]), np.zeros((1, 12, 0, 1)))
    return InflowHistory(years, inflow_mw, years, factors)


def par_uncertainty(record, past_mw=None, months=36, **options):
    model = fit_par(record.inflow_mw, **options)
    openings = par_openings(model, record, 40, seed=0, months=range(months))
    past_mw = np.full((12, 2), np.nan) if past_mw is None else past_mw
    return autoregressive(model, record, openings, past_mw, 0, seed=0)


def test_a_long_record_gives_back_its_order_and_coefficients():
    model = fit_par(synthetic_history(600, weights=(0.5, 0.3), spread=0.05))
    assert (model.order == 2).mean() > 0.8
    seasonal = SEASON / np.array([np.roll(SEASON, 1), np.roll(SEASON, 2)])
    standardised = model.lag_weight[:, :2] / seasonal.T[:, :, None]
    assert standardised.mean(axis=(0, 2)) == pytest.approx([0.5, 0.3], abs=0.03)


def test_the_order_reaches_six_when_the_record_calls_for_it():
    history = synthetic_history(300, weights=(0.3, 0, 0, 0, 0, 0.5))
    assert np.median(fit_par(history).order) == 6
    assert fit_par(history, max_order=2).lags <= 2
    assert fit_par(history[:15]).lags == 1


@pytest.mark.parametrize(("years", "gaps"), [(80, False), (80, True), (25, False), (10, False)])
def test_simulated_inflows_have_the_records_statistics(years, gaps):
    history = synthetic_history(years, spread=0.4, seed=years)
    if gaps:
        history[30, :, 0] = history[50:53] = history[7, 4] = np.nan
    paths = sample_scenarios(par_uncertainty(record_of(history), months=24), 20_000, 0).inflow_mw
    for drawn in (paths[:, :12], paths[:, 12:]):
        assert drawn.mean(axis=0) == pytest.approx(np.nanmean(history, axis=0), rel=0.01)
        assert drawn.std(axis=0) == pytest.approx(np.nanstd(history, axis=0), rel=0.05)
    lag_1 = correlation(history, months_before(history, 1))
    assert correlation(paths[:, 12:], paths[:, 11:-1]) == pytest.approx(lag_1, abs=0.04)
    cross = correlation(paths[:, 12:, 0], paths[:, 12:, 1])
    # A short record's correlations jump between months by more than any persistent series can.
    error = np.abs(cross - correlation(history[..., 0], history[..., 1]))
    assert (error.max() if years == 80 else np.median(error)) < 0.04
    assert (-paths).clip(min=0).sum() < 1e-4 * paths.sum()


@pytest.mark.parametrize("shape", ["constant", "dry season", "twins", "scaled years", "trend"])
@pytest.mark.parametrize("additive", [False, True])
def test_degenerate_records_are_fitted(shape, additive):
    history = synthetic_history(20)
    if shape == "constant":
        history[..., 0] = 50
    elif shape == "dry season":
        history[:, 5:8] = 0
    elif shape == "twins":
        history[..., 1] = 2 * history[..., 0]
    else:
        size = (
            history[:, :1] / 160
            if shape == "scaled years"
            else np.linspace(1, 2, 20)[:, None, None]
        )
        history = SEASON[:, None] * size * np.ones(2)
    # A trend's annual term is a unit root, which takes decades to spread out from the mean.
    annual_term = additive and shape != "trend"
    uncertainty = par_uncertainty(record_of(history), additive=additive, annual_term=annual_term)
    drawn = sample_scenarios(uncertainty, 4000, 0).inflow_mw[:, 24:]
    assert drawn.min() >= 0
    assert drawn.mean(axis=0) == pytest.approx(history.mean(axis=0), rel=0.02)
    assert drawn.std(axis=0) == pytest.approx(history.std(axis=0), rel=0.08, abs=1e-9)


def test_the_annual_term_is_the_least_squares_one():
    history = synthetic_history(400, weights=np.r_[0.4, np.zeros(11)] + 0.4 / 12, spread=0.1)
    weight = fit_par(history, max_order=1, annual_term=True).lag_weight
    past = np.stack([months_before(history, lag)[1:, 6, 0] for lag in range(1, 13)], axis=1)
    design = np.column_stack([np.ones(len(past)), past[:, 0], past.mean(axis=1)])
    _, last_month, annual = np.linalg.lstsq(design, history[1:, 6, 0])[0]
    assert annual > 0.1
    assert weight[6, :, 0] == pytest.approx(annual / 12 + last_month * np.eye(12)[0], abs=5e-3)


@pytest.mark.parametrize("annual_term", [False, True])
@pytest.mark.parametrize("spread", [0.15, 0.4])
def test_additive_noise_keeps_the_record_and_invents_next_to_no_water(spread, annual_term):
    history = synthetic_history(80, spread=spread)
    uncertainty = par_uncertainty(record_of(history), additive=True, annual_term=annual_term)
    paths = sample_scenarios(uncertainty, 20_000, 0).inflow_mw
    assert paths[:, 24:].mean(axis=0) == pytest.approx(history.mean(axis=0), rel=0.02)
    assert paths[:, 24:].std(axis=0) == pytest.approx(history.std(axis=0), rel=0.06)
    cross = correlation(paths[:, 24:, 0], paths[:, 24:, 1])
    assert np.abs(cross - correlation(history[..., 0], history[..., 1])).mean() < 0.04
    assert (-paths).clip(min=0).sum() < 1e-4 * paths.sum()


@pytest.mark.parametrize(("additive", "least", "most"), [(True, 0.95, 1.05), (False, 0.5, 0.8)])
def test_only_additive_noise_is_as_large_in_dry_spells_as_in_wet(additive, least, most):
    uncertainty = par_uncertainty(record_of(synthetic_history(80, spread=0.4)), additive=additive)
    paths, month = sample_scenarios(uncertainty, 3000, 0).inflow_mw, uncertainty.openings[30]
    forecast = (paths[:, 29::-1][:, : len(month.lag_weight)] * month.lag_weight).sum(axis=1)
    outcomes = (month.base_mw + month.scale * forecast[:, None])[..., 0]
    dry, _, wet = np.split(outcomes.std(axis=1)[outcomes.mean(axis=1).argsort()], 3)
    assert least < dry.mean() / wet.mean() < most


def test_openings_have_exactly_the_moments_asked_for():
    covariance = nearest_lognormal_covariance(np.array([[0.4, 0.1, 0], [0.1, 0.09, 0], [0, 0, 0]]))
    noise = matched_noise(covariance, 20, np.random.default_rng(0))
    assert noise.min() > 0
    assert noise.mean(axis=0) == pytest.approx(1)
    assert np.cov(noise.T, ddof=0) == pytest.approx(covariance, abs=1e-6)


def test_a_dry_season_carries_into_the_next_january_if_it_is_known():
    history = synthetic_history(40)
    history[-1, 6:] = 0.7 * SEASON[6:, None]
    record = record_of(history)

    def january(past_mw):
        return sample_scenarios(par_uncertainty(record, past_mw, 1), 40, 0).inflow_mw.mean()

    assert january(history[-1, ::-1]) < 0.85 * history[:, 0].mean()
    assert january(None) == pytest.approx(history[:, 0].mean())


def test_a_known_first_inflow_is_certain_and_shapes_the_next_month():
    uncertainty = par_uncertainty(record_of(synthetic_history(40)), months=2)
    paths = sample_scenarios(
        with_first_inflow(uncertainty, np.array([80, np.nan])), 400, 0
    ).inflow_mw
    assert (paths[:, 0, 0] == 80).all() and paths[:, 0, 1].std() > 10
    assert paths[:, 1, 0].mean() < 0.8 * SEASON[1]
    assert len(with_first_inflow(uncertainty, np.array([80.0, 90.0])).openings[0]) == 1


def test_the_comparison_tells_autoregression_from_resampling():
    record = record_of(synthetic_history(60, weights=(0.8,)))

    def inside(year, statistic):
        rows = compare_with_record(record.inflow_mw, year, seed=0)
        return np.mean([row.within_range for row in rows if row.statistic == statistic])

    par = par_openings(fit_par(record.inflow_mw), record, 40, seed=0)
    assert inside(par, "mean_drought_months") == inside(par, "lag_1_correlation") == 1
    assert inside(resampled_year(record), "mean_drought_months") == 0
    assert inside(resampled_year(record), "mean_mw") == 1


def test_droughts_are_counted_as_runs_below_the_monthly_mean():
    history = np.full((2, 12, 1), 10.0)
    history[0, 9:], history[1, :2], history[1, 5] = 4, 6, 8
    rows = compare_with_record(history, resampled_year(record_of(history)), seed=0)
    found = {row.statistic: row.historical for row in rows}
    assert (found["longest_drought_months"], found["mean_drought_months"]) == (5, 3)
    assert found["largest_drought_mw_month"] == 3 * 3 + 2 * 2


@pytest.mark.parametrize("model", ["resample", "par"])
def test_capacity_factors_are_drawn_with_the_inflows(model):
    history = synthetic_history(30, weights=(0.2,))
    windy_when_dry = (0.9 - 0.5 * history[..., 0] / SEASON)[:, :, None, None]
    record = record_of(history, windy_when_dry)
    uncertainty = (
        resampled(record, range(12)) if model == "resample" else par_uncertainty(record, months=12)
    )
    paths = sample_scenarios(uncertainty, 1200, 0)
    assert paths.capacity_factor.mean(axis=0) == pytest.approx(windy_when_dry.mean(axis=0))
    assert correlation(paths.capacity_factor[..., 0, 0], paths.inflow_mw[..., 0]).max() < -0.6


def test_historical_sequences_step_over_gaps_and_wrap_round():
    history = synthetic_history(4)
    history[1, 3, 0] = np.nan
    paths = historical_scenarios(record_of(history), range(24), np.array([np.nan, 7.0]))
    assert paths.labels.tolist() == [1950, 1952, 1953]
    assert np.array_equal(paths.inflow_mw[:, 12:], history[[2, 3, 0]])
    assert np.array_equal(paths.inflow_mw[:, :12, 0], history[[0, 2, 3], :, 0])
    assert (paths.inflow_mw[:, 0, 1] == 7).all()


def test_records_that_cannot_serve_say_so():
    history = synthetic_history(2)
    history[:, 0, 0] = np.nan
    with pytest.raises(ModelInputError, match="all twelve months"):
        resampled(record_of(history), range(12))
    with pytest.raises(ModelInputError, match="several years"):
        fit_par(history)
