"""Warnings of the quotes that the curve leaves out."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from warehouse.contracts.quote_frames import CONVENTIONAL
from warehouse.errors import Problem
from warehouse.tables.curve import CONFLICT, EXPIRED, FITTED
from warehouse.wording import number


def about_quote(row: Any, message: str, fix: str = "") -> str:
    """`message` goes on from "The quote of 'X', 205 to 215,". An equilibrium's has no row."""
    bid, ask = number(row.bid), number(row.ask)
    prices = bid if row.bid == row.ask else f"{bid} to {ask}"
    prices = (
        f"asked at {ask}" if pd.isna(row.bid) else f"bid at {bid}" if pd.isna(row.ask) else prices
    )
    if pd.isna(row.source_file):
        return str(Problem(f"The price of '{row.product}', {prices}, {message}", fix))
    return str(Problem.at(row, f"The quote of '{row.product}', {prices}, {message}", fix))


def about_quotes(quotes: pd.DataFrame, first_month: pd.Timestamp) -> Iterator[str]:
    """`quotes` are `placed_quotes`, with their `status` and the curve's `price`."""
    for row in quotes[quotes["has_price"] & (quotes["status"] != FITTED)].itertuples():
        reason, fix = _why_left_out(row, first_month)
        priced = "" if pd.isna(row.price) else f". The curve puts it at {number(row.price)}"
        if priced and number(row.price) in (number(row.bid), number(row.ask)):
            priced = f". The curve puts it at {row.price:,.6f}"
        yield about_quote(row, f"{reason}, and is left out{priced}", fix)


def _why_left_out(row: Any, first_month: pd.Timestamp) -> tuple[str, str]:
    if row.status == EXPIRED:
        month = f"{first_month:%Y-%m}"
        return f"has expired: it starts before {month}", f"Quote the months from {month} on"
    if row.status == CONFLICT:
        limits = ", or with the floor and cap" * row.is_forward
        return f"conflicts with the quotes that overlap it{limits}", "Check its price and theirs"
    if not row.delivers:
        return "delivers in none of the study's months", ""
    if not row.is_forward and not row.has_scenarios:
        return "needs scenarios of all its months", "Give prices that cover them"
    if not row.is_forward and (pd.notna(row.swap_zone) or row.price_type == "spot_plus"):
        return "is a swap or a spread, but no plain forward", "Quote its whole price in one zone"
    if not row.is_forward:
        return "rests on a price that the curve lacks", f"Quote a forward of {row.energy_type} too"
    if row.price_type == "spot_plus" and row.energy_type == CONVENTIONAL:
        return "is a spread over spot, which says nothing of the conventional price", ""
    return "rests on a price that the curve lacks", "Quote the conventional price of its zone too"
