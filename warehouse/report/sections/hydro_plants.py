"""Any hydro plant's output, flows and volume, in the months that run plant by plant."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from warehouse.report.blocks import MEAN_MW, SHARE, Block, Field
from warehouse.report.charts import MONTH, fan, one_per
from warehouse.report.results import Results
from warehouse.report.section import Section
from warehouse.wording import message

# The page opens on the plant that stores most.
_SPREADS = """
    FROM dispatch_hydro_plant_percentiles WHERE quantity = ?
    ORDER BY plant <> (
        SELECT plant FROM dispatch_hydro_plants ORDER BY useful_volume_hm3 DESC, plant LIMIT 1
    ), plant, period
"""
_FLOW = Field("mean", "Mean outflow", "m³/s")
# The volume comes last, since it is hidden for a plant that has none.
_CHARTS = (
    ("generation_mw", message("The plant's generation"), Field("mean", "Mean power", MEAN_MW), 1),
    ("turbined_m3s", message("Turbined flow"), _FLOW, 1),
    ("spilled_m3s", message("Spilled flow"), _FLOW, 1),
    (
        "volume_share",
        message("Useful volume at the end of each month"),
        Field("mean", "Share of the maximum", SHARE),
        3,
    ),
)


def _plants(results: Results) -> Iterator[Block]:
    for quantity, title, axis, decimals in _CHARTS:
        rows = results.frame(_SPREADS, quantity)
        rows = rows.round(dict.fromkeys(rows.select_dtypes(float), decimals))
        choice = one_per("Plant", rows, "plant", partial(fan, title, x=MONTH, y=axis))
        yield replace(choice, linked=True)


HYDRO_PLANTS = Section(
    title="Hydro plants",
    order=22,
    table="dispatch_hydro_plants",
    period=lambda results: results.months_of("dispatch_hydro_plants"),
    blocks=_plants,
)
