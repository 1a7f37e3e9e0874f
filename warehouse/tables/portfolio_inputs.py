"""One agent's contracts, those that it is offered, and the market's quotes."""

from dataclasses import replace

from warehouse.tables.contract_terms import TERMS
from warehouse.tables.market_inputs import PRODUCT
from warehouse.tables.schema import PER_MWH, ZONE, Column, InputTable

CONTRACT = Column("contract", "text", "Name of the contract; rows may share one", optional=True)
COUNTERPARTY = Column("counterparty", "text", "The other party", optional=True)
SIDE = Column("side", "text", "Whether the agent buys or sells", choices=("bought", "sold"))
VOLUMES = ("mw", "mwh", "monthly_mwh")

_ZONE = replace(ZONE, meaning="Zone of delivery; needed where there are several", optional=True)
_START = Column("start", "text", "First year, half, quarter, month or day of delivery")
_END = Column("end", "text", "Last one; that of `start` when empty", optional=True)
_PRICE = Column("price", "number", "Fixed price, or an option's premium", PER_MWH)


def _volume(name: str, meaning: str, unit: str = "MW") -> Column:
    return Column(name, "number", meaning, unit, optional=True, minimum=0)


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
)

BOOK = InputTable(
    name="book",
    meaning="The contracts that one agent has signed. Rows add up",
    columns=(*_DELIVERY, _PRICE, *TERMS),
    key=(),
)

PROPOSED_DEALS = InputTable(
    name="proposed_deals",
    meaning="Contracts that it might sign. Rows that share a `contract` are one deal",
    columns=(*_DELIVERY, replace(_PRICE, meaning="Price proposed, if any", optional=True), *TERMS),
    key=(),
)

QUOTES = InputTable(
    name="quotes",
    meaning="What the market pays and asks. A row with no price is only valued",
    columns=(
        PRODUCT,
        _ZONE,
        replace(
            _START,
            meaning=f"{_START.meaning}. When empty, `product` is one of `products`, or is named "
            "like SE-2030 or SE 2030-Q2",
            optional=True,
        ),
        _END,
        Column("bid", "number", "Price at which the agent can sell", PER_MWH, optional=True),
        Column("ask", "number", "Price at which it can buy", PER_MWH, optional=True),
        Column("price", "number", "Both, where neither is given", PER_MWH, optional=True),
        _volume("max_mw", "Most that can be traded either way; the agent's size when empty"),
        _volume("bid_mw", "Most that can be sold, where that differs"),
        _volume("ask_mw", "Most that can be bought, likewise"),
        *TERMS,
    ),
    key=("product",),
)

CONTRACT_LISTS = (BOOK.name, PROPOSED_DEALS.name, QUOTES.name)
