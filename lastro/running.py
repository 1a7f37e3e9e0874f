"""Runs a study's years in order, showing progress."""

from collections.abc import Iterator
from pathlib import Path

from lastro.locating import open_to_run
from lastro.progress import TerminalProgress
from pipelines.run.outcome import YearOutcome
from pipelines.runner import run_partition
from warehouse.store.layout import Warehouse
from warehouse.study.overrides import Overrides


def run_years(
    warehouse: Warehouse, location: str | Path, year: int | None, overrides: Overrides | None = None
) -> Iterator[YearOutcome]:
    """Yield each year's outcome as it finishes, and raise at the first that fails."""
    study = open_to_run(warehouse, Path(location), overrides)
    years = study.years if year is None else (year,)
    for each in years:
        with TerminalProgress(f"{study.name} {each}", show_left_out=each == years[0]) as progress:
            outcome = run_partition(warehouse, study, each, progress)
        yield outcome
