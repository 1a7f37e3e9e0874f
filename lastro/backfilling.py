"""Runs a backfill here, in workers or on a cluster, and words its progress and summary."""

import sys
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from assets.graph import builds_on_earlier_years
from lastro.locating import file_to_run, open_to_run
from pipelines.backfill.cluster import run_on_cluster
from pipelines.backfill.decks import deck_tasks
from pipelines.backfill.task import Task, run_year
from pipelines.backfill.workers import run_in_workers
from pipelines.backfill.years import years_between
from pipelines.run.outcome import YearOutcome
from warehouse.store.deck_series import belongs_to
from warehouse.store.layout import Partition, Warehouse


def backfill(
    warehouse: Warehouse,
    location: Path,
    first: int | None,
    last: int | None,
    workers: int,
    scheduler: str | None,
    decks: Sequence[str] = (),
) -> list[YearOutcome]:
    """Every year's or deck's outcome, in order of time."""
    unreadable: list[YearOutcome] = []
    if decks:
        file = file_to_run(warehouse, location)
        tasks, unreadable = deck_tasks(warehouse, file, decks, first, last, _tell)
    else:
        study = open_to_run(warehouse, location)
        tasks = [(study, year) for year in years_between(study, first, last)]
        if builds_on_earlier_years(study):
            listed = ", ".join(str(year) for _, year in tasks)
            reason = "Each of the study's years builds on the one before"
            _tell(f"{reason}, so they run in turn: {listed}.")
            workers = 1
    if tasks and (scheduler is not None or (workers > 1 and len(tasks) > 1)):
        outcomes = _run_apart(warehouse, tasks, workers, scheduler, bool(decks))
    else:
        outcomes = list(_run_here(warehouse, tasks))
    return sorted(outcomes, key=lambda each: (each.year, each.partition.study)) + unreadable


def label(outcome: YearOutcome, by_deck: bool) -> str:
    return outcome.partition.study if by_deck else str(outcome.year)


def summary_lines(outcomes: list[YearOutcome], by_deck: bool) -> Iterator[str]:
    for outcome in outcomes:
        yield f"{label(outcome, by_deck)}  {_verdict(outcome)}"
    failed = sum(bool(outcome.error) for outcome in outcomes)
    computed = sum(bool(outcome.computed and not outcome.error) for outcome in outcomes)
    yield f"\n{computed} computed, {len(outcomes) - computed - failed} up to date, {failed} failed."


def _run_here(warehouse: Warehouse, tasks: list[Task]) -> Iterator[YearOutcome]:
    from lastro.progress import TerminalProgress

    for position, (study, year) in enumerate(tasks):
        with TerminalProgress(f"{study.name} {year}", show_left_out=not position) as progress:
            outcome = run_year(warehouse, study, year, progress)
        if outcome.error:
            _tell(f"  {_verdict(outcome)}")
        yield outcome


def _run_apart(
    warehouse: Warehouse, tasks: list[Task], workers: int, scheduler: str | None, by_deck: bool
) -> list[YearOutcome]:
    """A study that learns from its own errors has a second round, once they are all known."""

    def run(some: list[Task]) -> Iterator[YearOutcome]:
        if scheduler is None:
            outcomes = run_in_workers(warehouse, some, workers)
        else:
            outcomes = run_on_cluster(warehouse, some, scheduler, _tell)
        for count, outcome in enumerate(outcomes, 1):
            _tell(f"  [{count}/{len(some)}] {label(outcome, by_deck)} {_verdict(outcome)}")
            if not learns:
                _tell_warnings(outcome, by_deck)
            yield outcome

    (study, year), (last_study, last_year) = tasks[0], tasks[-1]
    learns = belongs_to(study.name, study.correction.hindcast or "")
    span = f" to {last_study.name}" if by_deck else f", {year} to {last_year}"
    _tell(f"Running {study.name}{span}")
    done = {outcome.partition: outcome for outcome in run(tasks)}
    if learns:
        if behind := [task for task in tasks if _is_behind(warehouse, task, done)]:
            _tell("Correcting with the errors that have since been scored")
            for again in run(behind):
                before = done[again.partition]
                reused, seconds = before.reused & again.reused, before.seconds + again.seconds
                done[again.partition] = replace(again, reused=reused, seconds=seconds)
        for outcome in done.values():
            _tell_warnings(outcome, by_deck)
    return list(done.values())


def _is_behind(warehouse: Warehouse, task: Task, done: dict[Partition, YearOutcome]) -> bool:
    from pipelines.run.partition_run import PartitionRun

    run = PartitionRun(warehouse, *task)
    return not (done[run.partition].error or run.is_up_to_date())


def _tell_warnings(outcome: YearOutcome, by_deck: bool) -> None:
    for warning in outcome.warnings:
        _tell(f"Warning: {label(outcome, by_deck)}: {warning}")


def _verdict(outcome: YearOutcome) -> str:
    if outcome.error:
        return "failed: " + outcome.error.replace("\n", "\n      ")
    warnings = f"; warnings: {len(outcome.warnings)}" if outcome.warnings else ""
    return (f"done in {outcome.seconds:.1f} s" if outcome.computed else "up to date") + warnings


def _tell(message: str) -> None:
    print(message, file=sys.stderr, flush=True)
