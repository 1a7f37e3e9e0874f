"""The legacy iteration on the market of table 5.1 in Bastos (2022)."""

from dataclasses import replace
from typing import get_args

import numpy as np
import pandas as pd
import pytest

from assets.market.build import build_market
from assets.market.legacy_tables import legacy_results
from solvers.equilibrium.parts import Role
from solvers.legacy.clearing import clear_market
from solvers.legacy.iteration import LegacyModel
from solvers.legacy.treatments import TREATMENTS
from warehouse.report.sections.legacy import _WHO_BEARS
from warehouse.study.settings.legacy import Treatment

EXPECTED_SPOT = 123.5
# Migration in MW, then the premiums of regulated, migrated and originally free load.
TABLE_5_1 = [
    ("study", "release", 12_573, 55.4, 17.3, 17.3),
    ("study", "retain", 7_716, 63.7, 19.3, 19.3),
    ("more-supply", "retain", 12_573, 70.9, 19.3, 19.3),
    ("unlimited", "retain", 12_573, 70.9, -16.1, -16.1),
    ("study", "charge_all", 12_573, 61.7, 23.6, 23.6),
    ("study", "charge_regulated_and_migrated", 12_573, 65.9, 27.8, 17.3),
    ("study", "charge_free", 12_573, 55.4, 29.0, 29.0),
    ("study", "charge_migrated", 0, 57.3, None, 17.3),
    ("study", "charge_free_descending", 9_980, 41.3, 41.3, 41.3),
]


@pytest.fixture(scope="module")
def markets(studies, market_inputs):
    files = ("study", "more-supply", "unlimited")
    inputs = {file: market_inputs(studies / "table-5-1" / f"{file}.yaml") for file in files}
    return {file: build_market(*each.arguments) for file, each in inputs.items()}


@pytest.fixture(scope="module")
def results(markets):
    return {
        file: legacy_results(market, [row[1] for row in TABLE_5_1 if row[0] == file])
        for file, market in markets.items()
    }


def rows(results, table, treatment):
    return results.tables[table].query("treatment == @treatment")


def split(market, name, shares, **changes):
    """The market with one consumer cut into several; `changes` has a value for each part."""
    index = [agent.name for agent in market.agents].index(name)
    whole = market.agents[index]
    first, *others = (
        replace(whole, load_mw=whole.load_mw * share, **{k: v[part] for k, v in changes.items()})
        for part, share in enumerate(shares)
    )
    agents = (*market.agents[:index], first, *market.agents[index + 1 :], *others)
    return replace(market, agents=agents)


def repriced(market, price):
    return replace(market, legacy=tuple(replace(each, price=price) for each in market.legacy))


@pytest.mark.parametrize(("file", "treatment", "mw", "regulated", "migrated", "free"), TABLE_5_1)
def test_table_5_1(results, file, treatment, mw, regulated, migrated, free):
    row = rows(results[file], "legacy_outcomes", treatment).iloc[0]
    assert row.converged
    assert row.contract_expected_spot == pytest.approx(EXPECTED_SPOT)
    assert row.migration_mw == pytest.approx(mw, abs=3)
    assert row.tariff + row.charge_regulated - EXPECTED_SPOT == pytest.approx(regulated, abs=0.1)
    assert row.contract_price + row.charge_free - EXPECTED_SPOT == pytest.approx(free, abs=0.1)
    if migrated is not None:
        premium = row.contract_price + row.charge_migrated - EXPECTED_SPOT
        assert premium == pytest.approx(migrated, abs=0.1)
    assert results[file].certificates[treatment].holds
    assert results[file].money_imbalances[treatment] < 1e-12


def test_it_says_what_stopped_migration(results):
    reasons = results["study"].tables["legacy_outcomes"].set_index("treatment")["stop_reason"]
    assert reasons[["release", "retain", "charge_migrated", "charge_free_descending"]].tolist() == [
        "everyone_left",
        "supply",
        "price",
        "price",
    ]


def test_the_trace_goes_from_today_to_the_rest_point_without_passing_it(results):
    trace = rows(results["study"], "legacy_trace", "charge_free_descending")
    assert trace["migration_mw"].tolist()[:3] == pytest.approx([0, 0.2 * 12_573, 0.4 * 12_573])
    assert trace["migration_mw"].max() == pytest.approx(9_982.25, abs=0.1)
    moved = rows(results["study"], "legacy_migration", "charge_free_descending")
    assert moved["migration_mw"].tolist() == pytest.approx([9_982.25, 0], abs=0.01)


def test_each_gap_curve_rests_where_the_iteration_does(results):
    tables = results["study"].tables
    both = tables["legacy_outcomes"].merge(tables["legacy_rest_points"], on="treatment")
    assert len(both) == 7
    assert both["stable"].all()
    assert both["migration_mw_x"].tolist() == pytest.approx(
        both["migration_mw_y"].tolist(), abs=0.2
    )


def test_generators_bear_released_contracts_unless_a_charge_pays_them(results):
    stranded = 12_573 * 8760 * (187.11 - 140.8)
    costs = results["study"].tables["legacy_costs"].set_index(["agent", "treatment"])
    change = costs.loc["portfolio", "cost_change"]
    assert [change["release"], change["charge_all"]] == pytest.approx([stranded, 0], abs=1e6)
    consumers = costs.loc[["households", "commerce", "industry"], "charge_cost"]
    assert consumers.groupby("treatment").sum()["charge_free"] == pytest.approx(stranded, rel=1e-4)
    assert costs.loc["disco", "total_cost"].abs().max() < 1


def test_a_tipping_point_separates_nobody_leaves_from_everybody_leaves(markets):
    # Sellers with no plants ask a fixed price. The book is cheaper than that, but dearer than the
    # spot price at which its surplus is sold, so the tariff rises as load leaves.
    market = repriced(markets["unlimited"], 130)
    agents = [
        replace(
            a,
            spot_revenue=0 * a.spot_revenue,
            role=Role.ELIGIBLE if a.role == Role.FREE else a.role,
        )
        for a in market.agents
    ]
    households = market.with_role(Role.CAPTIVE)[0]
    agents[households] = replace(agents[households], load_mw=np.full(12, 1000.0))
    tables = legacy_results(replace(market, agents=tuple(agents)), ["retain"]).tables
    outcome, rests = tables["legacy_outcomes"].iloc[0], tables["legacy_rest_points"]
    served = 47_972 * (130 - EXPECTED_SPOT) / (outcome.contract_price - EXPECTED_SPOT)
    assert outcome.migration_mw == 0
    assert outcome.tipping_point_mw == pytest.approx(50_582 - served, abs=1)
    assert rests["kind"].tolist() == ["nobody_leaves", "equal_bills", "everyone_leaves"]
    assert rests["stable"].tolist() == [True, False, True]


def test_equal_claimants_are_rationed_pro_rata_after_better_ones(markets):
    market = split(markets["study"], "commerce", [0.2, 0.3, 0.5], cvar_weight=[0.2, 0.3, 0.4])
    eligible = market.with_role(Role.ELIGIBLE)
    shares = LegacyModel(market).iterate("retain").state.cleared.shares[eligible, 0]
    assert shares == pytest.approx([7716 / 12_573] * 3)

    # A load that peaks in cheap months gains more by leaving, so it is served first.
    spot = market.spot_prices * np.repeat([0.8, 1.2], 6)[:, None]
    agents, first = list(market.agents), eligible[0]
    shape = np.repeat([1.1, 0.9], 6)
    shape /= shape @ market.horizon.yearly_mean[0]
    agents[first] = replace(agents[first], load_mw=agents[first].load_mw * shape)
    outcome = LegacyModel(replace(market, agents=tuple(agents), spot_prices=spot)).iterate("retain")
    rest = (7716 / 12_573 - 0.2) / 0.8
    assert outcome.state.cleared.shares[eligible, 0] == pytest.approx([1, rest, rest])


def test_cheap_legacy_contracts_draw_free_consumers_back(markets):
    found = legacy_results(repriced(markets["study"], 100), ["charge_all"])
    row = found.tables["legacy_outcomes"].iloc[0]
    assert (row.migration_mw, row.released_mw, row.charge_regulated) == (-37_009, 0, 0)
    assert row.tariff == pytest.approx((47_972 * 100 + 44_628 * row.contract_price) / 92_600)


def test_a_distributor_with_nobody_left_has_no_tariff(markets):
    market = markets["unlimited"]
    agents = [
        replace(a, role=Role.ELIGIBLE) if a.role == Role.CAPTIVE else a for a in market.agents
    ]
    found = legacy_results(replace(market, agents=tuple(agents)), ["retain", "release"])
    outcomes = found.tables["legacy_outcomes"]
    assert outcomes["migration_mw"].tolist()[0] == 55_591
    assert pd.isna(outcomes["tariff"][0])
    assert max(found.money_imbalances.values()) < 1e-12


def test_forbidding_migration_keeps_todays_state(markets):
    found = legacy_results(replace(markets["study"], migration=False), ["release"])
    row = found.tables["legacy_outcomes"].iloc[0]
    assert (row.migration_mw, row.stop_reason, row.converged) == (0, "no_choice", True)


def test_an_iteration_that_is_cut_short_gives_no_figures(markets, monkeypatch):
    monkeypatch.setattr("solvers.legacy.iteration.MAX_ITERATIONS", 3)
    found = legacy_results(markets["study"], ["charge_free_descending"])
    row = found.tables["legacy_outcomes"].iloc[0]
    assert (row.converged, row.stop_reason, row.iterations) == (False, "not_converged", 3)
    assert "tariff" not in row
    assert set(found.tables) == {"legacy_outcomes", "legacy_years", "legacy_trace"}


def test_clearing_adds_up_what_consumers_pay(markets):
    cleared = clear_market(markets["study"], "charge_all")
    paid = (43_018 * (EXPECTED_SPOT + 61.7) + 49_582 * (EXPECTED_SPOT + 23.6)) * 8760
    assert cleared.consumer_payments == pytest.approx([paid], rel=2e-4)
    no_book = clear_market(replace(markets["study"], legacy=()), "charge_all")
    assert no_book.tariff == pytest.approx(no_book.contract_prices)
    assert no_book.consumer_payments == pytest.approx(92_600 * 8760 * no_book.contract_prices)


def test_the_solver_the_study_and_the_report_know_the_same_treatments():
    assert set(TREATMENTS) == set(get_args(Treatment)) == set(_WHO_BEARS)
