"""The figures of the reservoirs that months run plant by plant do not read."""

from collections.abc import Sequence
from datetime import date

import numpy as np
import pandas as pd

from warehouse.rivers.plants import Tables
from warehouse.tables.newave import POOLED_COLUMNS
from warehouse.tables.rows_in_force import Grid

_WHEN_EMPTY = {"inflow_scale": 1.0, "flood_limit_mw_month": np.nan}


def pooled_figures(table: Tables, months: Sequence[date]) -> pd.DataFrame:
    """As the table `deck_pooled_figures`: those of `months`, and the inflows before them."""
    names = sorted(set(table("reservoirs")["reservoir"]))
    dates = np.repeat([(month.year, month.month) for month in months], len(names), axis=0)
    figures = {"reservoir": names * len(months), "year": dates[:, 0], "month": dates[:, 1]}
    for name, columns in POOLED_COLUMNS.items():
        grid = Grid(table(name), months, {"reservoir": names})
        figures |= {c: grid.values(c, _WHEN_EMPTY.get(c, 0.0)).ravel() for c in columns}
    rows = pd.DataFrame(figures)
    rows.loc[len(names) :, "initial_storage_mw_month"] = np.nan
    recent = table("recent_inflows").reindex(columns=["reservoir", "year", "month", "mw"])
    parts = [recent.rename(columns={"mw": "recent_inflow_mw"}), rows]
    return pd.concat([part for part in parts if len(part)], ignore_index=True)
