"""The `lastro` command. Each subcommand is a module of `lastro.commands`."""

import atexit
import errno
import gc
import importlib
import pkgutil
from typing import Any

import click

from lastro import commands
from lastro.options import DEBUG, debug_option
from warehouse.errors import InputError, LastroError
from warehouse.version import VERSION

BAD_INPUT, FAILURE = 2, 1


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return [module.name for module in pkgutil.iter_modules(commands.__path__)]

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.list_commands(ctx):
            return None
        return importlib.import_module(f"{commands.__name__}.{cmd_name}").command

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        # Our libraries load a million objects that live to the end. Python would search them for
        # garbage many times over as they load, and again as it exits.
        gc.set_threshold(50_000, 5, 5)
        atexit.register(gc.freeze)
        return super().__call__(*arguments, **options)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except (click.ClickException, click.Abort, click.exceptions.Exit, BrokenPipeError):
            raise
        except Exception as error:
            if ctx.meta.get(DEBUG):
                import traceback

                traceback.print_exception(error)
            click.echo(explain(error), err=True)
            ctx.exit(BAD_INPUT if isinstance(error, InputError) else FAILURE)


def explain(error: Exception) -> str:
    if isinstance(error, InputError) and len(error.problems) > 1:
        lines = (f"  {problem}" for problem in error.problems)
        return "\n".join([f"Error: {len(error.problems)} problems in the input.", *lines])
    if isinstance(error, LastroError):
        return f"Error: {error}"
    if isinstance(error, MemoryError):
        return "Error: Memory ran out. Stored results are intact. Use fewer scenarios or months."
    if isinstance(error, OSError):
        fix = " Free some space and run again." if error.errno == errno.ENOSPC else ""
        return f"Error: {error}. Stored results are intact.{fix}"
    return f"Unexpected error: {type(error).__name__}: {error}\nAdd --debug to see where it arose."


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(VERSION, prog_name="lastro")
@debug_option
def main() -> None:
    """Plan electricity markets in hydro-heavy systems, from study files to SQL.

    Start with `lastro demo`. The exit status is 0 on success, 2 on bad input and 1 otherwise.
    """
