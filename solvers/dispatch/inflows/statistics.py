"""Compare the inflow record with records of the same length and gaps drawn from the model."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from solvers.arrays import Floats
from solvers.dispatch.inflows.uncertainty import Openings, Uncertainty, sample_scenarios
from solvers.dispatch.inflows.yule_walker import correlation, months_before

RECORDS = 200
_WARM_UP_YEARS = 3


@dataclass(frozen=True)
class Comparison:
    """One statistic. `series` is a position, or None for the sum of all; months count from 1.

    `low` and `high` are the extremes among the drawn records, so a record that the model could have
    produced lies outside them one time in a hundred.
    """

    statistic: str
    series: int | None
    other_series: int | None
    month: int | None
    historical: float
    simulated: float
    low: float
    high: float

    @property
    def within_range(self) -> bool:
        rounding = 1e-9 * max(1.0, abs(self.historical))
        return self.low - rounding <= self.historical <= self.high + rounding


def compare_with_record(inflow_mw: Floats, year: list[Openings], seed: int) -> list[Comparison]:
    """`inflow_mw` is (year, month, series); `year` has the twelve months' openings."""
    years, _, count = inflow_mw.shape
    mean = np.nanmean(inflow_mw, axis=0)
    past = mean[::-1][: len(year[0].lag_weight)]
    dry_run = [replace(month, capacity_factor=np.zeros((len(month), 0, 0))) for month in year]
    uncertainty = Uncertainty(tuple(dry_run * (years + _WARM_UP_YEARS)), past)
    paths = sample_scenarios(uncertainty, RECORDS, seed).inflow_mw[:, 12 * _WARM_UP_YEARS :]
    drawn = paths.reshape(RECORDS, years, 12, count) + 0 * inflow_mw
    # Axes: year, month, series, record. The real record is the first.
    records = np.moveaxis(np.concatenate([inflow_mw[None], drawn]), 0, -1)
    pooled = drawn.reshape(-1, 12, count, 1)

    comparisons = []
    for (name, first, second, values), (*_, overall) in zip(
        _moments(records), _moments(pooled), strict=True
    ):
        for month in range(12):
            summary = _summary(values[month], overall[month, 0])
            comparisons.append(Comparison(name, first, second, month + 1, *summary))
    for series in [*range(count), *([None] if count > 1 else [])]:
        flows = records.sum(axis=2) if series is None else records[:, :, series]
        normal = mean.sum(axis=1) if series is None else mean[:, series]
        for name, values in _spells(flows, normal).items():
            summary = _summary(values, values[1:].mean())
            comparisons.append(Comparison(name, series, None, None, *summary))
    return comparisons


def _summary(values: Floats, simulated: float) -> tuple[float, float, float, float]:
    return float(values[0]), float(simulated), float(values[1:].min()), float(values[1:].max())


def _moments(records: Floats) -> Iterator[tuple[str, int, int | None, Floats]]:
    """Each statistic of one or two series, by (month, record)."""
    by_series = [np.ascontiguousarray(flows) for flows in np.moveaxis(records, 2, 0)]
    for r, flows in enumerate(by_series):
        yield "mean_mw", r, None, np.nanmean(flows, axis=0)
        yield "deviation_mw", r, None, np.nanstd(flows, axis=0)
        yield "lag_1_correlation", r, None, correlation(flows, months_before(flows, 1))
        for other in range(r + 1, len(by_series)):
            yield "cross_correlation", r, other, correlation(flows, by_series[other])


def _spells(flows: Floats, normal_mw: Floats) -> dict[str, Floats]:
    """Drought and negative-inflow statistics by record. A gap ends a drought."""
    missing = (normal_mw[:, None] - flows).reshape(-1, flows.shape[2])
    dry = missing > 1e-9 * normal_mw.max()
    length, volume, longest, largest = np.zeros((4, flows.shape[2]))
    for is_dry, short_mw in zip(dry, missing, strict=True):
        length, volume = np.where(is_dry, length + 1, 0), np.where(is_dry, volume + short_mw, 0)
        longest, largest = np.maximum(longest, length), np.maximum(largest, volume)
    droughts = dry[0] + (dry[1:] & ~dry[:-1]).sum(axis=0)
    total = np.nansum(flows.clip(min=0), axis=(0, 1)).clip(min=1e-12)
    return {
        "mean_drought_months": dry.sum(axis=0) / droughts.clip(min=1),
        "longest_drought_months": longest,
        "largest_drought_mw_month": largest,
        "negative_inflow_share": np.nansum((-flows).clip(min=0), axis=(0, 1)) / total,
    }
