"""The historical record, and the two ways to use it as it stands: resampling and replaying."""

from dataclasses import dataclass, replace

import numpy as np

from solvers.arrays import Floats, Integers
from solvers.dispatch.inflows.uncertainty import Openings, Scenarios, Uncertainty
from solvers.errors import ModelInputError


@dataclass(frozen=True)
class InflowHistory:
    """Past inflows and capacity factors.

    `inflow_mw` is (year, calendar month, series) for consecutive `years`, with NaN in the gaps.
    `capacity_factor` is (year, calendar month, profile, block) for `factor_years`, without gaps;
    fixed factors are a record of one year.
    """

    years: Integers
    inflow_mw: Floats
    factor_years: Integers
    capacity_factor: Floats

    @property
    def mean_inflow_mw(self) -> Floats:
        """(calendar month, series); zero where nothing is recorded."""
        recorded = (~np.isnan(self.inflow_mw)).sum(axis=0)
        return np.nansum(self.inflow_mw, axis=0) / recorded.clip(min=1)

    def complete_years(self) -> tuple[Integers, Floats]:
        """The years that no series lacks a month of, and their inflows."""
        if not self.inflow_mw.shape[2]:
            return self.factor_years, np.zeros((len(self.factor_years), 12, 0))
        complete = ~np.isnan(self.inflow_mw).any(axis=(1, 2))
        if not complete.any():
            raise ModelInputError(
                "No year of the inflow record has all twelve months for every series."
            )
        return self.years[complete], self.inflow_mw[complete]

    def factors_in(self, years: Integers) -> Floats:
        """Each year's own capacity factors; years that have none take the others' in rotation."""
        position = np.searchsorted(self.factor_years, years)
        missing = ~np.isin(years, self.factor_years)
        position[missing] = np.arange(missing.sum()) % len(self.factor_years)
        return self.capacity_factor[position]

    def with_mean_kept(self, month: int, drawn: Floats) -> Floats:
        """Scale a month's drawn factors so that uneven use of the years leaves their mean alone."""
        if len(self.factor_years) == 1:
            return drawn
        mean, wanted = drawn.mean(axis=0), self.capacity_factor[:, month].mean(axis=0)
        scale = np.divide(wanted, mean, out=np.ones_like(mean), where=mean > 0)
        return (drawn * scale).clip(max=1)


def resampled_year(record: InflowHistory) -> list[Openings]:
    """Each calendar month's openings: one per complete year, the same for all series."""
    years, inflow_mw = record.complete_years()
    factors = record.factors_in(years)
    return [
        Openings(
            base_mw=inflow_mw[:, month],
            scale=np.zeros_like(inflow_mw[:, month]),
            lag_weight=np.zeros((0, inflow_mw.shape[2])),
            capacity_factor=record.with_mean_kept(month, factors[:, month]),
        )
        for month in range(12)
    ]


def resampled(record: InflowHistory, months: range) -> Uncertainty:
    """`months` count from a January."""
    year = resampled_year(record)
    return Uncertainty(tuple(year[month % 12] for month in months), year[0].lag_weight)


def with_first_inflow(uncertainty: Uncertainty, first_inflow_mw: Floats) -> Uncertainty:
    """Fix the first month's inflow of the series for which it is not NaN."""
    first, known = uncertainty.openings[0], ~np.isnan(first_inflow_mw)
    base, scale = np.where(known, first_inflow_mw, first.base_mw), np.where(known, 0.0, first.scale)
    if noise := first.lognormal:
        noise = replace(noise, floor_mw=noise.floor_mw * ~known)
        noise = replace(noise, deviation_mw=noise.deviation_mw * ~known)
    first, factor = (
        replace(first, base_mw=base, scale=scale, lognormal=noise),
        first.capacity_factor,
    )
    if known.all() and (factor == factor[0]).all():
        first = first.taken(np.arange(1))
    return replace(uncertainty, openings=(first, *uncertainty.openings[1:]))


def historical_scenarios(
    record: InflowHistory, months: range, first_inflow_mw: Floats
) -> Scenarios:
    """One sequence from each complete year. It steps over gaps, and wraps round at the end."""
    years, inflow_mw = record.complete_years()
    month = np.array(months)
    year = (np.arange(len(years))[:, None] + month // 12) % len(years)
    inflow = inflow_mw[year, month % 12]
    inflow[:, 0] = np.where(np.isnan(first_inflow_mw), inflow[:, 0], first_inflow_mw)
    return Scenarios(years, inflow, record.factors_in(years)[year, month % 12])
