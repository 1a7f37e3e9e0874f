"""How far each candidate may move in one step of a search."""

import numpy as np

from solvers.arrays import Booleans, Floats

# Sizes of the region, as shares of peak load.
FIRST_RADIUS, LATER_RADIUS, LEAST_RADIUS = 0.05, 0.008, 0.0002
SHRINK, GROW = 0.5, 1.3

Box = tuple[Floats, Floats]


class TrustRegion:
    """It narrows each time a candidate turns back, so the plan settles where fresh slopes balance
    the fixed costs.

    While the dispatch is still learning, its bound is lowest where it has trained least, and plain
    Benders would chase those places.
    """

    def __init__(self, peak_load_mw: float, share: float, unit_mw: Floats) -> None:
        self.least_mw = np.maximum(LEAST_RADIUS * peak_load_mw, unit_mw * (1 + 1e-9))
        self.radius_mw = np.maximum(share * peak_load_mw, self.least_mw)
        self.first_mw, self.direction = self.radius_mw, np.zeros_like(unit_mw)

    def around(self, new_mw: Floats) -> Box:
        return new_mw - self.radius_mw, new_mw + self.radius_mw

    def holds_back(self, move_mw: Floats) -> bool:
        """Whether a candidate reaches an edge that has not narrowed, and so would go further."""
        is_wide = (self.radius_mw >= self.first_mw) & (self.radius_mw > self.least_mw)
        return bool((is_wide & self._at_edge(move_mw)).any())

    def follow(self, move_mw: Floats) -> None:
        agreement = np.sign(move_mw) * self.direction
        at_edge = self._at_edge(move_mw)
        factor = np.where(agreement < 0, SHRINK, np.where(at_edge & (agreement > 0), GROW, 1.0))
        self.radius_mw = np.maximum(self.radius_mw * factor, self.least_mw)
        self.direction = np.where(move_mw != 0, np.sign(move_mw), self.direction)

    def _at_edge(self, move_mw: Floats) -> Booleans:
        return np.abs(move_mw) > 0.99 * self.radius_mw
