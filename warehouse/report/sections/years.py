"""A study's main results from year to year."""

from collections.abc import Iterator

from warehouse.report.blocks import Block, Field, Text
from warehouse.report.charts import lines
from warehouse.report.results import Results
from warehouse.report.section import Section
from warehouse.tables.schema import PER_MWH
from warehouse.wording import listed, year_from

_YEAR = Field("year", "Year of the study")


def _blocks(results: Results) -> Iterator[Block]:
    years = results.every_year
    starts = years.frame("SELECT year, start_month FROM studies ORDER BY year")
    stored = starts["year"]
    if len(stored) < 2:
        return
    yield Text(
        f"The warehouse holds {len(stored)} years of this study, from {stored.min()} to "
        f"{stored.max()}. The sections above show {results.year}; --year picks another."
    )
    doubted = years.frame(
        "SELECT DISTINCT year FROM step_status WHERE status NOT IN ('current', 'left_out')"
    )
    if doubtful := sorted(set(doubted["year"]) & set(stored)):
        yield Text(f"Not current, and so not comparable with the rest: {listed(doubtful)}.")
    if len(late := starts[starts["start_month"] > 1]):
        spans = listed(map(year_from, late["year"], late["start_month"]))
        yield Text(f"Part years count only their own hours: {spans}.")
    spot = years.frame("FROM spot_price_summary ORDER BY zone, year")
    yield lines("Expected spot price", spot, _YEAR, Field("mean", "Spot price", PER_MWH), "zone")
    yield lines(
        "Price of the most traded contract",
        years.frame(
            """FROM forward_curve
            QUALIFY row_number() OVER (PARTITION BY year ORDER BY traded_mw DESC, product) = 1
            ORDER BY year"""
        ),
        _YEAR,
        Field("price", "Price", PER_MWH),
        [Field("price", "Forward price"), Field("expected_spot", "Expected spot")],
    )
    yield lines(
        "Migration under each treatment",
        years.frame("FROM legacy_outcomes ORDER BY treatment, year"),
        _YEAR,
        Field("migration_mw", "Net migration", "MW"),
        "treatment",
    )
    yield lines(
        "What each design builds",
        years.frame("FROM expansion_outcomes ORDER BY design, year"),
        _YEAR,
        Field("mw", "New capacity", "MW"),
        "design",
    )


YEARS = Section(title="Year by year", order=800, table="spot_prices", blocks=_blocks)
