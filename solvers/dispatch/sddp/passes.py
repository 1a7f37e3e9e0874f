"""One pass of training: forward to find states, backward to add cuts there."""

import math

import numpy as np

from solvers.arrays import Floats, Integers
from solvers.dispatch.sddp.policy import Policy

# Months more than a year past the horizon barely move its prices, so get this share of the paths.
_DISTANT_SHARE = 0.25

# By month: the paths' outgoing states, and what the cuts value them at.
Visited = list[tuple[Floats, Floats]]


def forward_pass(
    policy: Policy,
    states: Floats,
    near_months: int,
    random: np.random.Generator,
    is_even: bool = False,
    months: int | None = None,
) -> Visited:
    """Through the first `months`, or every month but the last."""
    tasks = []
    for month in range(len(policy.stages) - 1)[:months]:
        if month == near_months:
            states = states[: math.ceil(_DISTANT_SHARE * len(states))]
        if is_even:
            drawn = policy.drawn(month, len(states), random)
            task = policy.task(month, states, np.arange(len(states)), drawn)
        else:
            task = policy.task(month, states, _draw_openings(policy, month, len(states), random))
        tasks.append((month, task))
        states = task.out.outgoing[:, 0]
    policy.solve(tasks)
    return [(task.out.outgoing[:, 0], task.out.future[:, 0]) for _, task in tasks]


def _draw_openings(policy: Policy, month: int, paths: int, random: np.random.Generator) -> Integers:
    """A risk-averse bound rests on dry paths, so half the paths lean that way as the risk does."""
    chosen = random.integers(len(policy.dry_shares[month]), size=paths)
    if not policy.risk.is_neutral:
        leaning = chosen[policy.iterations % 2 :: 2]
        leaning[:] = policy.dry_shares[month].searchsorted(random.random(len(leaning)), "right")
    return chosen


def backward_pass(policy: Policy, visited: Visited) -> None:
    visited = [_distinct(*each) for each in visited]
    for pool, (states, _) in zip(policy.cuts, visited, strict=False):
        pool.make_room(len(states))
    tasks = [(month, policy.tangent_task(month, *each)) for month, each in enumerate(visited, 1)]
    policy.solve(tasks[::-1])


def _distinct(states: Floats, cut_estimate: Floats) -> tuple[Floats, Floats]:
    paths = list({state.tobytes(): path for path, state in enumerate(states)}.values())
    if len(paths) == len(states):
        return states, cut_estimate
    return states[paths], cut_estimate[paths]
