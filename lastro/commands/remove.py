"""`lastro remove`."""

from pathlib import Path

import click

from lastro.options import common_options


@click.command("remove")
@click.argument("name")
@click.option("--year", type=int, help="Only this year.")
@click.option("--yes", is_flag=True, help="Do not ask first.")
@common_options
def command(name: str, year: int | None, yes: bool, warehouse: Path | None) -> None:
    """Remove a stored study's results, with their earlier vintages.

    It says what will go, and asks first. The study's own files are left alone.
    """
    from pipelines.removal import Removal
    from warehouse.store.layout import Warehouse

    removal = Removal.of(Warehouse.at(warehouse), name, year)
    heading = f"This removes, for good, from {removal.warehouse.root}:"
    click.echo("\n  ".join([heading, *removal.describe()]), err=True)
    if not yes:
        click.confirm("Remove them? (--yes skips this question)", abort=True, err=True)
    removal.carry_out(lambda message: click.echo(message, err=True))
    click.echo(f"Removed {name}." if year is None else f"Removed {name} {year}.")
