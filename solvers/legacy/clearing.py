"""A market's headline results alone, for loops that clear it many times."""

from dataclasses import dataclass

import numpy as np

from solvers.equilibrium.allocation import Allocation, net_migration_mw
from solvers.equilibrium.market import Market, Role
from solvers.equilibrium.solve import solve_equilibrium
from solvers.legacy.costs import consumer_bills
from solvers.legacy.iteration import LegacyModel
from solvers.legacy.tariffs import contract_payments, expected_spot_cost
from solvers.risk import Array


@dataclass(frozen=True, eq=False)
class Clearing:
    """`contract_prices` is (K,), the other arrays (Y,).

    `tariff` is the mean over regulated load without charges, or NaN where there is none.
    `consumer_payments` is expected and discounted: tariffs, charges, contracts and spot.
    """

    contract_prices: Array
    migration_mw: Array
    tariff: Array
    consumer_payments: Array
    converged: bool


def clear_market(market: Market, treatment: str) -> Clearing:
    """The legacy iteration under one treatment, or the equilibrium where there is no legacy book."""
    if market.legacy_mw.any():
        outcome = LegacyModel(market).iterate(treatment)
        cleared = outcome.state.cleared
        tariff, charges = consumer_bills(market, outcome.state)
        return _summarise(
            market, cleared.allocation, cleared.prices.contracts, tariff, charges, outcome.converged
        )
    found = solve_equilibrium(market)
    regulated = market.loads_mw - market.free_load_mw(found.allocation.moved_mw)
    tariff = market.horizon.yearly_energy(regulated * (market.serves.T @ found.prices.tariffs))
    return _summarise(
        market, found.allocation, found.prices.contracts, tariff, 0 * tariff, found.certificate.holds
    )


def _summarise(
    market: Market,
    allocation: Allocation,
    prices: Array,
    tariff_bills: Array,
    charges: Array,
    converged: bool,
) -> Clearing:
    consumers = market.with_role(Role.CAPTIVE, Role.ELIGIBLE, Role.FREE)
    own = contract_payments(market, allocation, prices) + expected_spot_cost(market, allocation)
    regulated = market.loads_mw - market.free_load_mw(allocation.moved_mw)
    mwh = market.horizon.yearly_energy(regulated.sum(axis=0))
    return Clearing(
        prices,
        net_migration_mw(market, allocation.moved_mw).sum(axis=0),
        np.divide(tariff_bills.sum(axis=0), mwh, out=np.full(len(mwh), np.nan), where=mwh > 0),
        (own + tariff_bills + charges)[consumers].sum(axis=0),
        converged,
    )
