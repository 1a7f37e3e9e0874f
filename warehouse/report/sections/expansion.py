"""What each market design builds, and how the feedback got there."""

from collections.abc import Iterator
from datetime import date

import pandas as pd

from warehouse.report.blocks import MEAN_MW, SHARE, Block, Choice, Field, Listing, Text
from warehouse.report.charts import bars, lines, one_per
from warehouse.report.results import Results
from warehouse.report.section import Section
from warehouse.store.figures import Period
from warehouse.tables.expansion_inputs import PER_KW_YEAR
from warehouse.tables.schema import PER_MWH, PER_YEAR
from warehouse.wording import Verbatim, during, mean_power, say, sentences, translated

_DESIGN, _ROUND = Field("design", "Design"), Field("round", "Round")
_NEW = Field("mw", "New capacity", "MW")
_TOTAL = Field("total_cost", "Total cost", PER_YEAR)
_MISSING = Field("missing_money", "Investors' losses", PER_YEAR)
_SPOT = Field("spot_price", "Spot price", PER_MWH)
_CAPACITY_PRICE = Field("capacity_price_per_kw", "Capacity price", PER_KW_YEAR)
_RULES = {
    "bundled": "Under bundled, a project is built only if energy sales cover its cost.",
    "firm_energy": (
        "Under firm_energy, the least-cost plan is built, and an auction covers its losses."
    ),
    "firm_capacity": (
        "Under firm_capacity, the plan must also cover the peak, and firm capacity is paid for."
    ),
}
# Every chart of plans stacks the same candidates in one order, so each keeps its colour.
_EVER_BUILT = """candidate IN (
    SELECT candidate FROM expansion_round_plans WHERE mw > 0
    UNION SELECT candidate FROM expansion_plan WHERE mw > 0
    UNION SELECT candidate FROM expansion_sweep_plans WHERE mw > 0
)"""


def _planned(results: Results) -> Period:
    year = results.row("SELECT max(target_year) AS year FROM expansion_outcomes").year
    if pd.isna(year):
        return results.months_solved()
    return date(int(year), 1, 1), date(int(year), 12, 1)


def _headlines(results: Results) -> Iterator[str]:
    yield from _ranking(results)
    yield from _at_their_limit(results)
    yield from _why_nothing(results)


def _at_their_limit(results: Results) -> Iterator[str]:
    capped = results.frame(
        """SELECT candidate, string_agg(design, ', ' ORDER BY design) AS designs
        FROM expansion_plan WHERE at_max_mw GROUP BY ALL ORDER BY ALL"""
    )
    for row in capped.itertuples():
        yield say(
            "Under {designs}, {candidate} reaches its max_mw, so that limit shapes the plan.",
            designs=row.designs,
            candidate=row.candidate,
        )


def _why_nothing(results: Results) -> Iterator[str]:
    """Once, for the designs that build nothing."""
    idle = results.frame(
        """SELECT design, candidate, value_per_mwh,
            existing_firm_energy_mw - required_firm_energy_mw AS energy_mw,
            existing_firm_capacity_mw - required_firm_capacity_mw AS capacity_mw
        FROM expansion_balance JOIN expansion_plan USING (design)
        WHERE design IN (SELECT design FROM expansion_outcomes WHERE mw < 0.005 AND converged)
        ORDER BY value_per_mwh DESC, design, candidate LIMIT 1"""
    )
    for best in idle.itertuples():
        if best.energy_mw >= 0:
            yield say(
                "Firm energy already exceeds the need by {mw}.", mw=mean_power(best.energy_mw)
            )
        if best.capacity_mw >= 0:
            yield say(
                "Firm capacity already exceeds the need by {mw:,.0f} MW.", mw=best.capacity_mw
            )
        if best.value_per_mwh < 0:
            yield say(
                "Where nothing is built, the best candidate, {candidate}, would lose {loss}.",
                candidate=best.candidate,
                loss=results.price(-best.value_per_mwh),
            )


def _ranking(results: Results) -> Iterator[str]:
    outcomes = results.frame("FROM expansion_outcomes").set_index("design")
    for rank, design in enumerate(results.frame("FROM design_comparison").itertuples()):
        name, plant = design.design, _new_plant(results, design.design)
        if not design.converged:
            yield say(
                "The {name} design builds {plant}, but did not converge, so it is not ranked.",
                name=name,
                plant=plant,
            )
        elif rank == 0:
            total = results.money(design.total_cost + design.carried_cost)
            yield say(
                "The {name} design builds {plant}, for a total cost of {total} a year {period}.",
                period=during(*_planned(results)),
                name=name,
                plant=plant,
                total=total,
            )
        elif design.extra_cost <= 1e-9 * design.total_cost:
            yield say("The {name} design builds {plant}, at the same cost.", name=name, plant=plant)
        elif design.extra_cost < 2 * outcomes.loc[name, "extra_cost_standard_error"]:
            yield say(
                "The {name} design builds {plant}, for {extra_cost} a year more, which is within "
                "sampling error.",
                name=name,
                plant=plant,
                extra_cost=results.money(design.extra_cost),
            )
        else:
            yield say(
                "The {name} design builds {plant}, for {extra_cost} a year more.",
                name=name,
                plant=plant,
                extra_cost=results.money(design.extra_cost),
            )


def _new_plant(results: Results, design: str) -> str:
    built = results.frame(
        "FROM expansion_plan WHERE design = ? AND mw >= 0.005 ORDER BY mw DESC, candidate", design
    )
    parts = (
        say("{mw:,.2f} MW of {candidate}", mw=row.mw, candidate=row.candidate)
        if row.mw < 10
        else say("{mw:,.0f} MW of {candidate}", mw=row.mw, candidate=row.candidate)
        for row in built.itertuples()
    )
    return ", ".join(parts) or say("nothing")


def _designs(results: Results) -> Iterator[Block]:
    compared = results.frame("SELECT design FROM expansion_outcomes ORDER BY design")["design"]
    yield Text(sentences(*(_RULES[design] for design in compared)))
    yield Text("The other sections show the system without this new plant.")
    plans = results.frame(f"FROM expansion_plan WHERE {_EVER_BUILT} ORDER BY candidate, design")
    yield bars("What each design builds", plans, _DESIGN, _NEW, "candidate", stacked=True)
    yield bars(
        "What each design costs",
        results.frame("FROM expansion_outcomes WHERE converged ORDER BY design"),
        _DESIGN,
        _TOTAL,
        [Field("investment_cost", "Investment"), Field("operating_cost", "Expected operation")],
        stacked=True,
    )
    yield Listing(
        "The designs side by side",
        results.frame("FROM design_comparison"),
        [
            _DESIGN,
            _TOTAL,
            Field("total_cost_standard_error", "Its standard error", PER_YEAR),
            Field("consumer_cost", "Consumers pay", PER_YEAR),
            _SPOT,
            _CAPACITY_PRICE,
            Field("deficit_probability", "Years with deficit", SHARE),
            Field("converged", "Converged"),
        ],
    )
    yield Listing(
        "Firm energy and firm capacity",
        results.frame("FROM expansion_balance ORDER BY design"),
        [
            _DESIGN,
            Field("existing_firm_energy_mw", "Existing firm energy", MEAN_MW),
            Field("required_firm_energy_mw", "Needed", MEAN_MW),
            Field("new_firm_energy_mw", "Added", MEAN_MW),
            Field("existing_firm_capacity_mw", "Existing firm capacity", "MW"),
            Field("required_firm_capacity_mw", "Needed", "MW"),
            Field("new_firm_capacity_mw", "Added", "MW"),
        ],
        note="In the tightest year and month. Only firm_capacity must meet the need for capacity.",
    )
    yield Listing(
        "What each project is worth to its investor",
        results.frame("FROM expansion_plan ORDER BY design, mw DESC, candidate"),
        [
            _DESIGN,
            Field("candidate", "Candidate"),
            _NEW,
            Field("value_per_mwh", "Risk-adjusted profit", PER_MWH),
            Field("standard_error_per_mwh", "Its standard error", PER_MWH),
            Field("missing_money_per_mwh", "Missing money", PER_MWH),
        ],
        folded=True,
    )


def _rounds(results: Results) -> Iterator[Block]:
    played = "design IN (SELECT design FROM expansion_rounds WHERE round > 1)"
    rounds = results.frame(f"FROM expansion_rounds WHERE {played} ORDER BY design, round")
    finals = " ".join(
        say(
            "The final plan of {design} is that of round {round}.",
            design=row.design,
            round=row.round,
        )
        for row in rounds[rounds["final"]].itertuples()
    )
    yield one_per(
        "Design",
        results.frame(
            f"FROM expansion_round_plans WHERE {played} AND {_EVER_BUILT} ORDER BY candidate, round"
        ),
        "design",
        lambda rows: bars(
            "The plan, round by round",
            rows,
            _ROUND,
            _NEW,
            "candidate",
            stacked=True,
            note=Verbatim(finals),
        ),
    )
    measures = (_MISSING, _SPOT, Field("contract_price", "Contract price", PER_MWH), _TOTAL)
    yield Choice(
        "Show",
        {
            translated(y.label): lines("The feedback, round by round", rounds, _ROUND, y, "design")
            for y in measures
        },
    )


def _capacity_sweep(results: Results) -> Iterator[Block]:
    share = Field("firm_capacity_share", "Firm capacity credited per MW", SHARE)
    plans = results.frame(
        f"FROM expansion_sweep_plans WHERE {_EVER_BUILT} ORDER BY candidate, firm_capacity_share"
    )
    yield bars("The plan at each capacity credit", plans, share, _NEW, "candidate", stacked=True)
    outcomes = results.frame(
        "FROM expansion_sweep_outcomes WHERE converged ORDER BY firm_capacity_share"
    )
    title = "The outcome at each capacity credit"
    yield Choice(
        "Show",
        {
            translated(y.label): lines(title, outcomes, share, y)
            for y in (_CAPACITY_PRICE, _TOTAL, _SPOT)
        },
    )


def _blocks(results: Results) -> Iterator[Block]:
    for part in (_designs, _rounds, _capacity_sweep):
        yield from part(results)


EXPANSION = Section(
    title="Expansion",
    order=60,
    table="expansion_outcomes",
    period=_planned,
    blocks=_blocks,
    headlines=_headlines,
)
