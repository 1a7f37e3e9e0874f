"""One agent's book at given prices."""

from assets.common.step import StepContext, StepResult, horizon_of, step
from assets.portfolio.step_support import BOOK_KEYS, BOOK_READS
from data_checks.results import portfolio as checks
from warehouse.study.settings.study import Study
from warehouse.tables.attribution import PREVIOUS_TABLES


def why_no_portfolio(study: Study) -> str | None:
    if not study.has_portfolio:
        return "the study has no `book`"
    has_prices = study.has_spot_prices or study.has("quotes")
    return None if has_prices else "the study has no `quotes` and no spot prices"


@step(
    group="portfolio",
    reads=(*BOOK_READS, "contract_positions", "agent_values", *PREVIOUS_TABLES),
    after=("tilt",),
    settings=BOOK_KEYS,
    checks=(
        checks.months_add_up_to_the_marks,
        checks.effects_add_up_to_the_change,
        checks.portfolio_certified,
        checks.no_trade_gains_on_average,
        checks.mean_cash_flow_is_the_mark,
        checks.portfolio_agrees_with_equilibrium,
    ),
    left_out=why_no_portfolio,
)
def portfolio(context: StepContext) -> StepResult:
    """Marks one agent's book, finds its best hedge at the quotes, and prices proposed deals."""
    import numpy as np
    import pandas as pd

    from assets.portfolio.attribution import attribution
    from assets.portfolio.book_cautions import about_marks
    from assets.portfolio.book_tables import book_values, positions
    from assets.portfolio.deals import Deals
    from assets.portfolio.figures import figures
    from assets.portfolio.marks import marked
    from assets.portfolio.owner import agent_of
    from assets.portfolio.valuation import Valuation
    from warehouse.tables import all_tables

    valuation, book = Valuation(context), context.table("book")
    market, has_prices = valuation.market, valuation.prices_from != "none"
    months, deals = marked(valuation.months_of(book), market), Deals(context, valuation)
    for own, rows in ((months, book), (deals.months, context.table("proposed_deals"))):
        if valuation.simulated and valuation.prices_from != "quotes" and not market.curve.zones:
            # Nothing is marked, so only the expected value can lack a price.
            own = marked(own[market.months_ahead(own) < market.horizon_months], valuation.simulated)
        for message in about_marks(own, rows, market):
            context.warn(message)
    values = book_values(months, book, valuation.simulated)
    expected, mark = values[["expected_value", "mark_to_market"]].sum(skipna=False)
    summary = {
        "contracts": len(values),
        "expected_value": expected if market.scenarios else np.nan,
        "mark_to_market": mark if has_prices else np.nan,
        "prices_from": valuation.prices_from,
        "first_period": pd.Timestamp(market.first_month),
        "last_period": months["period"].max(),
        "discount_rate": market.discount_rate,
    }
    tables = {"book_months": months, "book_values": values, "deal_prices": deals.table}
    if market.adjustments is not None:
        tables["payoff_adjustments"] = market.adjustments
    outcomes = [checks.months_add_up_to_the_marks(months, values)]
    tables["marked_book"], moves = book, []
    if valuation.settings.previous:
        moved = attribution(context, market, months, summary["mark_to_market"])
        tables["mark_attribution"], moves = moved.table, moved.figures
        outcomes.append(moved.check)
    held, traded = [months], None
    if market.scenarios:
        from assets.portfolio.desk import Desk
        from assets.portfolio.hedging import hedged

        desk = Desk(context, valuation, months, deals.months)
        risk = hedged(context, desk, deals)
        tables, summary, outcomes = (
            tables | risk.tables,
            summary | risk.summary,
            outcomes + risk.checks,
        )
        held, traded = [months, desk.owner.legacy], risk.traded
    tables["portfolio_positions"] = positions(held, traded, market)
    tables["portfolio_summary"] = pd.DataFrame([summary])
    agent = agent_of(context)
    published = {
        name: rows.assign(agent=agent).filter([c.name for c in all_tables()[name].columns])
        for name, rows in tables.items()
        if len(rows)
    }
    return StepResult(published, outcomes, list(figures(tables, horizon_of(context), moves)))
