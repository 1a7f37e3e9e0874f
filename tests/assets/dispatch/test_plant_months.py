"""The synthetic cascade and hybrid deck, through the steps.

Upper (0.8 MW per m³/s) and Weir (0.2) are in Hills, and flow into Lower (0.5) in Coast.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import yaml

from assets.dispatch.case import build_case
from assets.dispatch.what_if import with_initial_storage
from tests.assets.dispatch.plant_studies import QUICK, cascade_study

pytestmark = pytest.mark.slow
PRODUCTIVITY = {"Upper": 0.8, "Weir": 0.2, "Lower": 0.5}
UPPER_HEADS = "plant,volume_hm3,productivity Upper,0,0.6 Upper,2630,0.8"


@pytest.fixture(scope="module")
def run_cascade(run_steps, studies):
    def run(tables=(), steps=("dispatch",), **dispatch):
        return run_steps(cascade_study(studies) | dict(tables), steps, dispatch=QUICK | dispatch)

    return run


def assert_balanced(run):
    """By the run's own checks, and in the table of reservoirs as a user would add it up."""
    for name in ("water_balance", "plant_water_balance", "energy_balance"):
        assert run.checks[name].passed
    start = build_case(run.context("dispatch")).system.reservoirs
    rows = run["dispatch_reservoirs"].sort_values("period")
    first = rows["reservoir"].map(
        dict(zip(start.names, start.initial_storage_mw_month, strict=True))
    )
    opening = rows.groupby(["reservoir", "scenario"])["storage_mw_month"].shift().fillna(first)
    gained = rows.eval(
        "(inflow_mw - generation_mw) * hours / 730 + other_water_mw_month "
        "+ invented_water_mw_month - spill_mw_month"
    )
    np.testing.assert_allclose(opening + gained, rows["storage_mw_month"], atol=1e-3)
    by_plant = run["dispatch_hydro_plants"].groupby(["reservoir", "period", "scenario"])
    mw = by_plant["generation_mw"].sum()
    whole = rows.set_index(mw.index.names)["generation_mw"].reindex(mw.index)
    np.testing.assert_allclose(mw, whole, atol=1e-4)


@pytest.mark.parametrize(("plant_months", "published"), [(0, 0), (2, 2), (None, 6)])
def test_the_first_months_run_by_plant(run_cascade, plant_months, published):
    run = run_cascade(plant_months=plant_months)
    rows = run["dispatch_hydro_plants"]
    assert len(rows) == 3 * published * QUICK["scenarios"]
    most_mw = rows["turbined_m3s"] * [PRODUCTIVITY[plant] for plant in rows["plant"]]
    assert (rows["generation_mw"] <= most_mw + 1e-4).all()
    assert rows["volume_hm3"].between(0, rows["useful_volume_hm3"] + 1e-4).all()
    assert_balanced(run)


def test_exact_production_costs_what_the_default_does(run_cascade):
    bounds = [
        run_cascade(production=kind, tolerance=1e-4)["policy_summary"]["lower_bound"][0]
        for kind in ("segments", "exact")
    ]
    assert bounds[0] > 0
    assert bounds[0] == pytest.approx(bounds[1], rel=0.005)


@pytest.mark.parametrize(
    "settings",
    [
        {"noise": "additive"},
        {"noise": "multiplicative"},
        {"noise": "newave", "annual_term": True},
        {"inflow_model": "resample"},
        {"stop": "prices"},
        {"stop": "bound", "min_iterations": 2},
    ],
    ids=str,
)
def test_every_model_of_inflows_and_rule_to_stop(run_cascade, studies, settings):
    run = run_cascade(plant_months=3, scenarios=100, **settings)
    assert_balanced(run)
    record = pd.read_csv(studies / "cascade" / "flows.csv").query("month == 3")
    march = run["dispatch_hydro_plants"].query("period.dt.month == 3")
    means = march.groupby("plant")["incremental_m3s"].mean()
    assert means.to_dict() == pytest.approx(record[list(PRODUCTIVITY)].mean().to_dict(), rel=0.15)


def test_a_historical_simulation_has_the_records_flows(run_cascade, studies):
    run = run_cascade(plant_months=2, simulation="historical")
    assert_balanced(run)
    record = pd.read_csv(studies / "cascade" / "flows.csv").set_index(["year", "month"])
    for row in run["dispatch_hydro_plants"].itertuples():
        assert row.incremental_m3s == record[row.plant][row.scenario, row.period.month]


@pytest.mark.parametrize(
    "settings", [{}, {"simulation": "historical"}, {"noise": "newave"}], ids=str
)
def test_a_forecast_is_met_by_zone_across_the_hand_over(run_cascade, settings):
    wanted = {("Hills", 1): 300, ("Coast", 1): 200, ("Hills", 2): 250, ("Coast", 2): 210}
    wanted |= {("Hills", 3): 180}
    forecast = ["zone,year,month,mw", *(f"{z},2030,{m},{mw}" for (z, m), mw in wanted.items())]
    run = run_cascade({"inflow_forecast": forecast}, plant_months=2, **settings)
    assert_balanced(run)
    rows = run["dispatch_reservoirs"]
    for (zone, month), mw in wanted.items():
        own = rows[(rows["zone"] == zone) & (rows["period"].dt.month == month)]
        np.testing.assert_allclose(own["inflow_mw"], mw, rtol=1e-6)
    m3s = run["dispatch_hydro_plants"].query("period.dt.month == 1")
    m3s = m3s.pivot(index="scenario", columns="plant", values="incremental_m3s")
    np.testing.assert_allclose(m3s["Upper"] + 0.2 * m3s["Weir"], 300, rtol=1e-6)
    np.testing.assert_allclose(0.5 * m3s.sum(axis=1), 200, rtol=1e-6)


def test_stored_energy_is_published_at_each_plants_head(run_cascade):
    run, plain = (run_cascade(t, plant_months=2) for t in ({"cascade_heads": UPPER_HEADS}, {}))
    assert_balanced(run)
    pd.testing.assert_frame_equal(run["dispatch_marginal_costs"], plain["dispatch_marginal_costs"])
    hm3 = run["dispatch_hydro_plants"].query("plant == 'Upper'")["volume_hm3"].to_numpy()
    stored = run["dispatch_reservoirs"].query("reservoir == 'Hills' and period.dt.month <= 2")
    expected = hm3 * (0.6 + 0.2 * hm3 / 2630 + 0.2) / 2.63
    np.testing.assert_allclose(stored["storage_mw_month"], expected, atol=1e-6)


def test_the_plants_start_at_the_share_asked_for(run_cascade):
    def start(shares, **tables):
        run = run_cascade({"initial_storage": f"zone,share {shares}", **tables}, steps=())
        cascade = build_case(run.context("dispatch")).system.cascade
        return dict(zip(cascade.names, cascade.initial_volume_hm3, strict=True))

    # Coast keeps its 300 MW-month, to which Upper's water adds.
    assert start("Hills,0.45") == pytest.approx({"Upper": 1183.5, "Weir": 0, "Lower": 394.5})
    share = start("Hills,0.45", cascade_heads=UPPER_HEADS)["Upper"] / 2630
    assert share * (0.8 + 0.2 * share) == pytest.approx(0.45)
    capped = start("Hills,0.9 Coast,0.9", cascade_changes="plant,ceiling_hm3 Upper,2000")
    assert capped == pytest.approx({"Upper": 0.9 * 2630, "Weir": 0, "Lower": 0.9 * 526})
    # Half of Upper alone would fill Coast to 0.42.
    assert start("Coast,0.1") == pytest.approx({"Upper": 315.6, "Weir": 0, "Lower": 0})


def test_a_stated_start_above_the_plants_water_stands_for_that_water(run_cascade):
    def lower_hm3(coast):
        """Coast is said to start at 0.8, and its plants hold 0.5."""
        case = build_case(run.context("dispatch"))
        pools = replace(case.system.reservoirs, initial_storage_mw_month=np.array([480.0, 500]))
        rows = pd.DataFrame({"zone": ["Coast", "Hills"], "share": [coast, 0.51], "reservoir": None})
        rows["year"] = pd.array([None, None], "Int64")
        system = replace(case.system, reservoirs=pools)
        return with_initial_storage(
            system, rows, 2030, case.stored_energy
        ).cascade.initial_volume_hm3[0]

    run = run_cascade(steps=())
    assert lower_hm3(0.8) == pytest.approx((300 - 255) * 5.26)
    assert lower_hm3(0.72) == pytest.approx((270 - 255) * 5.26)


def test_a_what_if_reuses_the_stored_policy(write_study, studies, cli, light_warehouse):
    study = write_study(cascade_study(studies), dispatch=QUICK | {"plant_months": 3})
    (low := study / "low.csv").write_text("zone,share\nHills,0.2\nCoast,0.2\n")
    assert cli("run", study).exit_code == 0
    result = cli("run", study, "--set", "name=low", "--set", f"inputs.initial_storage={low}")
    assert result.exit_code == 0, result.output
    assert "policy: reused from small" in result.output
    assert "more paths" in result.output


def test_the_hybrid_deck(hybrid_deck, run_steps, tmp_path):
    (tmp_path / "start.csv").write_text("reservoir,share\nALTO,0.42\n")
    quick = {"max_iterations": 2, "paths_per_iteration": 4, "scenarios": 5, "months": 6}
    keys = {"newave": "deck", "dispatch": quick, "inputs": {"initial_storage": "start.csv"}}
    (tmp_path / "study.yaml").write_text(yaml.safe_dump(keys))
    run = run_steps(tmp_path, ["spot_prices"])
    assert_balanced(run)
    assert run["dispatch_hydro_plants"].groupby("plant")["period"].nunique().tolist() == [3] * 4
    assert any("well above the market's" in warning for warning in run.warnings)
    case = build_case(run.context("dispatch"))
    reservoirs = case.system.reservoirs
    stored = case.stored_energy.mw_month(0, case.system.cascade.initial_volume_hm3)
    np.testing.assert_allclose(stored, reservoirs.initial_storage_mw_month, rtol=1e-3)
    upper = reservoirs.names.index("ALTO")
    assert stored[upper] == pytest.approx(0.42 * reservoirs.max_storage_mw_month[0, upper])


def test_networks_are_compared_pooled(run_steps, studies):
    def integration(plant_months):
        dispatch = QUICK | {"plant_months": plant_months}
        section = {"integration": {}}
        return run_steps(
            cascade_study(studies), ["integration"], dispatch=dispatch, interconnection=section
        )

    by_plant, pooled = integration(3), integration(0)
    assert by_plant.checks["accounts_add_up"].passed
    assert any("plants pooled" in warning for warning in by_plant.warnings)
    costs = (run["integration_summary"]["total_cost"] for run in (by_plant, pooled))
    np.testing.assert_allclose(*costs, rtol=1e-6)


def test_trade_offers_each_reservoirs_plants_together(run_steps, studies):
    dispatch = QUICK | {"plant_months": 3}
    run = run_steps(cascade_study(studies), ["trade_settlement"], dispatch=dispatch, trade={})
    assert run.checks["money_conserved"].passed
    hydro = run["dispatch_generation"].query("kind == 'hydro'")
    assert (hydro["mw"] <= hydro["available_mw"] + 1e-4).all()
    assert hydro.groupby("plant")["available_mw"].max().to_dict() == {"Coast": 350, "Hills": 490}
    by_plant = run["trade_slices"].query("period.dt.month <= 3")
    assert not by_plant["out_of_merit"].any()
