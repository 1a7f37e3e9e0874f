"""The step on synthetic histories, in a warehouse but without Dagster."""

import shutil
from contextlib import closing
from datetime import date

import numpy as np
import pandas as pd
import pytest
import yaml
from scipy.special import ndtri

import lastro
from assets.hindcast.corrected_tables import corrected_months
from pipelines.run.outdated_history import review_corrections
from pipelines.run.past_errors import PastErrors, _Forecast
from pipelines.run.session import Session
from solvers.correction import Correction
from warehouse.store.layout import Partition, Warehouse
from warehouse.store.parquet import read_frame
from warehouse.store.record import CheckRecord, StepRecord, write_record
from warehouse.study.settings.market import MarketSettings
from warehouse.study.settings.study import Study
from warehouse.study.study_file import load_study
from warehouse.tables import all_tables

FLOOR, CAP = 60, 400
LUCK = np.random.default_rng(0).permutation(ndtri((np.arange(20) + 0.5) / 20))


def write(folder, name, years, realised=None, **keys):
    """Prices of about 150 that vary a tenth as much as the realised ones, in two load blocks."""
    folder.mkdir(exist_ok=True)
    months = [
        (y, m)
        for y in range(years[0], years[-1] + keys.get("horizon_years", 1))
        for m in range(1, 13)
    ]
    prices = [
        ("SE", *month, scenario, block, hours, factor * 150 * np.exp(z / 20))
        for month in months
        for scenario, z in enumerate(LUCK, 1)
        for block, hours, factor in (("peak", 146, 1.2), ("other", 584, 0.95))
    ]
    columns = ["zone", "year", "month", "scenario", "block", "hours", "price"]
    tables = {"prices": pd.DataFrame(prices, columns=columns)}
    if realised is not None:
        tables["realised_prices"] = pd.DataFrame(months, columns=["year", "month"]).assign(
            zone="SE", price=realised
        )
    if keys.get("correction", {}).get("use_in_market") is not None:
        tables["agents"] = pd.DataFrame(
            {
                "agent": ["dam", "mill"],
                "role": ["generator", "free"],
                "zone": "SE",
                "cvar_weight": [0, 0.5],
            }
        )
        tables["load"] = pd.DataFrame({"agent": "mill", "month": range(1, 13), "mw": 10})
        tables["generation"] = (
            tables["prices"][["year", "month", "scenario"]]
            .drop_duplicates()
            .assign(agent="dam", mw=20)
        )
    for table, rows in tables.items():
        rows.to_csv(folder / f"{table}.csv", index=False)
    keys |= {"name": name, "years": years, "inputs": {table: f"{table}.csv" for table in tables}}
    keys["market"] = {"price_floor": FLOOR, "price_cap": CAP, "bootstrap_samples": 0}
    (folder / "study.yaml").write_text(yaml.safe_dump(keys))
    return folder


def outcomes(years, seed=0):
    return (150 * np.exp(np.random.default_rng(seed).normal(0, 0.5, 12 * years))).clip(FLOOR, CAP)


def run(store, folder, year):
    with closing(Session(store, study := load_study(folder))) as session:
        session.perform_all(Partition(study.name, year))
    return session


def table(store, name, study, year):
    declared = all_tables()[name]
    return read_frame(store.current(declared.step, Partition(study, year)), declared)


def stale(store, study):
    return set(lastro.status(study, warehouse=store.root).query("status == 'stale'")["step"])


@pytest.fixture(scope="module")
def history(tmp_path_factory):
    """One forecast of 2020 to 2034, with its outcomes."""
    folder = tmp_path_factory.mktemp("history")
    run(
        Warehouse(folder / "data"),
        write(folder / "past", "past", [2020], outcomes(15), horizon_years=15),
        2020,
    )
    return folder / "data"


@pytest.fixture
def store(history, tmp_path):
    return Warehouse(shutil.copytree(history, tmp_path / "data"))


def test_a_narrow_forecast_is_widened_in_order_and_within_limits(store, tmp_path):
    keys = {"horizon_years": 10, "correction": {"hindcast": "past"}}
    done = run(store, write(tmp_path / "now", "now", [2035], outcomes(10, seed=1), **keys), 2035)
    assert all(check.passed for check in done.records["correction"].checks)
    scores = table(store, "corrected_scores", "now", 2035).mean(numeric_only=True)
    assert scores["raw_coverage"] < 0.2 and 0.7 <= scores["coverage"] <= 0.9
    assert scores["crps"] < 0.9 * scores["raw_crps"]
    prices = table(store, "corrected_spot_prices", "now", 2035).pivot(
        index="period", columns="scenario", values="price"
    )
    assert (np.diff(prices.to_numpy()[:, np.argsort(LUCK)]) >= 0).all()
    blocks = table(store, "corrected_block_prices", "now", 2035)["price"]
    assert FLOOR <= blocks.min() < 90 and 300 < blocks.max() <= CAP


@pytest.mark.slow
def test_only_months_before_the_start_count_and_new_ones_make_it_stale(store, tmp_path):
    now = write(tmp_path / "now", "now", [2030], start_month=7, correction={"hindcast": "past"})
    run(store, now, 2030)
    first, realised = table(store, "corrected_spot_prices", "now", 2030), outcomes(15)
    assert table(store, "correction_shifts", "now", 2030)["months"].tolist() == [126]

    realised[126:] = CAP
    run(store, write(tmp_path / "past", "past", [2020], realised, horizon_years=15), 2020)
    assert stale(store, "now") == set()
    assert {"validated_inputs", "correction"} <= run(store, now, 2030).reused

    realised[125] = CAP
    run(store, write(tmp_path / "past", "past", [2020], realised, horizon_years=15), 2020)
    assert stale(store, "now") == {"correction"}
    assert "spot_prices" in run(store, now, 2030).reused and stale(store, "now") == set()
    assert not table(store, "corrected_spot_prices", "now", 2030).equals(first)

    lastro.remove("past", warehouse=store.root)
    assert stale(store, "now") == {"correction"}


@pytest.mark.slow
def test_a_study_learns_from_its_own_earlier_years_and_never_from_later_ones(tmp_path):
    store, realised = Warehouse(tmp_path / "data"), outcomes(3)
    keys = {"correction": {"hindcast": "own", "min_months": 12}}
    study = write(tmp_path / "own", "own", [2020, 2021, 2022], realised, **keys)
    reason = run(store, study, 2021).records["correction"].left_out
    assert reason.startswith(
        "it needs 12 scored months of 'own' that ended before 2021-01, and has 0;"
    )
    run(store, study, 2020)
    assert stale(store, "own") == {"correction"}
    run(store, study, 2021)
    first = table(store, "corrected_spot_prices", "own", 2021)

    realised[12:] = FLOOR
    write(study, "own", [2020, 2021, 2022], realised, **keys)
    run(store, study, 2022)
    # The errors of 2020 came from the files before the edit.
    assert run(store, study, 2021).records["correction"].left_out == reason
    run(store, study, 2020)
    run(store, study, 2021)
    assert len(first) and table(store, "corrected_spot_prices", "own", 2021).equals(first)


@pytest.mark.slow
def test_the_market_uses_corrected_prices_only_when_told_to(store, tmp_path):
    def market(use, hindcast="past"):
        keys = {"correction": {"hindcast": hindcast, "use_in_market": use}}
        return run(store, write(tmp_path / "now", "now", [2035], **keys), 2035)

    def mean(name):
        rows = table(store, name, "now", 2035)
        return pytest.approx(np.average(rows["price"], weights=rows["hours"]))

    def expected_spot():
        return table(store, "contract_prices", "now", 2035)["expected_spot"].item()

    market(True)
    assert (
        expected_spot()
        == mean("corrected_spot_prices")
        != table(store, "spot_prices", "now", 2035)["price"].mean()
    )
    lastro.remove("past", warehouse=store.root)
    assert stale(store, "now") == {"correction", "contract_equilibrium"}
    assert "no corrected prices" in market(True).records["contract_equilibrium"].left_out
    market(False)
    assert expected_spot() == mean("spot_prices")
    assert "contract_equilibrium" in market(False, "other").reused


def test_errors_that_are_stale_or_in_another_currency_are_refused():
    def doubts(is_stale, currency, **keys):
        forecast = _Forecast(
            Partition("past", 2020), [{"period": date(2020, 1, 1)}], currency, is_stale
        )
        study = Study(name="now", years=[2035], currency="BRL", **keys)
        return [each.severity for each in PastErrors("past", [forecast]).doubts(study, 2035)]

    assert doubts(False, "BRL") == []
    assert doubts(True, "BRL") == doubts(False, "USD") == ["error"]
    assert doubts(True, "BRL", accept="stale_errors") == ["warning"]


def test_a_sweep_of_the_cap_cannot_fall_back_on_raw_prices(tmp_path):
    keys = {
        "correction": {"hindcast": "past", "use_in_market": True},
        "sweeps": [{"name": "caps", "vary": {"market.price_cap": [300]}}],
    }
    problems = lastro.check(write(tmp_path / "now", "now", [2035], **keys))
    assert any("corrected prices are fixed" in problem.message for problem in problems)


def test_ties_on_the_floor_are_ranked_by_marginal_cost_and_then_by_other_months():
    costs = {1: [10, 30, 10], 2: [20, 10, 50]}
    spot = pd.DataFrame(
        ("SE", pd.Timestamp(2030, month, 1), scenario, cost, 60.0)
        for month, own in costs.items()
        for scenario, cost in enumerate(own)
    ).set_axis(["zone", "period", "scenario", "marginal_cost", "price"], axis=1)
    fits = {"SE": Correction(np.array([0.1, 0.2, 0.3]), 100, 10)}
    months = corrected_months(spot, fits, pd.Series(), MarketSettings(price_floor=60))
    assert months["price"][:3].rank().tolist() == [1, 3, 2]


@pytest.mark.parametrize(
    "section, message",
    [({"hindcast": "../past"}, "not its path"), ({"use_in_market": True}, "needs `hindcast`")],
)
def test_bad_settings_are_explained(write_study, section, message):
    with pytest.raises(lastro.InputError, match=message):
        load_study(write_study({"prices": "price 1"}, correction=section))


def test_an_edit_of_the_hindcast_is_seen_before_it_runs_again(tmp_path):
    store = Warehouse(tmp_path / "data")
    run(store, write(tmp_path / "past", "past", [2020], outcomes(1)), 2020)
    study = Study(name="now", years=[2035])
    assert PastErrors.of(store, "past", "now").doubts(study, 2035) == []
    write(tmp_path / "past", "past", [2020], outcomes(1, seed=1))
    [doubt] = PastErrors.of(store, "past", "now").doubts(study, 2035)
    assert (doubt.risk, doubt.severity) == ("stale_errors", "error")


@pytest.mark.slow
def test_a_correction_rests_on_the_failed_checks_of_its_hindcast(store, tmp_path):
    def market(use, **keys):
        keys["correction"] = {"hindcast": "past", "use_in_market": use}
        run(store, write(tmp_path / "now", "now", [2035], **keys), 2035)
        return set(lastro.status("now", warehouse=store.root).query("status == 'doubtful'")["step"])

    assert market(True) == set()
    past = Partition("past", 2020)
    failed = [CheckRecord("converged", False, "Gap 9 %")]
    with store.partition_lock(past), store.publishing("dispatch", past) as folder:
        write_record(folder, past, StepRecord(step="dispatch", fingerprint="", checks=failed))
    review_corrections(store, "past")
    assert stale(store, "now") == {"correction", "contract_equilibrium"}
    with pytest.raises(lastro.InputError, match=r"converged in past.2020.* add unconverged_prices"):
        market(True)
    assert market(True, accept="unconverged_prices") == {"correction", "contract_equilibrium"}
    assert market(False) == {"correction"}


@pytest.mark.slow
def test_three_earlier_forecasts_correct_the_level_though_their_months_are_few(tmp_path):
    store = Warehouse(tmp_path / "data")
    keys = {"correction": {"hindcast": "pmo"}}
    for month in (3, 5, 7, 9):
        name = f"pmo-2030-{month:02}"
        done = run(store, write(tmp_path / name, name, [2030], 90, start_month=month, **keys), 2030)
        assert bool(done.records["correction"].left_out) == (month < 9)
    assert all(check.passed for check in done.records["correction"].checks)
    assert table(store, "correction_level", name, 2030)[
        ["forecasts", "last_price"]
    ].values.tolist() == [[3, 90]]
    months = table(store, "corrected_months", name, 2030).sort_values("period")
    assert months["raw_price_p50"].to_numpy() == pytest.approx(150, abs=1)
    assert months["price_p50"].iloc[0] == pytest.approx(90, abs=10)
    assert months["price_p50"].is_monotonic_increasing
