"""Where and when a book's rows deliver: in a zone with prices, and within any scenarios."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from data_checks.inputs.rules.contract_terms import priced_zones
from warehouse.contracts.book_frames import delivery_spans, named_zones, portfolio_settings
from warehouse.contracts.quote_frames import default_zone
from warehouse.errors import Problem, suggest
from warehouse.ingest.study_inputs import StudyInputs
from warehouse.tables.portfolio_inputs import CONTRACT_LISTS
from warehouse.wording import counted


def delivery_problems(inputs: StudyInputs, table: str) -> Iterator[Problem]:
    """Of `book` or `proposed_deals`."""
    rows = inputs.table(table)
    yield from _zone_problems(inputs, rows)
    if inputs.study.has_spot_prices:
        yield from _horizon_problems(inputs, table, rows)
    else:
        message = " follows a plant, whose output only scenarios can value"
        fix = "Add `prices` or a dispatch, or enter its expected volumes as a forward"
        yield from _each(rows[rows["plant"].notna()], message, fix)


def _horizon_problems(inputs: StudyInputs, table: str, rows: pd.DataFrame) -> Iterator[Problem]:
    """The row that ends last speaks for all."""
    months, (starts, after) = inputs.study.periods(inputs.year), delivery_spans(rows)
    if not (count := int((after > np.datetime64(months[-1], "M") + 1).sum())):
        return
    at = after.argmax()
    row, first, last = rows.iloc[at], starts[at].item(), (after[at] - 1).item()
    message = (
        f"{_contract(row)} runs from {first:%Y-%m} to {last:%Y-%m}, and so outside the horizon of "
        f"{months[0]:%Y-%m} to {months[-1]:%Y-%m}"
    )
    if count > 1:
        message += f", like {counted(count - 1, 'other row')}"
    fix = f"Set horizon_years: {last.year - inputs.year + 1}"
    if not portfolio_settings(inputs.study).skip_outside_horizon:
        fix += ", or portfolio.skip_outside_horizon: true to leave later months out of the risk"
        yield Problem.at(row, message, fix)
    elif table == "book":
        message += ". Later months are left out of the expected value, the risk and the hedge"
        yield Problem.at(row, message, f"{fix} to count them", "warning")


def _zone_problems(inputs: StudyInputs, rows: pd.DataFrame) -> Iterator[Problem]:
    study = inputs.study
    if study.has_spot_prices:
        zones = priced_zones(inputs)
    else:
        zones = named_zones(map(inputs.table, CONTRACT_LISTS))
    if not zones:
        return
    usual = default_zone(zones, study.market.settlement_zone)
    if usual is None:
        fix = f"Give it one of {', '.join(sorted(zones))}"
        yield from _each(rows[rows["zone"].isna()], " has no zone", fix)
    for column in (rows["zone"].fillna(usual) if usual else rows["zone"], rows["swap_zone"]):
        for zone in sorted(set(column.dropna().unique()) - zones) if study.has_spot_prices else ():
            message = f" is in zone '{zone}', which has no spot prices"
            yield from _each(rows[column == zone], message, suggest(zone, zones))
    is_alike = rows["zone"].isna() & (rows["swap_zone"] == usual)
    yield from _each(rows[is_alike], f" swaps {usual} for itself", "Give its zone")


def _each(rows: pd.DataFrame, message: str, fix: str) -> Iterator[Problem]:
    return (Problem.at(row, _contract(row) + message, fix) for row in rows.itertuples())


def _contract(row: Any) -> str:
    return "The contract" if pd.isna(row.contract) else f"Contract '{row.contract}'"
