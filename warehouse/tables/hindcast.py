"""How simulated spot prices fared against the realised ones."""

from warehouse.tables.schema import HOURS, PER_MWH, PERIOD, ZONE, Column, Table, View

PERCENTILE = "Per cent of the forecast below the realised price; ties count half"
REFERENCE = (
    "CRPS of the forecast 'as in past years': the same month's realised prices before the "
    "partition's year, within the floor and cap"
)
LAST_MONTH = (
    "Absolute error of the forecast 'as last month': the realised price of the month before the "
    "partition starts, within the floor and cap"
)
# Of the studies that `lastro backfill --decks` makes of one.
DECK_SUFFIX = "-[0-9]{4}-(0[1-9]|1[0-2])$"

HINDCAST_MONTHS = Table(
    name="hindcast_months",
    step="hindcast",
    meaning="Each month's simulated spot prices beside the realised one",
    columns=(
        ZONE,
        PERIOD,
        HOURS,
        Column("realised_price", "number", "Realised spot price", PER_MWH),
        Column("mean_price", "number", "Mean of the scenarios", PER_MWH),
        Column("price_p10", "number", "10th percentile of the scenarios", PER_MWH),
        Column("price_p50", "number", "Median of the scenarios", PER_MWH),
        Column("price_p90", "number", "90th percentile of the scenarios", PER_MWH),
        Column("percentile", "number", PERCENTILE, "%", minimum=0, maximum=100),
        Column("in_band", "boolean", "Whether the realised price is within the 10–90 % band"),
        Column("crps", "number", "Continuous ranked probability score; lower is better", PER_MWH),
        Column("reference_crps", "number", REFERENCE, PER_MWH, optional=True),
        Column("reference_years", "integer", "Past years behind that forecast", minimum=0),
        Column("last_month_crps", "number", LAST_MONTH, PER_MWH, optional=True),
    ),
    key=("zone", "period"),
)

HINDCAST_SCORES = Table(
    name="hindcast_scores",
    step="hindcast",
    meaning="Scores of the simulated spot prices by zone and year, over the realised months",
    columns=(
        ZONE,
        Column("price_year", "integer", "Calendar year scored, within the partition's horizon"),
        Column("months", "integer", "Months that have a realised price", minimum=1, maximum=12),
        Column("realised_price", "number", "Hour-weighted mean of the realised prices", PER_MWH),
        Column("mean_price", "number", "The same mean of the simulated prices", PER_MWH),
        Column("bias", "number", "Simulated less realised mean", PER_MWH),
        Column(
            "percentile",
            "number",
            "Per cent of the scenarios whose mean is below the realised one; ties count half",
            "%",
            minimum=0,
            maximum=100,
        ),
        Column(
            "coverage",
            "number",
            "Share of the months within the 10–90 % band; about 0.8 if the forecast is calibrated",
            minimum=0,
            maximum=1,
        ),
        Column("crps", "number", "Mean of the months' CRPS; lower is better", PER_MWH),
        Column(
            "reference_crps",
            "number",
            f"{REFERENCE}. Empty unless every month has a past",
            PER_MWH,
            optional=True,
        ),
    ),
    key=("zone", "price_year"),
)

HINDCAST_BY_LEAD = View(
    name="hindcast_by_lead",
    meaning="Scores by months ahead, over all of a study's years and all its decks' studies",
    columns=(
        Column("study", "text", "Name of the study, without a deck's -YYYY-MM"),
        ZONE,
        Column("months_ahead", "integer", "1 for the month in which a forecast starts"),
        Column("forecasts", "integer", "Forecasts scored"),
        Column("bias", "number", "Mean of simulated less realised price", PER_MWH),
        Column("coverage", "number", "Share of the forecasts whose 10–90 % band held the price"),
        Column("crps", "number", "Mean CRPS; lower is better", PER_MWH),
        Column(
            "last_month_crps",
            "number",
            f"{LAST_MONTH}. Empty unless every forecast has one",
            PER_MWH,
            optional=True,
        ),
        Column(
            "reference_crps",
            "number",
            f"{REFERENCE}. Empty unless every forecast has one",
            PER_MWH,
            optional=True,
        ),
    ),
    sql=f"""
        SELECT regexp_replace(study, '{DECK_SUFFIX}', '') AS study, zone,
            (datediff('month', make_date(year, start_month, 1), period) + 1)::INTEGER
                AS months_ahead,
            count(*)::INTEGER AS forecasts, avg(mean_price - realised_price) AS bias,
            avg(in_band::INTEGER) AS coverage, avg(crps) AS crps,
            CASE WHEN count(last_month_crps) = count(*) THEN avg(last_month_crps) END
                AS last_month_crps,
            CASE WHEN count(reference_crps) = count(*) THEN avg(reference_crps) END
                AS reference_crps
        FROM hindcast_months JOIN studies USING (study, year)
        GROUP BY 1, 2, 3
    """,
)
