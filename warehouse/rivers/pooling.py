"""The equivalent reservoirs of a cascade, for a study that does not give them itself."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from warehouse.arrays import ratio
from warehouse.rivers.flows import by_year
from warehouse.rivers.plants import HM3_PER_M3S_MONTH, HydroPlants


def pooled_inflows(
    plants: HydroPlants, reservoirs: Sequence[str], flows: pd.DataFrame
) -> pd.DataFrame:
    """Inflow energy in the months that have every flow, of the calendar months of `plants`."""
    years, m3s = by_year(flows, plants.names)
    _, by_month = plants.energy(reservoirs)
    weights = np.full((12, *by_month.shape[1:]), np.nan)
    weights[[month.month - 1 for month in plants.months[:12]]] = by_month[:12]
    mw = np.einsum("ymp,mrp->rym", np.nan_to_num(m3s), weights).clip(min=0)
    mw[np.einsum("ymp,mrp->rym", np.isnan(m3s) * 1.0, abs(weights)) > 0] = np.nan
    keys = [reservoirs, years, range(1, 13)]
    index = pd.MultiIndex.from_product(keys, names=["reservoir", "year", "month"])
    return pd.DataFrame({"mw": mw.ravel()}, index).dropna().reset_index()


def pooled_tables(
    plants: HydroPlants, flows: pd.DataFrame, shortfall_cost: float
) -> dict[str, pd.DataFrame]:
    """`reservoirs`, `reservoir_flows` and `storage_limits`, with a row for each month.

    `shortfall_cost` prices energy that is missing from the plants' floors.
    """
    zones = dict(zip(*map(plants.rows.labels, ("reservoir", "zone")), strict=True))
    names = sorted(zones)
    stored, recorded = plants.energy(names)
    useful, productivity = plants.values("useful_volume_hm3"), plants.values("productivity")
    own = plants.members(names) * productivity[:, None]
    whole = own @ plants.below.T
    # Water can wait for a plant only if some plant between there and here stores it.
    stores = (useful > 0)[:, None]
    held = (own @ ((plants.below * stores) @ plants.below > 0).transpose(0, 2, 1)).clip(min=0)

    def total(weights: np.ndarray, by_plant: np.ndarray) -> np.ndarray:
        return np.asarray((weights * by_plant[:, None]).sum(axis=-1))

    def table(**columns: np.ndarray) -> pd.DataFrame:
        dates = np.repeat([(month.year, month.month) for month in plants.months], len(names), 0)
        keys = {"reservoir": names * len(plants.months), "year": dates[:, 0], "month": dates[:, 1]}
        cells = {name: np.broadcast_to(each, full.shape).ravel() for name, each in columns.items()}
        return pd.DataFrame(keys | cells).drop_duplicates(list(keys))

    means = flows.groupby(["month", "plant"])["incremental_m3s"].mean().unstack()
    mean_m3s = means.reindex([m.month for m in plants.months], columns=plants.names).fillna(0)
    mean_m3s = mean_m3s.to_numpy()
    whole_mw = total(whole, mean_m3s)
    full, ceiling = total(stored, useful), total(stored, plants.ceiling_hm3())
    floor = np.minimum(total(stored, plants.values("floor_hm3")), ceiling)
    by_turbines = productivity * plants.max_turbined_m3s()
    plant_mw = np.minimum(plants.values("max_generation_mw", np.inf), by_turbines)
    capacity = plant_mw @ plants.members(names).T
    least = plants.values("min_generation_mw") @ plants.members(names).T
    evaporated = plants.values("evaporation_hm3") + plants.values("evaporation_share") * useful / 2
    withdrawn = plants.values("withdrawal_m3s")
    lost = withdrawn + evaporated / HM3_PER_M3S_MONTH
    # A release is worth the plants from its own down to the next that stores.
    above = plants.below - np.eye(len(plants.names))
    reach = plants.below * ((above * stores) @ plants.below == 0)
    released = plants.values("min_outflow_m3s") * (useful > 0)
    initial = total(stored, plants.values("initial_volume_hm3"))[0]
    limits = table(
        min_storage_mw_month=np.where(floor > 0, floor, np.nan),
        min_storage_penalty=np.where(floor > 0, shortfall_cost, np.nan),
        flood_limit_mw_month=np.where(ceiling < full, ceiling, np.nan),
    )
    return {
        "reservoirs": table(
            zone=np.array([zones[name] for name in names]),
            max_storage_mw_month=full,
            initial_storage_mw_month=np.minimum(initial, full),
            max_generation_mw=capacity,
            min_generation_mw=np.minimum(least, capacity),
        ),
        "reservoir_flows": table(
            inflow_scale=ratio(whole_mw, total(recorded, mean_m3s), 1).clip(0, 100),
            controllable_share=ratio(total(held, mean_m3s), whole_mw, 1).clip(0, 1),
            evaporation_mw=total(held, lost - withdrawn),
            diversion_mw=total(held, withdrawn),
            run_of_river_diversion_mw=total(whole - held, lost),
            min_outflow_mw=total(own @ reach.transpose(0, 2, 1), released),
        ),
        "storage_limits": limits.dropna(subset=list(limits.columns[3:]), how="all"),
    }
