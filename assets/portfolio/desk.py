"""A study's tables as a `Portfolio`, with the deals proposed to it."""

from dataclasses import replace

import numpy as np
import pandas as pd

from assets.common.step import StepContext
from assets.curve.prices import CONVENTIONAL
from assets.portfolio.limits import Limits
from assets.portfolio.market import Market
from assets.portfolio.month_terms import take
from assets.portfolio.offers import as_products
from assets.portfolio.owner import Owner
from assets.portfolio.valuation import Valuation
from solvers.arrays import Floats
from solvers.errors import ModelInputError
from solvers.portfolio.hedge import unavoidable_excess_mw
from solvers.portfolio.problem import SIGNS, Deal, Portfolio
from warehouse.contracts.book_frames import portfolio_settings

# An equilibrium has no depth, but a price can equal the value of unlimited purchases.
_EQUILIBRIUM_DEPTH = 10
# As a share of the agent's size: typed volumes are rounded.
_ROUNDING = 1e-5


class Desk:
    """`breaches` are the limits that no trades can meet. `portfolio` has them eased to suit.

    `book` and `deals` are months. Under `is_tilted`, risk is measured at market prices.
    """

    def __init__(
        self, context: StepContext, valuation: Valuation, book: pd.DataFrame, deals: pd.DataFrame
    ) -> None:
        self.prices_from = valuation.prices_from
        self.market = market = _risk_market(valuation)
        self.is_tilted = market is not valuation.simulated
        self.owner = owner = Owner(context, valuation, market, book)
        self.valuer = valuer = owner.valuer
        if owner.in_equilibrium and not self.is_tilted:
            offers = as_products(context.table("contract_prices", ["product", "price"]), valuer)
        else:
            offers = valuation.products(market)
        self.offers, self._offer_months = offers, valuation.product_months(offers)
        proposed = valuer.held(deals)
        self._limits = limits = Limits(owner, offers, proposed)
        by_year = context.study.market.risk_period == "year"
        self._months = (
            valuer.horizon.in_year if by_year else np.ones((1, len(valuer.horizon.hours)))
        )
        size_mw = max(owner.size_mw, proposed.mw.max(initial=0)) or 1.0
        prices = offers.rows[["ask", "bid"]].to_numpy(float).T
        portfolio = Portfolio(
            fixed=self._months * valuer.horizon.discount @ owner.cash_flow,
            payoffs=self._payoffs(),
            probabilities=valuer.simulation.probabilities,
            mwh=offers.discounted_mwh,
            prices=np.nan_to_num(prices),
            depths_mw=np.where(np.isnan(prices), 0.0, self._depths_mw(context, size_mw)),
            limit_rows=limits.rows,
            limits_mw=limits.mw,
            cvar_weight=owner.cvar_weight,
            tail_probability=owner.tail_probability,
            size_mw=size_mw,
            cvar_floor=portfolio_settings(context.study).cvar_floor,
            reluctance=self._reluctance(),
        )
        excess = unavoidable_excess_mw(portfolio)
        self.breaches = {
            label: mw
            for label, mw in zip(limits.labels, excess, strict=True)
            if mw > _ROUNDING * size_mw
        }
        self.portfolio = replace(portfolio, limits_mw=limits.mw + excess)

    def deal(self, months: pd.DataFrame) -> Deal:
        """At the prices of its `months`, in which `indexation` is what 1 of price has become."""
        owner, discounted = self.owner, self._months * self.valuer.horizon.discount
        rows = self.valuer.held(months)
        covered, saved = np.subtract(owner.discounts_with(rows), owner.discounted_load)
        return Deal(
            discounted @ (owner.gains(months) + saved[:, None]),
            self._limits.change_by(rows, covered),
            float(months["discounted_mwh"] @ (take(months) * months["indexation"])),
        )

    def traded_months(self, net_mw: Floats) -> pd.DataFrame:
        """Of these trades (K,), at no price."""
        months = self._offer_months
        return months.assign(mwh=months["mwh"] * net_mw[months["number"].to_numpy() - 1])

    def monthly_cash_flow(self, trades_mw: Floats) -> Floats:
        """(T, S), undiscounted, with these trades (2, K)."""
        net, prices = trades_mw[0] - trades_mw[1], self.portfolio.prices
        per_mwh = trades_mw[0] * prices[0] - trades_mw[1] * prices[1]
        paid = (per_mwh - net * self.owner.gains_discount(self.offers)) @ self.offers.mwh
        return self.owner.cash_flow + self.owner.gains(self.traded_months(net)) - paid[:, None]

    def _payoffs(self) -> Floats:
        discounted, offers = self._months * self.valuer.horizon.discount, self.offers
        found = np.zeros((len(discounted), len(offers), len(self.valuer.simulation.scenarios)))
        for number, at in self._offer_months.groupby("number").indices.items():
            found[:, number - 1] = discounted @ self.owner.gains(self._offer_months.iloc[at])
        return found + (discounted @ offers.mwh.T * self.owner.gains_discount(offers))[:, :, None]

    def _reluctance(self) -> Floats:
        """Every type hedges the price alike, so one is preferred only to close a position in it."""
        types, book = (
            self.offers.rows["energy_type"].astype("str").fillna(CONVENTIONAL),
            self.owner.book,
        )
        held = book.groupby("energy_type")["mwh"].sum().reindex(types, fill_value=0.0).to_numpy()
        return np.where(types == CONVENTIONAL, 1.0, np.where(SIGNS * held < 0, 0.99, 1.01))

    def stated_depths_mw(self) -> Floats:
        """(2, K), with NaN where a quote gives none."""
        rows = self.offers.rows
        return np.array([rows[name].fillna(rows["max_mw"]) for name in ("ask_mw", "bid_mw")], float)

    def _depths_mw(self, context: StepContext, size_mw: float) -> Floats:
        stated, unstated = self.stated_depths_mw(), np.full(len(self.offers), size_mw)
        if self.owner.in_equilibrium:
            # A short product must deliver more than its months' load to meet a yearly obligation.
            horizon = self.valuer.horizon
            yearly = (self.offers.mwh / horizon.hours @ horizon.yearly_mean.T).max(axis=1)
            held = context.table("contract_positions", where={"agent": self.owner.name})
            held_mw = held.set_index("product")["mw"].reindex(self.offers.rows["product"]).abs()
            unstated = np.fmax(_EQUILIBRIUM_DEPTH * size_mw / yearly, 2 * held_mw.to_numpy(float))
        return np.where(np.isnan(stated), unstated, stated)


def _risk_market(valuation: Valuation) -> Market:
    stated, has_quotes = valuation.settings.probabilities, valuation.prices_from == "quotes"
    assert valuation.simulated is not None
    if stated == "scenarios" or not (stated or has_quotes):
        return valuation.simulated
    if valuation.market.curve.zones:
        return valuation.market
    if has_quotes:
        # Options alone make no curve, yet must offer no gain.
        return valuation.fitted(valuation.simulated)
    raise ModelInputError(
        "portfolio.probabilities is tilted, but the study has no market prices. Add `quotes`, or "
        "remove that key."
    )
