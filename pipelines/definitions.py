"""The code location that `workspace.yaml` names. It serves the default warehouse."""

import dagster as dg

from pipelines.factory import build_definitions
from pipelines.schedules import study_schedules
from pipelines.sensor import study_sensor
from pipelines.watch import Watch
from warehouse.store import Warehouse


@dg.definitions
def definitions() -> dg.Definitions:
    warehouse, watch = Warehouse.at(), Watch.from_environment()
    automation = dg.Definitions(
        schedules=study_schedules(warehouse, watch), sensors=[study_sensor(warehouse, watch)]
    )
    return dg.Definitions.merge(build_definitions(warehouse), automation)
