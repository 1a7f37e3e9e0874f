"""Simulated prices, scaled so that their mean is the curve."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from assets.common.step import StepContext
from assets.curve.prices import Curve
from assets.hindcast.market_prices import market_prices
from assets.market.price_scenarios import PriceScenarios
from assets.spot.limits import floor_and_cap, held_within_limits, hourly_caps
from solvers.arrays import Floats
from solvers.curve.factors import LEAST_COST, Months, scaling_factors
from solvers.errors import ModelInputError
from solvers.payoffs import SpotGrid
from warehouse.study.settings.market import MarketSettings


@dataclass(frozen=True, eq=False)
class Moved:
    """`factors` (Z, T) are NaN where the curve has no price, and prices there are as simulated."""

    simulation: PriceScenarios
    factors: Floats

    def table(self) -> pd.DataFrame:
        """As `market_scenarios`."""
        own, (zone, month) = self.simulation, np.nonzero(~np.isnan(self.factors))
        count = len(own.scenarios)
        return pd.DataFrame(
            {
                "zone": pd.array(own.zones, "str").take(zone.repeat(count)),
                "period": pd.DatetimeIndex(own.periods)[month].repeat(count),
                "scenario": np.tile(own.scenarios, len(zone)),
                "probability": np.tile(own.probabilities, len(zone)),
                "price": own.spot_prices[zone, month].ravel(),
                "factor": self.factors[zone, month].repeat(count),
            }
        )


def read_costs(context: StepContext, simulation: PriceScenarios) -> SpotGrid:
    """The prices of `simulation` before floor and cap. Corrected prices have no such form."""
    if context.study.correction.use_in_market:
        return simulation.grid
    months = dict(list(market_prices(context, "spot_prices").groupby("zone")))
    monthly = [simulation.by_block(months[z], z, "marginal_cost")[:, 0] for z in simulation.zones]
    blocks = market_prices(context, "spot_block_prices")
    unlimited = replace(simulation, spot_prices=np.array(monthly))
    return unlimited.grid_of(blocks.assign(price=blocks["marginal_cost"]))


def moved_to(
    curve: Curve, simulation: PriceScenarios, costs: SpotGrid, market: MarketSettings
) -> Moved:
    """`curve` is within the limits of `market`. Only prices change: output and load do not."""
    means = curve.conventional_in(simulation.zones, simulation.periods)
    for zone, month in np.argwhere(means < 0)[:1]:
        raise ModelInputError(
            f"The curve of {simulation.zones[zone]} is {means[zone, month]:,.2f} in "
            f"{simulation.periods[month]:%Y-%m}, and scenarios cannot be scaled to a negative "
            "price. Check the quotes of that month, or set market.price_floor to 0 or more."
        )
    years = np.array([period.year for period in simulation.periods])
    shares = costs.hours / costs.hours.sum(axis=1, keepdims=True)
    priced = ~np.isnan(means)
    month = np.nonzero(priced)[1]
    limits = *floor_and_cap(years[month], market), hourly_caps(years[month], market)
    factors = np.full(means.shape, np.nan)
    factors[priced] = scaling_factors(
        Months(costs.prices[priced], shares[month], *limits),
        simulation.probabilities,
        means[priced],
    )

    def monthly_mean(blocks: Floats) -> Floats:
        return np.einsum("tb,ztbs->zts", shares, blocks)[:, :, None]

    scaled = factors[:, :, None, None] * np.maximum(costs.prices, LEAST_COST)
    scaled[~priced] = costs.prices[~priced]
    prices = held_within_limits(scaled, years[:, None, None], market, monthly_mean)
    grid = replace(costs, prices=prices)
    moved = replace(simulation, spot_prices=monthly_mean(prices)[:, :, 0], read_grid=lambda _: grid)
    return Moved(moved, factors)
