"""`lastro demo`."""

from pathlib import Path

import click

from lastro.bundled import DEFAULT_EXAMPLE, EXAMPLES
from lastro.commands.run import run_and_summarise
from lastro.options import common_options


@click.command("demo")
@common_options
def command(warehouse: Path | None) -> None:
    """Run the bundled example, a synthetic Brazil-like system."""
    run_and_summarise(EXAMPLES / DEFAULT_EXAMPLE, None, warehouse)
