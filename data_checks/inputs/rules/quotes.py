"""Each quote must say where and when it delivers, and have a place in the curve."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from data_checks.inputs.rule import rule
from data_checks.inputs.rules.contract_terms import (
    ZONE_TABLES,
    priced_zones,
    rows_of,
    term_problems,
)
from warehouse.contracts.book_frames import DEFINITION, defined_quotes
from warehouse.contracts.quote_frames import base_zone, default_zone, outright_zones, placed_quotes
from warehouse.errors import Problem, suggest
from warehouse.ingest.study_inputs import StudyInputs


def _quote(row: Any) -> str:
    return f"The quote of '{row.product}'"


@rule("consistency", "quotes", "products", *ZONE_TABLES)
def quotes_have_a_place_in_the_curve(inputs: StudyInputs) -> Iterator[Problem]:
    yield from term_problems(inputs, "quotes", _quote)
    study, stated = inputs.study, inputs.table("quotes")
    simulated = priced_zones(inputs) if study.has_spot_prices else set()
    quotes = defined_quotes(
        stated, inputs.table("products"), simulated or set(stated["zone"].dropna()), inputs.year
    )
    zones = simulated or set(quotes["zone"].dropna())
    usual = default_zone(zones, study.market.settlement_zone)
    rows = quotes.astype(object).where(quotes.notna(), None).itertuples()
    problems = []
    for own, row in zip(rows_of(inputs, "quotes"), rows, strict=True):
        problems += [*_term_problems(own, row), *_delivery_problems(row)]
        # A market's own rules see to the zones of its products.
        if row.start and not (row.is_listed and study.has("agents")):
            problems += _zone_problems(row, usual, zones, simulated)
    yield from problems
    if not problems:
        placed = placed_quotes(quotes, usual, study.periods(inputs.year)[0])
        yield from _base_problems(placed, study.curve.base_zone, study.path.name)


def _term_problems(stated: Any, row: Any) -> Iterator[Problem]:
    for name in DEFINITION if row.is_listed else ():
        own, listed = getattr(stated, name), getattr(row, name)
        if own not in (None, listed or {"kind": "forward"}.get(name)) and (
            listed or name != "zone"
        ):
            message = f"{_quote(row)} gives a {name} of {own}, unlike that product in 'products'"
            yield Problem.at(row, message, "Leave it empty, or give the quote all its own terms")
    if None not in (row.bid, row.ask) and row.bid > row.ask:
        message = f"{_quote(row)} has a bid of {row.bid:g}, above its ask of {row.ask:g}"
        yield Problem.at(row, message, "Swap them: the bid is what the market pays")


def _delivery_problems(row: Any) -> Iterator[Problem]:
    if row.start is None:
        fix = "Give its zone, start and end, or name it like SE-2030 or as in 'products'"
        yield Problem.at(row, f"{_quote(row)} does not say when it delivers", fix)


def _zone_problems(
    row: Any, usual: str | None, zones: set[str], simulated: set[str]
) -> Iterator[Problem]:
    zone = row.zone or usual
    if zone is None and (zones or not simulated):
        fix = f"Give it one of {', '.join(sorted(zones))}" if zones else "Add the column 'zone'"
        yield Problem.at(row, f"{_quote(row)} has no zone", fix)
    elif zone == row.swap_zone:
        message = f"{_quote(row)} has {zone} as both its zone and its swap_zone"
        yield Problem.at(row, message, "Name the other zone, or leave swap_zone empty")
    for name in (zone, row.swap_zone) if simulated else ():
        if name is not None and name not in simulated:
            message = f"{_quote(row)} is in zone '{name}', which has no spot prices"
            yield Problem.at(row, message, suggest(name, simulated))


def _base_problems(placed: pd.DataFrame, stated: str | None, file: str) -> Iterator[Problem]:
    base, quoted = base_zone(placed, stated), outright_zones(placed)
    if quoted and base not in quoted:
        message = f"curve.base_zone is '{stated}', whose conventional price has no live quote"
        yield Problem(message, suggest(str(stated), quoted), file)
        return
    swaps = placed[placed["swap_zone"].notna() & placed["has_price"] & ~placed["is_expired"]]
    for row in swaps.itertuples() if base else ():
        if base not in (row.zone, row.swap_zone):
            message = (
                f"{_quote(row)} has neither its zone nor its swap_zone in the base zone, {base}"
            )
            yield Problem.at(row, message, f"Quote each against {base}, or set curve.base_zone")
