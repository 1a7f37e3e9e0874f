"""The mark and the cash flows of `book_months`, as pure functions of a market.

Shapes are written with N rows of months, T months of scenarios and S scenarios.
"""

import numpy as np
import pandas as pd

from assets.portfolio.market import Market
from assets.portfolio.month_terms import MonthArrays, has_choice, take
from solvers.arrays import Floats, ratio


def marked(months: pd.DataFrame, market: Market) -> pd.DataFrame:
    """`months` with `market_price` and the discounted `mark`, NaN where there is no price.

    `spot_price` is what `spot_plus` pays its spread over. `is_extended` tells the rows that rest
    on an unquoted month, and `is_on_curve` those whose worth depends on scenarios that the market
    lacks. No month may be before the market's first.
    """
    rows = MonthArrays(months, market)
    worth, is_linear = rows.points.conventional.copy(), np.zeros(len(months), bool)
    spread_inside, on_scenarios = rows.spread * rows.has_spread_in_payoff, []
    for group in rows.groups():
        at, inside = group.rows, rows.ahead[group.rows] < market.horizon_months
        if group.terms is not None:
            # An option past the horizon is exercised on the curve, whatever its blocks.
            at = at[inside | ~rows.has_strike[at]]
            on_curve = worth[at] + spread_inside[at]
            worth[at], is_linear[at] = group.mean_worth(rows.ahead[at], on_curve), True
        at = group.rows[inside]
        margins = rows.margins(at, group.terms is not None)
        bent = np.flatnonzero(margins.weights.any(axis=0))
        means = margins[bent].means(rows.ahead[at[bent]], group.prices, group.probabilities)
        on_scenarios.append((at[bent], means))
    per_mwh = rows.margins(slice(None), is_linear).at(worth)
    for at, means in on_scenarios:
        per_mwh[at] = means
    is_unpriced = np.isnan(rows.points.conventional + rows.spread)
    per_mwh[is_unpriced] = worth[is_unpriced] = np.nan
    energy = worth + (rows.spread - spread_inside) + rows.adjustment
    is_uncertain = (
        rows.has_strike | has_choice(months) | months[["plant", "blocks"]].notna().any(axis=1)
    )
    discounted_mwh = market.discount(months) * months["mwh"]
    return months.assign(
        discounted_mwh=discounted_mwh,
        market_price=np.where(rows.has_strike, ratio(per_mwh, take(months)) + rows.price, energy),
        mark=(discounted_mwh * per_mwh + 0.0).mask(months["price"].isna()),
        spot_price=worth,
        is_extended=rows.points.extended,
        is_on_curve=is_uncertain & ~rows.is_quoted & (rows.ahead >= market.horizon_months),
    )


def cash_flows(months: pd.DataFrame, market: Market) -> Floats:
    """(T, S), undiscounted: what they gain against spot. A type with no price has no spread."""
    assert market.scenarios is not None
    months = months[market.months_ahead(months) < market.horizon_months]
    rows, total = MonthArrays(months, market), np.zeros(market.scenarios.spot_prices.shape[1:])
    mwh = months["mwh"].to_numpy(float)
    for group in rows.groups():
        margins = rows.margins(group.rows, group.terms is not None).times(mwh[group.rows])
        total += margins.totals(rows.ahead[group.rows], group.prices)
    return total
