"""What one agent holds and may trade. Shapes have R risk periods, K products and S scenarios.

Money is discounted. Trades are (2, K): the MW bought at the ask, then the MW sold at the bid.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from solvers.arrays import Floats
from solvers.risk import cvar


@dataclass(frozen=True)
class Measures:
    """`cvar` adds up that of each risk period, and `value` blends it with the mean."""

    mean: float
    cvar: float
    value: float


@dataclass(frozen=True, eq=False, kw_only=True)
class Portfolio:
    """`fixed` (R, S) is the cash flow before any trade, and `payoffs` (R, K, S) that of one MW.

    `prices` and `depths_mw` are (2, K): the ask and the bid, and the MW on offer at each.
    One MW delivers `mwh` (K,). `limit_rows` (n, 2, K) times the trades is at most `limits_mw`.
    `size_mw` is the agent's size, against which errors are measured. Of equally good trades,
    those of the least MWh times `reluctance` (2, K) are taken.
    """

    fixed: Floats
    payoffs: Floats
    probabilities: Floats
    mwh: Floats
    prices: Floats
    depths_mw: Floats
    limit_rows: Floats
    limits_mw: Floats
    cvar_weight: float
    tail_probability: float
    size_mw: float
    cvar_floor: float | None = None
    reluctance: Floats | float = 1.0

    @cached_property
    def payments(self) -> Floats:
        """(2, K): what each MW traded costs for certain. A sale costs less than nothing."""
        return SIGNS * self.prices * self.mwh

    @cached_property
    def money_scale(self) -> float:
        """The spot value of the agent's size in the longest product, or else its cash at risk."""
        per_mw = np.abs(self.payoffs).sum(axis=0) @ self.probabilities
        largest = max(per_mw.max(initial=0), np.abs(self.payments).max(initial=0))
        return float(max(self.size_mw * largest, self.fixed.std(axis=1).sum())) or 1.0

    def outcomes(self, trades_mw: Floats) -> Floats:
        """(R, S): the cash flow, without the certain payments for the trades."""
        return self.fixed + (trades_mw[0] - trades_mw[1]) @ self.payoffs

    def measures(self, trades_mw: Floats) -> Measures:
        outcomes, paid = self.outcomes(trades_mw), float((self.payments * trades_mw).sum())
        mean = float(outcomes.sum(axis=0) @ self.probabilities) - paid
        tail = sum(cvar(each, self.probabilities, self.tail_probability) for each in outcomes)
        return Measures(mean, tail - paid, mean + self.cvar_weight * (tail - paid - mean))

    def excess_mw(self, trades_mw: Floats) -> Floats:
        """(n,): by how much the trades break each limit; below zero where there is room."""
        return np.tensordot(self.limit_rows, trades_mw) - self.limits_mw


SIGNS = np.array([[1.0], [-1.0]])


@dataclass(frozen=True, eq=False)
class Deal:
    """A contract at no price: the `cash_flow` (R, S) that it adds, and its change to the limits.

    `mwh` is above zero for a purchase, and below for a sale.
    """

    cash_flow: Floats
    limits_mw: Floats
    mwh: float
