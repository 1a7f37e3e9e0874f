"""Small plants must fit demand, and hydro plants their reservoirs."""

from collections.abc import Iterator

import pandas as pd

from data_checks.inputs.rule import rule
from data_checks.inputs.structure import files_of
from warehouse.contracts.plant_shares import ROUNDED_SHARE, by_name
from warehouse.errors import Problem, suggest
from warehouse.ingest.ownership import PLANT_TABLES, dispatched_plants
from warehouse.ingest.study_inputs import StudyInputs
from warehouse.study.names import plant_key
from warehouse.tables.frames import rows_for_year

_WHEN = ["year", "month"]


@rule("references", "small_plants", "demand")
def small_plants_have_demand_to_meet(inputs: StudyInputs) -> Iterator[Problem]:
    plants, demand = inputs.table("small_plants"), inputs.table("demand")
    if not inputs.study.has("demand"):
        message = "Small plants are taken off demand, but the study has no 'demand'"
        yield Problem(
            message, "Add it, or give them as 'generation'", files_of(inputs, "small_plants")
        )
        return
    zones = set(demand["zone"])
    for row in plants[~plants["zone"].isin(zones)].drop_duplicates("plant").itertuples():
        fix = suggest(str(row.zone), zones, "Give that zone rows of demand, with 0 MW if need be")
        yield Problem.at(row, f"'{row.plant}' is in zone '{row.zone}', which has no demand", fix)
    blocks = demand.dropna(subset="block").groupby(_WHEN)["block"].agg(frozenset).to_dict()
    told = set()
    by_block = plants[plants.groupby(["plant", *_WHEN])["block"].transform("count") > 0]
    given = by_block.fillna({"block": ""}).groupby(["plant", *_WHEN])["block"].agg(frozenset)
    for (name, year, month), own in given.to_dict().items():
        if own != (wanted := blocks.get((year, month), frozenset())) and name not in told:
            told.add(name)
            rows = plants[(plants[["plant", *_WHEN]] == [name, year, month]).all(axis=1)]
            listed = f"the blocks {', '.join(sorted(wanted))}" if wanted else "no blocks"
            message = f"In {year}-{month:02}, demand has {listed}, and '{name}' has others"
            fix = "Give it a row for each of demand's blocks, or one row with no block"
            yield Problem.at(rows.iloc[0], message, fix)


@rule("consistency", "small_plants")
def small_plants_keep_their_identity(inputs: StudyInputs) -> Iterator[Problem]:
    yield from _changes(inputs.table("small_plants"), "zone", "source")


def _changes(plants: pd.DataFrame, *columns: str) -> Iterator[Problem]:
    for column in columns:
        first = plants.groupby("plant")[column].transform("first")
        for _, row in plants[plants[column] != first].drop_duplicates("plant").iterrows():
            message = f"'{row['plant']}' has another {column} here than in an earlier row"
            yield Problem.at(row, message, f"Give all its rows one {column}")


@rule("references", "hydro_plants", "reservoirs")
def hydro_plants_are_in_reservoirs(inputs: StudyInputs) -> Iterator[Problem]:
    plants, known = inputs.table("hydro_plants"), set(inputs.table("reservoirs")["reservoir"])
    for row in plants[~plants["reservoir"].isin(known)].drop_duplicates("reservoir").itertuples():
        message = f"'{row.plant}' is in the reservoir '{row.reservoir}', which the study lacks"
        yield Problem.at(row, message, suggest(str(row.reservoir), known, "Add it to 'reservoirs'"))
    yield from _changes(plants, "reservoir")


@rule("references", "hydro_plants", "cascade")
def hydro_plants_are_the_cascades(inputs: StudyInputs) -> Iterator[Problem]:
    """Any other would have no output of its own while the cascade's plants run."""
    cascade = inputs.table("cascade").drop_duplicates("plant")
    pool_of = dict(zip(cascade["plant"].map(plant_key), cascade["reservoir"], strict=True))
    plants = inputs.table("hydro_plants").drop_duplicates("plant")
    for row in plants.itertuples() if inputs.study.runs_dispatch else ():
        pool = pool_of.get(plant_key(str(row.plant)))
        if pool is None and row.reservoir in pool_of.values():
            fix = suggest(str(row.plant), set(cascade["plant"]), "Add it there, or remove this row")
            yield Problem.at(row, f"'{row.plant}' is not in cascade", fix)
        elif isinstance(pool, str) and pool != row.reservoir:
            message = f"'{row.plant}' is in '{row.reservoir}' here, but in '{pool}' in cascade"
            yield Problem.at(row, message, "Give it one reservoir")


@rule("consistency", "hydro_plants", "reservoirs")
def hydro_plants_share_out_their_reservoir(inputs: StudyInputs) -> Iterator[Problem]:
    plants, told = inputs.table("hydro_plants"), set()
    most_mw = inputs.table("reservoirs").groupby("reservoir")["max_generation_mw"].min()
    for year in inputs.study.horizon(inputs.year):
        for name, rows in rows_for_year(plants, ["plant"], year).groupby("reservoir"):
            total, listed_mw = rows["output_share"].sum(), rows["capacity_mw"].sum()
            if name in told:
                continue
            if total > 1 + ROUNDED_SHARE:
                told.add(name)
                message = f"The output_share of the plants of '{name}' adds up to {total:.6g}"
                yield Problem.at(rows.iloc[-1], f"{message} in {year}", "Make it at most 1")
            elif rows["output_share"].isna().any() and 0 < listed_mw < most_mw.get(name, 0) / 2:
                told.add(name)
                message = (
                    f"The plants of '{name}' have {listed_mw:,.0f} MW, but would get all the "
                    f"output of its {most_mw[name]:,.0f} MW"
                )
                yield Problem.at(rows.iloc[0], message, "List them all, or give each output_share")


@rule("consistency", "hydro_pool", "hydro_plants", "reservoirs", "generation", "plant_generation")
def plants_are_in_the_pool_once(inputs: StudyInputs) -> Iterator[Problem]:
    """A plant may be named itself, or by its reservoir or zone. Imports go before the dispatch."""
    plants, pool = dispatched_plants(inputs), inputs.table("hydro_pool")
    query = "SELECT DISTINCT agent FROM generation UNION SELECT plant FROM plant_generation"
    imported = set(map(plant_key, inputs.sql(query)["agent"].dropna()))
    named = {key: rows for key, rows in by_name(plants).items() if key not in imported}
    for year in inputs.study.horizon(inputs.year):
        members: dict[int, object] = {}
        for row in rows_for_year(pool, ["plant"], year).itertuples():
            for position in named.get(plant_key(str(row.plant)), ()):
                if (first := members.setdefault(position, row.plant)) != row.plant:
                    message = (
                        f"'{plants['plant'].iloc[position]}' is in the hydro pool twice, as "
                        f"'{first}' and as '{row.plant}'"
                    )
                    yield Problem.at(row, message, "Keep one of those rows")
                    break


@rule("references")
def plant_names_do_not_clash(inputs: StudyInputs) -> Iterator[Problem]:
    """A plant may have its reservoir's name only if it is alone there, as Itaipu is."""
    # A cascade's plants join `hydro_plants`, but their names matter only to what can name them.
    naming = ("ownership", "hydro_pool", "agents", "book", "proposed_deals")
    if not any(map(inputs.study.has, ("hydro_plants", "small_plants", *naming))):
        return
    taken = {
        plant_key(name): table
        for table, (column, _) in PLANT_TABLES.items()
        for name in inputs.table(table)[column].dropna().unique()
    }
    zones = inputs.table("demand")["zone"].dropna().unique()
    taken = {plant_key(f"{k} {z}"): "" for z in zones for _, k in PLANT_TABLES.values()} | taken
    for table in ("small_plants", "hydro_plants"):
        plants = inputs.table(table).dropna(subset="plant").drop_duplicates("plant")
        alone = plants.drop_duplicates("reservoir", keep=False) if "reservoir" in plants else None
        for row in plants.itertuples():
            key = plant_key(str(row.plant))
            is_whole = alone is not None and row.Index in alone.index
            if key in taken and not (is_whole and key == plant_key(str(row.reservoir))):
                other = f"a row of '{taken[key]}'" if taken[key] else "a zone's total"
                yield Problem.at(row, f"'{row.plant}' is also the name of {other}", "Rename one")
            taken.setdefault(key, table)
