"""The point of a polytope with the least weighted sum of squares, from linear programmes alone.

The answer is unique, so it cannot depend on the order of rows or columns. The method is that of
Wolfe (1976): mix the vertices found so far, then ask for the vertex that is best along the mix's
gradient. It ends after finitely many, and after one where the polytope is a single point.
"""

from collections.abc import Callable

import numpy as np
from scipy.optimize import nnls

from solvers.arrays import Floats
from solvers.errors import SolverError

# Along a gradient whose largest entry is 1; just above the accuracy of a vertex.
_NO_GAIN = 2e-9
_MOST_VERTICES = 5000
# A proposal costs about as much as this many vertices.
_BEFORE_PROPOSAL = 12


def least_squares_point(
    start: Floats,
    weights: Floats,
    cheapest: Callable[[Floats], Floats],
    propose: Callable[[], Floats | None] = lambda: None,
) -> Floats:
    """`start` is in the polytope, and `cheapest(cost)` gives a point with the least `cost` · x.

    `propose()` may give a point of the polytope to go on from. It faces the same test as any mix.

    >>> ends = np.array([[3.0, 0.0], [0.0, 3.0]])
    >>> least_squares_point(ends[0], np.array([1.0, 2.0]), lambda c: ends[(ends @ c).argmin()])
    array([2., 1.])
    """
    x, vertices = start, start[None]
    for count in range(_MOST_VERTICES):
        proposal = propose() if count == _BEFORE_PROPOSAL else None
        if proposal is not None and weights @ ((proposal - x) * (proposal + x)) < 0:
            x, vertices = proposal, np.vstack([proposal, vertices])
        gradient = weights * x
        if not gradient.any():
            return x
        gradient /= np.abs(gradient).max()
        vertex = cheapest(gradient)
        if gradient @ (x - vertex) < _NO_GAIN:
            return x
        vertices = np.vstack([vertices, vertex])
        mix = _least_norm_mix(vertices * np.sqrt(weights))
        better = vertices[0] + mix @ (vertices - vertices[0])
        if weights @ ((better - x) * (better + x)) >= 0:  # Only rounding was left to gain.
            return x
        x, vertices = better, vertices[mix > 0]
    raise SolverError("The tie between equally good contract positions could not be broken.")


def _least_norm_mix(points: Floats) -> Floats:
    """Weights that sum to one. What all the points share is left out, as it only costs digits."""
    basis = np.linalg.qr((points[1:] - points[0]).T)[0]
    varying = points @ basis
    system = np.vstack([varying.T / np.abs(varying).max(), np.ones(len(points))])
    mix = nnls(system, np.eye(len(system))[-1], maxiter=50 * len(points))[0]
    return mix / mix.sum()
