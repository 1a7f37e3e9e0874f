"""Every plant that is shared out exists, and is shared out no more than once."""

from collections.abc import Iterator

import pandas as pd

from data_checks.inputs.rule import rule
from data_checks.inputs.structure import files_of
from warehouse.contracts.plant_shares import dispatched_shares
from warehouse.errors import Problem, suggest
from warehouse.ingest.ownership import (
    BY_PLANT,
    PLANT_TABLES,
    dispatched_plants,
    holdings,
)
from warehouse.ingest.study_inputs import StudyInputs
from warehouse.study.names import plant_key

# Six sixths, each written to four decimals, miss 1 by less than this.
_ROUNDED_SHARES = 5e-4


@rule("references", "ownership", "generation", "agents", "hydro_plants", *PLANT_TABLES)
def owners_and_plants_exist(inputs: StudyInputs) -> Iterator[Problem]:
    study, ownership, imported = inputs.study, inputs.table("ownership"), []
    if study.has("generation"):
        imported = inputs.sql(f"SELECT DISTINCT agent FROM {BY_PLANT}").agent.tolist()
    elif not study.runs_dispatch:
        yield Problem(
            "Ownership shares out generation, but there is no input 'generation' and no dispatch",
            "Add the generation of the same simulation as the prices",
            files_of(inputs, "ownership"),
        )
        return
    plants, agents = dispatched_plants(inputs), set(inputs.table("agents").agent)
    found = dispatched_shares(ownership, plants).groupby("position")
    keys, names = (
        set(map(plant_key, imported)),
        [*imported, *plants["plant"], *plants["reservoir"].dropna()],
    )
    for row in ownership.itertuples():
        is_imported = row.source != "dispatch" and plant_key(str(row.plant)) in keys
        if row.Index in found.groups:
            if len(kinds := sorted(set(found.get_group(row.Index)["kind"]))) > 1:
                message = f"'{row.plant}' is both a {kinds[0]} and a {kinds[1]} plant"
                yield Problem.at(row, message, "Rename one of them")
        elif names and not is_imported:
            where = "dispatch" if row.source == "dispatch" else "generation"
            message = f"The {where} has no plant '{row.plant}'"
            yield Problem.at(row, message, suggest(str(row.plant), names))
        if agents and row.agent not in agents:
            yield Problem.at(row, f"Unknown agent '{row.agent}'", suggest(str(row.agent), agents))


@rule("consistency", "ownership", "hydro_plants", *PLANT_TABLES)
def dispatched_plants_are_shared_out_once(inputs: StudyInputs) -> Iterator[Problem]:
    ownership, plants = inputs.table("ownership"), dispatched_plants(inputs)
    owner = plants.set_index(["plant", "kind"])["owner"].to_dict()
    for (plant, kind), rows in dispatched_shares(ownership, plants).groupby(["plant", "kind"]):
        last = ownership.iloc[rows["position"].max()]
        if pd.notna(owner[plant, kind]):
            message = f"'{plant}' already belongs to '{owner[plant, kind]}', by its own table"
            yield Problem.at(last, message, "Leave its `owner` empty, or remove this row")
        elif (total := rows["share"].sum()) > 1 + _ROUNDED_SHARES:
            message = f"The shares of '{plant}' add up to {total:.6g}"
            yield Problem.at(
                last, message, "With those of its reservoir and zone, they may add up to 1 at most"
            )


@rule("consistency", "ownership", "generation", "agents")
def generation_is_shared_out_once(inputs: StudyInputs) -> Iterator[Problem]:
    if not inputs.study.has("generation"):
        return
    ownership, held = inputs.table("ownership").query("source != 'dispatch'"), holdings(inputs)
    file = files_of(inputs, "ownership")
    for _, rows in ownership.groupby(ownership.plant.map(plant_key)):
        if (total := rows.share.sum()) > 1 + _ROUNDED_SHARES:
            message = f"The shares of '{rows.plant.iloc[0]}' add up to {total:.6g}"
            yield Problem.at(rows.iloc[-1], message, "They may add up to 1 at most")
    plants = held.plant.drop_duplicates()
    for _, spellings in plants.groupby(plants.map(plant_key)):
        if len(spellings) > 1:
            message = f"generation has one plant under two names: {', '.join(spellings)}"
            yield Problem(message, "Keep one, or spell them alike", file)
    mean_mw = inputs.sql(f"SELECT agent, avg(mw) AS mw FROM {BY_PLANT} GROUP BY ALL")
    rest = 1 - held.groupby("plant").share.sum()
    rest_mw = (rest * mean_mw.set_index("agent").mw)[lambda _: rest > _ROUNDED_SHARES]
    if len(rest_mw):
        largest = rest_mw.sort_values(ascending=False, kind="stable").head(5)
        named = ", ".join(f"{plant} ({rest[plant]:.0%})" for plant in largest.index)
        more = f" and {len(rest_mw) - 5:,} more" if len(rest_mw) > 5 else ""
        message = f"Nobody owns a mean {rest_mw.sum():,.0f} MW, which is left out: {named}{more}"
        yield Problem(message, "Add owners if it trades", file, severity="note")
