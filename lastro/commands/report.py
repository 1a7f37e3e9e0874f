"""`lastro report`."""

from pathlib import Path

import click

from lastro.api import report
from lastro.options import common_options, language_option, study_argument


@click.command("report")
@study_argument
@click.option("--year", type=int, help="The year to show in detail. Default: the study's last.")
@click.option(
    "--output",
    "-o",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="Default: reports/STUDY-YEAR.html in the warehouse, or STUDY-YEAR.pt.html.",
)
@language_option
@common_options
def command(
    study: Path, year: int | None, output: Path | None, language: str, warehouse: Path | None
) -> None:
    """Write a study's results as one HTML page, and print its path.

    STUDY is a YAML file, a folder holding study.yaml, or the name of a stored study.
    """
    click.echo(report(study, year=year, output=output, warehouse=warehouse, language=language))
