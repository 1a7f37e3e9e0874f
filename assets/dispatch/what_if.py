"""A study's inflow forecast and starting storage, for the solver."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from solvers.arrays import Floats, Integers
from solvers.dispatch.inflows.forecast import KnownInflow
from solvers.dispatch.month.system import System
from solvers.errors import ModelInputError
from warehouse.rivers.starting_storage import starting_storage
from warehouse.rivers.stored_energy import StoredEnergy
from warehouse.tables.frames import rows_for_year


def known_inflows(
    forecast: pd.DataFrame, system: System, periods: Sequence[date], mean_mw: Floats
) -> list[KnownInflow]:
    """`mean_mw` is the record's, by calendar month and reservoir.

    A row after a gap is for a later partition.
    """
    months = (forecast["year"] - periods[0].year) * 12 + forecast["month"] - periods[0].month
    known, covered = [], np.zeros(len(system.reservoirs.names), int)
    for row in forecast.assign(ahead=months).sort_values("ahead").itertuples():
        parts = _reservoirs_of(row, system)
        if row.ahead >= len(periods) or (covered[parts] != row.ahead).any():
            continue
        covered[parts] += 1
        means, scale = mean_mw[row.month - 1, parts], system.rivers.inflow_scale[row.ahead, parts]
        if not scale.any():
            raise ModelInputError(
                f"{row.source_file}, row {row.source_row}: inflow_scale is 0 in that month, so no "
                "inflow can be forecast. Remove one of the two."
            )
        mw = row.mw if pd.notna(row.mw) else row.share_of_mean * means.sum()
        weight = scale @ np.eye(len(covered))[parts]
        known.append(KnownInflow(row.ahead, weight, mean_mw[row.month - 1], mw))
    return known


def with_initial_storage(
    system: System, shares: pd.DataFrame, year: int, energy: StoredEnergy | None = None
) -> System:
    """Single plants, whose `energy` is given, move as their reservoir does."""
    pools, cascade = system.reservoirs, system.cascade
    rows = rows_for_year(shares, ["zone", "reservoir"], year).itertuples()
    asked = [(_reservoirs_of(row, system), row.share) for row in rows]
    start = starting_storage(
        asked, pools.initial_storage_mw_month, pools.max_storage_mw_month[0], energy
    )
    if cascade and start.volume_hm3 is not None:
        cascade = replace(cascade, initial_volume_hm3=start.volume_hm3)
    moved = replace(pools, initial_storage_mw_month=start.stored_mw_month)
    return replace(system, reservoirs=moved, cascade=cascade)


def _reservoirs_of(row: Any, system: System) -> Integers:
    if pd.notna(row.reservoir):
        return np.array([system.reservoirs.names.index(row.reservoir)])
    return np.flatnonzero(system.reservoirs.zone == system.zones.index(row.zone))
