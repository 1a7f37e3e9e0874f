"""One agent's book at given prices."""

import math
from typing import TYPE_CHECKING

from assets.common.step import Figures, StepContext, StepResult, step
from assets.market.step_support import MARKET_KEYS, MARKET_READS
from data_checks.outcome import CheckOutcome
from data_checks.results import portfolio as checks
from warehouse.study.settings.study import Study

if TYPE_CHECKING:
    import pandas as pd

    from assets.portfolio.desk import Desk

_ROWS_SHOWN = 8


def why_no_portfolio(study: Study) -> str | None:
    if not study.has_portfolio:
        return "the study has no `book`"
    return None if study.has_spot_prices else "the study has no spot prices"


@step(
    group="portfolio",
    reads=(
        *MARKET_READS,
        "book",
        "proposed_deals",
        "quotes",
        "tilted_probabilities",
        "contract_prices",
        "contract_positions",
        "consumer_migration",
        "marginal_tariffs",
        "demand_response_results",
        "agent_values",
    ),
    settings=(*MARKET_KEYS, "portfolio"),
    checks=(checks.portfolio_certified, checks.portfolio_agrees_with_equilibrium),
    left_out=why_no_portfolio,
)
def portfolio(context: StepContext) -> StepResult:
    """Values one agent's book, finds its best hedge at the quotes, and prices proposed deals."""
    import numpy as np
    import pandas as pd

    from assets.portfolio import portfolio_tables as publish
    from assets.portfolio.cautions import cautions
    from assets.portfolio.desk import Desk
    from solvers.portfolio.hedge import Indifference, best_hedge, frontier, indifference_price
    from solvers.portfolio.programme import Programme
    from warehouse.ingest.book_frames import portfolio_settings

    desk = Desk(context)
    problem, programme, tilted = desk.portfolio, Programme(desk.portfolio), desk.tilted
    hedge = best_hedge(problem, programme)
    for message in cautions(desk, hedge):
        context.warn(message)
    by_name = desk.deals.rows.groupby("deal", sort=False).indices
    deals = {str(name): desk.deals.only(rows) for name, rows in by_name.items()}
    prices: list[Indifference | None] = []
    for name, rows in deals.items():
        context.progress(len(prices), len(deals), "deals")
        prices.append(indifference_price(problem, hedge.measures.value, desk.deal(rows), programme))
        if prices[-1] is None:
            context.warn(f"'{name}' has no price: no trades could then meet the agent's limits.")
    points = portfolio_settings(context.study).frontier_points
    # Most of the frontier lies at small weights, where the first risk is shed cheaply.
    weights = np.union1d((np.linspace(0, 1, points) ** 2).round(12), problem.cvar_weight)
    hedges = frontier(problem, weights, programme)
    proofs = [each.certificate for each in (hedge, *hedges, *prices) if each]

    book = publish.book_table(desk)
    summary = {
        "contracts": len(book),
        "expected_value": book["expected_value"].sum(),
        "mark_to_market": np.nan if tilted is None else book["mark_to_market"].sum(),
        "prices_from": desk.prices_from,
        "probabilities": portfolio_settings(context.study).probabilities,
        "cvar_weight": problem.cvar_weight,
        "tail_probability": problem.tail_probability,
        "risk_period": context.study.market.risk_period,
        "cvar_floor": problem.cvar_floor,
        "gap": max(proof.gap for proof in proofs),
    }
    tables = {
        "book_values": book,
        "portfolio_summary": pd.DataFrame([summary]),
        **publish.hedge_tables(desk, hedge),
        "portfolio_frontier": publish.frontier_table(desk, weights, hedges),
        "deal_prices": publish.deal_table(deals, prices, tilted),
    }
    return StepResult(
        {name: rows.assign(agent=desk.owner.name) for name, rows in tables.items() if len(rows)},
        [checks.portfolio_certified(proofs), *_agreement(context, desk, hedge.measures.value)],
        _figures(tables, context.study.money_unit),
    )


def _agreement(context: StepContext, desk: "Desk", value: float) -> list[CheckOutcome]:
    """Only where the portfolio is the very problem that the agent has in the equilibrium."""
    own = context.table("agent_values", where={"agent": desk.owner.name})
    stated = context.study.portfolio
    changed = stated.model_dump(exclude_defaults=True) if stated else {}
    differs = changed.keys() & {"cvar_weight", "tail_probability", "cvar_floor", "probabilities"}
    if not desk.owner.in_equilibrium or len(desk.owner.book) or own.empty or differs:
        return []
    expected, size = own["risk_adjusted_value"].item(), desk.portfolio.money_scale
    return [checks.portfolio_agrees_with_equilibrium(value, expected, size)]


def _figures(tables: dict[str, "pd.DataFrame"], currency: str) -> Figures:
    summary, figures = tables["portfolio_summary"].iloc[0], Figures()
    if summary["contracts"]:
        figures[f"Expected value of the book ({currency})"] = summary["expected_value"]
    if summary["contracts"] and tables["book_values"]["mark_to_market"].notna().any():
        figures[f"Mark-to-market ({currency})"] = summary["mark_to_market"]
    labels = {
        "mean": "Mean cash flow",
        "cvar": f"CVaR of the worst {100 * summary['tail_probability']:g} %",
        "value": f"Value at a cvar_weight of {summary['cvar_weight']:g}",
    }
    trades = tables["portfolio_trades"]
    for column, label in labels.items():
        before, after = (f"{round(each):,}" for each in tables["portfolio_values"][column])
        figures[f"{label} ({currency})"] = f"{before}; hedged, {after}" if len(trades) else before
    made = trades[trades["mw"] != 0].sort_values("mw", key=abs, ascending=False, kind="stable")
    for row in made.head(_ROWS_SHOWN).itertuples():
        verb = "Buy" if row.mw > 0 else "Sell"
        figures[f"{verb} {row.product} (MW)"] = f"{abs(row.mw):,.2f} at {row.price:,.2f}"
    if len(made) > _ROWS_SHOWN:
        figures["More trades, in portfolio_trades"] = len(made) - _ROWS_SHOWN
    elif made.empty:
        figures["Best hedge"] = "no trade" if len(trades) else "none, since there are no quotes"
    for row in tables["deal_prices"].head(_ROWS_SHOWN).itertuples():
        terms = "pay at most" if row.side == "bought" else "take at least"
        price = f"{terms} {row.indifference_price:,.2f}"
        is_priced = not math.isnan(row.indifference_price)
        figures[f"Deal {row.deal} ({currency}/MWh)"] = price if is_priced else "breaks a limit"
    if len(tables["deal_prices"]) > _ROWS_SHOWN:
        figures["More deals, in deal_prices"] = len(tables["deal_prices"]) - _ROWS_SHOWN
    return figures
