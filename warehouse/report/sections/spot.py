"""Spot prices."""

from collections.abc import Iterator

import pandas as pd

from warehouse.report.blocks import SHARE, Block, Field, Listing
from warehouse.report.charts import MONTH, fan, lines, one_per
from warehouse.report.results import Results
from warehouse.report.section import Section
from warehouse.report.wording import number
from warehouse.schema import PER_MWH

_ZONES = "FROM spot_price_summary ORDER BY mean DESC, zone"
_EXCEEDANCE = """
    WITH months AS (
        SELECT zone, price, marginal_cost, probability * hours AS weight
        FROM spot_prices JOIN scenario_weights USING (scenario)
    ),
    ranked AS (
        SELECT zone, measure, value,
            sum(weight) OVER (PARTITION BY zone, measure ORDER BY value DESC)
                / sum(weight) OVER (PARTITION BY zone, measure) AS reached
        FROM months UNPIVOT (value FOR measure IN (price, marginal_cost))
    ),
    steps AS (
        SELECT zone, measure, max(value) AS value, floor(100 * reached + 1e-9) AS percent
        FROM ranked GROUP BY ALL
    )
    SELECT zone, level / 100 AS share, max(value) FILTER (measure = 'price') AS price,
        max(value) FILTER (measure = 'marginal_cost') AS marginal_cost
    FROM range(1, 100) AS levels(level) JOIN steps ON percent >= level
    GROUP BY zone, level ORDER BY zone, level
"""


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
        yield f"In the other zones it is as low as {number(cheapest.mean)}."


def _blocks(results: Results) -> Iterator[Block]:
    zones, price = results.frame(_ZONES), Field("mean", "Spot price", PER_MWH)

    def in_order(rows: pd.DataFrame) -> pd.DataFrame:
        return zones[["zone"]].merge(rows)

    yield one_per(
        "Zone",
        in_order(results.frame("FROM spot_price_percentiles ORDER BY period")),
        "zone",
        lambda rows: fan("Spot price by month, over the scenarios", rows, MONTH, price),
    )
    yield one_per(
        "Zone",
        in_order(results.frame(_EXCEEDANCE)),
        "zone",
        lambda rows: lines(
            "How often each price is exceeded",
            rows,
            Field("share", "Probability that a month is dearer", SHARE),
            Field("price", "Price", PER_MWH),
            [Field("price", "Spot price"), Field("marginal_cost", "Marginal cost")],
            note="The spot price is the marginal cost, held within any floor and cap. "
            "The dearest and the cheapest 1 % of months are not drawn.",
        ),
    )
    yield Listing(
        "Average spot price over the horizon",
        zones,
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
