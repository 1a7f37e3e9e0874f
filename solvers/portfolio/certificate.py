"""Proof that trades are the best, in arithmetic that needs no solver.

CVaR is at most the mean under any valid tail weights, and a limit can be priced instead of kept.
With both, each trade is worth a constant per MW, so the most that could be gained is a sum.
"""

from dataclasses import dataclass

import numpy as np

from solvers.arrays import Floats
from solvers.portfolio.problem import SIGNS, Portfolio
from solvers.portfolio.programme import Solution
from solvers.risk import fill_lowest

TOLERANCE = 1e-6


@dataclass(frozen=True)
class Certificate:
    """`gap` is the most that other trades could gain, and `breach` the worst of any constraint.

    Both are shares of the agent's size.
    """

    gap: float
    breach: float

    @property
    def holds(self) -> bool:
        return self.gap < TOLERANCE and self.breach < TOLERANCE


def certify(
    portfolio: Portfolio, trades_mw: Floats, duals: Solution, value_weight: float = 1.0
) -> Certificate:
    """No trades within the limits have more `value_weight` × value + floor dual × spare CVaR."""
    reached, floor = portfolio.measures(trades_mw), portfolio.cvar_floor
    floor_weight = 0.0 if floor is None else duals.floor_dual
    on_cvar = value_weight * portfolio.cvar_weight + floor_weight
    on_mean = value_weight * (1 - portfolio.cvar_weight)
    tails = _valid_tail_weights(portfolio, portfolio.outcomes(trades_mw), duals.scenario_duals)
    weights = on_mean * portfolio.probabilities + on_cvar * tails
    gains = SIGNS * np.einsum("rks,rs->k", portfolio.payoffs, weights)
    gains -= (on_mean + on_cvar) * portfolio.payments
    gains -= np.tensordot(duals.limit_duals, portfolio.limit_rows, 1)
    bound = (weights * portfolio.fixed).sum() + duals.limit_duals @ portfolio.limits_mw
    bound += (np.maximum(gains, 0) * portfolio.depths_mw).sum() - floor_weight * (floor or 0.0)
    excess_mw = (portfolio.excess_mw(trades_mw), trades_mw - portfolio.depths_mw, -trades_mw)
    breach = max(each.max(initial=0) for each in excess_mw) / portfolio.size_mw
    if floor is not None:
        breach = max(breach, (floor - reached.cvar) / portfolio.money_scale)
    gap = (bound - value_weight * reached.value) / portfolio.money_scale
    return Certificate(max(float(gap), 0.0), float(breach))


def _valid_tail_weights(portfolio: Portfolio, outcomes: Floats, duals: Floats) -> Floats:
    """The duals as weights within their limits that add up to one, in each period."""
    limits = portfolio.probabilities / portfolio.tail_probability
    total = duals.sum(axis=1, keepdims=True)
    weights = np.where(total > 1e-12, duals / np.maximum(total, 1e-12), portfolio.probabilities)
    weights = np.minimum(weights, limits)
    for own, period in zip(weights, outcomes, strict=True):
        if (missing := 1 - own.sum()) > 1e-14:
            own += fill_lowest(period, limits - own, missing)
    return weights
