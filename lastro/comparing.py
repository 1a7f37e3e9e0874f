"""Finds the two sides that `lastro compare` names, and words their comparison for the terminal."""

import textwrap
from collections.abc import Iterator, Sequence
from datetime import datetime
from pathlib import Path

from lastro.standing import stored_name
from pipelines.run.outdated import unseen_edits
from warehouse.errors import InputError, Problem
from warehouse.report.comparison.comparison import ERRORS, Comparison, worded
from warehouse.report.comparison.page import render_comparison
from warehouse.report.comparison.sides import Wanted, open_sides
from warehouse.report.comparison.spot import AVERAGE
from warehouse.report.write import require_page_name
from warehouse.store.layout import Warehouse
from warehouse.store.seal import write_page
from warehouse.study.moments import DATED_NAME_FIX, moment_of
from warehouse.wording import ENGLISH, speaking

MONTHS_SHOWN, ZONES_ABREAST, WIDTH = 12, 4, 100


def compare(
    warehouse: Warehouse,
    a: str,
    b: str,
    year: int | None,
    output: Path | None,
    language: str = ENGLISH,
) -> Comparison:
    if output:
        require_page_name(output)
    sides = open_sides(warehouse, _wanted(warehouse, a), _wanted(warehouse, b), year)
    comparison = Comparison.of(*sides)
    if output:
        with speaking(language):
            # A comparison holds sentences, and the one returned stays in English.
            shown = comparison if language == ENGLISH else Comparison.of(*sides)
            write_page(output, render_comparison(shown))
    return comparison


def comparison_lines(comparison: Comparison) -> Iterator[str]:
    yield comparison.title
    for side in (comparison.a, comparison.b):
        yield from _wrapped(side.about)
    settings = [f"{row.setting} {row.a} to {row.b}" for row in comparison.settings.itertuples()]
    inputs = [f"{row.table}: {row.change}" for row in comparison.inputs.itertuples()]
    for title, changes in (("Settings", settings), ("Inputs", inputs)):
        yield f"\n{title}"
        for change in changes or ["No change."]:
            yield from _wrapped(change)
    for topic in comparison.topics():
        yield f"\n{topic.title}" + (f" ({topic.unit})" if topic.unit else "")
        if len(topic.rows):
            header = ["", comparison.a.label, comparison.b.label, "change"]
            yield from _table([header, *worded(topic.rows).to_numpy().tolist()])
        yield from _wrapped(topic.remark)
        if topic.measure == AVERAGE and len(topic.rows):
            yield f"\nChange in the spot price by month ({topic.unit})"
            yield from _months(comparison)
    yield "\n" + textwrap.fill(ERRORS, WIDTH)


def _wanted(warehouse: Warehouse, written: str) -> Wanted:
    """No name has an @, but a path may."""
    location, at, when = written.rpartition("@")
    if not at or Path(written).exists():
        name = stored_name(warehouse, Path(written))
        return Wanted(name, name, edits=unseen_edits(warehouse, [name]))
    name = stored_name(warehouse, Path(location))
    return Wanted(f"{name}@{when}", name, _moment(when, written))


def _moment(when: str, written: str) -> datetime:
    try:
        return moment_of(when)
    except ValueError:
        raise InputError(Problem(f"'{when}' is not a date", DATED_NAME_FIX, written)) from None


def _months(comparison: Comparison) -> Iterator[str]:
    months = comparison.months().dropna(subset="change")
    months = months.assign(text=worded(months)["change"].to_numpy())
    cells = months.pivot(index="period", columns="subject", values="text").fillna("–")
    for first in range(0, len(cells.columns), ZONES_ABREAST):
        shown = cells.iloc[:MONTHS_SHOWN, first : first + ZONES_ABREAST]
        rows = ([f"{period:%Y-%m}", *row] for period, *row in shown.itertuples())
        yield from _table([["", *shown.columns], *rows])
    if len(cells) > MONTHS_SHOWN:
        yield f"  These are the first {MONTHS_SHOWN} of {len(cells)} months. The page has all."


def _table(rows: Sequence[Sequence[str]]) -> Iterator[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for name, *figures in rows:
        cells = (text.rjust(width) for text, width in zip(figures, widths[1:], strict=True))
        yield "  ".join(["", name.ljust(widths[0]), *cells])


def _wrapped(text: str) -> list[str]:
    return textwrap.wrap(
        text, WIDTH, initial_indent="  ", subsequent_indent="    ", break_on_hyphens=False
    )
