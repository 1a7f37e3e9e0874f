"""Hydro plants one by one, for the first `dispatch.plant_months` of a study.

As in `system_inputs`, the most specific row of an item applies in each month.
"""

from dataclasses import replace

from warehouse.tables.schema import INPUT_YEAR, MONTH, PER_MWH, ZONE, Column, InputTable
from warehouse.tables.system_detail_inputs import INPUT_BLOCK
from warehouse.tables.system_inputs import FROM_ZONE, INPUT_MONTH, RESERVOIR, TO_ZONE

HM3, M3S = "hm³", "m³/s"
HYDRO_PLANT = Column("plant", "text", "Hydro plant")
_LIMIT = Column("electrical_limit", "text", "Name of the limit")
_WHEN = (INPUT_YEAR, INPUT_MONTH)
_CALENDAR_YEAR = Column("year", "integer", "Calendar year", minimum=1800, maximum=2200)
_INCREMENTAL = Column(
    "incremental_m3s",
    "number",
    "Natural flow at the plant, less that at the plants just upstream; may be negative",
    M3S,
)


def _optional(name: str, meaning: str, unit: str, minimum: float | None = 0) -> Column:
    return Column(name, "number", meaning, unit, optional=True, minimum=minimum)


def _penalty(name: str, meaning: str, unit: str) -> Column:
    return Column(name, "number", meaning, unit, optional=True, above=0)


_INITIAL = _optional("initial_volume_hm3", "Useful volume held at the start", HM3)
_MAX_TURBINED = _optional(
    "max_turbined_m3s", "Most that the turbines pass; when empty, what its power needs", M3S
)
_LIMITS = (
    _optional("max_generation_mw", "Available power; no further limit when empty", "MW"),
    _optional("min_generation_mw", "Least generation in every block, at a penalty", "MW"),
    _optional("min_outflow_m3s", "Least outflow in every block, at a penalty", M3S),
    _optional("floor_hm3", "Least useful volume at the month's end", HM3),
    _optional("ceiling_hm3", "Most useful volume at the month's end; all when empty", HM3),
    _optional("soft_min_turbined_m3s", "Least turbined flow, at a penalty", M3S),
    _optional("soft_max_turbined_m3s", "Most turbined flow, at a penalty", M3S),
    _optional("withdrawal_m3s", "Taken out of the river; negative for a return", M3S, None),
)

CASCADE = InputTable(
    name="cascade",
    meaning="Hydro plants, and the rivers that join them",
    columns=(
        HYDRO_PLANT,
        *_WHEN,
        Column("downstream", "text", "Next plant down the river, if any", optional=True),
        replace(ZONE, meaning="Zone that it generates in; its reservoir's when empty").nullable(),
        replace(RESERVOIR, meaning="Reservoir that pools it; its zone's when empty").nullable(),
        _optional("useful_volume_hm3", "What it can store; run-of-river when empty or 0", HM3),
        _INITIAL,
        _optional("productivity", "Generation per turbined flow, if it has no planes", "MW/(m³/s)"),
        _MAX_TURBINED,
        *_LIMITS,
        _optional(
            "evaporation_hm3", "Lost in the month when empty; negative for a gain", HM3, None
        ),
        replace(
            _optional("evaporation_share", "Share of the month's mean volume also lost", "", -1),
            maximum=1,
        ),
    ),
    key=("plant", "year", "month"),
)

CASCADE_CHANGES = InputTable(
    name="cascade_changes",
    meaning="Figures that replace those of `cascade`, cell by cell. An empty cell changes nothing",
    columns=(
        HYDRO_PLANT,
        *_WHEN,
        *(
            replace(column, meaning="In place of the plant's own", optional=True)
            for column in (_INITIAL, _MAX_TURBINED, *_LIMITS)
        ),
    ),
    key=("plant", "year", "month"),
)

CASCADE_INFLOWS = InputTable(
    name="cascade_inflows",
    meaning="The historical record of the water that reaches each plant from its own catchment",
    columns=(
        HYDRO_PLANT,
        replace(_CALENDAR_YEAR, meaning="Year of the record"),
        MONTH,
        _INCREMENTAL,
    ),
    key=("plant", "year", "month"),
    years="past",
    series=True,
)

CASCADE_RECENT_INFLOWS = InputTable(
    name="cascade_recent_inflows",
    meaning="The plants' flows in the months just before the start, which the model follows on "
    "from but is not fitted to",
    columns=(HYDRO_PLANT, _CALENDAR_YEAR, MONTH, _INCREMENTAL),
    key=("plant", "year", "month"),
    years="all",
)

CASCADE_PLANES = InputTable(
    name="cascade_planes",
    meaning="Planes that bound a plant's generation, in place of its `productivity`. Those of one "
    "plant, year and month apply together",
    columns=(
        HYDRO_PLANT,
        *_WHEN,
        Column("plane", "integer", "Number of the plane", minimum=0),
        Column("intercept_mw", "number", "Constant term", "MW"),
        _optional("mw_per_hm3", "Slope on the month's mean useful volume", "MW/hm³", None),
        Column("mw_per_turbined_m3s", "number", "Slope on the turbined flow", "MW/(m³/s)"),
        replace(
            _optional("mw_per_spilled_m3s", "Slope on the spilled flow", "MW/(m³/s)", None),
            maximum=0,
        ),
    ),
    key=("plant", "year", "month", "plane"),
)

CASCADE_ENERGY = InputTable(
    name="cascade_energy",
    meaning="What a plant's water counts for in each reservoir. Without this table, it is the "
    "`productivity` of that reservoir's plants at and below it",
    columns=(
        HYDRO_PLANT,
        RESERVOIR,
        *_WHEN,
        _optional("stored_mw_month_per_hm3", "Stored energy per useful volume", "MW-month/hm³"),
        _optional("inflow_mw_per_m3s", "Inflow energy per incremental flow", "MW/(m³/s)", None),
    ),
    key=("plant", "reservoir", "year", "month"),
)

CASCADE_HEADS = InputTable(
    name="cascade_heads",
    meaning="Points of each plant's productivity against its volume. Those of one plant, year "
    "and month are joined by straight lines. They set how stored energy is quoted, and not the "
    "operation",
    columns=(
        HYDRO_PLANT,
        *_WHEN,
        Column("volume_hm3", "number", "Useful volume", HM3, minimum=0),
        Column(
            "productivity",
            "number",
            "Mean productivity on the way from that volume to empty",
            "MW/(m³/s)",
            minimum=0,
        ),
    ),
    key=("plant", "year", "month", "volume_hm3"),
)

_PER_FLOW = "currency/(m³/s)/h"

CASCADE_PENALTIES = InputTable(
    name="cascade_penalties",
    meaning="What it costs to miss the plants' soft limits; dearer than any resource when empty",
    columns=(
        *_WHEN,
        _penalty("min_outflow_penalty", "Of outflow not met", _PER_FLOW),
        _penalty("turbined_penalty", "Of turbined flow outside its soft limits", _PER_FLOW),
        _penalty("withdrawal_penalty", "Of withdrawal not met", _PER_FLOW),
        _penalty("evaporation_penalty", "Of evaporation not met", _PER_FLOW),
        _penalty("min_generation_penalty", "Of generation below its minimum", PER_MWH),
        _penalty("electrical_penalty", "Of an electrical limit that is passed", PER_MWH),
    ),
    key=("year", "month"),
)

ELECTRICAL_TERMS = InputTable(
    name="electrical_terms",
    meaning="What each electrical limit adds up: a row is a plant's generation, or a line's flow",
    columns=(
        _LIMIT,
        HYDRO_PLANT.nullable(),
        FROM_ZONE.nullable(),
        TO_ZONE.nullable(),
        Column("weight", "number", "Factor on the power; 1 when empty", optional=True),
    ),
    key=("electrical_limit", "plant", "from_zone", "to_zone"),
)

ELECTRICAL_LIMITS = InputTable(
    name="electrical_limits",
    meaning="Soft bounds on those sums, in the months that run plant by plant",
    columns=(
        _LIMIT,
        *_WHEN,
        INPUT_BLOCK,
        _optional("min_mw", "Lower bound; none when empty", "MW", None),
        _optional("max_mw", "Upper bound; none when empty", "MW", None),
    ),
    key=("electrical_limit", "year", "month", "block"),
)
