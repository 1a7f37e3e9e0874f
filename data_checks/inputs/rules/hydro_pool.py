"""The hydro pool's members must exist, and it must have a scaling factor."""

import calendar
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from data_checks.inputs.rule import rule
from data_checks.inputs.rules.contract_terms import plants_with_output, rows_of
from warehouse.contracts.plant_shares import output_shares
from warehouse.errors import Problem, suggest
from warehouse.ingest.ownership import dispatched_plants
from warehouse.ingest.study_inputs import StudyInputs
from warehouse.study.names import BRAZILIAN_ZONES, plant_key, zone_of_total
from warehouse.tables.frames import rows_for_year
from warehouse.wording import listed

# A shape is scaled to a mean of 1. One further off than this is something else, such as MW.
_SHAPE_ROUNDING = 0.02
# Three thirds, each written as 0.333, are the whole plant.
_WHOLE_SHARE = 0.998


def _members(inputs: StudyInputs) -> list[Any]:
    years = (None, *inputs.study.horizon(inputs.year))
    return [row for row in rows_of(inputs, "hydro_pool") if row.year in years]


@rule("references", "hydro_pool", "agents", "generation", "plant_generation", "ownership")
def members_generate_or_have_an_owner(inputs: StudyInputs) -> Iterator[Problem]:
    known, plants = plants_with_output(inputs), dispatched_plants(inputs)
    roles = {agent.agent: agent.role for agent in rows_of(inputs, "agents")}
    generators = [name for name, role in roles.items() if role == "generator"]
    hydro = plants["kind"] == "hydro"
    others = set(map(plant_key, plants["plant"][~hydro])) - set(
        map(plant_key, plants["plant"][hydro])
    )
    members = _members(inputs)
    for row in members:
        key, who = plant_key(row.plant), f"The pool member '{row.plant}'"
        if key in others or (key in known and key.startswith(("thermal_", "renewable_"))):
            yield Problem.at(row, f"{who} is no hydro plant", "Remove the row")
        elif key not in known and row.agent is None and row.plant not in generators:
            fix = suggest(row.plant, known.values(), "Give its generation, or its owner as `agent`")
            yield Problem.at(row, f"{who} has no generation and no owner", fix)
        elif key not in known and row.agent and _has_output_outside(inputs, row.agent, others):
            message = f"{who} has no generation, so it is paid on top of all that '{row.agent}' has"
            fix = "If that includes its output, name it as the generation does"
            yield Problem.at(row, message, fix, risk="pool_beside_generation")
        if row.agent is not None and roles and row.agent not in generators:
            message = f"{who} belongs to '{row.agent}', which is no generator in agents"
            yield Problem.at(row, message, suggest(row.agent, generators))
    if (
        members
        and not inputs.study.has("gsf")
        and not any(plant_key(m.plant) in known for m in members)
    ):
        message = "No member of the hydro pool has generation, so the pool has no GSF"
        fix = "Add the input 'gsf', or a row for the whole pool, such as `hydro SE` for each zone"
        yield Problem.at(members[0], message, fix)


def _has_output_outside(inputs: StudyInputs, owner: str, not_hydro: set[str]) -> bool:
    """Output that no member stands for, and that could be of a hydro plant."""
    plants = dispatched_plants(inputs)
    held = [row.plant for row in rows_of(inputs, "ownership") if row.agent == owner]
    held += [*plants["plant"][plants["owner"] == owner]]
    if not held and plant_key(owner) in plants_with_output(inputs):
        held = [owner]
    members = {plant_key(row.plant) for row in _members(inputs)}
    within = plants["plant"][plants["reservoir"].fillna("").map(plant_key).isin(members)]
    outside = set(map(plant_key, held)) - members - set(map(plant_key, within))
    return any(not key.startswith(("thermal_", "renewable_")) for key in outside - not_hydro)


@rule(
    "completeness",
    "hydro_pool",
    "generation",
    "plant_generation",
    "ownership",
    "prices",
    "reservoirs",
    "hydro_plants",
)
def pool_has_all_the_hydro(inputs: StudyInputs) -> Iterator[Problem]:
    """The GSF of some plants, or of one zone, is not the pool's."""
    members, known = _members(inputs), plants_with_output(inputs)
    named = {plant_key(member.plant) for member in members} & known.keys()
    if inputs.study.has("gsf") or not named:
        return
    pooled = defaultdict(float, dict.fromkeys(named, 1.0))
    for row in rows_of(inputs, "ownership"):
        if plant_key(row.agent) in named:
            pooled[plant_key(row.plant)] += row.share
    shares = {name: sum(pooled[key] for key in keys) for name, keys in _hydro(inputs, set(pooled))}
    if absent := {name: share for name, share in shares.items() if share < _WHOLE_SHARE}:
        names = listed(
            f"{1 - share:.1%} of '{name}'" if share else f"'{name}'"
            for name, share in absent.items()
        )
        message = f"The hydro pool leaves out {names}, so its GSF is that of the rest alone"
        fix = "Add each with its firm energy and generation, or give the input 'gsf'"
        yield Problem(message, fix, members[0].source_file, risk="part_of_pool")


def _idle(inputs: StudyInputs, year: int) -> set[str]:
    """The keys of the named hydro plants that generate nothing in that year."""
    shares = output_shares(inputs.table("hydro_plants"), [year])[year]
    return {plant_key(plant) for _, plant in shares.index[shares == 0]}


def _hydro(inputs: StudyInputs, pooled: set[str]) -> Iterator[tuple[str, set[str]]]:
    """Each plant or zone total known to be hydro, with the keys of the names that pool it."""
    plants = dispatched_plants(inputs).query("kind == 'hydro'").fillna("")
    divided = set(plants["reservoir"][plants["plant"].map(plant_key).isin(pooled)])
    idle = set.intersection(*(_idle(inputs, year) for year in inputs.study.horizon(inputs.year)))
    for row in plants[~plants["plant"].map(plant_key).isin(idle)].itertuples():
        names = str(row.plant), str(row.reservoir), f"hydro {row.zone}", str(row.owner)
        # A reservoir none of whose plants is named is told by its own name.
        yield names[0 if row.reservoir in divided else 1], set(map(plant_key, names))
    query = f"""SELECT DISTINCT agent FROM {inputs.rows_as_read("generation")}
        UNION SELECT plant FROM plant_generation"""
    imported = {plant_key(name): name for name in sorted(inputs.sql(query)["agent"].dropna())}
    priced = set(inputs.sql("SELECT DISTINCT zone FROM prices")["zone"].dropna())
    brazilian = set(BRAZILIAN_ZONES.values())
    totals = {zone: plant_key(f"hydro {zone}") for zone in sorted(priced | brazilian)}
    # Each of Brazil's zones has hydro, whether or not its file was imported.
    expected = priced & brazilian if pooled.intersection(totals.values()) else set()
    for zone, key in totals.items():
        if key in imported or zone in expected:
            yield f"hydro {zone}", {key}
    # Zone totals already hold the single plants.
    if pooled.isdisjoint(totals.values()):
        yield from ((name, {key}) for key, name in imported.items() if key in pooled)


@rule("consistency", "hydro_pool")
def members_keep_their_owner_and_zone(inputs: StudyInputs) -> Iterator[Problem]:
    first: dict[str, Any] = {}
    for row in _members(inputs):
        earlier = first.setdefault(row.plant, row)
        for column in ("agent", "zone"):
            if getattr(row, column) != getattr(earlier, column):
                message = f"'{row.plant}' changes its {column} within the horizon"
                fix = f"Keep that of row {earlier.source_row}, or list it under another name"
                yield Problem.at(row, message, fix)


@rule("references", "hydro_pool", "prices", "demand", "agents", "ownership")
def members_settle_where_there_are_prices(inputs: StudyInputs) -> Iterator[Problem]:
    source = "demand" if inputs.study.runs_dispatch else "prices"
    zones = set(inputs.sql(f"SELECT DISTINCT zone FROM {source}")["zone"].dropna())
    placed = {agent.agent for agent in rows_of(inputs, "agents") if agent.zone}
    imported = "SELECT DISTINCT agent FROM generation UNION SELECT plant FROM plant_generation"
    dispatched = plants_with_output(inputs).keys() - map(plant_key, inputs.sql(imported)["agent"])
    owners_by_key = defaultdict(set)
    for share in rows_of(inputs, "ownership"):
        owners_by_key[plant_key(share.plant)].add(share.agent)
    for row in _members(inputs):
        key = plant_key(row.plant)
        owners = owners_by_key[key]
        is_total = not (owners or row.agent) and zone_of_total(row.plant, zones)
        is_placed = is_total or key in dispatched or (owners or {row.agent or row.plant}) <= placed
        if len(zones) > 1 and not (row.zone or is_placed or inputs.study.market.settlement_zone):
            fix = f"Give it or its owner one of {', '.join(sorted(zones))}"
            yield Problem.at(row, f"The pool member '{row.plant}' has no zone", fix)
        elif zones and row.zone is not None and row.zone not in zones:
            message = f"The pool member '{row.plant}' is in zone '{row.zone}', which has no prices"
            yield Problem.at(row, message, suggest(row.zone, zones))


@rule("completeness", "hydro_pool", "hydro_plants")
def members_have_firm_energy_every_year(inputs: StudyInputs) -> Iterator[Problem]:
    members = inputs.table("hydro_pool")
    for year in inputs.study.horizon(inputs.year):
        absent = members[~members["plant"].isin(rows_for_year(members, ["plant"], year)["plant"])]
        absent = absent[~absent["plant"].map(plant_key).isin(_idle(inputs, year))]
        for row in absent.drop_duplicates("plant").itertuples():
            message = f"'{row.plant}' has no firm energy in {year}, so it is then outside the pool"
            yield Problem.at(row, message, "Add that year's row", risk="missing_rows")


@rule("consistency", "hydro_pool_shapes", "hydro_pool")
def shapes_keep_the_yearly_firm_energy(inputs: StudyInputs) -> Iterator[Problem]:
    members = {plant_key(name): name for name in inputs.table("hydro_pool")["plant"]}
    for plant, rows in inputs.table("hydro_pool_shapes").groupby("plant"):
        if members and plant_key(str(plant)) not in members:
            message = f"'{plant}' has a shape, but is not in hydro_pool"
            yield Problem.at(rows.iloc[0], message, suggest(str(plant), members.values()))
        for year in inputs.study.horizon(inputs.year):
            own = rows_for_year(rows, ["month"], year).drop_duplicates("month")
            days = [calendar.monthrange(year, month)[1] for month in own["month"]]
            if 0 < len(own) < 12:
                message = f"The shape of '{plant}' has {len(own)} of the 12 months of {year}"
                yield Problem.at(own.iloc[0], message, "Give all twelve, even those already past")
            elif len(own) and abs((mean := own["factor"] @ days / sum(days)) - 1) > _SHAPE_ROUNDING:
                message = f"The shape of '{plant}' has a mean of {mean:.3g} in {year}, not 1"
                yield Problem.at(
                    own.iloc[0], message, "Divide each month by the year's firm energy"
                )


@rule("completeness", "hydro_pool", "hydro_pool_shapes")
def members_are_shaped_alike(inputs: StudyInputs) -> Iterator[Problem]:
    """Real members all follow the pool's seasons closely, so a flat one has the wrong months."""
    members, shapes = inputs.table("hydro_pool"), inputs.table("hydro_pool_shapes")
    for year in inputs.study.horizon(inputs.year) if len(shapes) else ():
        shaped = set(rows_for_year(shapes, ["plant", "month"], year)["plant"].map(plant_key))
        for row in rows_for_year(members, ["plant"], year).itertuples():
            if plant_key(str(row.plant)) not in shaped:
                message = f"'{row.plant}' lacks a shape for some year, and would be taken as flat"
                fix = "Add its rows to hydro_pool_shapes"
                yield Problem.at(row, message, fix, risk="flat_pool_members")
    if len(members) and shapes.empty and inputs.study.has("gsf"):
        message = "The GSF is applied to flat firm energy"
        fix = "If it is against seasonal firm energy, as CCEE's is, add 'hydro_pool_shapes'"
        yield Problem(message, fix, inputs.study.path.name, severity="note")


@rule("completeness")
def pool_tables_have_a_pool(inputs: StudyInputs) -> Iterator[Problem]:
    study = inputs.study
    for table in ("hydro_pool_shapes", "gsf"):
        if study.has(table) and not study.has("hydro_pool"):
            message = f"The input '{table}' means nothing without 'hydro_pool'"
            yield Problem(message, "Add 'hydro_pool' to the inputs", study.path.name)
