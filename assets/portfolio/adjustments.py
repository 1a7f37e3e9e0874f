"""The constants that bring options, and products on a plant or blocks, to their quotes."""

from dataclasses import replace

import pandas as pd

from assets.curve.products import constants
from assets.portfolio.market import Market
from assets.portfolio.marks import marked
from assets.portfolio.month_terms import adjusted_terms, is_adjustable
from solvers.arrays import ratio


def fitted_to_quotes(market: Market, months: pd.DataFrame) -> Market:
    """`months` are those of the fitted quotes, each with its `quote` and that one's `quoted` price.

    Quotes with the same terms share one series of constants, shaped as the curve's are.
    """
    own = marked(months[is_adjustable(months)], replace(market, adjustments=None))
    own = own.assign(gap=own["quoted"] - own["market_price"]).dropna(subset="gap")
    terms, series = adjusted_terms(own), []
    for at in terms.groupby(list(terms), dropna=False, sort=False).indices.values():
        mwh, gaps = (
            own.iloc[at].pivot(index="quote", columns="period", values=name).fillna(0.0)
            for name in ("discounted_mwh", "gap")
        )
        shares = ratio(mwh.to_numpy(), mwh.to_numpy().sum(axis=1, keepdims=True))
        values = constants(shares, (shares * gaps.to_numpy()).sum(axis=1), mwh.max().to_numpy())
        alike = terms.iloc[at[:1].repeat(len(values))]
        series.append(alike.assign(period=mwh.columns, adjustment=values))
    return replace(market, adjustments=pd.concat(series, ignore_index=True) if series else None)
