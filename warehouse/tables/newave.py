"""What a NEWAVE deck says beyond the system's tables, and NEWAVE's own prices beside ours."""

from dataclasses import replace

from warehouse.tables.schema import (
    MONTH,
    PER_MWH,
    PERIOD,
    STUDY,
    YEAR,
    ZONE,
    Column,
    InputTable,
    View,
)
from warehouse.tables.system_detail_inputs import (
    RESERVOIR_COUPLINGS,
    RESERVOIR_FLOWS,
    RESERVOIR_HEADS,
    STORAGE_LIMITS,
)
from warehouse.tables.system_inputs import RESERVOIR, RESERVOIRS, SYSTEM_TABLES

# The note that marks a deck which asks for such months, and any study written from it.
PLANT_MONTHS_SUBJECT = "Plant-by-plant months"

DECK_NOTES = InputTable(
    name="deck_notes",
    meaning="Each thing in the NEWAVE deck that is approximated, assumed or left out",
    columns=(
        Column("file", "text", "The deck's file; empty for the model as a whole", optional=True),
        Column("subject", "text", "What the note is about"),
        Column(
            "treatment",
            "text",
            "`missing` and `unsupported` can put prices far out, and are warned of or refused",
            choices=("approximated", "assumed", "ignored", "missing", "unsupported"),
        ),
        Column("note", "text", "What Lastro does"),
    ),
    key=(),
)

DECK_HYDRO_PLANTS = InputTable(
    name="deck_hydro_plants",
    meaning="The deck's hydro plants in its first month, for reference: no model reads them",
    columns=(
        Column("code", "integer", "The plant's code in the deck"),
        Column("plant", "text", "Its name in the deck"),
        Column("reservoir", "text", "The equivalent reservoir that it is pooled into"),
        Column("downstream_code", "integer", "The next plant down the river", optional=True),
        Column("min_volume_hm3", "number", "Dead volume", "hm³"),
        Column("max_volume_hm3", "number", "Volume when full", "hm³"),
        Column("useful_volume_hm3", "number", "What it can store from month to month", "hm³"),
        Column("initial_share", "number", "Share of the useful volume that confhd.dat gives"),
        Column("installed_mw", "number", "Power of the units in service", "MW"),
        Column("min_outflow_m3s", "number", "Least outflow", "m³/s"),
        Column("natural_flow_m3s", "number", "Mean of the record's months at its gauge", "m³/s"),
    ),
    key=("code",),
)

# What the months that run plant by plant take from the plants, and not from these tables.
POOLED_COLUMNS = {
    "reservoirs": ("initial_storage_mw_month", "max_generation_mw", "min_generation_mw"),
    "reservoir_flows": (
        *("inflow_scale", "evaporation_mw", "diversion_mw", "run_of_river_diversion_mw"),
        *("min_outflow_mw", "diversion_penalty", "min_outflow_penalty", "min_generation_penalty"),
        *("controllable_share", "run_of_river_limit_mw", "run_of_river_loss_share"),
    ),
    "storage_limits": ("flood_limit_mw_month",),
    "reservoir_heads": ("inflow_factor", "max_generation_factor", "extra_loss_mw"),
    "reservoir_couplings": ("share",),
}

DECK_POOLED_FIGURES = InputTable(
    name="deck_pooled_figures",
    meaning="The reservoirs' figures as the deck's plants gave them. The months that run plant by "
    "plant do not read those figures, so an edit that departs from these is refused",
    columns=(
        RESERVOIR,
        Column("year", "integer", "Calendar year", minimum=1800, maximum=2200),
        MONTH,
        Column("storage_share", "number", "In a row of `reservoir_heads`", optional=True),
        Column("to_reservoir", "text", "In a row of `reservoir_couplings`", optional=True),
        Column("recent_inflow_mw", "number", "As in `recent_inflows`", "MW", optional=True),
        *(
            Column(name, "number", f"As in `{table.name}`", table.column(name).unit, optional=True)
            for table in (
                RESERVOIRS,
                RESERVOIR_FLOWS,
                STORAGE_LIMITS,
                RESERVOIR_HEADS,
                RESERVOIR_COUPLINGS,
            )
            for name in POOLED_COLUMNS[table.name]
        ),
    ),
    key=("reservoir", "year", "month", "storage_share", "to_reservoir"),
    years="all",
)

_STANDARD_ERROR = Column(
    "standard_error", "number", "Sampling error of NEWAVE's mean", PER_MWH, optional=True, minimum=0
)

NEWAVE_PRICES = InputTable(
    name="newave_prices",
    meaning="NEWAVE's own mean marginal costs, to compare with the dispatch's",
    columns=(
        ZONE,
        Column("year", "integer", "Calendar year", minimum=1800, maximum=2200),
        replace(MONTH, meaning="Calendar month; the year's mean when empty", optional=True),
        Column("price", "number", "Mean marginal cost, with no floor or cap", PER_MWH),
        _STANDARD_ERROR,
    ),
    key=("zone", "year", "month"),
)

# A deck's wind and solar plants are `small_plants`, which cannot be curtailed.
_NOT_OF_A_DECK = ("renewables", "profiles", "cascade_changes")
DECK_TABLES = (
    *(name for name in SYSTEM_TABLES if name not in _NOT_OF_A_DECK),
    "hydro_plants",
    DECK_NOTES.name,
    DECK_HYDRO_PLANTS.name,
    DECK_POOLED_FIGURES.name,
    NEWAVE_PRICES.name,
)

NEWAVE_COMPARISON = View(
    name="newave_comparison",
    meaning="Mean marginal costs beside NEWAVE's own, by month or by year as its results have them",
    columns=(
        STUDY,
        YEAR,
        ZONE,
        replace(PERIOD, meaning="First day of the first month compared"),
        Column("span", "text", "What the row averages", choices=("month", "year")),
        Column("lastro_price", "number", "The dispatch's mean marginal cost", PER_MWH),
        Column("newave_price", "number", "NEWAVE's mean marginal cost", PER_MWH),
        Column("difference", "number", "Lastro's less NEWAVE's", PER_MWH),
        _STANDARD_ERROR,
    ),
    sql="""
        WITH ours AS (
            SELECT study, year, zone, period, sum(marginal_cost * hours) / sum(hours) AS price
            FROM dispatch_marginal_costs SEMI JOIN newave_prices USING (study, year) GROUP BY ALL
        )
        SELECT study, ours.year, zone, min(period) AS period,
            CASE WHEN theirs.month IS NULL THEN 'year' ELSE 'month' END AS span,
            avg(ours.price) AS lastro_price, theirs.price AS newave_price,
            avg(ours.price) - theirs.price AS difference, standard_error
        FROM ours JOIN newave_prices AS theirs USING (study, year, zone)
        WHERE year(period) = input_year AND month(period) = coalesce(theirs.month, month(period))
        GROUP BY study, ours.year, zone, input_year, theirs.month, theirs.price, standard_error
        ORDER BY study, ours.year, zone, span, period
    """,
)
