"""One monthly series from quotes of its means: a price, or a spread over another.

Shapes are written with K quotes and T months.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import highspy
import numpy as np
from scipy.sparse.csgraph import connected_components

from solvers.arrays import Booleans, Floats
from solvers.curve.least_squares import nearest

# Per MWh: how far a price may pass a bid or an ask. Solved prices agree no better.
TOLERANCE = 1e-6
# Prices alone leave the months undecided. This pull decides them, and moves no price visibly.
_TIE_BREAK = 1e-6


@dataclass(frozen=True, eq=False)
class Quotes:
    """In the order of admission. Each row of `shares` (K, T) adds up to 1: a quote's weights.

    A missing bid is −∞ and a missing ask +∞. Each quote has at least one.
    """

    shares: Floats
    bids: Floats
    asks: Floats


@dataclass(frozen=True, eq=False)
class Series:
    """`values` (T,) are NaN in the months that no `fitted` (K,) quote covers."""

    values: Floats
    fitted: Booleans


def fit_series(quotes: Quotes, weights: Floats, low: Floats, high: Floats) -> Series:
    """`weights` (T,) are the months' discounted hours, and `low` and `high` their limits."""
    shares, bids, asks = quotes.shares, quotes.bids.copy(), quotes.asks.copy()
    admitted, fitted = _Admitted(low, high), np.zeros(len(bids), bool)
    is_lone = np.isinf(bids) | np.isinf(asks)
    levels = np.where(np.isinf(bids), asks, bids)
    values = np.full(len(weights), np.nan)

    def refit(months: Booleans) -> None:
        """Only the groups that deliver in these months can have changed."""
        at = fitted & np.isfinite(bids) & np.isfinite(asks)
        for own, covered in _groups(Quotes(shares[at], bids[at], asks[at])):
            if months[covered].any():
                limits = low[covered], high[covered]
                prices = _prices(own, *limits)
                values[covered] = _flattest(own.shares, prices, weights[covered], *limits)

    def pin(quote: np.intp) -> bool:
        is_pinned = admitted.admits(shares[quote], levels[quote], levels[quote])
        if is_pinned:
            fitted[quote], bids[quote], asks[quote] = True, levels[quote], levels[quote]
            refit(shares[quote] > 0)
        return is_pinned

    def unmet() -> Booleans:
        prices = means(shares, values)
        return ~((bids - TOLERANCE <= prices) & (prices <= asks + TOLERANCE))

    for quote in np.flatnonzero(~is_lone):
        fitted[quote] = admitted.admits(shares[quote], bids[quote], asks[quote])
    refit(np.ones(len(weights), bool))
    for quote in np.flatnonzero(is_lone):
        if not unmet()[quote]:
            fitted[quote] = admitted.admits(shares[quote], bids[quote], asks[quote])
            continue
        has_moved = pin(quote)
        while has_moved:
            # The new curve may breach a lone quote that the one before left alone.
            has_moved = any(map(pin, np.flatnonzero(fitted & (bids < asks) & is_lone & unmet())))
    return Series(values, fitted)


def means(shares: Floats, values: Floats) -> Floats:
    """(K,), of `values` (T,) or (K, T). NaN for a quote of which a month has no value."""
    return np.sum(shares * values, axis=1, where=shares > 0)


class _Admitted:
    """The curves that meet every quote admitted so far, as a linear programme."""

    def __init__(self, low: Floats, high: Floats) -> None:
        self._highs = highs = highspy.Highs()
        highs.silent()
        highs.setOptionValue("presolve", "off")
        highs.setOptionValue("primal_feasibility_tolerance", TOLERANCE / 10)
        highs.addVars(len(low), low, high)

    def admits(self, shares: Floats, bid: float, ask: float) -> bool:
        """Keeps the quote if some curve meets it too."""
        highs, months = self._highs, np.flatnonzero(shares).astype(np.int32)
        highs.addRow(bid, ask, len(months), months, shares[months])
        highs.run()
        is_met = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
        if not is_met:
            highs.deleteRows(1, np.array([highs.getNumRow() - 1], np.int32))
        return bool(is_met)


def _groups(quotes: Quotes) -> Iterator[tuple[Quotes, Booleans]]:
    """The quotes that overlap links together, over their own months; and which those are."""
    count, groups = connected_components(quotes.shares @ quotes.shares.T > 0, directed=False)
    for group in range(count):
        at = groups == group
        months = quotes.shares[at].any(axis=0)
        yield Quotes(quotes.shares[at][:, months], quotes.bids[at], quotes.asks[at]), months


def _prices(quotes: Quotes, low: Floats, high: Floats) -> Floats:
    """(K,): as near to the mids as they can be together, each in units of its own width."""
    mids, widths = (quotes.bids + quotes.asks) / 2, quotes.asks - quotes.bids
    is_wide = widths > TOLERANCE
    at_mids = _Admitted(low, high)
    if not is_wide.any() or all(map(at_mids.admits, quotes.shares, mids, mids)):
        return mids
    # The unknowns are the months and then the prices, less a level that keeps them small.
    level, months = np.median(mids), len(low)
    pulls = widths[is_wide].min() / np.where(is_wide, widths, widths[is_wide].min())
    pulls = np.append(np.full(months, _TIE_BREAK * pulls.min()), pulls)
    found = nearest(
        (np.diag(pulls), pulls * np.append(np.zeros(months), mids - level)),
        (np.hstack([quotes.shares, -np.eye(len(mids))]), np.zeros(len(mids))),
        np.append(low, quotes.bids) - level,
        np.append(high, quotes.asks) - level,
    )
    return np.asarray(found[months:] + level)


def _flattest(shares: Floats, prices: Floats, weights: Floats, low: Floats, high: Floats) -> Floats:
    """The months of one group with these mean `prices`, and the least variance."""
    level, weights = np.median(prices), weights / weights.sum()
    deviations = np.sqrt(weights)[:, None] * (np.eye(len(weights)) - weights)
    found = nearest(
        (deviations, np.zeros(len(weights))), (shares, prices - level), low - level, high - level
    )
    return np.clip(found + level, low, high)
