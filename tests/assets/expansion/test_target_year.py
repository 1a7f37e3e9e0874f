"""A study of July 2029 to 2030, planned for a target year.

Gross load is 1,000 and then 1,100 MW, of which rooftops that nobody owns meet 100. Firm energy is
1,050 MW, and a MW of gas adds 0.8 of it at 50 per MWh of capacity.
"""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest

import lastro
from assets.dispatch.case import build_case
from assets.expansion.expansion_feedback import expansion_feedback
from assets.expansion.opening import Opening
from assets.expansion.target_year import TargetYear
from benchmarks.synthetic.markets import synthetic_market
from solvers.dispatch.sddp.risk import Risk
from solvers.equilibrium.opening import Calendar
from solvers.equilibrium.parts import Role
from solvers.legacy.leeway import first_year_range
from tests.warehouse.report.test_report import text_of
from warehouse.errors import InputError

MONTHS, DESIGNS = range(1, 13), ["bundled", "firm_energy", "firm_capacity"]
SHARES = "firm_energy_share,firm_capacity_share,cvar_weight"
TABLES = {
    "demand": ["zone,year,month,mw"]
    + [f"A,{year},{m},{mw}" for year, mw in ((2029, 1000), (2030, 1100)) for m in MONTHS],
    "small_plants": ["plant,zone,source,year,month,mw"]
    + [f"roofs,A,rooftop,{year},{m},100" for year in (2029, 2030) for m in MONTHS],
    "thermal": "plant,zone,year,min_mw,max_mw,cost,owner "
    "old,A,2029,0,1500,90,utility old,A,2030,0,1300,100,utility",
    "deficit": "depth,cost 1,3000",
    "agents": "agent,role,cvar_weight,firm_energy_mw,load_share utility,generator,0,1050, "
    "disco,distributor,0,, homes,captive,,,0.5 industry,free,0,,",
    "load": ["agent,year,month,mw"]
    + [f"industry,{year},{m},{mw}" for year, mw in ((2029, 450), (2030, 500)) for m in MONTHS],
    "legacy_contracts": "seller,buyer,year,mw,price utility,disco,2029,100,100 "
    "utility,disco,2030,100,100 utility,disco,2032,123.1,200",
    "candidates": f"candidate,zone,annual_cost_per_kw,cost,max_mw,{SHARES} "
    "gas,A,438,150,5000,0.8,0.95,0",
}
SECTIONS = {
    "years": [2029],
    "start_month": 7,
    "horizon_years": 2,
    "dispatch": {"months": 18, "scenarios": 1},
    "legacy": {"treatments": ["release"]},
    "market": {
        "contracting_obligation": True,
        "firm_energy_limit": True,
        "migration": False,
        "bootstrap_samples": 0,
    },
}
LAKE = {
    "reservoirs": "reservoir,zone,max_storage_mw_month,initial_storage_mw_month,"
    "max_generation_mw,first_inflow_mw,owner lake,A,3000,2500,400,5,utility",
    "inflows": ["reservoir,year,month,mw"]
    + [
        f"lake,{year},{m},{mw:.1f}"
        for year, row in enumerate(np.random.default_rng(0).gamma(9, 22, (15, 12)), 2015)
        for m, mw in enumerate(row, 1)
    ],
}


def sections(**expansion):
    return SECTIONS | {"expansion": {"designs": DESIGNS, "months": 24, "scenarios": 1} | expansion}


def test_load_grows_at_the_last_rate_and_small_plants_stay(run_steps):
    done = run_steps(TABLES, ["expansion_feedback"], **sections(target_year=2032))
    # 1,100 × 1.1² = 1,331 MW gross and 1,231 net, on the 1,300 MW that 2030 has.
    balance = done["expansion_balance"].set_index("design").loc[DESIGNS]
    gas_mw = (1231 - 1050) / 0.8
    for _, row in balance.iterrows():
        assert row.filter(like="energy").tolist() == pytest.approx([1050, 1231, 181])
        assert row.filter(like="capacity").tolist() == pytest.approx(
            [1300, 1.05 * 1231, 0.95 * gas_mw]
        )
    outcomes = done["expansion_outcomes"]
    assert outcomes["target_year"].tolist() == [2032] * 3
    assert outcomes["converged"].all()
    yearly_cost = 438e3 * gas_mw + 1231 * 100 * 8784
    assert outcomes["total_cost"].tolist() == pytest.approx([yearly_cost] * 3)
    # A fifth of the distributor's 615.5 MW is under the target year's own contract, at 200.
    markets = done["expansion_round_markets"].query("design == 'firm_energy'")
    assert markets["tariff"].tolist() == pytest.approx([0.2 * 200 + 0.8 * 100] * 2)


def test_a_stated_growth_and_the_latest_candidates_apply(run_steps):
    candidates = (
        f"candidate,zone,year,annual_cost_per_kw,cost,max_mw,{SHARES} "
        "early,A,2029,1,150,5000,1,1,0 late,A,2031,438,150,5000,0.5,1,0 never,A,2040,1,1,9,1,1,0"
    )
    chosen = sections(target_year=2032, load_growth=0.05, designs=["firm_energy"], months=12)
    plan = run_steps(TABLES | {"candidates": candidates}, ["expansion_feedback"], **chosen)
    built = plan["expansion_plan"].set_index("candidate")["mw"].to_dict()
    assert built == pytest.approx({"late": (1100 * 1.05**2 - 100 - 1050) / 0.5})


@pytest.mark.slow
def test_where_nothing_is_built_the_terminal_and_the_report_say_why(cli, write_study):
    study = write_study(TABLES, currency="BRL", **sections(target_year=2030))
    done = cli("run", study, "--warehouse", study / "data")
    assert done.exit_code == 0, done.stderr
    assert "spare firm energy 50 MW; spare firm capacity 250 MW" in done.stdout
    text = text_of(lastro.report("small", warehouse=study / "data"))
    for words in (
        "a year in 2030",
        "Firm energy already exceeds the need by 50.00 MW",
        "Firm capacity already exceeds the need by 250 MW",
        "the best candidate, gas, would lose 62.50 BRL/MWh",
    ):
        assert words in text


@pytest.mark.slow
def test_a_plan_that_rests_on_a_candidates_limit_says_so(cli, write_study):
    candidates = TABLES["candidates"] + " bargain,A,300,150,40,1,1,0 barred,A,1,1,0,1,1,0"
    keys = sections(target_year=2032, designs=["firm_energy"])
    study = write_study(TABLES | {"candidates": candidates}, **keys)
    done = cli("run", study, "--warehouse", study / "data")
    assert "max_mw is reached by bargain\n" in done.stdout
    with lastro.connect(study / "data") as connection:
        capped = connection.sql("SELECT candidate, mw FROM expansion_plan WHERE at_max_mw")
        assert capped.fetchall() == [("bargain", pytest.approx(40))]
    text = text_of(lastro.report("small", warehouse=study / "data"))
    assert "Under firm_energy, bargain reaches its max_mw" in text


@pytest.mark.parametrize(
    ("noise", "stated", "weight"),
    [("newave", None, 0), ("newave", 0.2, 0.2), ("additive", None, 0.4), ("additive", 0, 0)],
)
@pytest.mark.parametrize("target", [None, 2032])
@pytest.mark.slow
def test_a_decks_cvar_stays_out_of_the_plan_unless_asked_for(
    run_steps, monkeypatch, target, noise, stated, weight
):
    def stop_at_the_planner(context, cases, requirements, world):
        raise LookupError(world.operation.policy.risk)

    monkeypatch.setattr("assets.expansion.resumption.run_cases_resumably", stop_at_the_planner)
    monkeypatch.setattr(TargetYear, "_in_january", lambda _, reservoirs: reservoirs)
    keys = SECTIONS | {"expansion": {"target_year": target, "cvar_weight": stated}}
    keys["dispatch"] = {"months": 18, "scenarios": 1, "noise": noise, "cvar_weight": 0.4}
    with pytest.raises(LookupError) as stopped:
        expansion_feedback.compute(
            run_steps(TABLES | LAKE, [], **keys).context("expansion_feedback")
        )
    assert stopped.value.args == (Risk(weight, 0.05),)


@pytest.mark.parametrize("target", [2030, 2034])
def test_it_starts_in_january_from_mean_storage_and_mean_inflows(run_steps, target):
    keys = sections(target_year=target)
    keys["dispatch"] = {"months": 18, "scenarios": 5, "max_iterations": 3, "tolerance": 1000}
    done = run_steps(TABLES | LAKE, ["dispatch"], **keys)
    case = build_case(TargetYear(done.context("expansion_feedback"), target))
    assert (case.periods[0], len(case.periods)) == (date(target, 1, 1), 24)
    stored = done["dispatch_reservoirs"].set_index("period").loc["2029-12", "storage_mw_month"]
    assert case.system.reservoirs.initial_storage_mw_month == pytest.approx([stored.mean()])
    assert np.isnan(case.inflows.past_mw).all()
    assert np.isnan(case.inflows.first_inflow_mw).all()
    assert case.system.demand_mw == pytest.approx(1100 * 1.1 ** (target - 2030) - 100)


@pytest.mark.slow
@pytest.mark.parametrize(("tolerance", "ranked"), [(0.5, True), (1e-12, False)])
def test_under_a_rule_on_prices_they_decide_the_ranking_and_the_gap_does_not(
    run_steps, tolerance, ranked
):
    keys = sections(target_year=2033, designs=["firm_energy"], scenarios=20, cost_scenarios=20)
    keys["dispatch"] = {"months": 18, "scenarios": 5, "max_iterations": 12, "tolerance": 1e-9}
    keys["dispatch"] |= {"stop": "prices", "price_tolerance": tolerance, "cvar_weight": 0.4}
    keys["accept"] = ["unconverged_prices"]
    # Forty small steps of cost let the least change in water values show in the prices.
    thermal = ["plant,zone,min_mw,max_mw,cost,owner"]
    thermal += [f"unit{n},A,0,35,{50 + 3 * n},utility" for n in range(40)]
    [row] = run_steps(TABLES | LAKE | {"thermal": thermal}, ["expansion_feedback"], **keys)[
        "expansion_outcomes"
    ].itertuples()
    assert abs(row.dispatch_gap) > 1e-9
    assert row.converged == (row.price_move <= tolerance) == ranked


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        (sections(target_year=2029), "target_year is 2029, but the study's first whole year is"),
        (sections(target_year=2032) | {"horizon_years": 1}, "Set expansion.load_growth"),
        (sections(), "months describes a target year"),
        (sections(target_year=2032, carry_forward=True), "nothing carries forward"),
    ],
)
def test_a_target_that_cannot_be_planned_is_refused(run_steps, changes, expected):
    with pytest.raises(InputError, match=expected):
        run_steps(TABLES, [], **changes)


@pytest.mark.parametrize(
    ("target", "share", "is_held"), [(2031, 0, True), (2033, 0.6, True), (2034, 0.9, False)]
)
def test_a_years_market_has_what_the_calendars_have_let_out_by_then(target, share, is_held):
    market = synthetic_market(6, 2)
    rules = Calendar(2032, (5,), (0.3,), (10,))
    market = replace(market, agents=tuple(replace(a, calendar=rules) for a in market.agents))
    market = Opening(2029, target).applied_to(market)
    _, most = first_year_range(market, np.zeros((6, 1)))
    assert most[market.with_role(Role.ELIGIBLE)] == pytest.approx(share)
    assert most[market.with_role(Role.FREE)] == pytest.approx(0 if is_held else 1)
