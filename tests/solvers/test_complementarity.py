import numpy as np
import pytest
from scipy.optimize import linprog

from solvers.complementarity import rest_point


@pytest.mark.parametrize("seed", range(20))
def test_no_point_of_the_polytope_gains_more_at_the_rest_points_own_field(seed):
    random = np.random.default_rng(seed)
    # Whole numbers make ties, on which plain pivots cycle.
    force, response = random.integers(-2, 3, 8) / 2, random.integers(-2, 3, (8, 8)) / 2
    rows = np.vstack([np.eye(8), random.integers(-1, 2, (3, 8))])
    room = np.append(np.ones(8), random.integers(0, 2, 3))
    x = rest_point(force, response, rows, room)
    gain = force + response @ x
    assert (rows @ x <= room + 1e-9).all()
    assert gain @ x == pytest.approx(-linprog(-gain, rows, room).fun, abs=1e-8)
