"""A book's exposure over the next months, its leverage, and its stress tests."""

from warehouse.tables.portfolio import BOOK_MONTHS
from warehouse.tables.risk_inputs import MONTHS_AHEAD, TEST
from warehouse.tables.schema import PERIOD, ZONE, Column, Table, money, mw, price

_MEASURES = (
    money("value_at_risk", "Undiversified delta-normal VaR; not CCEE's own calculation", True),
    money("stress_loss", "The larger fall in `result` at the two stress prices, or 0", True),
    money("result", "The marks, and output less load at the curve, not discounted", True),
)

PRUDENTIAL_EXPOSURE = Table(
    name="prudential_exposure",
    step="prudential",
    meaning="Purchases and sales from M+0 to M+6, before flexibility",
    columns=(
        MONTHS_AHEAD,
        PERIOD,
        ZONE.nullable(),
        BOOK_MONTHS.column("energy_type"),
        Column(
            "contract_type",
            "text",
            "`variable` is spot plus a spread, and `derivative` an option or a collar",
            choices=("fixed", "variable", "derivative"),
        ),
        mw("bought_mw", "Mean purchases"),
        mw("sold_mw", "Mean sales"),
        mw("net_mw", "Purchases less sales"),
        price("bought_price", "Mean price, spread or premium of the purchases", optional=True),
        price("sold_price", "And of the sales", optional=True),
    ),
    key=("months_ahead", "zone", "energy_type", "contract_type"),
)

PRUDENTIAL_MONTHS = Table(
    name="prudential_months",
    step="prudential",
    meaning="Risk and result of each month from M+0 to M+6; empty where energy has no price",
    columns=(
        MONTHS_AHEAD,
        PERIOD,
        money("exposure", "Fixed-price energy, and output less load, at the curve", True),
        *_MEASURES,
    ),
    key=("months_ahead",),
)

PRUDENTIAL_SUMMARY = Table(
    name="prudential_summary",
    step="prudential",
    meaning="The seven months added up, against equity. This is not CCEE's own calculation",
    columns=(
        *_MEASURES,
        money("risk", "VaR, plus `stress_weight` times the stress loss", True),
        money("equity", "Adjusted equity"),
        Column("risk_leverage", "number", "Risk over equity, if that is positive", optional=True),
        Column("leverage", "number", "Risk less result, at least 0, over it", optional=True),
        Column("confidence", "number", "Confidence level of the VaR"),
        Column("days", "number", "Its holding period", "days"),
        Column("stress_weight", "number", "Weight of the stress loss in the risk"),
    ),
    key=(),
)

PRUDENTIAL_COUNTERPARTIES = Table(
    name="prudential_counterparties",
    step="prudential",
    meaning="The five counterparties whose default would cost most. The measure is not CCEE's",
    columns=(
        Column("rank", "integer", "1 for the largest", minimum=1),
        Column("counterparty", "text", "The other party"),
        money("exposure", "Sum of its contracts' marks from M+0 to M+6, not discounted"),
    ),
    key=("rank",),
)

STRESS_RESULTS = Table(
    name="stress_results",
    step="stress",
    meaning="The book as it is held, with no hedge, on each shocked curve",
    columns=(
        Column("number", "integer", "Its place among the tests, from 1"),
        TEST,
        money("mark_to_market", "The book's mark; empty if a row has no price", True),
        money("change", "That less the mark on the market curve", True),
        money("mean", "The agent's mean discounted cash flow, if there are scenarios", True),
        money("cvar", "Its mean in the worst scenarios of each risk period", True),
        money("mean_change", "`mean` less that on the market curve", True),
        money("cvar_change", "`cvar` less that on the market curve", True),
    ),
    key=("test",),
)
