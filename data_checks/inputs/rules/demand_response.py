"""A step of load must suit its consumer, state its price, and fit within that consumer's load."""

from collections.abc import Iterator
from typing import Any

from data_checks.inputs.rule import rule
from data_checks.inputs.rules.contract_terms import plants_with_output, rows_of
from warehouse.contracts.market_frames import MarketTables
from warehouse.errors import Problem, suggest
from warehouse.ingest.months_used import months_of
from warehouse.ingest.study_inputs import StudyInputs
from warehouse.study.names import plant_key

_FREE = ("eligible", "free")
# The roles that may have each kind, the columns that it needs, and the others that it uses.
_KINDS = {
    "interruptible": (_FREE, ("price",), ()),
    "elastic": (("captive", *_FREE), ("price",), ()),
    "own_generation": (("captive", *_FREE), ("annual_cost", "capacity_factor"), ("plant",)),
    "rooftop": (("captive",), ("price",), ("plant", "credit")),
}
_COLUMNS = ("price", "annual_cost", "capacity_factor", "plant", "credit")


@rule("consistency", "demand_response", "agents")
def steps_suit_their_consumers(inputs: StudyInputs) -> Iterator[Problem]:
    roles = {agent.agent: agent.role for agent in rows_of(inputs, "agents")}
    steps = [row for row in rows_of(inputs, "demand_response") if row.kind in _KINDS]
    for row in steps:
        who, (allowed, needed, used) = f"The {row.kind} step '{row.step}'", _KINDS[row.kind]
        if row.agent not in roles:
            message = f"{who} belongs to '{row.agent}', which is not in agents"
            yield Problem.at(row, message, suggest(row.agent, roles))
        elif roles[row.agent] not in allowed:
            message = f"{who} belongs to '{row.agent}', whose role is {roles[row.agent]}"
            yield Problem.at(row, message, f"Name an agent whose role is {' or '.join(allowed)}")
        for column in _COLUMNS:
            if getattr(row, column) is None and column in needed:
                yield Problem.at(row, f"{who} has no {column}", f"Fill in the column '{column}'")
            elif getattr(row, column) is not None and column not in needed + used:
                message = f"{who} has a {column}, which its kind has no use for"
                yield Problem.at(row, message, "Leave it empty", "warning")
        if row.plant and "plant" in used and plant_key(row.plant) not in plants_with_output(inputs):
            message = f"{who} follows '{row.plant}', which has no generation"
            yield Problem.at(row, message, "Add it to 'plant_generation', or leave the plant empty")
    captive = [row for row in steps if roles.get(row.agent) == "captive"]
    if captive and not inputs.study.has("legacy_contracts"):
        message = "Captive consumers answer the tariffs of the legacy iteration, which will not run"
        yield Problem.at(captive[0], message, "Add the input 'legacy_contracts'", "warning")


@rule("consistency", "demand_response", "agents", "load", "demand", "small_plants", "ownership")
def steps_fit_within_the_load(inputs: StudyInputs) -> Iterator[Problem]:
    names = ("agents", "load", "demand", "demand_response", "small_plants", "ownership")
    tables, named = MarketTables(**{name: inputs.table(name) for name in names}), set[Any]()
    for year, months in months_of(inputs.study, inputs.year).items():
        loads = tables.loads_in(year)[months]
        for agent, least_mw in loads[loads.any(axis=1)].min(axis=1).items():
            rows = tables.responses_in(year, str(agent), "interruptible", "elastic", "rooftop")
            if len(rows) and agent not in named and rows["mw"].sum() > least_mw * (1 + 1e-9):
                named.add(agent)
                message = (
                    f"The steps of '{agent}' add up to {rows['mw'].sum():,.1f} MW, but its load "
                    f"falls to {least_mw:,.1f} MW in {year}"
                )
                yield Problem.at(rows.iloc[-1], message, "Cut them")
