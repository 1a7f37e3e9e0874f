"""Markets whose rest points follow by hand, made by varying `first-rest-point`.

There the tariff under `retain` is 200 + 30,000 ÷ (1,000 − M) once M MW have left. The first 60 MW
can buy at 200, and the rest at 234.
"""

from dataclasses import replace

import numpy as np
import pytest

from assets.market.build import build_market
from assets.market.legacy_tables import legacy_results
from data_checks.results.market import legacy_agrees_with_gap_curve, legacy_converged
from solvers.legacy.gap import GapCurves
from solvers.legacy.iteration import LegacyModel
from solvers.legacy.treatments import TREATMENTS


@pytest.fixture(scope="module")
def market(studies, market_inputs):
    return build_market(*market_inputs(studies / "markets" / "first-rest-point").arguments)


def edited(market, **changes):
    agents = (replace(agent, **changes.get(agent.name, {})) for agent in market.agents)
    return replace(market, agents=tuple(agents))


def migration_mw(outcome):
    return outcome.state.tariffs.migration_mw.sum()


@pytest.mark.parametrize("step", [0.01, 0.2, 1.0])
@pytest.mark.parametrize("cheap_mw", [60, 117])
def test_no_step_passes_the_first_rest_point_however_near_the_tipping_point(
    market, monkeypatch, step, cheap_mw
):
    monkeypatch.setattr("solvers.legacy.iteration.LARGEST_STEP", step)
    monkeypatch.setattr("solvers.legacy.iteration.TURNING_STEP", step)
    outcome = LegacyModel(edited(market, biomass={"firm_energy_mw": np.array([cheap_mw])})).iterate(
        "retain"
    )
    assert migration_mw(outcome) == pytest.approx(cheap_mw, abs=1e-3)
    assert outcome.state.cleared.prices.contracts == pytest.approx(
        [200 + 30_000 / (1000 - cheap_mw)]
    )


@pytest.mark.parametrize(
    ("changes", "mw", "reason"),
    [
        ({}, 600, "everyone_left"),
        ({"shops": {"max_buy_mw": 300.0}}, 300, "price"),
        ({"hydro": {"max_sell_mw": 130.0}}, 250, "supply"),
    ],
)
def test_past_the_tipping_point_load_leaves_until_a_limit_stops_it(market, changes, mw, reason):
    model = LegacyModel(edited(market, biomass={"firm_energy_mw": np.array([120.0])}, **changes))
    outcome = model.iterate("retain")
    assert (migration_mw(outcome), outcome.stop_reason) == (pytest.approx(mw), reason)
    assert model.certify(outcome).holds
    assert [curve.fault for curve in GapCurves(model).of(outcome)] == [None]


def test_load_stops_leaving_where_the_gain_ends_though_it_never_turns_negative(market):
    # Once all 333 MW are released, the tariff is the contract price, however many more leave.
    book = tuple(replace(each, mw=np.array([333.0]), price=300.0) for each in market.legacy)
    model = LegacyModel(replace(market, legacy=book))
    outcome = model.iterate("release")
    assert migration_mw(outcome) == pytest.approx(333, abs=0.01)
    assert [curve.fault for curve in GapCurves(model).of(outcome)] == [None]


def test_an_outcome_beyond_the_first_rest_point_fails_the_check(market):
    model = LegacyModel(market)
    outcome = model.iterate("retain")
    everyone = np.sign(outcome.state.cleared.shares)
    (curve,) = GapCurves(model).of(
        replace(outcome, state=model.state(everyone, TREATMENTS["retain"]))
    )
    verdict = legacy_agrees_with_gap_curve({"retain": [curve.fault]})
    assert not verdict.passed
    assert "ends at 600.0 MW, but its gap curve rests first at 60.0 MW" in verdict.detail


def test_a_path_that_goes_round_publishes_its_range_and_no_figures(market, monkeypatch):
    def swing(model, consumers, trace, treatment):
        shops = np.eye(len(market.agents))[:, market.movers]
        trace += [(model.state(share * shops, treatment), 0.2) for share in (0.05, 0.15) * 6]

    monkeypatch.setattr(LegacyModel, "_walk", swing)
    tables = legacy_results(market, ["retain"]).tables
    cycle = tables["legacy_cycles"].iloc[0, 3:].tolist()
    assert cycle == pytest.approx([30, 90, 200 + 30_000 / 970, 200 + 30_000 / 910, 200, 234])
    assert tables["legacy_outcomes"]["stop_reason"].item() == "cycle"
    assert "tariff" not in tables["legacy_outcomes"]
    assert "legacy_cycles" in legacy_converged(tables["legacy_outcomes"]).detail
