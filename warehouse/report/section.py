"""How a section of the report is declared."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from warehouse.discovery import declared_in
from warehouse.report.blocks import Block
from warehouse.report.results import Results


@dataclass(frozen=True, kw_only=True)
class Section:
    """Shown, by rising `order`, when `table` has rows. It is flagged if that table is stale.

    `headlines` gives a sentence or two, in plain words, for the top of the page. A section
    that `spans_years` is shown when any year of the study has such rows.
    """

    title: str
    order: int
    table: str
    blocks: Callable[[Results], Iterable[Block]]
    headlines: Callable[[Results], Iterable[str]] = lambda _: ()
    spans_years: bool = False


def all_sections() -> list[Section]:
    return sorted(declared_in("warehouse.report.sections", Section), key=lambda each: each.order)
