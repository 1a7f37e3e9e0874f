"""A study's tables as a `Portfolio`, with the deals proposed to it."""

from dataclasses import replace

import numpy as np

from assets.common.step import StepContext
from assets.portfolio.contracts import Contracts
from assets.portfolio.limits import Limits
from assets.portfolio.offers import read_offers, read_valuer
from assets.portfolio.owner import Owner
from solvers.arrays import Floats
from solvers.errors import ModelInputError
from solvers.portfolio.hedge import unavoidable_excess_mw
from solvers.portfolio.problem import Deal, Portfolio
from warehouse.contracts.book_frames import deal_names, portfolio_settings

# An equilibrium has no depth, but a price can equal the value of unlimited purchases.
_EQUILIBRIUM_DEPTH = 10
# As a share of the agent's size: typed volumes are rounded.
_ROUNDING = 1e-5


class Desk:
    """`breaches` are the limits that no trades can meet. `portfolio` has them eased to suit.

    `tilted` are the probabilities in market prices, if there are any.
    """

    def __init__(self, context: StepContext) -> None:
        self.valuer = valuer = read_valuer(context)
        self.offers = offers = read_offers(context, valuer)
        self.prices_from = "quotes" if context.study.has("quotes") else "equilibrium"
        if not len(offers):
            self.prices_from = "none"
        self.owner = owner = Owner(
            context, valuer, in_equilibrium=self.prices_from == "equilibrium"
        )
        tilt = context.table("tilted_probabilities").set_index("scenario")["tilted_probability"]
        self.tilted = tilt[valuer.simulation.scenarios].to_numpy() if len(tilt) else None
        deals = context.table("proposed_deals")
        self.deals = valuer.signed(deals.assign(deal=deal_names(deals)))
        self._limits = limits = Limits(owner, offers, self.deals)
        by_year = context.study.market.risk_period == "year"
        self._months = (
            valuer.horizon.in_year if by_year else np.ones((1, len(valuer.horizon.hours)))
        )
        size_mw = max(owner.size_mw, self.deals.mw.max(initial=0)) or 1.0
        prices = offers.rows[["ask", "bid"]].to_numpy(float).T
        portfolio = Portfolio(
            fixed=self._months * valuer.horizon.discount @ owner.cash_flow,
            payoffs=self._payoffs(offers),
            probabilities=self._probabilities(context),
            mwh=offers.discounted_mwh,
            prices=np.nan_to_num(prices),
            depths_mw=np.where(np.isnan(prices), 0.0, self._depths_mw(context, size_mw)),
            limit_rows=limits.rows,
            limits_mw=limits.mw,
            cvar_weight=owner.cvar_weight,
            tail_probability=owner.tail_probability,
            size_mw=size_mw,
            cvar_floor=portfolio_settings(context.study).cvar_floor,
        )
        excess = unavoidable_excess_mw(portfolio)
        self.breaches = {
            label: mw
            for label, mw in zip(limits.labels, excess, strict=True)
            if mw > _ROUNDING * size_mw
        }
        self.portfolio = replace(portfolio, limits_mw=limits.mw + excess)

    def deal(self, rows: Contracts) -> Deal:
        owner, discounted = self.owner, self._months * self.valuer.horizon.discount
        covered, saved = np.subtract(owner.discounts_with(rows), owner.discounted_load)
        cash_flow = np.einsum("n,rns->rs", rows.signs, rows.payoffs(self._months))
        return Deal(
            cash_flow + (discounted @ saved)[:, None],
            self._limits.change_by(rows, covered),
            float(rows.signs @ rows.discounted_mwh),
        )

    def monthly_cash_flow(self, trades_mw: Floats) -> Floats:
        """(T, S), undiscounted, with these trades (2, K)."""
        net, prices = trades_mw[0] - trades_mw[1], self.portfolio.prices
        per_mwh = trades_mw[0] * prices[0] - trades_mw[1] * prices[1]
        paid = (per_mwh - net * self.owner.gains_discount(self.offers)) @ self.offers.mwh
        return self.owner.cash_flow + self.offers.settlement(net) - paid[:, None]

    def _probabilities(self, context: StepContext) -> Floats:
        if portfolio_settings(context.study).probabilities != "tilted":
            return self.valuer.simulation.probabilities
        if self.tilted is None:
            raise ModelInputError(
                "portfolio.probabilities is tilted, but no quote was fitted. Add quotes with both "
                "a bid and an ask that the scenarios can meet, or remove that key."
            )
        return self.tilted

    def _payoffs(self, contracts: Contracts) -> Floats:
        mwh = self._months * self.valuer.horizon.discount @ contracts.mwh.T
        saved = mwh * self.owner.gains_discount(contracts)
        return contracts.payoffs(self._months) + saved[:, :, None]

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
