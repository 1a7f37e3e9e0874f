"""Training at given plans until their prices settle, where the gap says little.

Under a strong CVaR the gap stays wide long after prices have stopped moving.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from solvers.arrays import Floats, Integers
from solvers.dispatch.inflows.uncertainty import Scenarios
from solvers.dispatch.month.policy import DispatchPolicy
from solvers.dispatch.month.simulation import simulate
from solvers.dispatch.sddp.settling import FEWEST_PASSES, Settling, price_moves


@dataclass(frozen=True)
class PriceRule:
    """Prices are each zone's mean over the months with one number in `year_of_month`.

    A `tolerance` of zero trains to the limit. Ending there with a move above `most_move` fails.
    """

    tolerance: float
    most_move: float
    year_of_month: Integers


def settle_prices(
    policy: DispatchPolicy,
    train_at: Callable[[Floats], None],
    most_passes: int,
    rule: PriceRule,
    scenarios: Scenarios,
    capacities_mw: Sequence[Floats],
    on_pass: Callable[[], None],
) -> tuple[int, list[float]]:
    """The passes at each plan, and how far their last half moved each plan's prices.

    The plans take turns, or the cuts of one would be dropped as idle while another trains.
    """
    hours, in_year = policy.system.block_hours, np.eye(max(rule.year_of_month) + 1)
    weights = hours[:, :, None] * in_year[rule.year_of_month][:, None]

    def read_prices(trained: DispatchPolicy) -> Floats:
        costs = [
            simulate(trained, scenarios, mw).marginal_cost.mean(axis=0) for mw in capacities_mw
        ]
        priced = np.concatenate([each[:, trained.system.priced_zones] for each in costs], axis=1)
        return np.einsum("tzb,tby->zy", priced, weights) / weights.sum(axis=(0, 1))

    limit = max(most_passes, FEWEST_PASSES)
    settling, readings = Settling(read_prices, len(hours), rule.tolerance, limit), {}
    for passes in range(1, limit + 1):
        for capacity_mw in capacities_mw:
            train_at(capacity_mw)
            on_pass()
        if settling.is_due(passes):
            readings[passes] = read_prices(policy)
            if settling.has_settled(readings):
                break
    moves = price_moves(readings)[passes].reshape(len(capacities_mw), -1)
    return passes, moves.max(axis=1).tolist()
