"""Marks the stored years of a study that came from other files or settings than it now has.

A mark names the inputs that it is about, so publishing new ones voids it.
"""

import os
from collections.abc import Collection, Iterator
from contextlib import suppress
from fnmatch import fnmatch
from functools import lru_cache
from pathlib import Path
from typing import Any

from filelock import Timeout
from pyarrow import ArrowException

from assets.graph import all_steps, builds_on_earlier_years
from pipelines.run.fingerprint import hash_files, within_horizon, years_read
from pipelines.run.registry import registered_studies
from warehouse.errors import InputError
from warehouse.store.edits import Edit
from warehouse.store.layout import Partition, Warehouse, whole_study
from warehouse.store.parquet import read_table
from warehouse.store.record import current_failures, read_record, record_failure, write_note
from warehouse.study.layers import read_layers
from warehouse.study.paths import resolve
from warehouse.study.settings.study import Study
from warehouse.study.stored import as_of_this_release, as_stored_by
from warehouse.study.study_file import load_study
from warehouse.tables.runs import INPUT_FILES, OUTDATED_INPUTS, STEP_RUNS, STUDIES
from warehouse.tables.schema import INPUT_STEP

UNREADABLE = "The study's file cannot be read"
_MEND_IT = f"{UNREADABLE}. Mend it, and run again"

Files = list[dict[str, Any]]


def review_stored_years(warehouse: Warehouse, running: Study, run_year: int, files: Files) -> None:
    """Mark each year that differs from the study's file, and clear the others.

    Code is not compared. Nor is the run's own study, which may be a trial. The caller holds the
    run's partition.
    """
    name = running.name
    with warehouse.partition_lock(whole_study(name)):
        study = running
        with suppress(InputError):
            study = _as_registered(name, registered_studies(warehouse).get(name)) or study
        has_same_files = (study.path, study.inputs, study.newave) == (
            running.path,
            running.inputs,
            running.newave,
        )
        for partition, reason in _judged(warehouse, study, files if has_same_files else None):
            mark(warehouse, partition, reason)
        for year in set(warehouse.years_of(name)) - {run_year}:
            partition = Partition(name, year)
            is_stray = not warehouse.current(INPUT_STEP, partition) and year not in study.years
            _forget_failures(warehouse, partition, is_stray)


def review_relatives(warehouse: Warehouse, study: Study, files: Files) -> None:
    """The same for the other studies that share a file with the run's, such as its variants."""
    seen = _resolved([study.path, *study.extended, *_input_paths(study.path, files)])
    for name, path in registered_studies(warehouse).items():
        # Another study may be broken, or being removed, and that must not stop this one.
        with suppress(InputError, OSError, ArrowException):
            if name != study.name and seen & _files_behind(warehouse, name, path):
                with warehouse.partition_lock(whole_study(name)):
                    # Read again under the lock, since a run may have moved the name.
                    other = _as_registered(name, registered_studies(warehouse).get(name))
                    for partition, reason in _judged(warehouse, other) if other else ():
                        mark(warehouse, partition, reason)


def unseen_edits(warehouse: Warehouse, names: Collection[str] = ()) -> list[Edit]:
    """The years of these studies, or of all, that a run would now mark. Nothing is written."""
    found: list[tuple[Partition, str | None]] = []
    paths = registered_studies(warehouse)
    for name in names or paths:
        try:
            study = _as_registered(name, paths.get(name))
            found += _judged(warehouse, study) if study else ()
        except InputError:
            found += [(Partition(name, year), _MEND_IT) for year in warehouse.years_of(name)]
    return [
        Edit(partition.study, partition.year, _origin(inputs)["fingerprint"], reason)
        for partition, reason in found
        if reason
        and (inputs := warehouse.current(INPUT_STEP, partition))
        and not _marks_in_force(warehouse, partition, inputs)
    ]


def mark_unreadable(warehouse: Warehouse, study_file: Path) -> None:
    """Mark every year of the study that is stored for this file."""
    for name, path in registered_studies(warehouse).items():
        if path == study_file.resolve():
            with warehouse.partition_lock(whole_study(name)):
                for year in warehouse.years_of(name):
                    mark(warehouse, Partition(name, year), _MEND_IT)


def mark(warehouse: Warehouse, partition: Partition, reason: str | None) -> None:
    """Say why the year's published inputs are outdated, or that they are not.

    The caller holds the lock of `whole_study`.
    """
    if (inputs := warehouse.current(INPUT_STEP, partition)) is None:
        return
    fingerprint = _origin(inputs)["fingerprint"]
    wanted = [{"fingerprint": fingerprint, "reason": reason}] if reason else []
    if wanted != _marks_in_force(warehouse, partition, inputs):
        held = whole_study(partition.study)
        with warehouse.publishing(OUTDATED_INPUTS.step, partition, held) as folder:
            write_note(folder, OUTDATED_INPUTS, partition, wanted)


def _marks_in_force(warehouse: Warehouse, partition: Partition, inputs: Path) -> list[Any]:
    marks = read_table(warehouse.current(OUTDATED_INPUTS.step, partition), OUTDATED_INPUTS)
    return [
        row for row in marks.to_pylist() if row["fingerprint"] == _origin(inputs)["fingerprint"]
    ]


def _as_registered(name: str, path: Path | None) -> Study | None:
    """None if its file is gone, or has taken another name. Raises `InputError` if it is broken."""
    study = load_study(path) if path and os.access(path, os.R_OK) else None
    return study if study and study.name == name else None


def _judged(
    warehouse: Warehouse, study: Study, files: Files | None = None
) -> Iterator[tuple[Partition, str | None]]:
    """Each stored year, and why it is outdated if it is."""
    files = hash_files(study) if files is None else files
    for year in warehouse.years_of(study.name):
        if inputs := warehouse.current(INPUT_STEP, partition := Partition(study.name, year)):
            yield partition, _why_outdated(study, files, year, _origin(inputs))


def _files_behind(warehouse: Warehouse, name: str, path: Path) -> set[Path]:
    layers = read_layers(path)
    paths = [layers.path, *layers.extended]
    for year in warehouse.years_of(name):
        if inputs := warehouse.current(INPUT_STEP, Partition(name, year)):
            paths += _input_paths(Path(_origin(inputs)["study_file"]), _origin(inputs)["files"])
    return _resolved(paths)


def _input_paths(study_file: Path, files: Files) -> list[Path]:
    return [study_file.parent / row["file"] for row in files]


def _resolved(paths: list[Path]) -> set[Path]:
    return {Path(os.path.realpath(path)) for path in set(paths)}


def _why_outdated(study: Study, files: Files, year: int, origin: dict[str, Any]) -> str | None:
    stored, now = (
        _comparable(within_horizon(settings, years_read(study, year, all_steps().values())))
        for settings in (origin["settings"], as_stored_by(origin["lastro_version"], study))
    )
    earlier = [
        [each for each in years if each < year]
        for years in (origin["settings"]["years"], study.years)
    ]
    if (
        _contents(origin["files"]) == _contents(files)
        and stored == now
        and _entries_keep_their_files(study, files, origin)
        and (earlier[0] == earlier[1] or not builds_on_earlier_years(study))
    ):
        return None
    if keys := origin["overridden"]:
        return (
            f"They are of a trial, which overrode {keys}. Run the study without that, or give "
            "the trial a `name`"
        )
    reason = "The study's files or settings have changed since this year was run"
    if Path(origin["study_file"]) not in _resolved([study.path, study.defined_in]):
        # Which file is left unsaid, since this is handed on in reports.
        reason = "This year came from another study file of the same `name`, which differs"
    if year in study.years:
        return reason
    return (
        f"{reason}. The study does not list it: run it with `--year {year}`, or `lastro remove` it"
    )


# Each year of a backfill reviews all the others, and a published vintage never changes.
@lru_cache(maxsize=256)
def _origin(inputs: Path) -> dict[str, Any]:
    record = read_record(inputs)
    return {
        "fingerprint": record.fingerprint,
        "settings": as_of_this_release(record.settings),
        "files": read_table(inputs, INPUT_FILES).to_pylist(),
        **read_table(inputs, STEP_RUNS, ["lastro_version"]).to_pylist()[0],
        **read_table(inputs, STUDIES, ["study_file", "overridden"]).to_pylist()[0],
    }


def _comparable(settings: dict[str, Any]) -> dict[str, Any]:
    """Files are compared by their contents, however the way to them is written."""
    blank = {"path": None, "durations": None}
    inputs = {name: [each | blank for each in given] for name, given in settings["inputs"].items()}
    return settings | {"inputs": inputs, "newave": None, "years": None}


def _contents(files: Files) -> list[tuple[str, str, str]]:
    """Each input's files in the order read, since each entry has options of its own."""
    # A path given from the root changes its relative form when the study is moved.
    rows = [(row["input"], Path(row["file"]).name, row["sha256"]) for row in files]
    return sorted(rows, key=lambda row: row if row[0] == "newave" else row[:1])


def _entries_keep_their_files(study: Study, files: Files, origin: dict[str, Any]) -> bool:
    """Whether each path that was rewritten names what it did.

    The order of the files does not show where a glob ends, nor a file that is named twice.
    """

    def named(name: str, written: str | None, folder: Path, among: Files) -> list[str]:
        path = os.path.relpath(resolve(written or "", folder), folder)
        rows = (row for row in among if row["input"] == name)
        return [row["sha256"] for row in rows if row["file"] == path or fnmatch(row["file"], path)]

    return all(
        named(name, before.get(key), Path(origin["study_file"]).parent, origin["files"])
        == named(name, now, study.path.parent, files)
        for name, entries in study.inputs.items()
        for before, entry in zip(origin["settings"]["inputs"][name], entries, strict=True)
        for key, now in (("path", entry.path), ("durations", entry.durations))
        if before.get(key) != now
    )


def _forget_failures(warehouse: Warehouse, partition: Partition, is_stray: bool) -> None:
    """Those of a year that is neither listed nor stored, and those of a file since mended."""
    for failure in current_failures(warehouse, partition):
        if is_stray or failure["message"].startswith(UNREADABLE):
            with suppress(Timeout), warehouse.partition_lock(partition).acquire(blocking=False):
                record_failure(warehouse, partition, failure["step"], None)
