"""`lastro init`."""

import shlex
from pathlib import Path

import click

from lastro.bundled import DEFAULT_EXAMPLE, copy_example, example_names
from lastro.options import common_options


@click.command("init")
@click.argument("folder", metavar="DIR", type=click.Path(path_type=Path))
@click.option(
    "--example",
    default=DEFAULT_EXAMPLE,
    metavar="NAME",
    show_default=True,
    help=f"One of: {', '.join(example_names())}.",
)
@common_options
def command(folder: Path, example: str, warehouse: Path | None) -> None:
    """Write an example study to edit."""
    copy_example(example, folder)
    click.echo(f"Wrote {folder / 'study.yaml'}. Run it with: lastro run {shlex.quote(str(folder))}")
