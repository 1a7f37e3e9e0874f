"""A point of a polytope at which an affine field pushes nowhere, by Lemke's (1965) pivots.

The field need not be a gradient, so this is no linear programme. The pivots follow the rest point
from the origin as a friction on every variable is lowered to zero. On a bounded polytope that path
always ends at an answer.
"""

import numpy as np

from solvers.arrays import Floats
from solvers.errors import SolverError

_SMALLEST_PIVOT = 1e-10
_ACCURACY = 1e-7
_ATTEMPTS = 6


def rest_point(force: Floats, response: Floats, rows: Floats, room: Floats) -> Floats:
    """An x ≥ 0 with `rows` @ x ≤ `room` that is best there for the gain `force` + `response` @ x.

    `room` must not be negative, and entries should be of the order of one.

    >>> rest_point(np.array([1.0, 3.0]), np.diag([-2.0, 0]), np.eye(2), np.ones(2)).round(9)
    array([0.5, 1. ])
    """
    count = len(force)
    if force.max(initial=0) <= 0:
        return np.zeros(count)
    matrix = np.block([[-response, rows.T], [-rows, np.zeros((len(rows),) * 2)]])
    constant = np.append(-force, room)
    for attempt in range(_ATTEMPTS):
        # Ties among the ratios could make the pivots cycle, so the data are slightly shaken.
        random = np.random.default_rng(attempt)
        shaken = constant + 10.0 ** (attempt - 13) * random.uniform(1, 2, len(constant))
        found = _pivot(matrix, shaken, count)
        if found is not None:
            slack = matrix @ found + shaken
            if np.abs(np.minimum(found, slack)).max() < _ACCURACY * 3**attempt:
                return np.maximum(found[:count], 0)
    raise SolverError("Rounding kept the pivots of a migration step from ending.")


def _pivot(matrix: Floats, constant: Floats, count: int) -> Floats | None:
    """z ≥ 0 with w = `matrix` @ z + `constant` ≥ 0 and z · w = 0. Variables: w, z, the friction."""
    size = len(constant)
    friction = np.arange(size) < count
    columns = np.column_stack([np.eye(size), -matrix, -1.0 * friction])
    table = np.column_stack([columns, constant])
    basis, entering, row = np.arange(size), 2 * size, int(constant[:count].argmin())
    for _ in range(50 * size):
        pivot_row = table[row] / table[row, entering]
        table -= table[:, entering, None] * pivot_row
        table[row] = pivot_row
        leaving, basis[row] = basis[row], entering
        if leaving == 2 * size:
            values = np.zeros(2 * size)
            try:
                values[basis] = np.linalg.solve(columns[:, basis], constant)
            except np.linalg.LinAlgError:
                return None
            return values[size:]
        entering = (leaving + size) % (2 * size)
        column = table[:, entering]
        blocking = np.flatnonzero(column > _SMALLEST_PIVOT * max(np.abs(column).max(), 1))
        if not len(blocking):
            return None
        row = blocking[(np.maximum(table[blocking, -1], 0) / column[blocking]).argmin()]
    return None
