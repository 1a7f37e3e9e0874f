"""The factor of each month that gives its scenarios a stated mean.

Shapes are written with N months of any zones, B load blocks and S scenarios.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize.elementwise import find_root

from solvers.arrays import Floats, Integers

# No factor could lift a cost of zero.
LEAST_COST = 1.0
_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class Months:
    """`costs` (N, B, S) are prices before floor and cap, and `shares` (N, B) those of the hours.

    A block is held within `floor` and `hourly_cap`, and the mean of the blocks under `cap`: (N,).
    """

    costs: Floats
    shares: Floats
    floor: Floats
    cap: Floats
    hourly_cap: Floats


def scaling_factors(months: Months, probabilities: Floats, means: Floats) -> Floats:
    """(N,). Each of `means` lies within its month's floor and cap, and is not negative."""
    costs = np.maximum(months.costs, LEAST_COST)

    def excess(factors: Floats, at: Integers) -> Floats:
        limits = months.floor[at, None, None], months.hourly_cap[at, None, None]
        blocks = np.clip(factors[:, None, None] * costs[at], *limits)
        monthly = np.einsum("nb,nbs->ns", months.shares[at], blocks)
        return np.minimum(monthly, months.cap[at, None]) @ probabilities - means[at]

    factors, rounding = np.ones(len(means)), _ROUNDING * np.maximum(means, 1)
    moves = np.abs(excess(factors, np.arange(len(means)))) > rounding
    # Many factors put every scenario on a limit. These are the ones that only just do.
    lasts = months.shares[:, :, None] > 0
    on_floor = moves & (means <= np.maximum(months.floor, 0) + rounding)
    on_cap = moves & ~on_floor & (means >= months.cap - rounding)
    factors[on_floor] = (means / costs.max(axis=(1, 2), where=lasts, initial=0))[on_floor]
    factors[on_cap] = (means / costs.min(axis=(1, 2), where=lasts, initial=np.inf))[on_cap]
    between = np.flatnonzero(moves & ~on_floor & ~on_cap)
    bracket = np.zeros(len(between)), 2 * means[between] / LEAST_COST
    factors[between] = find_root(excess, bracket, args=(between,)).x
    return factors
