"""The market curve, its quotes, and the scenarios moved to it."""

from dataclasses import replace

from warehouse.tables.contract_terms import KIND
from warehouse.tables.market_inputs import PRODUCT
from warehouse.tables.schema import PERIOD, SCENARIO, ZONE, Column, Table, price

FITTED, CONFLICT, EXPIRED, UNUSED = STATUSES = ("fitted", "conflict", "expired", "unused")
QUOTE = (price("bid", "Quoted bid", optional=True), price("ask", "Quoted ask", optional=True))
_ENERGY_TYPE = Column("energy_type", "text", "Conventional, or an incentivised type such as I5")
_DELIVERY = (
    ZONE,
    replace(KIND, meaning="What it pays", optional=False),
    Column("first_period", "date", "First month of delivery"),
    Column("last_period", "date", "Last such month"),
)

MARKET_CURVE = Table(
    name="market_curve",
    step="market_curve",
    meaning="The forward price of each month, wherever the quotes give or imply one",
    columns=(
        ZONE,
        _ENERGY_TYPE,
        PERIOD,
        price("price", "The whole price, with the spreads of the zone and the type"),
        Column(
            "source",
            "text",
            "Whether quotes cover the month, for the base price and each spread in it",
            choices=("quoted", "extended"),
        ),
    ),
    key=("zone", "energy_type", "period"),
)

CURVE_QUOTES = Table(
    name="curve_quotes",
    step="market_curve",
    meaning="Each quote of the curve's date, and what the curve made of it",
    columns=(
        Column("number", "integer", "Its place among all the rows of `quotes`", minimum=1),
        PRODUCT,
        Column("date", "date", "Day of the quote", optional=True),
        *_DELIVERY,
        _ENERGY_TYPE,
        Column("price_type", "text", "`fixed`, or `spot_plus` for a spread over spot"),
        Column("swap_zone", "text", "Zone whose price is taken off that of `zone`", optional=True),
        *QUOTE,
        price("price", "The curve's price of it, if it has one", optional=True),
        Column("status", "text", "Only `fitted` quotes make the curve", choices=STATUSES),
    ),
    key=("number",),
)

MARKET_SCENARIOS = Table(
    name="market_scenarios",
    step="tilt",
    meaning="Monthly spot prices, scaled so that their mean is the conventional curve",
    columns=(
        ZONE,
        PERIOD,
        SCENARIO,
        Column("probability", "number", "The scenario's own probability"),
        price("price", "Spot price after the scaling, within the floor and cap"),
        Column("factor", "number", "Multiplies the price before floor and cap", minimum=0),
    ),
    key=("zone", "period", "scenario"),
)

TILTED_PRICES = Table(
    name="tilted_prices",
    step="tilt",
    meaning="The price of each product within the horizon on the moved scenarios, quoted or not",
    columns=(
        PRODUCT,
        *_DELIVERY,
        *QUOTE,
        price("expected_payoff", "Mean of what it pays on the scenarios as simulated"),
        price("price", "The same on the moved ones; empty if its zone has no curve", optional=True),
        price("lowest_payoff", "What it pays in its worst moved scenario"),
        price("highest_payoff", "And in its best"),
        Column("fitted", "boolean", "Whether its price is held to the quote"),
        Column("exponent", "number", "Filled only by releases up to 0.2", "MWh/currency", True),
    ),
    key=("product",),
)

TILTED_PROBABILITIES = Table(
    name="tilted_probabilities",
    step="tilt",
    meaning="Reweighted scenarios, as releases up to 0.2 stored them. See `market_scenarios`",
    columns=(
        SCENARIO,
        Column("probability", "number", "Its own probability"),
        Column("tilted_probability", "number", "Its probability in market prices"),
    ),
    key=("scenario",),
)
