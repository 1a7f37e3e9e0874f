"""Stress tests, and prudential monitoring."""

from collections.abc import Iterator

import pandas as pd

from warehouse.report.blocks import MEAN_MW, Block, Field, Listing, Over, Text
from warehouse.report.charts import MONTH, bars
from warehouse.report.results import Results
from warehouse.report.section import Section, no_period
from warehouse.store.figures import Period
from warehouse.tables.schema import PER_MWH
from warehouse.wording import message, number, percent, say, translated

_TEST, _CHANGE = Field("test", "Test"), Field("change", "Change in the mark", "currency")
_ZONE, _ENERGY_TYPE = Field("zone", "Zone"), Field("energy_type", "Energy type")
_EXPOSURE = Field("exposure", "Exposure", "currency")
_MEASURES = [
    Field("value_at_risk", "Value at risk", "currency"),
    Field("stress_loss", "Stress loss", "currency"),
    Field("result", "Result", "currency"),
]
_CONTRACT_TYPES = {
    "fixed": message("fixed price"),
    "variable": message("variable price"),
    "derivative": message("derivative"),
}


def _with_types(rows: pd.DataFrame) -> pd.DataFrame:
    types = rows["energy_type"].astype("str").fillna("conventional")
    return rows.assign(energy_type=types.replace("conventional", translated("Conventional")))


def _worst_test(results: Results) -> Iterator[str]:
    if worst := results.row("FROM stress_results WHERE change < 0 ORDER BY change, number"):
        yield say(
            "The worst stress test, {test}, takes {loss} off the mark.",
            test=worst.test,
            loss=results.money(-worst.change),
        )


def _stress(results: Results) -> Iterator[Block]:
    rows = results.frame("FROM stress_results ORDER BY number")
    term = results.months_of("book_months") if results.has("book_months") else None
    note = "The book is held as it is, with no hedge. Shocked prices stop at the floor and cap."
    if rows["change"].notna().any():
        chart = bars("What each test does to the mark", rows, _TEST, _CHANGE, note=note)
        yield Over(term, chart)
    marks = [_TEST, Field("mark_to_market", "Mark-to-market", "currency"), _CHANGE]
    yield Over(term, Listing("The mark under each test", rows, marks))
    if rows["cvar"].notna().any():
        fields = [
            _TEST,
            Field("mean", "Mean", "currency"),
            Field("mean_change", "Change in the mean", "currency"),
            Field("cvar", "CVaR", "currency"),
            Field("cvar_change", "Change in CVaR", "currency"),
        ]
        note = "The scenarios are moved to each shocked curve. The agent's plants and load count."
        yield Over(results.horizon, Listing("Cash flow under each test", rows, fields, note))
    yield Listing(
        "The shocks, in the order in which they apply",
        _with_types(results.frame("FROM stress_tests ORDER BY source_file, source_row")),
        [
            _TEST,
            _ZONE,
            _ENERGY_TYPE,
            Field("start", "First month"),
            Field("end", "Last month"),
            Field("factor", "Factor"),
            Field("shift", "Shift", PER_MWH),
            Field("price", "Price", PER_MWH),
        ],
        note="An empty zone or month sets no bound. For an incentivised type, the shock is to its "
        "spread.",
        folded=True,
    )


def _leverage(results: Results) -> Iterator[str]:
    if row := results.row("FROM prudential_summary WHERE leverage NOT NULL"):
        yield say(
            "Leverage from M+0 to M+6 is {leverage:.3f}, or {risk:.3f} on risk alone, by Lastro's "
            "measure and not CCEE's.",
            leverage=row.leverage,
            risk=row.risk_leverage,
        )


def _seven_months(results: Results) -> Period:
    return results.months_of("prudential_months")


def _prudential(results: Results) -> Iterator[Block]:
    summary = results.frame("FROM prudential_summary")
    yield Text(
        "This is not CCEE's own calculation, of leverage or of counterparties. It is a "
        "delta-normal VaR with no diversification between months, which leaves out options, "
        "floors and caps. Nothing is discounted."
    )
    yield Listing(
        "Risk against equity",
        summary,
        [
            *_MEASURES,
            Field("equity", "Adjusted equity", "currency"),
            Field("risk_leverage", "Risk over equity"),
            Field("leverage", "Leverage"),
        ],
        note=say(
            "Confidence: {confidence}. Days held: {days:g}. Risk is the VaR plus {weight} times "
            "the stress loss. Leverage is risk less the result, over equity, and at least zero.",
            confidence=percent(summary["confidence"].item()),
            days=summary["days"].item(),
            weight=number(summary["stress_weight"].item()),
        ),
    )
    months = results.frame("FROM prudential_months ORDER BY period")
    yield Listing(
        "Risk and result by month",
        months,
        [MONTH, _EXPOSURE, *_MEASURES],
        note="Exposure is the net energy at fixed prices, with output less load, valued at the "
        "curve. It is negative where the agent is short.",
    )
    if results.has("prudential_counterparties"):
        yield Listing(
            "The largest counterparties",
            results.frame("FROM prudential_counterparties ORDER BY rank"),
            [Field("counterparty", "Counterparty"), _EXPOSURE],
            note="What the agent would lose if each defaulted: the sum of its contracts' marks.",
        )
    if results.has("prudential_exposure"):
        rows = results.frame(
            """FROM prudential_exposure
            ORDER BY period, zone, energy_type <> 'conventional', energy_type, contract_type"""
        )
        yield Listing(
            "Purchases and sales by month, zone and type",
            _with_types(rows).replace({"contract_type": _CONTRACT_TYPES}),
            [
                MONTH,
                _ZONE,
                _ENERGY_TYPE,
                Field("contract_type", "Contract", coded=True),
                Field("bought_mw", "Bought", MEAN_MW),
                Field("sold_mw", "Sold", MEAN_MW),
                Field("net_mw", "Net", MEAN_MW),
                Field("bought_price", "Purchase price", PER_MWH),
                Field("sold_price", "Sale price", PER_MWH),
            ],
            note="At a variable price, the price shown is the spread over spot.",
            folded=True,
        )


STRESS = Section(
    title="Stress tests",
    order=38,
    table="stress_results",
    period=no_period,
    blocks=_stress,
    headlines=_worst_test,
)
PRUDENTIAL = Section(
    title="Prudential monitoring",
    order=38,
    table="prudential_summary",
    period=_seven_months,
    blocks=_prudential,
    headlines=_leverage,
)
