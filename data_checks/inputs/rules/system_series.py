"""The system's time series: load blocks fill each month, and the records are long enough."""

from calendar import monthrange
from collections.abc import Iterator

import numpy as np
import pandas as pd

from data_checks.inputs.rule import rule
from data_checks.inputs.structure import files_of, spans
from warehouse.errors import Problem, suggest
from warehouse.ingest.months_used import start_label
from warehouse.ingest.study_inputs import StudyInputs
from warehouse.tables.system_inputs import MIN_PAR_YEARS, WHOLE_MONTH_BLOCK

# Block hours are often rounded, or come from shares with four digits.
HOURS_SLACK = 1.0


@rule("consistency", "demand")
def blocks_fill_each_month(inputs: StudyInputs) -> Iterator[Problem]:
    demand = inputs.table("demand").fillna({"block": WHOLE_MONTH_BLOCK})
    blocks, fixed = set(demand["block"]), inputs.study.dispatch.hours_per_month
    if len(blocks) == 1 and demand["hours"].isna().all():
        return
    usual_hours = demand.groupby(["period", "block"])["hours"].transform("first")
    for (zone, year, month), rows in demand.groupby(["zone", "year", "month"]):
        first, where = rows.iloc[0], f"Zone '{zone}' in {year}-{month:02}"
        hours, total = fixed or 24 * monthrange(year, month)[1], rows["hours"].sum()
        # One February's blocks may serve leap and common years alike.
        allowed = np.array([672, 696] if month == 2 and not fixed else [hours])
        if absent := sorted(blocks - set(rows["block"])):
            fix = "Every zone and month needs the same blocks"
            yield Problem.at(first, f"{where} lacks block {', '.join(absent)}", fix)
        elif rows["hours"].isna().any():
            if len(blocks) > 1:
                fix = "Give each block its hours"
                yield Problem.at(first, f"{where} has a block without hours", fix)
        elif np.abs(allowed - total).min() > HOURS_SLACK:
            yield Problem.at(
                first,
                f"{where} has block hours that add up to {total:g}, but the month has {hours:g}",
                "Make the blocks fill the month, or set dispatch.hours_per_month",
            )
        elif ((rows["hours"] - usual_hours[rows.index]).abs() > 1e-3 * HOURS_SLACK).any():
            fix = "A block lasts the same time in every zone"
            yield Problem.at(first, f"{where} has block hours unlike another zone's", fix)


@rule("references", "inflows", "reservoirs")
def inflows_belong_to_reservoirs(inputs: StudyInputs) -> Iterator[Problem]:
    reservoirs, inflows = inputs.table("reservoirs"), inputs.table("inflows")
    names = set(reservoirs["reservoir"])
    unknown = inflows[~inflows["reservoir"].isin(names)].drop_duplicates("reservoir")
    if unknown.empty or not names:
        return
    # With dated rows, a reservoir may belong to another partition's years.
    if reservoirs["year"].notna().any():
        listed = ", ".join(unknown["reservoir"][:8]) + (", ..." if len(unknown) > 8 else "")
        message = f"The inflows of {listed} are not used: no such reservoir exists in {inputs.year}"
        yield Problem(message, file=files_of(inputs, "inflows"), severity="note")
        return
    for row in unknown.itertuples():
        message = f"'{row.reservoir}' has inflows, but is not a reservoir in {inputs.year}"
        yield Problem.at(row, message, suggest(row.reservoir, names))


@rule("completeness", "inflows", "reservoirs")
def inflow_record_is_long_enough(inputs: StudyInputs) -> Iterator[Problem]:
    reservoirs, inflows = inputs.table("reservoirs"), inputs.table("inflows")
    if not inputs.study.runs_dispatch or reservoirs.empty or inflows.empty:
        return
    file, settings = files_of(inputs, "inflows"), inputs.study.dispatch
    start = start_label(inputs.study, inputs.year)
    unrecorded = reservoirs[~reservoirs["reservoir"].isin(inflows["reservoir"])]
    for row in unrecorded.drop_duplicates("reservoir").itertuples():
        message = f"Reservoir '{row.reservoir}' has no inflows before {start}"
        yield Problem.at(row, message, f"Add its record to {file}")
    if len(unrecorded):
        return
    inflows = inflows[inflows["reservoir"].isin(reservoirs["reservoir"])]
    years = range(inflows["year"].min(), inflows["year"].max() + 1)
    months = pd.crosstab(inflows["year"], inflows["reservoir"]).reindex(years, fill_value=0)
    complete = int((months == 12).all(axis=1).sum())
    uses_whole_years = settings.inflow_model == "resample" or settings.simulation == "historical"

    if uses_whole_years and not complete:
        message = f"No year before {inputs.year} has all twelve months for every reservoir"
        yield Problem(message, "Complete at least one year", file)
    if settings.inflow_model == "par":
        by_month = pd.crosstab(inflows["month"], inflows["reservoir"])
        for name, count in by_month.reindex(range(1, 13), fill_value=0).items():
            if count.min() < MIN_PAR_YEARS:
                month = "" if count.nunique() == 1 else f" of month {count.idxmin()}"
                yield Problem(
                    f"The inflow history of '{name}' is too short to fit: it has {count.min()} "
                    f"years{month} before {start}, and the autoregression needs "
                    f"{MIN_PAR_YEARS}",
                    "Add years, or set dispatch.inflow_model to resample",
                    file,
                )

    # The partition's own year is whole if it reaches the start.
    expected = np.where(months.index == inputs.year, inputs.study.start_month - 1, 12)
    gaps = {name: spans(list(count.index[count < expected])) for name, count in months.items()}
    listed = "; ".join(f"'{name}' in {when}" for name, when in gaps.items() if when)
    if listed:
        effects = ["The autoregression is fitted around them"] * (settings.inflow_model == "par")
        effects += [f"Incomplete years are dropped, which leaves {complete}"] * uses_whole_years
        message = f"The inflow history has gaps, with months missing for {listed}"
        yield Problem(message, ". ".join(effects), file, severity="warning")


@rule("completeness", "inflows")
def inflow_record_reaches_a_late_start(inputs: StudyInputs) -> Iterator[Problem]:
    """A record that would serve a January start has very likely not been brought up to date."""
    study, years = inputs.study, inputs.table("inflows")["year"]
    follows_on = study.runs_dispatch and study.dispatch.inflow_model == "par"
    if study.start_month == 1 or study.has("recent_inflows") or not follows_on:
        return
    if len(years) and years.max() == inputs.year - 1:
        recent = "cascade_recent_inflows" if study.derives("inflows") else "recent_inflows"
        yield Problem(
            f"The inflow history ends in {inputs.year - 1}, so the inflow model cannot follow on "
            f"from the months before {start_label(study, inputs.year)}",
            f"Add them here, or as the input '{recent}'",
            files_of(inputs, "inflows"),
            risk="outdated_inflows",
        )


@rule("references", "renewables", "profiles")
def renewables_have_known_profiles(inputs: StudyInputs) -> Iterator[Problem]:
    profiles = set(inputs.table("profiles")["profile"])
    for row in inputs.table("renewables").itertuples() if inputs.study.has("profiles") else ():
        if row.profile not in profiles:
            yield Problem.at(
                row,
                f"'{row.plant}' has profile '{row.profile}', which has no rows in profiles that "
                f"are undated or from before {inputs.year}",
                suggest(row.profile, profiles),
            )


@rule("completeness", "profiles", "demand")
def profiles_cover_the_year(inputs: StudyInputs) -> Iterator[Problem]:
    profiles = inputs.table("profiles")
    blocks = set(inputs.table("demand")["block"].fillna(WHOLE_MONTH_BLOCK))
    if not inputs.study.runs_dispatch or not blocks:
        return
    unknown = profiles[profiles["block"].notna() & ~profiles["block"].isin(blocks)]
    for row in unknown.drop_duplicates("block").itertuples():
        yield Problem.at(row, f"Block '{row.block}' is not in demand", suggest(row.block, blocks))
    if len(unknown):
        return
    for name, rows in profiles.groupby("profile"):
        fixed = rows[rows["year"].isna()]
        lacking = {
            year: _months_lacking(pd.concat([fixed, own]), blocks)
            for year, own in rows.groupby("year")
        }
        incomplete = [int(year) for year, months in lacking.items() if months]
        if len(incomplete) < len(lacking):
            if incomplete:
                message = f"Profile '{name}' is incomplete in {spans(incomplete)}"
                yield Problem.at(rows.iloc[0], message, "Those years are dropped", "note")
        elif months := min(lacking.values(), key=len, default=_months_lacking(fixed, blocks)):
            message = f"Profile '{name}' lacks month {spans(months)}, or a block of it"
            yield Problem.at(rows.iloc[0], message, "Add the rows; a whole year is needed")


def _months_lacking(rows: pd.DataFrame, blocks: set[str]) -> list[int]:
    whole = set(rows.loc[rows["block"].isna(), "month"])
    given = set(zip(rows["month"], rows["block"], strict=True))
    return [m for m in range(1, 13) if m not in whole and any((m, b) not in given for b in blocks)]
