"""The portfolio's headline results."""

import math
from collections.abc import Iterable, Iterator, Mapping

import pandas as pd

from warehouse.store.figures import Figure, Period
from warehouse.tables.schema import PER_MWH

_ROWS_SHOWN = 8


def figures(
    tables: Mapping[str, pd.DataFrame], horizon: Period, moves: Iterable[Figure]
) -> Iterator[Figure]:
    """`moves` explain the mark, and follow it."""
    summary = tables["portfolio_summary"].iloc[0]
    if summary["contracts"] and pd.notna(summary["expected_value"]):
        yield Figure("Expected value of the book", summary["expected_value"], "currency", horizon)
    if summary["contracts"] and summary["prices_from"] != "none":
        mark, term = summary["mark_to_market"], (summary["first_period"], summary["last_period"])
        shown = "none, since some rows have no price" if pd.isna(mark) else mark
        yield Figure("Mark-to-market", shown, "currency", term)
    yield from moves
    if "portfolio_values" in tables:
        yield from _hedge(tables, horizon)
    else:
        yield Figure("Best hedge", "none, since there are no scenarios")
    for row in tables["deal_prices"].head(_ROWS_SHOWN).itertuples():
        terms, limit = (
            "pay at most" if row.side == "bought" else "take at least",
            row.indifference_price,
        )
        if math.isnan(limit) and "portfolio_values" not in tables:
            terms, limit = "market price", row.market_price
        yield Figure(
            f"Deal {row.deal}: {terms}",
            "no price" if math.isnan(limit) else limit,
            PER_MWH,
            (row.first_period, row.last_period),
        )
    if len(tables["deal_prices"]) > _ROWS_SHOWN:
        yield Figure("More deals, in deal_prices", len(tables["deal_prices"]) - _ROWS_SHOWN)


def _hedge(tables: Mapping[str, pd.DataFrame], horizon: Period) -> Iterator[Figure]:
    summary = tables["portfolio_summary"].iloc[0]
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
        yield Figure(
            "Best hedge", "no trade" if len(trades) else "none, since there are no quotes to trade"
        )
