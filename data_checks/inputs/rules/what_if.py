"""An inflow forecast and a starting storage must say one thing of each reservoir."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import pandas as pd

from data_checks.inputs.cascade import plant_months
from data_checks.inputs.rule import rule
from warehouse.errors import Problem, suggest
from warehouse.ingest.study_inputs import StudyInputs
from warehouse.rivers.plants import HydroPlants
from warehouse.rivers.stored_energy import StoredEnergy
from warehouse.tables.frames import rows_for_year
from warehouse.tables.rows_in_force import Grid
from warehouse.tables.system_inputs import CASCADE_TABLES
from warehouse.tables.what_if_inputs import MOST_SHARE_OF_MEAN, WHAT_IF_TABLES

# An inflow in MW under this share of the mean is surely a share itself.
_LEAST_SHARE_IN_MW = 0.005
# Far under the driest month on record, so surely a fraction that was taken for per cent.
_LEAST_SHARE = 0.05


def _reservoirs_named(inputs: StudyInputs, row: Any) -> set[str]:
    """None for a row that names no place, or one that is not there."""
    reservoirs = inputs.table("reservoirs")
    is_named = pd.Series(pd.notna(row.zone) or pd.notna(row.reservoir), reservoirs.index)
    for column in ("zone", "reservoir"):
        if pd.notna(name := getattr(row, column)):
            is_named &= reservoirs[column] == name
    return set(reservoirs.loc[is_named, "reservoir"])


def _place(row: Any) -> str:
    return f"'{row.reservoir if pd.notna(row.reservoir) else row.zone}'"


def _label(month: int) -> str:
    return f"{month // 12}-{month % 12 + 1:02}"


def _as_a_share(value: float) -> str:
    return f"For {value:g} %, write {value / 100:g} or {value:g}%"


@rule("references")
def what_ifs_name_reservoirs(inputs: StudyInputs) -> Iterator[Problem]:
    study = inputs.study
    for table in filter(study.has, WHAT_IF_TABLES):
        if not (study.runs_dispatch and study.has("reservoirs")):
            message = f"{table} needs a dispatch with reservoirs, and no imported prices"
            yield Problem(message, f"Remove {table} from the inputs", study.path.name)
            continue
        reservoirs = inputs.table("reservoirs")
        for row in inputs.table(table).itertuples():
            if _reservoirs_named(inputs, row):
                continue
            if pd.isna(row.zone) and pd.isna(row.reservoir):
                yield Problem.at(row, "The row names no zone or reservoir", "Give one of them")
            elif pd.isna(row.reservoir):
                fix = suggest(row.zone, set(reservoirs["zone"]))
                yield Problem.at(row, f"No reservoir is in the zone '{row.zone}'", fix)
            elif row.reservoir in (known := set(reservoirs["reservoir"])):
                message = f"'{row.reservoir}' is not in the zone '{row.zone}'"
                yield Problem.at(row, message, "Give the zone or the reservoir alone")
            else:
                message = f"The reservoir '{row.reservoir}' is not in reservoirs"
                yield Problem.at(row, message, suggest(row.reservoir, known))


@rule("consistency", "inflow_forecast", "reservoirs", "inflows")
def forecast_inflows_are_possible(inputs: StudyInputs) -> Iterator[Problem]:
    means = inputs.table("inflows").groupby(["month", "reservoir"])["mw"].mean().to_dict()
    for row in inputs.table("inflow_forecast").itertuples():
        mean_mw = sum(means.get((row.month, name), 0) for name in _reservoirs_named(inputs, row))
        if pd.isna(row.mw) == pd.isna(row.share_of_mean):
            given = "neither share_of_mean nor mw" if pd.isna(row.mw) else "share_of_mean and mw"
            yield Problem.at(row, f"The row has {given}", "Give one of them")
        elif row.share_of_mean > MOST_SHARE_OF_MEAN:
            message = f"A share_of_mean of {row.share_of_mean:g} is that many times the mean inflow"
            yield Problem.at(row, message, _as_a_share(row.share_of_mean))
        elif 0 < row.share_of_mean < _LEAST_SHARE:
            message = f"A share_of_mean of {100 * row.share_of_mean:g} % is next to no inflow"
            yield Problem.at(row, message, "Write 70 % of the mean as 70%, or give mw")
        elif (
            mean_mw
            and row.mw > 0
            and not _LEAST_SHARE_IN_MW < row.mw / mean_mw <= MOST_SHARE_OF_MEAN
        ):
            message = f"{_place(row)} has {row.mw:,g} MW, and its mean is {mean_mw:,.0f} MW"
            yield Problem.at(row, message, "Give mean MW, or head a share share_of_mean")


@rule("completeness", "inflow_forecast", "reservoirs")
def forecast_runs_on_from_the_start(inputs: StudyInputs) -> Iterator[Problem]:
    """Each year of the study may have a run of months of its own."""
    study, rows = inputs.study, inputs.table("inflow_forecast")
    starts = {12 * year + study.start_month - 1 for year in (*study.years, inputs.year)}
    covered: dict[str, dict[int, Any]] = defaultdict(dict)
    for row in rows.sort_values(["year", "month"], kind="stable").itertuples():
        month, names = 12 * row.year + row.month - 1, sorted(_reservoirs_named(inputs, row))
        if month < min(starts):
            message = f"{_label(month)} is before the study's start, {_label(min(starts))}"
            yield Problem.at(row, message, "Remove the row. Past inflows go in recent_inflows")
        elif twice := [name for name in names if month in covered[name]]:
            other = covered[twice[0]][month].source_row
            message = f"Row {other} already forecasts '{twice[0]}' in {_label(month)}"
            yield Problem.at(row, message, "Give a zone, or its reservoirs, but not both")
        elif month not in starts and any(month - 1 not in covered[name] for name in names):
            message = (
                f"{_place(row)} has a forecast for {_label(month)}, but not for {_label(month - 1)}"
            )
            start = max(each for each in starts if each < month)
            yield Problem.at(row, message, f"Give every month from {_label(start)} on")
        for name in names:
            covered[name][month] = row


@rule("consistency", "inflow_forecast")
def plans_know_no_forecast(inputs: StudyInputs) -> Iterator[Problem]:
    if inputs.study.has("candidates"):
        message = "The expansion plans for all the inflows that may come, so takes no forecast"
        yield Problem(message, "Remove inflow_forecast or candidates", inputs.study.path.name)


@rule("consistency", "initial_storage", "reservoirs")
def initial_storage_is_possible(inputs: StudyInputs) -> Iterator[Problem]:
    rows, years = inputs.table("initial_storage"), {*inputs.study.years, inputs.year}
    for row in rows.itertuples():
        if row.share > 1:
            message = f"A share of {row.share:g} puts {_place(row)} above its maximum storage"
            is_percent = 2 <= row.share <= 100
            yield Problem.at(row, message, _as_a_share(row.share) if is_percent else "Give 0 to 1")
        if pd.notna(row.year) and row.year not in years:
            message = f"No year of the study starts in {row.year}"
            yield Problem.at(row, message, "Correct the year, or leave it empty")
    given: dict[str, int] = {}
    for row in rows_for_year(rows, ["zone", "reservoir"], inputs.year).itertuples():
        names = _reservoirs_named(inputs, row)
        if twice := sorted(names & given.keys()):
            message = f"Row {given[twice[0]]} already gives the storage of '{twice[0]}'"
            yield Problem.at(row, message, "Give a zone, or its reservoirs, but not both")
        given |= dict.fromkeys(names, row.source_row)


@rule("consistency", "initial_storage", "reservoirs", *CASCADE_TABLES)
def plants_can_hold_the_shares(inputs: StudyInputs) -> Iterator[Problem]:
    from warehouse.rivers.starting_storage import NEAR_SHARE, starting_storage

    shares = rows_for_year(inputs.table("initial_storage"), ["zone", "reservoir"], inputs.year)
    if not (months := plant_months(inputs)) or any(
        initial_storage_is_possible.find_problems(inputs)
    ):
        return
    pools, rows = inputs.table("reservoirs"), list(shares.itertuples())
    names = sorted(set(pools["reservoir"]))
    first = Grid(pools, months[:1], {"reservoir": names})
    stated, full = (first.values(f"{kind}_storage_mw_month")[0] for kind in ("initial", "max"))
    energy = StoredEnergy(HydroPlants(inputs.table, months), names, inputs.table("cascade_heads"))
    asked = [(pd.Index(names).isin(_reservoirs_named(inputs, row)), row.share) for row in rows]
    missed = starting_storage(asked, stated, full, energy).missed_mw_month
    for row, (parts, share) in zip(rows, asked, strict=True):
        if abs(missed[parts].sum()) > NEAR_SHARE * full[parts].sum() > 0:
            yield Problem.at(
                row,
                f"{_place(row)} cannot start at a share of {share:g}, as other rows move plants "
                "whose water counts in it. The nearest is "
                f"{share + missed[parts].sum() / full[parts].sum():.3f}",
                "Bring the shares closer, or give plants' initial_volume_hm3 in 'cascade_changes'",
            )
