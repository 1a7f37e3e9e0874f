"""The code location that `workspace.yaml` names. It serves the default warehouse."""

import dagster as dg

from pipelines.factory import build_definitions
from warehouse.store import Warehouse


@dg.definitions
def definitions() -> dg.Definitions:
    return build_definitions(Warehouse.at())
