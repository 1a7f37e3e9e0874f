"""The Dagster resource that gives a run its study, its lock and a record of what happened."""

from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field

from filelock import FileLock, Timeout

from assets.partition_run import PartitionRun, RunObserver
from warehouse.catalog import refresh_catalog
from warehouse.errors import InputError, LastroError, Problem
from warehouse.record import StepRecord, record_failure
from warehouse.registry import registered_studies
from warehouse.settings.study import Study
from warehouse.store import Partition, Warehouse
from warehouse.study_file import load_study


@dataclass
class Session:
    """One Dagster run. Without a `study`, the partition's is read from its registered file."""

    warehouse: Warehouse
    study: Study | None = None
    observer: RunObserver = field(default_factory=RunObserver)
    records: dict[str, StepRecord] = field(default_factory=dict)
    reused: set[str] = field(default_factory=set)
    errors: dict[str, Exception] = field(default_factory=dict)
    _run: PartitionRun | None = None
    _held: ExitStack = field(default_factory=ExitStack)

    def perform(
        self,
        step: str,
        partition: Partition,
        find_reusable: Callable[[PartitionRun], StepRecord | None],
        publish: Callable[[PartitionRun], StepRecord],
    ) -> StepRecord:
        """Reuse or publish one step, noting in the warehouse whether it failed."""
        try:
            run = self._open(partition)
            self.observer.started(step)
            try:
                record = find_reusable(run)
                if record:
                    self.reused.add(step)
                record = record or publish(run)
            except Exception as error:
                with suppress(OSError):  # On a full disk, the first error is the one to report.
                    record_failure(self.warehouse, partition, step, str(error) or repr(error))
                raise
            record_failure(self.warehouse, partition, step, None)
        except Exception as error:
            self.errors[step] = error
            raise
        self.records[step] = record
        self.observer.finished(record, step in self.reused)
        return record

    def close(self) -> None:
        self._held.close()

    def _open(self, partition: Partition) -> PartitionRun:
        if self._run is None:
            self.warehouse.create()
            self._lock(partition)
            self.warehouse.clear_drafts(partition)
            self.warehouse.archive_replaced()
            refresh_catalog(self.warehouse)
            study = self.study or self._registered_study(partition.study)
            self._run = PartitionRun(self.warehouse, study, partition.year, self.observer)
        if self._run.partition != partition:
            raise LastroError(f"A run covers one partition, so not {partition} as well")
        return self._run

    def _lock(self, partition: Partition) -> None:
        lock = FileLock(
            self.warehouse.lock_file("partitions", partition.study, str(partition.year))
        )
        try:
            self._held.enter_context(lock.acquire(blocking=False))
        except Timeout:
            self.observer.warning(f"Waiting for another run of {partition} to finish.")
            self._held.enter_context(lock)

    def _registered_study(self, name: str) -> Study:
        if (path := registered_studies(self.warehouse).get(name)) is None:
            fix = "Give its file to `lastro run` or `lastro ui` first"
            raise InputError(Problem(f"This warehouse has no study named '{name}'", fix))
        study = load_study(path)
        if study.name != name:
            message = f"The study '{name}' has been renamed '{study.name}'"
            raise InputError(Problem(message, "Run it under its new name", str(path)))
        return study
