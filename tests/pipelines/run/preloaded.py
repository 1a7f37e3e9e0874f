"""Imported by the process from which `test_crashes.py` forks its runs: all that each would load."""

import gc
import importlib
import sys

from assets.graph import all_steps
from data_checks.inputs import expectations
from data_checks.inputs.rule import Rule
from pipelines.run.code_hash import all_code_hash, step_code_hash
from warehouse.discovery import declared_in

MODULES = (
    "lastro.running",
    "pipelines.in_process",
    "warehouse.ingest.loading",
    "data_checks.inputs.structure",
    "data_checks.inputs.withholding",
    "solvers.hindcast",
    "dagster._core.storage.sqlite_storage",
    "dagster._core.storage.runs.sqlite.sqlite_run_storage",
    "dagster._core.storage.event_log.sqlite.sqlite_event_log",
    "dagster._core.storage.schedules.sqlite.sqlite_schedule_storage",
    "dagster._core.execution.execute_in_process",
    "alembic.command",
)


def load():
    gc.set_threshold(50_000, 20, 20)
    for module in MODULES:
        importlib.import_module(module)
    declared_in("data_checks.inputs.rules", Rule)
    expectations._batch_definition()
    all_code_hash()
    for step in all_steps().values():
        step_code_hash(step)
    gc.freeze()


# Pytest imports every module in search of doctests, and then has no use for this.
if "pytest" not in sys.modules:
    load()
