"""One opportunity, split by alternating offers. Shares are player 1's, who offers first.

`decay` is the chance that the opportunity lasts one more period, times the discount factor: what
is left of the pie after a refusal.
"""

import math
from dataclasses import dataclass


def rubinstein_share(decay: float) -> float:
    """The only equilibrium share when nobody can stall."""
    return 1 / (1 + decay)


def price_of(seller_share: float, seller_cost: float, buyer_cost: float) -> float:
    return seller_cost + seller_share * (buyer_cost - seller_cost)


@dataclass(frozen=True)
class Equilibria:
    """Each player's `worst` and `best` share as the proposer, and whose threat to stall holds."""

    decay: float
    worst: tuple[float, float]
    best: tuple[float, float]
    credible: tuple[bool, bool]

    @property
    def longest_delay(self) -> int:
        """Among equilibria whose delay comes from refused offers, with stalling only threatened."""
        if self.decay == 0 or not any(self.credible):
            return 0
        reserved = self.worst[0] + self.decay * self.worst[1]
        return math.floor(math.log(reserved) / math.log(self.decay) + 1e-9)

    def shares(self, delay: int) -> tuple[float, float]:
        """The lowest and highest share agreed after `delay` periods; crossed if there is none."""
        if delay == 0:
            return self.worst[0], self.best[0]
        left = self.decay**delay
        if left == 0:
            return math.inf, -math.inf
        return self.worst[0] / left, 1 - self.worst[1] * self.decay / left

    def allow(self, share: float, delay: int, tolerance: float = 1e-6) -> bool:
        low, high = self.shares(delay)
        return low - tolerance <= share <= high + tolerance


def equilibria(decay: float, stall_periods: tuple[int, int] = (0, 0)) -> Equilibria:
    """`stall_periods` is how long each player may freeze talks once its own offer is refused."""
    credible = [periods > 0 for periods in stall_periods]
    while True:
        left = [
            decay**k if holds else 1.0 for k, holds in zip(stall_periods, credible, strict=True)
        ]
        best = [(1 - decay * after) / (1 - decay**2 * after) for after in left]
        worst = [1 - decay * other for other in reversed(best)]
        still = [credible[i] and left[i] * best[i] >= worst[i] and decay > 0 for i in (0, 1)]
        if still == credible:
            return Equilibria(decay, (worst[0], worst[1]), (best[0], best[1]), (still[0], still[1]))
        credible = still
