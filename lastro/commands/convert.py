"""`lastro convert`."""

import sys
from pathlib import Path
from typing import Any

import click

from lastro.options import common_options
from warehouse.tables.formulas import guarded_frame


def _pairs(
    context: click.Context, option: click.Parameter, given: tuple[str, ...]
) -> dict[str, str]:
    if wrong := [pair for pair in given if "=" not in pair]:
        raise click.BadParameter(f"'{wrong[0]}' has no '='. Write it as {option.metavar}")
    return dict(pair.split("=", 1) for pair in given)


@click.command("convert")
@click.argument(
    "files", metavar="FILE...", nargs=-1, required=True, type=click.Path(path_type=Path)
)
@click.option(
    "--table", metavar="NAME", help="The input table to print, where a file fits several."
)
@click.option("--sheet", metavar="NAME", help="The sheet of a workbook.")
@click.option("--member", metavar="NAME", help="The files to read in a zip; a name or a glob.")
@click.option("--encoding", metavar="NAME", help="Text encoding, if not UTF-8, UTF-16 or cp1252.")
@click.option("--decimal", type=click.Choice(["point", "comma"]), help="The decimal mark.")
@click.option("--date-order", type=click.Choice(["day_first", "month_first"]), help="Of 03/04.")
@click.option("--timezone", metavar="NAME", help="The local clock, for times with a UTC offset.")
@click.option("--unit", metavar="UNIT", help="The unit of the values, such as MWh or $/kWh.")
@click.option(
    "--across",
    type=click.Choice(["year", "scenario", "hour", "name"]),
    help="What the columns across are.",
)
@click.option("--totals", type=click.Choice(["drop", "keep"]), help="A sum of the other names.")
@click.option("--scale", type=float, help="A factor on the values.")
@click.option(
    "--columns",
    metavar="COLUMN=HEADER",
    multiple=True,
    callback=_pairs,
    help="The file's header for one of our columns; repeatable.",
)
@click.option(
    "--fill",
    metavar="COLUMN=VALUE",
    multiple=True,
    callback=_pairs,
    help="A column that the file lacks; repeatable.",
)
@click.option(
    "--ignore", metavar="HEADER", multiple=True, help="A column to pass over; repeatable."
)
@click.option("--only", metavar="NAME", multiple=True, help="A zone or plant to take; repeatable.")
@click.option("--durations", metavar="PATH", help="The case's patamar.dat or duraci file.")
@click.option("--first-month", type=int, help="The month in which a NEWAVE study starts.")
@click.option(
    "--repeated-dates",
    type=click.Choice(["first", "last", "mean"]),
    help="Which value counts where one date has several.",
)
@click.option(
    "--part-months", type=click.Choice(["keep", "drop"]), help="Default: print them, and warn."
)
@common_options
def command(
    files: tuple[Path, ...], table: str | None, warehouse: Path | None, **given: Any
) -> None:
    """Print spreadsheets, or NEWAVE, DECOMP, PSR, ONS, CCEE or XM files, as one long table, in CSV.

    Files are recognised by content. What was understood, dropped or merged goes to standard
    error. The options are also keys of an input in a study file.
    """
    from warehouse.ingest.conversion import convert
    from warehouse.ingest.source import KEYS_ARE_OPTIONS

    options = {key: value for key, value in given.items() if value is not None}
    token = KEYS_ARE_OPTIONS.set(True)
    click.get_current_context().call_on_close(lambda: KEYS_ARE_OPTIONS.reset(token))
    converted = convert(files, table, **options)
    for remark in converted.remarks:
        click.echo(f"{remark.severity.capitalize()}: {remark}", err=True)
    # Bytes, so that names are UTF-8 whatever the console's code page.
    guarded_frame(converted.rows).to_csv(
        sys.stdout.buffer, index=False, float_format="%.12g", lineterminator="\n"
    )
