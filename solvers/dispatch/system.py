"""A hydrothermal system, month by month, as arrays.

Every `zone` array holds positions in `System.zones`. Costs are in currency per MWh.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]

HOURS_PER_MW_MONTH = 730.0
NO_PROFILE = -1


@dataclass(frozen=True)
class Reservoirs:
    """Equivalent energy reservoirs. Limits are (month, reservoir)."""

    names: tuple[str, ...]
    zone: Integers
    initial_storage_mw_month: Floats
    max_storage_mw_month: Floats
    min_generation_mw: Floats
    max_generation_mw: Floats

    @classmethod
    def none(cls, months: int) -> Self:
        empty = np.zeros((months, 0))
        return cls((), np.zeros(0, np.int64), np.zeros(0), empty, empty, empty)


@dataclass(frozen=True)
class Plants:
    """Thermal, wind and solar plants. Limits and costs are (month, plant).

    A plant with a `profile` (a position among the capacity factors) can give at most `max_mw` times
    that factor, and has no minimum.
    """

    names: tuple[str, ...]
    zone: Integers
    profile: Integers
    min_mw: Floats
    max_mw: Floats
    cost: Floats

    @classmethod
    def none(cls, months: int) -> Self:
        empty, index = np.zeros((months, 0)), np.zeros(0, np.int64)
        return cls((), index, index, empty, empty, empty)


@dataclass(frozen=True)
class Candidates:
    """Plants whose capacity is part of the state, so that one policy serves every plan."""

    names: tuple[str, ...]
    zone: Integers
    profile: Integers
    cost: Floats

    @classmethod
    def none(cls) -> Self:
        return cls((), np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0))


@dataclass(frozen=True)
class Lines:
    """One-way lines. Arrays of floats are (month, line); limit and cost apply to the MW sent."""

    from_zone: Integers
    to_zone: Integers
    max_mw: Floats
    cost: Floats
    loss_share: Floats

    @classmethod
    def none(cls, months: int) -> Self:
        empty, index = np.zeros((months, 0)), np.zeros(0, np.int64)
        return cls(index, index, empty, empty, empty)


@dataclass(frozen=True)
class Penalties:
    """Costs per MWh of the slacks that keep every month feasible."""

    surplus: float
    unserved: float
    hydro_shortfall: float
    invented_water: float


@dataclass(frozen=True)
class System:
    """Everything about the dispatch that is certain.

    `block_hours` is (month, block), `demand_mw` is (month, zone, block), and the deficit arrays
    are (month, tier), with depths as shares of demand.
    """

    zones: tuple[str, ...]
    block_hours: Floats
    demand_mw: Floats
    reservoirs: Reservoirs
    plants: Plants
    lines: Lines
    deficit_depth: Floats
    deficit_cost: Floats
    candidates: Candidates
    monthly_discount_factor: float = 1.0
    spill_cost: float = 0.0

    @property
    def months(self) -> int:
        return len(self.block_hours)

    @property
    def discount(self) -> Floats:
        """The present value of one unit of money in each month; the first is undiscounted."""
        return self.monthly_discount_factor ** np.arange(self.months, dtype=np.float64)

    @property
    def penalties(self) -> Penalties:
        """Slack costs, ordered so that no slack is ever cheaper than a real resource."""
        dearest_plant = max(self.plants.cost.max(initial=1.0), self.candidates.cost.max(initial=0))
        dearest = float(max(dearest_plant, self.deficit_cost.max(initial=0.0)))
        dearest += float(self.lines.cost.sum(axis=1).max())
        # Surplus sets the marginal cost when it is used, so it is only just dearer than spilling.
        surplus = max(self.spill_cost, -float(self.plants.cost.min(initial=0.0))) + 0.01
        # Water may avoid a shortfall and serve demand at once, so inventing it must cost more.
        return Penalties(surplus, 2.0 * dearest, 2.0 * dearest, 4.5 * dearest)

    def future_cost_floor(self, month: int) -> float:
        """The least that the months after `month` can cost: zero, unless a cost is negative."""
        per_hour = (self.plants.cost.clip(max=0) * self.plants.max_mw).sum(axis=1)
        return float((per_hour * self.block_hours.sum(axis=1))[month + 1 :].sum())

    def with_candidates(self, candidates: Candidates) -> Self:
        return replace(self, candidates=candidates)
