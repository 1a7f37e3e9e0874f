"""What must hold in any one-zone market (Bastos, 2022, chapter 3)."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.synthetic.markets import synthetic_market
from solvers.equilibrium.parts import Role
from solvers.equilibrium.solve import contract_prices, solve_equilibrium

BUYERS = (Role.DISTRIBUTOR, Role.ELIGIBLE, Role.FREE)


@pytest.fixture(params=range(2))
def regulated(request):
    return synthetic_market(8, 100, seed=request.param)


@pytest.fixture
def unregulated(regulated):
    return replace(regulated, contracting_obligation=False, firm_energy_limit=False)


def edit(market, change):
    """The market with the fields that `change` returns replaced in each agent."""
    return replace(market, agents=tuple(replace(a, **change(a)) for a in market.agents))


def weighted(market, weight, roles=tuple(Role)):
    return edit(market, lambda a: {"cvar_weight": weight} if a.role in roles else {})


def resized(agent, scale):
    names = ("load_mw", "firm_energy_mw", "spot_revenue", "running_cost")
    return {name: getattr(agent, name) * scale for name in names}


def test_risk_neutral_agents_pay_expected_spot_and_neither_trade_nor_move(unregulated):
    found = solve_equilibrium(weighted(unregulated, 0))
    distributor = unregulated.with_role(Role.DISTRIBUTOR)
    assert found.prices.contracts == pytest.approx(unregulated.expected_spot)
    assert found.prices.tariffs[distributor] == pytest.approx(unregulated.mean_spot_prices)
    assert not found.allocation.positions_mw.any()
    assert not found.allocation.moved_mw.any()


def test_a_risk_neutral_agent_at_the_margin_removes_the_premium(unregulated):
    found = solve_equilibrium(weighted(unregulated, 0, [Role.GENERATOR]))
    assert found.allocation.positions_mw[0, 0] < 0 or found.allocation.positions_mw[1, 0] < 0
    assert found.prices.contracts == pytest.approx(unregulated.expected_spot)
    assert contract_prices(unregulated) != pytest.approx(unregulated.expected_spot)


def test_marginal_tariffs_average_to_the_price_of_the_distributors_contract(unregulated):
    market = weighted(unregulated, 0.6, [Role.DISTRIBUTOR])
    found, (distributor,) = (
        solve_equilibrium(replace(market, migration=False)),
        market.with_role(Role.DISTRIBUTOR),
    )
    assert found.allocation.positions_mw[distributor, 0] > 0
    mean = np.average(found.prices.tariffs[distributor], weights=market.horizon.discounted_hours)
    assert mean == pytest.approx(found.prices.contracts[0])


def test_consumers_risk_aversion_does_not_move_the_price_while_they_are_obliged(regulated):
    market = replace(weighted(regulated, 0.9, [Role.GENERATOR]), migration=False)
    found = [solve_equilibrium(weighted(market, weight, BUYERS)) for weight in (0, 0.03)]
    obliged = market.with_role(Role.DISTRIBUTOR, Role.FREE)
    assert all((each.prices.obligation[obliged] > 0).all() for each in found)
    assert found[0].prices.contracts == pytest.approx(found[1].prices.contracts)


def test_with_firm_energy_equal_to_load_every_generator_sells_all_of_it(regulated):
    load = regulated.loads_mw.sum(axis=0) @ regulated.horizon.yearly_mean.T
    scale = load / sum(agent.firm_energy_mw for agent in regulated.agents)
    market = edit(regulated, lambda a: {"firm_energy_mw": a.firm_energy_mw * scale})
    found = solve_equilibrium(market)
    for index in market.with_role(Role.GENERATOR):
        sold = -found.allocation.positions_mw[index]
        assert sold == pytest.approx(market.agents[index].firm_energy_mw)
    assert found.price_high == [np.inf]


def test_constraints_and_risk_aversion_never_raise_welfare(unregulated):
    markets = [weighted(unregulated, 0.05, [Role.GENERATOR]), unregulated]
    for switch in (
        {"firm_energy_limit": True},
        {"contracting_obligation": True},
        {"migration": False},
    ):
        markets.append(replace(markets[-1], **switch))
    markets.append(weighted(markets[-1], 0.8, BUYERS))
    changes = np.diff([solve_equilibrium(market).welfare for market in markets])
    assert (changes < 1e-8 * unregulated.scaling.money).all()
    assert changes.sum() < 0


def test_prices_ignore_the_scale_of_quantities_and_follow_that_of_prices(regulated):
    price = contract_prices(regulated)
    assert contract_prices(edit(regulated, lambda a: resized(a, 1e-4))) == pytest.approx(price)
    dear = edit(regulated, lambda a: {"spot_revenue": a.spot_revenue * 3000})
    dear = replace(dear, spot_prices=dear.spot_prices * 3000)
    assert contract_prices(dear) == pytest.approx(3000 * price)


def test_duplicating_scenarios_or_splitting_an_agent_changes_no_price(regulated):
    price = contract_prices(regulated)
    doubled = replace(
        edit(
            regulated,
            lambda a: {n: np.tile(getattr(a, n), 2) for n in ("spot_revenue", "running_cost")},
        ),
        spot_prices=np.tile(regulated.spot_prices, 2),
        probabilities=np.tile(regulated.probabilities, 2) / 2,
    )
    assert contract_prices(doubled) == pytest.approx(price)
    first, *others = regulated.agents
    half = replace(first, **resized(first, 0.5))
    found = solve_equilibrium(replace(regulated, agents=(half, *others, half)))
    assert found.prices.contracts == pytest.approx(price)
    assert found.allocation.positions_mw[0] == found.allocation.positions_mw[-1]
