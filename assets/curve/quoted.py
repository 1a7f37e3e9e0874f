"""A study's quotes, or else its equilibrium's prices, over the T months of the curve."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from assets.common.step import StepContext
from assets.curve.prices import Curve
from assets.market.price_scenarios import PriceScenarios
from solvers.arrays import Floats, Integers, ratio
from solvers.curve.series import means
from warehouse.contracts.book_frames import defined_quotes, delivery_spans, shares_of_months
from warehouse.contracts.market_frames import MarketTables, product_deliveries
from warehouse.contracts.quote_frames import default_zone, placed_quotes
from warehouse.tables.contract_terms import listed
from warehouse.tables.frames import empty_frame
from warehouse.tables.portfolio_inputs import QUOTES


@dataclass(frozen=True, eq=False)
class Quoted:
    """`rows` are `placed_quotes`. `mwh` (K, T) is what one MW of each delivers."""

    rows: pd.DataFrame
    periods: pd.DatetimeIndex
    mwh: Floats
    discount: Floats

    @property
    def weights(self) -> Floats:
        """(T,): the discounted hours."""
        return self.discount * 24.0 * self.periods.days_in_month.to_numpy()

    def shares(self, at: Integers) -> Floats:
        """The weight of each month in the price of each of these rows."""
        discounted = self.mwh[at] * self.discount
        return ratio(discounted, discounted.sum(axis=1, keepdims=True))

    def on_curve(self, curve: Curve, at: Integers) -> Floats:
        """The curve's price of each of these forwards, or NaN."""
        rows, count = self.rows.iloc[at], len(self.periods)
        types, periods = rows["energy_type"].repeat(count), np.tile(self.periods, len(rows))
        is_spread = (rows["price_type"] == "spot_plus").to_numpy().repeat(count)

        def leg(zones: pd.Series) -> Floats:
            points = curve.at(zones.repeat(count), types, periods)
            return (points.price - is_spread * points.conventional).reshape(-1, count)

        is_swap = rows["swap_zone"].notna().to_numpy()[:, None]
        monthly = leg(rows["zone"]) - np.where(is_swap, leg(rows["swap_zone"]), 0)
        return means(self.shares(at), monthly)


def read_quotes(context: StepContext, simulation: PriceScenarios | None) -> pd.DataFrame:
    """As `placed_quotes`. An equilibrium's have no source, and are of the months from M+0 on."""
    if context.study.has("quotes"):
        return placed(context, context.table("quotes"), simulation)
    cleared = context.table("contract_prices")
    # The price of a product that nobody trades is only the best bid.
    rows = cleared[["product"]].assign(price=cleared["price"].where(cleared["traded_mw"] > 0))
    return placed(context, rows, simulation).assign(is_expired=False)


def placed(
    context: StepContext, quotes: pd.DataFrame, simulation: PriceScenarios | None
) -> pd.DataFrame:
    """The frame may have as little as the products' names."""
    rows = quotes.reindex(columns=empty_frame(QUOTES).columns)
    zones = simulation.zones if simulation else tuple(rows["zone"].dropna().unique())
    rows = defined_quotes(rows, context.table("products"), zones, context.year)
    zone = default_zone(zones or set(rows["zone"].dropna()), context.study.market.settlement_zone)
    return placed_quotes(rows, zone, context.study.periods(context.year)[0])


def curve_periods(context: StepContext, quotes: pd.DataFrame) -> pd.DatetimeIndex:
    """From M+0 to the end of the horizon, the quotes or the contracts, whichever is last."""
    horizon = np.array(context.study.periods(context.year), "datetime64[D]")
    ends = [delivery_spans(context.table(name))[1] - 1 for name in ("book", "proposed_deals")]
    ends += [horizon, quotes["after"][~quotes["is_expired"]].to_numpy("datetime64[D]") - 1]
    return pd.date_range(horizon[0], np.concatenate(ends).max(), freq="MS")


def over_months(
    context: StepContext,
    rows: pd.DataFrame,
    periods: pd.DatetimeIndex,
    simulation: PriceScenarios | None,
) -> Quoted:
    """`rows` gain `has_scenarios`: whether those cover all their delivery."""
    months = list(periods.date)
    first, after = (rows[name].to_numpy("datetime64[D]") for name in ("first", "after"))
    mw = shares_of_months(first, after, months)
    shapes = MarketTables(pd.DataFrame(), product_shapes=context.table("product_shapes"))
    for row in np.flatnonzero(rows["is_listed"].to_numpy(bool)):
        mw[row] = product_deliveries(shapes, rows.iloc[row], months)
    hours = np.tile(24.0 * periods.days_in_month.to_numpy(), (len(rows), 1))
    simulated = len(simulation.periods) if simulation else 0
    for row in np.flatnonzero(rows["blocks"].notna()):
        if simulation:
            blocks = listed(rows["blocks"].iloc[row])
            hours[row, :simulated] = simulation.grid.delivery_hours(blocks)
    mwh = mw * hours
    closes = np.datetime64(periods[0], "M") + simulated
    rows = rows.assign(delivers=mwh.any(axis=1), has_scenarios=after <= closes)
    discount = (1 + context.study.market.discount_rate) ** (-np.arange(len(periods)) / 12)
    return Quoted(rows, periods, mwh, discount)
