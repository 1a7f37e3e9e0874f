"""Which decks a backfill runs, and the study that each becomes.

Each has a small file in the warehouse that extends the user's, so it is a study like any other.
"""

import os
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path

import yaml

from pipelines.backfill.task import Task
from pipelines.run.outcome import YearOutcome
from warehouse.errors import InputError, Problem
from warehouse.store.deck_series import deck_study_file, series_name
from warehouse.store.files import replace_file
from warehouse.store.layout import Partition, Warehouse
from warehouse.study.deck.locate import natural_order, open_deck
from warehouse.study.deck.store import is_deck
from warehouse.study.paths import glob_matches, resolve
from warehouse.study.study_file import load_study

Month = tuple[int, int]


def deck_tasks(
    warehouse: Warehouse,
    study_file: Path,
    globs: Sequence[str],
    first: int | None,
    last: int | None,
    tell: Callable[[str], None],
) -> tuple[list[Task], list[YearOutcome]]:
    """In order of month, and a failure for each deck that cannot be opened."""
    decks: dict[Month, Path] = {}
    failures = []
    for path in _matches(globs):
        try:
            month = open_deck(path, Path()).months.date(0)
            # Faults of the deck show here, so that any later one is the study's.
            load_study(path)
        except InputError as error:
            failures.append(YearOutcome.failed(Partition(str(path), 0), error))
            continue
        if (first or month[0]) <= month[0] <= (last or month[0]):
            if month in decks:
                tell(f"Warning: {path} has the month of {decks[month]}, and is run in its place.")
            decks[month] = path
    if not decks and not failures:
        raise InputError(Problem("No deck starts in those years", "Check --from and --to"))
    tasks = []
    for month, path in sorted(decks.items()):
        tasks.append((load_study(_write_study(warehouse, study_file, path, month)), month[0]))
    return tasks, failures


def _matches(globs: Sequence[str]) -> list[Path]:
    """Of two for one month, the later name is taken for the later revision."""
    found = set()
    for written in globs:
        named = resolve(written, Path())
        paths = [named] if os.path.exists(named) else glob_matches(written, Path())  # noqa: PTH110
        if not (decks := set(filter(is_deck, paths))):
            fix = "Paths are relative to the working folder"
            raise InputError(Problem("No NEWAVE deck's folder or zip matches", fix, written))
        found |= decks
    return sorted(found, key=natural_order)


def _write_study(warehouse: Warehouse, study_file: Path, deck: Path, month: Month) -> Path:
    keys = {
        "extends": str(study_file.absolute()),
        "newave": str(deck.absolute()),
        "years": [month[0]],
        "start_month": month[1],
        # Or `lastro ui` would run every past deck again at those times.
        "schedule": None,
    }
    with tempfile.TemporaryDirectory() as folder:
        unnamed = Path(folder, "study.yaml")
        unnamed.write_text(yaml.safe_dump(keys), encoding="utf-8")
        name = f"{series_name(load_study(unnamed).name)}-{month[0]}-{month[1]:02}"
    file = deck_study_file(warehouse, name)
    if file.resolve() == study_file.resolve():
        raise InputError(Problem(f"{name} is one deck's study", "Name the study that it extends"))
    warehouse.create()
    with warehouse.setup_lock():
        replace_file(file, yaml.safe_dump({"name": name} | keys, sort_keys=False).encode())
    return file
