"""The optional detail of a system must name what exists, and say all that it needs to."""

from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter

import pandas as pd

from data_checks.inputs.references import unknown_names
from data_checks.inputs.rule import rule
from warehouse.errors import Problem
from warehouse.ingest.study_inputs import StudyInputs
from warehouse.tables.system_inputs import WHOLE_MONTH_BLOCK

BY_RESERVOIR = (
    "reservoir_flows",
    "storage_limits",
    "reservoir_heads",
    "reservoir_couplings",
    "recent_inflows",
)
BY_LINE = ("line_blocks", "line_groups")


@rule("references", "demand", "reservoirs", *BY_RESERVOIR)
def detail_names_known_reservoirs(inputs: StudyInputs) -> Iterator[Problem]:
    known = set(inputs.table("reservoirs")["reservoir"])
    for table in BY_RESERVOIR:
        yield from unknown_names(inputs.table(table), "reservoir", known, "reservoirs")
    yield from unknown_names(
        inputs.table("reservoir_couplings"), "to_reservoir", known, "reservoirs"
    )


@rule("references", "demand", "lines", "line_group_limits", *BY_LINE)
def detail_names_known_lines(inputs: StudyInputs) -> Iterator[Problem]:
    ends = ["from_zone", "to_zone"]
    lines = set(inputs.table("lines")[ends].itertuples(index=False, name=None))
    for table in BY_LINE:
        for row in inputs.table(table).drop_duplicates(ends).itertuples():
            if (row.from_zone, row.to_zone) not in lines:
                message = f"There is no line from '{row.from_zone}' to '{row.to_zone}'"
                yield Problem.at(row, message, "Add it to lines, which has a row per direction")
    blocks = set(inputs.table("demand")["block"].fillna(WHOLE_MONTH_BLOCK))
    for table in ("line_blocks", "line_group_limits"):
        yield from unknown_names(inputs.table(table), "block", blocks, "demand")
    groups = set(inputs.table("line_groups")["line_group"])
    yield from unknown_names(inputs.table("line_group_limits"), "line_group", groups, "line_groups")


@rule("completeness", "line_groups")
def line_groups_have_limits(inputs: StudyInputs) -> Iterator[Problem]:
    if not inputs.study.has("line_group_limits"):
        message = "The study has 'line_groups' but no 'line_group_limits'"
        yield Problem(message, "Add each group's max_mw", inputs.study.path.name)


@rule("consistency", "lines")
def other_steps_see_plain_lines(inputs: StudyInputs) -> Iterator[Problem]:
    study = inputs.study
    given = [table for table in BY_LINE if study.has(table)]
    if given and (study.trade or study.interconnection or study.congestion):
        yield Problem(
            f"Only the dispatch applies {' and '.join(given)}. Steps that clear markets of their "
            "own (trade, interconnection, congestion) limit each line by its max_mw alone",
            "Lower max_mw in lines to what can flow, and remove those inputs",
            study.path.name,
            risk="plain_lines",
        )


@rule("consistency", "storage_limits")
def minimum_storage_has_a_price(inputs: StudyInputs) -> Iterator[Problem]:
    for row in inputs.table("storage_limits").query("min_storage_mw_month > 0").itertuples():
        if pd.isna(row.min_storage_penalty):
            message = f"'{row.reservoir}' has a minimum storage but no min_storage_penalty"
            yield Problem.at(row, message, "Give the cost of each MWh missing from it")


@rule("consistency", "storage_limits", "reservoirs")
def minimum_storage_can_be_met(inputs: StudyInputs) -> Iterator[Problem]:
    fullest = inputs.table("reservoirs").groupby("reservoir")["max_storage_mw_month"].max()
    limits = inputs.table("storage_limits")
    room = limits["reservoir"].map(fullest).astype(float)
    room = room.mask(limits["flood_limit_mw_month"] < room, limits["flood_limit_mw_month"])
    beyond = limits[limits["min_storage_mw_month"] > room]
    for row in beyond.drop_duplicates("reservoir").itertuples():
        yield Problem.at(
            row,
            f"'{row.reservoir}' must keep {row.min_storage_mw_month:,.10g} MW-month but may hold "
            f"only {room[row.Index]:,.10g}, so it always pays the penalty",
            "Lower the minimum, which is in MW-month",
            "warning",
        )


@rule("consistency", "reservoir_flows")
def run_of_river_losses_are_whole(inputs: StudyInputs) -> Iterator[Problem]:
    flows = inputs.table("reservoir_flows")
    halves = flows[flows["run_of_river_limit_mw"].notna() & flows["run_of_river_loss_share"].isna()]
    for row in halves.drop_duplicates("reservoir").itertuples():
        message = f"'{row.reservoir}' has a run_of_river_limit_mw but no run_of_river_loss_share"
        yield Problem.at(row, message, "Give the share lost above the limit: 1 for all of it")


@rule("consistency", "demand", "reservoir_flows", "reservoir_heads")
def spill_is_free_under_heads(inputs: StudyInputs) -> Iterator[Problem]:
    has_losses = (inputs.table("reservoir_flows")["run_of_river_loss_share"] > 0).any()
    if inputs.study.dispatch.spill_cost and (has_losses or len(inputs.table("reservoir_heads"))):
        message = "A cost on spill makes head effects and run-of-river losses non-convex"
        yield Problem(message, "Set dispatch.spill_cost to 0", inputs.study.path.name)


@rule("consistency", "reservoir_couplings")
def releases_run_downhill(inputs: StudyInputs) -> Iterator[Problem]:
    couplings = inputs.table("reservoir_couplings")
    for _, rows in couplings.groupby(["reservoir", "year", "month"], dropna=False):
        if (total := rows["share"].sum()) > 1 + 1e-9:
            message = f"The shares of '{rows['reservoir'].iloc[0]}' add up to {total:g}"
            yield Problem.at(rows.iloc[-1], message, "Make them add up to 1 at most")
    try:
        TopologicalSorter(
            couplings.groupby("to_reservoir")["reservoir"].agg(set).to_dict()
        ).prepare()
    except CycleError as error:
        loop = error.args[1]
        row = couplings[
            couplings["reservoir"].isin(loop) & couplings["to_reservoir"].isin(loop)
        ].iloc[0]
        yield Problem.at(row, f"Releases run in a loop: {' to '.join(loop)}", "Remove one row")


@rule("consistency", "recent_inflows")
def recent_inflows_are_recent(inputs: StudyInputs) -> Iterator[Problem]:
    recent, start = inputs.table("recent_inflows"), inputs.study.periods(inputs.year)[0]
    months_before = (start.year - recent["year"]) * 12 + start.month - recent["month"]
    follows_on = inputs.study.runs_dispatch and inputs.study.dispatch.inflow_model == "par"
    if len(recent) and not (months_before == 1).any():
        yield Problem.at(
            recent.iloc[-1],
            f"recent_inflows lacks the month before the start, {start:%Y-%m}",
            "Add it, or correct years and start_month",
            "note",
            "outdated_inflows" if follows_on else None,
        )


@rule("consistency", "reservoirs")
def inflow_settings_apply(inputs: StudyInputs) -> Iterator[Problem]:
    settings = inputs.study.dispatch
    if settings.inflow_model == "resample" and (
        settings.noise == "additive" or settings.annual_term
    ):
        yield Problem(
            "dispatch.noise and dispatch.annual_term have no effect under inflow_model: resample",
            "Use inflow_model: par, or remove them",
            inputs.study.path.name,
            severity="note",
        )
