"""What each product pays per MWh, on the simulated scenarios and on the moved ones."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from assets.curve.fitting import same_terms
from assets.curve.prices import Curve
from assets.curve.quoted import Quoted
from assets.curve.scenarios import Moved
from assets.market.price_scenarios import PriceScenarios
from assets.market.terms import Payoffs
from solvers.arrays import Floats, ratio
from solvers.curve.series import Quotes, fit_series
from solvers.payoffs import Payoff
from warehouse.contracts.quote_frames import CONVENTIONAL
from warehouse.tables.contract_terms import listed


def product_table(
    quoted: Quoted, curve: Curve, simulation: PriceScenarios, moved: Moved, payoffs: Payoffs
) -> pd.DataFrame:
    """As `tilted_prices`. The rows of `quoted` have the price at which they were fitted, if any."""
    rows, probabilities = quoted.rows, simulation.probabilities
    shares = quoted.shares(np.arange(len(rows)))
    simulated, on_curve = np.zeros((2, len(rows), len(probabilities)))
    fitted_at = rows["fitted_at"].to_numpy(float)
    for at in same_terms(rows):
        row = next(rows.iloc[at].itertuples())
        for found, scenarios in ((simulated, simulation), (on_curve, moved.simulation)):
            found[at] = shares[at] @ _per_mwh(row, payoffs.of(row), curve, scenarios)
        if not row.is_forward:
            gaps = fitted_at[at] - on_curve[at] @ probabilities
            on_curve[at] += (shares[at] @ constants(shares[at], gaps, quoted.weights))[:, None]
    is_fitted, delivers = ~np.isnan(fitted_at), quoted.mwh > 0
    unmoved = {
        zone for zone, a in zip(simulation.zones, moved.factors, strict=True) if np.isnan(a[0])
    }
    has_price = is_fitted | ~(rows["zone"].isin(unmoved) | rows["swap_zone"].isin(unmoved))
    table = rows[["product", "zone", "kind", "bid", "ask"]].assign(
        first_period=quoted.periods[delivers.argmax(axis=1)],
        last_period=quoted.periods[::-1][delivers[:, ::-1].argmax(axis=1)],
        expected_payoff=simulated @ probabilities,
        price=np.where(has_price, on_curve @ probabilities, np.nan),
        lowest_payoff=on_curve.min(axis=1),
        highest_payoff=on_curve.max(axis=1),
        fitted=is_fitted,
    )
    return table.dropna(subset="expected_payoff")


def _per_mwh(row: Any, payoff: Payoff, curve: Curve, scenarios: PriceScenarios) -> Floats:
    """(T, S). NaN if the curve has no spread for its type."""
    grid = scenarios.monthly_grid if row.is_forward else scenarios.grid
    blocks, months = listed(row.blocks), len(scenarios.periods)

    def leg(zone: str) -> Floats:
        spread = curve.at([zone] * months, [row.energy_type] * months, scenarios.periods).spread
        spread = np.zeros(months) if row.energy_type == CONVENTIONAL else spread
        spot = grid.prices[[scenarios.zones.index(zone)]]
        worth = spread[:, None, None] + spot * (row.price_type == "fixed")
        return replace(grid, prices=worth).value_per_mw(0, payoff, blocks)

    value = leg(row.zone) - (0 if pd.isna(row.swap_zone) else leg(row.swap_zone))
    return ratio(value, grid.delivery_hours(blocks)[:, None])


def constants(shares: Floats, gaps: Floats, weights: Floats) -> Floats:
    """(T,): what is added to a payoff, to close each gap to a fitted price."""
    known, unlimited = ~np.isnan(gaps), np.full(len(weights), np.inf)
    quotes = Quotes(shares[known], gaps[known], gaps[known])
    return np.nan_to_num(fit_series(quotes, weights, -unlimited, unlimited).values)
