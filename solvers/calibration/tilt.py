"""The probabilities nearest the scenarios' own, in relative entropy, that price the quotes.

They are p × exp(θ · payoffs), normalised, and θ minimises a smooth convex function.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import linprog
from scipy.special import logsumexp

from solvers.arrays import Booleans, Floats
from solvers.errors import SolverError

# Of a price, in standard deviations of its payoff.
_ACCURACY = 1e-9
_MOST_STEPS = 200
# A quote that needs some scenario below this share of its probability is on the hull, not in it.
_LEAST_KEPT = 1e-6
# The θ, per standard deviation, at which a price has given up 71 % of half its spread.
_STIFFNESS = 10.0


@dataclass(frozen=True, eq=False)
class Tilt:
    """`exponents` (K,) are θ, per unit of price. `fitted` marks the quotes that are priced.

    Those are priced at their mids if `at_mids`, and otherwise within their spreads.
    """

    probabilities: Floats
    exponents: Floats
    fitted: Booleans
    at_mids: bool


def tilt(payoffs: Floats, probabilities: Floats, bids: Floats, asks: Floats) -> Tilt:
    """`payoffs` (K, S) are per MWh. A quote without both a bid and an ask is not fitted.

    Mids seldom agree exactly, as those of a year and its quarters. Prices then move within the
    spreads. Where even that is not enough, the quotes that are furthest out are left out.
    """
    mean = payoffs @ probabilities
    deviation = np.sqrt((payoffs - mean[:, None]) ** 2 @ probabilities)
    deviation = np.maximum(deviation, 1e-4 * (np.abs(mean).max(initial=0) or 1.0))
    scores = (payoffs - mean[:, None]) / deviation[:, None]
    mids, spreads = ((bids + asks) / 2 - mean) / deviation, (asks - bids) / 2 / deviation
    fitted = mids + spreads > scores.min(axis=1) - _ACCURACY
    fitted &= mids - spreads < scores.max(axis=1) + _ACCURACY
    while True:
        for at_mids in (True, False):
            room = spreads[fitted] * (not at_mids)
            misses = _least_misses(scores[fitted], mids[fitted], room)
            if misses.sum() > _ACCURACY:
                continue
            if found := _newton(scores[fitted], probabilities, mids[fitted], room):
                exponents = np.zeros(len(mids))
                exponents[fitted] = found[0] / deviation[fitted]
                return Tilt(found[1], exponents, fitted, at_mids)
        worst = misses if misses.sum() > _ACCURACY else np.abs(mids[fitted])
        fitted[np.flatnonzero(fitted)[worst.argmax()]] = False


def effective_scenarios(probabilities: Floats) -> float:
    """How many equally likely scenarios would give a mean as precise."""
    return float(1 / (probabilities @ probabilities))


def _least_misses(scores: Floats, mids: Floats, room: Floats) -> Floats:
    """(K,): how far prices must stay from the quotes, when that adds up to the least."""
    count, scenarios = scores.shape
    if not count:
        return np.zeros(0)
    each = np.eye(count)
    found = linprog(
        np.concatenate([np.zeros(scenarios + count), np.ones(2 * count)]),
        A_eq=np.block([[scores, each, each, -each], [np.ones(scenarios), np.zeros(3 * count)]]),
        # The columns are what each scenario has beyond the least; scores have a mean of zero.
        b_eq=np.append(mids, 1 - _LEAST_KEPT),
        bounds=[(0, None)] * scenarios + [(-r, r) for r in room] + [(0, None)] * 2 * count,
        options={"presolve": False},
    )
    if not found.success:
        raise SolverError(f"HiGHS stopped on the quotes: {found.message}")
    return found.x[-2 * count :].reshape(2, count).sum(axis=0)


def _newton(
    scores: Floats, probabilities: Floats, mids: Floats, room: Floats
) -> tuple[Floats, Floats] | None:
    """θ and its probabilities. The term in `room` lets each price leave its mid by less than it."""
    logs = np.log(probabilities)

    def loss(theta: Floats) -> float:
        give = room @ (np.hypot(theta, _STIFFNESS) - _STIFFNESS)
        return float(logsumexp(logs + theta @ scores) - theta @ mids + give)

    theta = np.zeros(len(mids))
    for _ in range(_MOST_STEPS):
        tilted = np.exp(logs + theta @ scores - logsumexp(logs + theta @ scores))
        prices, root = scores @ tilted, np.hypot(theta, _STIFFNESS)
        gradient = prices - mids + room * theta / root
        if np.abs(gradient).max(initial=0) < 10 * _ACCURACY:
            return theta, tilted
        centred = scores - prices[:, None]
        curvature = (centred * tilted) @ centred.T + np.diag(room * _STIFFNESS**2 / root**3)
        step, before = -np.linalg.lstsq(curvature, gradient, rcond=1e-13)[0], loss(theta)
        length = 1.0
        while length > 1e-9 and loss(theta + length * step) > (
            before + 1e-4 * length * gradient @ step + 1e-13
        ):
            length /= 2
        theta = theta + length * step
    return None
