"""Inflows that are known for the first months, which the later ones follow on from."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from solvers.arrays import Floats, ratio
from solvers.errors import ModelInputError

# A series' own forecast counts as no less than this share of its mean, so that each takes a part.
_LEAST_SHARE_OF_MEAN = 0.01
_MOST_ROUNDS, _TOLERANCE_MW = 2000, 1e-7


@dataclass(frozen=True)
class KnownInflow:
    """In `month`, from zero, the series' inflows, each times its `weight`, add up to `mw`.

    `mean` is each series' own in that calendar month.
    """

    month: int
    weight: Floats
    mean: Floats
    mw: float


def with_known(
    known: Sequence[KnownInflow], month: int, inflow: Floats, expected: Floats
) -> Floats:
    """Inflows are (path, series). The parts of a total share one factor on what each expected.

    A plant's flow can count in two totals, as where a river leaves its zone. It then takes a mean
    of their factors, and these are fitted in turn. A flow that is negative on average takes none.
    """
    if not (known := [each for each in known if each.month == month]):
        return inflow
    weight, total_mw = np.array([each.weight for each in known]), [each.mw for each in known]
    mean = known[0].mean
    is_named, takes_factor = weight.any(axis=0), mean >= 0
    least = np.where(takes_factor, _LEAST_SHARE_OF_MEAN * mean + 1e-9, -np.inf)
    inflow = np.where(is_named, np.maximum(expected, least), inflow)
    shares = ratio(weight, weight.sum(axis=0)) * takes_factor
    for _ in range(_MOST_ROUNDS):
        for row, share, mw in zip(weight, shares, total_mw, strict=True):
            held_mw, own = inflow @ (row * ~takes_factor), np.flatnonzero(share)
            factor = ratio(mw - held_mw, inflow[:, own] @ row[own]).clip(min=0)
            inflow[:, own] *= factor[:, None] ** share[own]
        if np.abs(inflow @ weight.T - total_mw).max() <= _TOLERANCE_MW * (1 + max(total_mw)):
            return inflow
    raise ModelInputError(
        f"No flows at the plants give all the totals of inflow_forecast in month {month + 1} of "
        "the study, since they share rivers. Give the forecast by zone, or move the totals nearer."
    )
