"""Demand less the output of small plants."""

import pandas as pd

from warehouse.study.names import plant_key
from warehouse.tables.named_plants import NET_LOAD_DECIMALS


def net_demand(demand: pd.DataFrame, small_plants: pd.DataFrame) -> pd.DataFrame:
    """The rows of `demand`, each less the small plants of its zone, month and block."""
    if small_plants.empty:
        return demand
    mw, is_flat = demand["mw"], small_plants["block"].isna()
    for rows, key in (
        (small_plants[is_flat], ["zone", "year", "month"]),
        (small_plants[~is_flat], ["zone", "year", "month", "block"]),
    ):
        if len(rows):
            output_mw = rows.groupby(key)["mw"].sum().rename("output_mw")
            mw = mw - demand.join(output_mw, on=key)["output_mw"].fillna(0.0)
    # Adding zero turns -0.0 into 0.0.
    return demand.assign(mw=mw.round(NET_LOAD_DECIMALS) + 0.0)


def unowned(small_plants: pd.DataFrame, ownership: pd.DataFrame) -> pd.DataFrame:
    """Their rows, with only the output that no agent gets."""
    if small_plants.empty:
        return small_plants
    owned = ownership[ownership["source"] == "dispatch"]
    held = owned["share"].groupby(owned["plant"].map(plant_key)).sum()
    left = {name: max(1 - held.get(plant_key(name), 0), 0) for name in set(small_plants["plant"])}
    return small_plants.assign(mw=small_plants["mw"] * small_plants["plant"].map(left))
