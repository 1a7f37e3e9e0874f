"""The run requests that schedules and the sensor hand to the daemon."""

from collections.abc import Iterable

import dagster as dg

from pipelines.instance import add_partitions
from pipelines.partitions import key_of
from warehouse.store import Partition, Warehouse

WHOLE_RUN = "lastro/every_step"


def request_years(
    warehouse: Warehouse, instance: dg.DagsterInstance, study: str, years: Iterable[int]
) -> list[dg.RunRequest]:
    """A request for each year with no whole run in the queue, which will read the same files."""
    add_partitions(warehouse, instance, [study])
    queued = instance.get_runs(dg.RunsFilter(statuses=[dg.DagsterRunStatus.QUEUED]))
    waiting = {run.tags.get("dagster/partition") for run in queued if WHOLE_RUN in run.tags}
    keys = (key_of(Partition(study, year)) for year in years)
    return [
        dg.RunRequest(partition_key=key, tags={WHOLE_RUN: "true"})
        for key in keys
        if key not in waiting
    ]
