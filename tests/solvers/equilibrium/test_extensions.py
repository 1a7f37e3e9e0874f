"""Seeded markets with options, plants' contracts, discounts, load blocks and responsive load."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.synthetic.markets import synthetic_market
from solvers.equilibrium.certificate import certify
from solvers.equilibrium.formulation import Formulation
from solvers.equilibrium.parts import Product, Role
from solvers.equilibrium.responses import LoadStep, Response
from solvers.equilibrium.solve import solve_equilibrium
from solvers.payoffs import Kind, Payoff


def quantities(found):
    own = found.allocation
    steps = [mw for _, taken in sorted(own.steps_mw.items()) for mw in taken]
    return [*own.positions_mw.ravel(), *own.moved_mw.ravel(), *steps]


@pytest.mark.parametrize(
    "seed", [*range(3), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(3, 20))]
)
def test_both_methods_agree(varied_market, two_way, extended, seed):
    market = varied_market(seed, scenarios=20, spare=True)
    market = extended(two_way(market, seed) if seed % 2 else market, seed)
    cuts, textbook = solve_equilibrium(market), solve_equilibrium(market, "textbook")
    assert cuts.certificate.holds
    assert textbook.certificate.holds
    for ends in ("price_low", "price_high"):
        assert getattr(cuts, ends) == pytest.approx(getattr(textbook, ends), abs=1e-5)
    assert cuts.prices.contracts == pytest.approx(textbook.prices.contracts, abs=1e-5)
    assert cuts.welfare == pytest.approx(textbook.welfare, abs=1e-8 * market.scaling.money)
    assert quantities(cuts) == pytest.approx(quantities(textbook), abs=0.05)


@pytest.mark.parametrize("seed", range(4))
def test_a_call_less_a_put_is_a_forward_less_the_strike(seed):
    """It needs only somebody who is free to trade all three."""
    market = synthetic_market(6, 40, 1, seed=seed)
    strike, flat = np.random.default_rng(seed).uniform(60, 200), market.products[0]
    options = [Product(k, 0, flat.shape, Payoff(k, strike), 1e7) for k in (Kind.CALL, Kind.PUT)]
    desk = replace(
        market.agents[market.with_role(Role.DISTRIBUTOR)[0]],
        name="desk",
        role=Role.TRADER,
        max_buy_mw=1e7,
        max_sell_mw=1e7,
    )
    market = replace(
        market, agents=(*market.agents, desk), products=(flat, *options), firm_energy_limit=False
    )
    found = solve_equilibrium(market)
    assert found.certificate.holds
    for forward, call, put in (found.prices.contracts, market.expected_spot):
        assert call - put == pytest.approx(forward - strike)
    assert abs(found.prices.contracts - market.expected_spot).min() > 0.01


def test_the_certificate_finds_a_step_that_should_have_been_taken(pair):
    market = pair()
    step = LoadStep("cheap", Response.ELASTIC, 10.0, np.ones((12, 1)), np.full(12, 20.0))
    market = replace(market, agents=(market.agents[0], replace(market.agents[1], steps=(step,))))
    found = solve_equilibrium(market)
    assert found.allocation.steps_mw[1].tolist() == pytest.approx([10])
    untaken = replace(found.allocation, steps_mw={})
    assert found.certificate.holds
    assert certify(Formulation(market), untaken, found.prices).max_regret > 0.05
