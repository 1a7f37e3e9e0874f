"""Migration, and who pays, under each treatment of legacy contracts."""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

from warehouse.report.blocks import Block, Chart, Field, Listing
from warehouse.report.charts import bars, lines, one_per, overlay, points
from warehouse.report.results import Results
from warehouse.report.section import Section
from warehouse.tables.schema import PER_MWH
from warehouse.wording import listed, power

_TREATMENT = Field("treatment", "Treatment")
_MIGRATION = Field("migration_mw", "Net migration", "MW")
_STOPPED_BY = {
    "price": "price",
    "supply": "lack of firm energy",
    "everyone_left": "all have left",
    "no_choice": "nobody may move",
    "cycle": "goes round a cycle",
    "not_converged": "did not converge",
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
    if len(settled):
        migration = _span(settled, "migration_mw", power)
        yield f"Net migration to the free market is {migration}."
    if len(billed := settled.dropna(subset="regulated_bill")):
        yield f"Regulated consumers pay {_span(billed, 'regulated_bill', results.price)}."
    for row in settled.dropna(subset="tipping_point_mw").itertuples():
        yield f"Under {row.treatment}, migration tips at {power(row.tipping_point_mw)}."
    if len(unsettled := outcomes.loc[~outcomes["converged"], "treatment"]):
        yield f"There is no result under {listed(unsettled)}: migration did not come to rest."


def _span(outcomes: pd.DataFrame, column: str, words: Callable[[float], str]) -> str:
    low, high = (
        outcomes.loc[end] for end in (outcomes[column].idxmin(), outcomes[column].idxmax())
    )
    if words(low[column]) == words(high[column]):
        return f"{words(low[column])} under {listed(outcomes['treatment'])}"
    return (
        f"from {words(low[column])} (under {low.treatment}) "
        f"to {words(high[column])} (under {high.treatment})"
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


def _blocks(results: Results) -> Iterator[Block]:
    outcomes = results.frame("FROM treatment_comparison")
    yield Listing(
        "The treatments",
        outcomes.assign(bearer=outcomes["treatment"].map(_WHO_BEARS)),
        [_TREATMENT, Field("bearer", "Who bears the contracts that departing load leaves behind")],
    )
    yield bars("Migration under each treatment", outcomes, _TREATMENT, _MIGRATION)
    payers = {"regulated": "Regulated", "migrated": "Migrated", "free": "Always free"}
    yield bars(
        "What each class of consumer pays above expected spot",
        outcomes,
        _TREATMENT,
        Field("regulated_premium", "Premium, with charges", PER_MWH),
        [Field(f"{name}_premium", label) for name, label in payers.items()],
    )
    yield Listing(
        "Bills under each treatment, with charges",
        outcomes.assign(stop_reason=outcomes["stop_reason"].replace(_STOPPED_BY)),
        [
            _TREATMENT,
            _MIGRATION,
            *(Field(f"{name}_bill", label, PER_MWH) for name, label in payers.items()),
            Field("stop_reason", "Stopped by"),
        ],
    )
    yield Listing(
        "Where migration does not come to rest, the range of its cycle",
        results.frame("FROM legacy_cycles ORDER BY ALL"),
        [
            _TREATMENT,
            Field("distributor", "Distributor"),
            Field("delivery_year", "Year"),
            Field("migration_low_mw", "Net migration from", "MW"),
            Field("migration_high_mw", "to", "MW"),
            Field("tariff_low", "Tariff from", PER_MWH),
            Field("tariff_high", "to", PER_MWH),
        ],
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
    yield bars(
        "Who pays",
        changes.assign(role=changes["role"].replace(_ROLES)),
        _TREATMENT,
        Field("change", "Change in cost", "currency"),
        "role",
        stacked=True,
        note="Expected cost over the horizon, against today's. Those right of zero pay more.",
    )
    several = results.row("SELECT count(DISTINCT distributor) > 1 AS yes FROM legacy_gap_curve").yes
    curve = "treatment || ', ' || distributor AS curve" if several else "treatment AS curve"
    rests = results.frame(
        f"""SELECT {curve}, migration_mw, if(stable, 'Rest point', 'Tipping point') AS label
        FROM legacy_rest_points ORDER BY label"""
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
    blocks=_blocks,
    headlines=_headlines,
)
