"""The best hedge, the frontier over risk aversion, and the price at which a deal breaks even."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import linprog

from solvers.arrays import Floats
from solvers.errors import ModelInputError, SolverError
from solvers.portfolio.certificate import Certificate, certify
from solvers.portfolio.problem import Deal, Measures, Portfolio
from solvers.portfolio.programme import Programme

# As a share of the agent's size.
_CVAR_ROUNDING = 1e-8


@dataclass(frozen=True, eq=False)
class Hedge:
    trades_mw: Floats
    measures: Measures
    certificate: Certificate

    @property
    def net_mw(self) -> Floats:
        return self.trades_mw[0] - self.trades_mw[1]


@dataclass(frozen=True)
class Indifference:
    """`price` is per MWh: the most to pay for a purchase, or the least to take for a sale."""

    price: float
    certificate: Certificate


def unavoidable_excess_mw(portfolio: Portfolio) -> Floats:
    """(n,): what is left of the limits' breaches once trades have cured all that they can.

    No limit that holds before trading is broken to mend another.
    """
    before = np.maximum(-portfolio.limits_mw, 0)
    if not before.any():
        return before
    count, depths = len(before), portfolio.depths_mw.ravel()
    found = linprog(
        np.append(np.zeros(len(depths)), np.ones(count)),
        A_ub=np.hstack([portfolio.limit_rows.reshape(count, len(depths)), -np.eye(count)]),
        b_ub=portfolio.limits_mw,
        bounds=[(0, most) for most in (*depths, *before)],
    )
    if not found.success:
        raise SolverError(f"HiGHS stopped on the portfolio's limits: {found.message}")
    return np.maximum(found.x[len(depths) :], 0)


def best_hedge(portfolio: Portfolio, programme: Programme | None = None) -> Hedge:
    """The trades of highest value, and of those the fewest. The limits must be within reach.

    Pass one `programme` for a series of portfolios with the same products, and it stays warm.
    """
    programme = programme or Programme(portfolio)
    found = programme.best_value(portfolio)
    if found is None and portfolio.cvar_floor is not None:
        safest = best_hedge(replace(portfolio, cvar_weight=1.0, cvar_floor=None), programme)
        raise ModelInputError(
            f"portfolio.cvar_floor is {portfolio.cvar_floor:,.0f}, but no trades raise CVaR above "
            f"{safest.measures.cvar:,.0f}. Lower the floor, or add quotes or depth."
        )
    if found is None:
        raise SolverError("No trades meet the portfolio's limits.")
    trades = programme.least_trade(portfolio)
    return Hedge(trades, portfolio.measures(trades), certify(portfolio, trades, found))


def without_added_risk(portfolio: Portfolio, programme: Programme) -> Portfolio:
    """With a floor at today's CVaR, if the best trades would lower it. Else `portfolio` itself.

    Where the limits force a loss of CVaR, the floor is the highest that they allow.
    """
    before = portfolio.measures(0 * portfolio.depths_mw).cvar
    rounding = _CVAR_ROUNDING * portfolio.money_scale
    best = best_hedge(portfolio, programme).measures.cvar
    if best >= before - rounding:
        return portfolio
    safest = best_hedge(replace(portfolio, cvar_weight=1.0, cvar_floor=None), programme)
    highest = safest.measures.cvar
    floor = before if highest >= before - rounding / 100 else highest - rounding / 100
    return portfolio if best >= floor - rounding else replace(portfolio, cvar_floor=floor)


def frontier(portfolio: Portfolio, weights: Floats, programme: Programme) -> list[Hedge]:
    """The best hedge at each weight of CVaR, without the floor."""
    return [
        best_hedge(replace(portfolio, cvar_weight=float(weight), cvar_floor=None), programme)
        for weight in weights
    ]


def indifference_price(
    portfolio: Portfolio, value: float, deal: Deal, programme: Programme
) -> Indifference | None:
    """At which the agent, hedging anew, keeps `value` and its floor. None if a limit forbids it.

    Without a floor, this is the change in the optimum over the deal's energy. With one it is
    not, since the payment itself counts towards the floor.
    """
    with_deal = replace(
        portfolio,
        fixed=portfolio.fixed + deal.cash_flow,
        limits_mw=portfolio.limits_mw + deal.limits_mw,
    )
    if not (found := programme.least_payment(with_deal, value)):
        return None
    reached, floor = with_deal.measures(found.trades_mw), portfolio.cvar_floor
    income = max(value - reached.value, -np.inf if floor is None else floor - reached.cvar)
    paid = replace(with_deal, fixed=with_deal.fixed + income / len(with_deal.fixed))
    # The floor and the value share one unit of income, so their duals add up to one.
    proof = certify(paid, found.trades_mw, found, 1 - min(found.floor_dual, 1.0))
    spare = (1 - found.floor_dual) * (reached.value + income - value) / paid.money_scale
    return Indifference(-income / deal.mwh, replace(proof, gap=proof.gap + max(spare, 0.0)))
