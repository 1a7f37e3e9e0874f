"""Spot prices."""

from collections.abc import Iterator

from warehouse.report.blocks import Block, Field, Listing
from warehouse.report.charts import MONTH, fan, one_per
from warehouse.report.results import Results
from warehouse.report.section import Section
from warehouse.report.wording import number
from warehouse.schema import PER_MWH

_ZONES = "FROM spot_price_summary ORDER BY mean DESC, zone"


def _headlines(results: Results) -> Iterator[str]:
    zones = list(results.frame(_ZONES).itertuples())
    dearest, cheapest = zones[0], zones[-1]
    yield f"The spot price in {dearest.zone} is expected to average {results.price(dearest.mean)}."
    if dearest.p95 > dearest.p05:
        yield (
            f"In nine scenarios out of ten, that average lies between {number(dearest.p05)} "
            f"and {number(dearest.p95)}."
        )
    if number(cheapest.mean) != number(dearest.mean):
        yield f"The cheapest zone is {cheapest.zone}, at {number(cheapest.mean)}."


def _blocks(results: Results) -> Iterator[Block]:
    price = Field("mean", "Spot price", PER_MWH)
    yield one_per(
        "Zone",
        results.frame(
            """SELECT monthly.* FROM spot_price_percentiles AS monthly
            ORDER BY avg(mean) OVER (PARTITION BY zone) DESC, zone, period"""
        ),
        "zone",
        lambda rows: fan("Spot price by month, over the scenarios", rows, MONTH, price),
    )
    yield Listing(
        "Average spot price over the horizon",
        results.frame(_ZONES),
        [
            Field("zone", "Zone"),
            Field("mean", "Mean", PER_MWH),
            Field("p05", "5th percentile", PER_MWH),
            Field("p50", "Median", PER_MWH),
            Field("p95", "95th percentile", PER_MWH),
            Field("mean_marginal_cost", "Mean marginal cost", PER_MWH),
        ],
        note="The percentiles are of each scenario's hour-weighted average.",
    )


SPOT = Section(
    title="Spot prices", order=10, table="spot_prices", blocks=_blocks, headlines=_headlines
)
