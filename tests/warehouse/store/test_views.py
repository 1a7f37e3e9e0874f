import numpy as np
import pytest

import lastro
from assets.metadata import describe_result
from benchmarks.analyst import cookbook
from warehouse.store.figures import by_name, from_json
from warehouse.store.layout import Partition, Warehouse
from warehouse.store.record import current_record
from warehouse.store.views import columns_of
from warehouse.tables import all_tables, all_views
from warehouse.tables.schema import SQL_TYPES


def test_every_view_has_its_declared_columns_types_and_comments(query):
    found = query(
        """SELECT table_name, column_name, data_type, comment FROM duckdb_columns()
        WHERE NOT internal AND schema_name = 'main' ORDER BY table_name, column_index"""
    )
    declared = sorted({**all_tables(), **all_views()}.items())
    assert list(found.itertuples(index=False, name=None)) == [
        (name, column.name, SQL_TYPES[column.type], column.comment)
        for name, each in declared
        for column in columns_of(each)
    ]
    assert query("FROM duckdb_views() WHERE NOT internal AND comment IS NULL").empty


@pytest.mark.parametrize("study", ["odd", "weighted"])
def test_percentiles_match_numpy(query, stored, study):
    weights = stored.weights if study == "weighted" else np.full(20, 0.05)
    rows = query("FROM spot_prices WHERE study = ? ORDER BY period, scenario", study)
    monthly = rows["price"].to_numpy().reshape(12, 20)
    yearly = np.average(monthly, axis=0, weights=rows["hours"][::20])[None]
    levels = np.array([5, 25, 50, 75, 95]) - 1e-9
    for view, prices in [("spot_price_percentiles", monthly), ("spot_price_summary", yearly)]:
        found = query(f"FROM {view} WHERE study = ? ORDER BY ALL", study)
        expected = np.percentile(prices, levels, axis=1, weights=weights, method="inverted_cdf")
        assert found[["p05", "p25", "p50", "p75", "p95"]].to_numpy() == pytest.approx(expected.T)
        assert found["mean"].to_numpy() == pytest.approx(prices @ weights)
    found = query("FROM scenario_weights WHERE study = ? ORDER BY scenario", study)
    assert found["probability"].to_numpy() == pytest.approx(weights)


def test_treatments_side_by_side_are_table_5_1(query):
    found = query("FROM treatment_comparison WHERE study = 'odd'").set_index("treatment")
    premiums = found[["regulated_premium", "migrated_premium", "free_premium"]]
    published = {
        "release": (55.4, 17.3, 17.3),
        "retain": (63.7, 19.3, 19.3),
        "charge_regulated_and_migrated": (65.9, 27.8, 17.3),
        "charge_migrated": (57.3, np.nan, 17.3),
    }
    for treatment, expected in published.items():
        assert tuple(premiums.loc[treatment]) == pytest.approx(expected, abs=0.1, nan_ok=True)


def test_the_forward_curve_gives_the_premium_as_a_share(query):
    (row,) = query("FROM forward_curve WHERE study = 'odd'").itertuples()
    assert (row.months, row.premium_share) == (12, pytest.approx(17.3 / 123.5))


def test_designs_are_ranked_by_cost(query):
    cheapest, other = query("FROM design_comparison").itertuples()
    assert (cheapest.design, cheapest.extra_cost) == ("firm_energy", 0)
    assert other.extra_cost == pytest.approx(other.total_cost - cheapest.total_cost)
    for row in query("FROM expansion_plan WHERE design = 'firm_energy' AND mw > 10").itertuples():
        assert f"{row.mw:,.0f} MW of {row.candidate}" in cheapest.builds


def test_risk_is_the_shortfall_of_the_worst_scenario_in_twenty(query, stored):
    risk = query("FROM agent_risk WHERE study = 'odd'").set_index("agent")
    flows = query("FROM agent_cash_flows WHERE study = 'odd'").groupby("agent")
    assert set(stored.names) <= set(risk.index)
    for column, flow in [("before", "cash_flow_without_contracts"), ("after", "cash_flow")]:
        shortfall = flows[flow].mean() - flows[flow].min()
        assert risk[f"risk_{column}"].to_dict() == pytest.approx(shortfall.to_dict(), abs=1)


def test_two_studies_differ_in_causes_and_effects(query):
    rows = query("FROM study_differences WHERE study = 'weighted' AND other_study = 'odd'")
    inputs = rows[rows["kind"] == "input"].set_index("item")
    assert set(inputs.index) == {"scenario_probabilities", "realised_prices"}
    assert inputs["other_value"].isna()["scenario_probabilities"]
    assert not rows["item"].str.startswith(("inputs.", "market.price_cap")).any()
    prices = query("SELECT study, price FROM contract_prices").set_index("study")["price"]
    (change,) = rows.loc[rows["item"] == "contract_prices.price", "change"]
    assert change == pytest.approx(prices["weighted"] - prices["odd"], abs=1e-5)


def test_a_rerun_shows_the_setting_that_changed_and_the_price_that_moved(query):
    rows = query("FROM vintage_changes").set_index("item")
    assert set(rows["study"]) == {"odd"}
    assert rows.loc["market.price_cap", "change"] == pytest.approx(559.75 - 200)
    first, second = query(
        "SELECT price FROM history.contract_prices WHERE study = 'odd' ORDER BY vintage"
    )["price"]
    assert rows.loc["contract_prices.price", "change"] == pytest.approx(second - first, abs=1e-5)
    assert "market.price_floor" not in rows.index


def test_alerts_name_the_stale_steps(query, stored):
    with lastro.connect(stored.stale) as connection:
        stale = connection.sql("SELECT step FROM result_alerts WHERE alert = 'stale'").fetchall()
    assert {("spot_prices",), ("contract_equilibrium",)} <= set(stale)
    assert set(query("FROM result_alerts")["alert"]) <= {"warning"}


# That one needs two marks, and is run with the tests of the attribution.
@pytest.mark.parametrize("title", [each for each in cookbook() if each != "Why did the mark move?"])
def test_each_recipe_gives_rows(cli, stored, title):
    result = cli("sql", cookbook()[title], "--format", "csv", "--warehouse", stored.root)
    assert result.exit_code == 0, result.output
    assert len(result.stdout.splitlines()) > 1


def test_the_cookbook_has_a_dozen_recipes():
    assert len(cookbook()) >= 12


def test_dagster_gets_key_figures_and_a_preview(stored):
    warehouse, partition = Warehouse.at(stored.root), Partition("odd", 2030)
    record = current_record(warehouse, "contract_equilibrium", partition)
    metadata = describe_result(warehouse, partition, record, reused=False)
    (row,) = metadata["Preview of contract_prices"].records
    assert (row.data["price"], row.data["first_period"]) == (140.8, "2030-01-01")
    price = record.figures[0]
    assert (price.unit, price.when()) == ("currency/MWh", "2030")
    assert price.words().startswith("140.80; premium 17.30; ")
    assert metadata[price.name(record.currency)] == pytest.approx(140.8)
    assert by_name([price], "R$")[f"{price.label}, premium (R$/MWh)"] == pytest.approx(17.3)
    assert metadata["Rows in contract_prices"] == 1 < metadata["dagster/row_count"]


def test_dagster_gets_what_each_check_measured_as_numbers(query):
    checks = query("FROM step_checks").itertuples()
    found = {row.check_name: by_name(from_json(row.measured)) for row in checks}
    assert found["ranges"] == {"Errors": 0, "Warnings": 0}
    assert found["water_balance"].keys() == {"Largest error (MW-month)", "Limit (MW-month)"}
    assert found["converged"]["Iterations"] > 0
    assert found["equilibrium_certified"]["Limit"] == 1e-6


def test_settings_are_flattened_as_duckdbs_own_json_tree_does(query):
    theirs = query(
        """SELECT replace(fullkey[3:], '"', '') AS item, atom ->> '$' AS value
        FROM step_runs, json_tree(settings)
        WHERE study = 'odd' AND step = 'validated_inputs' AND atom IS NOT NULL
            AND fullkey LIKE '$.sweeps%' ORDER BY 1"""
    )
    ours = query(
        """SELECT item, value FROM study_differences
        WHERE study = 'odd' AND other_study = 'weighted' AND item LIKE 'sweeps%' ORDER BY 1"""
    )
    assert len(ours) == 3 and ours.equals(theirs)
