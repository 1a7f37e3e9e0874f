"""`lastro run`."""

from pathlib import Path

import click

from lastro.options import common_options, set_option, study_argument, year_option


@click.command("run")
@study_argument
@year_option
@set_option
@common_options
def command(
    study: Path, year: int | None, overrides: dict[str, object], warehouse: Path | None
) -> None:
    """Run a study, skipping the steps that are up to date.

    STUDY is a YAML file, a folder holding study.yaml, a NEWAVE deck's folder or zip, or the name
    of a stored study.
    """
    run_and_summarise(study, year, warehouse, overrides)
    click.echo("For a page of charts, use `lastro report`.")


def run_and_summarise(
    study: Path, year: int | None, location: Path | None, overrides: dict[str, object] | None = None
) -> None:
    from lastro.running import run_years
    from lastro.summary import summary_lines
    from warehouse.store.layout import Warehouse

    warehouse = Warehouse.at(location)
    for report in run_years(warehouse, study, year, overrides):
        click.echo("\n".join(summary_lines(report)) + "\n")
    click.echo(f"Query the results with `lastro sql`, or open {warehouse.database} in DuckDB.")
