"""The sampling error of contract prices, from markets with resampled scenarios."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from solvers.arrays import Floats
from solvers.equilibrium.market import Market
from solvers.equilibrium.solve import contract_prices


def resampled_prices(market: Market, samples: int, seed: int) -> Iterator[Floats]:
    """Contract prices (K,) of each resample: as many scenarios as before, drawn with replacement.

    A scenario is drawn whole, so its prices and generation stay together, and keeps its weight.
    """
    random, count = np.random.default_rng(seed), len(market.probabilities)
    for _ in range(samples):
        weights = np.bincount(random.integers(count, size=count), minlength=count)
        yield contract_prices(reweight(market, weights * market.probabilities))


def reweight(market: Market, weights: Floats) -> Market:
    """The market with probabilities in proportion to `weights`, less the scenarios with none."""
    kept = np.flatnonzero(weights)
    agents = tuple(
        replace(
            each, spot_revenue=each.spot_revenue[:, kept], running_cost=each.running_cost[:, kept]
        )
        for each in market.agents
    )
    return replace(
        market,
        spot_prices=market.spot_prices.take(kept, axis=2),
        probabilities=weights[kept] / weights.sum(),
        agents=agents,
    )
