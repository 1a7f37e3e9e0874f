"""An indexed contract needs its index in every month that adjusts a price still to be paid."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from data_checks.inputs.rule import rule
from warehouse.contracts.book_frames import portfolio_settings
from warehouse.contracts.indexation import index_readings, index_series
from warehouse.contracts.monthly_volumes import monthly_volumes
from warehouse.errors import Problem, suggest
from warehouse.ingest.study_inputs import StudyInputs

# No price index moves by a quarter in a month, but its monthly change often does.
_MOST_MONTHLY_RATIO = 1.25


@rule("consistency", "indices")
def indices_are_levels(inputs: StudyInputs) -> Iterator[Problem]:
    rows = inputs.table("indices").sort_values(["index", "year", "month"])
    before = rows.groupby("index")[["year", "month", "value"]].shift()
    months = 12 * (rows["year"] - before["year"]) + rows["month"] - before["month"]
    ratio = (rows["value"] / before["value"]).where(months == 1)
    jumps = rows.assign(before=before["value"])[np.abs(np.log(ratio)) > np.log(_MOST_MONTHLY_RATIO)]
    for _, row in jumps.drop_duplicates("index").iterrows():
        message = f"'{row['index']}' goes from {row.before:g} to {row.value:g} in a month"
        fix = "Give the index number on one base, and not its change in per cent"
        yield Problem.at(row, message, fix, risk="unusual_sizes")


@rule("consistency", "book", "indices")
def the_book_has_its_indices(inputs: StudyInputs) -> Iterator[Problem]:
    return _index_problems(inputs, inputs.table("book"))


@rule("consistency", "proposed_deals", "indices")
def deals_have_their_indices(inputs: StudyInputs) -> Iterator[Problem]:
    return _index_problems(inputs, inputs.table("proposed_deals"))


def _index_problems(inputs: StudyInputs, contracts: pd.DataFrame) -> Iterator[Problem]:
    indexed, indices = contracts[contracts["index"].notna()], inputs.table("indices")
    settings, volumes = portfolio_settings(inputs.study), monthly_volumes(indexed)
    is_due = volumes.months >= (inputs.year - 1970) * 12 + inputs.study.start_month - 1
    rows, months = volumes.rows[is_due], volumes.months[is_due]
    readings = index_readings(indexed, rows, months, settings.index_lag_months)
    for code, name in enumerate(readings.names):
        series, own = index_series(indices, name), readings.index == code
        users = rows[(indexed["index"] == name).to_numpy()[rows]]
        if series.empty and len(users):
            fix = "Add the input 'indices', with index, year, month and value"
            fix = suggest(name, indices["index"]) if len(indices) else fix
            message = f"The contract follows the index '{name}', which is not in 'indices'"
            yield Problem.at(indexed.iloc[users[0]], message, fix)
        if series.empty:
            continue
        needed = np.append(readings.base[own], readings.latest[own])
        needed, firsts = np.unique(needed, return_index=True)
        needing = np.tile(rows[readings.adjusted[own]], 2)[firsts]
        is_later = needed > series.index[-1]
        for at in np.flatnonzero(~is_later & ~np.isin(needed, series.index)):
            message = f"The contract needs '{name}' of {_month(needed[at])}, which 'indices' lacks"
            fix = "Add that month, or correct base_date or portfolio.index_lag_months"
            yield Problem.at(indexed.iloc[needing[at]], message, fix)
        if is_later.any() and settings.index_growth is None:
            message = (
                f"'{name}' ends in {_month(series.index[-1])}, and is taken to stay at its last "
                f"value up to {_month(needed[-1])}"
            )
            fix = "Set portfolio.index_growth: 0 if the quotes are in today's money, else its rate"
            yield Problem.at(indexed.iloc[needing[is_later][0]], message, fix, "warning")


def _month(number: int) -> str:
    return f"{1970 + number // 12}-{number % 12 + 1:02}"
