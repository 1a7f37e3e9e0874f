"""The risk measure of every market agent: a blend of the mean and the mean of the worst outcomes.

Outcomes are gains, so the tail holds the lowest ones. Scenarios lie along the last axis.
"""

import numpy as np

from solvers.arrays import Floats


def fill_lowest(outcomes: Floats, limits: Floats, total: float = 1.0) -> Floats:
    """Spread `total` over the scenarios, lowest outcome first, each up to its limit."""
    count, room = len(outcomes), limits.sum()
    if total >= room:
        return limits.copy()
    # A partial sort is enough unless the lowest outcomes have unusually small limits.
    enough = int(1.5 * count * total / room) + 2
    order = outcomes.argpartition(enough)[:enough] if enough < count else np.arange(count)
    if limits[order].sum() < total:
        order = np.arange(count)
    order = order[outcomes[order].argsort(kind="stable")]
    filled = np.minimum(limits[order].cumsum(), total)
    filled[1:] -= filled[:-1].copy()
    weights = np.zeros(count)
    weights[order] = filled
    return weights


def tail_weights(outcomes: Floats, probabilities: Floats, tail_probability: float) -> Floats:
    """The probabilities conditional on the worst `tail_probability`, last scenario fractional.

    >>> tail_weights(np.array([4.0, 1.0, 3.0, 2.0]), np.full(4, 0.25), 0.4).round(3).tolist()
    [0.0, 0.625, 0.0, 0.375]
    """
    return fill_lowest(outcomes, probabilities / tail_probability)


def rank_weights(scenarios: int, cvar_weight: float, tail_probability: float) -> Floats:
    """Weights on equally likely outcomes, worst first, whose mean is the risk-adjusted value.

    >>> rank_weights(4, 0.5, 0.25).tolist()
    [0.625, 0.125, 0.125, 0.125]
    """
    in_tail = tail_probability * scenarios
    by_rank = np.clip(in_tail - np.arange(scenarios), 0, 1) / in_tail
    return (1 - cvar_weight) / scenarios + cvar_weight * by_rank


def risk_weights(outcomes: Floats, cvar_weight: float, tail_probability: float) -> Floats:
    """`rank_weights` in the order of `outcomes`, for each row. Of equals, the first is the worse.

    >>> risk_weights(np.array([[4.0, 1.0], [2.0, 3.0]]), 0.5, 0.5).tolist()
    [[0.25, 0.75], [0.75, 0.25]]
    """
    rank = np.argsort(np.argsort(outcomes, axis=-1, kind="stable"), axis=-1)
    return rank_weights(outcomes.shape[-1], cvar_weight, tail_probability)[rank]


def cvar(outcomes: Floats, probabilities: Floats, tail_probability: float) -> float:
    """The mean of the worst `tail_probability` of the outcomes."""
    return float(tail_weights(outcomes, probabilities, tail_probability) @ outcomes)


def risk_adjusted_value(
    outcomes: Floats, probabilities: Floats, cvar_weight: float, tail_probability: float
) -> float:
    """(1 − cvar_weight) × mean + cvar_weight × CVaR. A weight of 0 is risk-neutral."""
    mean = float(probabilities @ outcomes)
    if cvar_weight == 0:
        return mean
    return mean + cvar_weight * (cvar(outcomes, probabilities, tail_probability) - mean)
