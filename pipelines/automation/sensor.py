"""The sensor that registers new studies, and reruns those whose files have changed and settled."""

import json
import time
from dataclasses import asdict, dataclass

import dagster as dg

from pipelines.automation.run_requests import request_retries, request_years
from pipelines.automation.watch import Found, Watch
from pipelines.instance import add_partitions, fail_killed_runs
from pipelines.jobs import STUDY_JOB
from pipelines.run.registry import register_study, registered_studies
from warehouse.errors import InputError
from warehouse.store.layout import Warehouse

SENSOR = "study_files"


@dataclass
class Sighting:
    """A study's files as last seen, since when they have been so, and whether that was run."""

    signature: str
    since: float
    handled: bool = False


def study_sensor(warehouse: Warehouse, watch: Watch) -> dg.SensorDefinition:
    @dg.sensor(
        name=SENSOR,
        description="Runs new and changed studies, once their files have stopped changing.",
        job_name=STUDY_JOB,
        minimum_interval_seconds=min(max(watch.settle_seconds // 2, 1), 30),
        default_status=dg.DefaultSensorStatus.RUNNING,
    )
    def sensor(context: dg.SensorEvaluationContext) -> dg.SensorResult:
        fail_killed_runs(warehouse, context.instance)
        # An instance that is not the warehouse's own learns of its studies here.
        add_partitions(warehouse, context.instance, list(registered_studies(warehouse)))
        before = {path: Sighting(**s) for path, s in json.loads(context.cursor or "{}").items()}
        requests = request_retries(warehouse, context.instance)
        seen, remarks = {}, []
        for found in watch.find(warehouse):
            path, sighting = str(found.path), Sighting(found.signature(), time.time())
            if path in before and before[path].signature == sighting.signature:
                sighting = before[path]
            seen[path], fault = sighting, found.fault
            if not sighting.handled and time.time() - sighting.since >= watch.settle_seconds:
                try:
                    requests += _requests(warehouse, context, found)
                    sighting.handled = True
                except InputError as error:
                    fault = str(error)
            if fault:
                remarks.append(f"{path} cannot run: {fault}")
            elif not sighting.handled:
                remarks.append(f"Waiting for the files of {path} to settle.")
        return dg.SensorResult(
            run_requests=requests,
            skip_reason=None if requests else "\n".join(remarks) or "No study has changed.",
            cursor=json.dumps({path: asdict(sighting) for path, sighting in seen.items()}),
        )

    return sensor


def _requests(
    warehouse: Warehouse, context: dg.SensorEvaluationContext, found: Found
) -> list[dg.RunRequest]:
    if study := found.study:
        if warning := register_study(warehouse, study):
            context.log.warning(warning)
        return request_years(warehouse, context.instance, study.name, study.years)
    context.log.error(f"{found.path} cannot run: {found.fault}")
    # These runs fail, which marks the study's stored results as stale.
    return [
        request
        for name, path in registered_studies(warehouse).items()
        if path == found.path
        for request in request_years(warehouse, context.instance, name, warehouse.years_of(name))
    ]
