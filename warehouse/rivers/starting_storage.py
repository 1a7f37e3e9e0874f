"""Where the reservoirs and their plants start, given the shares of `initial_storage`."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from warehouse.rivers.stored_energy import StoredEnergy

_MOST_SWEEPS, _EXACT_MW_MONTH = 30, 1e-7
# Of the maximum: a start that misses the share asked for by more is refused.
NEAR_SHARE = 0.005


class Start(NamedTuple):
    """`missed_mw_month` is what each reservoir's plants hold above what was asked of them.

    There is no `volume_hm3` if no plant moves.
    """

    stored_mw_month: np.ndarray
    missed_mw_month: np.ndarray
    volume_hm3: np.ndarray | None = None


def starting_storage(
    asked: Sequence[tuple[np.ndarray, float]],
    stated: np.ndarray,
    full: np.ndarray,
    energy: StoredEnergy | None,
) -> Start:
    """Each group `asked` for a share loses one share of its water, or gains one of its empty room.

    So a group's own share changes nothing. `stated` and `full` are by reservoir, in MW-month.
    """
    stored, is_named = stated.copy(), np.zeros(len(stated), bool)
    for parts, share in asked:
        change = share * full[parts].sum() - stored[parts].sum()
        room = full[parts] - stored[parts] if change > 0 else stored[parts]
        stored[parts] += change * room / (room.sum() or 1)
        is_named[parts] = True
    if not energy or np.allclose(stored, stated, 1e-9):
        return Start(stored.clip(min=0), 0 * stored)
    initial_hm3 = energy.plants.values("initial_volume_hm3")[0]
    before = energy.mw_month(0, initial_hm3)
    wanted = np.where(is_named, stored, before)
    # Decks, like ONS, count more of Serra da Mesa's water in the north than NEWAVE's plants do. Its
    # stated start then stands for what the plants hold, and empty and full for themselves.
    is_overstated = stated > energy.per_hm3[0] @ initial_hm3 + NEAR_SHARE * full
    for r in np.flatnonzero(is_named & is_overstated):
        end = full[r] if stored[r] > stated[r] and full[r] > stated[r] else 0.0
        wanted[r] = before[r] + (end - before[r]) * (stored[r] - stated[r]) / (end - stated[r])
    volume_hm3 = _volumes_hm3(energy, initial_hm3, wanted, is_named)
    missed = energy.mw_month(0, volume_hm3) - wanted
    return Start((stored + missed).clip(min=0), missed, volume_hm3)


def _volumes_hm3(
    energy: StoredEnergy, start: np.ndarray, wanted_mw_month: np.ndarray, is_named: np.ndarray
) -> np.ndarray:
    """Each reservoir's own plants lose one share of their water, or gain one of their room.

    Their water also counts in other reservoirs, whose own plants make up for that. A reservoir
    that `is_named` may go further: its plants pass their floors and ceilings, and once they are
    all empty or full, the other plants whose water counts in it move too.
    """
    plants = energy.plants
    least = np.minimum(plants.values("floor_hm3")[0], start)
    most = np.maximum(plants.ceiling_hm3()[0], start)
    # The volumes at moves of -2 to 2.
    top = np.maximum(plants.values("useful_volume_hm3")[0], most)
    stops, moves = np.array([0 * start, least, start, most, top]), np.zeros(len(wanted_mw_month))

    def volumes_hm3() -> np.ndarray:
        nearness = 1 - abs(np.arange(-2, 3)[:, None] - moves[energy.own_pool].clip(-2, 2))
        volume = (nearness.clip(min=0) * stops).sum(axis=0)
        for pool in np.flatnonzero(abs(moves) > 2):
            room = stops[-1 if moves[pool] > 0 else 0] - volume
            volume += (abs(moves[pool]) - 2) * room * (energy.per_hm3[0, pool] > 0)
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
