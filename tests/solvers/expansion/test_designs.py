from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from solvers.errors import ModelInputError
from solvers.expansion.designs import Case, run_cases
from solvers.expansion.limits import FIRM_ENERGY, MINIMUM_BUILD, Group, Requirements
from solvers.expansion.planner import Planner, StoppingRule
from solvers.expansion.settled_prices import PriceRule


def test_statement_1_risk_neutral_investors_build_the_first_plan(hydro):
    smooth = hydro.changed(
        demand_mw=(900, 1000, 950),
        wind_factors=(0.6, 0.3, 0.5),
        inflows_mw=tuple(np.linspace(100, 600, 15)),
        sampled_scenarios=200,
        thermal_mw=(20,) * 20,
        thermal_cost=tuple(np.linspace(50, 700, 20)),
    )
    bundled, least_cost = smooth.run("bundled", "firm_energy")
    final = bundled.final
    assert bundled.feedback.stop_reason == "first_plan_viable"
    assert bundled.total_cost == least_cost.total_cost
    assert final.new_mw.sum() > 100
    assert (abs(final.appraisal.value) <= 2 * final.appraisal.standard_error)[final.built].all()


def test_prices_that_a_coarse_tree_leaves_open_start_no_feedback_and_are_flagged(hydro):
    (outcome,) = hydro.changed(sampled_scenarios=2000).run("bundled")
    assert outcome.feedback.stop_reason == "first_plan_viable"
    assert outcome.final.underpriced.any()


@pytest.mark.parametrize("seed", range(5))
def test_statement_1_every_project_pays_where_several_kinks_meet(thermal, seed):
    random = np.random.default_rng(seed)
    toy = thermal.changed(
        demand_mw=tuple(random.uniform(500, 1200, 12)),
        wind_factors=tuple(random.uniform(0.2, 0.8, 12)),
    )
    for outcome in toy.run("firm_energy", "firm_capacity", firm_capacity_gap_mw=900):
        assert outcome.final.built.sum() > 1
        assert outcome.pay_as_bid == 0


def test_statement_1_sampling_error_does_not_start_the_feedback(hydro):
    losses = []
    for scenarios in range(20, 24):
        (outcome,) = hydro.changed(sampled_scenarios=scenarios).run("bundled")
        assert outcome.feedback.stop_reason == "first_plan_viable"
        assert (
            outcome.final.missing_money_per_mw <= 3 * outcome.final.appraisal.standard_error
        ).all()
        losses.append(outcome.final.missing_money)
    assert max(losses) > 0


def test_statement_1_without_reservoirs_screening_curves_give_the_plan(thermal):
    toy = thermal.changed(
        thermal_mw=(300,), thermal_cost=(50,), annual_cost_per_kw=(9999, 1300, 700), discount=1
    )
    load = sorted(toy.demand_mw, reverse=True)
    # A MW goes to the technology that is cheapest for the months in which it would run.
    months_to_beat_deficit = 700e3 / (730 * (2500 - 480))
    months_to_beat_peaker = (1300e3 - 700e3) / (730 * (480 - 200))
    base_mw = load[int(months_to_beat_peaker)] - 300
    peaker_mw = load[int(months_to_beat_deficit)] - 300 - base_mw
    (outcome,) = toy.run("firm_energy")
    assert outcome.final.new_mw == pytest.approx([0, base_mw, peaker_mw])
    assert peaker_mw > 0


def test_statement_2_risk_aversion_and_a_cap_only_add_missing_money(hydro):
    def values(toy, weight):
        (outcome,) = toy.run(("firm_energy", toy.candidates(cvar_weight=weight)))
        return outcome.final.appraisal.value

    by_weight = np.array([values(hydro, weight) for weight in (0, 0.3, 1)])
    by_cap = np.array([values(hydro.changed(price_cap=cap), 0) for cap in (np.inf, 600, 250)])
    for table in (by_weight, by_cap):
        assert (np.diff(table, axis=0) <= 1e-6).all()
        assert table[-1].sum() < table[0].sum() - 1e4


@pytest.mark.parametrize("weight", [0.1, 0.5])
def test_statement_3_the_least_cost_plan_is_the_cheapest(hydro, weight):
    averse = hydro.candidates(cvar_weight=weight)
    designs = [(design, averse) for design in ("bundled", "firm_energy", "firm_capacity")]
    bundled, least_cost, capacity = hydro.run(*designs, firm_capacity_gap_mw=600)
    assert bundled.feedback.stop_reason == "free_entry"
    assert least_cost.total_cost < bundled.total_cost
    assert least_cost.total_cost < capacity.total_cost


@pytest.mark.parametrize(
    ("gap_mw", "priced"), [(-50, False), (20, False), (450, True), (900, True)]
)
def test_statement_4_a_capacity_price_means_the_requirement_is_met_exactly(hydro, gap_mw, priced):
    (outcome,) = hydro.run("firm_capacity", firm_capacity_gap_mw=gap_mw)
    firm_mw = outcome.final.candidates.firm_capacity_share @ outcome.final.new_mw
    assert (outcome.final.capacity_price_per_mw > 0) == priced
    assert firm_mw == pytest.approx(gap_mw) if priced else firm_mw > gap_mw


def test_statement_5_more_firm_wind_never_raises_total_cost(hydro):
    cases = [
        ("firm_capacity", hydro.candidates(firm_capacity_share=(percent / 100, 0.95, 0.95)))
        for percent in range(0, 51, 5)
    ]
    costs = np.array([each.total_cost for each in hydro.run(*cases, firm_capacity_gap_mw=600)])
    assert (np.diff(costs) <= 1e-7 * costs[0]).all()
    assert costs[-1] < 0.99 * costs[0]


def test_premiums_accumulate_and_then_narrow_to_the_viable_side(hydro):
    (outcome,) = hydro.run(("bundled", hydro.candidates(cvar_weight=0.3)))
    feedback = outcome.feedback
    rising = feedback.rounds[: feedback.first_viable + 1]
    for before, after in pairwise(rising):
        assert before.unviable.any()
        assert (after.premium_per_mw >= before.premium_per_mw + before.missing_money_per_mw).all()
    assert not outcome.final.unviable.any()
    assert (
        outcome.total_cost <= rising[-1].investment_cost + rising[-1].outlook.operating_cost + 1e3
    )


def test_free_entry_is_the_largest_plan_that_pays(thermal):
    # Capped at 500, a base MW earns 300 × 730 in each month that it is short of: it needs six.
    toy = thermal.changed(
        thermal_mw=(300,),
        thermal_cost=(50,),
        annual_cost_per_kw=(99999, 1200, 99999),
        discount=1,
        price_cap=500,
    )
    bundled, least_cost = toy.run("bundled", "firm_energy")
    assert least_cost.final.new_mw[1] == pytest.approx(700)
    assert bundled.final.new_mw[1] == pytest.approx(sorted(toy.demand_mw)[-6] - 300)
    assert not bundled.failures


def test_whole_units_stop_at_the_last_one_that_pays(thermal):
    toy = thermal.changed(
        thermal_mw=(300,),
        thermal_cost=(50,),
        annual_cost_per_kw=(99999, 1200, 99999),
        discount=1,
        price_cap=500,
    )
    (outcome,) = toy.run(("bundled", toy.candidates(unit_mw=70)))
    assert outcome.final.new_mw[1] == 490
    assert outcome.feedback.stop_reason == "free_entry"


def test_auctions_are_costed_both_ways(thermal):
    toy = thermal.changed(price_cap=300, annual_cost_per_kw=(1000, 1100, 500))
    (outcome,) = toy.run("firm_energy")
    final = outcome.final
    firm_mwh = final.candidates.firm_energy_share * final.new_mw * 8760
    bids = final.missing_money_per_mw / (final.candidates.firm_energy_share * 8760)
    assert len(set(bids[final.built])) > 1
    assert outcome.pay_as_bid == pytest.approx(bids @ firm_mwh)
    assert outcome.pay_at_marginal_bid == pytest.approx(bids.max() * firm_mwh.sum())


def test_a_requirement_that_holds_an_unviable_project_stops_the_loop(hydro):
    (outcome,) = hydro.changed(price_cap=100).run("bundled", firm_energy_gap_mw=200)
    assert outcome.feedback.stop_reason == "held_by_constraint"
    assert outcome.feedback.held_by == (FIRM_ENERGY,)
    assert outcome.final.candidates.firm_energy_share @ outcome.final.new_mw == pytest.approx(200)
    assert outcome.final.missing_money > 0


def test_a_minimum_build_that_holds_an_unviable_project_stops_the_loop(hydro):
    toy = hydro.changed(price_cap=100)
    (outcome,) = toy.run(("bundled", toy.candidates(min_mw=(0, 40, 0))))
    assert outcome.feedback.held_by == (MINIMUM_BUILD,)
    assert outcome.final.new_mw == pytest.approx([0, 40, 0])


def test_the_round_limit_is_not_convergence(hydro):
    (outcome,) = hydro.changed(price_cap=250).run("bundled", max_rounds=2)
    assert outcome.feedback.stop_reason == "round_limit"
    assert "expansion.max_rounds" in outcome.failures[0]


@pytest.mark.parametrize(
    ("candidates", "requirements", "message"),
    [
        ({"max_mw": 100}, {"firm_capacity_gap_mw": 500}, "firm-capacity requirement: 290.0 MW"),
        ({"max_mw": 100}, {"firm_energy_gap_mw": 250}, "firm-energy requirement: 50.0 MW"),
        ({}, {"firm_capacity_gap_mw": 500, "annual_budget": 1e8}, "310.0 MW are missing.*budget"),
        ({"min_mw": (0, 100, 0)}, {"annual_budget": 0.55e8}, "budget: 50.0 MW are missing"),
        ({"max_mw": 100, "unit_mw": 60}, {"firm_capacity_gap_mw": 150}, "24.0 MW are missing"),
        ({"min_mw": 70, "max_mw": 100, "unit_mw": 60}, {}, "No whole number of units"),
        (
            {},
            {"firm_capacity_gap_mw": 100, "groups": [Group("g", np.ones(3, bool), max_mw=100)]},
            "5.0 MW are missing.*group g",
        ),
    ],
)
def test_impossible_limits_are_explained_in_mw(hydro, candidates, requirements, message):
    with pytest.raises(ModelInputError, match=message):
        hydro.run(("firm_capacity", hydro.candidates(**candidates)), **requirements)


class MisledAtFirst(Planner):
    """Its first plan is to build nothing."""

    def plan(self, *given):
        is_first, plan = not self.cuts, super().plan(*given)
        return replace(plan, new_mw=0 * plan.new_mw) if is_first else plan


def test_firm_energy_takes_any_plan_that_later_training_shows_to_be_cheaper(hydro):
    world = hydro.changed(price_cap=300, sampled_scenarios=20).world()
    operation = replace(
        world.operation,
        options=replace(world.operation.options, max_iterations=10),
        price_rule=PriceRule(0.1, np.inf, np.zeros(hydro.months, int)),
    )
    cases = [Case(design, hydro.candidates()) for design in ("firm_energy", "firm_capacity")]
    planner = MisledAtFirst(operation, StoppingRule(window=3))
    needs = Requirements(firm_capacity_gap_mw=1)
    energy, capacity = run_cases(cases, needs, planner, replace(world, operation=operation), 1)
    assert energy.feedback.rounds[0].new_mw != pytest.approx(capacity.final.new_mw)
    assert energy.final.new_mw == pytest.approx(capacity.final.new_mw)
    assert (energy.planner_cost, energy.total_cost) == (capacity.planner_cost, capacity.total_cost)
    assert energy.capacity_payments == 0
