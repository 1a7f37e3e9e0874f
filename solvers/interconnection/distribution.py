"""Discrete distributions, kept small enough to store and to mix."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from solvers.network.supply import Floats


@dataclass(frozen=True)
class Distribution:
    """`cumulative` is the probability of at most each of the ascending `values`."""

    values: Floats
    cumulative: Floats

    @classmethod
    def of(cls, sample: Floats, weight: Floats) -> Self:
        order = None if weight.min() == weight.max() else np.argsort(sample)
        ordered = np.sort(sample)
        # Values that differ only by rounding are one atom.
        apart = ordered[:-1] < ordered[1:] * (1 - np.copysign(1e-11, ordered[1:]))
        last = np.flatnonzero(np.append(apart, True))
        cumulative = last + 1.0 if order is None else weight[order].cumsum()[last]
        cumulative /= cumulative[-1]
        return cls(ordered[last], cumulative)

    @classmethod
    def mixture(cls, parts: Sequence[Self], shares: Floats) -> Self:
        masses = [s * np.diff(p.cumulative, prepend=0) for p, s in zip(parts, shares, strict=True)]
        return cls.of(np.concatenate([part.values for part in parts]), np.concatenate(masses))

    def quantile(self, level: Floats) -> Floats:
        return self.values[self._reaching(level)]

    def at(self, values: Floats) -> Floats:
        return np.append(0.0, self.cumulative)[np.searchsorted(self.values, values, "right")]

    def thinned(self, steps: int) -> Self:
        """The points at which it passes multiples of 1/`steps`, and the one before each big atom.

        Probabilities at those points are unchanged, and between them are under 1/`steps` low.
        """
        if len(self.values) <= steps:
            return self
        atoms = np.flatnonzero(np.diff(self.cumulative) >= 1 / steps)
        kept = np.union1d(self._reaching(np.linspace(0, 1, steps + 1)), atoms)
        kept = np.union1d(kept, [len(self.values) - 1])
        return type(self)(self.values[kept], self.cumulative[kept])

    def _reaching(self, level: Floats) -> np.ndarray:
        return np.searchsorted(self.cumulative, level - 1e-12)
