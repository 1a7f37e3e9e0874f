"""Who pays what under a treatment, and whether the money adds up."""

from dataclasses import dataclass

import numpy as np

from solvers.arrays import Floats
from solvers.equilibrium.allocation import (
    contract_payments,
    legacy_payments,
    risk_adjusted_values,
    spot_settlements,
    switching_costs,
)
from solvers.equilibrium.market import Market
from solvers.legacy.tariffs import State, load_by_class_mwh
from solvers.legacy.treatments import Treatment


@dataclass(frozen=True, eq=False)
class Costs:
    """What each agent (agents,) pays over the horizon, discounted. Income is negative.

    `compensation` is the stranded cost, which distributors pass from the charges to the sellers.
    `spot` is expected, and includes running costs. `risk` is what the agent would pay to be rid of
    its remaining risk. `unrecovered` is the outlay of a distributor that has nobody left to bill.
    `switching` leaves the market, as `spot` does.
    """

    tariff: Floats
    charges: Floats
    contracts: Floats
    legacy: Floats
    compensation: Floats
    spot: Floats
    switching: Floats
    risk: Floats
    unrecovered: Floats

    @property
    def total(self) -> Floats:
        transfers = self.tariff + self.charges + self.contracts + self.legacy + self.compensation
        return transfers + self.spot + self.switching


def agent_costs(market: Market, state: State, treatment: Treatment) -> Costs:
    allocation, tariffs = state.cleared.allocation, state.tariffs
    tariff, charges = (bills.sum(axis=1) for bills in consumer_bills(market, state))
    settlements = spot_settlements(market, allocation)
    expected = settlements.sum(axis=1) @ market.probabilities
    return Costs(
        tariff=tariff - market.serves @ tariff,
        charges=charges - market.serves @ charges,
        contracts=contract_payments(market, allocation, state.cleared.prices.contracts).sum(axis=1),
        legacy=legacy_payments(market, allocation.legacy_mw).sum(axis=1),
        compensation=(market.legacy_sides @ tariffs.stranded).sum(axis=1) * any(treatment.payers),
        spot=-expected,
        switching=switching_costs(market, allocation.moved_mw).sum(axis=1),
        risk=expected - risk_adjusted_values(market, settlements),
        unrecovered=np.where(tariffs.serves_load, 0, tariffs.outlay).sum(axis=1),
    )


def consumer_bills(market: Market, state: State) -> tuple[Floats, Floats]:
    """What each consumer pays its distributor in tariffs, and in charges: both (agents, Y)."""
    energy = load_by_class_mwh(market, state.cleared.allocation.moved_mw)
    own = market.serves.T
    return energy[0] * (own @ state.tariffs.tariff), (energy * (own @ state.tariffs.charges)).sum(0)


def money_imbalance(market: Market, costs: Costs) -> float:
    """The most money that appears or vanishes, as a share of what consumers pay.

    Distributors must break even, and payments between agents must cancel.
    """
    distributors = market.serves.any(axis=1)
    between_agents = costs.total - costs.spot - costs.switching
    gaps = [*(costs.total - costs.unrecovered)[distributors], between_agents.sum()]
    paid = np.abs(costs.total[market.serves.any(axis=0)]).sum()
    return float(np.abs(gaps).max() / (paid or 1.0))
