"""The tables of a cascade as the solver's `Cascade`."""

from collections.abc import Mapping, Sequence
from dataclasses import fields
from datetime import date

import numpy as np
import pandas as pd

from solvers.dispatch.month.cascade import Cascade, CascadePenalties, ElectricalLimits, Planes
from warehouse.rivers.plants import HydroPlants
from warehouse.study.settings.dispatch import DispatchSettings
from warehouse.tables.rows_in_force import Grid, block_grid, sets_in_force

Names = Sequence[str]
Tables = Mapping[str, pd.DataFrame]


def plant_month_count(tables: Tables, settings: DispatchSettings, months_solved: int) -> int:
    return 0 if tables["cascade"].empty else settings.months_by_plant(months_solved)


def build_cascade(
    tables: Tables, plants: HydroPlants, reservoirs: Names, zones: Names, blocks: Names
) -> Cascade:
    """The months of `plants` are the data months of those that run plant by plant."""
    months = plants.months
    first = months[0].year * 12 + months[0].month - 1
    rest_of_year = [date(m // 12, m % 12 + 1, 1) for m in range(first + len(months), first + 12)]
    whole = HydroPlants(tables.__getitem__, [*months, *rest_of_year]) if rest_of_year else plants
    stored, inflow = whole.energy(reservoirs)
    # The rest of the year only weighs past flows, and may lie beyond a plant's dated rows.
    rest = inflow[len(months) :]
    rest += inflow[0] * ~rest.any(axis=1, keepdims=True)
    penalties = Grid(tables["cascade_penalties"].assign(all=""), months, {"all": [""]})
    return Cascade(
        names=plants.names,
        reservoir=plants.rows.positions("reservoir", reservoirs),
        downstream=plants.downstream.astype(np.int64),
        initial_volume_hm3=plants.values("initial_volume_hm3")[0],
        useful_volume_hm3=plants.values("useful_volume_hm3"),
        min_volume_hm3=plants.values("floor_hm3"),
        max_volume_hm3=plants.ceiling_hm3(),
        evaporation_hm3=plants.values("evaporation_hm3"),
        evaporation_share=plants.values("evaporation_share"),
        withdrawal_m3s=plants.values("withdrawal_m3s"),
        max_turbined_m3s=plants.max_turbined_m3s(),
        max_generation_mw=plants.values("max_generation_mw", np.inf),
        min_outflow_m3s=plants.values("min_outflow_m3s"),
        soft_min_turbined_m3s=plants.values("soft_min_turbined_m3s"),
        soft_max_turbined_m3s=plants.values("soft_max_turbined_m3s", np.inf),
        min_generation_mw=plants.values("min_generation_mw")[..., None].repeat(len(blocks), -1),
        planes=_planes(tables["cascade_planes"], plants),
        electrical=_electrical(tables, plants, zones, blocks),
        penalties=CascadePenalties(
            *(penalties.values(f"{f.name}_penalty", np.nan)[:, 0] for f in fields(CascadePenalties))
        ),
        stored_mw_month_per_hm3=stored[: len(months)],
        inflow_mw_per_m3s=inflow,
        river_mw_per_m3s=plants.river_mw_per_m3s(reservoirs),
    )


def _planes(rows: pd.DataFrame, plants: HydroPlants) -> Planes:
    """A plant with none in a month has the one plane of its productivity."""
    columns = [field.name for field in fields(Planes)]
    rows, number = sets_in_force(rows.sort_values("plane"), plants.months, "plant", plants.names)
    place = rows.groupby("number").cumcount()
    table = np.zeros((rows["number"].nunique() + 1, max(place, default=0) + 1, len(columns)))
    table[..., 0] = np.inf
    table[rows["number"], place] = rows[columns].fillna(0.0)
    table[-1, 0, 0] = 0
    intercept, per_hm3, per_turbined, per_spilled = np.moveaxis(table[number], -1, 0).copy()
    per_turbined[number < 0, 0] = plants.values("productivity")[number < 0]
    return Planes(intercept, per_hm3, per_turbined, per_spilled)


def _electrical(
    tables: Tables, plants: HydroPlants, zones: Names, blocks: Names
) -> ElectricalLimits:
    terms, bounds = tables["electrical_terms"], tables["electrical_limits"]
    names = tuple(sorted(set(terms["electrical_limit"])))
    plant_weight = np.zeros((len(names), len(plants.names)))
    line_weight = np.zeros((len(names), len(zones), len(zones)))
    for row in terms.fillna({"weight": 1.0}).itertuples():
        limit = names.index(row.electrical_limit)
        if pd.notna(row.plant):
            plant_weight[limit, plants.names.index(row.plant)] = row.weight
        else:
            line_weight[limit, zones.index(row.from_zone), zones.index(row.to_zone)] = row.weight
    grid = block_grid(bounds, plants.months, "electrical_limit", names, blocks)
    least, most = grid.values("min_mw", -np.inf), grid.values("max_mw", np.inf)
    return ElectricalLimits(names, plant_weight, line_weight, least, most)
