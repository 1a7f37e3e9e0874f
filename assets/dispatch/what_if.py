"""A study's inflow forecast and starting storage, for the solver."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from solvers.arrays import Floats, Integers
from solvers.dispatch.inflows.forecast import KnownInflow
from solvers.dispatch.month.cascade import Cascade
from solvers.dispatch.month.system import System
from solvers.errors import ModelInputError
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


def with_initial_storage(system: System, shares: pd.DataFrame, year: int) -> System:
    """A zone's reservoirs lose one share of their water, or gain one share of their empty room.

    So the zone's own share changes nothing. Single plants move as their reservoir does.
    """
    reservoirs = system.reservoirs
    stored, full = reservoirs.initial_storage_mw_month.copy(), reservoirs.max_storage_mw_month[0]
    for row in rows_for_year(shares, ["zone", "reservoir"], year).itertuples():
        parts = _reservoirs_of(row, system)
        change = row.share * full[parts].sum() - stored[parts].sum()
        room = full[parts] - stored[parts] if change > 0 else stored[parts]
        stored[parts] += change * room / (room.sum() or 1)
    moved = replace(reservoirs, initial_storage_mw_month=stored.clip(min=0))
    if cascade := system.cascade:
        change = stored - reservoirs.initial_storage_mw_month
        cascade = replace(cascade, initial_volume_hm3=_moved_volumes_hm3(cascade, change))
    return replace(system, reservoirs=moved, cascade=cascade)


def _moved_volumes_hm3(cascade: Cascade, change_mw_month: Floats) -> Floats:
    """Each reservoir's own plants lose one share of their water, or gain one of their room.

    Their water also counts in the reservoirs downstream, whose own plants make up for that.
    """
    volume, weight = cascade.initial_volume_hm3.copy(), cascade.stored_mw_month_per_hm3[0]
    wanted, most = weight @ volume + change_mw_month, np.maximum(cascade.max_volume_hm3[0], volume)
    least = np.minimum(cascade.min_volume_hm3[0], volume)
    for _ in change_mw_month if change_mw_month.any() else ():
        for r, row in enumerate(weight):
            change = wanted[r] - row @ volume
            room = (most - volume if change > 0 else volume - least) * (cascade.reservoir == r)
            volume += np.clip(change / (row @ room or 1), -1, 1) * room
    return volume


def _reservoirs_of(row: Any, system: System) -> Integers:
    if pd.notna(row.reservoir):
        return np.array([system.reservoirs.names.index(row.reservoir)])
    return np.flatnonzero(system.reservoirs.zone == system.zones.index(row.zone))
