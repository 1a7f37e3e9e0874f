"""NEWAVE's noise, as one formula for arrays and for compiled code."""

import numpy as np

from solvers.arrays import Floats

# A forecast at or under the floor counts as this many deviations above it.
_LEAST_ROOM = 0.05


def above_floor(forecast: Floats, floor: Floats, deviation: Floats, normal: Floats) -> Floats:
    """The three-parameter lognormal with that mean, floor and deviation, at a standard `normal`.

    With no deviation it is the forecast, or the floor if that is higher.
    """
    room = np.maximum(forecast - floor, _LEAST_ROOM * deviation + 1e-300)
    variance = np.log1p((deviation / room) ** 2)
    return floor + room * np.exp(np.sqrt(variance) * normal - variance / 2)
