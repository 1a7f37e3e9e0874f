"""Executes the Dagster job in this process, for the command line and the Python API."""

import uuid
from functools import cache

import dagster as dg

from assets.definitions import DATA_VERSION_TAG, left_out_events
from assets.graph import all_steps, left_out_steps
from assets.partitions import key_of
from pipelines.instance import add_partitions, fail_killed_runs, open_instance
from pipelines.jobs import STUDY_JOB, build_definitions, code_version
from pipelines.run.partition_run import PartitionRun
from pipelines.run.run_locks import running
from pipelines.run.session import Session
from warehouse.errors import LastroError
from warehouse.store.layout import Warehouse

# The observer reports progress; Dagster's own log is kept in the run history.
QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}


def execute(session: Session, run: PartitionRun) -> None:
    """The session records each step's failure. Any other is raised."""
    warehouse, run_id = run.warehouse, str(uuid.uuid4())
    with open_instance(warehouse) as instance:
        fail_killed_runs(warehouse, instance)
        add_partitions(warehouse, instance, [run.study.name])
        with running(warehouse, run_id):
            result = _job(warehouse, left_out_steps(run.study)).execute_in_process(
                run_config=QUIET,
                instance=instance,
                partition_key=key_of(run.partition),
                resources={"session": session},
                raise_on_error=False,
                run_id=run_id,
            )
            _report_left_out(instance, session, run, run_id)
    if not result.success:
        _raise_unless_known(result, session)


def _report_left_out(
    instance: dg.DagsterInstance, session: Session, run: PartitionRun, run_id: str
) -> None:
    """The job was without these steps. Dagster is told of each once, not in every run."""
    for name in session.records.keys() & left_out_steps(run.study):
        step, record = all_steps()[name], session.records[name]
        of_partition = dg.AssetRecordsFilter(
            dg.AssetKey(name), asset_partitions=[key_of(run.partition)]
        )
        known = instance.fetch_materializations(of_partition, limit=1).records
        latest = known[0].asset_materialization if known else None
        if latest is None or (latest.tags or {}).get(DATA_VERSION_TAG) != record.fingerprint:
            events = left_out_events(step, code_version(step), run.warehouse, run.partition, record)
            for event in events:
                if isinstance(event, dg.AssetMaterialization):
                    instance.report_runless_asset_event(event)
                else:
                    # Outside a run, Dagster can store only one result of a check and partition.
                    kind = dg.DagsterEventType.ASSET_CHECK_EVALUATION.value
                    evaluated = dg.DagsterEvent(kind, STUDY_JOB, event_specific_data=event)
                    instance.report_dagster_event(evaluated, run_id)


@cache
def _job(warehouse: Warehouse, left_out: tuple[str, ...]) -> dg.JobDefinition:
    return build_definitions(warehouse, left_out=left_out).resolve_job_def(STUDY_JOB)


def _raise_unless_known(result: dg.ExecuteInProcessResult, session: Session) -> None:
    """A failure outside our steps, or an interruption, which Dagster turns into one."""
    failures = [getattr(event.event_specific_data, "error", None) for event in result.all_events]
    causes = [failure.to_string() for failure in failures if failure]
    if any("DagsterExecutionInterruptedError" in cause for cause in causes):
        raise KeyboardInterrupt
    if not session.errors:
        raise LastroError("\n".join(["The Dagster run failed.", *causes]))
