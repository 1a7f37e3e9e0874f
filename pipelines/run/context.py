"""A step's view of the warehouse: only what it declared, since only that is fingerprinted."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import pandas as pd
from pydantic import BaseModel

from assets.common.step import Step
from pipelines.run.failed_checks import require_accepted
from pipelines.run.fingerprint import COMMON_SETTINGS
from pipelines.run.partition_run import PartitionRun
from warehouse.store.layout import Partition
from warehouse.store.parquet import read_frame
from warehouse.store.record import read_record
from warehouse.study.settings.study import Study
from warehouse.tables import all_tables
from warehouse.tables.correction import CORRECTION_HISTORY


@dataclass
class WarehouseContext:
    """The `StepContext` of a real run."""

    run: PartitionRun
    step: Step
    fingerprint: str
    warnings: list[str] = field(default_factory=list)
    rests_on: set[str] = field(default_factory=set)

    @cached_property
    def study(self) -> Study:
        study = self.run.study.model_copy()
        _keep_only(study, ["inputs", "newave", *COMMON_SETTINGS, *self.step.settings])
        return study

    @property
    def year(self) -> int:
        return self.run.year

    @property
    def checkpoints(self) -> Path:
        """Holds the step's cache folder, and those of its unfinished earlier runs."""
        return self.run.warehouse.work_folder(self.run.partition) / "checkpoints" / self.step.name

    @property
    def cache_folder(self) -> Path:
        folder = self.checkpoints / self.fingerprint
        folder.mkdir(parents=True, exist_ok=True)
        return folder

    def table(
        self, name: str, columns: list[str] | None = None, where: Mapping[str, object] | None = None
    ) -> pd.DataFrame:
        if name not in self.step.reads:
            raise KeyError(f"Step {self.step.name} reads {name} without declaring it")
        table = all_tables()[name]
        folder = self.run.warehouse.current(table.step, self.run.partition)
        self._rest_on(read_record(folder).doubts if folder else ())
        if table is CORRECTION_HISTORY and (errors := self.run.past_errors):
            self._rest_on(errors.rests_on(self.run.study.periods(self.year)[0]))
        return read_frame(folder, table, columns, where)

    def previous_year_table(self, name: str) -> pd.DataFrame:
        folder, previous = None, self.run.previous_year(self.year)
        if previous and self.step.name in self.run.previous_year_fingerprints(self.year):
            folder = self.run.warehouse.current(
                self.step.name, Partition(self.run.study.name, previous)
            )
        self._rest_on(read_record(folder).doubts if folder else ())
        return read_frame(folder, all_tables()[name])

    def progress(self, done: float, total: float | None, note: str = "") -> None:
        self.run.observer.progress(done, total, note)

    def note(self, message: str) -> None:
        self.run.observer.note(message)

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)
            self.run.observer.warning(message)

    def _rest_on(self, doubts: Collection[str]) -> None:
        for warning in require_accepted(self.run, self.step, doubts):
            self.warn(warning)
        self.rests_on.update(doubts)


def _keep_only(settings: BaseModel, names: list[str]) -> None:
    """Remove the other keys from a copy, so that reading one raises `AttributeError`."""
    values = vars(settings)
    for key in set(values) - set(names):
        inner = [name.partition(".")[2] for name in names if name.startswith(f"{key}.")]
        if not inner:
            del values[key]
        elif key == "accept":
            values[key] = tuple(risk for risk in values[key] if risk in inner)
        elif values[key] is not None:
            values[key] = values[key].model_copy()
            _keep_only(values[key], inner)
