"""Small sums on arrays, for the code that may not import `solvers`."""

import numpy as np


def ratio(part: np.ndarray, whole: np.ndarray, otherwise: float | np.ndarray = 0.0) -> np.ndarray:
    """`otherwise` where the whole is not above zero."""
    return np.divide(part, whole, out=np.full(part.shape, otherwise, float), where=whole > 0)
