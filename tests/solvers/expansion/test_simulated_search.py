import itertools
from dataclasses import replace

import numpy as np
import pytest

from solvers.dispatch.sddp.gap import Gap
from solvers.dispatch.sddp.risk import Risk
from solvers.expansion.designs import Case, run_cases
from solvers.expansion.limits import Requirements
from solvers.expansion.master import Cut, Limit
from solvers.expansion.operation import HydrothermalOperation
from solvers.expansion.planner import Planner, StoppingRule
from solvers.expansion.settled_prices import PriceRule
from solvers.expansion.simulated_search import LocalCost, simulated_cost
from tests.solvers.expansion.test_planner import extensive_form


def bowl(seed, cost_per_mw):
    """A quadratic, and the plan at which it is least with these fixed costs."""
    random = np.random.default_rng(seed)
    root = random.normal(size=(3, 3))
    curvature = 500 * (root @ root.T + np.eye(3))
    centre_mw, best_mw = random.uniform(300, 900, (2, 3))
    slope = curvature @ (centre_mw - best_mw) - cost_per_mw
    return LocalCost(centre_mw, 2e9, slope, curvature), best_mw


@pytest.mark.parametrize("seed", range(3))
def test_a_quadratic_is_least_where_lagrange_says(hydro, seed):
    candidates = hydro.candidates(existing_mw=(100, 0, 0))
    cost_per_mw, shares = candidates.annual_cost_per_mw, candidates.firm_capacity_share
    local, best_mw = bowl(seed, cost_per_mw)
    new_mw = best_mw - candidates.existing_mw
    assert local.best(candidates, cost_per_mw, []).new_mw == pytest.approx(new_mw, abs=0.2)

    limit = Limit("firm", shares, lower=shares @ new_mw + 100)
    direction = np.linalg.solve(local.curvature, shares)
    price = 100 / (shares @ direction)
    found = local.best(candidates, cost_per_mw, [limit])
    assert found.new_mw == pytest.approx(new_mw + price * direction, abs=0.2)
    assert found.duals["firm"] == pytest.approx(price, rel=0.005)


def test_in_whole_units_it_is_least_at_the_best_of_all_plans(hydro):
    candidates = hydro.candidates(unit_mw=250, max_mw=1000)
    cost_per_mw = candidates.annual_cost_per_mw
    local, best_mw = bowl(0, cost_per_mw)
    plans = np.array(list(itertools.product(range(0, 1001, 250), repeat=3)))
    excess = np.einsum("pi,ij,pj->p", plans - best_mw, local.curvature, plans - best_mw)
    assert local.best(candidates, cost_per_mw, []).new_mw == pytest.approx(plans[excess.argmin()])


def test_without_storage_the_simulated_slope_is_that_of_the_exact_cost(thermal):
    operation, capacity_mw = thermal.world().operation, np.array([130.0, 170.0, 0.0])
    local = simulated_cost(operation, capacity_mw)
    exact = [operation.cut_at(mw).at(mw) for mw in capacity_mw + np.vstack([[0] * 3, np.eye(3)])]
    assert local.cost == pytest.approx(exact[0], rel=1e-5)
    assert local.slope == pytest.approx(np.array(exact[1:]) - exact[0])


class HalfBound(HydrothermalOperation):
    """Its bound is valid, but half of the cost, as when droughts are long."""

    def cut_at(self, capacity_mw):
        cut = super().cut_at(capacity_mw)
        return Cut(cut.intercept / 2, cut.slope / 2)

    def sample_gap(self, capacity_mw, sample):
        return Gap(1.0, 1.0)


def planned(toy, kind, designs, candidates=None, max_passes=100, tolerance=0.05, **needs):
    world = toy.world()
    options = replace(world.operation.options, max_iterations=40, tolerance=tolerance)
    rule = PriceRule(0.1, np.inf, np.zeros(toy.months, int))
    operation = kind(**vars(world.operation) | {"options": options, "price_rule": rule})
    planner = Planner(operation, StoppingRule(max_passes=max_passes, window=3))
    cases = [Case(design, candidates or toy.candidates()) for design in designs]
    return run_cases(cases, Requirements(**needs), planner, replace(world, operation=operation), 40)


@pytest.mark.slow
@pytest.mark.parametrize("unit_mw", [0, (0, 60, 40)])
@pytest.mark.parametrize("seed", range(3))
def test_under_a_weak_bound_the_plans_still_match_the_extensive_form(hydro, seed, unit_mw):
    random = np.random.default_rng(seed)
    toy = hydro.changed(
        demand_mw=tuple(random.uniform(800, 1200, 4)), inflows_mw=tuple(random.uniform(50, 600, 4))
    )
    candidates, designs = toy.candidates(unit_mw=unit_mw), ["firm_energy", "firm_capacity"]
    outcomes = planned(toy, HalfBound, designs, candidates, firm_capacity_gap_mw=500)
    for outcome, gap_mw in zip(outcomes, (None, 500), strict=True):
        assert outcome.planned_by_simulation
        assert outcome.converged
        assert outcome.planner_cost == outcome.total_cost
        least_cost = extensive_form(toy, candidates, firm_gap_mw=gap_mw)[1]
        assert outcome.total_cost == pytest.approx(least_cost, rel=2e-3)


def test_under_a_weak_bound_investors_still_stop_at_a_viable_plan(hydro):
    bundled, least = planned(hydro.changed(price_cap=300), HalfBound, ["bundled", "firm_energy"])
    assert least.final.unviable.any()
    assert bundled.feedback.stop_reason == "free_entry"
    assert not bundled.final.unviable.any()
    assert bundled.total_cost > least.total_cost


@pytest.mark.parametrize(
    ("kind", "risk"), [(HydrothermalOperation, None), (HalfBound, Risk(0.5, 0.4))]
)
def test_a_close_or_risk_averse_bound_is_followed(hydro, kind, risk):
    [outcome] = planned(hydro.changed(risk=risk), kind, ["firm_energy"])
    assert not outcome.planned_by_simulation


def test_a_search_that_is_cut_short_says_so(hydro):
    [outcome] = planned(hydro, HalfBound, ["firm_energy"], max_passes=2)
    assert "the planner ran out of passes" in outcome.failures[0]


class CloseBound(HydrothermalOperation):
    def sample_gap(self, capacity_mw, sample):
        return Gap(0.001, 0.001)


@pytest.mark.slow
def test_training_to_the_limit_does_not_make_a_close_bound_weak(hydro):
    [outcome] = planned(hydro, CloseBound, ["firm_energy"], tolerance=0)
    assert not outcome.planned_by_simulation


@pytest.mark.slow
def test_one_path_is_planned_on_the_bound_whatever_its_gap(hydro):
    class WideGap(HydrothermalOperation):
        sample_gap = HalfBound.sample_gap

    toy = hydro.changed(inflows_mw=(200,), thermal_mw=(300, 300), thermal_cost=(60, 600))
    [outcome] = planned(toy, WideGap, ["firm_energy"])
    assert not outcome.planned_by_simulation
    assert outcome.total_cost == pytest.approx(extensive_form(toy, toy.candidates())[1], rel=5e-3)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [102, 104, 108])
def test_neither_a_kink_nor_the_edge_of_the_region_ends_the_search(hydro, seed):
    random = np.random.default_rng(seed)
    toy = hydro.changed(
        demand_mw=tuple(random.uniform(800, 1300, 4)),
        inflows_mw=tuple(random.uniform(50, 600, 3)),
        annual_cost_per_kw=tuple(random.uniform(0.6, 1.6, 3) * hydro.annual_cost_per_kw),
    )
    gap_mw = random.uniform(400, 900)
    both = planned(toy, HalfBound, ["firm_energy", "firm_capacity"], firm_capacity_gap_mw=gap_mw)
    least = [extensive_form(toy, toy.candidates(), firm_gap_mw=mw)[1] for mw in (None, gap_mw)]
    assert [each.total_cost for each in both] == pytest.approx(least, rel=2e-3)
