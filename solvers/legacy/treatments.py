"""The regulations compared: which legacy contracts a distributor sheds, and who pays for them."""

from dataclasses import dataclass
from typing import Literal
from weakref import WeakKeyDictionary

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
    queue = _queue(market, treatment.release)
    return queue.share * np.clip(queue.reached_mw(migration_mw), 0, queue.tier_mw)


def release_rates(market: Market, treatment: Treatment, migration_mw: Floats) -> Floats:
    """(contracts, Y): the MW of each that its buyer's next MW of net migration would release."""
    queue = _queue(market, treatment.release)
    reached_mw = queue.reached_mw(migration_mw)
    return queue.share * ((reached_mw >= 0) & (reached_mw < queue.tier_mw))


@dataclass(frozen=True, eq=False)
class _Queue:
    """A distributor's contracts go in tiers: one, pro rata, before the next is touched.

    By contract and year: the MW of the tiers before its own, that of its own, and its share of it.
    """

    buyers: list[int]
    earlier_mw: Floats
    tier_mw: Floats
    share: Floats

    def reached_mw(self, migration_mw: Floats) -> Floats:
        return np.maximum(migration_mw[self.buyers], 0) - self.earlier_mw


# Every state of an iteration asks for these many times.
_QUEUES: WeakKeyDictionary[Market, dict[str, _Queue]] = WeakKeyDictionary()


def _queue(market: Market, release: str) -> _Queue:
    known = _QUEUES.setdefault(market, {})
    if release not in known:
        book = market.legacy_mw
        earlier, held = np.zeros((2, *book.shape))
        for distributor in market.with_role(Role.DISTRIBUTOR) if release != "nothing" else ():
            tiers: dict[float, list[int]] = {}
            for index in np.flatnonzero(market.regulated_book[distributor]).tolist():
                rank = -_as_forward(market, index) if release == "dearest_first" else 0
                tiers.setdefault(rank, []).append(index)
            total = np.zeros(book.shape[1])
            for _, tier in sorted(tiers.items()):
                earlier[tier], held[tier] = total, book[tier].sum(axis=0)
                total = total + held[tier[0]]
        share = np.divide(book, held, out=0 * book, where=held > 0)
        known[release] = _Queue([each.buyer for each in market.legacy], earlier, held, share)
    return known[release]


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
