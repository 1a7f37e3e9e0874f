"""The physical system that the dispatch operates."""

from warehouse.schema import BLOCK, HOURS, INPUT_YEAR, MONTH, PER_MWH, ZONE, Column, InputTable

RESERVOIR = Column("reservoir", "text", "Equivalent energy reservoir")
OWNER = Column("owner", "text", "Agent that gets the plant's generation", optional=True)
FIRM_CAPACITY = Column(
    "firm_capacity_mw",
    "number",
    "Firm capacity; the maximum when empty",
    "MW",
    optional=True,
    minimum=0,
)

RESERVOIRS = InputTable(
    name="reservoirs",
    meaning="Hydro plants, as equivalent energy reservoirs",
    columns=(
        RESERVOIR,
        INPUT_YEAR,
        ZONE,
        Column("max_storage_mw_month", "number", "Storage when full", "MW-month", minimum=0),
        Column("initial_storage_mw_month", "number", "Storage on 1 January", "MW-month", minimum=0),
        Column("max_generation_mw", "number", "Turbine capacity", "MW", minimum=0),
        Column(
            "first_inflow_mw",
            "number",
            "Known inflow of the first month",
            "MW",
            optional=True,
            minimum=0,
        ),
        OWNER,
        FIRM_CAPACITY,
    ),
    key=("reservoir", "year"),
)

THERMAL = InputTable(
    name="thermal",
    meaning="Thermal plants",
    columns=(
        Column("plant", "text", "Plant"),
        INPUT_YEAR,
        ZONE,
        Column("min_mw", "number", "Must-run generation", "MW", minimum=0),
        Column("max_mw", "number", "Available capacity", "MW", minimum=0),
        Column("cost", "number", "Running cost", PER_MWH, minimum=0),
        OWNER,
        FIRM_CAPACITY,
    ),
    key=("plant", "year"),
)

LINES = InputTable(
    name="lines",
    meaning="Transfer limits between zones, one row per direction",
    columns=(
        Column("from_zone", "text", "Sending zone"),
        Column("to_zone", "text", "Receiving zone"),
        INPUT_YEAR,
        Column("max_mw", "number", "Transfer limit", "MW", minimum=0),
        Column("cost", "number", "Transfer cost", PER_MWH, optional=True, minimum=0),
    ),
    key=("from_zone", "to_zone", "year"),
)

DEFICIT = InputTable(
    name="deficit",
    meaning="The cost of unserved demand, in steps",
    columns=(
        INPUT_YEAR,
        Column("depth", "number", "Share of demand in this step", above=0, maximum=1),
        Column("cost", "number", "Cost of unserved energy", PER_MWH, minimum=0),
    ),
    key=(),
)

DEMAND = InputTable(
    name="demand",
    meaning="Each zone's demand",
    columns=(
        ZONE,
        INPUT_YEAR,
        MONTH,
        BLOCK.nullable(),
        HOURS.nullable(),
        Column("mw", "number", "Mean demand", "MW", minimum=0),
    ),
    key=("zone", "year", "month", "block"),
    series=True,
)

INFLOWS = InputTable(
    name="inflows",
    meaning="The historical record of inflow energy",
    columns=(
        RESERVOIR,
        Column("year", "integer", "Year of the record", minimum=1800, maximum=2200),
        MONTH,
        Column("mw", "number", "Mean inflow energy", "MW", minimum=0),
    ),
    key=("reservoir", "year", "month"),
    years="past",
    series=True,
)

PROFILES = InputTable(
    name="profiles",
    meaning="Monthly output of wind and solar plant per MW installed",
    columns=(
        Column("profile", "text", "Profile"),
        MONTH,
        Column("capacity_factor", "number", "Mean output over capacity", minimum=0, maximum=1),
    ),
    key=("profile", "month"),
)
