"""Options that several commands share."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from warehouse.wording import LANGUAGES

DEBUG = "lastro.debug"


def _remember_debug(ctx: click.Context, _: click.Parameter, wanted: bool) -> None:
    if wanted:
        ctx.meta[DEBUG] = True


def _as_overrides(_: click.Context, __: click.Parameter, given: tuple[str, ...]) -> dict[str, Any]:
    from warehouse.study.overrides import parse_settings

    return parse_settings(given)


set_option = click.option(
    "--set",
    "overrides",
    multiple=True,
    metavar="KEY=VALUE",
    callback=_as_overrides,
    help="Override a setting, such as name=dry or market.price_cap=500. Repeatable.",
)
debug_option = click.option(
    "--debug", is_flag=True, expose_value=False, callback=_remember_debug, help="Show tracebacks."
)
study_argument = click.argument("study", type=click.Path(path_type=Path))
year_option = click.option("--year", type=int, help="One year, in place of the study's years.")


def common_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """`--warehouse` and `--debug`. Every command takes them, so scripts can always pass them."""
    warehouse_option = click.option(
        "--warehouse",
        type=click.Path(path_type=Path),
        metavar="DIR",
        help="Where results are kept. Default: $LASTRO_WAREHOUSE, else ./lastro-data.",
    )
    return warehouse_option(debug_option(command))


language_option = click.option(
    "--language",
    type=click.Choice(LANGUAGES),
    default="en",
    help="Of the page. Default: en, English. pt is Portuguese.",
)
