"""How contract prices answer a small change in load, which no sampling error can show."""

from dataclasses import replace

import numpy as np

from solvers.arrays import Floats
from solvers.equilibrium.market import Market
from solvers.equilibrium.solve import contract_prices
from solvers.errors import ModelInputError

# About the error of a load forecast for the year ahead.
LOAD_CHANGE = 0.02


def prices_at_load(market: Market, scale: float) -> Floats:
    """(K,): with every consumer's load scaled, at the same spot prices. NaN if none clear."""
    agents = tuple(replace(agent, load_mw=agent.load_mw * scale) for agent in market.agents)
    try:
        return contract_prices(replace(market, agents=agents))
    except ModelInputError:
        return np.full(len(market.products), np.nan)
