"""A contract must state what its kind needs, and name plants and blocks that exist."""

from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import Any

import pandas as pd

from data_checks.inputs.rule import rule
from warehouse.contracts.plant_shares import SMALL
from warehouse.errors import Problem, Severity, suggest
from warehouse.ingest.market_detail import block_hours_sql
from warehouse.ingest.ownership import PLANT_TABLES, dispatched_plants
from warehouse.ingest.study_inputs import StudyInputs
from warehouse.study.names import plant_key
from warehouse.tables.contract_terms import KINDS, NEEDED_BY, OF_A_PLANT, OPTIONS, USED_BY, listed
from warehouse.tables.portfolio_inputs import CONTRACT_LISTS

ZONE_TABLES = ("prices", "demand", *PLANT_TABLES)


def rows_of(inputs: StudyInputs, table: str) -> list[Any]:
    """Rows with None for every empty cell."""
    return _with_none(inputs.table(table))


def _with_none(rows: pd.DataFrame) -> list[Any]:
    return list(rows.astype(object).where(rows.notna(), None).itertuples())


def plants_with_output(inputs: StudyInputs) -> dict[str, str]:
    """By `plant_key`, every name that has generation: plants, zone totals and their owners."""
    query = """SELECT DISTINCT agent FROM generation UNION SELECT plant FROM plant_generation
        UNION SELECT agent FROM ownership WHERE source = 'dispatch'"""
    plants = dispatched_plants(inputs)
    names = [*inputs.sql(query)["agent"], *plants["plant"], *plants["owner"], *plants["reservoir"]]
    names += [f"{plant.kind} {plant.zone}" for plant in plants.itertuples() if plant.kind != SMALL]
    return {plant_key(name): name for name in names if isinstance(name, str)}


def priced_zones(inputs: StudyInputs) -> set[str]:
    tables = ZONE_TABLES[:1] if inputs.study.has("prices") else ZONE_TABLES[1:]
    query = " UNION ".join(f"SELECT DISTINCT zone FROM {table}" for table in tables)
    return set(inputs.sql(query)["zone"].dropna())


def price_blocks(inputs: StudyInputs) -> set[str]:
    return set(inputs.sql(f"SELECT DISTINCT block FROM ({block_hours_sql(inputs.study)})")["block"])


def term_problems(
    inputs: StudyInputs, table: str, describe: Callable[[Any], str]
) -> Iterator[Problem]:
    """For any table with the columns `TERMS`. `describe` names a row, as "Product 'call 200'"."""
    plants, blocks = cache(partial(_plants, inputs)), cache(partial(price_blocks, inputs))
    rows = inputs.table(table)
    if table in CONTRACT_LISTS:
        # Their reader has seen to all that needs no other table.
        rows = rows[rows["plant"].notna() | rows["blocks"].notna()]
    for row in _with_none(rows):
        kind, who = row.kind or "forward", describe(row)
        if kind not in KINDS:
            continue
        for column, users in () if table in CONTRACT_LISTS else USED_BY.items():
            if getattr(row, column) is None and kind in NEEDED_BY.get(column, ()):
                message = f"{who} is of the kind {kind}, but has no {column}"
                yield Problem.at(row, message, f"Fill in the column '{column}'")
            elif getattr(row, column) is not None and kind not in users:
                is_unstated = row.kind is None
                severity: Severity = "error" if is_unstated else "warning"
                message = f"{who} is of the kind {kind}, so its {column} is ignored"
                yield Problem.at(row, message, "Leave that empty, or give its kind", severity)
        if kind == "collar" and None not in (row.strike, row.upper_strike):  # noqa: SIM102
            if row.strike > row.upper_strike:
                message = f"{who} has a strike of {row.strike:g}, above its upper_strike"
                yield Problem.at(row, message, "Swap the two")
        if kind in OF_A_PLANT and row.plant is not None:
            yield from _plant_problems(row, who, *plants())
        for block in listed(row.blocks):
            if block not in blocks():
                fix = suggest(block, blocks()) if blocks() else "Give prices by block, or no blocks"
                yield Problem.at(row, f"{who} names the block '{block}', which has no prices", fix)


def _plants(inputs: StudyInputs) -> tuple[dict[str, str], set[str], set[str]]:
    """Those with output; then the keys of those with firm energy, and with a running cost."""
    members = {plant_key(row.plant): row.plant for row in rows_of(inputs, "hydro_pool")}
    agents, known = rows_of(inputs, "agents"), plants_with_output(inputs)
    firm = {plant_key(agent.agent) for agent in agents if agent.firm_energy_mw}
    imported = "SELECT DISTINCT agent FROM generation UNION SELECT plant FROM plant_generation"
    costless = set(map(plant_key, inputs.sql(imported)["agent"].dropna())) | set(members)
    dispatched = dispatched_plants(inputs)
    costless -= set(map(plant_key, [*dispatched["plant"], *dispatched["reservoir"].dropna()]))
    costless -= {plant_key(agent.agent) for agent in agents if agent.variable_cost is not None}
    owners = {plant_key(row.agent): row.agent for row in rows_of(inputs, "hydro_pool") if row.agent}
    return known | members | owners, firm | set(members), set(known) - costless


def _plant_problems(
    row: Any, who: str, known: dict[str, str], firm: set[str], costed: set[str]
) -> Iterator[Problem]:
    key = plant_key(row.plant)
    if key not in known:
        fix = suggest(row.plant, known.values()) if known else "Add it to 'plant_generation'"
        yield Problem.at(row, f"{who} follows '{row.plant}', which has no generation", fix)
    elif row.plant_firm_mw is None and key not in firm:
        message = f"{who} follows '{row.plant}', whose firm energy is not given"
        yield Problem.at(row, message, "Fill in the column 'plant_firm_mw'")
    elif row.kind == "availability" and row.strike is None and key not in costed:
        message = f"{who} follows '{row.plant}', whose running cost is not given"
        yield Problem.at(row, message, "Give that cost in the column 'strike'")


@rule("consistency", "products")
def products_state_their_terms(inputs: StudyInputs) -> Iterator[Problem]:
    yield from term_problems(inputs, "products", lambda row: f"Product '{row.product}'")
    generators = {row.agent for row in rows_of(inputs, "agents") if row.role == "generator"}
    for row in rows_of(inputs, "products"):
        who, sellers = f"Product '{row.product}'", listed(row.sellers)
        if row.kind in OPTIONS and row.max_mw is None:
            fix = "Give the most MW that one agent may hold either way"
            yield Problem.at(row, f"{who} is an option, but has no max_mw", fix)
        if row.kind == "incentivised" and not sellers:
            fix = "List the generators that may sell it, separated by |"
            yield Problem.at(row, f"{who} is incentivised, but has no sellers", fix)
        elif sellers and row.kind != "incentivised":
            fix = "Leave them empty, or make its kind incentivised"
            yield Problem.at(row, f"{who} has sellers, which only incentivised energy may", fix)
        for seller in sorted(set(sellers) - generators):
            message = f"{who} is sold by '{seller}', which is no generator in agents"
            yield Problem.at(row, message, suggest(seller, generators))


@rule("consistency", "legacy_contracts")
def legacy_contracts_state_their_terms(inputs: StudyInputs) -> Iterator[Problem]:
    return term_problems(
        inputs, "legacy_contracts", lambda row: f"The contract from '{row.seller}' to '{row.buyer}'"
    )
