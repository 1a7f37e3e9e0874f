"""Candidates must be costed one way, fit their limits, and name things that exist."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from data_checks.inputs.reach import zones_of
from data_checks.inputs.rule import rule
from warehouse.contracts.planning_years import candidate_year
from warehouse.errors import Problem, suggest
from warehouse.ingest.study_inputs import StudyInputs
from warehouse.tables.frames import rows_for_year

CAPEX_COLUMNS = ("capex_per_kw", "life_years", "discount_rate")


def _rows(inputs: StudyInputs, table: str, key: str) -> list[Any]:
    """Only the partition's own year, or its target, decides what can be built."""
    rows, target = inputs.table(table), inputs.study.expansion.target_year
    year = inputs.year if target is None else candidate_year(rows, target)
    return list(rows_for_year(rows, [key], year).itertuples())


@rule("consistency", "candidates", "legacy_contracts")
def the_target_year_can_be_simulated(inputs: StudyInputs) -> Iterator[Problem]:
    study, target = inputs.study, inputs.study.expansion.target_year
    if target is None:
        return
    first = inputs.year + (study.start_month > 1)
    if target < first:
        message = f"expansion.target_year is {target}, but the study's first whole year is {first}"
        yield Problem(message, f"Make it {first} or later", study.path.name)
    elif target > inputs.year and study.horizon_years == 1 and study.expansion.load_growth is None:
        message = f"The study has the load of {inputs.year} alone, so no growth rate to go on with"
        yield Problem(message, f"Set expansion.load_growth, for {target}", study.path.name)
    dated = inputs.table("legacy_contracts").dropna(subset="year")
    if len(dated) and dated["year"].max() < target:
        message = f"The dated legacy contracts end in {dated['year'].max()}, before {target}"
        fix = "If any still run in expansion.target_year, add their rows for it"
        yield Problem(message, fix, dated["source_file"].iloc[0], severity="warning")


@rule("consistency", "candidates")
def candidates_are_costed_one_way(inputs: StudyInputs) -> Iterator[Problem]:
    fix = "Give either annual_cost_per_kw, or capex_per_kw, life_years and discount_rate"
    for row in _rows(inputs, "candidates", "candidate"):
        given = [c for c in (*CAPEX_COLUMNS, "fixed_om_per_kw") if pd.notna(getattr(row, c))]
        absent = [column for column in CAPEX_COLUMNS if column not in given]
        if pd.notna(row.annual_cost_per_kw) and given:
            both = f"'{row.candidate}' has both annual_cost_per_kw and {', '.join(given)}"
            yield Problem.at(row, both, fix)
        elif pd.isna(row.annual_cost_per_kw) and absent:
            lacking = ", ".join(absent) if given else "fixed cost"
            yield Problem.at(row, f"'{row.candidate}' has no {lacking}", fix)


@rule("consistency", "candidates")
def candidate_limits_leave_room(inputs: StudyInputs) -> Iterator[Problem]:
    for row in _rows(inputs, "candidates", "candidate"):
        if row.min_mw > row.max_mw:
            yield _min_above_max(row, row.candidate)
        elif 0 < row.max_mw < row.unit_mw:
            message = f"One unit of '{row.candidate}' is {row.unit_mw:g} MW, more than its max_mw"
            yield Problem.at(row, message, "Raise max_mw or lower unit_mw")


@rule("consistency", "candidate_groups")
def group_limits_leave_room(inputs: StudyInputs) -> Iterator[Problem]:
    for row in _rows(inputs, "candidate_groups", "group"):
        if row.min_mw > row.max_mw:
            yield _min_above_max(row, row.group)


def _min_above_max(row: Any, name: str) -> Problem:
    message = f"'{name}' has a min_mw of {row.min_mw:g}, above its max_mw of {row.max_mw:g}"
    return Problem.at(row, message, "Lower min_mw or raise max_mw")


@rule("references", "candidates", "demand", "lines")
def candidates_are_in_known_zones(inputs: StudyInputs) -> Iterator[Problem]:
    if not inputs.study.runs_dispatch:
        return
    zones = zones_of(inputs.table("demand"), inputs.table("lines"))
    for row in _rows(inputs, "candidates", "candidate"):
        if row.zone not in zones:
            message = f"'{row.candidate}' is in zone '{row.zone}', which has no demand and no line"
            yield Problem.at(row, message, suggest(row.zone, zones))


@rule("references", "candidates", "profiles")
def candidates_have_known_profiles(inputs: StudyInputs) -> Iterator[Problem]:
    profiles = set(inputs.table("profiles")["profile"])
    for row in _rows(inputs, "candidates", "candidate"):
        if pd.notna(row.profile) and row.profile not in profiles:
            message = f"'{row.candidate}' has profile '{row.profile}', which is not in profiles"
            yield Problem.at(row, message, suggest(row.profile, profiles))


@rule("references", "candidates", "candidate_groups")
def candidates_are_in_known_groups(inputs: StudyInputs) -> Iterator[Problem]:
    groups = {row.group for row in _rows(inputs, "candidate_groups", "group")}
    for row in _rows(inputs, "candidates", "candidate"):
        if pd.notna(row.group) and row.group not in groups:
            message = (
                f"'{row.candidate}' is in group '{row.group}', which is not in candidate_groups"
            )
            yield Problem.at(row, message, suggest(row.group, groups))


@rule("references", "candidate_groups", "candidates")
def groups_have_members(inputs: StudyInputs) -> Iterator[Problem]:
    used = {row.group for row in _rows(inputs, "candidates", "candidate")}
    for row in _rows(inputs, "candidate_groups", "group"):
        if row.group not in used:
            fix = "Name it in the group column of candidates, or remove the row"
            yield Problem.at(row, f"No candidate is in group '{row.group}'", fix)


@rule("references", "candidates")
def swept_candidates_exist(inputs: StudyInputs) -> Iterator[Problem]:
    sweep = inputs.study.expansion.capacity_sweep
    names = {row.candidate for row in _rows(inputs, "candidates", "candidate")}
    for name in sweep.candidates if sweep else ():
        if name not in names:
            message = f"expansion.capacity_sweep names '{name}', which is not a candidate"
            yield Problem(message, suggest(name, names), inputs.study.path.name)


@rule("consistency", "candidates")
def markets_can_follow_the_plan(inputs: StudyInputs) -> Iterator[Problem]:
    study, file = inputs.study, inputs.study.path.name
    if not (study.runs_dispatch and study.has("agents")):
        return
    if study.has("generation"):
        message = "The expansion simulates each plan afresh, so it cannot use imported generation"
        yield Problem(message, "Describe those plants in `thermal` or `renewables`", file)
    for table in filter(study.has, ("gsf", "plant_generation")):
        message = f"The expansion simulates each plan afresh, so it cannot use the input '{table}'"
        yield Problem(message, "Name dispatched plants instead", file)
    if study.market.make_whole:
        message = "market.make_whole covers existing plants, but not the expansion's candidates"
        fix = "Turn it off, or new plants alone bear their losses above the cap"
        yield Problem(message, fix, file, risk="plain_expansion")
    months = study.dispatch.months_solved(study.horizon_years, study.start_month)
    first_year = 13 - study.start_month
    if (
        (months - first_year) % 12
        and study.expansion.target_year is None
        and study.market.contracting_obligation
        and study.market.firm_energy_limit
    ):
        message = f"dispatch.months is {months}, but firm energy must cover whole years of load"
        fix = "Use a multiple of 12" + f", plus the first year's {first_year}" * (first_year < 12)
        yield Problem(message, fix, file)
