"""Which year's rows an expansion plans with, for the readers, the checks and the model alike."""

import pandas as pd

# A partition keeps their rows up to `expansion.target_year`, even past its horizon.
OF_THE_TARGET_YEAR = ("legacy_contracts", "candidates", "candidate_groups")


def candidate_year(rows: pd.DataFrame, planned_year: int) -> int:
    """The latest year up to the one planned that has candidates, or groups, of its own."""
    years = rows["year"].dropna()
    return int(max(years[years <= planned_year], default=planned_year))
