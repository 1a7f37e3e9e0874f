"""The forward price of each zone, energy type and month."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from assets.common.step import ReadIf, StepContext, StepResult, period_of, step
from assets.hindcast.market_prices import CORRECTED_READS, market_prices
from data_checks.results import curve as checks
from warehouse.store.figures import Figure
from warehouse.study.settings.study import Study
from warehouse.tables.curve import CURVE_QUOTES, FITTED, STATUSES
from warehouse.tables.schema import PER_MWH

if TYPE_CHECKING:
    import pandas as pd

    from assets.curve.fitting import Fit
    from assets.curve.quoted import Quoted
    from assets.market.price_scenarios import PriceScenarios

QUOTE_READS = ("quotes", ReadIf("contract_prices", lambda study: not study.has("quotes")))


def why_no_curve(study: Study) -> str | None:
    has_equilibrium = study.has("agents") and study.has_spot_prices
    if study.has("quotes") or (study.has_portfolio and has_equilibrium):
        return None
    return "the study has no `quotes`"


@step(
    group="curve",
    reads=(
        *QUOTE_READS,
        "products",
        "product_shapes",
        "book",
        "proposed_deals",
        "spot_prices",
        "spot_block_prices",
        *CORRECTED_READS,
        "scenario_probabilities",
    ),
    settings=(
        "curve",
        "correction.use_in_market",
        "market.price_floor",
        "market.price_cap",
        "market.discount_rate",
        "market.settlement_zone",
    ),
    checks=(checks.curve_meets_its_quotes,),
    left_out=why_no_curve,
    looks_past_horizon=True,
)
def market_curve(context: StepContext) -> StepResult:
    """Finds the flattest monthly prices that meet the quotes, and extends them."""
    from assets.curve.cautions import about_quotes
    from assets.curve.fitting import Fit
    from assets.curve.prices import Curve
    from assets.curve.quoted import curve_periods, over_months, read_quotes
    from warehouse.contracts.quote_frames import base_zone

    simulation = _read_scenarios(context) if context.study.has_spot_prices else None
    rows = read_quotes(context, simulation)
    if rows.empty:
        return StepResult({}, figures=[Figure("Results", "none without quotes or an equilibrium")])
    quoted = over_months(context, rows, curve_periods(context, rows), simulation)
    base = base_zone(quoted.rows, context.study.curve.base_zone)
    fit = Fit(quoted, base, context.study.market, simulation)
    prices, quotes = fit.curve.table(), _quote_table(quoted, fit)
    for message in about_quotes(quotes, quoted.periods[0]):
        context.warn(message)

    # Options are priced on the scenarios, and checked there.
    at = np.flatnonzero((quotes["status"] == FITTED) & quotes["is_forward"])
    repriced = quoted.on_curve(Curve.from_table(prices), at)
    bids, asks = quotes[["bid", "ask"]].to_numpy(float)[at].T
    check = checks.curve_meets_its_quotes(repriced, bids, asks)
    tables = {
        "market_curve": prices,
        "curve_quotes": quotes[[c.name for c in CURVE_QUOTES.columns]],
    }
    return StepResult(tables, [check], list(_figures(quoted, fit, base)))


def _read_scenarios(context: StepContext) -> "PriceScenarios":
    from dataclasses import replace

    import pandas as pd

    from assets.market.price_scenarios import read_price_scenarios

    spot = market_prices(context, "spot_prices")
    spot = spot[spot["period"].dt.year.isin(context.study.horizon(context.year))]
    months = read_price_scenarios(spot, pd.DataFrame(), context.table("scenario_probabilities"))
    return replace(
        months, read_grid=lambda own: own.grid_of(market_prices(context, "spot_block_prices"))
    )


def _quote_table(quoted: "Quoted", fit: "Fit") -> "pd.DataFrame":
    first, after = (quoted.rows[name].to_numpy("datetime64[D]") for name in ("first", "after"))
    return quoted.rows.assign(
        number=np.arange(1, len(first) + 1),
        first_period=first.astype("datetime64[M]").astype("datetime64[ms]"),
        last_period=(after - 1).astype("datetime64[M]").astype("datetime64[ms]"),
        price=fit.prices,
        status=fit.status,
    )


def _figures(quoted: "Quoted", fit: "Fit", base: str | None) -> Iterator[Figure]:
    counts = {status: int((fit.status == status).sum()) for status in STATUSES}
    others = [
        Figure(status, count) for status, count in counts.items() if count and status != FITTED
    ]
    yield Figure("Quotes fitted", counts[FITTED], beside=others)
    first_year = quoted.periods.year == quoted.periods[0].year
    period = period_of(quoted.periods[first_year].to_series())
    zones = sorted(fit.curve.zones, key=lambda zone: zone != base)
    prices = fit.curve.conventional_in(zones, quoted.periods[first_year])
    means = np.average(prices, axis=1, weights=quoted.weights[first_year])
    for zone, mean in zip(zones, means, strict=True):
        if not np.isnan(mean):
            yield Figure(f"Conventional price, {zone}", mean, PER_MWH, period)
