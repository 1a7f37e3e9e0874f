"""Why the book's mark has moved since the previous one."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from warehouse.report.blocks import Block, Field, Listing, Text
from warehouse.report.charts import bars
from warehouse.report.results import Results
from warehouse.report.section import Section, no_period
from warehouse.tables.attribution import EFFECTS
from warehouse.wording import amount, say, translated

MOST_CONTRACTS = 15
_EFFECTS = (
    Field("delivered", "Months delivered"),
    Field("removed_deals", "Deals removed"),
    Field("discounting", "Discounting"),
    Field("curve", "Curve and scenarios"),
    Field("indexation", "Indexation"),
    Field("changed_deals", "Deals changed"),
    Field("new_deals", "New deals"),
)


def effect_totals(results: Results) -> pd.Series:
    """Of every effect, in order."""
    rows = results.frame("SELECT effect, sum(amount) AS amount FROM mark_attribution GROUP BY 1")
    return rows.set_index("effect")["amount"].reindex(EFFECTS, fill_value=0.0)


def _marks(results: Results) -> tuple[float, float]:
    before, after = (results.row(f"FROM {t}") for t in ("previous_mark", "portfolio_summary"))
    return before.mark_to_market, after.mark_to_market


def _headlines(results: Results) -> Iterator[str]:
    before, after = _marks(results)
    totals = effect_totals(results)
    largest = _EFFECTS[int(totals.abs().argmax())]
    yield say(
        "Since {previous}, the mark has gone from {before} to {after}. The largest effect is "
        "{amount}: {effect}.",
        previous=results.settings["portfolio"]["previous"],
        before=amount(before),
        after=results.money(after),
        amount=amount(totals[largest.column]),
        effect=translated(largest.label).lower(),
    )


def _blocks(results: Results) -> Iterator[Block]:
    (before, after), totals = _marks(results), effect_totals(results)
    steps = pd.DataFrame(
        {
            "step": [say("Previous mark"), *(translated(effect.label) for effect in _EFFECTS)],
            "amount": [None, *totals],
            "mark": [before, *(before + totals.cumsum())[:-1], after],
        }
    ).astype({"amount": float})
    step, change = Field("step", "Effect"), Field("amount", "Change", "currency")
    yield Text("Each effect is taken after those above it. Months delivered leave at their mark.")
    yield bars("Change in the mark by effect", steps[1:], step, change)
    yield Listing(
        "From the previous mark to this one",
        steps,
        [step, change, Field("mark", "Mark after it", "currency")],
    )
    rows = results.frame("FROM mark_attribution").fillna({"contract": say("Unnamed")})
    table = rows.pivot_table("amount", "contract", "effect", "sum", fill_value=0.0)
    largest = table.abs().sum(axis=1).nlargest(MOST_CONTRACTS).index
    yield Listing(
        "Contracts that moved most",
        table.assign(amount=table.sum(axis=1)).loc[largest].reset_index(),
        [
            Field("contract", "Contract"),
            *(replace(each, unit="currency") for each in _EFFECTS if each.column in table),
            change,
        ],
        note=say(
            "The {shown} largest of {count:,} are listed.", shown=len(largest), count=len(table)
        )
        if len(table) > len(largest)
        else "",
    )


ATTRIBUTION = Section(
    title="Why the mark moved",
    order=37,
    table="mark_attribution",
    period=no_period,
    blocks=_blocks,
    headlines=_headlines,
)
