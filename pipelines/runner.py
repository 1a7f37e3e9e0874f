"""Runs a partition through the Dagster graph, in this process."""

from contextlib import closing
from dataclasses import dataclass
from functools import cache

import dagster as dg

from assets.partition_run import RunObserver
from pipelines.factory import STUDY_JOB, build_definitions
from pipelines.instance import add_study, open_instance
from pipelines.partitions import key_of
from pipelines.session import Session
from warehouse.errors import InputError, LastroError, Problem
from warehouse.record import StepRecord
from warehouse.settings.study import FIRST_YEAR, LAST_YEAR, Study
from warehouse.store import Partition, Warehouse

# The observer reports progress; Dagster's own log is kept in the run history.
QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}


@dataclass(frozen=True)
class PartitionReport:
    """The steps that finished, those among them that were up to date, and those that failed."""

    partition: Partition
    records: dict[str, StepRecord]
    reused: set[str]
    errors: dict[str, Exception]

    def raise_if_failed(self) -> None:
        errors = list(self.errors.values())
        bad_input = [error for error in errors if isinstance(error, InputError)]
        for error in errors:
            if error not in bad_input:
                raise error
        if bad_input:
            problems = dict.fromkeys(problem for error in bad_input for problem in error.problems)
            raise InputError(problems) from bad_input[0]


def run_partition(
    warehouse: Warehouse, study: Study, year: int, observer: RunObserver | None = None
) -> PartitionReport:
    """Run every step that is not up to date. A failed step is reported, not raised."""
    if not FIRST_YEAR <= year <= LAST_YEAR:
        raise InputError(Problem(f"{year} is out of range", f"Use {FIRST_YEAR} to {LAST_YEAR}"))
    partition, observer = Partition(study.name, year), observer or RunObserver()
    with (
        open_instance(warehouse) as instance,
        closing(Session(warehouse, study, observer)) as session,
    ):
        if warning := add_study(warehouse, instance, study):
            observer.warning(warning)
        result = _job(warehouse).execute_in_process(
            run_config=QUIET,
            instance=instance,
            partition_key=key_of(partition),
            resources={"session": session},
            raise_on_error=False,
        )
    if not result.success and not session.errors:
        _note_dagster_failure(result, session)
    return PartitionReport(partition, session.records, session.reused, session.errors)


@cache
def _job(warehouse: Warehouse) -> dg.JobDefinition:
    return build_definitions(warehouse).resolve_job_def(STUDY_JOB)


def _note_dagster_failure(result: dg.ExecuteInProcessResult, session: Session) -> None:
    """A failure outside our steps, or an interruption, which Dagster turns into one."""
    failures = [getattr(event.event_specific_data, "error", None) for event in result.all_events]
    causes = [failure.to_string() for failure in failures if failure]
    if any("DagsterExecutionInterruptedError" in cause for cause in causes):
        raise KeyboardInterrupt
    session.errors["dagster"] = LastroError("\n".join(["The Dagster run failed.", *causes]))
