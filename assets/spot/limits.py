"""Marginal costs to spot prices."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from solvers.arrays import Floats
from warehouse.study.settings.market import HOURLY_CAPS, MarketSettings

Years = NDArray[np.integer]

_MONTH = ["zone", "period", "scenario"]


def floor_and_cap(years: Years, market: MarketSettings) -> tuple[Floats, Floats]:
    """Those of each of `years`; infinite where the study has none."""
    return _by_year(market.price_floor, years, -np.inf), _by_year(market.price_cap, years, np.inf)


def clip_to_limits(monthly_cost: Floats, years: Years, market: MarketSettings) -> Floats:
    """Hold each month within the floor and cap of its year; `years` broadcasts against it."""
    return np.clip(monthly_cost, *floor_and_cap(years, market))


def hourly_caps(years: Years, market: MarketSettings) -> Floats:
    """The highest price of a load block in each of `years`."""
    cap = _by_year(market.price_cap, years, np.inf)
    if market.hourly_price_cap is not None:
        hourly = _by_year(market.hourly_price_cap, years, np.nan)
        return hourly if market.price_cap is None else np.maximum(hourly, cap)
    return np.select([cap == each for each in HOURLY_CAPS], [*HOURLY_CAPS.values()], cap)


def held_within_limits(
    cost: Floats, years: Years, market: MarketSettings, monthly_mean: Callable[[Floats], Floats]
) -> Floats:
    """Blocks within the floor and the hourly cap, then scaled down to a mean within the cap.

    `monthly_mean` gives each block the hour-weighted mean of its month.
    """
    (floor, cap), hourly = floor_and_cap(years, market), hourly_caps(years, market)
    price = np.clip(cost, floor, hourly)
    if not (price > cap).any():
        return price
    # Blocks that the scaling takes to the floor stay there, and the others give way again.
    most = np.maximum(cap, floor) + 1e-12 * np.abs(cap)
    while (is_over := (mean := monthly_mean(price)) > most).any():
        floored = monthly_mean(np.where(price > floor, 0, price))
        scale = np.divide(cap - floored, mean - floored, out=np.ones_like(mean), where=is_over)
        price = np.maximum(scale * price, floor)
    # A month that is dear throughout is at the cap in every digit.
    return np.where(np.isclose(price, cap, rtol=1e-12, atol=0), cap, price)


def block_prices(marginal_costs: pd.DataFrame, market: MarketSettings) -> pd.DataFrame:
    """Add `price` to rows of zone, period, scenario, block, hours and marginal_cost."""
    month = marginal_costs.groupby(_MONTH, sort=False).ngroup().to_numpy()
    hours, years = marginal_costs["hours"].to_numpy(), marginal_costs["period"].dt.year.to_numpy()

    def monthly_mean(values: Floats) -> Floats:
        return (np.bincount(month, values * hours) / np.bincount(month, hours))[month]

    price = held_within_limits(
        marginal_costs["marginal_cost"].to_numpy(float), years, market, monthly_mean
    )
    return marginal_costs.assign(price=price)


def monthly_prices(blocks: pd.DataFrame) -> pd.DataFrame:
    """Hour-weighted means of blocks that are already within their limits."""
    key, values = _MONTH, ["marginal_cost", "price"]
    # Weighting by shares keeps a one-block month exact.
    share = blocks["hours"] / blocks.groupby(key)["hours"].transform("sum")
    weighted = blocks.assign(**{name: blocks[name] * share for name in values})
    return weighted.groupby(key, as_index=False)[["hours", *values]].sum()


def expected_prices(months: pd.DataFrame, probabilities: pd.Series) -> pd.Series:
    """Each zone's mean price. `probabilities` are by scenario, and equal when there are none."""
    weight = months["hours"] * (months["scenario"].map(probabilities) if len(probabilities) else 1)
    zone = months["zone"]
    return (months["price"] * weight).groupby(zone).sum() / weight.groupby(zone).sum()


def _by_year(limit: float | dict[int, float] | None, years: Years, absent: float) -> Floats:
    if not isinstance(limit, dict):
        return np.full(np.shape(years), absent if limit is None else limit, float)
    # The curve runs on past the horizon, where the last stated year's limit holds.
    stated = sorted(limit)
    latest = np.maximum(np.searchsorted(stated, years, side="right") - 1, 0)
    return np.array([limit[year] for year in stated], float)[latest]
