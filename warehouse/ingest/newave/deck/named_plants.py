"""The hydro plants that generate, for owners and contracts to name."""

import numpy as np
import pandas as pd

from warehouse.ingest.newave.deck.plant_data import PlantData


def hydro_plant_table(data: PlantData) -> pd.DataFrame:
    """A row for each plant, and one of no capacity for each year before its first unit."""
    cascade, months = data.cascade, data.deck.months
    rows = pd.DataFrame(
        {
            "plant": cascade.unique_names(),
            "code": [plant.code for plant in cascade.plants],
            "reservoir": [cascade.reservoirs[plant.reservoir].name for plant in cascade.plants],
            "year": pd.array([None] * len(cascade.plants), "Int64"),
            "capacity_mw": data.nameplate_mw.round(2),
        }
    )
    is_twin = np.array([plant.is_fictitious for plant in cascade.plants])
    rows = rows[(rows["capacity_mw"] > 0) & ~is_twin]
    reservoir_mw = rows.groupby("reservoir")["capacity_mw"].transform("sum")
    rows["output_share"] = rows["capacity_mw"] / reservoir_mw
    years, running = np.array(months.dates)[:, 0], data.set_mw.sum(axis=-1)[:, rows.index] > 0
    idle = [
        rows[~running[years == year].any(axis=0)].assign(year=year, capacity_mw=0.0)
        for year in months.years
    ]
    return pd.concat([rows, *idle]).astype({"year": "Int64"}).sort_index(kind="stable")
