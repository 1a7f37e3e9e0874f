"""Following a policy along given scenarios."""

from collections.abc import Iterable, Iterator

import numpy as np

from solvers.arrays import Floats, Integers
from solvers.dispatch.sddp.policy import Policy
from solvers.dispatch.stage.stage import Outcomes
from solvers.dispatch.stage.task import Solutions, Task


def follow_policy(
    policy: Policy,
    labels: Integers,
    months: Iterable[tuple[Floats, Floats]],
    capacity_mw: Floats | None = None,
) -> Iterator[Solutions]:
    """Each month's solutions by scenario, from its inflows and factors by scenario."""
    states = policy.initial_states(capacity_mw, len(labels))
    for month, (inflow, factors) in enumerate(months):
        yield (solved := solve_month(policy, month, states, labels, inflow, factors))
        states = solved.outgoing


def solve_month(
    policy: Policy, month: int, states: Floats, labels: Integers, inflow: Floats, factors: Floats
) -> Solutions:
    """In the simplex scenarios share no starting basis, so no tie in one is settled by another."""
    stage, order = policy.stages[month], np.arange(len(labels))[:, None]
    sizes = len(stage.outgoing), len(stage.matrix.columns), len(stage.matrix.rows)
    out = Solutions.unsolved((len(labels), 1), *sizes)
    given = stage.scaled(Outcomes(inflow, np.zeros(inflow.shape), factors))
    task = Task(given, order, policy.cuts[month].arrays, states, out, may_share_start=False)
    policy.solve([(month, task)], labels)
    return Solutions(*(array[:, 0] for array in out))
