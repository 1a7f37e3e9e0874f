"""`lastro compare`."""

from pathlib import Path

import click

from lastro.options import common_options, language_option


@click.command("compare")
@click.argument("a")
@click.argument("b")
@click.option("--year", type=int, help="Default: the last that both list, or else each one's last.")
@click.option(
    "--output",
    "-o",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="Also write an HTML page with charts.",
)
@language_option
@common_options
def command(
    a: str, b: str, year: int | None, output: Path | None, language: str, warehouse: Path | None
) -> None:
    """Say what changed from A to B, in settings, inputs and results.

    Each is a stored study's name or file. NAME@2030-03-31 is the study as it stood at the end of
    that day, and NAME@2030-03-31T12:00 at that time, in UTC.
    """
    from lastro.comparing import compare, comparison_lines
    from warehouse.store.layout import Warehouse

    comparison = compare(Warehouse.at(warehouse), a, b, year, output, language)
    click.echo("\n".join(comparison_lines(comparison)))
    for warning in comparison.warnings():
        click.echo(f"Warning: {warning}", err=True)
    hint = "For a page of charts, add `--output FILE.html`."
    click.echo(f"Open the page in a browser:\n{output}" if output else hint)
