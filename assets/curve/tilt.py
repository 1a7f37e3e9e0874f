"""The scenarios at market prices."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from assets.common.step import StepContext, StepResult, horizon_of, step
from assets.curve.market_curve import QUOTE_READS, why_no_curve
from assets.market.step_support import MARKET_KEYS, MARKET_READS, read_market
from data_checks.results import curve as checks
from warehouse.store.figures import Figure
from warehouse.study.settings.market import LIMIT_KEYS
from warehouse.study.settings.study import Study
from warehouse.tables.curve import FITTED
from warehouse.wording import listed

if TYPE_CHECKING:
    from assets.curve.quoted import Quoted
    from assets.curve.scenarios import Moved
    from assets.market.price_scenarios import PriceScenarios

# Beyond this, or its inverse, the simulation is of another market than the quotes.
_LARGEST_PLAUSIBLE_FACTOR = 3


def why_no_tilt(study: Study) -> str | None:
    return why_no_curve(study) or (
        None if study.has_spot_prices else "the study has no spot prices"
    )


@step(
    group="curve",
    reads=(*MARKET_READS, *QUOTE_READS, "market_curve", "curve_quotes"),
    settings=(*MARKET_KEYS, *LIMIT_KEYS),
    checks=(checks.scenarios_have_the_curve_as_mean, checks.scenarios_keep_their_order),
    left_out=why_no_tilt,
)
def tilt(context: StepContext) -> StepResult:
    """Scales each month's scenarios to the curve, and prices products on them."""
    from assets.curve.prices import Curve
    from assets.curve.products import product_table
    from assets.curve.scenarios import moved_to, read_costs
    from assets.market.holdings import Holdings
    from assets.market.terms import Payoffs

    if context.table("curve_quotes").empty:
        return StepResult({}, figures=[Figure("Results", "none without quotes or an equilibrium")])
    market, curve = context.study.market, Curve.from_table(context.table("market_curve"))
    tables, simulation = read_market(context)
    costs = read_costs(context, simulation)
    moved = moved_to(curve, simulation, costs, market)
    for message in _far_moves(moved):
        context.warn(message)
    payoffs = Payoffs(Holdings(tables, simulation, market))
    prices = product_table(_products(context, simulation), curve, simulation, moved, payoffs)

    spot, is_moved = moved.simulation.spot_prices, ~np.isnan(moved.factors)
    targets = curve.conventional_in(simulation.zones, simulation.periods)
    is_flat = is_moved & ((costs.hours > 0).sum(axis=1) == 1)
    monthly_costs = np.einsum("tb,ztbs->zts", costs.hours, costs.prices)
    outcomes = [
        checks.scenarios_have_the_curve_as_mean(
            spot[is_moved] @ simulation.probabilities, targets[is_moved]
        ),
        checks.scenarios_keep_their_order(monthly_costs[is_flat], spot[is_flat]),
    ]
    figures = [
        Figure(
            f"Least factor, {zone}",
            own.min(),
            "",
            horizon_of(context),
            [Figure("greatest", own.max())],
        )
        for zone, own in zip(simulation.zones, moved.factors, strict=True)
        if not np.isnan(own).any()
    ]
    results = {"market_scenarios": moved.table(), "tilted_prices": prices}
    return StepResult(results, outcomes, figures)


def _products(context: StepContext, simulation: "PriceScenarios") -> "Quoted":
    """Within the horizon: the quotes, then `products`, or else a flat year in each zone."""
    from dataclasses import replace

    import pandas as pd

    from assets.curve.quoted import over_months, placed, read_quotes
    from warehouse.tables.frames import rows_for_year

    found = context.table("curve_quotes")
    fitted_at = found["price"].where(found["status"] == FITTED).to_numpy(float)
    quotes = read_quotes(context, simulation).assign(fitted_at=fitted_at)
    years = context.study.horizon(context.year)
    names = list(rows_for_year(context.table("products"), ["product"], context.year)["product"])
    names = names or [f"{zone}-{year}" for zone in simulation.zones for year in years]
    others = placed(context, pd.DataFrame({"product": names}), simulation)
    rows = pd.concat([quotes[~quotes["is_expired"]], others], ignore_index=True)
    terms = ["zone", "first", "after", "is_forward", "energy_type", "price_type", "swap_zone"]
    is_named = rows["is_listed"] | rows["source_row"].notna()
    rows = rows[(is_named | ~rows.duplicated(terms)) & ~rows.duplicated("product")]
    quoted = over_months(context, rows, pd.DatetimeIndex(simulation.periods), simulation)
    kept = (quoted.rows["delivers"] & quoted.rows["has_scenarios"]).to_numpy(bool)
    return replace(quoted, rows=quoted.rows[kept], mwh=quoted.mwh[kept])


def _far_moves(moved: "Moved") -> Iterator[str]:
    own, most = moved.simulation, _LARGEST_PLAUSIBLE_FACTOR
    is_far = (moved.factors > most) | (moved.factors < 1 / most)
    places = []
    for zone in np.flatnonzero(is_far.any(axis=1)):
        month = np.abs(np.log(np.maximum(moved.factors[zone], 1e-9))).argmax()
        places.append(
            f"{is_far[zone].sum()} of the {len(own.periods)} months of {own.zones[zone]} (a factor "
            f"of {moved.factors[zone, month]:,.2f} in {own.periods[month]:%Y-%m})"
        )
    if places:
        yield (
            f"The scenarios are scaled more than {most} times up or down to meet the curve, in "
            f"{listed(places)}. Their mean is right, but their spread then rests on little: doubt "
            "CVaR and the value of options. Check that the simulation is as recent as the quotes."
        )
