"""Spot prices, with their level and spread corrected from a hindcast's errors."""

import math
from typing import TYPE_CHECKING

from assets.common.step import LeftOut, StepContext, StepResult, horizon_of, period_of, step
from data_checks.results.correction import (
    corrected_blocks_add_up,
    corrected_order_kept,
    corrected_within_limits,
)
from warehouse.store.figures import Figure
from warehouse.study.settings.market import LIMIT_KEYS
from warehouse.study.settings.study import Study
from warehouse.tables.schema import PER_MWH
from warehouse.wording import counted, listed

if TYPE_CHECKING:
    import pandas as pd

# With fewer, no scenario lies outside the 10–90 % band.
FEWEST_SCENARIOS = 10


def why_no_correction(study: Study) -> str | None:
    if study.correction.hindcast is None:
        return "the study has no `correction.hindcast`"
    return None if study.has_spot_prices else "the study has no spot prices to correct"


@step(
    group="hindcast",
    reads=(
        "correction_history",
        "spot_prices",
        "spot_block_prices",
        "realised_prices",
        "scenario_probabilities",
    ),
    settings=(
        "correction.hindcast",
        "correction.min_months",
        *LIMIT_KEYS,
    ),
    checks=(corrected_order_kept, corrected_within_limits, corrected_blocks_add_up),
    left_out=why_no_correction,
    only_describes=True,
)
def correction(context: StepContext) -> StepResult:
    """Moves and widens the spot prices by the errors of a hindcast's earlier months."""
    from assets.hindcast import corrected_tables as build
    from assets.spot.limits import expected_prices
    from solvers.correction_level import FEWEST_FORECASTS
    from warehouse.tables.frames import rows_for_year

    year, market = context.year, context.study.market
    spot, realised = context.table("spot_prices"), context.table("realised_prices")
    history = context.table("correction_history")
    history = history[history["zone"].isin(spot["zone"].unique())]
    given = rows_for_year(context.table("scenario_probabilities"), ["scenario"], year)
    probabilities = given.set_index("scenario")["probability"]

    known, start = build.last_prices(history, realised, spot), context.study.periods(year)[0]
    number = 12 * start.year + start.month
    last = {zone: known.get((zone, number), math.nan) for zone in sorted(set(history["zone"]))}
    # A shift that was learnt beside the last price would be wrong without it.
    if unknown := [zone for zone, price in last.items() if math.isnan(price)]:
        known = known[:0]
    level, moved = build.levelled(history, known)
    with_spread = _zones_with_enough_months(context, spot, history, level.forecasts)
    if unknown and level.forecasts >= FEWEST_FORECASTS:
        context.note(
            f"realised_prices lacks the month before {start:%Y-%m} in {listed(unknown)}, so the "
            "correction does without the last price."
        )
    fits = build.fit_zones(moved[moved["zone"].isin(with_spread)])
    months = build.corrected_months(spot, fits, probabilities, market, level, last)
    blocks = build.corrected_blocks(context.table("spot_block_prices"), months, market)
    tables = {
        "corrected_spot_prices": months[[*build.KEY, "hours", "price"]],
        "corrected_block_prices": blocks,
        "corrected_months": build.bands(months, realised, probabilities),
        "correction_shifts": build.shifts(fits, history),
        "correction_level": build.level_rows(level, last),
        **build.scores(spot, months, realised, given, year, market),
    }
    held = blocks["price"].to_numpy().clip(*build.block_limits(blocks, market))
    checks = [
        corrected_order_kept(months),
        corrected_within_limits(blocks["price"].to_numpy(), held),
        corrected_blocks_add_up(blocks, months),
    ]
    figures = [
        Figure(f"Mean corrected price, {zone}", mean, PER_MWH, horizon_of(context))
        for zone, mean in expected_prices(months, probabilities).items()
    ]
    past = history["period"]
    figures.append(Figure("Past months learnt from", past.nunique(), period=period_of(past)))
    if (scores := tables.get("corrected_scores")) is not None:
        shares = scores["months"] / scores["months"].sum()
        scored = period_of(tables["corrected_months"].dropna(subset="realised_price")["period"])
        figures += [
            Figure(
                "Within the corrected 10–90 % band", 100 * shares @ scores["coverage"], "%", scored
            ),
            Figure("CRPS, corrected", shares @ scores["crps"], PER_MWH, scored),
        ]
    return StepResult(tables, checks, figures)


def _zones_with_enough_months(
    context: StepContext, spot: "pd.DataFrame", history: "pd.DataFrame", forecasts: int
) -> list[str]:
    """Those whose spread can be corrected. Warns of whatever it cannot vouch for."""
    from solvers.correction_level import FEWEST_FORECASTS

    settings = context.study.correction
    periods, zones = context.study.periods(context.year), sorted(spot["zone"].unique())
    counts = history.groupby("zone")["period"].nunique().reindex(zones, fill_value=0)
    needed = (
        f"{settings.min_months} scored months of '{settings.hindcast}' that ended before "
        f"{periods[0]:%Y-%m}"
    )
    if counts.max() < settings.min_months and forecasts < FEWEST_FORECASTS:
        others = sorted(set(context.table("correction_history")["zone"])) if history.empty else []
        elsewhere = f" for these zones, but only for {listed(others)}" if others else ""
        raise LeftOut(
            f"it needs {needed}, and has {counts.max()}{elsewhere}; or {FEWEST_FORECASTS} "
            f"forecasts with such months, and has {forecasts}"
        )
    if short := [f"{z} has {count}" for z, count in counts.items() if count < settings.min_months]:
        context.warn(f"A zone's band is not corrected unless it has {needed}: {listed(short)}.")
    if (reach := history["months_ahead"].max()) < len(periods):
        context.warn(
            f"The past forecasts reach {counted(reach, 'month')} ahead, and this one "
            f"{len(periods)}. Nothing is known of its later months' errors, which may be larger."
        )
    if (count := spot["scenario"].nunique()) < FEWEST_SCENARIOS:
        context.warn(f"{counted(count, 'scenario')} cannot carry a corrected 10–90 % band.")
    return list(counts.index[counts >= settings.min_months])
