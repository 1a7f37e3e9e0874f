"""The Dagster instance that keeps a warehouse's run history."""

import shutil
import sqlite3
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

import dagster as dg

from assets.partitions import STUDY_PARTITIONS
from pipelines.run import run_locks
from warehouse.errors import LastroError
from warehouse.store.files import replace_file
from warehouse.store.layout import Warehouse

DEFAULT_SETTINGS = Path(__file__).with_name("dagster.yaml")
# A run that the daemon started takes its lock within moments of starting.
SECONDS_TO_TAKE_LOCK = 120


def dagster_home(warehouse: Warehouse) -> Path:
    """The instance's folder. Its `dagster.yaml` is written once, and is the operator's to edit."""
    settings = warehouse.root / "dagster" / "dagster.yaml"
    if not settings.exists():
        warehouse.create()
        with warehouse.setup_lock():
            replace_file(settings, DEFAULT_SETTINGS.read_bytes())
    return settings.parent


@contextmanager
def open_instance(warehouse: Warehouse) -> Iterator[dg.DagsterInstance]:
    home = dagster_home(warehouse)
    with ExitStack() as stack:
        # Two processes that create Dagster's tables at once trip over each other.
        with warehouse.lock("dagster"), _created_whole(home):
            instance = stack.enter_context(_connect(home))
        # `runs/.db` has the events that belong to no run.
        for database in (
            home / "history" / name for name in ("runs.db", "runs/index.db", "runs/.db")
        ):
            # Dagster reconnects for each event, and SQLite checkpoints when the last client leaves.
            if database.exists():
                idle = stack.enter_context(closing(sqlite3.connect(database, timeout=60)))
                idle.execute("PRAGMA schema_version").fetchall()
        yield instance


def add_partitions(warehouse: Warehouse, instance: dg.DagsterInstance, studies: list[str]) -> None:
    with warehouse.lock("dagster"):
        instance.add_dynamic_partitions(STUDY_PARTITIONS, studies)


def remove_partitions(warehouse: Warehouse, instance: dg.DagsterInstance, study: str) -> None:
    with warehouse.lock("dagster"):
        instance.delete_dynamic_partition(STUDY_PARTITIONS, study)


def fail_killed_runs(warehouse: Warehouse, instance: dg.DagsterInstance) -> None:
    """Dagster would show a killed run as started for ever, and keep its place in the queue."""
    statuses = [dg.DagsterRunStatus.STARTED, dg.DagsterRunStatus.CANCELING]
    with warehouse.lock("dagster"):
        long_started = [
            record.dagster_run.run_id
            for record in instance.get_run_records(dg.RunsFilter(statuses=statuses))
            if time.time() - (record.start_time or time.time()) > SECONDS_TO_TAKE_LOCK
        ]
        for run_id in {*run_locks.released_runs(warehouse), *long_started}:
            if not run_locks.is_alive(warehouse, run_id):
                run = instance.get_run_by_id(run_id)
                if run and not run.is_finished:
                    instance.report_run_failed(run, "The run's process ended before it finished.")
                run_locks.forget(warehouse, run_id)


@contextmanager
def _created_whole(home: Path) -> Iterator[None]:
    """Discard SQLite databases whose creation was cut short. They hold no run yet."""
    marker = home / "being-created"
    if marker.exists():
        for folder in ("history", "schedules"):
            shutil.rmtree(home / folder, ignore_errors=True)
    elif not (home / "history").exists():
        marker.touch()
    yield
    marker.unlink(missing_ok=True)


def _connect(home: Path) -> dg.DagsterInstance:
    try:
        instance = dg.DagsterInstance.from_config(str(home))
        instance.get_dynamic_partitions(STUDY_PARTITIONS)  # Storage connects on first use.
    except Exception as error:
        reason = str(error.__cause__ or error).strip().split("\n(Background")[0]
        if "dagster_postgres" in f"{error} {reason}":
            reason = "PostgreSQL support is not installed. Install Lastro's `postgres` extra."
        elif isinstance(error, ModuleNotFoundError) and error.name == "psycopg":
            # SQLAlchemy's default driver is not the one that Dagster installs.
            reason = "begin its URL with postgresql+psycopg2://"
        message = f"Dagster's run history, set in {home / 'dagster.yaml'}, cannot be opened"
        raise LastroError(f"{message}: {reason}") from error
    return instance
