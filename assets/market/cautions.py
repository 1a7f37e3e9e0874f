"""Warnings about equilibria that are right, but that a user would not take at face value."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from solvers.equilibrium.allocation import Allocation
from solvers.equilibrium.market import Market
from solvers.equilibrium.parts import BUYERS, Role
from solvers.equilibrium.sensitivity import LOAD_CHANGE

OUTSIZED = 2.0
# A knife edge moves the price by this many standard errors, and by this share of itself.
EDGE_ERRORS, EDGE_SHARE = 3.0, 0.05
_WORDS = {
    1.0: ("holds", "load", "max_buy_mw"),
    -1.0: ("sells", "mean output and firm energy", "max_sell_mw"),
}


def outsized_positions(market: Market, allocations: Iterable[Allocation]) -> Iterator[str]:
    """One warning for each agent whose new contracts take it past twice its size in some year."""
    mean, sides = market.horizon.yearly_mean.T, np.array([[each.side] for each in market.agents])
    loads = np.maximum(market.loads_mw, market.settled_load_mw(0 * market.loads_mw)) @ mean
    usual = np.maximum.reduce([loads, market.firm_energy_mw, market.mean_output_mw])
    worst: dict[int, tuple[float, str]] = {}
    for allocation in allocations:
        new = sides * (allocation.positions_mw @ market.yearly_deliveries.T)
        held = new + sides * market.legacy_by_agent(allocation.legacy_mw)
        size = np.maximum(usual, market.settled_load_mw(allocation.moved_mw) @ mean)
        excess = np.minimum(held - OUTSIZED * size, new) / market.scaling.mw
        for index in market.with_role(*BUYERS, Role.GENERATOR):
            year = int(excess[index].argmax())
            if excess[index, year] > worst.get(index, (1e-6,))[0]:
                words = _outsized(market, index, year, held[index, year], size[index, year])
                worst[index] = excess[index, year], words
    return (words for _, (_, words) in sorted(worst.items()))


def _outsized(market: Market, index: int, year: int, held_mw: float, size_mw: float) -> str:
    agent = market.agents[index]
    does, what, limit = _WORDS[agent.side]
    return (
        f"'{agent.name}' {does} {held_mw:,.1f} MW of contracts in {market.horizon.years[year]}, "
        f"over twice its {what} of {size_mw:,.1f} MW, which can set the price. Unless it is meant "
        f"to carry others' risk, give it a {limit}."
    )


def knife_edges(market: Market, prices: pd.DataFrame) -> Iterator[str]:
    """A warning for the traded products whose price hangs on the load more than on the sample.

    `prices` is `contract_prices`. Without a bootstrap, the error of expected spot stands in.
    """
    spot = market.product_values.sum(axis=0) / market.product_mwh[:, None]
    spot_error = np.sqrt((spot - market.expected_spot[:, None]) ** 2 @ market.probabilities**2)
    error = prices["standard_error"].fillna(pd.Series(spot_error))
    changes = prices[["price_less_load", "price_more_load"]].sub(prices["price"], axis=0)
    swing = changes.abs().max(axis=1)
    on_edge = swing > np.maximum(EDGE_ERRORS * error, EDGE_SHARE * prices["price"].abs())
    edges = prices.assign(swing=swing, error=error)[on_edge & (prices["traded_mw"] > 0)]
    if len(edges):
        edge, *others = edges.sort_values("swing", ascending=False, kind="stable").itertuples()
        also = f" So is that of {', '.join(each.product for each in others)}." if others else ""
        yield (
            f"The price of {edge.product}, {edge.price:,.2f}, is on a knife edge: it is "
            f"{by_load(edge)}, against a sampling error of {edge.error:,.2f}.{also} See "
            "price_less_load and price_more_load in contract_prices."
        )


def by_load(product: Any) -> str:
    """A row of `contract_prices` at less and more load, in words."""
    less, more = (
        "none" if pd.isna(price) else f"{price:,.2f}"
        for price in (product.price_less_load, product.price_more_load)
    )
    return f"{less} at {LOAD_CHANGE * 100:g} % less load and {more} at {LOAD_CHANGE * 100:g} % more"
