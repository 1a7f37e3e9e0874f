"""The tables of the equivalent reservoirs."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from warehouse.arrays import ratio
from warehouse.ingest.newave.deck.cascade import Cascade
from warehouse.ingest.newave.deck.energy import USUAL_SHARE, Energy
from warehouse.ingest.newave.deck.generation_limits import (
    read_min_generation,
    read_shared_limits,
    within_limits,
)
from warehouse.ingest.newave.deck.inflows import Inflows
from warehouse.ingest.newave.deck.monthly import monthly_table, stacked
from warehouse.ingest.newave.deck.named_plants import hydro_plant_table
from warehouse.ingest.newave.deck.plant_data import PlantData
from warehouse.ingest.newave.deck.river_flows import read_withdrawals
from warehouse.ingest.newave.deck.storage_limits import read_penalties, storage_limits
from warehouse.ingest.newave.deck.system import System

# NEWAVE draws each parabola through the plants' values at these shares of their useful volumes.
_HEADS = (0.0, USUAL_SHARE, 1.0)
STORAGE_SHARES = (0.0, 0.25, 0.5, 0.75, 1.0)


class Reservoirs:
    """Arrays are by month and reservoir, and lists of them run over the three heads."""

    def __init__(self, system: System) -> None:
        self.deck, self.blocks = system.deck, system.blocks
        self.cascade = cascade = Cascade(system)
        self.energy = energy = Energy(PlantData(cascade))
        self.inflows = Inflows(energy)
        self._names = [reservoir.name for reservoir in cascade.reservoirs.values()]
        self._full = energy.stored_mw_month(1.0)
        self.penalties = read_penalties(cascade)
        limits = read_shared_limits(cascade, self.blocks)
        self._plant_mw = [within_limits(energy.capacity_mw(h), limits, self.blocks) for h in _HEADS]
        self._capacity = [energy.by_reservoir(mw) for mw in self._plant_mw]
        self._evaporation = [energy.evaporation_mw(head) for head in _HEADS]
        self.withdrawals_m3s = withdrawals = read_withdrawals(cascade)
        is_constant = self.deck.general.switch("correcao_desvio") == 0
        self._diversion = [
            energy.diversion_mw(withdrawals, USUAL_SHARE if is_constant else h) for h in _HEADS
        ]

    def tables(self) -> dict[str, pd.DataFrame]:
        limits = self._table(storage_limits(self.energy, self.penalties["VOLMIN"]))
        return {
            "reservoirs": self._reservoirs(),
            "inflows": self.inflows.record_table(),
            "recent_inflows": self.inflows.recent_table(),
            "reservoir_flows": self._flows(),
            "reservoir_heads": self._heads(),
            "reservoir_couplings": self._couplings(),
            "storage_limits": limits.dropna(subset=list(limits.columns[3:]), how="all"),
            "deck_hydro_plants": self._plants(),
            "hydro_plants": hydro_plant_table(self.energy.data),
        }

    def _plants(self) -> pd.DataFrame:
        plants, data = self.cascade.plants, self.energy.data
        below = [self.cascade.course(plant.code)[1:] for plant in plants]
        return pd.DataFrame(
            {
                "code": [plant.code for plant in plants],
                "plant": [plant.name for plant in plants],
                "reservoir": [self.cascade.reservoirs[plant.reservoir].name for plant in plants],
                "downstream_code": pd.array(
                    [plants[b[0]].code if b else None for b in below], "Int64"
                ),
                "min_volume_hm3": data.fixed["min_hm3"],
                "max_volume_hm3": data.fixed["max_hm3"],
                "useful_volume_hm3": self.energy.useful_hm3 * self.energy.stores[0],
                "initial_share": [plant.initial_share for plant in plants],
                "installed_mw": data.set_mw[0].sum(axis=-1),
                "min_outflow_m3s": data.by_month("VAZMINT", data.fixed["min_flow_m3s"])[0],
                "natural_flow_m3s": self.inflows.mean_natural_m3s,
            }
        )

    def _reservoirs(self) -> pd.DataFrame:
        by_block = read_min_generation(self.cascade, self.blocks) * self.blocks.shares[..., None]
        least = self.energy.by_reservoir(by_block.sum(axis=0))
        capacity = self._capacity[1]
        self._note_unpriced("GHMIN", least)
        for position in np.flatnonzero((least > capacity).any(axis=0)):
            message = f"That of {self._names[position]} is cut to its capacity in some months"
            self.deck.note("ghmin", "minimum generation", "approximated", message)
        return self._table(
            {
                "zone": np.array([each.zone for each in self.cascade.reservoirs.values()]),
                "max_storage_mw_month": self._full,
                "initial_storage_mw_month": np.minimum(self._initial_storage(), self._full),
                "max_generation_mw": capacity,
                "min_generation_mw": np.minimum(least, capacity),
            }
        )

    def _initial_storage(self) -> np.ndarray:
        if (stated := self.stated_shares()) is not None:
            return np.asarray(self._full[0] * stated)
        shares = np.array([plant.initial_share for plant in self.cascade.plants])
        return np.asarray(self.energy.stored_mw_month(shares)[0])

    def stated_shares(self) -> np.ndarray | None:
        """Each reservoir's initial storage, where dger.dat gives it in place of the plants'."""
        general = self.deck.general
        if general.whole("calcula_vol_inicial", 0, 1):
            return None
        line = general.line("por")
        starts = range(20, 20 + 7 * len(self._names), 7)
        return np.array([line.percent(start, start + 7, "initial storage") for start in starts])

    def _flows(self) -> pd.DataFrame:
        share = self.inflows.controllable_share()
        limit, slope = self.inflows.run_of_river_losses(share, self._plant_mw[1])
        keeps_outflow = not self.deck.general.switch("desconsidera_vazmin")
        min_outflow = self.energy.min_outflow_mw(0.0) * keeps_outflow
        self._note_unpriced("DESVIO", np.add(*self._diversion[0]))
        self._note_unpriced("VAZMIN", min_outflow)
        return self._table(
            {
                "inflow_scale": self.inflows.scale(),
                "controllable_share": share,
                "evaporation_mw": self._evaporation[0],
                "diversion_mw": self._diversion[0][0],
                "run_of_river_diversion_mw": self._diversion[0][1],
                "min_outflow_mw": min_outflow,
                "run_of_river_limit_mw": limit,
                "run_of_river_loss_share": slope,
                "diversion_penalty": self.penalties["DESVIO"],
                "min_outflow_penalty": self.penalties["VAZMIN"],
                "min_generation_penalty": self.penalties["GHMIN"],
            }
        )

    def _note_unpriced(self, keyword: str, required_mw: np.ndarray) -> None:
        unpriced = np.flatnonzero((required_mw > 0).any(axis=0) & np.isnan(self.penalties[keyword]))
        if self.deck.has("penalid"):
            names = [self._names[position] for position in unpriced]
            self.deck.lacks("penalid", f"{keyword} penalties", names, "so a slack's cost is used")

    def _heads(self) -> pd.DataFrame:
        stores = self._full > 0
        middle = ratio(self.energy.stored_mw_month(USUAL_SHARE), self._full, 0.5)
        inflow = [self.inflows.head_factor(head) for head in _HEADS]
        capacity = [ratio(mw, self._capacity[1], 1) for mw in self._capacity]
        loss = [
            lost + taken
            for lost, (taken, _) in zip(self._evaporation, self._diversion, strict=True)
        ]
        tables = []
        for share in STORAGE_SHARES:
            columns = {
                "storage_share": np.where(stores, share, np.nan),
                "inflow_factor": _parabola(middle, inflow, share).clip(min=0),
                # Capacity levels off at the rated head, which a parabola would overshoot.
                "max_generation_factor": _parabola(middle, capacity, share).clip(0, capacity[-1]),
                "extra_loss_mw": _parabola(middle, loss, share) - loss[0],
            }
            tables.append(self._table(columns))
        # Each table's rows are in the same order, so this groups a month's points.
        return pd.concat(tables).sort_index(kind="stable").dropna()

    def _couplings(self) -> pd.DataFrame:
        shares, tables = self.energy.coupling_shares(), []
        for upper, lower in np.argwhere(shares.any(axis=0)):
            keys = {"reservoir": self._names[upper], "to_reservoir": self._names[lower]}
            tables.append(monthly_table(self.deck.months, keys, share=shares[:, upper, lower]))
            if self._full[:, lower].any():
                message = "{} releases into {}, which is taken not to store that water"
                subject = "cascades across reservoirs"
                self.deck.note("confhd", subject, "approximated", message.format(*keys.values()))
        return stacked(tables)

    def _table(self, columns: dict[str, np.ndarray]) -> pd.DataFrame:
        """Each column is by reservoir, or by month and reservoir."""
        return stacked(
            [
                monthly_table(
                    self.deck.months,
                    {"reservoir": name},
                    **{column: values.T[position] for column, values in columns.items()},
                )
                for position, name in enumerate(self._names)
            ]
        )


def _parabola(middle: np.ndarray, values: Sequence[np.ndarray], at: float) -> np.ndarray:
    """The parabola through three values at 0, `middle` and 1."""
    low, mid, high = values
    bulge = (mid - low - middle * (high - low)) / (middle * (1 - middle))
    return np.asarray(low + at * (high - low) + bulge * at * (1 - at))
