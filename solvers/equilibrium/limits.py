"""What bounds one agent's own choices, apart from the two regulations."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from solvers.arrays import Floats
from solvers.equilibrium.market import Market
from solvers.equilibrium.supply import ROUNDING
from solvers.errors import ModelInputError
from solvers.payoffs import Kind, Payoff

# What a limit is on, then which one. The textbook model names its rows alike.
LimitKey = tuple[str | int | float, ...]
_INCENTIVISED = "incentivised energy"


@dataclass(frozen=True, eq=False)
class Source:
    """Firm energy behind some `products` (K,), with `room_mw` (Y,) of it left to sell."""

    name: str
    products: Floats
    room_mw: Floats


def most_units(market: Market, index: int, sign: float, product: int) -> float:
    """Only its owners may sell a plant's contract, and only those listed incentivised energy."""
    name, own = market.agents[index].name, market.products[product]
    sellers = own.payoff.plant.owners if own.payoff.plant else own.sellers
    restricted = own.payoff.plant or own.payoff.kind == Kind.INCENTIVISED
    return 0.0 if sign < 0 and restricted and name not in sellers else own.max_mw


def sources_of(market: Market, index: int) -> Iterator[Source]:
    """Each plant of the agent that contracts follow, and its incentivised energy.

    Legacy contracts count as signed, whether or not a treatment later releases them.
    """
    agent, mean = market.agents[index], market.horizon.yearly_mean
    sold = [contract for contract in market.legacy if contract.seller == index]
    firm: dict[str, Floats] = {}
    for payoff in [each.payoff for each in market.products] + [each.payoff for each in sold]:
        if payoff.plant and agent.name in payoff.plant.owners:
            mw = mean @ payoff.plant.firm_mw * payoff.plant.owners[agent.name]
            firm[_source(payoff)] = np.minimum(mw, firm.get(_source(payoff), np.inf))
    if any(agent.name in product.sellers for product in market.products):
        firm[_INCENTIVISED] = agent.firm_energy_mw
    for name, mw in sorted(firm.items()):
        taken = sum((each.mw for each in sold if _source(each.payoff) == name), 0 * mw)
        for year in np.flatnonzero(taken > mw * (1 + ROUNDING)).tolist():
            raise ModelInputError(
                f"In {market.horizon.years[year]}, '{agent.name}' has sold {taken[year]:,.1f} MW "
                f"of {name} in legacy contracts, but has {mw[year]:,.1f} MW of its firm energy. "
                "Cut those contracts, or raise that firm energy."
            )
        products = np.array([_source(each.payoff) == name for each in market.products], float)
        yield Source(name, products, np.maximum(mw - taken, 0))


def _source(payoff: Payoff) -> str:
    if payoff.plant:
        return f"the plant '{payoff.plant.name}'"
    return _INCENTIVISED if payoff.kind == Kind.INCENTIVISED else ""
