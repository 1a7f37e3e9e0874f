"""A book must have prices and an owner, and its deals a side and a volume."""

from collections.abc import Iterator
from typing import Any

from data_checks.inputs.rule import rule
from data_checks.inputs.rules.book_delivery import delivery_problems
from data_checks.inputs.rules.contract_terms import (
    ZONE_TABLES,
    rows_of,
    term_problems,
)
from warehouse.contracts.book_frames import (
    OWNER_TABLES,
    has_two_sides,
    portfolio_agent,
    portfolio_settings,
)
from warehouse.errors import Problem, suggest
from warehouse.ingest.ownership import dispatched_plants
from warehouse.ingest.study_inputs import StudyInputs
from warehouse.study.settings.portfolio import HOUSE
from warehouse.study.settings.sweeps import CVAR_WEIGHT
from warehouse.tables.portfolio_inputs import VOLUMES

_NAMES_SHOWN = 5


def _contract(row: Any) -> str:
    return f"Contract '{row.contract}'" if row.contract else "The contract"


@rule("completeness")
def books_have_prices(inputs: StudyInputs) -> Iterator[Problem]:
    study, file = inputs.study, inputs.study.path.name
    if study.has_portfolio and not (study.has_spot_prices or study.has("quotes")):
        fix = "Add `quotes`, a `prices` input, or `demand` and the plants for a dispatch"
        yield Problem("A book needs quotes or spot prices to be valued against", fix, file)
    if study.portfolio and not any(
        map(study.has, ("book", "proposed_deals", "agents", "generation"))
    ):
        yield Problem("The portfolio holds nothing", "Add the input 'book'", file)
    for table in ("agents", "quotes") if study.calibration else ():
        if not study.has(table):
            yield Problem(f"The calibration needs the input '{table}'", "Add it", file)


@rule("references")
def the_portfolio_has_its_agent(inputs: StudyInputs) -> Iterator[Problem]:
    study, file = inputs.study, inputs.study.path.name
    if not study.has_portfolio:
        return
    agents = inputs.table("agents")
    query = " UNION ".join(f"SELECT DISTINCT agent FROM {table}" for table in OWNER_TABLES)
    owners = set(inputs.sql(query)["agent"].dropna())
    owners.update(dispatched_plants(inputs)["owner"].dropna())
    name, roles = portfolio_agent(study, agents, owners), dict(agents[["agent", "role"]].to_numpy())
    known, stated = set(roles) or owners, portfolio_settings(study).agent
    if roles.get(name) == "captive":
        message = f"portfolio.agent is '{name}', a captive consumer, which holds no contracts"
        yield Problem(message, "Name another agent, or make it free", file)
    elif known and name not in known and stated not in (None, HOUSE):
        where = "in agents" if roles else "among the owners of the study's plants"
        yield Problem(
            f"portfolio.agent is '{name}', which is not {where}", suggest(name, known), file
        )
    elif known and name not in known and not stated and has_two_sides(agents):
        message = "The book is valued alone, without any agent's plants or load"
        fix = "If it belongs to one, name that in portfolio.agent"
        yield Problem(message, fix, file, severity="note")
    elif known and name not in known and not stated and study.has_spot_prices:
        names = ", ".join(f"'{each}'" for each in sorted(known)[:_NAMES_SHOWN])
        message = f"The study has plants or load of {names}, and does not say whose the book is"
        fix = f"Name its owner in portfolio.agent, or set that to {HOUSE} to value the book alone"
        yield Problem(message, fix, file)


@rule("references", "agents")
def calibration_fits_agents_that_trade(inputs: StudyInputs) -> Iterator[Problem]:
    study, agents = inputs.study, inputs.table("agents").query("role != 'captive'")
    groups = study.calibration.parameters if study.calibration else ()
    if groups and not has_two_sides(agents):
        message = "The calibration needs a market, but no agent can sell to another"
        yield Problem(message, "Add the other parties to 'agents'", study.path.name)
    for found in (CVAR_WEIGHT.fullmatch(name) for group in groups for name in group):
        if found and found[2] not in (known := set(agents[found[1]].dropna())):
            message = f"The calibration fits the {found[1]} '{found[2]}', which does not trade"
            yield Problem(message, suggest(found[2], known), study.path.name)


def _contracts_can_be_valued(inputs: StudyInputs, table: str) -> Iterator[Problem]:
    yield from term_problems(inputs, table, _contract)
    yield from delivery_problems(inputs, table)


@rule("consistency", "book", *ZONE_TABLES)
def the_book_can_be_valued(inputs: StudyInputs) -> Iterator[Problem]:
    yield from _contracts_can_be_valued(inputs, "book")


@rule("consistency", "proposed_deals", *ZONE_TABLES)
def deals_can_be_valued(inputs: StudyInputs) -> Iterator[Problem]:
    yield from _contracts_can_be_valued(inputs, "proposed_deals")
    sides: dict[str, str] = {}
    for row in rows_of(inputs, "proposed_deals"):
        if row.contract and sides.setdefault(row.contract, row.side) != row.side:
            message = f"{_contract(row)} is both bought and sold, so it has no one price"
            yield Problem.at(row, message, "Give each side its own name")
        if {getattr(row, name) for name in VOLUMES} - {None} == {0}:
            yield Problem.at(row, f"{_contract(row)} has a volume of 0", "Remove the row")
