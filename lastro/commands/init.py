"""`lastro init`."""

import shlex
from pathlib import Path

import click
from click.core import ParameterSource

from lastro.bundled import (
    DEFAULT_EXAMPLE,
    NAMED_GENERATORS,
    copy_example,
    example_names,
    write_deck_study,
    write_hindcast_study,
)
from lastro.options import common_options

DRAFT_FOLDER = "newave-study"


@click.command("init")
@click.argument("folder", metavar="DIR", required=False, type=click.Path(path_type=Path))
@click.option(
    "--example",
    default=DEFAULT_EXAMPLE,
    metavar="NAME",
    show_default=True,
    help=f"One of: {', '.join(example_names())}.",
)
@click.option(
    "--from-newave",
    "deck",
    metavar="DECK",
    type=click.Path(path_type=Path),
    help="Write the tables of this NEWAVE deck, a folder or zip. DIR is then optional.",
)
@click.option(
    "--market",
    metavar="FOLDER",
    type=click.Path(path_type=Path),
    help="With --from-newave, draft a market from the ANEEL and EPE downloads in this folder.",
)
@click.option(
    "--generators",
    default=NAMED_GENERATORS,
    metavar="N",
    type=click.IntRange(min=0),
    show_default=True,
    help="With --market, how many of the largest owners are named.",
)
@click.option(
    "--from-history",
    "downloads",
    metavar="FOLDER",
    type=click.Path(path_type=Path),
    help="Write a hindcast of Brazil's past years from the ONS and CCEE downloads in this folder.",
)
@common_options
def command(
    folder: Path | None,
    example: str,
    deck: Path | None,
    market: Path | None,
    generators: int,
    downloads: Path | None,
    warehouse: Path | None,
) -> None:
    """Write an example study to edit, or draft one from a NEWAVE deck or from past years' data."""
    source_of = click.get_current_context().get_parameter_source
    is_example = source_of("example") != ParameterSource.DEFAULT
    if market and not deck:
        raise click.UsageError("--market needs a deck: add --from-newave DECK.")
    if source_of("generators") != ParameterSource.DEFAULT and not market:
        raise click.UsageError("--generators needs --market FOLDER.")
    if downloads and (deck or is_example):
        raise click.UsageError("Give --from-history without --example or --from-newave.")
    if deck:
        if is_example:
            raise click.UsageError("Give --example or --from-newave, not both.")
        _draft(deck, folder or Path(DRAFT_FOLDER), market, generators)
        return
    if folder is None:
        raise click.UsageError("Missing argument 'DIR'.")
    if downloads:
        advice = write_hindcast_study(downloads, folder)
        click.echo(f"Wrote {folder / 'study.yaml'}.\n\n{advice}\n")
        click.echo(f"Run it with: lastro backfill {shlex.quote(str(folder))}")
        return
    copy_example(example, folder)
    click.echo(f"Wrote {folder / 'study.yaml'}. Run it with: lastro run {shlex.quote(str(folder))}")


def _draft(deck: Path, folder: Path, market: Path | None, generators: int) -> None:
    draft = write_deck_study(deck, folder, market, generators)
    click.echo(f"Wrote {folder / 'study.yaml'}.\n\n{draft.advice}\n")
    for warning in draft.warnings:
        click.echo(f"Warning: {warning}", err=True)
    click.echo(f"Then check it with: lastro check {shlex.quote(str(folder))}")
