"""A study's inflow forecast and starting storage, for the solver."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from solvers.arrays import Floats, Integers, ratio
from solvers.dispatch.inflows.forecast import KnownInflow
from solvers.dispatch.month.cascade import Cascade
from solvers.dispatch.month.system import System
from solvers.errors import ModelInputError
from warehouse.rivers.stored_energy import StoredEnergy
from warehouse.tables.frames import rows_for_year

_MOST_SWEEPS, _EXACT_MW_MONTH = 30, 1e-7
# Of the maximum: a start that misses the share asked for by more is refused.
_NEAR_SHARE = 0.005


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
    """A zone's reservoirs lose one share of their water, or gain one share of their empty room.

    So the zone's own share changes nothing. Single plants, whose `energy` is given, move as their
    reservoir does.
    """
    reservoirs, cascade = system.reservoirs, system.cascade
    stored, full = reservoirs.initial_storage_mw_month.copy(), reservoirs.max_storage_mw_month[0]
    rows = list(rows_for_year(shares, ["zone", "reservoir"], year).itertuples())
    is_named = np.zeros(len(stored), bool)
    for row in rows:
        parts = _reservoirs_of(row, system)
        change = row.share * full[parts].sum() - stored[parts].sum()
        room = full[parts] - stored[parts] if change > 0 else stored[parts]
        stored[parts] += change * room / (room.sum() or 1)
        is_named[parts] = True
    if cascade and energy and not np.allclose(stored, reservoirs.initial_storage_mw_month, 1e-9):
        before = energy.mw_month(0, cascade.initial_volume_hm3)
        wanted = np.where(is_named, _in_plants_mw_month(system, cascade, stored, before), before)
        volume_hm3 = _volumes_hm3(cascade, energy, wanted, is_named)
        cascade = replace(cascade, initial_volume_hm3=volume_hm3)
        missed = energy.mw_month(0, volume_hm3) - wanted
        stored += missed
        for row in rows:
            _require_reached(row, *(a[_reservoirs_of(row, system)].sum() for a in (missed, full)))
    moved = replace(reservoirs, initial_storage_mw_month=stored.clip(min=0))
    return replace(system, reservoirs=moved, cascade=cascade)


def _in_plants_mw_month(system: System, cascade: Cascade, stored: Floats, before: Floats) -> Floats:
    """`stored`, but for a reservoir whose stated start is more than its plants can be holding.

    Decks, like ONS, count more of Serra da Mesa's water in the north than NEWAVE's plants do. Its
    stated start then stands for what the plants hold `before`, and empty and full for themselves.
    """
    stated, full = (
        system.reservoirs.initial_storage_mw_month,
        system.reservoirs.max_storage_mw_month[0],
    )
    linear = cascade.stored_mw_month_per_hm3[0] @ cascade.initial_volume_hm3
    gained = (full - before) * ratio(stored - stated, full - stated)
    scaled = np.where(stored > stated, before + gained, before * ratio(stored, stated))
    return np.where(stated > linear + _NEAR_SHARE * full, scaled, stored)


def _volumes_hm3(
    cascade: Cascade, energy: StoredEnergy, wanted_mw_month: Floats, is_named: np.ndarray
) -> Floats:
    """Each reservoir's own plants lose one share of their water, or gain one of their room.

    Their water also counts in other reservoirs, whose own plants make up for that. A reservoir
    that `is_named` may go further: its plants pass their floors and ceilings, and once they are
    all empty or full, the other plants whose water counts in it move too.
    """
    start = cascade.initial_volume_hm3
    least = np.minimum(cascade.min_volume_hm3[0], start)
    most = np.maximum(cascade.max_volume_hm3[0], start)
    # The volumes at moves of -2 to 2.
    stops = np.array(
        [0 * start, least, start, most, np.maximum(cascade.useful_volume_hm3[0], most)]
    )
    moves = np.zeros(len(wanted_mw_month))

    def volumes_hm3() -> Floats:
        nearness = 1 - abs(np.arange(-2, 3)[:, None] - moves[cascade.reservoir].clip(-2, 2))
        volume = (nearness.clip(min=0) * stops).sum(axis=0)
        for pool in np.flatnonzero(abs(moves) > 2):
            room = stops[-1 if moves[pool] > 0 else 0] - volume
            volume += (abs(moves[pool]) - 2) * room * (cascade.stored_mw_month_per_hm3[0, pool] > 0)
        return np.asarray(volume)

    def excess(move: float, pool: int) -> float:
        moves[pool] = move
        return float(energy.mw_month(0, volumes_hm3())[pool] - wanted_mw_month[pool])

    for _ in range(_MOST_SWEEPS):
        before = moves.copy()
        for pool in np.argsort(is_named, kind="stable"):
            if abs(gap := excess(moves[pool], pool)) > _EXACT_MW_MONTH:
                here, end = moves[pool], -np.sign(gap) * (3 if is_named[pool] else 1)
                if excess(end, pool) * gap < 0:
                    moves[pool] = brentq(excess, here, end, (pool,))
        if np.allclose(moves, before, rtol=0, atol=1e-9):
            break
    return volumes_hm3()


def _require_reached(row: Any, missed_mw_month: float, full_mw_month: float) -> None:
    if abs(missed_mw_month) > _NEAR_SHARE * full_mw_month > 0:
        name = row.reservoir if pd.notna(row.reservoir) else row.zone
        raise ModelInputError(
            f"{row.source_file}, row {row.source_row}: '{name}' cannot start at a share of "
            f"{row.share:g}, as other rows move plants whose water counts in it. The "
            f"nearest is {row.share + missed_mw_month / full_mw_month:.3f}. Bring the shares "
            "closer, or give plants' initial_volume_hm3 in 'cascade_changes'."
        )


def _reservoirs_of(row: Any, system: System) -> Integers:
    if pd.notna(row.reservoir):
        return np.array([system.reservoirs.names.index(row.reservoir)])
    return np.flatnonzero(system.reservoirs.zone == system.zones.index(row.zone))
