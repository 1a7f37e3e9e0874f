"""Migration, and who pays, under each treatment of legacy contracts."""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

from warehouse.report.blocks import MEAN_MW, SHARE, Block, Chart, Field, Listing, Over
from warehouse.report.charts import bars, lines, one_per, overlay, points
from warehouse.report.results import Results
from warehouse.report.section import Section
from warehouse.tables.schema import PER_MWH
from warehouse.wording import during, listed, mean_power, message, say, translated

_TREATMENT = Field("treatment", "Treatment")
_MIGRATION = Field("migration_mw", "Net migration", MEAN_MW)
_YEAR = Field("months", "Year")
_PAYERS = {"regulated": "Regulated", "migrated": "Migrated", "free": "Always free"}
_BILLS = [Field(f"{name}_bill", label, PER_MWH) for name, label in _PAYERS.items()]
_STOPPED_BY = {
    "price": message("price"),
    "supply": message("lack of firm energy"),
    "calendar": message("calendar"),
    "everyone_left": message("all have left"),
    "no_choice": message("nobody may move"),
    "cycle": message("goes round a cycle"),
    "not_converged": message("did not converge"),
}
_WHO_BEARS = {
    "release": "The generators: their contracts shrink as load leaves",
    "retain": "The regulated load that remains, through its tariff",
    "charge_all": "All load, through a charge",
    "charge_regulated_and_migrated": "Regulated and migrated load, through a charge",
    "charge_free": "The whole free market, through a charge",
    "charge_migrated": "Migrated load alone, through a charge",
    "charge_free_descending": "The whole free market; the dearest contracts are released first",
}
_ROLES = {
    "captive": "Captive consumers",
    "eligible": "Eligible consumers",
    "free": "Free consumers",
    "distributor": "Distributors",
    "generator": "Generators",
    "trader": "Traders",
}


def _headlines(results: Results) -> Iterator[str]:
    outcomes = results.frame("FROM treatment_comparison")
    settled = outcomes[outcomes["converged"]]
    period = during(*results.part_of(results.year))
    if len(settled):
        migration = _span(settled, "migration_mw", mean_power)
        yield say(
            "Net migration to the free market {period} is {migration}.",
            period=period,
            migration=migration,
        )
    if len(billed := settled.dropna(subset="regulated_bill")):
        bill = _span(billed, "regulated_bill", results.price)
        yield say("Regulated consumers then pay {bill}.", bill=bill)
    for row in settled.dropna(subset="tipping_point_mw").itertuples():
        yield say(
            "Under {treatment}, migration tips at {tipping_point_mw}.",
            treatment=row.treatment,
            tipping_point_mw=mean_power(row.tipping_point_mw),
        )
    if results.horizon[1].year > results.year and len(settled):
        yield say(
            "On average {period}, net migration is {migration}.",
            period=during(*results.horizon),
            migration=_span(_mean_migration(results), "migration_mw", mean_power),
        )
        yield from _last_year(results)
    if len(unsettled := outcomes.loc[~outcomes["converged"], "treatment"]):
        yield say(
            "There is no result under {unsettled}: migration did not come to rest.",
            unsettled=listed(unsettled),
        )


def _last_year(results: Results) -> Iterator[str]:
    year = results.horizon[1].year
    rows = results.frame("FROM legacy_years WHERE delivery_year = ? ORDER BY treatment", year)
    if len(billed := rows.dropna(subset="regulated_bill")):
        yield say(
            "Net migration {period} is {migration}, and regulated consumers pay {bill}.",
            period=during(*results.part_of(year)),
            migration=_span(rows.dropna(subset="migration_mw"), "migration_mw", mean_power),
            bill=_span(billed, "regulated_bill", results.price),
        )


def _yearly_migration(results: Results) -> pd.DataFrame:
    return results.frame(
        """SELECT treatment, delivery_year, sum(migration_mw) AS migration_mw FROM legacy_tariffs
        GROUP BY treatment, delivery_year ORDER BY delivery_year, list_position(?, treatment)""",
        list(_WHO_BEARS),
    )


def _mean_migration(results: Results) -> pd.DataFrame:
    hours = results.frame(
        """SELECT year(period) AS delivery_year, sum(hours) AS hours
        FROM (SELECT period, avg(hours) AS hours FROM spot_prices GROUP BY period) GROUP BY ALL"""
    )
    years = _yearly_migration(results).merge(hours)
    mwh = years.assign(mwh=years["migration_mw"] * years["hours"]).groupby("treatment", sort=False)
    return (mwh["mwh"].sum() / mwh["hours"].sum()).reset_index(name="migration_mw")


def _span(outcomes: pd.DataFrame, column: str, words: Callable[[float], str]) -> str:
    low, high = (
        outcomes.loc[end] for end in (outcomes[column].idxmin(), outcomes[column].idxmax())
    )
    least, most = words(low[column]), words(high[column])
    if least == most:
        names = outcomes["treatment"]
        which = say("every treatment") if len(names) == len(_WHO_BEARS) else listed(names)
        return say("{value} under {treatments}", value=least, treatments=which)
    return say(
        "from {least} (under {first}) to {most} (under {last})",
        least=least,
        first=low.treatment,
        most=most,
        last=high.treatment,
    )


def _tipping_curve(rows: pd.DataFrame, rests: pd.DataFrame) -> Chart:
    gap = Field("gap", "Gain from leaving", PER_MWH)
    note = (
        "The regulated bill less the free one, for the next consumer to leave. Load leaves while "
        "this is positive. Past a tipping point, migration feeds itself."
    )
    curve = lines("The tipping curve", rows, _MIGRATION, gap, note=note)
    curve.layout["yaxis"] = {"rangemode": "tozero"}
    own = rests[rests["curve"] == rows["curve"].iloc[0]]
    along = rows.dropna(subset="gap").sort_values("migration_mw")
    if along.empty:
        return curve
    marks = own.assign(gap=np.interp(own["migration_mw"], along["migration_mw"], along["gap"]))
    return overlay(curve, points("", marks, _MIGRATION, gap, "label"))


def _first_reasons(results: Results, outcomes: pd.DataFrame) -> pd.Series:
    """Those of the first year. Earlier releases stored only the whole horizon's."""
    first = results.frame("FROM legacy_years WHERE delivery_year = ?", results.year)
    own = dict(zip(first["treatment"], first["stop_reason"], strict=True))
    return outcomes["treatment"].map(own.get).combine_first(outcomes["stop_reason"])


def _first_year(results: Results, outcomes: pd.DataFrame) -> Iterator[Block]:
    if outcomes["migration_mw"].abs().max() >= 0.005:
        yield bars("Migration under each treatment", outcomes, _TREATMENT, _MIGRATION)
    yield bars(
        "What each class of consumer pays above expected spot",
        outcomes,
        _TREATMENT,
        Field("regulated_premium", "Premium, with charges", PER_MWH),
        [Field(f"{name}_premium", label) for name, label in _PAYERS.items()],
    )
    yield Listing(
        "Bills under each treatment, with charges",
        outcomes.assign(stop_reason=_first_reasons(results, outcomes).replace(_STOPPED_BY)),
        [_TREATMENT, _MIGRATION, *_BILLS, Field("stop_reason", "Stopped by", coded=True)],
    )


def _by_year(results: Results, years: pd.DataFrame) -> Iterator[Block]:
    moves = _yearly_migration(results)
    for rows in (moves, years):
        rows["months"] = rows["delivery_year"].map(results.year_name)
    yield Over(results.horizon, bars("Migration by year", moves, _YEAR, _MIGRATION, "treatment"))
    bill = Field("regulated_bill", "Tariff and charge", PER_MWH)
    yield Over(results.horizon, bars("The regulated bill by year", years, _YEAR, bill, "treatment"))
    latest_first = years.sort_values("delivery_year", ascending=False, kind="stable")
    title = "Bills under each treatment, with charges"
    yield Over(
        None,
        one_per(
            "Year", latest_first, "months", lambda rows: bars(title, rows, _TREATMENT, bill, _BILLS)
        ),
    )
    yield Over(
        None,
        Listing(
            "Who moves and who pays, year by year",
            years.assign(stop_reason=years["stop_reason"].replace(_STOPPED_BY)),
            [
                _TREATMENT,
                _YEAR,
                Field("eligible_mw", "Eligible", MEAN_MW),
                Field("left_mw", "Left that year", MEAN_MW),
                Field("returned_mw", "Returned that year", MEAN_MW),
                Field("free_share", "Free market", SHARE),
                *_BILLS,
                Field("stop_reason", "Stopped by", coded=True),
            ],
            note="Bills include charges. The free market is a share of all load.",
        ),
    )


def _blocks(results: Results) -> Iterator[Block]:
    outcomes = results.frame("FROM treatment_comparison")
    yield Over(
        None,
        Listing(
            "The treatments",
            outcomes.assign(bearer=outcomes["treatment"].map(_WHO_BEARS)),
            [
                _TREATMENT,
                Field(
                    "bearer",
                    "Who bears the contracts that departing load leaves behind",
                    coded=True,
                ),
            ],
        ),
    )
    years = results.frame(
        "FROM legacy_years WHERE converged ORDER BY list_position(?, treatment), delivery_year",
        list(_WHO_BEARS),
    )
    has_later_years = results.horizon[1].year > results.year
    # Before a market opens, its first year tells no treatment from another.
    first = outcomes[["migration_mw", "regulated_bill"]]
    is_alike = len(first) > 1 and bool(((first - first.iloc[0]).abs() < 0.005).all(axis=None))
    if not (has_later_years and is_alike and len(years)):
        yield from _first_year(results, outcomes)
    if has_later_years:
        yield from _by_year(results, years)
    cycles = results.frame("FROM legacy_cycles ORDER BY ALL")
    yield Over(
        None,
        Listing(
            "Where migration does not come to rest, the range of its cycle",
            cycles.assign(months=cycles["delivery_year"].map(results.year_name)),
            [
                _TREATMENT,
                Field("distributor", "Distributor"),
                _YEAR,
                Field("migration_low_mw", "Net migration from", MEAN_MW),
                Field("migration_high_mw", "to", MEAN_MW),
                Field("tariff_low", "Tariff from", PER_MWH),
                Field("tariff_high", "to", PER_MWH),
            ],
        ),
    )
    changes = results.frame(
        """SELECT treatment, role,
            -- A smaller change is within what the certificate allows.
            sum(cost_change) * (abs(sum(cost_change)) > 1e-6 * abs(sum(total_cost)) + 0.01)::INTEGER
                AS change
        FROM legacy_costs
        GROUP BY treatment, role ORDER BY list_position(?, role), list_position(?, treatment)""",
        list(_ROLES),
        outcomes["treatment"].tolist(),
    )
    yield Over(
        results.horizon,
        bars(
            "Who pays",
            changes.assign(role=changes["role"].replace(_ROLES).map(translated)),
            _TREATMENT,
            Field("change", "Change in cost", "currency"),
            "role",
            stacked=True,
            note="Expected discounted cost, against today's. Those right of zero pay more.",
        ),
    )
    several = results.row("SELECT count(DISTINCT distributor) > 1 AS yes FROM legacy_gap_curve").yes
    curve = "treatment || ', ' || distributor AS curve" if several else "treatment AS curve"
    rests = results.frame(
        f"""SELECT {curve}, migration_mw, if(stable, ?, ?) AS label
        FROM legacy_rest_points ORDER BY stable DESC""",
        say("Rest point"),
        say("Tipping point"),
    )
    yield one_per(
        "Treatment",
        results.frame(
            f"""SELECT {curve}, gaps.migration_mw, gap
            FROM legacy_gap_curve AS gaps JOIN legacy_outcomes USING (treatment)
            ORDER BY tipping_point_mw IS NULL, treatment <> 'retain', curve, point"""
        ),
        "curve",
        lambda rows: _tipping_curve(rows, rests),
    )


LEGACY = Section(
    title="Legacy contracts",
    order=50,
    table="legacy_outcomes",
    period=lambda results: results.part_of(results.year),
    blocks=_blocks,
    headlines=_headlines,
)
