"""One run of one study and year: what its steps share."""

from dataclasses import dataclass, field
from functools import cached_property

from assets.graph import all_steps
from pipelines.run.code_hash import all_code_hash
from pipelines.run.fingerprint import hash_files, hash_of
from pipelines.run.past_errors import PastErrors, past_errors
from pipelines.run.previous_mark import PreviousMark, previous_mark
from warehouse.errors import Problem
from warehouse.store.layout import Partition, Warehouse
from warehouse.store.record import StepRecord, current_record, planned_steps
from warehouse.study.settings.study import Study
from warehouse.tables.schema import INPUT_STEP


class RunObserver:
    """Told what a run is doing. This one ignores it all."""

    def started(self, step: str) -> None: ...

    def progress(self, done: float, total: float | None, note: str) -> None: ...

    def note(self, message: str) -> None: ...

    def warning(self, message: str) -> None: ...

    def finished(self, record: StepRecord, reused: bool) -> None: ...


@dataclass
class PartitionRun:
    """Whoever runs steps with it holds the partition's lock."""

    warehouse: Warehouse
    study: Study
    year: int
    observer: RunObserver = field(default_factory=RunObserver)
    _previous_marks: dict[int, PreviousMark | Problem | None] = field(
        default_factory=dict, init=False
    )

    @property
    def partition(self) -> Partition:
        return Partition(self.study.name, self.year)

    @cached_property
    def files(self) -> list[dict[str, object]]:
        """The input files as they were when the run first looked."""
        return hash_files(self.study)

    @cached_property
    def past_errors(self) -> PastErrors | None:
        """What the study's correction learns from, as it was when the run first looked."""
        return past_errors(self.warehouse, self.study)

    def previous_mark(self, year: int) -> PreviousMark | Problem | None:
        """What `portfolio.previous` named when the run first looked, or why that will not do."""
        if year not in self._previous_marks:
            self._previous_marks[year] = previous_mark(self.warehouse, self.study, year, self.files)
        return self._previous_marks[year]

    def inputs_fingerprint(self, year: int) -> str:
        """Changes with anything that could change `year`'s inputs, checks or plan."""
        settings = self.study.model_dump(mode="json", exclude={"years"})
        settings["description"] = self.study.description
        previous_year = self.previous_year_fingerprints(year)
        history = self.past_errors and self.past_errors.fingerprint(self.study, year)
        mark = self.previous_mark(year)
        stored = previous_year, history, isinstance(mark, PreviousMark) and mark.fingerprint
        return hash_of(year, settings, self.files, *stored, all_code_hash())

    def is_validated(self, year: int) -> bool:
        """Whether `year`'s published inputs are those of the study as it stands."""
        record = current_record(self.warehouse, INPUT_STEP, Partition(self.study.name, year))
        return record is not None and record.fingerprint == self.inputs_fingerprint(year)

    def current_record(self, step: str) -> StepRecord | None:
        """The step's published record, if it is the one that the published inputs call for."""
        record = current_record(self.warehouse, step, self.partition)
        return record if record and record.fingerprint == self.plan(self.year).get(step) else None

    def is_up_to_date(self) -> bool:
        """Whether running the partition would compute nothing."""
        return self.is_validated(self.year) and all(map(self.current_record, all_steps()))

    def plan(self, year: int) -> dict[str, str]:
        """The fingerprint that each step must have, as published with `year`'s inputs."""
        return planned_steps(self.warehouse.current(INPUT_STEP, Partition(self.study.name, year)))

    def previous_year(self, year: int) -> int | None:
        return max((earlier for earlier in self.study.years if earlier < year), default=None)

    def previous_year_fingerprints(self, year: int) -> dict[str, str]:
        """For each step that builds on its own earlier result, that result's fingerprint."""
        if (previous := self.previous_year(year)) is None:
            return {}
        return {
            name: self.plan(previous).get(name, "not run")
            for name, step in all_steps().items()
            if step.follows_previous_year and step.follows_previous_year(self.study)
        }
