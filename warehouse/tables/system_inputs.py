"""The physical system that the dispatch operates.

Rows of reservoirs, plants and lines may name a year, a month or both. In each month the most
specific row of an item applies, and an item with no row that applies is out of service.
"""

from dataclasses import replace

from warehouse.tables.schema import (
    BLOCK,
    HOURS,
    INPUT_YEAR,
    MONTH,
    PER_MWH,
    ZONE,
    Column,
    InputTable,
)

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

INPUT_MONTH = replace(
    MONTH, meaning="Month that the row applies to; every month when empty", optional=True
)
PLANT = Column("plant", "text", "Plant")
FROM_ZONE = Column("from_zone", "text", "Sending zone")
TO_ZONE = Column("to_zone", "text", "Receiving zone")

RESERVOIRS = InputTable(
    name="reservoirs",
    meaning="Hydro plants, as equivalent energy reservoirs",
    columns=(
        RESERVOIR,
        INPUT_YEAR,
        INPUT_MONTH,
        ZONE,
        Column("max_storage_mw_month", "number", "Storage when full", "MW-month", minimum=0),
        Column("initial_storage_mw_month", "number", "Storage at the start", "MW-month", minimum=0),
        Column("max_generation_mw", "number", "Turbine capacity", "MW", minimum=0),
        Column(
            "min_generation_mw",
            "number",
            "Least generation in every block, while there is water",
            "MW",
            optional=True,
            minimum=0,
        ),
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
    key=("reservoir", "year", "month"),
)

THERMAL = InputTable(
    name="thermal",
    meaning="Thermal plants",
    columns=(
        PLANT,
        INPUT_YEAR,
        INPUT_MONTH,
        ZONE,
        Column("min_mw", "number", "Must-run generation", "MW", minimum=0),
        Column("max_mw", "number", "Available capacity", "MW", minimum=0),
        Column("cost", "number", "Running cost", PER_MWH, minimum=0),
        OWNER,
        FIRM_CAPACITY,
    ),
    key=("plant", "year", "month"),
)

RENEWABLES = InputTable(
    name="renewables",
    meaning="Wind, solar and other plants that follow a profile and can be curtailed",
    columns=(
        PLANT,
        INPUT_YEAR,
        INPUT_MONTH,
        ZONE,
        Column("max_mw", "number", "Installed capacity", "MW", minimum=0),
        Column("profile", "text", "Profile of its capacity factors"),
        Column("cost", "number", "Running cost; 0 when empty", PER_MWH, optional=True, minimum=0),
        OWNER,
        replace(FIRM_CAPACITY, meaning="Firm capacity; 0 when empty"),
    ),
    key=("plant", "year", "month"),
)

LINES = InputTable(
    name="lines",
    meaning="Transfer limits between zones, one row per direction",
    columns=(
        FROM_ZONE,
        TO_ZONE,
        INPUT_YEAR,
        INPUT_MONTH,
        Column("max_mw", "number", "Limit on the power sent", "MW", minimum=0),
        Column("cost", "number", "Transfer cost", PER_MWH, optional=True, minimum=0),
        Column(
            "loss_share",
            "number",
            "Share of the power sent that is lost",
            optional=True,
            minimum=0,
            maximum=0.5,
        ),
    ),
    key=("from_zone", "to_zone", "year", "month"),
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
    meaning="Each zone's demand, before `small_plants` are taken off",
    columns=(
        ZONE,
        INPUT_YEAR,
        MONTH,
        BLOCK.nullable(),
        HOURS.nullable(),
        Column("mw", "number", "Mean demand; may be negative if net of plants not listed", "MW"),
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
        replace(INPUT_YEAR, meaning="Year of the record, as in inflows; a fixed factor when empty"),
        MONTH,
        replace(BLOCK, meaning="Load block; every block when empty", optional=True),
        Column("capacity_factor", "number", "Mean output over capacity", minimum=0, maximum=1),
    ),
    key=("profile", "year", "month", "block"),
    years="past",
)

# Declared in `cascade_inputs`.
CASCADE_TABLES = (
    *("cascade", "cascade_changes", "cascade_inflows", "cascade_recent_inflows", "cascade_planes"),
    *("cascade_energy", "cascade_heads", "cascade_penalties"),
    *("electrical_terms", "electrical_limits"),
)
# The tables that a study may leave out, and the one of its cascade that each is then derived from.
POOLED_FROM = {
    **dict.fromkeys(("reservoirs", "reservoir_flows", "storage_limits"), "cascade"),
    "inflows": "cascade_inflows",
    "recent_inflows": "cascade_recent_inflows",
}
SYSTEM_TABLES = (
    *(t.name for t in (DEMAND, DEFICIT, RESERVOIRS, INFLOWS, THERMAL, RENEWABLES, PROFILES, LINES)),
    "small_plants",
    # Declared in `system_detail_inputs`.
    *("reservoir_flows", "storage_limits", "reservoir_heads", "reservoir_couplings"),
    *("recent_inflows", "line_blocks", "line_groups", "line_group_limits"),
    *CASCADE_TABLES,
)

# The shortest record that the periodic autoregression is fitted to.
MIN_PAR_YEARS = 10
WHOLE_MONTH_BLOCK = "all"
