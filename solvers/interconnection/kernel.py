"""The compiled loop that clears pairs of price curves, and the loss formulas that it needs.

They share this file because Numba's cache only notices changes to the file of the cached function.
A link's `losses` are (α, ρ, Γ, δ); δ is zero unless the link has a smooth capacity.
"""

from typing import Any

import numpy as np
from numba import njit
from numba.extending import register_jitable

from solvers.arrays import Floats
from solvers.compiling import cached_njit

Losses = tuple[float, float, float, float]
NON_UNIQUE, OFF_NEAR_CURVE, OFF_FAR_CURVE = 1, 2, 4
# Prices within this share of each other are equal.
_TIE = 1e-12


@register_jitable
def arriving(losses: Losses, sent: Any) -> Any:
    """τ for MW sent ≥ 0, a number or an array."""
    share, curvature, capacity, smoothing = losses
    if smoothing == 0:
        return sent * (share - curvature * sent)
    below, above = np.minimum(sent, capacity), np.maximum(sent, capacity)
    scale = smoothing / (capacity + 3 * smoothing)
    lost = scale * smoothing * below**2 / (capacity * (capacity + smoothing - below))
    return below - lost + scale * capacity * (1 - capacity / above)


@register_jitable
def marginal(losses: Losses, sent: Any) -> Any:
    """τ' for MW sent ≥ 0."""
    share, curvature, capacity, smoothing = losses
    if smoothing == 0:
        return share - 2 * curvature * sent
    below, above = np.minimum(sent, capacity), np.maximum(sent, capacity)
    pole = capacity + smoothing
    scale = smoothing**2 / (capacity * (capacity + 3 * smoothing))
    return (1 - scale * below * (2 * pole - below) / (pole - below) ** 2) * (capacity / above) ** 2


@njit(error_model="numpy", inline="always")
def _crossing(
    losses: Losses, low: float, high: float, gap_low: float, gap_high: float, line: Any
) -> float:
    """Where the gap closes while both prices are linear, by the Illinois form of regula falsi."""
    sent0, cost0, cost_slope, received0, worth0, worth_slope = line
    sent, kept = low, 0
    for _ in range(200):
        sent = low + (high - low) * gap_low / (gap_low - gap_high)
        cost = cost0 + cost_slope * (sent - sent0)
        worth = worth0 + worth_slope * (arriving(losses, sent) - received0)
        gap = marginal(losses, sent) * worth - cost
        if abs(gap) <= _TIE * cost or high - low <= 1e-14 * high:
            break
        if gap > 0:
            low, gap_low, gap_high, kept = sent, gap, gap_high * (0.5 if kept > 0 else 1.0), 1
        else:
            high, gap_high, gap_low, kept = sent, gap, gap_low * (0.5 if kept < 0 else 1.0), -1
    return sent


@njit(error_model="numpy", inline="always")
def _send(losses: Losses, limit: float, exports: Floats, s: int, imports: Floats, r: int) -> Any:
    """Walk along both curves while a MW sent is worth more than it costs.

    `exports[s]` has knots of (MW sent, price, slope to the next knot), and `imports[r]` knots of
    (MW received, price, slope, MW sent). The last knot's slope is NaN.
    """
    i = j = 0
    sent = received = saving = 0.0
    slope = marginal(losses, 0.0)
    cost = last_cost = exports[s, 0, 1]
    worth = last_worth = imports[r, 0, 1]
    flags = 0
    while sent < limit:
        cost_slope, worth_slope = exports[s, i, 2], imports[r, j, 2]
        gap = slope * worth - cost
        if gap <= _TIE * cost:
            straight = worth == 0 or (losses[1] == 0 and losses[3] == 0)
            if gap >= -_TIE * cost and cost_slope == 0 and worth_slope == 0 and straight:
                flags = NON_UNIQUE
            break
        if np.isnan(cost_slope) or np.isnan(worth_slope):
            flags = OFF_NEAR_CURVE if np.isnan(cost_slope) else OFF_FAR_CURVE
            break
        end = min(exports[s, i + 1, 0], imports[r, j + 1, 3], limit)
        crossed = False
        for _ in range(2):
            arrived, slope = arriving(losses, end), marginal(losses, end)
            last_cost = cost + cost_slope * (end - sent)
            last_worth = max(worth + worth_slope * (arrived - received), 0.0)
            gap_at_end = slope * last_worth - last_cost
            if crossed or gap_at_end >= -_TIE * last_cost:
                break
            line = sent, cost, cost_slope, received, worth, worth_slope
            end, crossed = _crossing(losses, sent, end, gap, gap_at_end, line), True
        saving += (worth + last_worth) * (arrived - received) - (cost + last_cost) * (end - sent)
        sent, received, cost, worth = end, arrived, last_cost, last_worth
        if crossed:
            break
        while not np.isnan(exports[s, i, 2]) and exports[s, i + 1, 0] <= sent * (1 + _TIE):
            i += 1
            cost = exports[s, i, 1]
        while not np.isnan(imports[r, j, 2]) and imports[r, j + 1, 3] <= sent * (1 + _TIE):
            j += 1
            worth = imports[r, j, 1]
        if sent >= limit * (1 - _TIE):
            limit = sent

    # On a jump of a curve, the price is the highest that the other end supports.
    price_out = min(cost, slope * last_worth)
    if sent >= limit:
        price_in = last_worth
        rent = price_in * received - price_out * sent
        spread = price_out - last_cost + price_in - max(worth, last_cost / max(slope, _TIE))
    else:
        price_in = price_out / slope
        rent = price_in * (received - slope * sent)
        spread = price_out - max(last_cost, slope * worth)
    if sent > 0 and spread > 1e-9 * price_in:
        flags |= NON_UNIQUE
    return sent, received, price_out, price_in, max(rent, 0.0), max(saving / 2, 0.0), flags


@cached_njit(error_model="numpy", nogil=True)
def clear_all(
    losses: Losses,
    limit: float,
    exports: Floats,
    imports: Floats,
    near_count: int,
    all_pairs: bool,
    out: Floats,
    flags: Any,
) -> None:
    """Curves are the near market's, then the far one's. `out` is (quantity, pair)."""
    slope, far_count = marginal(losses, 0.0), len(exports) - near_count
    for pair in range(len(flags)):
        a, b = (pair // far_count, pair % far_count) if all_pairs else (pair, pair)
        b += near_count
        near_cost, far_cost = exports[a, 0, 1], exports[b, 0, 1]
        # The larger gap is the only one that can be positive.
        forward = slope * imports[b, 0, 1] - near_cost >= slope * imports[a, 0, 1] - far_cost
        s, r = (a, b) if forward else (b, a)
        sent, received, price_out, price_in, rent, saving, flag = _send(
            losses, limit, exports, s, imports, r
        )
        if sent == 0:
            reach = 1 / slope if limit > 0 else np.nan
            out[0, pair] = out[1, pair] = 0.0
            out[2, pair] = far_cost * reach if far_cost * reach < near_cost else near_cost
            out[3, pair] = near_cost * reach if near_cost * reach < far_cost else far_cost
        elif forward:
            out[0, pair], out[1, pair] = sent, received
            out[2, pair], out[3, pair] = price_out, price_in
        else:
            out[0, pair], out[1, pair] = -received, -sent
            out[2, pair], out[3, pair] = price_in, price_out
        if not forward and flag & (OFF_NEAR_CURVE | OFF_FAR_CURVE):
            flag ^= OFF_NEAR_CURVE | OFF_FAR_CURVE
        out[4, pair], out[5, pair], flags[pair] = rent, saving, flag
