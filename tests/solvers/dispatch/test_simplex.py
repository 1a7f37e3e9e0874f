"""The compiled simplex and the warm HiGHS model, against plain HiGHS solves of the Pyomo month."""

from dataclasses import replace

import highspy
import numpy as np
import pyomo.core as pyo
import pytest

from solvers.dispatch.inflows.uncertainty import remember, sample_scenarios
from solvers.dispatch.month.policy import DispatchPolicy
from solvers.dispatch.month.simulation import simulate
from solvers.dispatch.month.statement import month_model
from solvers.dispatch.month.water import Water
from solvers.dispatch.sddp.simulation import follow_policy
from solvers.dispatch.sddp.training import TrainingOptions, train
from solvers.dispatch.simplex import paths, piecewise
from solvers.errors import SolverError
from solvers.pyomo_highs import solve_model
from tests.solvers.dispatch.random_cases import EVERYTHING

PLAN = np.array([12.0, 30.0])


def trained(system, uncertainty, passes=4):
    policy = DispatchPolicy(system, uncertainty)
    train(policy, TrainingOptions(passes, tolerance=0, gap_paths=0), PLAN)
    return policy


def random_states(policy, count, seed):
    state = policy.stages[0].incoming
    return np.random.default_rng(seed).uniform(0, 60, (count, len(state))) / state.scale


def pyomo_value(policy, month, state, opening):
    """In currency, with every cut as a row, and none of the stage's links."""
    system, layout = policy.system, policy.stages[month].incoming
    storage, violation, past, capacity = (state[layout[p.name]] * p.scale for p in layout.parts)
    openings, past = policy.uncertainty.openings[month], past.reshape(1, -1, len(storage))
    inflow = openings.taken([opening]).inflow_mw(past)
    water = Water(system).available(month, storage, inflow[0])
    model = month_model(
        system, month, water, violation, openings.capacity_factor[opening], capacity
    )
    model.cuts = pyo.ConstraintList()
    outgoing = [*model.storage.values(), *model.worst_violation.values()]
    outgoing += [*remember(past, inflow).ravel(), *capacity]
    for *slopes, intercept in policy.cuts[month].cuts.T * policy.money:
        terms = zip(outgoing, slopes / layout.scale, strict=True)
        model.cuts.add(model.future_cost - sum(x * slope for x, slope in terms) >= intercept)
    return solve_model(model, duals=False).objective


def break_simplex(monkeypatch):
    monkeypatch.setattr(paths, "solve_paths", lambda *arguments: True)


@pytest.mark.parametrize("detail", [(), EVERYTHING], ids=["plain", "detailed"])
@pytest.mark.parametrize("seed", range(6))
def test_values_and_cuts_agree_with_pyomo(random_case, solver, seed, detail):
    shape = {"lags": seed % 3, "blocks": 1 + seed % 3, "reservoirs": 1 + seed}
    policy = trained(*random_case(seed, months=4, openings=4, detail=detail, **shape))
    states = random_states(policy, 3, seed)
    plain = np.array([[pyomo_value(policy, 1, state, k) for k in range(4)] for state in states])
    assert policy.solve_openings(1, states).value * policy.money == pytest.approx(plain, rel=1e-8)
    value, slope = policy.value_and_slope(1, states)
    cut_estimate = value[:, None] + np.einsum("id,ijd->ij", slope, states - states[:, None])
    assert (cut_estimate * policy.money <= plain.mean(axis=1) * (1 + 1e-8)).all()
    assert policy.highs_solves == (policy.solves if solver == "highs" else 0)


@pytest.mark.parametrize("detail", [(), EVERYTHING], ids=["plain", "detailed"])
@pytest.mark.parametrize("lags", [0, 1, 4])
def test_slopes_are_finite_differences(random_case, solver, lags, detail):
    policy = trained(*random_case(20 + lags, months=5, lags=lags, detail=detail))
    state, step = random_states(policy, 1, lags), 1e-6
    value, slope = policy.value_and_slope(1, state)
    moved, _ = policy.value_and_slope(1, state + step * np.eye(state.shape[1]))
    assert (moved - value) / step == pytest.approx(slope[0], abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(40))
def test_degenerate_and_badly_scaled_systems_agree_with_highs(random_case, monkeypatch, seed):
    """Round numbers make ties, and the scales run from a village to a continent."""
    system, uncertainty = random_case(seed, 6, seed % 4, 1 + seed % 3, 8, reservoirs=1 + seed % 12)
    price = 10.0 ** (seed % 7 - 3)
    plants = system.plants
    system = replace(
        system,
        demand_mw=system.demand_mw.round(-1),
        plants=replace(
            plants, min_mw=0 * plants.min_mw, max_mw=plants.max_mw.round(-1),
            cost=plants.cost.round(-2) * price,
        ),
        lines=replace(
            system.lines, max_mw=system.lines.max_mw.round(-1) * 10.0 ** (seed % 2 * 5),
            cost=0 * system.lines.cost, loss_share=0 * system.lines.cost,
        ),
        deficit_cost=system.deficit_cost * price * 10.0 ** (seed % 3),
    )  # fmt: skip
    policy = trained(system, uncertainty, passes=15)
    assert policy.highs_solves <= 1e-3 * policy.solves
    states = random_states(policy, 10, seed) * (np.arange(10) > 0)[:, None]
    fast = policy.solve_openings(2, states).value
    break_simplex(monkeypatch)
    assert fast == pytest.approx(policy.solve_openings(2, states).value, rel=1e-7, abs=1e-8)


def test_plants_of_one_zone_and_cost_share_their_output_pro_rata(random_case, solver):
    system, uncertainty = random_case(1, months=2, blocks=2, reservoirs=2, candidates=False)
    plants = system.plants
    max_mw, cost = plants.max_mw.copy(), plants.cost.copy()
    max_mw[:, 4:], cost[:, 4:] = (600, 300), 0
    twins = {
        "zone": np.append(plants.zone[:4], [1, 1]),
        "profile": plants.profile[[0, 1, 2, 3, 4, 4]],
    }
    system = replace(system, plants=replace(plants, max_mw=max_mw, cost=cost, **twins))
    scenarios = sample_scenarios(uncertainty, 4, seed=0)
    mw = simulate(DispatchPolicy(system, uncertainty), scenarios).plant_mw
    assert mw[:, :, 5].max() > 1
    assert mw[:, :, 4] == pytest.approx(2 * mw[:, :, 5])


@pytest.mark.parametrize("detail", [(), EVERYTHING], ids=["plain", "detailed"])
def test_highs_takes_over_with_the_same_answers(random_case, monkeypatch, detail):
    system, uncertainty = random_case(9, months=4, lags=2, detail=detail)
    policy, scenarios = trained(system, uncertainty), sample_scenarios(uncertainty, 3, seed=0)
    states = random_states(policy, 4, seed=0)
    value, slope = policy.value_and_slope(1, states)
    fast = simulate(policy, scenarios, PLAN)
    break_simplex(monkeypatch)
    plain_value, plain_slope = policy.value_and_slope(1, states)
    plain = simulate(policy, scenarios, PLAN)
    assert policy.highs_solves == 4 * 3 + 3 * 4
    assert value == pytest.approx(plain_value, rel=1e-9)
    assert slope == pytest.approx(plain_slope, abs=1e-8)
    if detail:  # Paying for a certain violation now or later is a tie, which HiGHS breaks its way.
        return
    assert fast.month_cost == pytest.approx(plain.month_cost, rel=1e-7)
    assert fast.marginal_cost[:, :, :3] == pytest.approx(plain.marginal_cost[:, :, :3], abs=1e-5)


def test_a_lasting_failure_names_its_place_and_keeps_the_programme(
    random_case, monkeypatch, tmp_path
):
    system, uncertainty = random_case(9)
    policy, scenarios = trained(system, uncertainty), sample_scenarios(uncertainty, 2, seed=0)
    inputs = [(scenarios.inflow_mw[:, 0], scenarios.capacity_factor[:, 0])]
    (first,) = follow_policy(policy, scenarios.labels, inputs, PLAN)
    break_simplex(monkeypatch)
    run = highspy.Highs.run

    def stalling_once_it_has_the_cuts(model):
        run(model)
        if model.getObjectiveValue() == pytest.approx(first.value[0], rel=1e-9):
            model.clearSolver()

    monkeypatch.setattr(highspy.Highs, "run", stalling_once_it_has_the_cuts)
    with pytest.raises(
        SolverError,
        match=r"month 1, scenario 1.*storage of lake 0 is .* MW-month.*inflow of lake 0",
    ) as error:
        simulate(policy, scenarios, PLAN)
    (tmp_path / "failed.mps").write_text(error.value.model_text)
    saved = highspy.Highs()
    saved.setOptionValue("output_flag", False)
    saved.readModel(str(tmp_path / "failed.mps"))
    run(saved)
    assert saved.getObjectiveValue() == pytest.approx(first.value[0], rel=1e-7)


@pytest.mark.parametrize("entry", [1.0, 1e9, 1e300])
def test_an_infeasible_programme_is_refused_however_large_its_pivots(
    random_case, monkeypatch, entry
):
    """Lost accuracy can look like this. No column may then be moved past its last breakpoint."""

    def infeasible(stage):
        lp = piecewise.merge_columns(stage)
        slacks = lp.first[-len(lp.rhs) - lp.slots :]
        bounded = np.where(lp.width < 1e20, lp.width, 0.0)
        bounded[slacks] = lp.width[slacks]
        own = np.arange(len(lp.entry)) < lp.start[-len(lp.rhs) - lp.slots - 1]
        return lp._replace(
            width=bounded,
            entry=np.where(own, lp.entry * entry, lp.entry),
            rhs=lp.rhs + 1e3 * entry,
            row_entry=lp.row_entry * entry,
        )

    monkeypatch.setattr("solvers.dispatch.simplex.chain.merge_columns", infeasible)
    policy = DispatchPolicy(*random_case(0, candidates=False))
    policy.solve_openings(0, policy.initial_states(None, 3))
    assert policy.highs_solves == policy.solves
