"""The hydro pool."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from warehouse.report.blocks import MEAN_MW, SHARE, Block, Field, Listing
from warehouse.report.charts import MONTH, fan, lines, one_per, quantiles
from warehouse.report.results import Results
from warehouse.report.section import Section
from warehouse.report.sections.contracts import MOST_BARS
from warehouse.tables.price_views import PERCENTILES
from warehouse.wording import during, say

_GSF = Field("gsf", "GSF", SHARE)
_FACTORS = """
    SELECT period, scenario, gsf, probability AS weight, hours * firm_energy_mw AS firm_mwh
    FROM hydro_pool_factors JOIN scenario_weights USING (scenario) ORDER BY period, scenario
"""
_MEMBERS = """
    SELECT plant, weighted_avg(firm_energy_mw, hours) AS firm_energy_mw,
        weighted_avg(generation_mw, hours) AS generation_mw,
        weighted_avg(allocated_mw, hours) AS allocated_mw, sum(spot_revenue) AS spot_revenue,
        sum(transfer_revenue) AS transfer_revenue, sum(revenue_unpooled) AS revenue_unpooled
    FROM hydro_pool_allocations
    JOIN (SELECT DISTINCT period, hours FROM hydro_pool_factors) USING (period)
    GROUP BY plant ORDER BY firm_energy_mw DESC, plant
"""


def _spread(rows: pd.DataFrame) -> dict[str, float]:
    levels = quantiles(rows, [_GSF], np.divide(PERCENTILES, 100))["gsf"]
    named = {f"p{p:02}": level for p, level in zip(PERCENTILES, levels, strict=True)}
    return {"mean": np.average(rows["gsf"], weights=rows["weight"]), **named}


def _headlines(results: Results) -> Iterator[str]:
    whole = _spread(
        results.frame(
            f"""SELECT weighted_avg(gsf, firm_mwh) AS gsf, any_value(weight) AS weight
            FROM ({_FACTORS}) GROUP BY scenario"""
        )
    )
    period = during(*results.months_of("hydro_pool_factors"))
    yield (
        say(
            "The hydro pool is expected to deliver {mean:.1f} % of its firm energy "
            "{period}, and {p05:.1f} % or less in one scenario out of twenty.",
            mean=100 * whole["mean"],
            period=period,
            p05=100 * whole["p05"],
        )
    )


def _blocks(results: Results) -> Iterator[Block]:
    months = results.frame(_FACTORS).groupby("period")
    yield fan(
        "Scaling factor (GSF) by month, over the scenarios",
        pd.DataFrame({"period": period, **_spread(rows)} for period, rows in months),
        MONTH,
        Field("mean", "GSF", SHARE),
        note="Each member is paid for its firm energy times this, whatever it generates.",
    )
    powers = [
        Field("firm_energy_mw", "Firm energy", MEAN_MW),
        Field("generation_mw", "Own output", MEAN_MW),
        Field("allocated_mw", "Allocated", MEAN_MW),
    ]
    members = results.frame(_MEMBERS)
    yield one_per(
        "Member",
        members[["plant"]].merge(results.frame("FROM hydro_pool_allocations ORDER BY period")),
        "plant",
        lambda rows: lines(
            "Expected output and allocation",
            rows,
            MONTH,
            Field("allocated_mw", "Power", MEAN_MW),
            powers,
        ),
    )
    yield Listing(
        "Members, as expected",
        members,
        [
            Field("plant", "Member"),
            *powers,
            Field("spot_revenue", "Spot revenue", "currency"),
            Field("transfer_revenue", "Transfers", "currency"),
            Field("revenue_unpooled", "Revenue if unpooled", "currency"),
        ],
        note="Money is not discounted.",
        folded=len(members) > MOST_BARS,
    )


POOL = Section(
    title="Hydro pool",
    order=25,
    table="hydro_pool_factors",
    period=lambda results: results.months_of("hydro_pool_factors"),
    blocks=_blocks,
    headlines=_headlines,
)
