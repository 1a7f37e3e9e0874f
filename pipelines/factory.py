"""Builds the one set of Dagster definitions that commands, tests and the web UI all run."""

import warnings
from collections.abc import Iterator
from contextlib import closing

import dagster as dg

from assets.graph import all_steps
from pipelines.assets import inputs_assets, step_asset
from pipelines.session import Session
from warehouse.store import Warehouse

STUDY_JOB = "run_study"

# Checks on partitions and mappings between them are young features of the Dagster that we pin.
warnings.filterwarnings("ignore", category=dg.PreviewWarning)
warnings.filterwarnings("ignore", category=dg.BetaWarning)


def build_definitions(warehouse: Warehouse) -> dg.Definitions:
    @dg.resource(description="The warehouse, and the run's lock on its partition")
    def session() -> Iterator[Session]:
        with closing(Session(warehouse)) as opened:
            yield opened

    return dg.Definitions(
        assets=[inputs_assets(), *map(step_asset, all_steps().values())],
        jobs=[dg.define_asset_job(STUDY_JOB, description="Runs one study for one year.")],
        resources={"session": session},
        # One process pays for imports once, and holds the partition's lock from first step to last.
        executor=dg.in_process_executor,
    )
