"""`lastro compare`, against figures worked out apart from it."""

import shutil
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from scipy.stats import sem

import lastro
from warehouse.store import upkeep
from warehouse.version import VERSION

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

DRAWS = np.random.default_rng(0).uniform(50, 150, (12, 30)).round(2)
HOURS = pd.period_range("2030-01", periods=12, freq="M").days_in_month.to_numpy()


def run(folder, name, prices=DRAWS, year=2030, **keys):
    """`prices` by month and scenario, ending in December."""
    rows = [
        ("SE", year, 13 - len(prices) + month, scenario + 1, price)
        for (month, scenario), price in np.ndenumerate(prices)
    ]
    table = pd.DataFrame(rows, columns=["zone", "year", "month", "scenario", "price"])
    table.to_csv(folder / f"{name}.csv", index=False)
    span = {"years": year, "start_month": 13 - len(prices)}
    study = {"name": name, "inputs": {"prices": f"{name}.csv"}, **span, **keys}
    (folder / f"{name}.yaml").write_text(yaml.safe_dump(study))
    lastro.run(folder / f"{name}.yaml")


def measure(found, name):
    return found["results"].query("measure == @name")


def test_spot_changes_and_their_errors(light_warehouse, tmp_path):
    run(tmp_path, "base")
    run(tmp_path, "capped", market={"price_cap": 120})
    found, change = lastro.compare("base", "capped.yaml"), DRAWS.clip(max=120) - DRAWS
    assert found["settings"].to_numpy().tolist() == [["market.price_cap", "unset", "120"]]
    assert found["inputs"].empty
    months = measure(found, "spot_price")[["a", "a_error", "change", "change_error"]]
    expected = [DRAWS.mean(1), sem(DRAWS, axis=1), change.mean(1), sem(change, axis=1)]
    assert months.to_numpy().transpose() == pytest.approx(np.array(expected))
    yearly = np.average(change, axis=0, weights=HOURS)
    (mean,) = measure(found, "mean_spot_price").itertuples()
    assert (mean.change, mean.change_error) == pytest.approx((yearly.mean(), sem(yearly)))

    # A month later, and with fewer scenarios: only shared months count, and nothing is paired.
    run(tmp_path, "later", DRAWS[1:, :20])
    found = lastro.compare("base", "later")
    a, b = (np.average(DRAWS[1:, :n], axis=0, weights=HOURS[1:]) for n in (30, 20))
    (mean,) = measure(found, "mean_spot_price").itertuples()
    assert mean.subject == "SE, 2030-02 to 2030-12"
    assert mean.change == pytest.approx(b.mean() - a.mean())
    assert mean.change_error == pytest.approx(np.hypot(sem(a), sem(b)))
    assert found["inputs"]["rows"].tolist() == [11 * 10, 30]
    assert found["inputs"]["change"][1] == "1 month removed, with 30 rows"


def test_a_reversed_hedge_is_a_change_and_so_is_an_upgrade(
    light_warehouse, tmp_path, cli, monkeypatch
):
    (tmp_path / "book.csv").write_text("side,start,end,mw,price\nsold,2030,2030,10,200\n")
    (tmp_path / "quotes.csv").write_text("product,bid,ask,max_mw\nSE 2030,145,155,100\n")
    inputs = {"prices": "base.csv", "book": "book.csv", "quotes": "quotes.csv"}
    with monkeypatch.context() as earlier:
        earlier.setattr("warehouse.store.record.VERSION", "0.0.9")
        run(tmp_path, "base", np.tile([50, 100, 150, 200, 250], (12, 1)), inputs=inputs)
    lastro.run("base", overrides={"name": "neutral", "portfolio.cvar_weight": 0})
    found = lastro.compare("base", "neutral")
    assert found["settings"].to_numpy().tolist() == [
        ["portfolio.cvar_weight", "unset", "0"],
        ["lastro_version", "0.0.9", VERSION],
    ]
    assert measure(found, "trade")[["a", "b"]].to_numpy().tolist() == [pytest.approx([10, 0])]
    cvar = measure(found, "book").set_index("subject").loc["CVaR, hedged", ["a", "b"]]
    assert cvar.tolist() == pytest.approx([45 * 87_600, -50 * 87_600])
    effects = cli("compare", "base", "neutral").stdout.partition("Trades of")[2]
    assert "No change" not in effects and "-8,322,000" in effects and "portfolio_months" in effects


def test_results_of_the_first_release_are_compared_as_numbers(light_warehouse):
    stored = Path(__file__).parents[2] / "promises" / "format-1-with-a-book.zip"
    shutil.unpack_archive(stored, light_warehouse.root)
    found = lastro.compare("tiny", "variant")
    assert found["settings"]["setting"].tolist() == ["portfolio.cvar_weight"]
    value = measure(found, "book").set_index("subject").loc["Risk-adjusted value, unhedged"]
    assert [value.a, value.b] == pytest.approx([6_194_806.93, 9_104_582.30])
    assert measure(found, "trade")[["a", "b"]].to_numpy().tolist() == [[10, 10]]


def test_the_gsf_is_weighted_by_hours(light_warehouse, tmp_path):
    tables = {
        "agents": "agent,role,cvar_weight\ndam,generator,0.5",
        "book": "side,start,end,mw,price\nsold,2030,2030,10,200",
        "hydro_pool": "plant,firm_energy_mw,agent,zone\ndam,10,dam,SE",
    }
    for name, first_month in (("wet", 1.0), ("dry", 0.6)):
        months = (f"2030,{m},{first_month if m == 1 else 1}" for m in range(1, 13))
        tables["gsf"] = "\n".join(["year,month,gsf", *months])
        for table, text in tables.items():
            (tmp_path / f"{name}-{table}.csv").write_text(text)
        inputs = {"prices": f"{name}.csv"} | {table: f"{name}-{table}.csv" for table in tables}
        run(tmp_path, name, inputs=inputs)
    change = measure(lastro.compare("wet", "dry"), "gsf")["change"]
    assert change.tolist() == pytest.approx([-40 * 31 / 365] * 2)


@pytest.mark.slow
def test_two_dates_of_one_study(light_warehouse, tmp_path, cli, monkeypatch):
    run(tmp_path, "plan")
    then, edited = f"plan@{datetime.now(UTC).isoformat()}", DRAWS.copy()
    edited[2, 4] = 999
    run(tmp_path, "plan", edited)
    monkeypatch.setattr(upkeep, "READER_GRACE", 0 * upkeep.READER_GRACE)
    upkeep.archive_replaced(light_warehouse)
    shown = cli("compare", then, "plan").stdout
    assert f"prices: zone SE, year 2030, month 3, scenario 5: price {DRAWS[2, 4]} to 999" in shown
    assert f"+{(999 - DRAWS[2, 4]) / 30:.2f} ± " in shown
    assert cli("compare", f"plan@{datetime.now(UTC):%F}", "plan").stdout.count("No change.") == 3

    run(tmp_path, "plan", year=2031, currency="USD")
    moved_on = cli("compare", then, "plan")
    assert "years [2030] to [2031]" in moved_on.stdout
    assert "no month and zone in common" in moved_on.stderr
    assert "different currencies" in moved_on.stderr
    assert "plan: The results of validated_inputs and spot_prices are stale" in (
        cli("compare", then, "plan", "--year", 2030).stderr
    )


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (["odd", "weighed"], "Did you mean 'weighted'?"),
        (["odd@31/03/2030", "odd"], "'31/03/2030' is not a date"),
        (["odd@", "odd"], "is not a date"),
        (["odd@2001-01-01", "odd"], "It had not run by then"),
        (["odd", "weighted", "--year", 2031], "Stored years: 2030"),
        (["odd", "weighted", "-o", "study.yaml"], "End its name in .html"),
    ],
)
def test_a_bad_request_is_explained(stored, cli, arguments, expected):
    refused = cli("compare", *arguments, "--warehouse", stored.root)
    assert refused.exit_code == 2 and expected in refused.stderr


def test_the_figures_are_those_of_the_views(stored, query):
    found = lastro.compare("odd", "weighted", warehouse=stored.root)
    assert found["inputs"].set_index("table")["rows"].to_dict() == {
        "realised_prices": 12,
        "scenario_probabilities": 20,
    }
    for name, view, column in [
        ("spot_price", "spot_price_percentiles", "mean"),
        ("mean_spot_price", "spot_price_summary", "mean"),
        ("forward_price", "forward_curve", "price"),
    ]:
        for side, study in (("a", "odd"), ("b", "weighted")):
            expected = query(f"SELECT {column} FROM {view} WHERE study = ?", study)[column]
            assert sorted(measure(found, name)[side]) == pytest.approx(sorted(expected))
    moved = query("FROM legacy_outcomes WHERE treatment = 'release'").set_index("study")[
        "migration_mw"
    ]
    release = measure(found, "migration").set_index("subject").loc["release"]
    assert release[["a", "b"]].tolist() == moved[["odd", "weighted"]].tolist()

    plan = measure(lastro.compare("odd", "screening", warehouse=stored.root), "new_plant")
    assert plan["a"].isna().all()
    assert sorted(plan["b"]) == sorted(query("FROM expansion_plan")["mw"])


@pytest.mark.slow
def test_chromium_draws_the_page_and_names_stay_text(stored, tmp_path, open_in_chromium):
    for other in ("weighted", "screening"):
        lastro.compare("odd", other, output=tmp_path / "page.html", warehouse=stored.root)
        text = open_in_chromium(tmp_path / "page.html").inner_text("body")
        assert f"From odd to {other}" in text and "<i>s" in text


@pytest.mark.slow
def test_many_changed_values_are_summed_up(light_warehouse, tmp_path):
    run(tmp_path, "base", market={"price_cap": {2030: 900}})
    dearer = DRAWS + 1
    dearer[0, 6] += 360
    run(tmp_path, "dearer", dearer, market={"price_cap": 900})
    found = lastro.compare("base", "dearer")
    assert found["settings"].to_numpy().tolist() == [["market.price_cap", "{2030: 900}", "900"]]
    (change,) = found["inputs"]["change"]
    assert change.startswith(
        f"price differs in 360 rows, whose mean goes from {DRAWS.mean():.6g} to "
        f"{DRAWS.mean() + 2:.6g}. Most in zone SE, year 2030, month 1, scenario 7: price "
    )
