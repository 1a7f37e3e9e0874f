"""Least squares within bounds, with some rows met exactly."""

import numpy as np
from scipy.optimize import lsq_linear

from solvers.arrays import Floats

_WEIGHT_OF_EXACT_ROWS = 1e4
_ROUNDS, _MET = 8, 1e-10


def nearest(
    wished: tuple[Floats, Floats], exact: tuple[Floats, Floats], low: Floats, high: Floats
) -> Floats:
    """The x from `low` to `high` that meets `exact` and comes nearest to `wished`.

    Each is a matrix and its right-hand side, with entries of at most about 1 in the matrix.
    """
    x, free = np.where(low < high, 0.0, low), low < high
    matrix, aim = np.vstack([_WEIGHT_OF_EXACT_ROWS * exact[0], wished[0]]), exact[1]
    for turn in range(_ROUNDS if free.any() else 0):
        # Finding the bounds that bind is most of the work, and a nudged aim seldom changes them.
        inside = (low < x) & (x < high)
        moving = inside if turn == 1 and inside.any() else free
        x[moving] = lsq_linear(
            matrix[:, moving],
            np.append(_WEIGHT_OF_EXACT_ROWS * aim, wished[1]) - matrix[:, ~moving] @ x[~moving],
            (low[moving], high[moving]),
            method="bvls",
            tol=1e-15,
            max_iter=20 * len(x),
        ).x
        # A weight leaves a small miss. Aiming that much further removes it.
        miss = exact[1] - exact[0] @ x
        if np.abs(miss).max() <= _MET:
            break
        aim = aim + miss
    return np.clip(x, low, high)
