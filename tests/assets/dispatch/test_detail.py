"""A start in any month, the optional tables and the stop on prices, from a user's files."""

from datetime import date

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from assets.dispatch.case import build_case
from assets.dispatch.policy_tables import restore_cuts
from data_checks.results.dispatch import slacks_unused
from solvers.dispatch.month.policy import DispatchPolicy
from solvers.errors import ModelInputError
from tests.assets.dispatch.small_systems import hydro_tables
from warehouse.errors import InputError

DETAIL = {
    "reservoir_flows": """
        reservoir,month,controllable_share,evaporation_mw,min_outflow_mw,min_outflow_penalty
        lake,,0.8,2,30,700 lake,9,0.8,5,30,700 falls,,0,,,""",
    "storage_limits": """
        reservoir,year,min_storage_mw_month,min_storage_penalty,flood_limit_mw_month
        lake,,120,150,280 lake,2031,100,150,""",
    "reservoir_heads": """
        reservoir,storage_share,inflow_factor,max_generation_factor
        lake,1,1.05,1 lake,0.2,0.9,0.8""",
    "reservoir_couplings": "reservoir,to_reservoir,share lake,Falls,0.25",
    "line_blocks": "from_zone,to_zone,block,factor A,B,peak,0.5",
    "line_groups": "line_group,from_zone,to_zone,weight tie,A,B, tie,B,A,2",
    "line_group_limits": "line_group,month,block,max_mw tie,,,20 tie,,base,24 tie,10,,6",
}
SETTINGS = {
    "noise": "additive",
    "annual_term": True,
    "worst_violation_month": 11,
    "stop": "prices",
    "max_iterations": 24,
    "months": 24,
    "openings": 8,
    "scenarios": 200,
}


def detailed_tables(**changes):
    tables = hydro_tables()
    tables["reservoirs"].append("falls,B,0,0,25,0,")
    tables["inflows"] += [row.replace("lake", "falls") for row in tables["inflows"][1:]]
    return tables | DETAIL | changes


@pytest.fixture(scope="module")
def detailed(run_steps):
    return run_steps(
        detailed_tables(),
        ["dispatch"],
        start_month=8,
        horizon_years=2,
        dispatch=SETTINGS,
        accept="outdated_inflows",
    )


def test_the_tables_reach_the_solver_by_calendar_month(detailed):
    case = build_case(detailed.context("dispatch"))
    system, lake = case.system, case.system.reservoirs.names.index("lake")
    assert (case.periods[0], case.published_months) == (date(2030, 8, 1), 17)
    assert system.rivers.evaporation_mw[:3, lake].tolist() == [2, 5, 2]
    assert system.rivers.coupling[0].tolist() == [[0, 0], [0.25, 0]]
    limits = system.storage_limits
    assert limits.min_mw_month[[4, 5, 23], lake].tolist() == [120, 100, 100]
    assert limits.flood_mw_month[[4, 5], lake].tolist() == [280, np.inf]
    assert limits.months_to_charge[:5].tolist() == [3, 2, 1, 0, 11]
    assert system.heads.storage_share[0, lake].tolist() == [0, 0.2, 1]
    assert system.heads.inflow_factor[0].tolist() == [[1, 1, 1], [0.9, 0.9, 1.05]]
    assert system.line_max_mw[0].tolist() == [[30, 15], [30, 30]]
    assert system.line_limits.group_max_mw[1:3, 0].tolist() == [[24, 20], [6, 6]]


def test_the_published_operation_keeps_every_limit(detailed):
    assert detailed.sql("""
        SELECT count(*), max(abs(error)) < 1e-5 FROM (
            SELECT lag(storage_mw_month, 1, if(reservoir = 'lake', 150, 0))
                    OVER (PARTITION BY reservoir, scenario ORDER BY period)
                + (inflow_mw - generation_mw) * hours / 730 + invented_water_mw_month
                + other_water_mw_month - spill_mw_month - storage_mw_month AS error
            FROM dispatch_reservoirs)""") == [(2 * 17 * 200, True)]
    [(most_sent,)] = detailed.sql("""
        SELECT max(sent) FROM (
            SELECT sum(sent_mw * if(from_zone = 'B', 2, 1)) AS sent FROM dispatch_flows
            WHERE month(period) = 10 GROUP BY period, block, scenario)""")
    assert most_sent == pytest.approx(6)
    for table, used, limit in [("flows", "sent", "max"), ("generation", "", "available")]:
        used = f"{used}_mw".lstrip("_")
        assert detailed.sql(f"SELECT max({used} - {limit}_mw) < 1e-6 FROM dispatch_{table}") == [
            (True,)
        ]


def test_the_published_cuts_restore_the_policy(detailed):
    case = build_case(detailed.context("dispatch"))
    policy = DispatchPolicy(case.system, case.uncertainty)
    for period, rows in detailed["dispatch_cuts"].groupby("period"):
        restore_cuts(case, policy, case.periods.index(period.date()), rows)
    assert "worst_violation" in set(detailed["dispatch_cuts"]["term"])
    bound = detailed["dispatch_summary"]["lower_bound"][0]
    assert policy.capacity_cut().cost == pytest.approx(bound, rel=1e-9)


def test_a_cut_with_an_unknown_term_is_refused(detailed):
    case, cuts = build_case(detailed.context("dispatch")), detailed["dispatch_cuts"]
    cuts = cuts.assign(term=cuts["term"].astype(str).replace("worst_violation", "volume"))
    with pytest.raises(ModelInputError, match=r"term 'volume' of .* lacks"):
        restore_cuts(case, DispatchPolicy(case.system, case.uncertainty), 0, cuts)


def test_the_last_reading_of_prices_is_what_is_published(detailed):
    published = detailed.sql("""
        SELECT sum(marginal_cost * hours) / sum(hours) FROM dispatch_marginal_costs
        GROUP BY zone, year(period) ORDER BY zone, year(period)""")
    readings = detailed["dispatch_price_convergence"].sort_values(["zone", "calendar_year"])
    half, last = (readings[readings["iteration"] == n] for n in (12, 24))
    assert last["marginal_cost"].to_numpy() == pytest.approx(np.ravel(published))
    assert half["move"].isna().all()
    size = np.maximum(
        last["marginal_cost"], last.groupby("zone")["marginal_cost"].transform("mean")
    )
    move = (np.abs(last["marginal_cost"] - half["marginal_cost"].to_numpy()) / size).max()
    assert detailed["dispatch_summary"]["price_move"][0] == pytest.approx(move)
    assert detailed.checks["converged"].passed == (move <= 0.1)


def test_prices_that_still_move_are_a_warning(run_steps):
    settings = SETTINGS | {"months": 14, "max_iterations": 2, "price_tolerance": 0.001}
    result = run_steps(hydro_tables(), ["dispatch"], dispatch=settings)
    assert any("still moving" in warning for warning in result.warnings)
    assert result.sql("SELECT stop_reason FROM dispatch_summary") == [("iteration_limit",)]


@pytest.mark.parametrize("table", ["inflows", "recent_inflows"])
def test_a_dry_july_carries_into_an_august_start(run_steps, table):
    def august_mw(july_mw):
        tables = hydro_tables()
        rows = tables.setdefault(table, ["reservoir,year,month,mw"])
        rows += [f"lake,2030,{month},{july_mw if month == 7 else 65}" for month in range(1, 8)]
        context = run_steps(tables, [], start_month=8, dispatch={"max_order": 1}).context(
            "dispatch"
        )
        case = build_case(context)
        return case.scenarios.inflow_mw[:, 0].mean(), case.par_model

    mean_mw, model = august_mw(40)
    forecast_mw = model.mean_mw[7] + model.lag_weight[7, 0] * (40 - model.mean_mw[6])
    assert mean_mw == pytest.approx(forecast_mw.item())
    assert mean_mw < 0.8 * model.mean_mw[7].item()


@pytest.mark.slow
def test_each_fault_in_the_detail_names_its_file_and_row(run_steps):
    tables = detailed_tables(
        reservoir_flows="reservoir,run_of_river_limit_mw lake,10 laek,",
        storage_limits="reservoir,min_storage_mw_month lake,120",
        reservoir_couplings="reservoir,to_reservoir,share lake,falls,0.2 falls,lake,0.2",
        line_blocks="from_zone,to_zone,block,factor A,C,peak,1 A,B,paek,1",
        line_group_limits="line_group,max_mw tye,20",
    )
    with pytest.raises(InputError) as error:
        run_steps(tables, [], dispatch={"spill_cost": 1})
    assert {(problem.file, problem.row) for problem in error.value.problems} == {
        ("reservoir_flows.csv", 2),
        ("reservoir_flows.csv", 3),
        ("storage_limits.csv", 2),
        ("reservoir_couplings.csv", 2),
        ("line_blocks.csv", 2),
        ("line_blocks.csv", 3),
        ("line_group_limits.csv", 2),
        ("study.yaml", None),
    }


@pytest.mark.parametrize(("share", "passes"), [(0.0009, True), (0.0011, False)])
def test_additive_noise_may_invent_a_thousandth_of_a_reservoirs_water(detailed, share, passes):
    system = build_case(detailed.context("dispatch")).system
    inflow_mw = np.full((1, 2, 2), 100.0)
    mwh = share * 100 * system.block_hours[:2].sum()
    used = {"slack": ["invented_water"], "location": ["lake"], "mean_mwh": [mwh], "penalty": [9.0]}
    used["period"] = [pd.Timestamp("2030-01-01")]
    assert slacks_unused(system, pa.table(used), inflow_mw).passed == passes
    assert not slacks_unused(system, pa.table(used)).passed
