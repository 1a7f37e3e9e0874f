"""`lastro demo`."""

from pathlib import Path

import click

from lastro.api import report
from lastro.bundled import DEFAULT_EXAMPLE, EXAMPLES
from lastro.commands.run import run_and_summarise
from lastro.options import common_options


@click.command("demo")
@common_options
def command(warehouse: Path | None) -> None:
    """Run the bundled example, a synthetic Brazil-like system, and write its report."""
    study = EXAMPLES / DEFAULT_EXAMPLE
    run_and_summarise(study, None, warehouse)
    click.echo(f"Open the report in a browser:\n{report(study, warehouse=warehouse)}")
