"""How far the calendars let migration change from one state, in scaled MW."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag
from scipy.optimize import linprog

from solvers.arrays import Booleans, Floats
from solvers.equilibrium.market import Market
from solvers.legacy.rationing import most_shares


@dataclass(frozen=True, eq=False)
class Leeway:
    """`on_change` @ a change of moved load (movers × Y) + `on_extra` @ extra ≤ `room`.

    The extra columns lie between 0 and `most_extra`. Each raises or lowers the load that counts as
    leaving in a year, of which all is `units`. The gains are what switching costs add.
    """

    linked: Booleans
    on_change: Floats
    on_extra: Floats
    room: Floats
    most_extra: Floats
    units: Floats
    change_gain: Floats
    extra_gain: Floats


def leeway_at(market: Market, shares: Floats) -> Leeway:
    """No change, with no extra, is always within it."""
    linked, gain = np.zeros(market.movable_mw.shape, bool), 0 * market.movable_mw
    nothing = np.zeros((0, 0))
    on_change, on_extra, room, most, units, extra_gain = [nothing], [nothing], [], [], [], []
    for row, index in enumerate(market.movers):
        if (moves := market.linked_moves.get(index)) is None:
            on_change.append(np.zeros((0, gain.shape[1])))
            continue
        moved = shares[index] * moves.size
        left, linked[row], gain[row] = moves.left(moved), True, moves.moved_gain
        on_change.append(moves.on_moved)
        on_extra.append(np.hstack([moves.on_left, -moves.on_left]))
        room += [*(moves.room - moves.on_moved @ moved - moves.on_left @ left)]
        most += [*(moves.most_left - left), *left]
        units += [moves.unit] * 2 * len(left)
        extra_gain += [*moves.left_gain, *-moves.left_gain]
    return Leeway(
        linked.ravel(), block_diag(*on_change), block_diag(*on_extra), np.maximum(room, 0),
        np.maximum(most, 0), np.array(units), gain.ravel(), np.array(extra_gain),
    )  # fmt: skip


def first_year_range(market: Market, shares: Floats) -> tuple[Floats, Floats]:
    """The least and the most share (agents,) that each may move at first, later years held."""
    least, most = np.zeros((2, len(market.agents)))
    most[market.movers] = most_shares(market)[:, 0]
    for index, moves in market.linked_moves.items():
        first = moves.on_moved[:, 0] * moves.size[0]
        later = moves.on_moved[:, 1:] @ (shares[index] * moves.size)[1:]
        rows = np.column_stack([first, moves.on_left])
        bounds = [(0, most[index]), *((0, each) for each in moves.most_left)]
        least[index], most[index] = (
            linprog(sign * np.eye(len(bounds))[0], rows, moves.room - later, bounds=bounds).x[0]
            for sign in (1, -1)
        )
    return np.minimum(least, shares[:, 0]), np.maximum(most, shares[:, 0])
