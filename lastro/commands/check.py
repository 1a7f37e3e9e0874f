"""`lastro check`."""

from pathlib import Path

import click

from lastro.api import check
from lastro.options import common_options, set_option, study_argument, year_option
from warehouse.errors import InputError


@click.command("check")
@study_argument
@year_option
@set_option
@common_options
def command(
    study: Path, year: int | None, overrides: dict[str, object], warehouse: Path | None
) -> None:
    """Read and validate a study, listing every problem at once.

    STUDY is a YAML file, a folder holding study.yaml, or a NEWAVE deck's folder or zip.
    Nothing is solved or written.
    """
    problems = check(study, year=year, overrides=overrides)
    warnings = [problem for problem in problems if problem.severity == "warning"]
    for remark in (problem for problem in problems if problem.severity != "error"):
        click.echo(f"{remark.severity.capitalize()}: {remark}", err=True)
    if errors := [problem for problem in problems if problem.severity == "error"]:
        raise InputError(errors)
    what = "The study in this folder" if study == Path() else study
    click.echo(f"{what} is valid." + (f" Warnings: {len(warnings)}." if warnings else ""))
