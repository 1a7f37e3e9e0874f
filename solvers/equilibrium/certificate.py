"""Proof of an equilibrium, whichever method found it: markets balance and nobody has regrets."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from solvers.arrays import Floats
from solvers.equilibrium.allocation import Allocation, Prices
from solvers.equilibrium.cutting.master import Master
from solvers.equilibrium.cutting.program import RiskProgram
from solvers.equilibrium.cutting.solver import CutSolver
from solvers.equilibrium.formulation import Formulation
from solvers.equilibrium.market import Market
from solvers.equilibrium.parts import Role

TOLERANCE = 1e-6
# A price can equal a buyer's value of unlimited purchases, so deviations need some bound.
DEVIATION_LIMIT = 10


@dataclass(frozen=True, eq=False)
class Certificate:
    """`regrets` (agents,): what each could gain at the prices, over the spot value of its energy.

    `imbalance`: the largest breach of a balance or constraint, as a share of system load.
    """

    regrets: Floats
    imbalance: float

    @property
    def max_regret(self) -> float:
        return float(self.regrets.max())

    @property
    def holds(self) -> bool:
        return self.max_regret < TOLERANCE and self.imbalance < TOLERANCE


def certify(
    formulation: Formulation,
    allocation: Allocation,
    prices: Prices,
    tail_weights: Sequence[Floats] | None = None,
    *,
    migration_fixed: bool = False,
) -> Certificate:
    """Solve each agent's own problem at the prices. `tail_weights` only make it quicker."""
    market = formulation.market
    program = formulation.program(
        allocation.moved_mw if migration_fixed else None, allocation.legacy_mw
    )
    x = formulation.point(allocation)
    levels = program.matrix @ x
    breaches = [program.lower - x, x - program.upper]
    breaches += [program.row_lower - levels, levels - program.row_upper]
    system_load = float(market.loads_mw.sum(axis=0).mean()) / market.scaling.mw or 1.0

    lower = np.maximum(program.lower, 0)
    upper = np.minimum(program.upper, np.maximum(x, deviation_limits(formulation)))
    row_lower, row_upper = program.row_lower.copy(), program.row_upper.copy()
    for rows in (formulation.balance_rows, *formulation.regulated_rows.values()):
        row_lower[rows], row_upper[rows] = -np.inf, np.inf
    if migration_fixed:
        for columns in formulation.loads.values():
            lower[columns] = upper[columns] = x[columns]
    gain = program.gain - formulation.market_duals(prices) @ program.matrix
    alone = replace(
        program, gain=gain, lower=lower, upper=upper, row_lower=row_lower, row_upper=row_upper
    )
    scale = energy_values(market)[formulation.parties] / market.scaling.money
    regrets = np.zeros(len(market.agents))
    regrets[formulation.parties] = _regrets(alone, x, scale, tail_weights)
    return Certificate(regrets, max(0.0, float(np.concatenate(breaches).max())) / system_load)


def deviation_limits(formulation: Formulation) -> Floats:
    """For each column, the value at which it stands for ten times the system's peak load."""
    market = formulation.market
    peak = max(float(market.loads_mw.sum(axis=0).max()) / market.scaling.mw, 1.0)
    limits = np.full(formulation.size, DEVIATION_LIMIT * peak)
    # A short product must deliver more than its months' load to meet a yearly obligation.
    for index, columns in formulation.trades.items():
        limits[columns] /= (formulation.legs[index].active @ market.horizon.yearly_mean.T).max(
            axis=1
        )
    return limits


def energy_values(market: Market) -> Floats:
    """(agents,): the expected spot value of each agent's energy; the market's if it has none."""
    expected = market.month_values @ market.probabilities
    served = market.settled_load_mw(np.zeros_like(market.loads_mw))
    values = np.abs(
        [
            agent.spot_revenue.sum(axis=0) @ market.probabilities
            + (served[index] if agent.role == Role.DISTRIBUTOR else agent.load_mw)
            @ expected[agent.zone]
            for index, agent in enumerate(market.agents)
        ]
    )
    consumers = market.with_role(Role.CAPTIVE, Role.ELIGIBLE, Role.FREE)
    return np.where(values > 0, values, values[consumers].sum() or market.scaling.money)


def _regrets(
    alone: RiskProgram, x: Floats, scale: Floats, tail_weights: Sequence[Floats] | None
) -> Floats:
    held = alone.values_by_owner(x)
    if tail_weights is not None:
        # Any valid tail weights bound CVaR from above, and so bound what an agent can reach.
        valid = [
            exposure.repair(weights, exposure.outcomes(x))
            for exposure, weights in zip(alone.exposures, tail_weights, strict=True)
        ]
        bounds = (alone.values_by_owner(*Master(alone, valid).solve()) - held) / scale
        if bounds.max() < TOLERANCE / 10:
            return np.maximum(bounds, 0)
    best = alone.values_by_owner(CutSolver().solve(alone).x)
    return np.maximum(best - held, 0) / scale
