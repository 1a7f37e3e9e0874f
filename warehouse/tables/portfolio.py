"""One agent's book: its value, its risk, its best hedge, and the price of new deals."""

from dataclasses import replace

from warehouse.tables.contract_terms import KIND, OPTIONS, TERMS
from warehouse.tables.equilibrium import DELIVERY_YEAR
from warehouse.tables.market_inputs import PRODUCT
from warehouse.tables.portfolio_inputs import BOOK, CONTRACT, COUNTERPARTY, SIDE
from warehouse.tables.schema import (
    AGENT,
    PERIOD,
    SCENARIO,
    STUDY,
    YEAR,
    ZONE,
    Column,
    Table,
    View,
    money,
    mw,
    price,
)

_STEP = "portfolio"
PERCENTILES = (5, 25, 50, 75, 95)

DELIVERY = (
    ZONE,
    replace(KIND, meaning="What it pays", optional=False),
    Column("first_period", "date", "First month of delivery, from M+0 on"),
    Column("last_period", "date", "Last such month"),
)
EXPECTED_PAYOFF = price("expected_payoff", "Mean of what it pays: for a forward, expected spot")
_MARKET_PRICE = price(
    "market_price", "The same at market prices; under `spot_plus`, less the spot price", True
)
_NUMBER = Column("number", "integer", "Its place in the book, from 1")
_ENERGY_TYPE = replace(BOOK.column("energy_type"), meaning="Conventional, or an incentivised type")
_PRICE_TYPE = replace(BOOK.column("price_type"), meaning="Fixed, or the spot price plus a spread")
_MARK = money("mark_to_market", "Discounted gain at market prices, from M+0 to its end", True)
_STAGE = Column("stage", "text", "Before or after the hedge", choices=("before", "after"))
_CVAR_WEIGHT = Column("cvar_weight", "number", "Weight of CVaR against the mean")
_MWH = Column("mwh", "number", "Energy from M+0 to its end, before flexibility", "MWh")
_MEASURES = (
    money("mean", "Mean discounted cash flow over the horizon"),
    money("cvar", "Its mean in the worst scenarios of each risk period"),
    money("value", "The blend of the two that the agent maximises"),
)
_SPREAD = (
    money("mean", "Mean cash flow, not discounted"),
    money("cvar", "Its mean in the period's own worst scenarios"),
    *(money(f"p{level:02}", f"Its {level}th percentile") for level in PERCENTILES),
)
_WORTH = (
    money("expected_value", "Discounted mean gain at simulated prices, within the horizon", True),
    _MARK,
)
ADJUSTED_TERMS = (ZONE, _ENERGY_TYPE, *(column for column in TERMS if column.name != "discount"))

BOOK_MONTHS = Table(
    name="book_months",
    step=_STEP,
    meaning="Each row of the book by leg and month, from M+0 to its end, with its indexed terms",
    columns=(
        AGENT,
        _NUMBER,
        Column("leg", "integer", "2 for the other side of a swap, and otherwise 1"),
        CONTRACT,
        COUNTERPARTY,
        ZONE.nullable(),
        _ENERGY_TYPE,
        _PRICE_TYPE,
        PERIOD,
        Column("mwh", "number", "Bought if positive, sold if negative, before flexibility", "MWh"),
        price("price", "Its price, or its spread over spot"),
        price("market_price", "The whole price of its energy, or an option's mean payoff", True),
        money("mark", "Discounted gain at market prices; empty if there are none", True),
        *TERMS,
        *map(BOOK.column, ("price_floor", "price_cap")),
        Column("flex_min", "number", "Least share of the volume taken"),
        Column("flex_max", "number", "Greatest, likewise"),
        *map(BOOK.column, ("flex_holder", "expected_take")),
    ),
    key=("number", "leg", "period"),
)

_MW = "mwh / (24 * day(last_day(period)))"
BOOK_POSITIONS = View(
    name="book_positions",
    meaning="The book's position by month, zone and energy type, before flexibility and any hedge. "
    "Options are left out",
    columns=(
        STUDY,
        YEAR,
        PERIOD,
        ZONE.nullable(),
        _ENERGY_TYPE,
        mw("bought_mw", "Mean purchases"),
        mw("sold_mw", "Mean sales"),
        mw("net_mw", "Purchases less sales"),
        mw("fixed_mw", "The same without `spot_plus` rows: what a move of the price acts on"),
        money("mark", "Of these rows; empty if one has no price", True),
    ),
    sql=f"""
        SELECT study, year, period, zone, energy_type,
            sum(greatest({_MW}, 0)) AS bought_mw, sum(greatest(-{_MW}, 0)) AS sold_mw,
            sum({_MW}) AS net_mw,
            sum(CASE WHEN price_type = 'fixed' THEN {_MW} ELSE 0 END) AS fixed_mw,
            CASE WHEN count(mark) = count(*) THEN sum(mark) END AS mark
        FROM book_months WHERE kind NOT IN {OPTIONS}
        GROUP BY study, year, period, zone, energy_type
    """,
)

PAYOFF_ADJUSTMENTS = Table(
    name="payoff_adjustments",
    step=_STEP,
    meaning="What brings the mean payoff of a quoted option, or product on a plant or blocks, to "
    "its quote. Every contract with the same terms has it too",
    columns=(AGENT, *ADJUSTED_TERMS, PERIOD, price("adjustment", "Added to the payoff")),
    key=(*(column.name for column in ADJUSTED_TERMS), "period"),
)

BOOK_VALUES = Table(
    name="book_values",
    step=_STEP,
    meaning="What each row of the book is worth to the agent. Rows wholly delivered are left out",
    columns=(
        AGENT,
        _NUMBER,
        CONTRACT,
        COUNTERPARTY,
        SIDE,
        ZONE.nullable(),
        *DELIVERY[1:],
        _ENERGY_TYPE,
        _PRICE_TYPE,
        BOOK.column("swap_zone"),
        _MWH,
        Column(
            "share_valued", "number", "Share of that within the scenarios' horizon", optional=True
        ),
        price("price", "Its own price or spread: the discounted mean, after indexation"),
        EXPECTED_PAYOFF.nullable(),
        _MARKET_PRICE,
        *_WORTH,
    ),
    key=("agent", "number"),
)

_RISK = (
    Column(
        "probabilities",
        "text",
        "Whether risk is measured on simulated or on moved prices; empty with no scenarios",
        choices=("scenarios", "tilted"),
    ),
    _CVAR_WEIGHT,
    Column("tail_probability", "number", "Mass of the CVaR tail"),
    Column("risk_period", "text", "Whether CVaR is the horizon's, or the sum of each year's"),
    money("cvar_floor", "Least CVaR allowed"),
    Column("gap", "number", "Most that any published optimum misses, over the agent's size"),
)

PORTFOLIO_SUMMARY = Table(
    name="portfolio_summary",
    step=_STEP,
    meaning="The whole book's worth, the agent's attitude to risk, and the proof of its hedge",
    columns=(
        AGENT,
        Column("contracts", "integer", "Rows of the book that were valued"),
        *_WORTH,
        Column(
            "prices_from",
            "text",
            "Where the prices of trades and marks came from",
            choices=("quotes", "equilibrium", "none"),
        ),
        Column("first_period", "date", "M+0, to which money is discounted", optional=True),
        Column("last_period", "date", "Last month in which the book delivers", optional=True),
        Column("discount_rate", "number", "Yearly rate of that discounting", optional=True),
        *(column.nullable() for column in _RISK),
    ),
    key=("agent",),
)

PORTFOLIO_VALUES = Table(
    name="portfolio_values",
    step=_STEP,
    meaning="The agent's whole cash flow, before and after its best hedge",
    columns=(AGENT, _STAGE, *_MEASURES),
    key=("agent", "stage"),
)

PORTFOLIO_TRADES = Table(
    name="portfolio_trades",
    step=_STEP,
    meaning="The best hedge: a row for each product on offer",
    columns=(
        AGENT,
        PRODUCT,
        Column("mw", "number", "To buy if positive, to sell if negative", "MW"),
        price(
            "price", "The ask or the bid at which it trades; empty if it does not", optional=True
        ),
        *DELIVERY,
        EXPECTED_PAYOFF,
        Column("at_depth", "boolean", "Whether it takes all that is on offer"),
    ),
    key=("agent", "product"),
)

PORTFOLIO_MONTHS = Table(
    name="portfolio_months",
    step=_STEP,
    meaning="The spread of each month's cash flow",
    columns=(AGENT, _STAGE, PERIOD, *_SPREAD),
    key=("agent", "stage", "period"),
)

PORTFOLIO_YEARS = Table(
    name="portfolio_years",
    step=_STEP,
    meaning="The spread of each calendar year's cash flow",
    columns=(AGENT, _STAGE, DELIVERY_YEAR, *_SPREAD),
    key=("agent", "stage", "delivery_year"),
)

PORTFOLIO_CASH_FLOWS = Table(
    name="portfolio_cash_flows",
    step=_STEP,
    meaning="The discounted cash flow over the horizon, by scenario",
    columns=(
        AGENT,
        _STAGE,
        SCENARIO,
        Column("probability", "number", "Probability of the scenario"),
        money("cash_flow", "Plants, load and contracts, with their fixed payments"),
    ),
    key=("agent", "stage", "scenario"),
)

PORTFOLIO_POSITIONS = Table(
    name="portfolio_positions",
    step=_STEP,
    meaning="The energy that the agent has under contract. Options, plants and load are left out",
    columns=(
        AGENT,
        _STAGE,
        ZONE,
        PERIOD,
        Column("mw", "number", "Mean purchases less sales", "MW"),
        mw("fixed_mw", "The same without `spot_plus` rows", optional=True),
    ),
    key=("agent", "stage", "zone", "period"),
)

PORTFOLIO_FRONTIER = Table(
    name="portfolio_frontier",
    step=_STEP,
    meaning="The best hedge at each weight of CVaR, without any floor",
    columns=(
        AGENT,
        _CVAR_WEIGHT,
        *_MEASURES,
        Column("traded_mwh", "number", "Energy bought and sold", "MWh"),
    ),
    key=("agent", "cvar_weight"),
)

DEAL_PRICES = Table(
    name="deal_prices",
    step=_STEP,
    meaning="The price at which each proposed deal, taken alone, leaves the agent as well off",
    columns=(
        AGENT,
        Column("deal", "text", "Its `contract`, or else its place, as in `deal 3`"),
        COUNTERPARTY,
        SIDE,
        _MWH,
        price(
            "indifference_price",
            "Most to pay, or least to take; empty if a limit forbids the deal, or scenarios lack",
            optional=True,
        ),
        price("price", "Price proposed", optional=True),
        money("gain", "What signing at that price adds to the agent's value", True),
        EXPECTED_PAYOFF.nullable(),
        _MARKET_PRICE,
        _MARK,
        *(column.nullable() for column in DELIVERY[2:]),
    ),
    key=("agent", "deal"),
)
