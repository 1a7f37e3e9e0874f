"""The plants and the reservoirs describe one system, so an edit of either must not be lost."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from data_checks.inputs.cascade import OR_POOL, ROUNDING, plant_months, plants_in_use, row_in_force
from data_checks.inputs.rule import rule
from data_checks.inputs.structure import files_of
from warehouse.errors import Problem
from warehouse.ingest.study_inputs import StudyInputs
from warehouse.rivers.plants import HydroPlants
from warehouse.rivers.pooling import pooled_inflows
from warehouse.tables.rows_in_force import Grid, RowsInForce
from warehouse.tables.system_inputs import CASCADE_TABLES
from warehouse.wording import counted

_KEY = ["reservoir", "year", "month"]
_RISK = "pooled_edits"


@rule("consistency", "cascade", "reservoirs")
def first_inflows_are_read(inputs: StudyInputs) -> Iterator[Problem]:
    if not (months := plant_months(inputs)):
        return
    pools = RowsInForce.by_month(inputs.table("reservoirs"), ["reservoir"], months[:1])
    for pool in np.flatnonzero(pools.values("first_inflow_mw", -1, -1)[0] >= 0)[:1]:
        row = pools.frame.iloc[pools.row[0, pool]]
        message = f"'{row.reservoir}' has first_inflow_mw, which single plants do not read"
        yield Problem.at(row, message, f"Give it in the input 'inflow_forecast', {OR_POOL}")


@rule("consistency", *CASCADE_TABLES, "reservoirs")
def reservoirs_hold_the_plants_water(inputs: StudyInputs) -> Iterator[Problem]:
    if not (months := plant_months(inputs)) or inputs.study.derives("reservoirs"):
        return
    plants, pools = HydroPlants(inputs.table, months), inputs.table("reservoirs")
    names = sorted(set(pools["reservoir"]))
    if not set(plants.rows.labels("reservoir")) <= set(names):
        return
    stored, _ = plants.energy(names)
    stated = Grid(pools, months, {"reservoir": names})
    has_energy = len(inputs.table("cascade_energy")) > 0
    # Where heads change with storage, the first storage is not the plants' linear sum.
    pairs = [("max_storage_mw_month", "useful_volume_hm3", len(months))]
    pairs += [] if has_energy else [("initial_storage_mw_month", "initial_volume_hm3", 1)]
    for column, volume, count in pairs:
        ours, theirs = (stored * plants.values(volume)[:, None]).sum(-1), stated.values(column)
        gap = abs(ours - theirs) > 0.01 + ROUNDING * stated.values("max_storage_mw_month")
        for month, pool in np.argwhere(gap[:count])[:1]:
            yield Problem(
                f"'{names[pool]}' has {column} {theirs[month, pool]:,.1f} in "
                f"{months[month]:%Y-%m}, but its plants' {volume} make {ours[month, pool]:,.1f}",
                f"Make them agree, {OR_POOL}",
                files_of(inputs, "reservoirs"),
                risk=_RISK,
            )
    generating = (plants.max_turbined_m3s() @ plants.members(names).T).any(axis=0)
    for pool in np.flatnonzero(stated.values("max_generation_mw").any(axis=0) & ~generating):
        yield Problem(
            f"'{names[pool]}' has no plant in cascade, so it generates nothing in the months that "
            "run plant by plant",
            f"Add its plants, {OR_POOL}",
            files_of(inputs, "reservoirs"),
            risk=_RISK,
        )


@rule("consistency", *CASCADE_TABLES, "reservoirs", "inflows")
def inflows_are_the_plants_flows(inputs: StudyInputs) -> Iterator[Problem]:
    study = inputs.study
    if "inflows" not in study.inputs or not plant_months(inputs):
        return
    plants = HydroPlants(inputs.table, study.periods(inputs.year)[:12])
    names = sorted(set(inputs.table("reservoirs")["reservoir"]))
    ours = pooled_inflows(plants, names, inputs.table("cascade_inflows"))
    both = inputs.table("inflows").merge(ours, on=_KEY, suffixes=("", "_of_plants"))
    allowed = 0.01 + ROUNDING * both.groupby("reservoir")["mw"].transform("mean")
    for row in both[abs(both["mw"] - both["mw_of_plants"]) > allowed][:1].itertuples():
        yield Problem.at(
            row,
            f"The inflow of '{row.reservoir}' in {row.year}-{row.month:02} is {row.mw:,.1f} MW, "
            f"but its plants' flows make {row.mw_of_plants:,.1f}. The months that run plant by "
            "plant read only those",
            "Edit or scale 'cascade_inflows' and remove 'inflows', which then follows it, "
            + OR_POOL,
            risk=_RISK,
        )


@rule("completeness", "cascade", "cascade_inflows", "cascade_recent_inflows", "recent_inflows")
def plants_follow_on_as_reservoirs_do(inputs: StudyInputs) -> Iterator[Problem]:
    if inputs.study.dispatch.inflow_model != "par" or not plant_months(inputs):
        return
    start = inputs.study.periods(inputs.year)[0]

    def reaches_start(*tables: str) -> bool:
        rows = pd.concat([inputs.table(name)[["year", "month"]] for name in tables])
        return bool(((start.year - rows["year"]) * 12 + start.month - rows["month"] == 1).any())

    of_plants = reaches_start("cascade_inflows", "cascade_recent_inflows")
    if reaches_start("inflows", "recent_inflows") and not of_plants:
        yield Problem(
            f"The reservoirs have their inflows of the month before {start:%Y-%m}, but the plants "
            "do not",
            f"Add them as the input 'cascade_recent_inflows', {OR_POOL}",
            inputs.study.path.name,
            risk="outdated_inflows",
        )


@rule("consistency", "cascade", "cascade_changes")
def changes_of_plants_take_effect(inputs: StudyInputs) -> Iterator[Problem]:
    study, months = inputs.study, plant_months(inputs)
    if not study.runs_dispatch or study.derives("reservoirs"):
        return
    fix = "Raise dispatch.plant_months, or remove it"
    given = [name for name in CASCADE_TABLES if name in study.inputs]
    if study.dispatch.plant_months == 0:
        # A study that has its own cascade may pool it for a quick look.
        is_own = "cascade" in given and not study.newave
        for name in (name for name in given if name == "cascade_changes" or not is_own):
            message = f"The input '{name}' changes nothing, as no month runs plant by plant"
            yield Problem(message, fix, study.path.name)
        return
    changes = inputs.table("cascade_changes").fillna({"year": 0, "month": 0})
    for row in changes.itertuples() if months else ():
        if not any(row.year in (0, m.year) and row.month in (0, m.month) for m in months):
            message = f"This change of '{row.plant}' is in no month that runs plant by plant"
            yield Problem.at(row, message, fix)
    if len(changes) and months and len(months) < len(study.periods(inputs.year)):
        message = (
            f"The changes apply to the {counted(len(months), 'month')} run plant by plant. Later "
            "months are pooled, as they were"
        )
        yield Problem(message, file=files_of(inputs, "cascade_changes"), severity="note")


@rule("consistency", "cascade", "cascade_changes")
def initial_volumes_take_effect(inputs: StudyInputs) -> Iterator[Problem]:
    if not (plants := plants_in_use(inputs)):
        return
    changes, first = inputs.table("cascade_changes"), inputs.study.start_month
    late = changes[
        changes["initial_volume_hm3"].notna() & (changes["month"].fillna(first) != first)
    ]
    for row in late.itertuples():
        message = f"'{row.plant}' has initial_volume_hm3 in a month that is not the study's first"
        yield Problem.at(row, message, "Leave month empty, or use floor_hm3 and ceiling_hm3")
    has_water = plants.values("initial_volume_hm3") > 0
    for plant in np.flatnonzero((plants.rows.row[0] < 0) & has_water.any(axis=0)):
        row = row_in_force(plants, has_water[:, plant].argmax(), plant)
        message = f"'{row.plant}' joins after the start, so it begins empty"
        yield Problem.at(row, message, "Its initial_volume_hm3 is not used", "warning")
