from dataclasses import replace

import numpy as np
import pytest

from solvers.dispatch.inflows.forecast import KnownInflow, with_known
from solvers.dispatch.inflows.uncertainty import sample_scenarios
from solvers.dispatch.month.balances import energy_imbalance_mw
from solvers.dispatch.month.by_plant import stages
from solvers.dispatch.month.by_plant.curves import curve_of, fewer_planes
from solvers.dispatch.month.plant_results import plant_imbalance_hm3
from solvers.dispatch.month.policy import DispatchPolicy
from solvers.dispatch.month.simulation import simulate
from solvers.dispatch.sddp.training import TrainingOptions, train
from solvers.errors import ModelInputError
from tests.solvers.dispatch.random_cascades import WholeTree, random_river, with_cascade


def trained(system, uncertainty):
    policy = DispatchPolicy(system, uncertainty)
    options = TrainingOptions(max_iterations=25, tolerance=0, paths_per_pass=12, gap_paths=0)
    return policy, train(policy, options).lower_bound


def scenarios_of(system, uncertainty, count=30):
    flows = sample_scenarios(uncertainty.by_plant, count, 0)
    inflow_mw = flows.inflow_mw @ system.cascade.inflow_mw_per_m3s[0].T
    first = replace(flows, inflow_mw=inflow_mw, plant_inflow_m3s=flows.inflow_mw)
    return sample_scenarios(uncertainty, count, 1, first=first)


@pytest.mark.parametrize(("seed", "plant_months"), [(0, 3), (1, 2), (2, 1)])
def test_the_exact_month_reaches_the_optimum_of_the_whole_tree(seed, plant_months):
    system, uncertainty = random_river(seed, plant_months=plant_months, exact=True)
    whole = WholeTree(system, uncertainty).least_cost()
    assert trained(system, uncertainty)[1] == pytest.approx(whole, rel=1e-7)


@pytest.mark.parametrize(("seed", "plant_months"), [(3, 3), (4, 2), (5, 3)])
def test_segments_reach_that_of_planes_at_the_opening_volume(seed, plant_months, monkeypatch):
    monkeypatch.setattr(stages, "CURVE_TOLERANCE", 1e-12)
    system, uncertainty = random_river(seed, 1, plant_months, spill_slope=0)
    whole = WholeTree(system, uncertainty, opening_share=1).least_cost()
    policy, bound = trained(system, uncertainty)
    assert bound == pytest.approx(whole, rel=1e-6)
    assert policy.highs_solves == 0


def test_a_plant_under_an_electrical_limit_spills_its_minimum_outflow(monkeypatch):
    monkeypatch.setattr(stages, "CURVE_TOLERANCE", 1e-12)
    system, uncertainty = random_river(3, 1, spill_slope=0)
    limits = system.cascade.electrical
    system = with_cascade(system, electrical=replace(limits, max_mw=0 * limits.max_mw + 2))
    whole = WholeTree(system, uncertainty, opening_share=1).least_cost()
    assert trained(system, uncertainty)[1] == pytest.approx(whole, rel=1e-6)


@pytest.mark.parametrize("exact", [False, True])
def test_a_simulation_keeps_every_balance_and_hard_limit(exact):
    system, uncertainty = random_river(6, plant_months=2, exact=exact)
    scenarios, cascade = scenarios_of(system, uncertainty), system.cascade
    scenarios.plant_inflow_m3s[::2, 1, 2] = -5
    result = simulate(trained(system, uncertainty)[0], scenarios)
    plants = result.plants
    assert (
        np.abs(plant_imbalance_hm3(system, cascade, scenarios.plant_inflow_m3s, plants)).max()
        < 1e-6
    )
    assert np.abs(energy_imbalance_mw(system, result)).max() < 1e-6
    assert (plants.volume_hm3 >= cascade.min_volume_hm3 - 1e-6).all()
    assert (plants.volume_hm3 <= cascade.max_volume_hm3 + 1e-6).all()
    assert (plants.turbined_m3s <= cascade.max_turbined_m3s + 1e-6).all()
    released = plants.turbined_m3s + plants.spilled_m3s + plants.missed_outflow_m3s
    assert (released >= cascade.min_outflow_m3s - 1e-6).all()
    assert (plants.generation_mw <= cascade.max_generation_mw + 1e-6).all()
    pooled_mw = np.einsum("strb,tb->str", result.hydro_mw[:, :2], system.block_hours[:2] / 744)
    assert plants.generation_mw @ np.eye(2)[cascade.reservoir] == pytest.approx(pooled_mw, abs=1e-6)
    leaking = replace(plants, spilled_m3s=plants.spilled_m3s + np.eye(4)[3])
    assert (
        plant_imbalance_hm3(system, cascade, scenarios.plant_inflow_m3s, leaking)[..., 3].max() < -2
    )


def test_a_water_value_is_what_one_more_hm3_saves():
    system, uncertainty = random_river(7, plant_months=3, exact=True)
    flat = replace(system.cascade.planes, mw_per_hm3=0 * system.cascade.planes.mw_per_hm3)
    system = with_cascade(system, planes=flat, evaporation_share=np.zeros((3, 4)))
    flows = uncertainty.by_plant
    known = replace(
        flows, openings=(flows.openings[0].taken(np.zeros(3, int)), *flows.openings[1:])
    )
    uncertainty = replace(uncertainty, by_plant=known)
    more = with_cascade(
        system, initial_volume_hm3=system.cascade.initial_volume_hm3 + 1e-3 * np.eye(4)[0]
    )
    before, after = (WholeTree(each, uncertainty).least_cost() for each in (system, more))
    result = simulate(trained(system, uncertainty)[0], scenarios_of(system, uncertainty, 1))
    assert result.plants.water_value_per_hm3[0, 0, 0] == pytest.approx(
        (before - after) / 1e-3, rel=1e-4
    )


@pytest.mark.parametrize("seed", range(20))
def test_a_curve_gives_the_least_of_its_planes_at_any_volume_and_flow(seed):
    random = np.random.default_rng(seed)
    planes = random.uniform([0, 0, 0.3], [20, 0.1, 1], (random.integers(1, 9), 3)).round(
        1 + seed % 3
    )
    planes = np.vstack([planes, [0, 0, 1.1], [80, 0, 0]])
    curve = curve_of(planes, 200, np.array([0, 15.0, 60, 100]))
    for volume, flow in random.uniform(0, [200, 100], (50, 2)):
        width = np.array([np.interp(volume, curve.volume_hm3, each) for each in curve.width_m3s])
        used = (flow - (width.cumsum() - width)).clip(0, width)
        assert used @ curve.mw_per_m3s == pytest.approx(
            (planes @ [1, volume, flow]).min(), abs=1e-5
        )


def test_planes_are_dropped_only_within_the_tolerance():
    touch = np.linspace(0, 100, 11)
    planes = np.column_stack([0.001 * touch**2, 0 * touch, 1 - 0.002 * touch])
    flows = np.column_stack([np.ones(13), np.zeros(13), np.linspace(0, 100, 13)])
    counts = []
    for tolerance_mw in (5, 0.5, 0.01):
        fewer = fewer_planes(planes, 0, 100, tolerance_mw)
        counts.append(len(fewer))
        assert (
            np.abs((flows @ fewer.T).min(axis=1) - (flows @ planes.T).min(axis=1)).max()
            <= tolerance_mw
        )
    assert counts[0] == 1 and counts[0] < counts[1] < counts[2]


def test_planes_that_generate_from_no_water_are_refused():
    system, uncertainty = random_river(0)
    raised = replace(system.cascade.planes, intercept_mw=system.cascade.planes.intercept_mw + 5)
    with pytest.raises(ModelInputError, match="planes of Alta do not give 0 MW at no flow"):
        DispatchPolicy(with_cascade(system, planes=raised), uncertainty)


def test_a_forecast_meets_totals_that_share_a_river():
    mean, weight = (
        np.array([100.0, 50, 30, -4, 9]),
        np.array([[1, 0.5, 0, 1, 0], [0.4, 0, 0.8, 0, 0]]),
    )
    known = [KnownInflow(0, row, mean, mw) for row, mw in zip(weight, (90, 30), strict=True)]
    expected = mean * np.array([[1], [1.3]])
    flows = with_known(known, 0, np.full((2, 5), 7.0), expected)
    assert flows @ weight.T == pytest.approx(np.array([[90, 30]] * 2), abs=1e-4)
    assert flows[:, 3:] == pytest.approx(np.array([[-4, 7], [-5.2, 7]]))
    assert (flows[:, :3] > 0).all()
    # The second total's only plant already gives the first more than is asked.
    clash = [
        KnownInflow(0, np.array([1.0, 1]), mean[:2], 10),
        KnownInflow(0, np.array([1.0, 0]), mean[:2], 20),
    ]
    with pytest.raises(ModelInputError, match="share rivers"):
        with_known(clash, 0, np.ones((1, 2)), np.ones((1, 2)))
