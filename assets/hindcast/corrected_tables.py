"""Spot prices and past errors, as the correction's tables."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from assets.hindcast.scores import hindcast_tables
from assets.spot.limits import clip_to_limits, hourly_caps
from solvers.arrays import Floats
from solvers.correction import LEVELS, Correction, fit_correction, spread_over_blocks
from solvers.correction_level import Level, fit_level
from solvers.hindcast import Forecast
from warehouse.study.settings.market import MarketSettings
from warehouse.tables.correction import PERCENTILE_COLUMNS

KEY = ["zone", "period", "scenario"]


def _month_number(rows: pd.DataFrame) -> pd.Series:
    return 12 * rows["period"].dt.year + rows["period"].dt.month


def last_prices(history: pd.DataFrame, realised: pd.DataFrame, spot: pd.DataFrame) -> pd.Series:
    """The prices realised before `spot` starts, by zone and the number of the month after."""
    scored = history.rename(columns={"realised_price": "price"})
    known = pd.concat([scored, realised])[["zone", "period", "price"]]
    known = known[known["period"] < spot["period"].min()]
    return known.groupby([known["zone"], _month_number(known) + 1])["price"].last()


def _last_price(rows: pd.DataFrame, start: pd.Series, last: pd.Series) -> Floats:
    return last.reindex(pd.MultiIndex.from_arrays([rows["zone"], start])).to_numpy(float)


def levelled(history: pd.DataFrame, last: pd.Series) -> tuple[Level, pd.DataFrame]:
    """The level of all zones together, and the history as if it had been applied."""
    start, ahead = _month_number(history) - history["months_ahead"] + 1, history["months_ahead"]
    quantiles, before = history[PERCENTILE_COLUMNS].to_numpy(), _last_price(history, start, last)
    outcomes, leads = history["realised_price"].to_numpy(), ahead.to_numpy()
    level = fit_level(quantiles, outcomes, before, leads, start.to_numpy())
    moved = level.apply(quantiles, quantiles[:, [1]], before[:, None], leads[:, None])
    return level, history.assign(**dict(zip(PERCENTILE_COLUMNS, moved.T, strict=True)))


def fit_zones(history: pd.DataFrame) -> dict[str, Correction]:
    return {
        str(zone): fit_correction(
            rows[PERCENTILE_COLUMNS].to_numpy(),
            rows["realised_price"].to_numpy(),
            _month_number(rows).to_numpy(),
        )
        for zone, rows in history.groupby("zone")
    }


def corrected_months(
    spot: pd.DataFrame,
    fits: dict[str, Correction],
    probabilities: pd.Series,
    market: MarketSettings,
    level: Level | None = None,
    last: Mapping[str, float] = {},
) -> pd.DataFrame:
    """`spot` with its `price` corrected, and the `raw_price`.

    The `level` moves the zones in `last`, which has their last realised prices, or NaN.

    Scenarios that tie, as on the floor, are ranked by marginal cost, and then by their mean of it
    over all zones and months, so that a dry scenario is dear throughout.
    """
    overall = spot.groupby("scenario")["marginal_cost"].transform("mean")
    order = ["zone", "period", "price", "marginal_cost", "overall", "scenario"]
    rows = spot.assign(overall=overall).sort_values(order, ignore_index=True)
    raw, weights = rows["price"].to_numpy(), _weights(rows, probabilities)
    floor, cap = _limits(rows, market)
    prices = raw.copy()
    ahead = (_month_number(rows) - _month_number(rows).min() + 1).to_numpy()
    for (zone, _), at in rows.groupby(["zone", "period"]).indices.items():
        if level and zone in last:
            median = np.array(Forecast.of(raw[at], weights[at]).quantile(0.5))
            moved = level.apply(raw[at], median, np.array(last[zone]), ahead[at])
            prices[at] = moved.clip(floor[at], cap[at])
        if (fit := fits.get(zone)) and fit.shifts.any():
            prices[at] = fit.apply(prices[at], weights[at], floor[at[0]], cap[at[0]])
    return rows.assign(price=prices, raw_price=raw).sort_values(KEY, ignore_index=True)


def corrected_blocks(
    blocks: pd.DataFrame, months: pd.DataFrame, market: MarketSettings
) -> pd.DataFrame:
    own = blocks[KEY].merge(months[[*KEY, "raw_price", "price"]], on=KEY, how="left")
    prices = spread_over_blocks(
        blocks["price"].to_numpy(),
        own["raw_price"].to_numpy(),
        own["price"].to_numpy(),
        *block_limits(blocks, market),
    )
    return blocks[[*KEY, "block", "hours"]].assign(price=prices)


def bands(months: pd.DataFrame, realised: pd.DataFrame, probabilities: pd.Series) -> pd.DataFrame:
    rows = []
    for (zone, period), own in months.groupby(["zone", "period"]):
        row: dict[str, object] = {"zone": zone, "period": period}
        for prefix in ("", "raw_"):
            forecast = Forecast.of(own[f"{prefix}price"].to_numpy(), _weights(own, probabilities))
            row[f"{prefix}mean_price"] = forecast.mean
            for name, level in zip(PERCENTILE_COLUMNS, LEVELS, strict=True):
                row[prefix + name] = forecast.quantile(level)
        rows.append(row)
    outcomes = realised[["zone", "period", "price"]].rename(columns={"price": "realised_price"})
    return pd.DataFrame(rows).merge(outcomes, on=["zone", "period"], how="left")


def shifts(fits: dict[str, Correction], history: pd.DataFrame) -> pd.DataFrame:
    months = history.groupby("zone")["period"].nunique()
    return pd.DataFrame(
        {
            "zone": zone,
            "months": months[zone],
            "independent_months": fit.independent_months,
            "typical_price": fit.typical_price,
            **{f"shift_p{100 * p:.0f}": s for p, s in zip(LEVELS, fit.shifts, strict=True)},
        }
        for zone, fit in fits.items()
    )


def level_rows(level: Level, last: Mapping[str, float]) -> pd.DataFrame:
    return pd.DataFrame({"zone": list(last), "last_price": list(last.values()), **vars(level)})


def scores(
    spot: pd.DataFrame,
    corrected: pd.DataFrame,
    realised: pd.DataFrame,
    probabilities: pd.DataFrame,
    year: int,
    market: MarketSettings,
) -> dict[str, pd.DataFrame]:
    """No table if no month has a realised price."""
    raw, own = (
        hindcast_tables(prices, realised, probabilities, year, market).get("hindcast_scores")
        for prices in (spot, corrected)
    )
    if raw is None or own is None:
        return {}
    return {"corrected_scores": own.join(raw[["bias", "coverage", "crps"]].add_prefix("raw_"))}


def _weights(rows: pd.DataFrame, probabilities: pd.Series) -> Floats:
    if probabilities.empty:
        return np.ones(len(rows))
    return rows["scenario"].map(probabilities).to_numpy(dtype=float)


def block_limits(blocks: pd.DataFrame, market: MarketSettings) -> tuple[Floats, Floats]:
    return _limits(blocks, market)[0], hourly_caps(blocks["period"].dt.year.to_numpy(), market)


def _limits(rows: pd.DataFrame, market: MarketSettings) -> tuple[Floats, Floats]:
    """Each row's floor and cap. With no floor, a zone that is never negative stays so."""
    years = rows["period"].dt.year.to_numpy()
    floor, cap = (
        clip_to_limits(np.full(len(rows), end), years, market) for end in (-np.inf, np.inf)
    )
    if market.price_floor is None:
        floor = np.where(rows.groupby("zone")["price"].transform("min") >= 0, 0.0, floor)
    return floor, cap
