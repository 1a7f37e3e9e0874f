"""Corrected spot prices beside the raw ones, and how both have fared."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from warehouse.report.blocks import SHARE, Block, Chart, Field, Listing, Over, Text
from warehouse.report.charts import MONTH, band, lines, one_per, overlay
from warehouse.report.results import Results
from warehouse.report.section import Section
from warehouse.store.figures import Period
from warehouse.tables.schema import PER_MWH
from warehouse.wording import counted, during, number, percent, say

_PRICE = Field("price_p50", "Spot price", PER_MWH)
_SCORES = ", ".join(
    f"weighted_avg({name}, months) AS {name}"
    for name in ("raw_bias", "bias", "raw_coverage", "coverage", "raw_crps", "crps")
)


def _scored(results: Results) -> Period:
    return results.every_deck.months_of("corrected_months WHERE realised_price NOT NULL")


def _headlines(results: Results) -> Iterator[str]:
    record = results.every_deck.row(
        f"SELECT count(DISTINCT (study, year)) AS forecasts, {_SCORES} FROM corrected_scores"
    )
    if record.forecasts:
        yield (
            say(
                "Over {forecasts} {period}, each corrected from earlier errors alone, the 80 % "
                "band held {coverage} of realised prices, against {raw_coverage} uncorrected. "
                "The error (CRPS) was {crps}, against {raw_crps}.",
                forecasts=counted(record.forecasts, "past forecast"),
                period=during(*_scored(results)),
                coverage=percent(record.coverage),
                raw_coverage=percent(record.raw_coverage),
                crps=number(record.crps),
                raw_crps=number(record.raw_crps),
            )
        )
    else:
        yield "The corrected prices have no track record yet."


def _chart(rows: pd.DataFrame) -> Chart:
    title = "Corrected and raw prices, from the 10th to the 90th percentile"
    corrected = band(title, rows, MONTH, _PRICE, "Corrected", ("price_p10", "price_p90"), 0)
    raw_median = replace(_PRICE, column="raw_price_p50")
    raw = band("", rows, MONTH, raw_median, "Raw", ("raw_price_p10", "raw_price_p90"), 1)
    chart = replace(corrected, traces=corrected.traces + raw.traces)
    if rows["realised_price"].isna().all():
        return chart
    return overlay(chart, lines("", rows, MONTH, _PRICE, [Field("realised_price", "Realised")]))


def _blocks(results: Results) -> Iterator[Block]:
    yield Text(
        (
            "The market steps use the corrected prices. The section on spot prices shows "
            "the raw ones."
        )
        if results.settings.get("correction", {}).get("use_in_market")
        else "All other sections use the raw prices. Set correction.use_in_market to change that."
    )
    yield one_per(
        "Zone",
        results.home_first(results.frame("FROM corrected_months ORDER BY zone, period")),
        "zone",
        _chart,
    )
    yield Over(
        _scored(results),
        Listing(
            "Track record, over all zones",
            results.every_deck.frame(
                f"""SELECT study, year, {_SCORES},
                weighted_avg(reference_crps, months) AS reference_crps
            FROM corrected_scores GROUP BY study, year ORDER BY year, study"""
            ),
            [
                Field("study", "Study"),
                Field("year", "Year of the study"),
                Field("raw_coverage", "In the raw band", SHARE),
                Field("coverage", "In the corrected band", SHARE),
                Field("raw_crps", "CRPS, raw", PER_MWH),
                Field("crps", "CRPS, corrected", PER_MWH),
                Field("reference_crps", "CRPS of past prices", PER_MWH),
            ],
            note="Each forecast was corrected only from months that had ended before it starts.",
        ),
    )
    yield Over(
        results.months_of("correction_history"),
        Listing(
            "How the first month's level is moved",
            results.frame("FROM correction_level WHERE fade > 0 ORDER BY zone"),
            [
                Field("zone", "Zone"),
                Field("last_price", "Last realised price", PER_MWH),
                Field("last_weight", "Weight on it", SHARE),
                Field("shift", "Shift of the median"),
                Field("fade", "Left a month later", SHARE),
            ],
            folded=True,
        ),
    )
    yield Over(
        results.months_of("correction_history"),
        Listing(
            "What was learnt",
            results.frame("FROM correction_shifts ORDER BY zone"),
            [
                Field("zone", "Zone"),
                Field("months", "Past months"),
                Field("independent_months", "Worth in independent months"),
                *(
                    Field(f"shift_p{p}", say("Shift of the {level}th percentile", level=p))
                    for p in (10, 50, 90)
                ),
            ],
            note="A shift of 0.1 raises a high price by about a tenth.",
            folded=True,
        ),
    )


CORRECTION = Section(
    title="Corrected spot prices",
    order=72,
    table="corrected_months",
    period=lambda results: results.months_of("corrected_months"),
    blocks=_blocks,
    headlines=_headlines,
)
