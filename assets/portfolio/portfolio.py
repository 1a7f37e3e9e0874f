"""One agent's book at given prices."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from assets.common.step import StepContext, StepResult, horizon_of, step
from assets.market.step_support import MARKET_KEYS, MARKET_READS
from data_checks.outcome import CheckOutcome
from data_checks.results import portfolio as checks
from warehouse.store.figures import Figure, Period
from warehouse.study.settings.study import Study
from warehouse.tables.schema import PER_MWH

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
    import pandas as pd

    from assets.portfolio import portfolio_tables as publish
    from assets.portfolio.cautions import cautions
    from assets.portfolio.desk import Desk
    from solvers.portfolio.hedge import Indifference, best_hedge, frontier, indifference_price
    from solvers.portfolio.programme import Programme
    from warehouse.contracts.book_frames import portfolio_settings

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
        "probabilities": portfolio_settings(context.study).probabilities or "scenarios",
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
        list(_figures(tables, horizon_of(context))),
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


def _figures(tables: dict[str, "pd.DataFrame"], horizon: Period) -> Iterator[Figure]:
    summary = tables["portfolio_summary"].iloc[0]
    if summary["contracts"]:
        yield Figure("Expected value of the book", summary["expected_value"], "currency", horizon)
    if summary["contracts"] and tables["book_values"]["mark_to_market"].notna().any():
        yield Figure("Mark-to-market", summary["mark_to_market"], "currency", horizon)
    labels = {
        "mean": "Mean cash flow",
        "cvar": f"CVaR of the worst {100 * summary['tail_probability']:g} %",
        "value": f"Value at a cvar_weight of {summary['cvar_weight']:g}",
    }
    trades = tables["portfolio_trades"]
    for column, label in labels.items():
        before, after = tables["portfolio_values"][column]
        hedged = [Figure("hedged", after, "currency")] if len(trades) else []
        yield Figure(label, before, "currency", horizon, hedged)
    made = trades[trades["mw"] != 0].sort_values("mw", key=abs, ascending=False, kind="stable")
    for row in made.head(_ROWS_SHOWN).itertuples():
        label = f"{'Buy' if row.mw > 0 else 'Sell'} {row.product}"
        price, delivery = Figure("price", row.price, PER_MWH), (row.first_period, row.last_period)
        yield Figure(label, abs(row.mw), "MW", delivery, [price])
    if len(made) > _ROWS_SHOWN:
        yield Figure("More trades, in portfolio_trades", len(made) - _ROWS_SHOWN)
    elif made.empty:
        yield Figure("Best hedge", "no trade" if len(trades) else "none, since there are no quotes")
    for row in tables["deal_prices"].head(_ROWS_SHOWN).itertuples():
        terms = "pay at most" if row.side == "bought" else "take at least"
        limit = "breaks a limit" if math.isnan(row.indifference_price) else row.indifference_price
        yield Figure(
            f"Deal {row.deal}: {terms}", limit, PER_MWH, (row.first_period, row.last_period)
        )
    if len(tables["deal_prices"]) > _ROWS_SHOWN:
        yield Figure("More deals, in deal_prices", len(tables["deal_prices"]) - _ROWS_SHOWN)
