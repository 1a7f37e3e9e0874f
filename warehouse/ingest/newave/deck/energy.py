"""Turns the plants' water into energy. Arrays are by month and plant unless they say otherwise.

A storage plant regulates by the month and has a useful volume. All others are run-of-river. A
plant that is not yet built passes its water on and generates nothing.
"""

from dataclasses import dataclass

import numpy as np

from warehouse.ingest.newave.deck.plant_data import PlantData
from warehouse.rivers.plants import HM3_PER_M3S_MONTH

# The share of the useful volume at which NEWAVE values inflows.
USUAL_SHARE = 0.65
_LOSS_IN_PERCENT, _KAPLAN = 1, 2
_ALL = slice(None)

Share = np.ndarray | float


@dataclass(frozen=True)
class Reaches:
    """How one month's storage plants divide the rivers. Both arrays are by plant and plant.

    `reach[p, q]` is one if q is p, or is below it and above the next storage plant.
    `next_storage[p, q]` is one if q is that next storage plant.
    """

    stores: np.ndarray
    reach: np.ndarray
    next_storage: np.ndarray

    def incremental(self, natural_m3s: np.ndarray) -> np.ndarray:
        """Flows less those of the nearest storage plants upstream. The last axis is of plants."""
        fed = self.reach - np.eye(len(self.reach)) + self.next_storage
        return np.asarray(natural_m3s - natural_m3s[..., self.stores] @ fed[self.stores])


class Energy:
    def __init__(self, data: PlantData) -> None:
        self.data, self.cascade, self._fixed = data, data.cascade, data.fixed
        self.useful_hm3 = data.useful_hm3.clip(min=0) * self._fixed["regulates_monthly"]
        self.stores = (self.useful_hm3 > 0) & data.is_filled
        layouts = {row.tobytes(): row for row in self.stores}
        reaches = {key: self._reaches(row) for key, row in layouts.items()}
        self.reaches = [reaches[row.tobytes()] for row in self.stores]

    def level_m(self, share: Share) -> np.ndarray:
        """The water level, with storage plants at this share of their useful volume."""
        hm3 = self._fixed["min_hm3"] + share * self.useful_hm3
        return self._or_run_of_river(_polynomial(self._fixed["level_by_volume"], hm3))

    def mean_level_m(self, share: Share) -> np.ndarray:
        """The mean level on the way from empty to this share."""
        # Three Gauss points integrate the quartic exactly, even over no volume at all.
        points, weights = np.polynomial.legendre.leggauss(3)
        levels = [self.level_m(share * (point + 1) / 2) for point in points]
        return np.tensordot(weights / 2, levels, 1)

    def head_m(self, level_m: np.ndarray) -> np.ndarray:
        return self.net_head_m(level_m - self.data.by_month("CFUGA", self._fixed["tailrace_m"]))

    def net_head_m(self, gross_m: np.ndarray, plant: int | slice = _ALL) -> np.ndarray:
        loss, kind = self._fixed["loss"][plant], self._fixed["loss_type"][plant]
        net = np.where(kind == _LOSS_IN_PERCENT, gross_m * (1 - loss / 100), gross_m - loss)
        return net.clip(min=0)

    def turbine_flow_m3s(self, head_m: np.ndarray, plant: int | slice = _ALL) -> np.ndarray:
        """What the units in service can pass at this head."""
        rated = self._fixed["rated_head_m"][plant]
        ratio = np.where(rated > 0, head_m[..., None] / np.where(rated > 0, rated, 1), 1)
        exponent = np.where(self._fixed["turbine_type"][plant] == _KAPLAN, 0.2, 0.5)[..., None]
        m3s = self.data.set_units[:, plant] * self._fixed["rated_flow_m3s"][plant]
        return np.asarray((m3s * ratio**exponent).sum(axis=-1))

    @property
    def availability(self) -> np.ndarray:
        """By plant, the share of its units that no outage stops."""
        forced, planned = (self._fixed[f"{kind}_outage_percent"] for kind in ("forced", "planned"))
        return np.asarray((1 - forced / 100) * (1 - planned / 100))

    def productivity(self, level_m: np.ndarray) -> np.ndarray:
        """MW per m³/s."""
        has_units = self.data.set_mw.any(axis=-1)
        return np.asarray(self._fixed["specific_productivity"] * self.head_m(level_m) * has_units)

    def accumulated(self, productivity: np.ndarray) -> np.ndarray:
        """The productivity of each plant together with all that are downstream."""
        return np.asarray(productivity @ self.cascade.below.T)

    def by_reservoir(self, by_plant: np.ndarray) -> np.ndarray:
        return np.asarray(by_plant @ self.cascade.member.T)

    def stored_mw_month(self, share: Share) -> np.ndarray:
        """By month and reservoir, with each plant at this share of its useful volume."""
        accumulated = self.accumulated(self.productivity(self.mean_level_m(share)))
        hm3 = share * self.useful_hm3 * self.stores
        return self.by_reservoir(hm3 * accumulated / HM3_PER_M3S_MONTH)

    def capacity_mw(self, share: float) -> np.ndarray:
        """What the units can generate at this head, net of outages."""
        fixed = self._fixed
        rated = fixed["rated_head_m"]
        head = self.head_m(self.level_m(share))[..., None]
        ratio = np.where(rated > 0, head / np.where(rated > 0, rated, 1), 1).clip(max=1)
        exponent = np.where(fixed["turbine_type"] == _KAPLAN, 1.2, 1.5)[:, None]
        mw = (self.data.set_mw * ratio**exponent).sum(axis=-1) * self.availability
        # Fictitious plants copy a real plant's units, but have no productivity.
        return np.asarray(mw * (fixed["specific_productivity"] > 0))

    def evaporation_mw(self, share: float) -> np.ndarray:
        """By month and reservoir."""
        level = self.level_m(share)
        km2 = _polynomial(self._fixed["area_by_level"], level).clip(min=0)
        mm = self._fixed["evaporation_mm"].T[[m - 1 for _, m in self.data.deck.months.dates]]
        m3s = mm * km2 * self.stores / (1000 * HM3_PER_M3S_MONTH)
        return self.by_reservoir(m3s * self.accumulated(self.productivity(level)))

    def min_outflow_mw(self, share: float) -> np.ndarray:
        """By month and reservoir."""
        m3s = self.data.by_month("VAZMINT", self._fixed["min_flow_m3s"]) * self.stores
        return self.by_reservoir(m3s * self._along_reach(self.productivity(self.level_m(share))))

    def diversion_mw(self, m3s: np.ndarray, share: float) -> tuple[np.ndarray, np.ndarray]:
        """What withdrawals take from storage, and from the run of river, by month and reservoir."""
        productivity = self.productivity(self.level_m(share))
        passing = m3s * ~self.stores
        arriving = [row @ r.next_storage for row, r in zip(passing, self.reaches, strict=True)]
        from_storage = (m3s * self.stores + arriving) * self.accumulated(productivity)
        from_river = passing * self._along_reach(productivity)
        return self.by_reservoir(from_storage), self.by_reservoir(from_river)

    def coupling_shares(self) -> np.ndarray:
        """By month, the share of a reservoir's stored energy that each other one generates."""
        productivity, member = self.productivity(self.mean_level_m(1.0)), self.cascade.member
        passing_hm3 = (member * (self.useful_hm3 * self.stores)[:, None]) @ self.cascade.below
        energy = (passing_hm3 * productivity[:, None]) @ member.T
        shares = energy / energy.sum(axis=-1, keepdims=True).clip(min=1e-12)
        return np.asarray(shares * (1 - np.eye(len(member))))

    def _along_reach(self, productivity: np.ndarray) -> np.ndarray:
        return np.array([r.reach @ row for row, r in zip(productivity, self.reaches, strict=True)])

    def _or_run_of_river(self, level_m: np.ndarray) -> np.ndarray:
        reference = _polynomial(self._fixed["level_by_volume"], self._fixed["reference_hm3"])
        return np.where(self.stores, level_m, self.data.by_month("CMONT", reference))

    def _reaches(self, stores: np.ndarray) -> Reaches:
        reach, next_storage = np.eye(len(stores)), np.zeros((len(stores), len(stores)))
        for position, plant in enumerate(self.cascade.plants):
            for lower in self.cascade.course(plant.code)[1:]:
                if stores[lower]:
                    next_storage[position, lower] = 1
                    break
                reach[position, lower] = 1
        return Reaches(stores, reach, next_storage)


def _polynomial(coefficients: np.ndarray, at: np.ndarray) -> np.ndarray:
    """Each plant's own polynomial, whose coefficients start with the constant."""
    return np.polynomial.polynomial.polyval(at, coefficients.T, tensor=False)
