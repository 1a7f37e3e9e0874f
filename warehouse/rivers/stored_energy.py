"""The reservoirs' stored energy as operators quote it, with each plant at its own head."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from warehouse.arrays import ratio
from warehouse.rivers.plants import HydroPlants
from warehouse.tables.rows_in_force import sets_in_force


class StoredEnergy:
    """The linear energy of the plants' water, less what lower heads on its way take off it.

    Without `heads`, the rows of `cascade_heads`, nothing is taken off.
    """

    def __init__(self, plants: HydroPlants, reservoirs: Sequence[str], heads: pd.DataFrame) -> None:
        self.plants, self.own_pool = plants, plants.members(reservoirs).argmax(axis=0)
        self.per_hm3, _ = plants.energy(reservoirs)
        self._useful_hm3 = plants.values("useful_volume_hm3")
        self._productivity = plants.values("productivity")
        points, self._curve_number = sets_in_force(
            heads.sort_values("volume_hm3"), plants.months, "plant", plants.names
        )
        self._curves = [
            rows[["volume_hm3", "productivity"]].to_numpy(float).T
            for _, rows in points.groupby("number")
        ]
        counted = np.asarray(self.per_hm3.any(axis=0))
        self._pool, self._source = np.nonzero(counted)
        self._passes = _passes(plants, self.own_pool, counted)

    def mw_month(self, month: int, volume_hm3: np.ndarray) -> np.ndarray:
        """The last axis is of plants, and becomes one of reservoirs."""
        now, full = (self._on_the_way(month, hm3) for hm3 in (volume_hm3, self._useful_hm3[month]))
        kept = ratio(now, full, 1)
        linear = volume_hm3[..., self._source] * self.per_hm3[month, self._pool, self._source]
        return np.asarray((linear * kept) @ np.eye(self.per_hm3.shape[1])[self._pool])

    def _on_the_way(self, month: int, volume_hm3: np.ndarray) -> np.ndarray:
        productivity = np.broadcast_to(self._productivity[month], volume_hm3.shape).copy()
        for plant in np.flatnonzero(self._curve_number[month] >= 0):
            curve = self._curves[self._curve_number[month, plant]]
            productivity[..., plant] = np.interp(volume_hm3[..., plant], *curve)
        return np.asarray(productivity @ self._passes.T)


def _passes(plants: HydroPlants, own_pool: np.ndarray, counted: np.ndarray) -> np.ndarray:
    """For each reservoir and plant that is `counted`, one at the plants that turbine that energy.

    A plant on the way works for its own reservoir if the water counts there, and otherwise for
    the same one as the plant before it.
    """
    passes = np.zeros((*counted.shape, len(own_pool)))
    for source in np.flatnonzero(counted.any(axis=0)):
        plant, pool = source, own_pool[source]
        while plant >= 0:
            pool = own_pool[plant] if counted[own_pool[plant], source] else pool
            passes[pool, source, plant], plant = 1, plants.downstream[plant]
    return np.asarray(passes[counted])
