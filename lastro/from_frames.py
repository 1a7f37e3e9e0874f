"""Runs the market's steps on frames, by way of a study in a temporary folder.

The frames thereby meet the readers, rules and checks that files meet, and give the same figures.
"""

import re
import tempfile
import warnings
from collections.abc import Mapping
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from assets.graph import all_steps, upstream_of
from data_checks.results.tables import conform, parts_of
from pipelines.run.execution import publish_step
from pipelines.run.inputs import open_study, publish_inputs
from pipelines.run.partition_run import PartitionRun
from warehouse.errors import InputError, Problem, suggest
from warehouse.store.layout import Partition, Warehouse
from warehouse.store.parquet import read_frame, write_table
from warehouse.store.record import StepRecord, write_record
from warehouse.store.snapshot import Snapshot
from warehouse.study.settings.study import Study
from warehouse.study.yaml_file import as_yaml
from warehouse.tables import input_tables, tables_of
from warehouse.tables.attribution import MARKED_BOOK
from warehouse.tables.portfolio import BOOK_MONTHS, PORTFOLIO_SUMMARY

_PREVIOUS = "previous"
_POSITIONS = "SELECT * EXCLUDE (study, year) FROM book_positions ORDER BY period, zone, energy_type"
_IGNORING = r"set `ignore: \[(.*)\]` beside this input's `path` in the study file"


def solve_frames(
    frames: Mapping[str, pd.DataFrame], settings: Mapping[str, object], treatments: list[str]
) -> dict[str, pd.DataFrame]:
    if treatments and "legacy_contracts" not in frames:
        raise InputError(Problem("There are treatments, but no legacy_contracts", "Give both"))
    steps = ["contract_equilibrium", *(["legacy_iteration"] if treatments else [])]
    steps += ["hydro_pool_settlement"] * ("hydro_pool" in frames)
    legacy = {"legacy": {"treatments": treatments}} if treatments else {}
    steps += ["market_curve", "tilt"] * ("quotes" in frames)
    steps += ["calibration"] * ("calibration" in settings)
    return _run(frames, {**settings, **legacy}, steps)


def portfolio_from_frames(
    given: Mapping[str, Any], previous: Mapping[str, pd.DataFrame] | None
) -> dict[str, pd.DataFrame]:
    """`given` has input tables and a study's keys, by name."""
    settings = {name: value for name, value in given.items() if name in Study.model_fields}
    frames = {name: value for name, value in given.items() if name not in settings}
    for name in frames.keys() - input_tables().keys():
        fix = suggest(name, [*input_tables(), *Study.model_fields])
        raise InputError(Problem(f"Unknown input table '{name}'", fix))
    # Quotes with nothing to value still give their curve.
    if frames.keys() & {"agents", "generation"} or "quotes" not in frames:
        settings.setdefault("portfolio", {})
    if isinstance(section := settings.get("portfolio", {}), Mapping):
        if section.get("previous") is not None:
            message = "portfolio.previous names a stored study, and frames have no warehouse"
            raise InputError(Problem(message, "Pass the earlier result as `previous=`"))
        if previous is not None:
            settings["portfolio"] = {**section, "previous": _PREVIOUS}
    steps = ["prudential"] * ("prudential" in settings) + ["stress"] * ("stress_tests" in frames)
    return _run(frames, settings, ["market_curve", "tilt", "portfolio", *steps], previous)


def _run(
    frames: Mapping[str, pd.DataFrame],
    settings: Mapping[str, object],
    steps: list[str],
    previous: Mapping[str, pd.DataFrame] | None = None,
) -> dict[str, pd.DataFrame]:
    """The tables of `steps`, after those that they wait for."""
    needed = set(steps)
    for name in reversed(all_steps()):
        needed.update(upstream_of(all_steps()[name]) if name in needed else ())
    with tempfile.TemporaryDirectory(prefix="lastro-") as folder:
        try:
            study = open_study(_write_study(Path(folder), frames, settings))
            run = PartitionRun(Warehouse(Path(folder, "results")), study, study.years[0])
            if previous is not None:
                _store_previous(run.warehouse, Partition(_PREVIOUS, run.year), previous)
            records = [publish_inputs(run)]
            records += [publish_step(run, s) for name, s in all_steps().items() if name in needed]
        except InputError as error:
            raise InputError(map(_about_frames, error.problems)) from None
        for message in (message for record in records for message in record.warnings):
            warnings.warn(_without_files(message), stacklevel=4)
        tables = {
            table.name: read_frame(run.warehouse.current(step, run.partition), table)
            for step in steps
            for table in tables_of(step)
        }
        if "portfolio" in steps:
            with closing(Snapshot.of(run.warehouse, [study.name])) as stored:
                tables["book_positions"] = stored.execute(_POSITIONS).df()
        return tables


def _store_previous(
    warehouse: Warehouse, partition: Partition, result: Mapping[str, pd.DataFrame]
) -> None:
    """As a study that had run, for `portfolio.previous` to name."""
    needed = [PORTFOLIO_SUMMARY, MARKED_BOOK, BOOK_MONTHS]
    frames = {t.name: result.get(t.name) for t in needed} if isinstance(result, Mapping) else {}
    tables, outcome = conform(
        {name: rows for name, rows in frames.items() if isinstance(rows, pd.DataFrame)}, needed
    )
    if len(tables) < len(needed) or not outcome.passed or len(result[PORTFOLIO_SUMMARY.name]) != 1:
        message = "This is not the result of `solve_portfolio` on a book, in this release"
        raise InputError(Problem(message, "Pass that result whole and unedited", _PREVIOUS))
    with warehouse.publishing(BOOK_MONTHS.step, partition) as folder:
        for table, rows in tables.items():
            write_table(folder, table, partition, parts_of(rows))
        write_record(folder, partition, StepRecord(step=BOOK_MONTHS.step, fingerprint=""))


def _write_study(
    folder: Path, frames: Mapping[str, pd.DataFrame], settings: Mapping[str, object]
) -> Path:
    for name, frame in frames.items():
        _storable(name, frame).to_parquet(folder / f"{name}.parquet", index=False)
    inputs = {name: f"{name}.parquet" for name in frames}
    study = _plain({"name": "frames", "inputs": inputs, **settings})
    (folder / "study.yaml").write_text(as_yaml(study), encoding="utf-8")
    return folder


def _storable(name: str, frame: pd.DataFrame) -> pd.DataFrame:
    """Named index levels become columns, and columns of mixed types become text to be parsed."""
    if not isinstance(frame, pd.DataFrame):
        message = f"This is a {type(frame).__name__}, not a pandas DataFrame"
        raise InputError(Problem(message, "Convert it first", name))
    levels = [level for level in frame.index.names if level is not None and level not in frame]
    flat = (frame.reset_index(levels) if levels else frame).rename(columns=str)
    if isinstance(flat.columns, pd.MultiIndex) or flat.columns.has_duplicates:
        raise InputError(Problem("Its columns are nested or repeated", "Give each one name", name))
    flat = flat.infer_objects()
    mixed = (c for c, kind in flat.dtypes.items() if kind.kind == "O")
    return flat.astype(dict.fromkeys(mixed, "str"))


def _plain(value: Any) -> Any:
    """As YAML can hold it. Anything else becomes text, for the settings' own checks to refuse."""
    if isinstance(value, Mapping | pd.Series):
        return {_plain(key): _plain(member) for key, member in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(member) for member in value]
    if isinstance(value, np.generic):
        return _plain(value.item())
    return value if value is None or type(value) in (bool, int, float) else str(value)


def _about_frames(problem: Problem) -> Problem:
    """Names the argument in place of the temporary file."""
    in_settings = str(problem.file).endswith("study.yaml")
    return replace(
        problem,
        message=_without_files(problem.message),
        fix=_without_files(re.sub(_IGNORING, r"drop the column '\1'", problem.fix)),
        file=None if in_settings else problem.file and _without_files(problem.file),
        row=None if in_settings else problem.row,
    )


def _without_files(text: str) -> str:
    return re.sub(r"(?<=\w)\.parquet\b", "", text)
