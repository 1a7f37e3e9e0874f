"""The part of a portfolio that needs scenarios: its risk, its hedge and its deals' prices."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from assets.common.step import StepContext
from assets.portfolio.cautions import cautions
from assets.portfolio.deals import Deals
from assets.portfolio.desk import Desk
from assets.portfolio.portfolio_tables import frontier_table, hedge_tables
from data_checks.outcome import CheckOutcome
from data_checks.results import portfolio as checks
from solvers.portfolio.hedge import best_hedge, frontier, indifference_price, without_added_risk
from solvers.portfolio.programme import Programme
from warehouse.contracts.book_frames import portfolio_settings


@dataclass(frozen=True, eq=False)
class Hedged:
    """`summary` has columns of `portfolio_summary`, and `traded` the months of the trades."""

    tables: dict[str, pd.DataFrame]
    summary: dict[str, object]
    traded: pd.DataFrame
    checks: list[CheckOutcome]


def hedged(context: StepContext, desk: Desk, deals: Deals) -> Hedged:
    settings, programme = portfolio_settings(context.study), Programme(desk.portfolio)
    problem, allows_bets = desk.portfolio, settings.probabilities == "scenarios"
    if not allows_bets:
        problem = without_added_risk(problem, programme)
    if problem is not desk.portfolio:
        context.warn(
            "The trades are held to those that leave CVaR no lower. Others would raise the mean "
            "at more risk: to see them, set portfolio.probabilities: scenarios."
        )
    hedge = best_hedge(problem, programme)
    for message in cautions(desk, problem, hedge, allows_bets=allows_bets):
        context.warn(message)
    value = hedge.measures.value
    proofs = deals.price_on(desk, partial(indifference_price, problem, value, programme=programme))
    # Most of the frontier lies at small weights, where the first risk is shed cheaply.
    steps = (np.linspace(0, 1, settings.frontier_points) ** 2).round(12)
    weights = np.union1d(steps, problem.cvar_weight)
    hedges = frontier(problem, weights, programme)
    proofs += [each.certificate for each in (hedge, *hedges)]
    summary: dict[str, object] = {
        "probabilities": "tilted" if desk.is_tilted else "scenarios",
        "cvar_weight": problem.cvar_weight,
        "tail_probability": problem.tail_probability,
        "risk_period": context.study.market.risk_period,
        "cvar_floor": settings.cvar_floor,
        "gap": max(proof.gap for proof in proofs),
    }
    outcomes = [checks.portfolio_certified(proofs), *(_fairness(desk) if desk.is_tilted else ())]
    if problem is desk.portfolio:
        outcomes += _agreement(context, desk, value)
    tables = hedge_tables(desk, hedge) | {
        "portfolio_frontier": frontier_table(desk, weights, hedges)
    }
    return Hedged(tables, summary, desk.traded_months(hedge.net_mw), outcomes)


def _fairness(desk: Desk) -> list[CheckOutcome]:
    """What moving the scenarios to the curve promises."""
    portfolio, book, market = desk.portfolio, desk.owner.book, desk.market
    payoffs = portfolio.payoffs.sum(axis=0) @ portfolio.probabilities / portfolio.mwh
    bids, asks = desk.offers.rows[["bid", "ask"]].to_numpy(float).T
    outcomes = [checks.no_trade_gains_on_average(payoffs, bids, asks)]
    inside = book[market.months_ahead(book) < market.horizon_months]
    if inside["mark"].notna().all():
        mean = desk.valuer.horizon.discount @ desk.owner.book_cash_flow @ portfolio.probabilities
        mark, mwh = inside["mark"].sum(), inside["mwh"].abs().sum()
        outcomes.append(checks.mean_cash_flow_is_the_mark(float(mean), mark, mwh))
    return outcomes


def _agreement(context: StepContext, desk: Desk, value: float) -> list[CheckOutcome]:
    """Only where the portfolio is the very problem that the agent has in the equilibrium."""
    own = context.table("agent_values", where={"agent": desk.owner.name})
    stated = context.study.portfolio
    changed = stated.model_dump(exclude_defaults=True) if stated else {}
    differs = changed.keys() & {"cvar_weight", "tail_probability", "cvar_floor", "probabilities"}
    if not desk.owner.in_equilibrium or len(desk.owner.book) or own.empty or differs:
        return []
    expected, size = own["risk_adjusted_value"].item(), desk.portfolio.money_scale
    return [checks.portfolio_agrees_with_equilibrium(value, expected, size)]
