"""Who trades, what they consume, and the contracts that they already hold."""

from warehouse.schema import AGENT, INPUT_YEAR, MONTH, PER_MWH, ZONE, Column, InputTable

ROLES = ("generator", "distributor", "captive", "eligible", "free")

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
            "Most that a generator may sell",
            "MW",
            optional=True,
            minimum=0,
        ),
        Column(
            "load_share", "number", "Share of system demand", optional=True, minimum=0, maximum=1
        ),
        Column("distributor", "text", "Distributor that serves the consumer", optional=True),
        Column("variable_cost", "number", "Running cost", PER_MWH, optional=True, minimum=0),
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
    meaning="Contracts signed before the market opened",
    columns=(
        Column("seller", "text", "Selling generator"),
        Column("buyer", "text", "Buying distributor"),
        INPUT_YEAR,
        Column("mw", "number", "Flat volume", "MW", minimum=0),
        Column("price", "number", "Contract price", PER_MWH, minimum=0),
    ),
    key=(),
)
