"""Builds the Dagster definitions that commands, tests and the web UI all run."""

import warnings
from collections.abc import Collection, Iterator
from contextlib import closing

import dagster as dg

from assets.common.step import Step
from assets.definitions import inputs_assets, source_assets, step_asset
from assets.graph import all_steps
from pipelines.run.code_hash import all_code_hash, step_code_hash
from pipelines.run.run_locks import hold_until_exit
from pipelines.run.session import Session
from warehouse.store.layout import Warehouse

STUDY_JOB = "run_study"
_ABOUT_JOB = (
    "Runs one study for one year. Any year can be asked for, so Dagster counts those that nobody "
    "asked for as missing. `lastro status` lists what is stored."
)

# Checks on partitions and mappings between them are young features of the Dagster that we pin.
warnings.filterwarnings("ignore", category=dg.PreviewWarning)
warnings.filterwarnings("ignore", category=dg.BetaWarning)


def code_version(step: Step | None = None) -> str:
    """Of a step, or of the reading and checking of inputs: it changes just when they rerun."""
    return (step_code_hash(step) if step else all_code_hash())[:12]


def build_definitions(warehouse: Warehouse, left_out: Collection[str] = ()) -> dg.Definitions:
    """The graph without the `left_out` steps, each of which would cost a run a dozen events."""

    @dg.resource(description="The warehouse, and the run's lock on its partition")
    def session(context: dg.InitResourceContext) -> Iterator[Session]:
        if context.run:
            hold_until_exit(warehouse, context.run.run_id)
        with closing(Session(warehouse)) as opened:
            yield opened

    steps = [step for name, step in all_steps().items() if name not in left_out]
    return dg.Definitions(
        assets=[
            *source_assets(),
            inputs_assets(code_version()),
            *(step_asset(step, code_version(step), left_out) for step in steps),
        ],
        jobs=[dg.define_asset_job(STUDY_JOB, description=_ABOUT_JOB)],
        resources={"session": session},
        # One process pays for imports once, and holds the partition's lock from first step to last.
        executor=dg.in_process_executor,
    )
