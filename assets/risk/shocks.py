"""Shocks to the market curve, and the markets that they make."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from assets.curve.prices import CONVENTIONAL, Curve
from assets.portfolio.market import Market
from assets.portfolio.valuation import Valuation
from solvers.arrays import Booleans
from solvers.errors import ModelInputError
from warehouse.contracts.shock_months import months_shocked
from warehouse.study.settings.market import MarketSettings


def curve_to_shock(valuation: Valuation) -> Curve:
    if not valuation.market.curve.zones:
        raise ModelInputError(
            "Stress tests and `prudential` need a market curve, and the study has none. Add "
            "`quotes` of conventional energy at a fixed price."
        )
    return valuation.market.curve


def reach(row: Any, curve: Curve) -> Booleans:
    """(Z, K, T): the prices that a row of `stress_tests` moves. Types ride on the conventional."""
    first, last = months_shocked(row.start, row.end, curve.periods[0])
    ahead = np.arange(len(curve.periods))
    zones = np.array([pd.isna(row.zone) or row.zone == zone for zone in curve.zones])
    types = np.array([row.energy_type in (CONVENTIONAL, each) for each in curve.energy_types])
    return zones[:, None, None] & types[:, None] & (first <= ahead) & (ahead <= last)


def shocked(curve: Curve, rows: pd.DataFrame) -> Curve:
    """By one test's rows in order, before any floor and cap. What has no price gains none."""
    # The conventional price stands in the place of its own spread, which is 0.
    series = np.concatenate([curve.conventional[:, None], curve.spreads[:, 1:]], axis=1)
    for _, row in rows.iterrows():
        is_own = np.array(curve.energy_types) == row.energy_type
        at = reach(row, curve) & is_own[:, None] & ~np.isnan(series)
        if pd.notna(row["factor"]):
            series[at] *= row["factor"]
        elif pd.notna(row["shift"]):
            series[at] += row["shift"]
        else:
            series[at] = row["price"]
    spreads = np.concatenate([curve.spreads[:, :1], series[:, 1:]], axis=1)
    return replace(curve, conventional=series[:, 0], spreads=spreads)


def market_on(curve: Curve, valuation: Valuation, limits: MarketSettings, cause: str) -> Market:
    """Within the floor and cap, with the scenarios moved anew. `cause` names the shock."""
    curve, scenarios = curve.within_limits(limits), valuation.market.scenarios
    means = curve.conventional_in(scenarios.zones, scenarios.periods) if scenarios else np.zeros(0)
    if (means < 0).any():
        raise ModelInputError(
            f"{cause} takes a price down to {np.nanmin(means):,.2f}, and scenarios cannot be "
            "scaled to a negative price. Set market.price_floor to 0 or more, or ease the shock."
        )
    return valuation.on_curve(curve)
