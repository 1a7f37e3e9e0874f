"""Plants that the dispatch does not operate one by one, but that agents own."""

from dataclasses import replace

from warehouse.tables.schema import (
    BLOCK,
    INPUT_YEAR,
    MONTH,
    PERIOD,
    STUDY,
    YEAR,
    ZONE,
    Column,
    InputTable,
    View,
)
from warehouse.tables.system_inputs import PLANT, RESERVOIR

DISTRIBUTED_SOURCES = ("rooftop", "other_distributed")
SOURCE = Column(
    "source",
    "text",
    "What it runs on; `rooftop` and `other_distributed` are on consumers' premises",
    choices=("wind", "solar", "small_hydro", "small_thermal", *DISTRIBUTED_SOURCES, "other"),
)
_OUTPUT = Column("mw", "number", "Mean output", "MW", minimum=0)
# Net load is rounded to this, so that it does not depend on the order of the subtractions.
NET_LOAD_DECIMALS = 6

SMALL_PLANTS = InputTable(
    name="small_plants",
    meaning="Output that is the same in every scenario, and is taken off demand before dispatch",
    columns=(
        PLANT,
        ZONE,
        SOURCE,
        INPUT_YEAR,
        MONTH,
        replace(BLOCK, meaning="Load block; every block when empty", optional=True),
        _OUTPUT,
    ),
    key=("plant", "year", "month", "block"),
    series=True,
)

HYDRO_PLANTS = InputTable(
    name="hydro_plants",
    meaning="The plants within each reservoir, for owners, the hydro pool and contracts to name. "
    "Those of `cascade` that it lacks are added",
    columns=(
        PLANT,
        Column("code", "integer", "Its code in the deck", optional=True),
        RESERVOIR,
        INPUT_YEAR,
        Column(
            "capacity_mw",
            "number",
            "Installed capacity; at 0, the reservoir's other plants take its share",
            "MW",
            minimum=0,
        ),
        Column(
            "output_share",
            "number",
            "Its share of the reservoir's generation in pooled months; by capacity when empty",
            optional=True,
            minimum=0,
            maximum=1,
        ),
    ),
    key=("plant", "year"),
)

SMALL_PLANT_GENERATION = View(
    name="small_plant_generation",
    meaning="Output of each small plant by load block, which is that of every scenario",
    columns=(
        STUDY,
        YEAR,
        PLANT,
        ZONE,
        SOURCE,
        PERIOD,
        BLOCK,
        Column("hours", "number", "Duration", "h"),
        _OUTPUT,
    ),
    sql="""
        WITH stated AS (
            SELECT study, year, period, coalesce(block, 'all') AS block,
                coalesce(max(hours), 1) AS hours
            FROM demand GROUP BY ALL
        ), blocks AS (
            SELECT * REPLACE (
                24 * day(last_day(period)) * hours
                    / sum(hours) OVER (PARTITION BY study, year, period) AS hours)
            FROM stated
        )
        SELECT study, year, plant, zone, source, period, blocks.block, hours, mw
        FROM small_plants JOIN blocks USING (study, year, period)
        WHERE coalesce(small_plants.block, blocks.block) = blocks.block
    """,
)
