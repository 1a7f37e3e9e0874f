"""`lastro backfill`."""

from pathlib import Path

import click

from lastro.options import DEBUG, common_options, study_argument

YEAR = click.IntRange(1950, 2100)


@click.command("backfill")
@study_argument
@click.option("--from", "first", type=YEAR, metavar="YEAR", help="First year to run.")
@click.option("--to", "last", type=YEAR, metavar="YEAR", help="Last year to run.")
@click.option(
    "--decks",
    multiple=True,
    metavar="GLOB",
    help="Run the study on each of these NEWAVE decks, as NAME-YYYY-MM. Put the glob in quotes.",
)
@click.option(
    "--workers", type=click.IntRange(min=1), metavar="N", help="Years to run at once. Default: 1."
)
@click.option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster at this address.")
@common_options
@click.pass_context
def command(
    context: click.Context,
    study: Path,
    first: int | None,
    last: int | None,
    decks: tuple[str, ...],
    workers: int | None,
    scheduler: str | None,
    warehouse: Path | None,
) -> None:
    """Run many years of a study, or run it on many decks, doing only what is missing.

    A failed year does not stop the rest. Without --from and --to, the study's own years are run.
    """
    from lastro.backfilling import backfill, label, summary_lines
    from warehouse.store.layout import Warehouse

    if workers and scheduler is not None:
        raise click.UsageError("Give --workers or --scheduler: a cluster has workers of its own.")
    store = Warehouse.at(warehouse)
    outcomes = backfill(store, study, first, last, workers or 1, scheduler, decks)
    click.echo("\n".join(summary_lines(outcomes, bool(decks))))
    if failures := [outcome for outcome in outcomes if outcome.error]:
        if context.meta.get(DEBUG):
            click.echo("".join(outcome.trace for outcome in failures), err=True)
        names = ", ".join(label(outcome, bool(decks)) for outcome in failures)
        kind = "decks" if decks else "years"
        click.echo(f"Error: failed {kind}: {names}. Running again redoes only those.", err=True)
        context.exit(2 if all(outcome.bad_input for outcome in failures) else 1)
