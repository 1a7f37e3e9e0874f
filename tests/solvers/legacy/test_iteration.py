from dataclasses import replace

import numpy as np
import pytest

from benchmarks.synthetic.markets import synthetic_market, tight_market
from solvers.equilibrium.parts import Role
from solvers.errors import ModelInputError
from solvers.legacy.adoption import adopt
from solvers.legacy.contracts import ContractMarket
from solvers.legacy.costs import agent_costs, money_imbalance
from solvers.legacy.gap import GapCurves
from solvers.legacy.iteration import LegacyModel
from solvers.legacy.treatments import TREATMENTS, released_mw

SHAPES = [{}, {"products": 4, "zones": 2, "distributors": 2}, {"products": 2, "years": 2}]


@pytest.mark.parametrize(
    "seed", [0, 1, *(pytest.param(seed, marks=pytest.mark.slow) for seed in (2, 4, 7, 11))]
)
def test_every_treatment_ends_certified_and_conserves_money(seed):
    market = synthetic_market(10, 40, legacy_share=0.85, seed=seed, **SHAPES[seed % 3])
    model = LegacyModel(market)
    for name, treatment in TREATMENTS.items():
        outcome = model.iterate(name)
        assert outcome.converged
        assert model.certify(outcome).holds
        assert money_imbalance(market, agent_costs(market, outcome.state, treatment)) < 1e-10


def seeds(quick, slow):
    return [*quick, *(pytest.param(seed, marks=pytest.mark.slow) for seed in slow)]


def assert_same(one, other, place=slice(None), unit=1):
    assert other.stop_reason == one.stop_reason
    first, second = one.state.cleared, other.state.cleared
    assert second.shares[place] == pytest.approx(first.shares, abs=1e-5)
    assert other.state.tariffs.tariff[place] == pytest.approx(one.state.tariffs.tariff, abs=1e-3)
    positions = second.allocation.positions_mw[place] * unit
    assert positions == pytest.approx(first.allocation.positions_mw, abs=0.5)


@pytest.mark.parametrize("seed", seeds([2], [3, 4]))
def test_tight_markets_come_to_rest_where_their_gap_curves_do(seed):
    model = LegacyModel(tight_market(seed))
    for name in ("retain", "charge_free_descending"):
        outcome = model.iterate(name)
        assert outcome.converged
        assert model.certify(outcome).holds
        assert not any(curve.fault for curve in GapCurves(model).of(outcome))


@pytest.mark.parametrize("seed", seeds([1], [0, 2, 3]))
def test_limits_traders_and_contracts_between_anybody_are_certified(two_way, seed):
    market = two_way(tight_market(seed), seed)
    model = LegacyModel(market)
    for name in ("retain", "charge_all", "charge_free_descending"):
        outcome = model.iterate(name)
        assert outcome.converged
        assert model.certify(outcome).holds
        assert money_imbalance(market, agent_costs(market, outcome.state, TREATMENTS[name])) < 1e-10


@pytest.mark.parametrize("seed", seeds([], [1, 2, 3]))
def test_options_blocks_discounts_and_responsive_load_are_certified(extended, seed):
    market = extended(synthetic_market(8, 20, legacy_share=0.85, seed=seed), seed)
    adoption = adopt(LegacyModel(market), "charge_free_descending")
    model, outcome = adoption.model, adoption.outcome
    assert outcome.converged
    assert model.certify(outcome).holds
    costs = agent_costs(model.market, outcome.state, TREATMENTS[outcome.treatment])
    assert money_imbalance(market, costs) < 1e-10
    assert not any(curve.fault for curve in GapCurves(model).of(outcome))


@pytest.mark.parametrize("seed", seeds([2], [1, 5]))
def test_names_order_units_and_the_step_change_no_outcome(restated, monkeypatch, seed):
    market = tight_market(seed)
    other, place = restated(market, seed)
    for name in ("retain", "charge_free_descending"):
        outcome = LegacyModel(market).iterate(name)
        assert_same(outcome, LegacyModel(other).iterate(name), place, unit=1000)
        with monkeypatch.context() as patch:
            patch.setattr("solvers.legacy.iteration.LARGEST_STEP", 0.07)
            assert_same(outcome, LegacyModel(market).iterate(name))


def test_an_outcome_does_not_depend_on_the_treatments_solved_before_it():
    market = synthetic_market(10, 100, legacy_share=0.85, seed=4)
    shared = LegacyModel(market)
    shared.iterate("release")
    warm, cold = (model.iterate("retain").state for model in (shared, LegacyModel(market)))
    assert warm.cleared.shares == pytest.approx(cold.cleared.shares, abs=1e-8)
    assert warm.tariffs.tariff == pytest.approx(cold.tariffs.tariff)


def test_money_that_goes_missing_is_noticed():
    market = synthetic_market(8, 20, legacy_share=0.85)
    state = LegacyModel(market).iterate("charge_all").state
    unpaid = replace(state, tariffs=replace(state.tariffs, charges=0 * state.tariffs.charges))
    assert money_imbalance(market, agent_costs(market, unpaid, TREATMENTS["charge_all"])) > 1e-3


@pytest.mark.parametrize(
    ("treatment", "migration_mw", "expected"),
    [
        ("retain", 30, [0, 0, 0]),
        ("release", -30, [0, 0, 0]),
        ("release", 30, [5, 10, 15]),
        ("release", 500, [10, 20, 30]),
        ("charge_free_descending", 20, [5, 0, 15]),
        ("charge_free_descending", 45, [10, 5, 30]),
    ],
)
def test_what_each_treatment_releases(treatment, migration_mw, expected):
    market = synthetic_market(9, 1, legacy_share=0.5)
    terms = zip(market.legacy, (10.0, 20.0, 30.0), (300, 100, 300), strict=True)
    book = tuple(replace(each, mw=np.array([mw]), price=price) for each, mw, price in terms)
    migration = np.full((len(market.agents), 1), float(migration_mw))
    released = released_mw(replace(market, legacy=book), TREATMENTS[treatment], migration)
    assert released[:, 0] == pytest.approx(expected)


def test_a_flat_year_is_priced_from_its_quarters_or_refused():
    market = synthetic_market(6, 5, 5, legacy_share=0.5)
    quarters = replace(market, products=market.products[1:])
    prices = np.array([100.0, 120.0, 140.0, 160.0])
    flat = ContractMarket(quarters).flat_prices(prices)[market.with_role(Role.DISTRIBUTOR)]
    assert flat.item() == pytest.approx(np.average(prices, weights=quarters.product_mwh))
    with pytest.raises(ModelInputError, match="no products add up to that"):
        ContractMarket(replace(market, products=market.products[2:]))
