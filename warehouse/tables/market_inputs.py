"""Who trades, what they consume, the contracts that they hold, and those on offer."""

from dataclasses import replace

from warehouse.tables.contract_terms import TERMS
from warehouse.tables.schema import (
    AGENT,
    INPUT_YEAR,
    MONTH,
    PER_MWH,
    SCENARIO,
    ZONE,
    Column,
    InputTable,
)

ROLES = ("generator", "distributor", "captive", "eligible", "free", "trader")
PRODUCT = Column("product", "text", "Contract on offer")

AGENTS = InputTable(
    name="agents",
    meaning="The participants of the contract market",
    columns=(
        AGENT,
        INPUT_YEAR,
        Column("role", "text", "What the agent does in the market", choices=ROLES),
        ZONE.nullable(),
        Column(
            "cvar_weight",
            "number",
            "Weight of CVaR against the mean",
            optional=True,
            minimum=0,
            maximum=1,
        ),
        Column(
            "tail_probability", "number", "Mass of the CVaR tail", optional=True, above=0, maximum=1
        ),
        Column(
            "firm_energy_mw",
            "number",
            "Most that a generator may sell; when empty, its shares of the hydro pool's",
            "MW",
            optional=True,
            minimum=0,
        ),
        Column(
            "load_share",
            "number",
            "Share of system demand, less the output of small plants that nobody owns",
            optional=True,
            minimum=0,
            maximum=1,
        ),
        Column("distributor", "text", "Distributor that serves the consumer", optional=True),
        Column(
            "variable_cost",
            "number",
            "Running cost of imported generation",
            PER_MWH,
            optional=True,
            minimum=0,
        ),
        Column(
            "max_buy_mw",
            "number",
            "Most new contracts that it may buy, as a yearly mean; by default none for a generator",
            "MW",
            optional=True,
            minimum=0,
        ),
        Column(
            "max_sell_mw",
            "number",
            "Most that it may sell, likewise; by default none for all but a generator",
            "MW",
            optional=True,
            minimum=0,
        ),
        Column(
            "must_run_mw",
            "number",
            "Imported generation that market.make_whole does not cover",
            "MW",
            optional=True,
            minimum=0,
        ),
        Column(
            "eligible_from",
            "integer",
            "First year in which an eligible consumer may be in the free market",
            optional=True,
            minimum=1800,
            maximum=2200,
        ),
        Column(
            "return_notice_years",
            "integer",
            "Years for which load that leaves stays free; today's free load left in the first",
            "years",
            optional=True,
            minimum=0,
            maximum=100,
        ),
        Column(
            "max_migration_share",
            "number",
            "Most of its own load that a consumer may take to the free market in one year",
            optional=True,
            minimum=0,
            maximum=1,
        ),
        Column(
            "switching_cost",
            "number",
            "Paid once for each move, either way, on that year's energy of the load moved",
            PER_MWH,
            optional=True,
            minimum=0,
        ),
    ),
    key=("agent", "year"),
)

LOAD = InputTable(
    name="load",
    meaning="Each consumer's load",
    columns=(AGENT, INPUT_YEAR, MONTH, Column("mw", "number", "Mean load", "MW", minimum=0)),
    key=("agent", "year", "month"),
    series=True,
)

LEGACY_CONTRACTS = InputTable(
    name="legacy_contracts",
    meaning="Contracts already signed. Rows add up; one without a year holds in every year",
    columns=(
        Column("seller", "text", "Selling agent"),
        Column("buyer", "text", "Buying agent"),
        INPUT_YEAR,
        Column("mw", "number", "Volume in every hour of delivery", "MW", minimum=0),
        Column("price", "number", "Contract price", PER_MWH, minimum=0),
        replace(ZONE, meaning="Zone of delivery; the buyer's when empty", optional=True),
        *TERMS,
    ),
    key=(),
)

PRODUCTS = InputTable(
    name="products",
    meaning="The contracts on offer; by default, a flat forward for each zone and year",
    columns=(
        PRODUCT,
        replace(INPUT_YEAR, meaning="Year of the partition that offers it; all when empty"),
        replace(ZONE, meaning="Zone of delivery; needed where there are several", optional=True),
        Column("start", "text", "First year, quarter or month: 2030, 2030-Q2 or 2030-04"),
        Column("end", "text", "Last year, quarter or month; `start` when empty", optional=True),
        *TERMS,
        Column(
            "max_mw",
            "number",
            "Most units that one agent may buy or sell; an option needs it",
            "MW",
            optional=True,
            minimum=0,
        ),
        Column(
            "sellers", "text", "Who may sell incentivised energy, separated by |", optional=True
        ),
    ),
    key=("product", "year"),
)

PRODUCT_SHAPES = InputTable(
    name="product_shapes",
    meaning="What a product delivers in each calendar month; products without rows are flat",
    columns=(
        PRODUCT,
        INPUT_YEAR,
        MONTH,
        Column("mw", "number", "Delivery of one unit; months left out get none", "MW", minimum=0),
    ),
    key=("product", "year", "month"),
    # A product shaped for other years only must not pass for a flat one.
    years="all",
)

SCENARIO_PROBABILITIES = InputTable(
    name="scenario_probabilities",
    meaning="The probability of each imported scenario; equal by default",
    columns=(
        SCENARIO,
        replace(INPUT_YEAR, meaning="Year of the partition that it applies to; all when empty"),
        Column("probability", "number", "Probability of the scenario", minimum=0, maximum=1),
    ),
    key=("scenario", "year"),
)
