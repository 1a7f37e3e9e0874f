"""Load and plants' output within the month. Arrays are (T, B, S), with 1 for a flat axis."""

from functools import cached_property

import numpy as np
import pandas as pd

from assets.common.plants import Plant
from assets.market.roster import Roster, given
from solvers.arrays import Floats
from solvers.errors import ModelInputError
from warehouse.study.names import plant_key


class BlockPower:
    """`grid` is that on which they settle: by block only under `market.by_block`."""

    def __init__(self, roster: Roster) -> None:
        self._roster, self._tables, simulation = roster, roster.tables, roster.simulation
        self._by_block = roster.settings.by_block
        self.grid = simulation.grid if self._by_block else simulation.monthly_grid
        shapes = self._tables.table("block_shapes")
        names = shapes["agent"].map({name: plant_key(name) for name in shapes["agent"].unique()})
        self._shapes = dict(list(shapes.groupby(names))) if self._by_block else {}

    def is_shaped(self, plant: Plant) -> bool:
        return self._by_block and (bool(plant.zone) or self._shaped_as(plant) is not None)

    def output_mw(self, plant: Plant) -> Floats:
        if not plant.zone:
            return plant.read_mw() * self._shape(self._shaped_as(plant) or plant.name)
        if self._by_block:
            return plant.read_mw()
        return self._roster.simulation.grid.monthly_mean(plant.read_mw())[:, None]

    def load_mw(self, name: str) -> Floats:
        """(T, B or 1), since load is certain."""
        monthly = self._loads.loc[name].to_numpy()[:, None] * self._roster.consumes(name)
        shares_demand = given(self._roster.rows[name]["load_share"]) is not None
        if self._by_block and shares_demand and plant_key(name) not in self._shapes:
            return monthly * self._demand_shape[:, :, 0]
        return monthly * self._shape(name)[:, :, 0]

    def placed(self, rows: pd.DataFrame, column: str, blocks: tuple[str, ...] = ()) -> Floats:
        """The most specific row applies, and NaN where none does. Empty cells stand for all."""
        simulation = self._roster.simulation
        rows = rows.reindex(columns=["year", "month", "scenario", "block", column])
        months = pd.DataFrame(
            [(min(p.year, self._tables.last_year), p.month) for p in simulation.periods],
            columns=["year", "month"],
        ).reset_index(names="period")
        scenarios = len(simulation.scenarios) if rows["scenario"].notna().any() else 1
        values = np.full((len(months), len(blocks) or 1, scenarios), np.nan)
        named = [rows[name].notna() for name in ("scenario", "year", "month")]
        for (by_scenario, *has), some in rows.groupby(named):
            on = [name for name, is_named in zip(("year", "month"), has, strict=True) if is_named]
            cells = some.merge(months[["period", *on]], "inner" if on else "cross", on or None)
            block = pd.Index(blocks).get_indexer(cells["block"]) if blocks else 0 * cells["period"]
            scenario = pd.Index(simulation.scenarios).get_indexer(cells["scenario"].fillna(-1))
            known = np.asarray(block >= 0) & ((scenario >= 0) | (not by_scenario))
            at = cells["period"].to_numpy()[known], np.asarray(block)[known]
            found = cells[column].to_numpy(float)[known]
            if by_scenario:
                values[(*at, scenario[known])] = found
            else:
                values[at] = found[:, None]
        return values

    def _shaped_as(self, plant: Plant) -> str | None:
        """An imported plant without a shape takes its owner's."""
        return next((n for n in (plant.name, *plant.owners) if plant_key(n) in self._shapes), None)

    @cached_property
    def _loads(self) -> pd.DataFrame:
        years, periods = self._roster.horizon.years, self._roster.simulation.periods
        loads = pd.concat({year: self._tables.loads_in(year) for year in years}, axis=1)
        return loads[[(period.year, period.month) for period in periods]].fillna(0.0)

    @cached_property
    def _demand_shape(self) -> Floats:
        """A zone without blocks is flat."""
        total = np.zeros((*self.grid.hours.shape, 1))
        for _, rows in self._tables.shared_demand.groupby("zone"):
            blocks = self.placed(rows.dropna(subset="block"), "mw", self.grid.blocks)
            flat = self.placed(rows[rows["block"].isna()], "mw")
            total += np.nan_to_num(np.where(np.isnan(blocks), flat, blocks))
        return self._with_unit_mean(total)

    def _shape(self, name: str) -> Floats:
        if (rows := self._shapes.get(plant_key(name))) is None:
            return np.ones((1, 1, 1))
        mw, lasts = self.placed(rows, "mw", self.grid.blocks), self.grid.hours[:, :, None] > 0
        lacking = np.isnan(mw) & lasts & ~np.isnan(mw).all(axis=1, keepdims=True)
        for month, block, _ in np.argwhere(lacking)[:1]:
            raise ModelInputError(
                f"'{name}' has no MW for the block '{self.grid.blocks[block]}' in "
                f"{self._roster.simulation.periods[month]:%Y-%m}. Give every block, or none."
            )
        return self._with_unit_mean(np.nan_to_num(mw))

    def _with_unit_mean(self, mw: Floats) -> Floats:
        mean = self.grid.monthly_mean(mw)[:, None]
        return np.divide(mw, mean, out=np.ones_like(mw), where=mean > 0)
