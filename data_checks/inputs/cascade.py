"""A study's cascade, as its rules see it."""

from datetime import date

import numpy as np
import pandas as pd

from warehouse.ingest.study_inputs import StudyInputs
from warehouse.rivers.plants import HydroPlants
from warehouse.tables.rows_in_force import data_months

OR_POOL = "or pool every month with `dispatch.plant_months: 0`"
# Figures that were typed in may be rounded to this share of a reservoir's size.
ROUNDING = 0.005


def plant_months(inputs: StudyInputs) -> list[date]:
    """The months whose rows the dispatch reads plant by plant."""
    study = inputs.study
    if not study.runs_dispatch or inputs.table("cascade").empty:
        return []
    solved = study.dispatch.months_solved(study.horizon_years, study.start_month)
    periods = study.months_from_start(inputs.year, study.dispatch.months_by_plant(solved))
    return data_months(periods, study.horizon(inputs.year)[-1])


def plants_in_use(inputs: StudyInputs) -> HydroPlants | None:
    """In the months that run plant by plant, or in all if the reservoirs are derived from them."""
    study = inputs.study
    months = study.periods(inputs.year) if study.derives("reservoirs") else plant_months(inputs)
    return HydroPlants(inputs.table, months) if months and len(inputs.table("cascade")) else None


def row_in_force(
    plants: HydroPlants, month: int | np.integer, plant: int | np.integer
) -> pd.Series:
    """The plant's row of `cascade`; its first, if it has none in that month."""
    position = plants.rows.row[month, plant]
    return plants.rows.frame.iloc[position] if position >= 0 else plants.rows.items.iloc[plant]
