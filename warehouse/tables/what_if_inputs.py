"""What changes the simulation of a dispatch, and not its policy."""

from dataclasses import replace

from warehouse.tables.schema import INPUT_YEAR, MONTH, ZONE, Column, InputTable
from warehouse.tables.system_inputs import RESERVOIR

# The wettest months of Brazil's south bring about six times their mean.
MOST_SHARE_OF_MEAN = 10
_PLACE = (
    replace(ZONE, meaning="All the reservoirs of this zone", optional=True),
    replace(RESERVOIR, meaning="Or this reservoir alone", optional=True),
)

INFLOW_FORECAST = InputTable(
    name="inflow_forecast",
    meaning="Inflow energy of the first months, in every scenario. It trains nothing",
    columns=(
        *_PLACE,
        Column("year", "integer", "Calendar year", minimum=1800, maximum=2200),
        MONTH,
        Column(
            "share_of_mean",
            "number",
            "Of that calendar month's mean in the record: 0.7 or 70%",
            optional=True,
            minimum=0,
        ),
        Column("mw", "number", "Or the mean inflow energy", "MW", optional=True, minimum=0),
    ),
    key=("zone", "reservoir", "year", "month"),
    years="all",
)

INITIAL_STORAGE = InputTable(
    name="initial_storage",
    meaning="Storage at the start of the simulation, in place of that in `reservoirs`",
    columns=(
        *_PLACE,
        replace(INPUT_YEAR, meaning="Year of the partition; every one when empty"),
        Column("share", "number", "Of the maximum: 0.6 or 60%", minimum=0),
    ),
    key=("zone", "reservoir", "year"),
    years="all",
)

WHAT_IF_TABLES = (INFLOW_FORECAST.name, INITIAL_STORAGE.name)
