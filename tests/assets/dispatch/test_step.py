from dataclasses import replace

import numpy as np
import pytest

from assets.common import checkpoint
from assets.dispatch.case import build_case
from data_checks.outcome import FailedChecks
from solvers.dispatch.month import simulation
from tests.assets.dispatch.small_systems import DEFICIT, flat_demand, hydro_tables


@pytest.fixture(scope="module")
def hydro(run_steps):
    return run_steps(hydro_tables(), dispatch={"months": 18, "openings": 12, "scenarios": 24})


def test_the_three_month_benchmark_reaches_its_published_optimum(shared, run_steps):
    result = run_steps(shared / "studies/brazil-benchmark/three-months.yaml", ["dispatch"])
    [(bound, iterations, reason)] = result.sql(
        "SELECT lower_bound, iterations, stop_reason FROM dispatch_summary"
    )
    assert bound == pytest.approx(782_309.19 * 730, rel=1e-6)
    assert (iterations, reason) == (400, "iteration_limit")
    assert all(outcome.passed for outcome in result.checks.values())
    zones = result.sql("SELECT DISTINCT zone FROM dispatch_marginal_costs ORDER BY 1")
    assert zones == [("N",), ("NE",), ("S",), ("SE",)]


def test_a_system_without_reservoirs_is_a_merit_order(run_steps):
    tables = {
        "demand": flat_demand(A=100, B=57),
        "deficit": DEFICIT,
        "thermal": [
            "plant,zone,year,month,min_mw,max_mw,cost",
            "cheap,A,,,0,200,10",
            "cheap,A,,2,0,120,10",
            "cheap,A,2031,,0,200,20",
            "cheap,A,2031,3,0,0,20",
            "new,B,2031,,0,30,300",
        ],
        "lines": ["from_zone,to_zone,max_mw,loss_share,cost", "A,B,80,0.05,9"],
    }
    result = run_steps(tables, horizon_years=2, dispatch={"months": 36, "scenarios": 1})
    prices = result.sql("SELECT marginal_cost FROM dispatch_marginal_costs ORDER BY zone, period")
    in_a, in_b = np.reshape(prices, (2, 24))[:, [0, 1, 13, 14]]
    assert in_a == pytest.approx([10, 941, 20, 1000], abs=1e-3)
    assert in_b == pytest.approx([20, 1000, 29 / 0.95, 1000], abs=1e-3)
    costs = np.ravel(result.sql("SELECT cost FROM dispatch_costs ORDER BY period"))
    assert costs[0] == pytest.approx(744 * (160 * 10 + 60 * 9), rel=1e-4)
    assert costs[24:] == pytest.approx(costs[12:24])
    [(bound, simulated, reason)] = result.sql(
        "SELECT lower_bound, simulated_cost, stop_reason FROM dispatch_summary"
    )
    assert bound == pytest.approx(costs @ 0.9906 ** np.arange(36)) == simulated
    assert reason == "converged"


def test_a_sound_run_passes_its_checks(hydro):
    assert [outcome.detail for outcome in hydro.checks.values() if not outcome.passed] == []
    [(gap, high)] = hydro.sql("SELECT gap, gap_high FROM dispatch_summary")
    assert 0 < gap < high <= 0.05


def test_published_water_balances(hydro):
    assert hydro.sql("""
        SELECT count(*), max(abs(error)) < 1e-6 FROM (
            SELECT lag(storage_mw_month, 1, 150) OVER (PARTITION BY scenario ORDER BY period)
                + (inflow_mw - generation_mw) * hours / 730 + invented_water_mw_month
                - spill_mw_month - storage_mw_month AS error
            FROM dispatch_reservoirs)""") == [(12 * 24, True)]


def test_published_plants_and_lines_add_up_to_each_zones_balance(hydro):
    assert hydro.sql("""
        WITH supply AS (
            SELECT zone, period, block, scenario, mw FROM dispatch_generation
            UNION ALL SELECT to_zone, period, block, scenario, received_mw FROM dispatch_flows
            UNION ALL SELECT from_zone, period, block, scenario, -sent_mw FROM dispatch_flows),
        total AS (SELECT zone, period, block, scenario, sum(mw) AS mw FROM supply GROUP BY ALL)
        SELECT count(*), max(abs(mw + deficit_mw - surplus_mw - demand_mw)) < 1e-6,
            max(abs(hydro_mw + thermal_mw + renewable_mw + import_mw - export_mw - mw)) < 1e-6,
            max(curtailed_mw) > 1, max(marginal_cost) FILTER (curtailed_mw > 1e-6) < 1e-9
        FROM total JOIN dispatch_balance USING (zone, period, block, scenario)
        """) == [(2 * 12 * 2 * 24, True, True, True, True)]


def test_owners_get_their_plants_generation_and_costs(hydro):
    owners = hydro.sql("SELECT * FROM dispatch_owner_generation ORDER BY ALL")
    plants = hydro.sql("""
        SELECT owner, g.zone, period, scenario,
            sum(mw * hours) / 24 / day(last_day(period)), sum(mw * hours * cost)
        FROM dispatch_generation g JOIN dispatch_plants USING (plant, kind, period)
        WHERE owner IS NOT NULL GROUP BY 1, 2, 3, 4 ORDER BY ALL""")
    assert [row[:4] for row in owners] == [row[:4] for row in plants]
    assert np.array([row[4:] for row in owners]) == pytest.approx(np.array([r[4:] for r in plants]))


def test_the_published_cuts_give_the_water_values(hydro):
    """Where storage is within its limits, the water value is the highest cut's discounted slope."""
    rows = hydro.sql("""
        WITH heights AS (
            SELECT r.period, r.scenario, r.water_value, cut,
                sum(coefficient * CASE term WHEN 'intercept' THEN 1
                    WHEN 'storage' THEN r.storage_mw_month ELSE past.inflow_mw END) AS height,
                sum(coefficient) FILTER (term = 'storage') / -730 * 0.9906 AS slope
            FROM dispatch_reservoirs r JOIN dispatch_cuts c USING (period)
            LEFT JOIN dispatch_reservoirs past
                ON past.scenario = r.scenario AND past.period = r.period - to_months(c.lag)
            WHERE month(r.period) = 8 AND r.storage_mw_month BETWEEN 1 AND 299 GROUP BY ALL)
        SELECT water_value, min(slope), max(slope) FROM (
            FROM heights QUALIFY height > max(height) OVER (PARTITION BY scenario) * (1 - 1e-7))
        GROUP BY scenario, water_value""")
    assert len(rows) > 10
    assert all(low - 1e-6 <= value <= high + 1e-6 for value, low, high in rows)


@pytest.mark.slow
def test_a_cautious_operator_keeps_more_water_at_a_higher_mean_cost(hydro, run_steps):
    settings = {"months": 18, "openings": 12, "scenarios": 24, "cvar_weight": 0.7}
    averse = run_steps(hydro_tables(), dispatch=settings | {"tail_probability": 0.2})
    for query in (
        "SELECT avg(storage_mw_month) FROM dispatch_reservoirs",
        "SELECT simulated_cost FROM dispatch_summary",
    ):
        assert averse.sql(query) > hydro.sql(query)


def test_historical_scenarios_replay_the_record(run_steps):
    context = run_steps(
        hydro_tables(), [], dispatch={"months": 14, "simulation": "historical"}
    ).context("dispatch")
    scenarios, inflows = build_case(context).scenarios, context.table("inflows")
    assert scenarios.labels.tolist() == list(range(1990, 2030))
    recorded = inflows[inflows["year"] >= 2004].sort_values(["year", "month"])["mw"][:14]
    assert scenarios.inflow_mw[14, :, 0].tolist() == recorded.tolist()
    assert scenarios.capacity_factor[14, 0] == pytest.approx(0.2)


@pytest.mark.slow
def test_a_past_year_is_fitted_only_on_what_came_before(run_steps):
    def inflows(last_year):
        context = run_steps(hydro_tables(last_year), [], years=[2012]).context("dispatch")
        return build_case(context).scenarios.inflow_mw

    assert np.array_equal(inflows(2029), inflows(2011))
    assert not np.allclose(inflows(2029), inflows(2010))


@pytest.mark.slow
@pytest.mark.parametrize("stop", ["gap", "prices", "bound"])
def test_interrupted_training_resumes_to_the_same_tables(run_steps, monkeypatch, stop):
    def unstarted():
        settings = {"months": 6, "max_iterations": 8, "tolerance": 0, "scenarios": 5}
        if stop == "bound":
            settings |= {"noise": "newave", "sampling": "even", "max_iterations": 20}
            settings |= {"bound_tolerance": 1, "steady_iterations": 7}
        return run_steps(hydro_tables(), [], dispatch=settings | {"stop": stop})

    def interrupt(done, total, note):
        if done == 5:
            raise KeyboardInterrupt

    monkeypatch.setattr(checkpoint, "SECONDS_BETWEEN_SAVES", 0)
    monkeypatch.setattr(checkpoint, "MOST_TIME_SAVING", np.inf)
    monkeypatch.setattr("assets.dispatch.case.IDLE_PATHS", 16)
    stopped, seen = unstarted(), []
    stopped.run.observer.progress = interrupt
    with pytest.raises(KeyboardInterrupt):
        stopped.perform("dispatch")
    stopped.run.observer.progress = lambda done, total, note: seen.append(done)
    resumed = stopped.perform("dispatch")
    assert [done for done in seen if done] == [6, 7, 8]

    fresh = unstarted()
    (fresh.context("policy").cache_folder / "policy.npz").write_bytes(b"PK\x03\x04 cut short")
    straight = fresh.perform("dispatch")
    for query in (
        "SELECT iteration, lower_bound, gap FROM dispatch_convergence",
        "FROM dispatch_summary",
        "FROM dispatch_price_convergence",
        "FROM dispatch_cuts",
        "FROM dispatch_marginal_costs",
    ):
        assert resumed.sql(query) == straight.sql(query)


@pytest.mark.parametrize(("fewest", "passes"), [(3, True), (4, False)])
def test_the_limit_of_newaves_rule_is_no_failure_unless_it_cuts_that_short(
    run_steps, fewest, passes
):
    settings = {"months": 4, "stop": "bound", "max_iterations": 3, "min_iterations": fewest}
    result = run_steps(hydro_tables(), ["dispatch"], dispatch=settings | {"scenarios": 4})
    assert result.sql("SELECT stop_reason FROM dispatch_summary") == [("iteration_limit",)]
    assert result.checks["converged"].passed == passes


def test_leaks_fail_their_checks_and_are_not_published(run_steps, monkeypatch):
    def leaking(*arguments, simulate=simulation.simulate, **options):
        result = simulate(*arguments, **options)
        return replace(result, hydro_mw=result.hydro_mw * 1.0001)

    monkeypatch.setattr(simulation, "simulate", leaking)
    with pytest.raises(FailedChecks, match=r"(?s)water_balance: .*energy_balance: "):
        run_steps(hydro_tables(), dispatch={"months": 3, "max_iterations": 1, "scenarios": 4})


@pytest.mark.parametrize("rule", [{"tolerance": 0}, {"stop": "prices", "price_tolerance": 0}])
@pytest.mark.parametrize(("iterations", "is_enough"), [(1, False), (40, True)])
def test_training_to_the_limit_is_judged_by_the_default_tolerance(
    run_steps, rule, iterations, is_enough
):
    settings = {"months": 14, "max_iterations": iterations, "scenarios": 20} | rule
    result = run_steps(hydro_tables(), dispatch=settings)
    assert result.sql("SELECT iterations FROM dispatch_summary") == [(iterations,)]
    assert result.checks["converged"].passed == is_enough


def test_an_open_gap_and_slacks_fail_their_checks(run_steps):
    tables = hydro_tables() | {"thermal": ["plant,zone,min_mw,max_mw,cost", "nuclear,B,85,85,0"]}
    settings = {"months": 14, "max_iterations": 1, "tolerance": 1e-4, "scenarios": 4}
    result = run_steps(tables, dispatch=settings)
    failed = {name: outcome.detail for name, outcome in result.checks.items() if not outcome.passed}
    assert set(failed) == {"converged", "slacks_unused"}
    assert "raise dispatch.max_iterations" in failed["converged"]
    assert "must-run generation exceeds what can be used in B" in failed["slacks_unused"]
    assert result.sql("SELECT stop_reason FROM dispatch_summary") == [("iteration_limit",)]
    assert result.sql(
        "SELECT probability, mean_mwh FROM dispatch_slacks WHERE slack = 'surplus' "
        "AND location = 'B' AND month(period) = 1"
    ) == [(1.0, pytest.approx(10 * 558))]
