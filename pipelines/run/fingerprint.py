"""What a result depends on, as one hash. Equal fingerprints mean that a rerun can be skipped."""

import hashlib
import json
import os
from collections.abc import Iterable, Mapping
from datetime import MAXYEAR
from pathlib import Path
from typing import Any

import duckdb

from assets.common.step import Step
from assets.graph import all_steps
from pipelines.run.code_hash import step_code_hash
from warehouse.ingest.ingestion import input_files
from warehouse.store.views import sql_name
from warehouse.study.settings.study import Study
from warehouse.tables import all_tables, tables_of
from warehouse.tables.schema import INPUT_STEP, SOURCE_FILE, SOURCE_ROW, InputTable

# Every step may see these, besides the names of the study's inputs. None sees the study's own name,
# so that studies can reuse each other's results.
COMMON_SETTINGS = ("currency", "horizon_years", "start_month")
_BY_YEAR = (
    "price_floor",
    "price_cap",
    "hourly_price_cap",
    "cvar_weight",
    "tail_probability",
    "annual_term",
)


def hash_of(*parts: object) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:32]


def file_hash(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def hash_files(study: Study) -> list[dict[str, object]]:
    return [
        {"input": name, "file": os.path.relpath(path, study.path.parent), "sha256": file_hash(path)}
        for name, paths in input_files(study).items()
        for path in paths
        # Reading reports a file that cannot be opened, with the fix.
        if os.access(path, os.R_OK) and path.is_file()
    ]


def table_hash(connection: duckdb.DuckDBPyConnection, table: InputTable) -> str:
    """Covers values and their order, not the files that they came from."""
    names = [c.name for c in table.frame_columns if c not in (SOURCE_FILE, SOURCE_ROW)]
    digests = [hashlib.sha256() for _ in names]
    hashes = ", ".join(f"hash({sql_name(name)})" for name in names)
    for batch in connection.sql(f"SELECT {hashes} FROM {sql_name(table.name)}").to_arrow_reader():
        for digest, column in zip(digests, batch.columns, strict=True):
            digest.update(column.to_numpy())
    return hash_of([digest.hexdigest() for digest in digests])


def settings_of(step: Step, study: Study) -> dict[str, Any]:
    """The settings that `step` declares, by section or dotted key."""
    dumped = study.model_dump(mode="json")
    settings = {}
    for name in (*COMMON_SETTINGS, *step.settings):
        section, _, key = name.partition(".")
        if section == "accept":
            settings[name] = key in study.accept
        elif not key or dumped[section] is None:
            settings[name] = dumped[section]
        elif key in dumped[section]:
            settings[name] = dumped[section][key]
    return settings


def years_read(study: Study, year: int, steps: Iterable[Step]) -> range:
    """Those whose yearly settings any of `steps` reads in the partition of `year`."""
    looks_on = any(step.looks_past_horizon and not step.left_out(study) for step in steps)
    return range(year, MAXYEAR) if looks_on else study.horizon(year)


def within_horizon(settings: dict[str, Any], horizon: range) -> dict[str, Any]:
    """`settings` without the values given for other years, which no step of a partition reads."""

    def trimmed(key: str, value: Any) -> Any:
        if not isinstance(value, dict):
            return value
        if key.rpartition(".")[2] in _BY_YEAR:
            return {year: limit for year, limit in value.items() if int(year) in horizon}
        return within_horizon(value, horizon) if key in ("market", "dispatch") else value

    return {key: trimmed(key, value) for key, value in settings.items()}


def plan_fingerprints(
    study: Study, year: int, input_hashes: Mapping[str, str], previous_year: Mapping[str, str]
) -> dict[str, str]:
    """Each step's fingerprint, given those of the input tables and of earlier years' results."""
    plan: dict[str, str] = {}
    for name, step in all_steps().items():
        if reason := step.left_out(study):
            plan[name] = hash_of(name, reason)
            continue
        sources = {table: all_tables()[table].step for table in step.reads_of(study)}
        plan[name] = hash_of(
            [year, name, study.runs_dispatch],
            # The currency is only a label.
            within_horizon(settings_of(step, study), years_read(study, year, [step]))
            | {"currency": None},
            {
                t: input_hashes.get(t) if source == INPUT_STEP else plan[source]
                for t, source in sources.items()
            },
            previous_year.get(name),
            step_code_hash(step),
            [repr(table) for table in (*tables_of(name), *map(all_tables().get, step.reads))],
        )
    return plan
