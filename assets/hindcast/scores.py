"""Spot prices and realised prices, as the hindcast's tables."""

import numpy as np
import pandas as pd

from assets.spot.limits import clip_to_limits
from solvers.arrays import Floats
from solvers.hindcast import Forecast
from warehouse.study.settings.market import MarketSettings

BAND = (0.1, 0.9)


def hindcast_tables(
    spot: pd.DataFrame,
    realised: pd.DataFrame,
    probabilities: pd.DataFrame,
    year: int,
    market: MarketSettings,
) -> dict[str, pd.DataFrame]:
    """Scores of the months that both tables have; no tables if there is none.

    The reference forecast sees only the prices realised before `year`, as the simulation did.
    """
    outcomes = realised[["zone", "period", "price"]].rename(columns={"price": "realised"})
    scored = spot.merge(outcomes, on=["zone", "period"])
    past = realised[realised["year"] < year]
    month_before = realised[realised["period"] == spot["period"].min() - pd.DateOffset(months=1)]
    weight_of = probabilities.set_index("scenario")["probability"]
    months, scores = [], []
    for (zone, price_year), rows in scored.groupby(["zone", scored["period"].dt.year]):
        prices = rows.pivot(index="period", columns="scenario", values="price")
        weights = weight_of.loc[prices.columns].to_numpy() if len(weight_of) else None
        own = pd.DataFrame(
            _month(month, prices.loc[month.period].to_numpy(), weights, past, market)
            for month in rows.drop_duplicates("period").sort_values("period").itertuples()
        )
        if len(last := month_before.loc[month_before["zone"] == zone, "price"].to_numpy()):
            held = clip_to_limits(last, np.array([price_year]), market)[0]
            own["last_month_crps"] = (own["realised_price"] - held).abs()
        months.append(own)
        label = {"zone": zone, "price_year": price_year}
        scores.append(label | _year(own, prices.to_numpy(), weights))
    if not months:
        return {}
    return {
        "hindcast_months": pd.concat(months, ignore_index=True),
        "hindcast_scores": pd.DataFrame(scores),
    }


def _month(
    month: pd.Series,
    prices: Floats,
    weights: Floats | None,
    past: pd.DataFrame,
    market: MarketSettings,
) -> dict[str, object]:
    forecast, realised = Forecast.of(prices, weights), month.realised
    earlier = past.loc[(past["zone"] == month.zone) & (past["month"] == month.period.month)]
    # The year's floor and cap are known in advance, so the simple forecast may use them too.
    reference = clip_to_limits(earlier["price"].to_numpy(), np.array([month.period.year]), market)
    return {
        "zone": month.zone,
        "period": month.period,
        "hours": month.hours,
        "realised_price": realised,
        "mean_price": forecast.mean,
        "price_p10": forecast.quantile(BAND[0]),
        "price_p50": forecast.quantile(0.5),
        "price_p90": forecast.quantile(BAND[1]),
        "percentile": forecast.percentile_of(realised),
        "in_band": forecast.covers(realised, *BAND),
        "crps": forecast.crps(realised),
        "reference_crps": Forecast.of(reference).crps(realised) if len(reference) else np.nan,
        "reference_years": len(reference),
    }


def _year(months: pd.DataFrame, prices: Floats, weights: Floats | None) -> dict[str, object]:
    """`prices` are (month, scenario)."""
    shares = (months["hours"] / months["hours"].sum()).to_numpy()
    forecast, realised = Forecast.of(shares @ prices, weights), shares @ months["realised_price"]
    return {
        "months": len(months),
        "realised_price": realised,
        "mean_price": forecast.mean,
        "bias": forecast.mean - realised,
        "percentile": forecast.percentile_of(realised),
        "coverage": months["in_band"].mean(),
        "crps": months["crps"].mean(),
        "reference_crps": months["reference_crps"].mean(skipna=False),
    }
