"""A cascade's plants as rows of `hydro_plants`, so that owners can name them."""

import numpy as np
import pandas as pd

from warehouse.rivers.plants import HydroPlants


def named_plants(plants: HydroPlants, planes: pd.DataFrame, flows: pd.DataFrame) -> pd.DataFrame:
    """A row for each year and plant that generates.

    Its `output_share` goes by what it would make of its river's mean flow.
    """
    incremental = flows.groupby("plant")["incremental_m3s"].mean().reindex(plants.names).fillna(0)
    most_m3s = plants.max_turbined_m3s()
    mean_m3s = np.minimum((incremental.to_numpy() @ plants.below).clip(min=0), most_m3s)
    count = len(plants.months)
    monthly = pd.DataFrame(
        {
            "plant": plants.names * count,
            "reservoir": plants.rows.labels("reservoir") * count,
            "year": np.repeat([month.year for month in plants.months], len(plants.names)),
            "capacity_mw": _generation_mw(plants, planes, most_m3s).ravel(),
            "mean_mw": _generation_mw(plants, planes, mean_m3s).ravel(),
        }
    )
    rows = monthly.groupby(["plant", "reservoir", "year"], as_index=False).agg(
        {"capacity_mw": "max", "mean_mw": "mean"}
    )
    total_mw = rows.groupby(["reservoir", "year"])["mean_mw"].transform("sum")
    rows["output_share"] = rows.pop("mean_mw") / total_mw
    return rows[rows.groupby("plant")["capacity_mw"].transform("max") > 0]


def _generation_mw(plants: HydroPlants, planes: pd.DataFrame, m3s: np.ndarray) -> np.ndarray:
    """By month and plant, when full. Planes that change with the date count by their mean."""
    mw, useful_hm3 = plants.values("productivity") * m3s, plants.values("useful_volume_hm3")
    for name, rows in planes[planes["plant"].isin(plants.names)].groupby("plant"):
        p = plants.names.index(name)
        slopes = rows[["intercept_mw", "mw_per_hm3", "mw_per_turbined_m3s"]].fillna(0.0)
        heights = slopes @ np.array([np.ones(len(mw)), useful_hm3[:, p], m3s[:, p]])
        lowest = heights.groupby([rows["year"], rows["month"]], dropna=False).min()
        mw[:, p] = lowest.mean().clip(lower=0) * (m3s[:, p] > 0)
    return np.asarray(np.minimum(mw, plants.values("max_generation_mw", np.inf)))
