"""Loads the rows of each file that belong to a partition."""

import os
import tempfile
import uuid
from pathlib import Path
from typing import Any

import duckdb

from warehouse.errors import Problem, suggest
from warehouse.ingest.desk.across_files import (
    copies_across_files,
    keep_one_day_of_quotes,
    market_names,
    mixed_currencies,
    name_quotes_apart,
)
from warehouse.ingest.market_detail import as_read, keep_named_plants, merge_blocks
from warehouse.ingest.months_used import months_used, rows_kept
from warehouse.ingest.newave.deck.loading import load_deck, misread_own_demand
from warehouse.ingest.ownership import fill_sources, share_out
from warehouse.ingest.pool_firm_energy import fill_firm_energy
from warehouse.ingest.pooling import pool_cascade
from warehouse.ingest.price_limits import missing_limits, says_marginal_cost
from warehouse.ingest.recognise import read_rows, read_together
from warehouse.ingest.series import PRICE, Series, as_rows
from warehouse.ingest.source import MarketNames, Source, collecting
from warehouse.ingest.spellings import unify_spellings
from warehouse.ingest.study_inputs import StudyInputs
from warehouse.ingest.tabular.own_tables import Rows
from warehouse.ingest.tabular.sheets import HELD, Sheet
from warehouse.ingest.totals import settle_totals
from warehouse.study.names import plant_key
from warehouse.study.paths import label_of, matching_files, resolve
from warehouse.study.settings.inputs import InputFile
from warehouse.study.settings.study import Study
from warehouse.tables import input_tables
from warehouse.tables.schema import SQL_TYPES, InputTable

# Prices set the scenarios. Products are named after zones, and count from the quotes' date.
_TURNS = {"prices": -1, "quotes": 1, "book": 2, "proposed_deals": 2, "stress_tests": 2}
_PERIOD = "try(make_date(year, month, 1))"


def connect() -> duckdb.DuckDBPyConnection:
    """An in-memory database that spills to the system's temporary folder, and fetches nothing."""
    spill = Path(tempfile.gettempdir()) / f"lastro-{uuid.uuid4().hex}"
    config: dict[str, Any] = {"temp_directory": str(spill), "autoinstall_known_extensions": False}
    # Memory that held a file's cells goes back to the system before the checks need their own.
    config["allocator_bulk_deallocation_flush_threshold"] = "32MB"
    config["allocator_flush_threshold"] = "16MB"
    connection = duckdb.connect(config=config)
    connection.execute("SET TimeZone = 'UTC'; SET enable_progress_bar = false")
    return connection


def load_inputs(study: Study, year: int) -> StudyInputs:
    inputs = StudyInputs(study, year, connect())
    declared = [as_read(study, table) for table in input_tables().values()]
    inputs.connection.begin()
    for table in declared:
        columns = ", ".join(f'"{c.name}" {SQL_TYPES[c.type]}' for c in table.frame_columns)
        inputs.connection.execute(f'CREATE TABLE "{table.name}" ({columns})')
    inputs.connection.commit()
    supplied = [table for table in declared if study.has(table.name)]
    deck = load_deck(inputs)
    own = sorted(
        (t for t in supplied if t.name in study.inputs), key=lambda t: _TURNS.get(t.name, 0)
    )
    totals = {table.name: _load_table(inputs, table) for table in own}
    of_deck = [table.name for table in supplied if study.takes_from_deck(table.name)]
    inputs.problems += unify_spellings(inputs.connection, supplied, of_deck)
    for table in supplied:
        if table.series and table.column("year").optional:
            _date_undated_rows(inputs, table)
    for table in own:
        problems, dropped = settle_totals(inputs.connection, table, totals[table.name])
        inputs.problems += problems
        if table.name == "demand":
            gone, zones = set(map(plant_key, dropped)), inputs.demand_zones
            inputs.demand_zones = {z: file for z, file in zones.items() if plant_key(z) not in gone}
    for name in ("book", "proposed_deals"):
        if study.has(name):
            inputs.problems += copies_across_files(inputs.table(name))
    inputs.problems += mixed_currencies(inputs) + misread_own_demand(inputs, deck)
    pool_cascade(inputs)
    merge_blocks(inputs)
    if study.has("ownership"):
        fill_sources(inputs)
    if study.has("ownership", "generation"):
        share_out(inputs)
        keep_named_plants(inputs)
    if study.has("agents", "hydro_pool"):
        fill_firm_energy(inputs)
    return inputs


def _load_table(inputs: StudyInputs, table: InputTable) -> dict[str, str | None]:
    """Gives the `totals` that the study sets for each file."""
    folder, connection = inputs.study.path.parent, inputs.connection
    connection.execute(f'ALTER TABLE "{table.name}" ADD COLUMN is_faulty BOOLEAN')
    totals: dict[str, str | None] = {}
    marginal_files = []
    names = market_names(inputs) if _TURNS.get(table.name, 0) > 0 else MarketNames()
    for entry in inputs.study.inputs[table.name]:
        paths = matching_files(entry, folder)
        if not paths:
            inputs.problems.append(_no_such_file(entry, folder, table))
            inputs.unreadable.add(table.name)
        sources = [
            Source(
                path,
                label_of(path, folder),
                entry,
                folder,
                connection,
                table=table.name,
                study=inputs.study,
                study_year=inputs.year,
                market_names=names,
            )
            for path in paths
        ]
        for source, found in read_together(sources):
            with collecting(source):
                if _load_file(inputs, table, source, found):
                    marginal_files.append(source.label)
        for source in sources:
            inputs.problems += source.problems
            inputs.stated_zones += source.zones
            inputs.stated_currencies |= dict.fromkeys(sorted(source.currencies), source.label)
            if source.failed:
                inputs.unreadable.add(table.name)
        if any(each.totals for each in inputs.study.inputs[table.name]):
            files = connection.execute(
                f'SELECT DISTINCT source_file FROM "{table.name}"'
            ).fetchall()
            totals = {file: entry.totals for (file,) in files} | totals
    connection.execute(f'ALTER TABLE "{table.name}" DROP COLUMN is_faulty')
    connection.execute(f"DROP TABLE IF EXISTS {HELD}")
    if table.name == "quotes":
        keep_one_day_of_quotes(inputs)
        name_quotes_apart(inputs)
    if table.name == "prices":
        inputs.problems += missing_limits(inputs, marginal_files)
    return totals


def _load_file(
    inputs: StudyInputs, table: InputTable, source: Source, found: Sheet | Series
) -> bool:
    """Gives whether the file says that it holds marginal costs."""
    rows = read_rows(found, table) if isinstance(found, Sheet) else as_rows(source, found, table)
    _insert(inputs, table, source, rows)
    if isinstance(found, Series) and found.quantity == PRICE:
        _mention_nearer_months(inputs, source, found)
        return True
    return says_marginal_cost(f"{rows.described_as} {source.path.stem}")


def _no_such_file(entry: InputFile, folder: Path, table: InputTable) -> Problem:
    path = resolve(entry.path, folder)
    fix = "Paths are relative to the study file"
    if os.path.isdir(path):  # noqa: PTH112
        fix = f"It is a folder: name its files, as in {entry.path.rstrip('/')}/*.csv"
    elif os.path.isdir(path.parent) and os.access(path.parent, os.R_OK):  # noqa: PTH112
        fix = suggest(path.name, [file.name for file in path.parent.iterdir()], fix)
    return Problem(f"No such file, for the input '{table.name}'", fix, entry.path)


def _insert(inputs: StudyInputs, table: InputTable, source: Source, rows: Rows) -> None:
    period = f", {_PERIOD} AS period" if table.series else ""
    relation = rows.relation
    if rows.lacks_scenario and table.name == "prices":
        source.note("The prices have no scenario, and make a single one")
    elif rows.lacks_scenario:
        source.note("The values have no scenario, and apply to each")
        relation = (
            f"(SELECT own.* REPLACE (each.scenario AS scenario) FROM {relation} own, "
            f"{_scenarios(inputs)} each ORDER BY ALL)"
        )
    inputs.connection.execute(
        f'INSERT INTO "{table.name}" BY NAME SELECT * {period} FROM {relation} '
        f"WHERE is_faulty OR {rows_kept(inputs.study, inputs.year, table)}"
    )
    if table.name == "demand":
        zones = inputs.connection.execute(f"SELECT DISTINCT zone FROM {relation}").fetchall()
        inputs.demand_zones |= {zone: source.label for (zone,) in zones if zone}
    faulty = f'SELECT count(*) FROM "{table.name}" WHERE is_faulty AND source_file = ?'
    if rows.typed and inputs.connection.execute(faulty, [source.label]).fetchall() != [(0,)]:
        problems, rows_by_column = rows.typed.faults()
        source.problems += problems
        for column, numbers in rows_by_column.items():
            for name in ("year", "month") if column == "period" else (column,):
                inputs.unparsed.setdefault((table.name, name), {})[source.label] = numbers


def _scenarios(inputs: StudyInputs) -> str:
    if inputs.study.runs_dispatch:
        return f"(FROM range(1, {inputs.study.dispatch.scenarios + 1}) numbers(scenario))"
    return "(SELECT DISTINCT scenario FROM prices)"


def _mention_nearer_months(inputs: StudyInputs, source: Source, series: Series) -> None:
    """A simulation's part first year is easily left out without a thought."""
    years = series.rows["year"]
    if len(years) and years.min() == inputs.year - 1 and inputs.study.start_month == 1:
        month = series.rows["month"][years == inputs.year - 1].min()
        if month > 1:
            source.note(
                f"The prices begin in {inputs.year - 1}-{month:02}. To use those months too, set "
                f"`years: [{inputs.year - 1}]` and `start_month: {month}`"
            )


def _date_undated_rows(inputs: StudyInputs, table: InputTable) -> None:
    """Copy rows without a year into each month used that has no row of the same key."""
    connection, name = inputs.connection, f'"{table.name}"'
    if not connection.execute(f"SELECT 1 FROM {name} WHERE year IS NULL LIMIT 1").fetchall():
        return
    if (table.name, "year") in inputs.unparsed:
        return
    same_key = " AND ".join(f'own."{c}" IS NOT DISTINCT FROM copy."{c}"' for c in table.key)
    for year, months in months_used(inputs.study, inputs.year, table.name).items():
        # Impossible months stay, to be reported.
        is_used = f"(month BETWEEN 1 AND 12 AND month NOT IN {months}) IS NOT TRUE"
        connection.execute(
            f"""
            INSERT INTO {name} SELECT * EXCLUDE (position) REPLACE ({_PERIOD} AS period)
            FROM (SELECT * REPLACE ({year} AS year), rowid AS position
                  FROM {name} WHERE year IS NULL AND {is_used}) copy
            WHERE NOT EXISTS (FROM {name} own WHERE {same_key or "own.year = copy.year"})
            ORDER BY position
            """
        )
    connection.execute(f"DELETE FROM {name} WHERE year IS NULL")
