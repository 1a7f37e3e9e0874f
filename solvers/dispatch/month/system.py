"""A hydrothermal system, month by month, as arrays.

Every `zone` array holds positions in `System.zones`. Costs are in currency per MWh.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from solvers.arrays import Floats, Integers
from solvers.dispatch.month.cascade import Cascade, CascadePenalties
from solvers.dispatch.month.detail import Detail, Heads, LineLimits, Rivers, StorageLimits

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
    """Costs per MWh of the slacks that keep every month feasible; arrays (month, reservoir)."""

    surplus: float
    unserved: float
    invented_water: float
    hydro_shortfall: Floats
    unmet_diversion: Floats
    unmet_outflow: Floats
    min_storage: Floats


@dataclass(frozen=True)
class System:
    """Everything about the dispatch that is certain.

    `block_hours` is (month, block), `demand_mw` is (month, zone, block), and the deficit arrays
    are (month, tier), with depths as shares of demand. The months of the `cascade` run plant
    by plant, and take from the reservoirs only their zones and minimum storage.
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
    detail: Detail = field(default_factory=Detail)
    cascade: Cascade | None = None
    has_exact_turbines: bool = False

    @property
    def plant_months(self) -> int:
        return self.cascade.months if self.cascade else 0

    @property
    def months(self) -> int:
        return len(self.block_hours)

    @property
    def discount(self) -> Floats:
        """The present value of one unit of money in each month; the first is undiscounted."""
        return self.monthly_discount_factor ** np.arange(self.months, dtype=np.float64)

    @property
    def priced_zones(self) -> Integers:
        """All but the transit nodes, which have lines and nothing else."""
        with_demand = np.flatnonzero(self.demand_mw.any(axis=(0, 2)))
        ends = np.union1d(self.lines.from_zone, self.lines.to_zone)
        transit = np.setdiff1d(ends, [*with_demand, *self.plants.zone, *self.reservoirs.zone])
        return np.setdiff1d(np.arange(len(self.zones)), transit)

    @cached_property
    def rivers(self) -> Rivers:
        return self.detail.rivers or Rivers.plain(self.months, len(self.reservoirs.names))

    @property
    def heads(self) -> Heads | None:
        return self.detail.heads

    @cached_property
    def storage_limits(self) -> StorageLimits:
        reservoirs = len(self.reservoirs.names)
        return self.detail.storage_limits or StorageLimits.plain(self.months, reservoirs)

    @cached_property
    def line_limits(self) -> LineLimits:
        return self.detail.line_limits or LineLimits.plain(*self.demand_mw.shape)

    @cached_property
    def line_max_mw(self) -> Floats:
        """(month, line, block)."""
        factor = self.line_limits.block_factor[:, self.lines.from_zone, self.lines.to_zone]
        return self.lines.max_mw[..., None] * factor

    @property
    def line_group_weight(self) -> Floats:
        """(group, line)."""
        return self.line_limits.group_weight[:, self.lines.from_zone, self.lines.to_zone]

    @cached_property
    def penalties(self) -> Penalties:
        """The costs that the study gives, or else ones dearer than any real resource."""
        dearest_plant = max(self.plants.cost.max(initial=1.0), self.candidates.cost.max(initial=0))
        dearest = float(max(dearest_plant, self.deficit_cost.max(initial=0.0)))
        dearest += float(self.lines.cost.sum(axis=1).max())
        # Surplus sets the marginal cost when it is used, so it is only just dearer than spilling.
        surplus = max(self.spill_cost, -float(self.plants.cost.min(initial=0.0))) + 0.01
        rivers, limits = self.rivers, self.storage_limits
        shortfall, diversion, outflow = (
            np.where(np.isnan(given), 2.0 * dearest, given)
            for given in (
                rivers.min_generation_penalty,
                rivers.diversion_penalty,
                rivers.min_outflow_penalty,
            )
        )
        storage = limits.present_penalty(self.monthly_discount_factor)
        # The same water may stay a year in store, meet every minimum on its way down, and
        # serve demand. Inventing it must cost more than all that saves.
        charges_a_year = 12 if limits.months_to_charge is None else 1
        saved = shortfall.max(initial=0) + charges_a_year * storage.max(initial=0)
        saved += outflow.max(initial=0, where=rivers.min_outflow_mw > 0)
        diverted = (rivers.diversion_mw > 0) | (rivers.run_of_river_diversion_mw > 0)
        invented = max(
            4.5 * dearest, saved + 2.5 * dearest, diversion.max(initial=0, where=diverted) + dearest
        )
        return Penalties(
            surplus, 2.0 * dearest, float(invented), shortfall, diversion, outflow, storage
        )

    @cached_property
    def plant_penalties(self) -> CascadePenalties:
        """Those that the cascade gives, or else ones dearer than any real resource."""
        assert self.cascade, "only a cascade has them"
        given, per_mwh = self.cascade.penalties, self.penalties.unserved
        # One m³/s can generate at every plant below, and meet the minimum flows of each.
        river_mw = max(float(self.cascade.river_mw_per_m3s.max()), 1e-3)
        outflow, turbined, withdrawal = (
            np.where(np.isnan(each), per_mwh * river_mw, each)
            for each in (given.min_outflow, given.turbined, given.withdrawal)
        )
        limited = (self.cascade.min_outflow_m3s + self.cascade.soft_min_turbined_m3s > 0).any(
            axis=0
        )
        invented = (self.penalties.invented_water + per_mwh) * river_mw + withdrawal
        invented += limited.sum() * (outflow + turbined)
        return CascadePenalties(
            outflow,
            turbined,
            withdrawal,
            np.where(np.isnan(given.evaporation), invented, given.evaporation),
            np.nan_to_num(given.min_generation, nan=per_mwh),
            np.nan_to_num(given.electrical, nan=per_mwh),
        )

    def future_cost_floor(self, month: int) -> float:
        """The least that the months after `month` can cost: zero, unless a cost is negative."""
        per_hour = (self.plants.cost.clip(max=0) * self.plants.max_mw).sum(axis=1)
        return float((per_hour * self.block_hours.sum(axis=1))[month + 1 :].sum())

    def with_candidates(self, candidates: Candidates) -> Self:
        return replace(self, candidates=candidates)
