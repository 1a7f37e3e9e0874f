"""Spreads a backfill's years over a Dask cluster that shares the warehouse folder.

Each task is one whole Dagster run, so checks block and failures stop their dependants exactly as
they do locally. A task whose worker dies is run again elsewhere, and skips the steps it finished.
"""

import uuid
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING

from assets.graph import all_steps, builds_on_earlier_years
from pipelines.backfill.task import Task, run_year, with_threads
from pipelines.run.code_hash import all_code_hash
from pipelines.run.outcome import YearOutcome
from warehouse.errors import LastroError
from warehouse.store.layout import Partition, Warehouse
from warehouse.study.settings.study import Study
from warehouse.tables.schema import INPUT_STEP

if TYPE_CHECKING:
    from distributed import Client

CONNECT_SECONDS = 10


def run_on_cluster(
    warehouse: Warehouse,
    tasks: Sequence[Task],
    address: str,
    tell: Callable[[str], None],
) -> Iterator[YearOutcome]:
    """Yield each year's outcome as it finishes."""
    with _connect(address) as client:
        from distributed import as_completed

        warehouse.create()
        if not client.nthreads():
            tell(f"The cluster at {address} has no workers yet. Waiting for one.")
        batches = [[task] for task in tasks] if builds_on_earlier_years(tasks[0][0]) else [tasks]
        for batch in batches:
            futures = {
                # Dask takes two tasks with one key for the same, and would run only the first.
                client.submit(
                    _run_on_worker,
                    _Task(warehouse, study, year, all_code_hash()),
                    key=f"lastro-{year}-{uuid.uuid4().hex}",
                    pure=False,
                ): (study, year)
                for study, year in batch
            }
            for future in as_completed(futures, loop=client.loop):
                study, year = futures[future]
                try:
                    outcome = future.result()
                except Exception as error:
                    outcome = YearOutcome.failed(Partition(study.name, year), error)
                future.release()  # Or Dask would run the year again if its worker died later.
                yield outcome if outcome.error else _confirmed(outcome, warehouse, study)


class _Task:
    """Opaque to Dask, which would take a dataclass or a tuple apart in search of its own keys."""

    def __init__(self, warehouse: Warehouse, study: Study, year: int, code_hash: str) -> None:
        self.warehouse, self.study, self.year, self.code_hash = warehouse, study, year, code_hash


def _connect(address: str) -> "Client":
    try:
        from distributed import Client
    except ImportError as error:
        raise LastroError("--scheduler needs Dask. Install Lastro's `dask` extra.") from error
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise LastroError(f"No Dask scheduler answers at {address}: {error}") from error


def _run_on_worker(task: _Task) -> YearOutcome:
    from distributed import get_worker

    worker = get_worker()
    if task.code_hash != all_code_hash():
        raise LastroError(f"The worker {worker.address} has another release of Lastro.")
    for path in (task.warehouse.root / "format.json", task.study.path):
        if not path.exists():
            raise LastroError(
                f"The worker {worker.address} cannot see {path}. "
                "Mount the warehouse and the study at the same paths on every machine."
            )
    return run_year(task.warehouse, with_threads(task.study, worker.state.nthreads), task.year)


def _confirmed(outcome: YearOutcome, warehouse: Warehouse, study: Study) -> YearOutcome:
    """A worker with its own copy of a folder would report success for results that we lack."""
    from pipelines.run.partition_run import PartitionRun

    run = PartitionRun(warehouse, study, outcome.year)
    # Another year's worker may since have added to the history that this one learns from.
    if run.is_up_to_date() or (
        study.correction.hindcast
        and all(map(run.current_record, (INPUT_STEP, *all_steps())))
        and run.plan(run.year)[INPUT_STEP] == outcome.records[INPUT_STEP].fingerprint
    ):
        return outcome
    error = (
        f"The worker finished, but {warehouse.root} lacks results for the study as seen from here. "
        "Check that both share the warehouse and the study's files, and run again."
    )
    return YearOutcome(outcome.partition, error=error)
