"""The months that run plant by plant do not read the reservoirs' limits, losses and curves."""

from collections.abc import Iterator
from datetime import date

import numpy as np
import pandas as pd

from data_checks.inputs.cascade import OR_POOL, ROUNDING, plant_months
from data_checks.inputs.rule import rule
from data_checks.inputs.structure import files_of
from warehouse.errors import Problem
from warehouse.ingest.study_inputs import StudyInputs
from warehouse.rivers.plants import HydroPlants
from warehouse.rivers.pooled_figures import WHEN_EMPTY, figures_in_force, rows_of
from warehouse.rivers.pooling import pooled_tables
from warehouse.tables.newave import POOLED_COLUMNS
from warehouse.tables.rows_in_force import Grid
from warehouse.tables.system_inputs import CASCADE_TABLES

_INITIAL, _RECENT = "initial_storage_mw_month", "recent_inflow_mw"
_INSTEAD = {
    _INITIAL: "Use the input 'initial_storage'",
    _RECENT: "Edit 'cascade_recent_inflows' and remove this input",
}
# The figures that `init` wrote under 0.4.0 lack these.
_KEPT_LATER = {
    *("controllable_share", "run_of_river_limit_mw", "run_of_river_loss_share"),
    *POOLED_COLUMNS["reservoir_heads"],
    *POOLED_COLUMNS["reservoir_couplings"],
}


def _differs(stated: np.ndarray, made: np.ndarray, share: float) -> np.ndarray:
    return ~np.isclose(stated, made, rtol=share, atol=0.01)


@rule("consistency", "deck_pooled_figures", "cascade", "recent_inflows", *POOLED_COLUMNS)
def reservoirs_are_as_pooled(inputs: StudyInputs) -> Iterator[Problem]:
    study = inputs.study
    if not (months := plant_months(inputs)) or study.derives("reservoirs"):
        return

    def edit(table: str, column: str, reservoir: str, when: str) -> Problem:
        if not study.has(table):
            message = f"The deck's '{table}' is gone, but only the pooled months would lose it"
            fix = f"Restore that input, {OR_POOL}"
            return Problem(message, fix, study.path.name, risk="pooled_edits")
        instead = _INSTEAD.get(column, "Change the plants, in the input 'cascade_changes'")
        return Problem(
            f"{column.removeprefix('recent_inflow_')} of '{reservoir}' in {when} is not the "
            "deck's, but the months that run plant by plant do not read it",
            f"{instead}, {OR_POOL}",
            files_of(inputs, table),
            risk="pooled_edits",
        )

    kept, names = (
        inputs.table("deck_pooled_figures"),
        sorted(set(inputs.table("reservoirs")["reservoir"])),
    )
    unknown = _KEPT_LATER if kept["controllable_share"].isna().all() else set()
    is_kept = Grid(rows_of(kept, "reservoirs"), months, {"reservoir": names}).values("month") > 0
    for table in (table for table in POOLED_COLUMNS if not study.takes_from_deck(table)):
        now, before = (
            figures_in_force(rows, table, months, names)
            for rows in (inputs.table(table), rows_of(kept, table))
        )
        for column in (column for column in now if column not in unknown):
            is_edited = _differs(now[column], before[column], 1e-4).any(axis=2) & is_kept
            for month, pool in np.argwhere(is_edited[: 1 if column == _INITIAL else None])[:1]:
                yield edit(table, column, names[pool], f"{months[month]:%Y-%m}")
    if "recent_inflows" in study.inputs:
        both = inputs.table("recent_inflows").merge(
            kept.dropna(subset=_RECENT), on=["reservoir", "year", "month"]
        )
        for row in both[_differs(both["mw"].to_numpy(), both[_RECENT].to_numpy(), 1e-4)][
            :1
        ].itertuples():
            yield edit("recent_inflows", _RECENT, row.reservoir, f"{row.year}-{row.month:02}")


def _pooled(inputs: StudyInputs, months: list[date]) -> tuple[list[str], dict[str, pd.DataFrame]]:
    """The reservoirs that the plants' productivities make, and their tables. Perhaps none."""
    pools = set(inputs.table("cascade")["reservoir"])
    if len(inputs.table("cascade_energy")) or not pools <= set(
        inputs.table("reservoirs")["reservoir"]
    ):
        return [], {}
    plants = HydroPlants(inputs.table, months)
    return sorted(pools), pooled_tables(plants, inputs.table("cascade_inflows"), shortfall_cost=1.0)


@rule("consistency", *CASCADE_TABLES, "deck_pooled_figures", *POOLED_COLUMNS)
def reservoirs_limits_are_the_plants(inputs: StudyInputs) -> Iterator[Problem]:
    """As `reservoirs_are_as_pooled`, where the plants' productivities make the reservoirs."""
    months = plant_months(inputs)
    given = [table for table in POOLED_COLUMNS if table in inputs.study.inputs]
    names, pooled = _pooled(inputs, months) if months and given else ([], {})
    if not names:
        return
    full = Grid(pooled["reservoirs"], months, {"reservoir": names}).values("max_storage_mw_month")
    for table in given:
        rows = inputs.table(table)
        stated, made = (
            figures_in_force(each, table, months, names)
            for each in (rows, pooled.get(table, rows[:0]))
        )
        for column in (c for c in stated if c != _INITIAL and not c.endswith("_penalty")):
            theirs, ours = stated[column], made[column]
            # What an empty cell would mean asks for nothing.
            asks = (theirs != WHEN_EMPTY.get(column, 0)) | (column == "max_generation_mw")
            if table == "storage_limits":
                theirs, ours = (np.minimum(limit, full[..., None]) for limit in (theirs, ours))
            for month, pool, part in np.argwhere(asks & _differs(theirs, ours, ROUNDING))[:1]:
                yield Problem(
                    f"'{names[pool]}' has {column} {theirs[month, pool, part]:,.6g} in "
                    f"{months[month]:%Y-%m}, but its plants make {ours[month, pool, part]:,.6g}. "
                    "The months that run plant by plant read only those",
                    f"State it by plant in 'cascade', date it to the later months, {OR_POOL}",
                    files_of(inputs, table),
                    risk="pooled_edits",
                )


@rule("completeness", *CASCADE_TABLES, "reservoirs", "reservoir_flows")
def inflows_grow_with_their_plants(inputs: StudyInputs) -> Iterator[Problem]:
    """The record of inflow energy is that of the first twelve months' plants."""
    study = inputs.study
    months = study.periods(inputs.year)
    follows = plant_months(inputs) or (study.runs_dispatch and study.derives("inflows"))
    names, pooled = (
        _pooled(inputs, months) if follows and not study.derives("reservoir_flows") else ([], {})
    )
    if not names:
        return
    stated, made = (
        Grid(rows, months, {"reservoir": names}).values("inflow_scale", 1.0)
        for rows in (inputs.table("reservoir_flows"), pooled["reservoir_flows"])
    )
    for month, pool in np.argwhere((stated == 1) & _differs(stated, made, 0))[:1]:
        yield Problem(
            f"As plants join or change, '{names[pool]}' gets {made[month, pool]:.4g} "
            f"times its record of inflow in {months[month]:%Y-%m}, but its inflow_scale is 1",
            "Give each such month's inflow_scale in 'reservoir_flows', or remove that input and "
            "'inflows', which then follow the plants",
            files_of(inputs, "reservoir_flows")
            if study.has("reservoir_flows")
            else study.path.name,
            risk="pooled_edits",
        )
