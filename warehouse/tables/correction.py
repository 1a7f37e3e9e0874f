"""Spot prices whose level and spread are corrected from past errors."""

from dataclasses import replace

from warehouse.tables.hindcast import HINDCAST_MONTHS, HINDCAST_SCORES
from warehouse.tables.schema import (
    BLOCK,
    HOURS,
    INPUT_STEP,
    PER_MWH,
    PERIOD,
    SCENARIO,
    ZONE,
    Column,
    Table,
)

CORRECTION_STEP = "correction"
PERCENTILE_COLUMNS = ["price_p10", "price_p50", "price_p90"]
_PRICE = Column("price", "number", "Corrected spot price, within the floor and cap", PER_MWH)


def _raw(column: Column) -> Column:
    return replace(column, name=f"raw_{column.name}", meaning=f"As {column.name}, uncorrected")


CORRECTION_HISTORY = Table(
    name="correction_history",
    step=INPUT_STEP,
    meaning="The scored months of `correction.hindcast` that ended before the partition starts",
    columns=(
        ZONE,
        PERIOD,
        Column("months_ahead", "integer", "1 for the month in which that forecast started"),
        *map(HINDCAST_MONTHS.column, ("realised_price", *PERCENTILE_COLUMNS)),
    ),
    key=(),
)

CORRECTED_SPOT_PRICES = Table(
    name="corrected_spot_prices",
    step=CORRECTION_STEP,
    meaning="Monthly spot prices with level and spread corrected, and scenarios in order",
    columns=(ZONE, PERIOD, SCENARIO, HOURS, _PRICE),
    key=("zone", "period", "scenario"),
)

CORRECTED_BLOCK_PRICES = Table(
    name="corrected_block_prices",
    step=CORRECTION_STEP,
    meaning="Corrected spot prices by load block, whose hour-weighted mean is the month's",
    columns=(ZONE, PERIOD, SCENARIO, BLOCK, HOURS, _PRICE),
    key=("zone", "period", "scenario", "block"),
)

_BAND = tuple(map(HINDCAST_MONTHS.column, ("mean_price", *PERCENTILE_COLUMNS)))
CORRECTED_MONTHS = Table(
    name="corrected_months",
    step=CORRECTION_STEP,
    meaning="Each month's corrected band beside the raw one, and the realised price if known",
    columns=(
        ZONE,
        PERIOD,
        *_BAND,
        *map(_raw, _BAND),
        HINDCAST_MONTHS.column("realised_price").nullable(),
    ),
    key=("zone", "period"),
)

CORRECTED_SCORES = Table(
    name="corrected_scores",
    step=CORRECTION_STEP,
    meaning="Scores of the corrected spot prices by zone and year, beside those of the raw ones",
    columns=(
        *HINDCAST_SCORES.columns,
        *(_raw(HINDCAST_SCORES.column(name)) for name in ("bias", "coverage", "crps")),
    ),
    key=HINDCAST_SCORES.key,
)

CORRECTION_LEVEL = Table(
    name="correction_level",
    step=CORRECTION_STEP,
    meaning="How the first month is moved, on the scale asinh(price / typical_price)",
    columns=(
        ZONE,
        Column("last_price", "number", "Realised in the month before", PER_MWH, optional=True),
        Column("typical_price", "number", "Mean size of the past realised prices", PER_MWH),
        Column("forecasts", "integer", "Past forecasts learnt from"),
        Column("fade", "number", "Share of each move that is left a month later; 0 for no move"),
        Column("shift", "number", "Added to the median"),
        Column("last_weight", "number", "Share of its way to `last_price` that the median goes"),
        Column("spread", "number", "Factor on each scenario's distance from the median"),
    ),
    key=("zone",),
)

CORRECTION_SHIFTS = Table(
    name="correction_shifts",
    step=CORRECTION_STEP,
    meaning="What was learnt for each corrected zone",
    columns=(
        ZONE,
        Column("months", "integer", "Past months learnt from", minimum=1),
        Column("independent_months", "number", "What they are worth, as errors persist"),
        Column("typical_price", "number", "Mean size of those months' realised prices", PER_MWH),
        *(
            Column(f"shift_p{p}", "number", f"Added to asinh({p}th percentile / typical_price)")
            for p in (10, 50, 90)
        ),
    ),
    key=("zone",),
)
