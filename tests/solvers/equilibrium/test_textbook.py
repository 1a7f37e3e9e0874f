"""The cutting planes against the textbook model."""

import numpy as np
import pytest

from benchmarks.synthetic.markets import synthetic_market
from solvers.equilibrium.cutting.tangent import OptimalDuals
from solvers.equilibrium.solve import contract_prices, solve_equilibrium
from solvers.equilibrium.textbook import TextbookModel


def quantities(found):
    return np.hstack([found.allocation.positions_mw, found.allocation.moved_mw])


@pytest.mark.parametrize(
    "seed", [*range(5), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(5, 80))]
)
def test_both_methods_agree(varied_market, two_way, seed):
    market = two_way(varied_market(seed, spare=True), seed) if seed % 2 else varied_market(seed)
    cuts, textbook = solve_equilibrium(market), solve_equilibrium(market, "textbook")
    assert cuts.certificate.holds
    assert textbook.certificate.holds
    assert cuts.prices.contracts == pytest.approx(textbook.prices.contracts, abs=1e-5)
    assert contract_prices(market) == pytest.approx(cuts.prices.contracts, abs=1e-5)
    assert cuts.price_low == pytest.approx(textbook.price_low, abs=1e-5)
    assert cuts.price_high == pytest.approx(textbook.price_high, abs=1e-5)
    assert cuts.welfare == pytest.approx(textbook.welfare, abs=1e-8 * market.scaling.money)
    assert quantities(cuts) == pytest.approx(quantities(textbook), abs=0.05)
    assert cuts.prices.tariffs == pytest.approx(textbook.prices.tariffs, abs=1e-3)


@pytest.mark.parametrize(
    "seed", [*range(6), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(6, 40))]
)
def test_names_order_and_units_change_nothing(varied_market, two_way, restated, seed):
    market = two_way(varied_market(seed, spare=True), seed) if seed % 2 else varied_market(seed)
    other, place = restated(market, seed)
    found, again = solve_equilibrium(market), solve_equilibrium(other)
    assert 1000 * quantities(again)[place] == pytest.approx(quantities(found), abs=0.05)
    assert again.prices.contracts == pytest.approx(found.prices.contracts, abs=1e-5)
    for duals in ("tariffs", "obligation", "firm_energy"):
        assert getattr(again.prices, duals)[place] == pytest.approx(
            getattr(found.prices, duals), abs=1e-3
        )


@pytest.mark.parametrize("years", [1, 2])
def test_duals_found_agent_by_agent_are_those_of_the_whole_programme(monkeypatch, years):
    market = synthetic_market(14, 60, 2 * years, years=years, seed=years)
    apart = solve_equilibrium(market).prices
    monkeypatch.setattr(OptimalDuals, "are_unique_in", lambda *_: False)
    together = solve_equilibrium(market).prices
    assert together.obligation.any()
    for duals in ("tariffs", "obligation", "firm_energy"):
        assert getattr(apart, duals) == pytest.approx(getattr(together, duals), abs=1e-6)


def test_the_interval_is_the_slope_of_welfare_on_either_side():
    market = synthetic_market(6, 20, 4, zones=2, seed=3)
    found = solve_equilibrium(market)
    assert (found.price_high > found.price_low + 0.1).any()

    def welfare(gift_mw):
        model = TextbookModel(market, gift_mw)
        model.solve()
        return model.welfare

    step_mw, base = 0.01, welfare(np.zeros(4))
    for sign, ends in ((1, found.price_low), (-1, found.price_high)):
        gains = np.array([welfare(sign * step_mw * unit) - base for unit in np.eye(4)])
        assert gains / (sign * step_mw * market.product_mwh) == pytest.approx(ends, abs=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(40))
def test_markets_with_many_scenarios_are_certified(varied_market, seed):
    assert solve_equilibrium(varied_market(seed, scenarios=1000)).certificate.holds
