"""Inflows that are known for the first months, which the later ones follow on from."""

from collections.abc import Sequence
from dataclasses import dataclass

from solvers.arrays import Floats, Integers

# A series' own forecast counts as no less than this share of its mean, so that each takes a part.
_LEAST_SHARE_OF_MEAN = 0.01


@dataclass(frozen=True)
class KnownInflow:
    """In `month`, from zero, the inflows of `series`, each times its `scale`, add up to `mw`."""

    month: int
    series: Integers
    scale: Floats
    mean_mw: Floats
    mw: float


def with_known(
    known: Sequence[KnownInflow], month: int, inflow_mw: Floats, expected_mw: Floats
) -> Floats:
    """Both are (path, series). The parts of a total share one factor on what each expected."""
    inflow_mw = inflow_mw.copy()
    for each in (each for each in known if each.month == month):
        parts = expected_mw[:, each.series].clip(min=_LEAST_SHARE_OF_MEAN * each.mean_mw + 1e-9)
        inflow_mw[:, each.series] = parts * (each.mw / (parts @ each.scale))[:, None]
    return inflow_mw
