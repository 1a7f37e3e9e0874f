"""The physical system must hang together: limits in order, names known, every zone supplied."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from data_checks.inputs.reach import zones_of
from data_checks.inputs.rule import rule
from data_checks.inputs.structure import files_of, spans
from warehouse.contracts.net_load import net_demand
from warehouse.errors import Problem, suggest
from warehouse.ingest.months_used import months_used
from warehouse.ingest.study_inputs import StudyInputs

# The tables of things that generate, and the column that names them.
GENERATORS = {"reservoirs": "reservoir", "thermal": "plant", "renewables": "plant"}


def _generator_rows(inputs: StudyInputs) -> Iterator[tuple[str, Any]]:
    for table, name in GENERATORS.items():
        for row in inputs.table(table).itertuples():
            yield getattr(row, name), row


@rule("completeness")
def dispatch_has_its_tables(inputs: StudyInputs) -> Iterator[Problem]:
    study = inputs.study
    if not study.runs_dispatch:
        return
    needs = [
        ("demand", "deficit", "the cost of unserved demand; one row of depth 1 is enough"),
        ("reservoirs", "inflows", "their historical record"),
        ("inflows", "reservoirs", "the reservoirs that receive them"),
        ("renewables", "profiles", "their capacity factors"),
    ]
    for table, needed, meaning in needs:
        if study.has(table) and not study.derives(table) and not study.has(needed):
            message = f"The study has '{table}' but no '{needed}'"
            yield Problem(message, f"Add '{needed}' to inputs: {meaning}", study.path.name)


@rule("consistency", "reservoirs")
def reservoir_limits_are_in_order(inputs: StudyInputs) -> Iterator[Problem]:
    for row in inputs.table("reservoirs").itertuples():
        # Only a row that can apply to the first month sets the initial storage.
        is_first = (pd.isna(row.year) or row.year == inputs.year) and (
            pd.isna(row.month) or row.month == inputs.study.start_month
        )
        if is_first:
            yield from _in_order(
                row, row.reservoir, "initial_storage_mw_month", "max_storage_mw_month"
            )
        yield from _in_order(row, row.reservoir, "min_generation_mw", "max_generation_mw")


@rule("consistency", "thermal")
def thermal_limits_are_in_order(inputs: StudyInputs) -> Iterator[Problem]:
    for row in inputs.table("thermal").itertuples():
        yield from _in_order(row, row.plant, "min_mw", "max_mw")


def _in_order(row: Any, name: str, lower: str, upper: str) -> Iterator[Problem]:
    low, high = getattr(row, lower), getattr(row, upper)
    if low > high:
        message = f"'{name}' has {lower} {low:,.10g}, above its {upper} of {high:,.10g}"
        yield Problem.at(row, message, f"Lower {lower} or raise {upper}")


@rule("consistency", "demand", *GENERATORS)
def plants_keep_their_identity(inputs: StudyInputs) -> Iterator[Problem]:
    for table, name in GENERATORS.items():
        frame = inputs.table(table)
        for column in [c for c in ("zone", "owner", "profile") if c in frame]:
            labels = frame[column].fillna("")
            first = labels.groupby(frame[name]).transform("first")
            for row in frame[labels != first].drop_duplicates(name).itertuples():
                yield Problem.at(
                    row,
                    f"'{getattr(row, name)}' has {column} '{labels[row.Index]}' here, but "
                    f"'{first[row.Index]}' in an earlier row",
                    f"Give all its rows one {column}, or give it a new name from this row on",
                )


@rule("completeness", "demand", *GENERATORS, "lines", "cascade")
def items_cover_every_month(inputs: StudyInputs) -> Iterator[Problem]:
    """A plant may well start or stop within the horizon, but rows may also have been forgotten."""
    keys = {table: [name] for table, name in GENERATORS.items()} | {
        "lines": ["from_zone", "to_zone"],
        "cascade": ["plant"],
    }
    for table, key in keys.items():
        frame = inputs.table(table)
        always = frame["year"].isna() & frame["month"].isna()
        partial = frame[
            ~always.groupby([frame[name] for name in key]).transform("any").astype(bool)
        ]
        for names, rows in partial.groupby(key):
            covered = set(zip(rows["year"].fillna(0), rows["month"].fillna(0), strict=True))
            for year, months in months_used(inputs.study, inputs.year, table).items():
                absent = [m for m in months if not {(year, m), (year, 0), (0, m)} & covered]
                if absent:
                    is_repeated = (year, absent[0]) < (inputs.year, inputs.study.start_month)
                    when = (
                        "when the dispatch repeats them past the horizon" if is_repeated else "then"
                    )
                    # Plants and lines retire, but not all of them at once.
                    table_has_ended = frame["year"].notna().all() and year > frame["year"].max()
                    yield Problem.at(
                        rows.iloc[0],
                        f"'{' to '.join(names)}' has no row for month {spans(absent)} of {year}, "
                        f"so it is out of service {when}",
                        "If that is not meant, add a row without year and month",
                        "warning",
                        "missing_rows" if table_has_ended else None,
                    )
                    break


@rule("references", "demand", "lines", *GENERATORS)
def plants_are_in_known_zones(inputs: StudyInputs) -> Iterator[Problem]:
    zones = zones_of(inputs.table("demand"), inputs.table("lines"))
    for name, row in _generator_rows(inputs):
        if row.zone not in zones:
            message = f"'{name}' is in zone '{row.zone}', which has no demand and no line"
            yield Problem.at(row, message, suggest(row.zone, zones))


@rule("references", "lines", "demand", "candidates", *GENERATORS)
def lines_lead_somewhere(inputs: StudyInputs) -> Iterator[Problem]:
    lines = inputs.table("lines")
    used = {zone for t in ("demand", "candidates", *GENERATORS) for zone in inputs.table(t)["zone"]}
    for row in lines[lines["from_zone"] == lines["to_zone"]].itertuples():
        yield Problem.at(row, f"A line runs from '{row.to_zone}' to itself", "Correct one end")
    for zone in sorted({*lines["from_zone"], *lines["to_zone"]} - used):
        touching = lines[(lines["from_zone"] == zone) | (lines["to_zone"] == zone)]
        senders = set(touching["from_zone"]) - {zone}
        receivers = set(touching["to_zone"]) - {zone}
        if not (senders and receivers and len(senders | receivers) > 1):
            message = f"Zone '{zone}' has no demand and no plant, and nothing can pass through it"
            yield Problem.at(touching.iloc[0], message, suggest(zone, used), risk="dead_end_lines")


@rule("consistency", "demand", "small_plants", "lines", "candidates", *GENERATORS)
def demand_can_be_supplied(inputs: StudyInputs) -> Iterator[Problem]:
    if not inputs.study.runs_dispatch:
        return
    limits = dict.fromkeys(("thermal", "renewables", "candidates"), "max_mw")
    supplied: set[str] = set()
    for table, limit in (limits | {"reservoirs": "max_generation_mw"}).items():
        frame = inputs.table(table)
        supplied |= set(frame.loc[frame[limit] > 0, "zone"])
    lines = inputs.table("lines").query("max_mw > 0")
    while reached := set(lines.loc[lines["from_zone"].isin(supplied), "to_zone"]) - supplied:
        supplied |= reached
    demand = net_demand(inputs.table("demand"), inputs.table("small_plants")).query("mw > 0")
    for row in demand[~demand["zone"].isin(supplied)].drop_duplicates("zone").itertuples():
        yield Problem.at(
            row,
            f"Zone '{row.zone}' has demand but no possible supply: no plant is in it, and no line "
            "reaches it from a zone that has one",
            "Add a plant or a line (one row per direction), or correct the zone's name",
        )


@rule("references", "agents", *GENERATORS)
def owners_are_agents(inputs: StudyInputs) -> Iterator[Problem]:
    if not inputs.study.runs_dispatch:
        return
    agents = set(inputs.table("agents")["agent"])
    for name, row in _generator_rows(inputs):
        if pd.notna(row.owner) and row.owner not in agents:
            message = f"'{name}' is owned by '{row.owner}', which is not in agents"
            yield Problem.at(row, message, suggest(row.owner, agents))


@rule("consistency", "deficit")
def deficit_tiers_cover_demand(inputs: StudyInputs) -> Iterator[Problem]:
    deficit = inputs.table("deficit")
    if deficit["year"].notna().all() and len(deficit):
        absent = sorted(set(inputs.study.horizon(inputs.year)) - set(deficit["year"]))
        if absent:
            message = f"The deficit has no cost in {spans(absent)}"
            yield Problem(message, "Add rows, or leave year empty", files_of(inputs, "deficit"))
    for _, tiers in deficit.groupby("year", dropna=False):
        total = tiers["depth"].sum()
        if abs(total - 1) > 1e-6:
            # A last tier of 1 may also stand for all the rest.
            depths = tiers.sort_values("cost")["depth"]
            is_running_total = (
                total > 1 and len(depths) > 2 and depths.diff().min() > 0 and depths.max() == 1
            )
            effect = (
                "the dearest tiers are cut short"
                if total > 1
                else "a deeper deficit pays a penalty of twice the highest cost"
            )
            yield Problem.at(
                tiers.iloc[-1],
                f"The deficit's depths add up to {total:g}, not 1, so {effect}",
                "Each depth is one tier's own share of demand, not a running total",
                "error" if is_running_total else "warning",
            )


@rule("consistency", "reservoirs")
def months_outlast_the_horizon(inputs: StudyInputs) -> Iterator[Problem]:
    study = inputs.study
    months = study.dispatch.months_solved(study.horizon_years, study.start_month)
    horizon = len(study.periods(inputs.year))
    if study.runs_dispatch and months <= horizon:
        yield Problem(
            f"dispatch.months is {months} and the horizon is {horizon} months, so water left at "
            "the end is worth nothing and the last months' marginal costs are too low",
            "For prices to plan on, solve at least 12 months past the horizon",
            study.path.name,
            severity="warning",
        )
