"""One year of a backfill, as a task that any process can run and report."""

import threading
from typing import TYPE_CHECKING

from assets.common.cores import usable_cores
from pipelines.run.outcome import YearOutcome
from warehouse.store.layout import Partition, Warehouse
from warehouse.study.settings.study import Study

if TYPE_CHECKING:
    from pipelines.run.partition_run import RunObserver

# A study and one of its years.
Task = tuple[Study, int]

# Great Expectations keeps global state, and a Dask worker may run tasks in several threads.
_one_run_at_a_time = threading.Lock()


def run_year(
    warehouse: Warehouse, study: Study, year: int, observer: "RunObserver | None" = None
) -> YearOutcome:
    """One whole Dagster run. Whatever goes wrong is in the outcome."""
    from pipelines.runner import run_partition

    try:
        with _one_run_at_a_time:
            return run_partition(warehouse, study, year, observer)
    except Exception as error:
        return YearOutcome.failed(Partition(study.name, year), error)


def sharing_cores(study: Study, workers: int) -> Study:
    """The study with its share of this machine's cores, unless it sets `dispatch.threads`."""
    return with_threads(study, max(1, usable_cores() // workers))


def with_threads(study: Study, threads: int) -> Study:
    dispatch = study.dispatch.model_copy(update={"threads": study.dispatch.threads or threads})
    return study.model_copy(update={"dispatch": dispatch})
