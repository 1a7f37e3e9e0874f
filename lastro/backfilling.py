"""Runs a backfill here, in workers or on a cluster, and words its progress and summary."""

import sys
from collections.abc import Iterator
from pathlib import Path

from assets.graph import builds_on_earlier_years
from lastro.locating import open_to_run
from pipelines.backfill.cluster import run_on_cluster
from pipelines.backfill.task import run_year
from pipelines.backfill.workers import run_in_workers
from pipelines.backfill.years import years_between
from pipelines.run.outcome import YearOutcome
from warehouse.store.layout import Warehouse
from warehouse.study.settings.study import Study


def backfill(
    warehouse: Warehouse,
    location: Path,
    first: int | None,
    last: int | None,
    workers: int,
    scheduler: str | None,
) -> list[YearOutcome]:
    """Every year's outcome, in order of year."""
    study = open_to_run(warehouse, location)
    years = years_between(study, first, last)
    if builds_on_earlier_years(study):
        listed = ", ".join(map(str, years))
        _tell(f"Each of the study's years builds on the one before, so they run in turn: {listed}.")
        workers = 1
    if scheduler is not None:
        running = _announced(
            run_on_cluster(warehouse, study, years, scheduler, _tell), study, years
        )
    elif workers > 1 and len(years) > 1:
        running = _announced(run_in_workers(warehouse, study, years, workers), study, years)
    else:
        running = _run_here(warehouse, study, years)
    return sorted(running, key=lambda outcome: outcome.year)


def summary_lines(outcomes: list[YearOutcome]) -> Iterator[str]:
    for outcome in outcomes:
        yield f"{outcome.year}  {_verdict(outcome)}"
    failed = sum(bool(outcome.error) for outcome in outcomes)
    computed = sum(bool(outcome.computed and not outcome.error) for outcome in outcomes)
    yield f"\n{computed} computed, {len(outcomes) - computed - failed} up to date, {failed} failed."


def _run_here(warehouse: Warehouse, study: Study, years: list[int]) -> Iterator[YearOutcome]:
    from lastro.progress import TerminalProgress

    for year in years:
        with TerminalProgress(f"{study.name} {year}", show_left_out=year == years[0]) as progress:
            outcome = run_year(warehouse, study, year, progress)
        if outcome.error:
            _tell(f"  {_verdict(outcome)}")
        yield outcome


def _announced(
    outcomes: Iterator[YearOutcome], study: Study, years: list[int]
) -> Iterator[YearOutcome]:
    _tell(f"Running {study.name}, {years[0]} to {years[-1]}")
    for count, outcome in enumerate(outcomes, 1):
        _tell(f"  [{count}/{len(years)}] {outcome.year} {_verdict(outcome)}")
        for warning in outcome.warnings:
            _tell(f"Warning: {outcome.year}: {warning}")
        yield outcome


def _verdict(outcome: YearOutcome) -> str:
    if outcome.error:
        return "failed: " + outcome.error.replace("\n", "\n      ")
    warnings = f"; warnings: {len(outcome.warnings)}" if outcome.warnings else ""
    return (f"done in {outcome.seconds:.1f} s" if outcome.computed else "up to date") + warnings


def _tell(message: str) -> None:
    print(message, file=sys.stderr, flush=True)
