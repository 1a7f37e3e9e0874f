"""Each distributor's average-cost tariff, and the charges that recover stranded costs."""

from dataclasses import dataclass

import numpy as np

from solvers.arrays import Floats
from solvers.equilibrium.allocation import (
    Allocation,
    contract_payments,
    legacy_payments,
    net_migration_mw,
)
from solvers.equilibrium.market import Market
from solvers.equilibrium.parts import Role
from solvers.legacy.contracts import Cleared, ContractMarket
from solvers.legacy.treatments import Treatment, release_rates

# A class of load below this share of its distributor's consumers is empty.
_EMPTY = 1e-9
CHARGES = ("charge_regulated", "charge_migrated", "charge_free")


@dataclass(frozen=True, eq=False)
class Tariffs:
    """Arrays are (agents, Y), with zeros except for distributors. Money and energy are discounted.

    `charges` and `class_mwh` have a first axis for regulated, migrated and originally free load.
    Where nobody is left to serve, `tariff` is what the first consumer to return would pay.
    `stranded` is by contract (contracts, Y).
    """

    migration_mw: Floats
    contract_price: Floats
    expected_spot: Floats
    tariff: Floats
    charges: Floats
    class_mwh: Floats
    outlay: Floats
    stranded: Floats

    @property
    def serves_load(self) -> Floats:
        return self.class_mwh[0] > _EMPTY * self.class_mwh.sum(axis=0)

    def savings(self, market: Market) -> Floats:
        """(movers, Y): what each saves in tariffs and charges by moving one mean MW, scaled."""
        own = market.serves.T[market.movers]
        regulated, migrated, free = own @ self.charges
        per_mwh = own @ self.tariff + regulated - np.where(market.leaves > 0, migrated, free)
        mwh = market.movable_profiles @ market.horizon.discounted_hours
        return market.leaves * per_mwh * mwh / market.scaling.money_per_mw

    def over_all_distributors(self) -> dict[str, Floats]:
        """Migration, and each rate weighted by the load that pays it: all (Y,).

        The tariff is NaN where nobody pays it; a charge is then what the first payer would pay.
        """
        everyone = self.class_mwh.sum(axis=0)

        def mean(rates: Floats, weights: Floats) -> Floats:
            total = weights.sum(axis=0)
            return (rates * weights).sum(axis=0) / np.where(total > 0, total, np.nan)

        payers = np.where(self.class_mwh.any(axis=1, keepdims=True), self.class_mwh, everyone)
        return {
            "migration_mw": self.migration_mw.sum(axis=0),
            "tariff": mean(self.tariff, self.class_mwh[0] * self.serves_load),
            "contract_price": mean(self.contract_price, everyone),
            "contract_expected_spot": mean(self.expected_spot, everyone),
            **{name: mean(self.charges[i], payers[i]) for i, name in enumerate(CHARGES)},
        }


def set_tariffs(contracts: ContractMarket, cleared: Cleared, treatment: Treatment) -> Tariffs:
    market, allocation = contracts.market, cleared.allocation
    class_mwh = market.serves @ load_by_class_mwh(market, allocation.moved_mw)
    total_mwh = class_mwh.sum(axis=0)
    flat = contracts.flat_prices(cleared.prices.contracts)
    spot = contracts.flat_prices(market.expected_spot)
    premium = market.legacy_prices[:, None] - contracts.resale_prices(cleared.prices.contracts)
    stranded = (market.legacy_mw - allocation.legacy_mw) * premium * market.legacy_mwh_per_mw
    # A distributor that has sold to another passes what it is paid for the release to its load.
    compensation = np.minimum(market.legacy_sides, 0) @ stranded * any(treatment.payers)
    outlay = (
        legacy_payments(market, allocation.legacy_mw)
        + compensation
        + contract_payments(market, allocation, cleared.prices.contracts)
        + expected_spot_cost(market, allocation)
    ) * market.serves.any(axis=1, keepdims=True)
    # With nobody left, price a sliver of load: it needs a new contract and bears all that remains.
    sliver = np.where(class_mwh[0] > _EMPTY * total_mwh, 0.0, 1e-3 * total_mwh + 1e-9)
    tariff = (outlay + sliver * flat) / (class_mwh[0] + sliver)

    payers = np.array(treatment.payers, dtype=float)
    charge, paying_mwh = np.zeros_like(tariff), np.tensordot(payers, class_mwh, 1)
    if payers.any():
        # While nobody pays, the charge is the stranded cost of the first MWh to leave.
        charge = market.regulated_book @ (release_rates(market, treatment, 0 * tariff) * premium)
        paid = paying_mwh > _EMPTY * total_mwh
        np.divide(market.regulated_book @ stranded, paying_mwh, out=charge, where=paid)
    migration = market.serves @ net_migration_mw(market, allocation.moved_mw)
    charges = payers[:, None, None] * charge + 0.0
    return Tariffs(migration, flat, spot, tariff, charges, class_mwh, outlay, stranded)


@dataclass(frozen=True, eq=False)
class State:
    """One state of migration, with the market and tariffs that follow from it."""

    cleared: Cleared
    tariffs: Tariffs


def load_by_class_mwh(market: Market, moved_mw: Floats) -> Floats:
    """(3, agents, Y): each consumer's regulated, migrated and originally free energy."""
    free = market.free_load_mw(moved_mw)
    eligible = np.array([[agent.role == Role.ELIGIBLE] for agent in market.agents])
    classes = np.array([market.loads_mw - free, free * eligible, free * ~eligible])
    return market.horizon.yearly_energy(classes)


def expected_spot_cost(market: Market, allocation: Allocation) -> Floats:
    """(agents, Y): a buyer's load at the mean spot price, less what its contracts pay."""
    load = market.settled_load_mw(allocation.moved_mw) * market.expected_load_values
    legacy = market.legacy_sides @ (allocation.legacy_mw * market.legacy_spot_per_mw)
    new = allocation.positions_mw @ market.expected_product_values
    return load @ market.horizon.in_year.T - new - legacy
