"""What the market's result tables share."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from solvers.arrays import Floats
from solvers.equilibrium.market import Market
from solvers.equilibrium.solve import Equilibrium


def product_prices(market: Market, found: Equilibrium) -> dict[str, Floats]:
    """Each product's price, the range that also clears, its premium and the MW traded."""
    return {
        "price": found.prices.contracts,
        "price_low": found.price_low,
        "price_high": np.where(np.isfinite(found.price_high), found.price_high, np.nan),
        "expected_spot": market.expected_spot,
        "risk_premium": found.prices.contracts - market.expected_spot,
        "traded_mw": round_mw(market, np.maximum(found.allocation.positions_mw, 0).sum(axis=0)),
    }


def monthly_tariffs(market: Market, found: Equilibrium) -> dict[str, Floats]:
    """(agents, M): each one's marginal tariff, expected spot price and the load that it settles."""
    horizon, load = market.horizon, market.settled_load_mw(found.allocation.moved_mw)
    mean_load = load @ horizon.monthly_mean.T
    mean = mean_load[:, horizon.months]
    weights = np.divide(load, mean, out=np.ones_like(load), where=mean > 1e-9 * market.scaling.mw)
    spot = market.mean_spot_prices[[agent.zone for agent in market.agents]]
    return {
        "tariff": found.prices.tariffs * weights @ horizon.monthly_mean.T,
        "expected_spot": spot * weights @ horizon.monthly_mean.T,
        "load_mw": mean_load,
    }


def round_mw(market: Market, mw: Any) -> Any:
    """Round to about 1e-12 of system load, which clears the solver's dust and nothing else."""
    return np.round(mw, 10 - round(np.log10(market.scaling.mw))) + 0.0


def tidy(market: Market, table: pd.DataFrame) -> pd.DataFrame:
    names = [name for name in table if name == "mw" or name.endswith("_mw")]
    return table.assign(**{name: round_mw(market, table[name]) for name in names})


def agent_names(market: Market, indices: Sequence[int] | None = None) -> list[str]:
    chosen = range(len(market.agents)) if indices is None else indices
    return [market.agents[index].name for index in chosen]
