"""Marked months, added up by contract and by position."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from assets.common.long_tables import long_frame
from assets.portfolio.market import Market
from assets.portfolio.marks import marked
from solvers.arrays import Floats, Integers
from warehouse.tables.contract_terms import OPTIONS

_AS_WRITTEN = ["number", "contract", "counterparty", "zone", "kind", "energy_type", "price_type"]


def contract_values(months: pd.DataFrame, by: pd.Series, simulated: Market | None) -> pd.DataFrame:
    """A row for each value of `by`, in the order of the `marked` months, with its first terms.

    A sum is empty if any of its months is. Prices are means over the discounted energy.
    """
    codes, names = pd.factorize(by)
    _, first = np.unique(codes, return_index=True)
    is_own = (months["leg"] == 1).to_numpy()

    def total(values: Floats | pd.Series, at: Integers | slice = slice(None)) -> Floats:
        return np.bincount(codes[at], values, len(names)).astype(float)

    def per_mwh(rows: pd.DataFrame, prices: pd.Series, at: Integers | slice) -> Floats:
        energy = total(rows["discounted_mwh"] * is_own[at], at)
        return total(rows["discounted_mwh"] * prices, at) / np.where(energy == 0, np.nan, energy)

    def payoff(rows: pd.DataFrame, at: Integers | slice = slice(None)) -> Floats:
        spot = rows["spot_price"].where(rows["price_type"] == "spot_plus", 0.0)
        return per_mwh(rows, rows["market_price"] - spot, at)

    prices, mwh = months["price"].to_numpy(float), total(months["mwh"].abs() * is_own)
    # Measured from the first month's, a price that never changes keeps all its digits.
    rise = per_mwh(months, (months["price"] - prices[first][codes]) * is_own, slice(None))
    values = months[_AS_WRITTEN].iloc[first].reset_index(drop=True)
    periods = months["period"].groupby(codes)
    values = values.assign(
        first_period=periods.min().to_numpy(),
        last_period=periods.max().to_numpy(),
        mwh=mwh,
        price=prices[first] + np.where(mwh > 0, rise, 0),
        market_price=payoff(months),
        mark_to_market=total(months["mark"]),
    )
    if simulated is None:
        return values.assign(share_valued=np.nan, expected_payoff=np.nan, expected_value=np.nan)
    inside = np.flatnonzero(simulated.months_ahead(months) < simulated.horizon_months)
    expected = marked(months.iloc[inside], simulated)
    valued_mwh = total(expected["mwh"].abs() * is_own[inside], inside)
    return values.assign(
        share_valued=np.divide(valued_mwh, mwh, out=np.ones(len(mwh)), where=mwh > 0),
        expected_payoff=payoff(expected, inside),
        expected_value=total(expected["mark"], inside),
    )


def book_values(months: pd.DataFrame, book: pd.DataFrame, simulated: Market | None) -> pd.DataFrame:
    values = contract_values(months, months["number"], simulated)
    rows = book.iloc[values["number"].to_numpy() - 1]
    return values.assign(side=rows["side"].array, swap_zone=rows["swap_zone"].array)


def positions(
    held: Sequence[pd.DataFrame], traded: pd.DataFrame | None, market: Market
) -> pd.DataFrame:
    """As `portfolio_positions`, over the horizon and on to the end of the months `held`."""
    simulated = market.scenarios.zones if market.scenarios else ()
    zones = pd.Index(sorted(set(simulated).union(*(m["zone"].dropna().unique() for m in held))))
    count = max(market.horizon_months, *(market.months_ahead(m).max(initial=-1) + 1 for m in held))
    periods = pd.date_range(market.first_month, periods=count, freq="MS")

    def mw(months: pd.DataFrame, hours: Floats) -> Floats:
        """(2, Z, T): of all rows, and of those at a fixed price."""
        zone, ahead = zones.get_indexer(months["zone"]), market.months_ahead(months)
        power = months["mwh"] / hours[ahead] * (~months["kind"].isin(OPTIONS) & (zone >= 0))
        cells = np.maximum(zone, 0) * count + ahead
        sums = [
            np.bincount(cells, each, len(zones) * count)
            for each in (power, power * (months["price_type"] == "fixed"))
        ]
        return np.reshape(sums, (2, len(zones), count))

    if zones.empty:
        return pd.DataFrame()
    after = before = np.sum([mw(m, 24.0 * periods.days_in_month.to_numpy()) for m in held], axis=0)
    if traded is not None and market.scenarios:
        after = before + mw(traded, market.scenarios.hours)
    # Rounding clears the solver's dust.
    whole, fixed = np.stack([before, after], axis=1).round(9) + 0.0
    axes = {"stage": ["before", "after"], "zone": list(zones), "period": periods}
    return long_frame(axes, mw=whole, fixed_mw=fixed)
