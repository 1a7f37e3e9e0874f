"""Load that a consumer may give up or supply itself."""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from solvers.arrays import Floats


class Response(StrEnum):
    INTERRUPTIBLE = "interruptible"
    ELASTIC = "elastic"
    OWN_GENERATION = "own_generation"
    ROOFTOP = "rooftop"


@dataclass(frozen=True, eq=False)
class LoadStep:
    """One decision, of up to `most_mw`. Interruptible load decides anew in each period.

    One MW of it takes `output` MW (T, S or 1) off the load, and costs `cost_per_hour` (T,).
    Under a tariff, each MWh saves `credit` times the regulated bill.
    """

    name: str
    kind: Response
    most_mw: float
    output: Floats
    cost_per_hour: Floats
    credit: float = 1.0

    def gain_per_hour(self, spot: Floats) -> Floats:
        """(T, S): what one MW earns in the free market."""
        gain = self.output * spot - self.cost_per_hour[:, None]
        return np.maximum(gain, 0) if self.kind == Response.INTERRUPTIBLE else gain

    def mean_output(self, probabilities: Floats) -> Floats:
        """(T,)."""
        return self.output @ probabilities if self.output.shape[1] > 1 else self.output[:, 0]
