"""One agent's risk, and its best hedge."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from warehouse.report.blocks import MEAN_MW, SHARE, Block, Choice, Field, Listing, Over, Text
from warehouse.report.charts import MONTH, fan, lines, one_per, overlay, points, quantiles
from warehouse.report.deliveries import DELIVERY, with_delivery
from warehouse.report.results import Results
from warehouse.report.section import Section, the_horizon
from warehouse.tables.schema import PER_MWH
from warehouse.wording import (
    amount,
    counted,
    during,
    number,
    say,
    sentences,
    translated,
)

_MEAN, _CVAR = Field("mean", "Mean", "currency"), Field("cvar", "CVaR", "currency")
_CASES = [Field("before", "Before the hedge"), Field("after", "After it")]


def _stages(results: Results, table: str, order: str) -> pd.DataFrame:
    """Without trades, the two stages are one."""
    return results.frame(
        f"""SELECT * REPLACE (if(stage = 'before', ?, ?) AS stage) FROM {table}
        WHERE stage = 'before' OR EXISTS (FROM portfolio_trades WHERE mw <> 0)
        ORDER BY {table}.stage DESC, {order}""",
        *(translated(case.label) for case in _CASES),
    )


def _headlines(results: Results) -> Iterator[str]:
    own = results.row("FROM portfolio_summary")
    before, after = results.frame("FROM portfolio_values ORDER BY stage DESC").itertuples()
    tail = 100 * own.tail_probability
    if own.risk_period == "year":
        measure = say(
            "mean cash flow in each year's worst {tail:g} % of scenarios (CVaR)", tail=tail
        )
    else:
        measure = say("mean cash flow in the worst {tail:g} % of scenarios (CVaR)", tail=tail)
    if trades := results.row("SELECT count(*) AS made FROM portfolio_trades WHERE mw <> 0").made:
        yield say(
            (
                "The best hedge makes {trades}. It takes the {measure} from {cvar_before} to "
                "{cvar_after}, and the mean of all from {mean_before} to {mean_after}."
            ),
            trades=counted(trades, "trade"),
            measure=measure,
            cvar_before=amount(before.cvar),
            cvar_after=results.money(after.cvar),
            mean_before=amount(before.mean),
            mean_after=amount(after.mean),
        )
    else:
        yield say(
            "The {measure} is {cvar}, against {mean} in all.",
            measure=measure,
            cvar=results.money(before.cvar),
            mean=amount(before.mean),
        )
    yield say("The cash flows are those {period}.", period=during(*results.horizon))


def _hedge(results: Results) -> Iterator[Block]:
    own = results.row("FROM portfolio_summary")
    trades = results.frame(
        "FROM portfolio_trades WHERE mw <> 0 ORDER BY zone, first_period, product"
    )
    if len(trades):
        weight = number(own.cvar_weight)
        if own.prices_from == "quotes":
            basis = say("At the quotes, with a weight of {weight} on CVaR.", weight=weight)
        else:
            basis = say(
                "At the equilibrium's prices, with a weight of {weight} on CVaR.", weight=weight
            )
        yield Over(
            None,
            Listing(
                "Trades of the best hedge",
                with_delivery(trades),
                [
                    Field("product", "Product"),
                    DELIVERY,
                    Field("mw", "Buy (+) or sell (−)", MEAN_MW),
                    Field("price", "At", PER_MWH),
                    Field("expected_payoff", "Expected payoff", PER_MWH),
                    Field("at_depth", "All on offer"),
                ],
                note=sentences(
                    basis,
                    "A sale above its expected payoff, or a purchase below, is also a bet on "
                    "the scenarios."
                    if own.probabilities == "scenarios"
                    else "",
                ),
            ),
        )
    elif not results.has("portfolio_trades"):
        yield Text("The study has no quotes to trade, so there is nothing to hedge with.")
    else:
        yield Text("No trade on offer would raise the value.")
    if own.probabilities == "tilted":
        yield Text("Risk is measured at market prices, so that no trade gains on average.")
    yield from _frontier(results)
    yield from _risk(results, _CASES if len(trades) else _CASES[:1])


def _frontier(results: Results) -> Iterator[Block]:
    rows = results.frame("FROM portfolio_frontier ORDER BY cvar_weight")
    if not rows["traded_mwh"].any():
        return
    curve = lines(
        "Risk against return",
        rows,
        replace(_CVAR, label="CVaR: safer to the right"),
        _MEAN,
        [Field("mean", "Best hedges")],
        note="Each point on the line is the best hedge at some weight of CVaR, from 0 to 1.",
    )
    marks = points("", _stages(results, "portfolio_values", "agent"), _CVAR, _MEAN, "stage")
    # Hovering by x would hide the points beside the line.
    yield replace(overlay(curve, marks), layout={"hovermode": "closest"})


def _risk(results: Results, cases: list[Field]) -> Iterator[Block]:
    months = _stages(results, "portfolio_months", "period")
    # Both stages share one scale, or the hedge would seem to change nothing.
    low, high = months["p05"].min(), months["p95"].max()
    ends = [min(low, months["mean"].min()), max(high, months["mean"].max())]
    scale = {"yaxis": {"range": list(ends + np.ptp(ends) * np.array([-0.05, 0.05]))}}
    fans = one_per(
        "Stage",
        months,
        "stage",
        lambda rows: fan("Cash flow by month", rows, MONTH, replace(_MEAN, label="Cash flow")),
    )
    yield Choice(
        fans.label, {k: replace(c, layout=c.layout | scale) for k, c in fans.charts.items()}
    )
    flows = results.frame(
        """SELECT any_value(probability) AS weight,
            max(cash_flow) FILTER (stage = 'before') AS before,
            max(cash_flow) FILTER (stage = 'after') AS after
        FROM portfolio_cash_flows GROUP BY scenario"""
    )
    yield lines(
        "Distribution of cash flow",
        quantiles(flows, cases, np.arange(101) / 100),
        Field("share", "Percentile of the scenarios, worst first", SHARE),
        Field("after", "Discounted cash flow", "currency"),
        cases,
        note="A flatter line is a safer cash flow.",
    )
    years = _stages(results, "portfolio_years", "delivery_year")
    years["months"] = years["delivery_year"].map(results.year_name)
    levels = [
        Field(f"p{level:02}", say("{level}th percentile", level=level), "currency")
        for level in (5, 50, 95)
    ]
    yield Over(
        None,
        Listing(
            "Cash flow by year",
            years.sort_values("delivery_year", kind="stable"),
            [Field("months", "Year"), Field("stage", "Stage"), _MEAN, _CVAR, *levels],
            note="These are not discounted.",
        ),
    )
    positions = _stages(results, "portfolio_positions", "zone, period")
    held = positions["mw"].abs().groupby(positions["zone"]).transform("sum")
    if held.any():
        yield one_per(
            "Zone",
            results.home_first(
                positions.loc[held[held > 0].sort_values(ascending=False, kind="stable").index]
            ),
            "zone",
            lambda rows: lines(
                "Energy under contract",
                rows,
                MONTH,
                Field("mw", "Bought (+) or sold (−)", MEAN_MW),
                "stage",
                note="Options, plants and load are left out.",
                steps=True,
            ),
        )


HEDGE = Section(
    title="Risk and hedge",
    order=37,
    table="portfolio_values",
    period=the_horizon,
    blocks=_hedge,
    headlines=_headlines,
)
