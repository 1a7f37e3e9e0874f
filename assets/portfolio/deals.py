"""Proposed deals: their marks, and the prices at which the agent is as well off with them."""

from collections.abc import Callable
from functools import cache

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from assets.common.step import StepContext
from assets.portfolio.book_tables import contract_values
from assets.portfolio.desk import Desk
from assets.portfolio.marks import marked
from assets.portfolio.month_terms import has_choice, take
from assets.portfolio.valuation import Valuation
from solvers.portfolio.certificate import Certificate
from solvers.portfolio.hedge import Indifference
from solvers.portfolio.problem import Deal
from warehouse.contracts.book_frames import deal_names

_DOUBLINGS = 20
# Per MWh.
_PRICE_TOLERANCE = 1e-7


class Deals:
    """`table` is like `deal_prices`, with no indifference prices until `price_on` a desk.

    Of the marked `months`, `indexation` is what 1 of the stated price has become.
    """

    def __init__(self, context: StepContext, valuation: Valuation) -> None:
        self._context, rows = context, context.table("proposed_deals")
        months, names = valuation.months_of(rows), deal_names(rows)
        at_one = valuation.months_of(rows.assign(price=1.0, spread=rows["spread"] * 0 + 1))
        self.months = months = marked(months, valuation.market).assign(
            deal=names.array.take(months["number"].to_numpy() - 1), indexation=at_one["price"]
        )
        values = contract_values(months, months["deal"], valuation.simulated)
        first = values["number"].to_numpy() - 1
        # Prices are given in the money of the deal's base month, as its own is.
        indexed = months.assign(price=months["indexation"])
        growth = contract_values(indexed, months["deal"], None)["price"]
        self.table = values.assign(
            deal=names.array.take(first),
            side=rows["side"].array.take(first),
            price=values["price"] / growth,
            market_price=values["market_price"] / growth,
            expected_payoff=(values["expected_payoff"] / growth).where(values["share_valued"] == 1),
            indifference_price=np.nan,
            gain=np.nan,
        )

    def price_on(
        self, desk: Desk, solve: Callable[[Deal], Indifference | None]
    ) -> list[Certificate]:
        """`solve` gives the rise in a deal's price that would leave the agent as well off."""
        proofs, table = list[Certificate](), self.table
        for place, (name, months) in enumerate(self.months.groupby("deal", sort=False)):
            self._context.progress(place, len(table), "deals")
            if reason := _why_unpriced(months, desk):
                self._context.warn(f"'{name}' has no price: {reason}.")
            elif found := _break_even(months, desk, solve, proofs):
                table.loc[place, ["indifference_price", "gain"]] = found
            else:
                reason = "no trades could then meet the agent's limits"
                if has_choice(months).any():
                    reason += ", or its floor and cap leave no spread that breaks even"
                self._context.warn(f"'{name}' has no price: {reason}.")
        return proofs


def _why_unpriced(months: pd.DataFrame, desk: Desk) -> str | None:
    if desk.market.months_ahead(months).max() >= desk.market.horizon_months:
        return "it runs past the scenarios, and is never priced in part. Raise horizon_years"
    if not months["mwh"].any():
        return "it has nothing left to deliver"
    if marked(months, desk.market)["market_price"].isna().any():
        return "its type of energy has no quote"
    return None


def _break_even(
    months: pd.DataFrame,
    desk: Desk,
    solve: Callable[[Deal], Indifference | None],
    proofs: list[Certificate],
) -> tuple[float, float] | None:
    """The indifference price, and the gain at the deal's own."""

    def rise_from(prices: pd.Series) -> float:
        found = solve(desk.deal(months.assign(price=prices)))
        proofs.extend([found.certificate] if found else [])
        return found.price if found else np.nan

    @cache
    def rise(price: float) -> float:
        return rise_from(price * months["indexation"])

    if np.isnan(price := rise(0.0)):
        return None
    mwh = desk.deal(months.assign(price=0.0)).mwh
    if not has_choice(months).any():
        paid = (months["discounted_mwh"] * take(months) * months["price"]).sum(skipna=False)
        return price, price * mwh - paid
    # The price then moves what is taken, or is cut off by the floor and cap.
    if abs(price) > _PRICE_TOLERANCE:
        ends = price * 2.0 ** np.arange(_DOUBLINGS)
        if (end := next((e for e in ends if rise(e) * price <= 0), None)) is None:
            return None
        price = brentq(rise, 0.0, end, xtol=_PRICE_TOLERANCE)
    return price, rise_from(months["price"]) * mwh if months["price"].notna().all() else np.nan
