"""Checks of a portfolio's hedge, and of the calibration."""

from __future__ import annotations

from collections.abc import Collection
from typing import TYPE_CHECKING

import numpy as np

from data_checks.outcome import Verdict, check
from warehouse.store.figures import Figure
from warehouse.tables.schema import PER_MWH

if TYPE_CHECKING:
    import pandas as pd

    from solvers.arrays import Floats
    from solvers.portfolio.certificate import Certificate

# Of the agent's size. The equilibrium lets typed firm energy be short by as much.
EQUILIBRIUM_ERROR_ALLOWED = 1e-5
# Per MWh. The curve meets its quotes within a tenth of this.
PRICE_ERROR_ALLOWED = 1e-5


@check("Each row's mark is the sum of its months', and is empty only if one of those is.")
def months_add_up_to_the_marks(months: pd.DataFrame, rows: pd.DataFrame) -> Verdict:
    sums = months.groupby("number")["mark"].sum(skipna=False)[rows["number"]].to_numpy()
    marks = rows["mark_to_market"].to_numpy()
    largest = np.nan_to_num(np.abs(sums - marks)).max(initial=0)
    agree = np.allclose(sums, marks, rtol=1e-12, atol=0.005, equal_nan=True)
    return Verdict(agree, [Figure("Largest difference", largest, "currency")])


@check("The effects add up to the change in the mark since `portfolio.previous`.")
def effects_add_up_to_the_change(effects: float, change: float) -> Verdict:
    figures = [Figure("Effects", effects, "currency"), Figure("Change", change, "currency")]
    return Verdict(bool(abs(effects - change) <= 0.01), figures)


@check("On the moved scenarios, the mean payoff of each product traded is within its bid and ask.")
def no_trade_gains_on_average(payoffs: Floats, bids: Floats, asks: Floats) -> Verdict:
    gain = np.fmax(bids - payoffs, payoffs - asks).max(initial=0)
    figures = [Figure("Largest gain", gain, PER_MWH), Figure("Limit", PRICE_ERROR_ALLOWED, PER_MWH)]
    return Verdict(bool(gain < PRICE_ERROR_ALLOWED), figures)


@check("On the moved scenarios, the book's mean cash flow is the mark of the months they cover.")
def mean_cash_flow_is_the_mark(mean: float, mark: float, mwh: float) -> Verdict:
    figures = [Figure("Mean", mean, "currency"), Figure("Mark", mark, "currency")]
    return Verdict(bool(abs(mean - mark) <= PRICE_ERROR_ALLOWED * mwh), figures)


@check("The hedge, the frontier and each deal's price keep the limits, and no trades do better.")
def portfolio_certified(proofs: Collection[Certificate]) -> Verdict:
    from solvers.portfolio.certificate import TOLERANCE

    figures = [
        Figure("Largest gap", max(proof.gap for proof in proofs)),
        Figure("Largest breach", max(proof.breach for proof in proofs)),
        Figure("Limit", TOLERANCE),
    ]
    return Verdict(all(proof.holds for proof in proofs), figures)


@check("At equilibrium prices and with no book, the agent reaches its value there.", blocking=False)
def portfolio_agrees_with_equilibrium(value: float, in_equilibrium: float, size: float) -> Verdict:
    figures = [Figure("Value", value), Figure("In the equilibrium", in_equilibrium)]
    return Verdict(abs(value - in_equilibrium) < EQUILIBRIUM_ERROR_ALLOWED * size, figures)
