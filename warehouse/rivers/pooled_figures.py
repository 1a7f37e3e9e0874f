"""The figures of the reservoirs that months run plant by plant do not read."""

from collections.abc import Sequence
from datetime import date

import numpy as np
import pandas as pd

from warehouse.rivers.plants import Tables
from warehouse.tables.newave import POOLED_COLUMNS
from warehouse.tables.rows_in_force import Grid, sets_in_force

# What an empty cell stands for, where that is not zero.
WHEN_EMPTY = {"flood_limit_mw_month": np.inf} | dict.fromkeys(
    ("inflow_scale", "controllable_share", "inflow_factor", "max_generation_factor"), 1.0
)
_KEY = ["reservoir", "year", "month"]
# The tables that have several rows for a reservoir and month, and what tells those apart.
_PART = {"reservoir_heads": "storage_share", "reservoir_couplings": "to_reservoir"}
_STORAGE_SHARES = np.linspace(0, 1, 101)


def pooled_figures(table: Tables, months: Sequence[date]) -> pd.DataFrame:
    """As the table `deck_pooled_figures`: a deck's rows of `months`, and the inflows before."""
    recent = table("recent_inflows").reindex(columns=[*_KEY, "mw"])
    wanted = pd.DataFrame([(month.year, month.month) for month in months], columns=_KEY[1:])
    whole, parts = table("reservoirs")[_KEY].merge(wanted), []
    for name, columns in POOLED_COLUMNS.items():
        if (rows := table(name)).empty:
            continue
        if name in _PART:
            parts.append(rows[[*_KEY, _PART[name], *columns]].merge(wanted))
        else:
            whole = whole.merge(rows[[*_KEY, *columns]], "left")
    parts = [recent.rename(columns={"mw": "recent_inflow_mw"}), whole, *parts]
    return pd.concat([part for part in parts if len(part)], ignore_index=True)


def rows_of(figures: pd.DataFrame, table: str) -> pd.DataFrame:
    """Those rows of `deck_pooled_figures` that stand for the rows of that table."""
    if table in _PART:
        return figures.dropna(subset=_PART[table])
    return figures[figures[list(_PART.values())].isna().all(axis=1)]


def figures_in_force(
    rows: pd.DataFrame, table: str, months: Sequence[date], reservoirs: Sequence[str]
) -> dict[str, np.ndarray]:
    """That table's columns, by month, reservoir and part: a point of a curve, or a coupling."""
    empty = {column: WHEN_EMPTY.get(column, 0.0) for column in POOLED_COLUMNS[table]}
    rows = rows.assign(**{column: np.nan for column in empty if column not in rows}).fillna(empty)
    if table != "reservoir_heads":
        axes = {"reservoir": reservoirs} | ({_PART[table]: reservoirs} if table in _PART else {})
        grid = Grid(rows, months, axes)
        return {column: np.atleast_3d(grid.values(column, empty[column])) for column in empty}
    rows, in_force = sets_in_force(rows.sort_values(_PART[table]), months, "reservoir", reservoirs)
    curves = [points for _, points in rows.groupby("number")]
    return {
        column: np.array(
            [np.interp(_STORAGE_SHARES, each[_PART[table]], each[column]) for each in curves]
            + [np.full_like(_STORAGE_SHARES, plain)]
        )[in_force]
        for column, plain in empty.items()
    }
