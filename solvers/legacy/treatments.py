"""The regulations compared: which legacy contracts a distributor sheds, and who pays for them."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from solvers.arrays import Floats
from solvers.equilibrium.market import Market
from solvers.equilibrium.parts import Role
from solvers.payoffs import Kind


@dataclass(frozen=True)
class Treatment:
    """`payers` says whether regulated, migrated and originally free load pay the stranded cost."""

    release: Literal["nothing", "pro_rata", "dearest_first"]
    payers: tuple[bool, bool, bool]


TREATMENTS = {
    "release": Treatment("pro_rata", (False, False, False)),
    "retain": Treatment("nothing", (False, False, False)),
    "charge_all": Treatment("pro_rata", (True, True, True)),
    "charge_regulated_and_migrated": Treatment("pro_rata", (True, True, False)),
    "charge_free": Treatment("pro_rata", (False, True, True)),
    "charge_migrated": Treatment("pro_rata", (False, True, False)),
    "charge_free_descending": Treatment("dearest_first", (False, True, True)),
}


def released_mw(market: Market, treatment: Treatment, migration_mw: Floats) -> Floats:
    """(contracts, Y): what leaves the book after each distributor's net migration (agents, Y)."""
    book = market.legacy_mw
    released = np.zeros_like(book)
    if treatment.release == "nothing":
        return released
    for distributor in market.with_role(Role.DISTRIBUTOR):
        left = np.maximum(migration_mw[distributor], 0)
        for tier in release_order(market, treatment, distributor):
            held = book[tier].sum(axis=0)
            taken = np.minimum(left, held)
            released[tier] = book[tier] * np.divide(taken, held, out=0 * held, where=held > 0)
            left = left - taken
    return released


def release_rates(market: Market, treatment: Treatment, migration_mw: Floats) -> Floats:
    """(contracts, Y): the MW of each that its buyer's next MW of net migration would release."""
    rates = np.zeros_like(market.legacy_mw)
    if treatment.release == "nothing":
        return rates
    for distributor in market.with_role(Role.DISTRIBUTOR):
        left = np.maximum(migration_mw[distributor], 0)
        for tier in release_order(market, treatment, distributor):
            held = market.legacy_mw[tier].sum(axis=0)
            next_out = (left >= 0) & (left < held)
            rates[tier] = market.legacy_mw[tier] * np.divide(1, held, out=0 * held, where=next_out)
            left = left - held
    return rates


def release_order(market: Market, treatment: Treatment, distributor: int) -> list[list[int]]:
    """The distributor's contracts in tiers. One tier goes, pro rata, before the next is touched."""
    tiers: dict[float, list[int]] = {}
    for index in range(len(market.legacy)):
        if market.regulated_book[distributor, index]:
            rank = -_as_forward(market, index) if treatment.release == "dearest_first" else 0
            tiers.setdefault(rank, []).append(index)
    return [tiers[rank] for rank in sorted(tiers)]


def _as_forward(market: Market, index: int) -> float:
    """The price of a flat forward that would cost its buyer as much, on average."""
    contract = market.legacy[index]
    if contract.payoff.kind == Kind.FORWARD and np.all(contract.shape == 1):
        return contract.price
    spot = np.average(
        market.mean_spot_prices[contract.zone], weights=market.horizon.discounted_hours
    )
    paid = market.legacy_spot_per_mw[index].sum() / market.legacy_mwh_per_mw[index].sum()
    return float(contract.price + spot - paid)
