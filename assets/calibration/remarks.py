"""How a warning names a quote."""

from typing import Any

import pandas as pd

from warehouse.errors import Problem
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
