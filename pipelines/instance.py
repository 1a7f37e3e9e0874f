"""The Dagster instance that keeps a warehouse's run history."""

from pathlib import Path

import dagster as dg
from filelock import FileLock

from pipelines.partitions import STUDY_PARTITIONS
from warehouse.files import replace_file
from warehouse.registry import register_study
from warehouse.settings.study import Study
from warehouse.store import Warehouse

DEFAULT_SETTINGS = Path(__file__).with_name("dagster.yaml")


def dagster_home(warehouse: Warehouse) -> Path:
    """The instance's folder. Its `dagster.yaml` is written once, and is the operator's to edit."""
    settings = warehouse.root / "dagster" / "dagster.yaml"
    if not settings.exists():
        warehouse.create()
        replace_file(settings, DEFAULT_SETTINGS.read_bytes())
    return settings.parent


def open_instance(warehouse: Warehouse) -> dg.DagsterInstance:
    home = dagster_home(warehouse)
    # Two processes that create Dagster's tables at once trip over each other.
    with FileLock(warehouse.lock_file("dagster")):
        return dg.DagsterInstance.from_config(str(home))


def add_study(warehouse: Warehouse, instance: dg.DagsterInstance, study: Study) -> str | None:
    """Make the study's partitions known. Returns a warning if its name was another file's."""
    with FileLock(warehouse.lock_file("dagster")):
        before = register_study(warehouse, study)
        instance.add_dynamic_partitions(STUDY_PARTITIONS, [study.name])
    if before and before.exists():
        return (
            f"The name '{study.name}' was last used by {before}. This study replaces its results."
        )
    return None
