"""An opening calendar must be on a consumer that it can apply to."""

from collections.abc import Iterator
from typing import Any

from data_checks.inputs.rule import rule
from data_checks.inputs.rules.contract_terms import rows_of
from warehouse.errors import Problem
from warehouse.ingest.study_inputs import StudyInputs
from warehouse.tables.market_inputs import ROLES

_NO_RULE = {
    "eligible_from": (None,),
    "return_notice_years": (None, 0),
    "max_migration_share": (None, 1),
    "switching_cost": (None, 0),
}


@rule("consistency", "agents")
def calendars_are_on_consumers_who_can_move(inputs: StudyInputs) -> Iterator[Problem]:
    for agent in (each for each in rows_of(inputs, "agents") if each.role in ROLES):
        stated = [name for name, idle in _NO_RULE.items() if getattr(agent, name) not in idle]
        if agent.role == "free" and "eligible_from" in stated:
            message = (
                f"'{agent.agent}' is already free, but its eligible_from is "
                f"{agent.eligible_from:.0f}"
            )
            yield Problem.at(agent, message, "Leave it empty, or make the role eligible")
        elif agent.role == "captive" and "eligible_from" in stated:
            message = f"'{agent.agent}' has an eligible_from, but a captive consumer never leaves"
            yield Problem.at(agent, message, "Make the role eligible, or leave it empty")
        elif agent.role not in ("eligible", "free") and stated:
            message = (
                f"The {agent.role} agent '{agent.agent}' has {' and '.join(stated)}, which its "
                "role has no use for"
            )
            yield Problem.at(agent, message, "Leave it empty", "warning")


@rule("consistency", "agents")
def consumers_become_eligible_once(inputs: StudyInputs) -> Iterator[Problem]:
    first: dict[str, Any] = {}
    for agent in (each for each in rows_of(inputs, "agents") if each.eligible_from is not None):
        earlier = first.setdefault(agent.agent, agent)
        if agent.eligible_from != earlier.eligible_from:
            message = f"'{agent.agent}' has two values of eligible_from"
            yield Problem.at(agent, message, f"Keep that of row {earlier.source_row}")
