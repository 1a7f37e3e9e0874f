"""`lastro ui`."""

from pathlib import Path

import click

from lastro.options import common_options


@click.command("ui")
@click.argument("studies", metavar="[STUDY]...", nargs=-1, type=click.Path(path_type=Path))
@click.option("--port", type=click.IntRange(1, 65535), default=3000, show_default=True)
@common_options
def command(studies: tuple[Path, ...], port: int, warehouse: Path | None) -> None:
    """Start Dagster's web UI and daemon, on this machine only.

    It offers the studies already run in the warehouse, and those named here.
    """
    from pipelines.server import serve
    from warehouse.store import Warehouse
    from warehouse.study_file import load_study

    serve(Warehouse.at(warehouse), [load_study(study) for study in studies], port)
