"""An inflow forecast and a starting storage, which change the simulation alone."""

import numpy as np
import pytest

import lastro
from assets.dispatch.case import build_case
from tests.assets.dispatch.small_systems import MONTHS, hydro_tables
from warehouse.errors import InputError
from warehouse.study.settings.dispatch import DispatchSettings

QUICK = {"months": 14, "max_iterations": 6, "scenarios": 12, "openings": 8}
FORECAST = "zone,reservoir,year,month,share_of_mean,mw "


def three_reservoirs():
    """Zone A has lake, half full, and pond, a third as wet and full. Zone B has tarn."""
    tables, random = hydro_tables(), np.random.default_rng(1)
    lake = [row.split(",") for row in tables["inflows"][1:]]
    for name, zone, size in (("pond", "A", 1 / 3), ("tarn", "B", 1 / 4)):
        tables["reservoirs"] += [f"{name},{zone},100,100,40,0,"]
        tables["inflows"] += [
            f"{name},{y},{m},{size * float(mw) * random.lognormal(0, 0.1)}" for _, y, m, mw in lake
        ]
    return tables


def case_of(run_steps, dispatch=None, **tables):
    run = run_steps(three_reservoirs() | tables, [], dispatch=QUICK | (dispatch or {}))
    return build_case(run.context("dispatch"))


@pytest.mark.parametrize(
    "model",
    [{}, {"noise": "newave"}, {"noise": "additive"}, {"inflow_model": "resample"}],
    ids=str,
)
def test_a_zone_has_its_forecast_in_every_scenario(run_steps, model):
    base = case_of(run_steps, model)
    case = case_of(run_steps, model, inflow_forecast=FORECAST + "A,,2030,1,60%, A,,2030,2,,50")
    inflow, usual = case.scenarios.inflow_mw, base.scenarios.inflow_mw
    mean_mw = case.record.inflow_mw[:, 0, :2].sum(axis=1).mean()
    assert inflow[:, :2, :2].sum(axis=2) == pytest.approx(np.tile([0.6 * mean_mw, 50], (12, 1)))
    own = base.inflows.synthetic(4000).inflow_mw[:, 0, :2].mean(axis=0)
    assert inflow[0, 0, :2] / own == pytest.approx(0.6 * mean_mw / own.sum(), rel=2e-3)
    assert np.array_equal(inflow[..., 2], usual[..., 2])
    assert inflow[:, 2, 0].std() > 0
    follows_on = inflow[:, 2, 0].mean() < 0.9 * usual[:, 2, 0].mean()
    assert follows_on == ("inflow_model" not in model)


def test_the_month_after_a_forecast_follows_the_autoregression(run_steps):
    model = {"max_order": 1, "scenarios": 80}
    case = case_of(run_steps, model, inflow_forecast=FORECAST + ",tarn,2030,1,,5")
    mean, weight = case.par_model.mean_mw[:, 2], case.par_model.lag_weight[1, 0, 2]
    expected = mean[1] + weight * (5 - mean[0])
    assert case.scenarios.inflow_mw[:, 1, 2].mean() == pytest.approx(expected)


def test_historical_sequences_take_a_forecast_and_go_on_as_recorded(run_steps):
    model = {"simulation": "historical"}
    case = case_of(run_steps, model, inflow_forecast=FORECAST + ",lake,2030,1,,5")
    assert case.scenarios.inflow_mw[:, 0, 0] == pytest.approx(5)
    assert np.array_equal(case.scenarios.inflow_mw[:, 1], case.record.inflow_mw[:, 1])


@pytest.mark.parametrize(
    ("rows", "stored"),
    [
        ("A,,62.5%", [150, 100, 100]),
        ("A,,0.25 ,tarn,0.1", [60, 40, 10]),
        ("A,,0.9", [260, 100, 100]),
        ("A,lake,0", [0, 100, 100]),
    ],
)
def test_a_zone_shares_its_change_of_storage(run_steps, rows, stored):
    case = case_of(run_steps, initial_storage="zone,reservoir,share " + rows)
    assert case.system.reservoirs.initial_storage_mw_month == pytest.approx(stored)


@pytest.mark.parametrize(
    ("table", "rows", "message"),
    [
        ("inflow_forecast", "A,,2030,1,0.7, A,,2030,3,0.7,", "row 3.*not for 2030-02"),
        ("inflow_forecast", "A,,2030,2,0.7,", "row 2.*not for 2030-01"),
        ("inflow_forecast", ",lake,2030,1,0.7, A,,2030,2,0.7,", "row 3.*not for 2030-01"),
        ("inflow_forecast", "A,,2029,12,0.7,", "row 2.*before the study's start"),
        ("inflow_forecast", "C,,2030,1,0.7,", "row 2.*zone 'C'"),
        ("inflow_forecast", ",lak,2030,1,0.7,", "row 2.*'lak'.*lake"),
        ("inflow_forecast", "B,lake,2030,1,0.7,", "row 2.*not in the zone 'B'"),
        ("inflow_forecast", "A,,2030,1,70,", "row 2.*write 0.7 or 70%"),
        ("inflow_forecast", "A,,2030,1,0.7%,", "row 2.*next to no inflow"),
        ("inflow_forecast", "A,,2030,1,,0.3", "row 2.*share_of_mean"),
        ("inflow_forecast", "A,,2030,1,,44000", "row 2.*mean MW"),
        ("inflow_forecast", "A,,2030,1,0.7,50", "row 2.*one of them"),
        ("inflow_forecast", "A,,2030,1,0.7, ,pond,2030,1,0.7,", "row 3.*Row 2 already"),
        ("initial_storage", "A,,1.05", "row 2.*above its maximum"),
        ("initial_storage", "A,,60", "row 2.*write 0.6 or 60%"),
        ("initial_storage", "A,,0.5 ,pond,0.5", "row 3.*Row 2 already"),
        ("initial_storage", "C,,0.5", "row 2.*zone 'C'"),
    ],
)
def test_a_bad_row_is_named(run_steps, table, rows, message):
    header = FORECAST if table == "inflow_forecast" else "zone,reservoir,share "
    with pytest.raises(InputError, match=f"{table}.csv, {message}"):
        run_steps(three_reservoirs() | {table: header + rows}, [])


def test_each_year_of_a_study_has_its_own_forecast(run_steps):
    tables = three_reservoirs() | {"inflow_forecast": FORECAST + "B,,2030,1,,5 B,,2031,1,,7"}
    run = run_steps(tables, [], years=[2030, 2031], dispatch=QUICK)
    inflow = build_case(run.context("dispatch")).scenarios.inflow_mw[..., 2]
    assert inflow[:, 0] == pytest.approx(5)
    assert inflow[:, 12].std() > 0


def test_the_published_inflow_is_the_one_used(run_steps):
    scale = ["reservoir,month,inflow_scale", *(f"lake,{m},0.5" for m in MONTHS)]
    tables = hydro_tables() | {"reservoir_flows": scale}
    run = run_steps(tables | {"inflow_forecast": FORECAST + "A,,2030,1,,40"}, dispatch=QUICK)
    rows = run["dispatch_reservoirs"]
    assert rows.query("period.dt.month == 1")["inflow_mw"].to_numpy() == pytest.approx(40)
    later = rows.query("period.dt.month > 6")
    assert (later["inflow_mw"] / later["mean_inflow_mw"]).mean() == pytest.approx(0.5, abs=0.1)
    assert (rows["other_water_mw_month"] == 0).all()


def test_equal_months_balance_730_hours_and_publish_the_calendars(run_steps):
    run = run_steps(hydro_tables(), dispatch=QUICK | {"equal_months": True})
    assert run["dispatch_reservoirs"]["hours"].to_numpy() == pytest.approx(730)
    assert run.sql("SELECT DISTINCT hours FROM spot_prices WHERE month(period) = 2") == [(672,)]
    [(paid, owed)] = run.sql(
        """SELECT (SELECT sum(running_cost) FROM dispatch_owner_generation WHERE month(period) = 2),
            sum(80 * mw * hours) FROM dispatch_generation
        WHERE plant = 'coal' AND month(period) = 2"""
    )
    assert paid == pytest.approx(owed) != 0


@pytest.mark.slow
def test_a_far_start_is_priced_as_by_training_from_there(run_steps):
    """Even of a small reservoir in a zone of its own, which the system's total would not show."""

    def first_value(stored, **more):
        tables = three_reservoirs() | {"lines": None} | more
        tables["reservoirs"][1] = "lake,A,7000,3500,130,5,utility"
        tables["reservoirs"][-1] = f"tarn,B,600,{stored},40,0,"
        tables["thermal"] += ["oil,B,0,10,100,"]
        tables["renewables"] = tables["profiles"] = None
        settings = {"months": 14, "max_iterations": 30, "tolerance": 0, "openings": 8}
        rows = run_steps(tables, ["dispatch"], dispatch=settings)["dispatch_reservoirs"]
        return rows.query("reservoir == 'tarn' and period.dt.month == 1")["water_value"].mean()

    moved = first_value(600, initial_storage="zone,share B,10%")
    assert moved == pytest.approx(first_value(60), rel=0.02)
    assert moved > first_value(600) + 50


@pytest.mark.parametrize("header", ["ENA (MWmed)", "Afluência (MW)", "mw"])
def test_a_forecast_in_mw_is_known_by_its_usual_headers(run_steps, header):
    case = case_of(run_steps, inflow_forecast=[f"Subsistema;Mês;{header}", "B;jan/2030;12,5"])
    assert case.scenarios.inflow_mw[:, 0, 2] == pytest.approx(12.5)


def test_a_planner_takes_valid_cuts_and_as_many_paths():
    procedure = {"noise": "newave", "stop": "bound", "sampling": "even", "equal_months": True}
    procedure |= {"cvar_weight": 0.4}
    settings = DispatchSettings(**procedure, paths_per_iteration=200, max_iterations=50, seed=4)
    assert settings.for_planning() == DispatchSettings(
        plant_months=0, stop="prices", max_iterations=625, seed=4
    )


@pytest.mark.slow
def test_variants_share_one_policy_and_are_compared_in_per_cent(write_study, cli, tmp_path):
    folder = write_study(three_reservoirs(), dispatch=QUICK)
    (folder / "dry.csv").write_text("Subsistema;Ano;Mês;% MLT\nA;2030;1;50\nA;2030;2;50\n")
    (folder / "low.csv").write_text("zone,share\nA,55%\n")
    variants = {
        "dry": f"inputs.inflow_forecast={folder}/dry.csv",
        "low": f"inputs.initial_storage={folder}/low.csv",
        "more": "dispatch.scenarios=20",
        "seeded": "dispatch.seed=1",
    }
    assert cli("run", folder, "--warehouse", tmp_path).exit_code == 0
    for name, key in variants.items():
        done = cli("run", folder, "--warehouse", tmp_path, "--set", f"name={name}", "--set", key)
        assert done.exit_code == 0, done.stderr
    with lastro.connect(tmp_path) as connection:
        reused = "SELECT study, step FROM step_runs WHERE reused_from = 'small' ORDER BY ALL"
        assert connection.sql(reused).fetchall() == [(n, "policy") for n in ("dry", "low", "more")]
        shares = "SELECT DISTINCT round(share_of_mean, 9) FROM dispatch_zone_inflows WHERE "
        shares += "study = 'dry' AND zone = 'A' AND month(period) < 3"
        assert connection.sql(shares).fetchall() == [(0.5,)]
        [(stored, share)] = connection.sql(
            "SELECT storage_mw_month, share FROM dispatch_zone_storage WHERE zone = 'A' LIMIT 1"
        ).fetchall()
        assert share == pytest.approx(stored / 400)
    rows = lastro.compare("small", "dry", warehouse=tmp_path)["results"].set_index("measure")
    first = rows[rows["subject"] == "A, 2030-02"]
    assert first.loc["inflow", "b"] == pytest.approx(50)
    assert first.loc["storage", "change"] < 0 < first.loc["first_spot_price", "change"]
