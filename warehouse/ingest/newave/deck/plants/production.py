"""Each plant's generation as planes over its volume and flows, fitted as NEWAVE fits them."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial.polynomial import polyval

from warehouse.ingest.newave.deck.energy import Energy
from warehouse.ingest.newave.deck.plants.rivers import Rivers
from warehouse.ingest.newave.deck.plants.tailrace import (
    Tailrace,
    read_families,
    read_reference_volumes,
)

_GRID = np.linspace(0, 1, 5)
_FLOW_PASSES = 12
# In mean flows. NEWAVE's rule for spill is not published, and this range fits its output best.
_SPILLS = np.linspace(0, 4, 11)


@dataclass(frozen=True)
class Fit:
    """A row of `planes` has the constant, and the slopes on volume, turbined flow and spill.

    `correction` is the factor on the hull that the planes include, and `max_m3s` the grid's end.
    """

    planes: np.ndarray
    correction: float
    max_m3s: float


class Production:
    """`mean_natural_m3s` is by plant of the deck."""

    def __init__(self, energy: Energy, rivers: Rivers, mean_natural_m3s: np.ndarray) -> None:
        self._energy, self._rivers, self._mean_m3s = energy, rivers, mean_natural_m3s
        self._file, self._families = read_families(energy)
        fixed = energy.data.fixed
        total = fixed["min_hm3"] + read_reference_volumes(energy)
        hm3 = np.where(energy.stores, total, fixed["reference_hm3"])
        self._usual_m = polyval(hm3, fixed["level_by_volume"].T, tensor=False)
        # Unlike the reservoirs', this productivity follows neither CMONT nor CFUGA.
        level_m = np.where(energy.stores, energy.mean_level_m(1.0), self._usual_m)
        head_m = energy.net_head_m(level_m - fixed["tailrace_m"])
        self._productivity = fixed["specific_productivity"] * head_m

    def fits(self, position: int) -> list[Fit | None]:
        """For one of the real plants, by month; None while it cannot generate."""
        energy, plant = self._energy, self._rivers.real[position]
        fixed = {name: values[plant] for name, values in energy.data.fixed.items()}
        power_mw = energy.data.set_mw[:, plant].sum(axis=-1)
        if not (fixed["specific_productivity"] > 0 and power_mw.any()):
            return [None] * len(power_mw)
        tailrace, stores = self._tailrace(position), energy.stores[:, plant]

        def head_m(level_m: np.ndarray, outflow_m3s: np.ndarray) -> np.ndarray:
            return energy.net_head_m(level_m - tailrace.level_m(outflow_m3s), plant)

        by_power = power_mw / self._productivity[:, plant].clip(min=1e-9)
        # The grid ends at the flow that the units pass over the lowest of the tailrace curves.
        families = self._families[self._rivers.plants[position].code]
        lowest, most = min(families, key=lambda each: each.downstream_m), np.zeros_like(power_mw)
        for _ in range(_FLOW_PASSES):
            head = energy.net_head_m(self._usual_m[:, plant] - lowest.level_m(most), plant)
            most = np.minimum(energy.turbine_flow_m3s(head, plant), by_power)
        # The axes are of volume, turbined flow and month.
        useful = energy.useful_hm3[plant] * stores
        hm3 = np.where(stores, fixed["min_hm3"] + np.outer(_GRID, useful), fixed["reference_hm3"])
        level, flow = polyval(hm3, fixed["level_by_volume"])[:, None], np.outer(_GRID, most)
        mw = np.minimum(fixed["specific_productivity"] * flow * head_m(level, flow), power_mw)

        spill = _SPILLS[:, None, None] * self._mean_m3s[plant]
        spill = spill * (fixed["spill_raises_tailrace"] == 1)
        lost = head_m(level[-1], flow + spill) - head_m(level[-1], flow)
        per_spill = (lost * spill).sum(axis=0) / max((spill**2).sum(), 1e-9)
        spill_slope = (fixed["specific_productivity"] * flow * per_spill).clip(max=0)

        fitted: dict[bytes, Fit | None] = {}
        fits = []
        for t in range(len(power_mw)):
            key = np.append(mw[..., t], [useful[t], most[t]]).tobytes()
            if key not in fitted:
                fitted[key] = fit_planes(mw[..., t], useful[t], most[t], spill_slope[:, t])
            fits.append(fitted[key])
        if not any(fits):
            entry = self._rivers.plants[position]
            raise entry.record.error(
                f"{entry.name} has units, but its curves of level leave it no head or no flow",
                f"Mend its record in {energy.cascade.deck.name('hidr')}, or its tailrace curve",
            )
        return fits

    def _tailrace(self, position: int) -> Tailrace:
        rivers = self._rivers
        entry, lower = rivers.plants[position], rivers.downstream[position]
        if not (families := self._families.get(entry.code)):
            message = f"{self._file} has no whole tailrace curve for {entry.name}"
            raise entry.record.error(message, "Add it, or download the deck again")
        if lower < 0:
            return Tailrace(families, np.full(len(self._usual_m), -np.inf))
        return Tailrace(families, self._usual_m[:, rivers.real[lower]])


def fit_planes(
    mw: np.ndarray, useful_hm3: float, max_m3s: float, spill_slope: np.ndarray
) -> Fit | None:
    """From generation on the grid of volume by flow, and its slope on spill at each flow."""
    from scipy.spatial import ConvexHull

    if not (top := mw.max()) > 0:
        return None
    grid = np.column_stack([np.ones(mw.size), _GRID.repeat(len(_GRID)), np.tile(_GRID, len(_GRID))])
    height = mw.ravel() / top
    # A point below gives the hull a volume, even where generation is one plane.
    faces = ConvexHull(
        np.vstack([np.column_stack([grid[:, 1:], height]), [0.5, 0.5, -1]])
    ).equations
    faces = faces[faces[:, 2] > 1e-6]
    planes = -faces[:, [3, 0, 1]] / faces[:, [2]]
    planes = planes[np.unique(planes.round(9) + 0.0, axis=0, return_index=True)[1]]
    values = grid @ planes.T
    hull = values.min(axis=1)
    correction = float(hull @ height / (hull @ hull))
    touches = np.isclose(values, height[:, None], rtol=0, atol=1e-8)
    # A plane's slope on spill is the mean of those at its corners' least and greatest flows.
    at_flow = touches.reshape(*mw.shape, -1).any(axis=0)
    least, greatest = at_flow.argmax(axis=0), -1 - at_flow[::-1].argmax(axis=0)
    per_spill = (spill_slope[least] + spill_slope[greatest]) / 2
    units = [1, 1 / useful_hm3 if useful_hm3 else 0, 1 / max_m3s]
    scaled = planes * correction * top * units
    return Fit(np.column_stack([scaled, per_spill]), correction, max_m3s)
