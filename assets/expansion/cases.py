"""The candidates and requirements of a study, and the cases that it asks for."""

from dataclasses import replace

import numpy as np
import pandas as pd

from assets.common.step import StepContext
from assets.dispatch.case import DispatchCase
from assets.expansion.balance import Balance
from solvers.arrays import Floats
from solvers.dispatch.month import system as dispatch
from solvers.expansion.candidates import KW_PER_MW, Candidates, annualised_cost
from solvers.expansion.designs import Case
from solvers.expansion.limits import Group, Requirements
from warehouse.errors import InputError, Problem
from warehouse.tables.frames import rows_for_year


def candidate_rows(context: StepContext) -> pd.DataFrame:
    """Sorted, so that the order of a file's rows changes no result."""
    rows = rows_for_year(context.table("candidates"), ["candidate"], context.year)
    if rows.empty:
        message = f"The candidates table has no row for {context.year}"
        raise InputError(Problem(message, "Add that year's rows, or leave `year` empty"))
    return rows.sort_values("candidate", ignore_index=True)


def dispatch_candidates(rows: pd.DataFrame, case: DispatchCase) -> dispatch.Candidates:
    profiles = [
        dispatch.NO_PROFILE if pd.isna(name) else case.profiles.index(name)
        for name in rows["profile"]
    ]
    return dispatch.Candidates(
        names=tuple(rows["candidate"]),
        zone=np.array([case.system.zones.index(zone) for zone in rows["zone"]]),
        profile=np.array(profiles),
        cost=_numbers(rows, "cost"),
    )


def design_cases(context: StepContext, rows: pd.DataFrame) -> list[Case]:
    """One case for each design, each with the plant that its own earlier plans left."""
    annual_cost_per_kw = [
        annualised_cost(row.capex_per_kw, row.life_years, row.discount_rate, row.fixed_om_per_kw)
        if pd.isna(row.annual_cost_per_kw)
        else row.annual_cost_per_kw
        for row in rows.fillna({"fixed_om_per_kw": 0.0}).itertuples()
    ]
    candidates = Candidates(
        names=tuple(rows["candidate"]),
        annual_cost_per_mw=np.array(annual_cost_per_kw) * KW_PER_MW,
        min_mw=_numbers(rows, "min_mw"),
        max_mw=_numbers(rows, "max_mw"),
        unit_mw=_numbers(rows, "unit_mw"),
        existing_mw=np.zeros(len(rows)),
        firm_energy_share=_numbers(rows, "firm_energy_share"),
        firm_capacity_share=_numbers(rows, "firm_capacity_share"),
        cvar_weight=_numbers(rows, "cvar_weight"),
    )
    return [
        Case(design, replace(candidates, existing_mw=_carried_mw(context, rows, design)))
        for design in context.study.expansion.designs
    ]


def sweep_cases(context: StepContext, designs: list[Case]) -> dict[float, Case]:
    sweep = context.study.expansion.capacity_sweep
    if sweep is None:
        return {}
    base = next(case for case in designs if case.design == "firm_capacity")
    swept = np.isin(base.candidates.names, sweep.candidates)
    return {share: base.with_firm_capacity_share(swept, share) for share in sweep.shares}


def requirements(
    context: StepContext, rows: pd.DataFrame, energy: Balance, capacity: Balance
) -> Requirements:
    settings = context.study.expansion
    groups = rows_for_year(context.table("candidate_groups"), ["group"], context.year)
    groups = groups.fillna({"min_mw": 0.0, "max_mw": np.inf}).sort_values("group")
    return Requirements(
        firm_capacity_gap_mw=capacity.gap_mw,
        firm_energy_gap_mw=None if np.isnan(energy.gap_mw) else energy.gap_mw,
        annual_budget=settings.annual_budget,
        groups=[
            Group(row.group, rows["group"].eq(row.group).to_numpy(bool), row.min_mw, row.max_mw)
            for row in groups.itertuples()
        ],
    )


def _carried_mw(context: StepContext, rows: pd.DataFrame, design: str) -> Floats:
    if not context.study.expansion.carry_forward:
        return np.zeros(len(rows))
    plan = context.previous_year_table("expansion_plan")
    plan = plan[plan["design"] == design].set_index("candidate")
    standing_mw = plan["mw"] + plan["existing_mw"]
    if dropped := sorted(set(standing_mw.index[standing_mw > 0]) - set(rows["candidate"])):
        raise InputError(
            Problem(
                f"'{name}' was built before {context.year}, but has no row for that year",
                "Keep its row, with max_mw 0 if no more can be built",
                rows["source_file"].iloc[0],
            )
            for name in dropped
        )
    return standing_mw.reindex(rows["candidate"], fill_value=0.0).to_numpy(float)


def _numbers(rows: pd.DataFrame, column: str) -> Floats:
    return rows[column].fillna(0.0).to_numpy(float)
