"""What the policy and the dispatch publish of the months that run plant by plant."""

from dataclasses import replace

from warehouse.tables.price_views import PERCENTILES
from warehouse.tables.schema import (
    PER_MWH,
    PERIOD,
    SCENARIO,
    STUDY,
    YEAR,
    ZONE,
    Column,
    Table,
    View,
    mw,
)
from warehouse.tables.system_inputs import RESERVOIR


def _flow(name: str, meaning: str) -> Column:
    return Column(name, "number", meaning, "m³/s")


DISPATCH_HYDRO_PLANTS = Table(
    name="dispatch_hydro_plants",
    step="dispatch",
    meaning="Each hydro plant's water and output, in the months that run plant by plant. Flows "
    "are the month's means",
    columns=(
        Column("plant", "text", "Hydro plant"),
        replace(RESERVOIR, meaning="The equivalent reservoir that it belongs to"),
        ZONE,
        PERIOD,
        SCENARIO,
        Column("volume_hm3", "number", "Useful volume at the end of the month", "hm³"),
        _flow("turbined_m3s", "Flow through the turbines"),
        _flow("spilled_m3s", "Flow past them"),
        mw("generation_mw", "Mean generation"),
        Column(
            "water_value",
            "number",
            "Saving from more water here, for each MWh that it can generate here and downstream; "
            "0 if it can generate none",
            PER_MWH,
        ),
        Column("water_value_per_hm3", "number", "Saving from one more hm³ here", "currency/hm³"),
        _flow("incremental_m3s", "Inflow that passed no other plant; a negative one counts as 0"),
        _flow("missed_outflow_m3s", "Slack: flow missing from the minimum outflow"),
        _flow("unmet_withdrawal_m3s", "Slack: withdrawal that was not made"),
        _flow("invented_m3s", "Slack: water added to meet evaporation or the volume's floor"),
        Column("useful_volume_hm3", "number", "Useful volume when full", "hm³"),
    ),
    key=("plant", "period", "scenario"),
)

_QUANTITIES = {
    "volume_share": "volume_hm3 / nullif(useful_volume_hm3, 0)",
    **{name: name for name in ("volume_hm3", "turbined_m3s", "spilled_m3s", "generation_mw")},
}
_SPREADS = " UNION ALL ".join(
    f"""
        SELECT study, year, plant, period, '{name}' AS quantity, avg({value}) AS mean,
            quantile_disc({value}, {[p / 100 for p in PERCENTILES]}) AS levels
        FROM dispatch_hydro_plants WHERE {value} IS NOT NULL GROUP BY study, year, plant, period
    """
    for name, value in _QUANTITIES.items()
)

DISPATCH_HYDRO_PLANT_PERCENTILES = View(
    name="dispatch_hydro_plant_percentiles",
    meaning="Each hydro plant's volume, flows and generation by month, over the scenarios",
    columns=(
        STUDY,
        YEAR,
        DISPATCH_HYDRO_PLANTS.column("plant"),
        PERIOD,
        Column(
            "quantity",
            "text",
            "A column of `dispatch_hydro_plants`, or the volume as a share of full",
            choices=tuple(_QUANTITIES),
        ),
        Column("mean", "number", "Its mean"),
        *(
            Column(f"p{p:02}", "number", f"Lowest value not exceeded with probability {p} %")
            for p in PERCENTILES
        ),
    ),
    sql=f"""
        SELECT study, year, plant, period, quantity, mean,
            {", ".join(f"levels[{n}] AS p{p:02}" for n, p in enumerate(PERCENTILES, 1))}
        FROM ({_SPREADS})
    """,
)

DISPATCH_PLANT_CUTS = Table(
    name="dispatch_plant_cuts",
    step="policy",
    meaning="As `dispatch_cuts`, for each month that another plant-by-plant month follows",
    columns=(
        PERIOD,
        Column("cut", "integer", "Cut, from 1"),
        Column(
            "term",
            "text",
            "Kind of term",
            choices=("intercept", "volume", "worst_violation", "plant_inflow"),
        ),
        Column("item", "text", "The plant, or the reservoir of a `worst_violation`", optional=True),
        Column("lag", "integer", "Months from the inflow to `period`", optional=True),
        Column(
            "coefficient",
            "number",
            "The intercept, or the slope per hm³, MW-month or m³/s; next month's money",
            "currency",
        ),
    ),
    key=("period", "cut", "term", "item", "lag"),
)
