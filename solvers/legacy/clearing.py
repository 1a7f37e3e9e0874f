"""A market's headline results alone, for loops that clear it many times."""

from dataclasses import dataclass

import numpy as np

from solvers.arrays import Booleans, Floats
from solvers.equilibrium.allocation import (
    Allocation,
    consumer_gains,
    contract_payments,
    legacy_payments,
    net_migration_mw,
    switching_costs,
)
from solvers.equilibrium.market import Market
from solvers.equilibrium.parts import Role
from solvers.equilibrium.solve import solve_equilibrium
from solvers.equilibrium.supply import supply_is_used_up
from solvers.legacy.adoption import adopt
from solvers.legacy.costs import consumer_bills
from solvers.legacy.iteration import LegacyModel
from solvers.legacy.tariffs import CHARGES, expected_spot_cost


@dataclass(frozen=True, eq=False)
class Clearing:
    """`contract_prices` is (K,), the other arrays (Y,).

    `tariff` is the mean over regulated load without charges, or NaN where there is none.
    `consumer_payments` is expected and discounted: tariffs, charges, contracts, spot and switching.
    `scarce` marks the years whose firm energy is used up.
    """

    contract_prices: Floats
    migration_mw: Floats
    tariff: Floats
    charge_regulated: Floats
    charge_migrated: Floats
    charge_free: Floats
    consumer_payments: Floats
    scarce: Booleans
    converged: bool


def clear_market(market: Market, treatment: str) -> Clearing:
    """The legacy iteration under one treatment; without a distributor's book, the equilibrium."""
    if (market.regulated_book @ market.legacy_mw).any():
        adoption = adopt(LegacyModel(market), treatment)
        market, outcome = adoption.model.market, adoption.outcome
        cleared, rates = outcome.state.cleared, outcome.state.tariffs.over_all_distributors()
        del rates["contract_price"], rates["contract_expected_spot"]
        bills = np.add(*consumer_bills(market, outcome.state))
        paid = _consumer_payments(market, cleared.allocation, cleared.prices.contracts, bills)
        return Clearing(
            cleared.prices.contracts,
            **rates,
            consumer_payments=paid,
            scarce=supply_is_used_up(
                market, cleared.allocation.moved_mw, cleared.allocation.legacy_mw
            ),
            converged=outcome.converged,
        )
    found = solve_equilibrium(market)
    moved, energy = found.allocation.moved_mw, market.horizon.yearly_energy
    regulated = market.loads_mw - market.free_load_mw(moved)
    bills = energy(regulated * (market.serves.T @ found.prices.tariffs))
    mwh = energy(regulated.sum(axis=0))
    return Clearing(
        found.prices.contracts,
        net_migration_mw(market, moved).sum(axis=0),
        bills.sum(axis=0) / np.where(mwh > 0, mwh, np.nan),
        **dict.fromkeys(CHARGES, 0 * mwh),
        consumer_payments=_consumer_payments(
            market, found.allocation, found.prices.contracts, bills
        ),
        scarce=supply_is_used_up(market, moved, market.legacy_mw),
        converged=found.certificate.holds,
    )


def _consumer_payments(
    market: Market, allocation: Allocation, prices: Floats, bills: Floats
) -> Floats:
    own = contract_payments(market, allocation, prices) + expected_spot_cost(market, allocation)
    own += legacy_payments(market, allocation.legacy_mw)
    own += switching_costs(market, allocation.moved_mw)
    costs = np.array([agent.running_cost for agent in market.agents])
    own += (costs - consumer_gains(market, allocation)) @ market.probabilities
    return (own + bills)[market.with_role(Role.CAPTIVE, Role.ELIGIBLE, Role.FREE)].sum(axis=0)
