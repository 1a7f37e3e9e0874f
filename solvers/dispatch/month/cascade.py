"""Hydro plants one by one, for the first months of a study, as arrays.

Volumes are useful volumes. Every array of floats is (month, plant) unless it says otherwise.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from solvers.arrays import Floats, Integers, ratio

# What one m³/s adds up to in a month of 730 hours, as the official model rounds it.
HM3_PER_M3S_MONTH = 2.63
NO_PLANT = -1
# A plant's curve may miss its planes by this share of the system's highest demand.
CURVE_TOLERANCE = 1e-4


@dataclass(frozen=True)
class Planes:
    """Planes over a plant's generation in each block, as (month, plant, plane).

    Generation is at most the least of them, at the month's mean volume and the block's flows.
    A plant with fewer planes than another has an infinite `intercept_mw` in the rest.
    """

    intercept_mw: Floats
    mw_per_hm3: Floats
    mw_per_turbined_m3s: Floats
    mw_per_spilled_m3s: Floats


@dataclass(frozen=True)
class ElectricalLimits:
    """Soft bounds on sums of plants' generation and of flows between zones.

    `plant_weight` is (limit, plant) and `line_weight` is (limit, from zone, to zone). The bounds
    are (month, limit, block), infinite where there is none.
    """

    names: tuple[str, ...]
    plant_weight: Floats
    line_weight: Floats
    min_mw: Floats
    max_mw: Floats


@dataclass(frozen=True)
class CascadePenalties:
    """What each soft limit costs to miss, by month. NaN stands for one dearer than any resource.

    Those on water are per m³/s and hour; the others are per MWh.
    """

    min_outflow: Floats
    turbined: Floats
    withdrawal: Floats
    evaporation: Floats
    min_generation: Floats
    electrical: Floats


@dataclass(frozen=True)
class Cascade:
    """`reservoir` is a position in `System.reservoirs`, whose zone the plant generates in.

    Evaporation is `evaporation_hm3` plus `evaporation_share` of the month's mean volume. A negative
    withdrawal is a return. The volume's limits, `max_turbined_m3s` and `max_generation_mw` are
    hard, and the others soft. `min_generation_mw` is (month, plant, block).

    `stored_mw_month_per_hm3` and `inflow_mw_per_m3s` are (month, reservoir, plant). They turn the
    plants' volumes and incremental flows into the reservoirs' stored energy and inflow. The second
    covers a year at least, whose last months also stand for those before the study.
    `river_mw_per_m3s` is what a flow generates at that plant and all below it.
    """

    names: tuple[str, ...]
    reservoir: Integers
    downstream: Integers
    initial_volume_hm3: Floats
    useful_volume_hm3: Floats
    min_volume_hm3: Floats
    max_volume_hm3: Floats
    evaporation_hm3: Floats
    evaporation_share: Floats
    withdrawal_m3s: Floats
    max_turbined_m3s: Floats
    max_generation_mw: Floats
    min_outflow_m3s: Floats
    soft_min_turbined_m3s: Floats
    soft_max_turbined_m3s: Floats
    min_generation_mw: Floats
    planes: Planes
    electrical: ElectricalLimits
    penalties: CascadePenalties
    stored_mw_month_per_hm3: Floats
    inflow_mw_per_m3s: Floats
    river_mw_per_m3s: Floats

    @property
    def months(self) -> int:
        return len(self.max_volume_hm3)

    @cached_property
    def storing(self) -> Integers:
        """The plants that ever have a volume."""
        return np.flatnonzero(self.max_volume_hm3.any(axis=0) | (self.initial_volume_hm3 > 0))

    @cached_property
    def flow_limits_m3s(self) -> Floats:
        """(limit, month, plant): the least outflow, and the least and most to turbine."""
        return np.stack(
            [self.min_outflow_m3s, self.soft_min_turbined_m3s, self.soft_max_turbined_m3s]
        )

    @cached_property
    def mw_per_m3s(self) -> Floats:
        """Each plant's mean productivity, half full and at its greatest flow."""
        return ratio(self._at_greatest_flow_mw(self.useful_volume_hm3 / 2), self.max_turbined_m3s)

    @cached_property
    def capacity_mw(self) -> Floats:
        """What each plant can give when it is full."""
        return self._at_greatest_flow_mw(self.useful_volume_hm3).clip(max=self.max_generation_mw)

    def _at_greatest_flow_mw(self, volume_hm3: Floats) -> Floats:
        height = self.planes.intercept_mw + self.planes.mw_per_hm3 * volume_hm3[..., None]
        height += self.planes.mw_per_turbined_m3s * self.max_turbined_m3s[..., None]
        return np.nan_to_num(height.min(axis=2), posinf=0)
