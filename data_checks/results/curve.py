"""Checks of the market curve, and of the scenarios moved to it."""

import numpy as np

from data_checks.outcome import Verdict, check, within
from solvers.arrays import Floats
from warehouse.tables.schema import PER_MWH

# Per MWh, and ten times what admitting a quote allows.
PRICE_ERROR_ALLOWED = 1e-5


@check("The published curve prices every fitted quote within its bid and ask.")
def curve_meets_its_quotes(prices: Floats, bids: Floats, asks: Floats) -> Verdict:
    misses = np.nan_to_num(np.fmax(bids - prices, prices - asks), nan=np.inf)
    return within(misses.max(initial=0), PRICE_ERROR_ALLOWED, PER_MWH)


@check("In each zone and month, the mean of the moved scenarios is the curve.")
def scenarios_have_the_curve_as_mean(means: Floats, curve: Floats) -> Verdict:
    return within(np.abs(means - curve).max(initial=0), PRICE_ERROR_ALLOWED, PER_MWH)


@check("In a month of one load block, no moved scenario has passed another.")
def scenarios_keep_their_order(costs: Floats, prices: Floats) -> Verdict:
    """Both have a row for each such month of each zone, and a column for each scenario."""
    ranked = np.take_along_axis(prices, costs.argsort(axis=1), axis=1)
    return within(-np.diff(ranked).min(initial=0), PRICE_ERROR_ALLOWED, PER_MWH)
