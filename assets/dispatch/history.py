"""The `inflows` and `profiles` tables as one historical record."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from solvers.arrays import Floats
from solvers.dispatch.inflows.history import InflowHistory
from warehouse.rivers.flows import by_year


def build_record(
    inflows: pd.DataFrame,
    profiles: pd.DataFrame,
    reservoirs: Sequence[str],
    profile_names: Sequence[str],
    blocks: Sequence[str],
) -> InflowHistory:
    years, inflow_mw = by_year(inflows, reservoirs, "reservoir", "mw")
    by_profile = [_profile_years(profiles[profiles["profile"] == n], blocks) for n in profile_names]
    factor_years = sorted({year for own in by_profile for year in own if year}) or [1]
    factors = np.empty((len(factor_years), 12, len(profile_names), len(blocks)))
    for position, own in enumerate(by_profile):
        # A profile with a shorter record than another repeats its own years.
        spare = list(own.values())
        for i, factor_year in enumerate(factor_years):
            factors[i, :, position] = own.get(factor_year, spare[i % len(spare)])
    return InflowHistory(years, inflow_mw, np.array(factor_years), factors)


def _profile_years(rows: pd.DataFrame, blocks: Sequence[str]) -> dict[int, Floats]:
    """The (month, block) factors of each complete year; if there is none, the fixed ones as 0."""

    def filled(base: Floats, rows: pd.DataFrame) -> Floats:
        factors = base.copy()
        for row in rows.sort_values("block", na_position="first").itertuples():
            block = slice(None) if pd.isna(row.block) else blocks.index(row.block)
            factors[row.month - 1, block] = row.capacity_factor
        return factors

    fixed = filled(np.full((12, len(blocks)), np.nan), rows[rows["year"].isna()])
    dated = {int(year): filled(fixed, own) for year, own in rows.groupby("year")}
    complete = {year: factors for year, factors in dated.items() if not np.isnan(factors).any()}
    return complete or {0: fixed}
