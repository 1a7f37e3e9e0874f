"""What a desk supposes about prices, to measure its risk."""

from dataclasses import replace

from warehouse.tables.portfolio_inputs import BOOK
from warehouse.tables.schema import ZONE, Column, InputTable, price

MONTHS_MONITORED = 7
MONTHS_AHEAD = Column(
    "months_ahead",
    "integer",
    "Months after the study's first, which is 0 or M+0",
    minimum=0,
    maximum=MONTHS_MONITORED - 1,
)
TEST = Column("test", "text", "Name of the stress test")
SHOCKS = ("factor", "shift", "price")

PRUDENTIAL_PARAMETERS = InputTable(
    name="prudential_parameters",
    meaning="The volatility and the stress prices of each month from M+0 to M+6",
    columns=(
        MONTHS_AHEAD,
        Column("volatility", "number", "Daily, of the month's price: 0.03 or 3%", minimum=0),
        replace(price("stress_low", "Low price of the base zone, which hurts a buyer"), minimum=0),
        replace(price("stress_high", "High one, which hurts a seller"), minimum=0),
    ),
    key=("months_ahead",),
)

STRESS_TESTS = InputTable(
    name="stress_tests",
    meaning="Shocks to the market curve. Rows that share a `test` apply together, in order",
    columns=(
        TEST,
        replace(ZONE, meaning="Zone shocked; all when empty", optional=True),
        replace(
            BOOK.column("energy_type"),
            meaning="Type whose spread is shocked; the conventional price when empty",
        ),
        Column("start", "text", "First year, quarter, month or M+n; M+0 when empty", optional=True),
        Column("end", "text", "Last one; the curve's last when empty", optional=True),
        Column("factor", "number", "Multiplies the price or spread", optional=True, minimum=0),
        price("shift", "Or is added to it", optional=True),
        price("price", "Or takes its place", optional=True),
    ),
    key=(),
)

RISK_LISTS = (PRUDENTIAL_PARAMETERS.name, STRESS_TESTS.name)
