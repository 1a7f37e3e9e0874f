"""The plants of `cascade` as arrays by month and plant, with `cascade_changes` applied."""

from collections.abc import Callable, Sequence
from datetime import date
from functools import cached_property

import numpy as np
import pandas as pd

from warehouse.arrays import ratio
from warehouse.tables.rows_in_force import Grid, RowsInForce

HM3_PER_M3S_MONTH = 2.63
Tables = Callable[[str], pd.DataFrame]


class HydroPlants:
    """Plants are in order of name. One with no row in a month only passes its water on."""

    def __init__(self, table: Tables, months: Sequence[date]) -> None:
        self._table, self.months = table, months
        self.rows = RowsInForce.by_month(table("cascade"), ["plant"], months)
        self.names = self.rows.labels("plant")

    @cached_property
    def downstream(self) -> np.ndarray:
        """Positions, and -1 at a river's end."""
        return pd.Index(self.names).get_indexer(self.rows.items["downstream"])

    @cached_property
    def below(self) -> np.ndarray:
        """One at [p, q] if q is p or is downstream of it."""
        below = np.zeros((len(self.names), len(self.names)))
        for start in range(len(below)):
            plant = start
            while plant >= 0 and not below[start, plant]:
                below[start, plant], plant = 1, self.downstream[plant]
        return below

    def values(self, column: str, default: float | np.ndarray = 0.0) -> np.ndarray:
        """`default` stands for an empty cell, and for no row."""
        own, changed = self.rows.values(column, np.nan, np.nan), self.changes(column)
        values = np.where(np.isnan(changed), own, changed)
        return np.where(np.isnan(values), default, values)

    def changes(self, column: str) -> np.ndarray:
        """NaN where `cascade_changes` gives none."""
        rows = self._table("cascade_changes")
        if column not in rows or rows[column].isna().all():
            return np.full(self.rows.row.shape, np.nan)
        given = rows.dropna(subset=column)
        in_force = RowsInForce.by_month(given, ["plant"], self.months, self.rows.items)
        return in_force.values(column, np.nan, np.nan)

    def ceiling_hm3(self) -> np.ndarray:
        return np.minimum(self.values("ceiling_hm3", np.inf), self.values("useful_volume_hm3"))

    def max_turbined_m3s(self) -> np.ndarray:
        """If it is empty, the flow that gives the plant's power."""
        by_power = ratio(self.values("max_generation_mw"), self.values("productivity"))
        return self.values("max_turbined_m3s", by_power)

    def members(self, reservoirs: Sequence[str]) -> np.ndarray:
        """One at [r, p] if p is pooled into r."""
        return np.equal.outer(np.array(reservoirs, object), self.rows.labels("reservoir")) * 1.0

    def energy(self, reservoirs: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
        """MW-month per hm³ stored, and MW per m³/s of inflow, by month, reservoir and plant."""
        stated = self._table("cascade_energy")
        if stated.empty:
            own = self.members(reservoirs) * self.values("productivity")[:, None]
            mw = own @ self.below.T
            # The record of inflow energy is made with the first twelve months' plants. A reservoir
            # that has none yet takes those to come, or it would never have an inflow.
            most = self.rows.frame.groupby("plant")["productivity"].max().reindex(self.names)
            to_come = (self.members(reservoirs) * most.fillna(0.0).to_numpy()) @ self.below.T
            recorded = np.where(mw.any(axis=2, keepdims=True), mw, to_come)
            return mw / HM3_PER_M3S_MONTH, recorded[np.arange(len(mw)) % 12]
        grid = Grid(stated, self.months, {"reservoir": reservoirs, "plant": self.names})
        return grid.values("stored_mw_month_per_hm3"), grid.values("inflow_mw_per_m3s")

    def river_mw_per_m3s(self, reservoirs: Sequence[str]) -> np.ndarray:
        """By month and plant: what a flow generates there and at every plant below."""
        if self._table("cascade_energy").empty:
            return np.asarray(self.values("productivity") @ self.below.T)
        return np.asarray(self.energy(reservoirs)[1].sum(axis=1))
