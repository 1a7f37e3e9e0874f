"""One agent's contracts, those that it is offered, and the market's quotes."""

from dataclasses import replace

from warehouse.tables.contract_terms import TERMS
from warehouse.tables.market_inputs import PRODUCT
from warehouse.tables.schema import INPUT_YEAR, MONTH, PER_MWH, ZONE, Column, InputTable, price

CONTRACT = Column("contract", "text", "Name of the contract; rows may share one", optional=True)
COUNTERPARTY = Column("counterparty", "text", "The other party", optional=True)
SIDE = Column("side", "text", "Whether the agent buys or sells", choices=("bought", "sold"))
VOLUMES = ("mw", "mwh", "monthly_mwh")
VOLUMES_BY_MONTH = ("mw_by_month", "mwh_by_month")
ENERGY_TYPES = ("conventional", "I0", "I5", "I8", "I1")
PRICE_TYPES = ("fixed", "spot_plus")

_ZONE = replace(ZONE, meaning="Zone of delivery; needed where there are several", optional=True)
_START = Column(
    "start",
    "text",
    "First year, half, quarter, month or day of delivery; needed unless `product` gives it",
    optional=True,
)
_END = Column("end", "text", "Last one; that of `start` when empty", optional=True)
_PRICE = price("price", "Fixed price, spread over spot, swap's fee or option's premium", True)


def _volume(name: str, meaning: str, unit: str = "MW") -> Column:
    return Column(name, "number", meaning, unit, optional=True, minimum=0)


def _words(name: str, meaning: str, *choices: str) -> Column:
    return Column(name, "text", meaning, optional=True, choices=choices)


def _share(name: str, meaning: str) -> Column:
    return Column(name, "number", meaning, optional=True)


_DELIVERY = (
    CONTRACT,
    COUNTERPARTY,
    SIDE,
    _ZONE,
    _START,
    _END,
    _volume("mw", "Volume in every hour of delivery"),
    _volume("mwh", "Or the energy of the whole contract, spread evenly over its hours", "MWh"),
    _volume("monthly_mwh", "Or the energy of each whole month", "MWh"),
    _words("mw_by_month", "Months with their own MW, from monthly columns: 2030-01=12|2030-02=9"),
    _words("mwh_by_month", "Or with their own MWh, likewise"),
    _words("product", "A name such as SE I5 2030-Q2, which fills in what it implies"),
)
_ENERGY = (
    _words("energy_type", "Conventional when empty, or incentivised energy", *ENERGY_TYPES),
    _words("price_type", "Fixed when empty, or the spot price plus a spread", *PRICE_TYPES),
    _words("swap_zone", "Zone of a swap's other leg, which has the opposite side"),
)
_CLAUSES = (
    *_ENERGY,
    price("spread", "Paid over the spot price; it implies `spot_plus`", True),
    price("price_floor", "Least whole price paid under `spot_plus`", True),
    price("price_cap", "Greatest, likewise", True),
    _words("index", "Name in `indices` by which its prices are adjusted"),
    _words("base_date", "Month in whose money its prices are stated"),
    replace(MONTH, name="adjustment_month", meaning="Calendar month of adjustment", optional=True),
    _share("flex_min", "Least share of a month's volume taken; if negative, the change in it"),
    _share("flex_max", "Greatest, likewise"),
    _words("flex_holder", "Who settles the volume within that band", "buyer", "seller", "load"),
    _share("expected_take", "Share taken under `load`; all when empty"),
)

BOOK = InputTable(
    name="book",
    meaning="The contracts that one agent has signed. Rows add up",
    columns=(*_DELIVERY, _PRICE, *TERMS, *_CLAUSES),
    key=(),
)

PROPOSED_DEALS = InputTable(
    name="proposed_deals",
    meaning="Contracts that it might sign. Rows that share a `contract` are one deal",
    columns=(*_DELIVERY, replace(_PRICE, meaning="Price proposed, if any"), *TERMS, *_CLAUSES),
    key=(),
)

QUOTES = InputTable(
    name="quotes",
    meaning="What the market pays and asks. A row with no price is only valued",
    columns=(
        PRODUCT,
        _ZONE,
        _START,
        _END,
        Column("bid", "number", "Price at which the agent can sell", PER_MWH, optional=True),
        Column("ask", "number", "Price at which it can buy", PER_MWH, optional=True),
        Column("price", "number", "Both, where neither is given", PER_MWH, optional=True),
        _volume("max_mw", "Most that can be traded either way; the agent's size when empty"),
        _volume("bid_mw", "Most that can be sold, where that differs"),
        _volume("ask_mw", "Most that can be bought, likewise"),
        *TERMS,
        *_ENERGY,
        Column("date", "date", "Day of the quote; only one day's quotes count", optional=True),
    ),
    key=("product",),
)

INDICES = InputTable(
    name="indices",
    meaning="Price indices by which contracts are adjusted",
    columns=(
        Column("index", "text", "Name of the index, such as IPCA"),
        replace(INPUT_YEAR, meaning="Calendar year", optional=False),
        MONTH,
        Column("value", "number", "The index number, not its change", above=0),
    ),
    key=("index", "year", "month"),
    years="all",
)

CONTRACT_LISTS = (BOOK.name, PROPOSED_DEALS.name, QUOTES.name)
