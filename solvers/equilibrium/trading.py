"""What an agent's columns are worth at spot, and the risk that it bears."""

from dataclasses import dataclass, replace

import numpy as np

from solvers.arrays import Floats
from solvers.equilibrium.cutting.program import Exposure
from solvers.equilibrium.legs import Legs
from solvers.equilibrium.market import Market


@dataclass(frozen=True, eq=False)
class Payoffs:
    """What a unit of each of an agent's columns is worth at spot, in scaled money.

    For each risk period, `values` is (columns, S), for the columns that `delivering` picks.
    `mean` is the expected worth of each column over the horizon.
    """

    delivering: list[np.ndarray]
    values: list[Floats]
    mean: Floats

    def exposures(
        self, market: Market, index: int, columns: np.ndarray, base: Floats, owner: int
    ) -> list[Exposure]:
        """`base` (R, S) is the agent's cash flow with all its columns at zero, in currency."""
        agent = market.agents[index]
        limits = market.probabilities / agent.tail_probability
        return [
            Exposure(
                columns[picked],
                values,
                fixed / market.scaling.money,
                limits,
                agent.cvar_weight,
                owner,
            )
            for picked, values, fixed in zip(self.delivering, self.values, base, strict=True)
        ]


def with_legacy(market: Market, own: list[Exposure], value: Floats | None) -> list[Exposure]:
    """An agent's exposures with the spot `value` (R, S) of its legacy contracts, if it has any."""
    if value is None:
        return own
    pairs = zip(own, value / market.scaling.money, strict=True)
    return [replace(each, base=each.base + added) for each, added in pairs]


def payoffs_of(market: Market, index: int, legs: Legs, takes_mw: Floats) -> Payoffs:
    """For the legs, then for further columns that each add a row of `takes_mw` (n, T) to load."""
    delivers = np.vstack([legs.active, np.abs(takes_mw)])
    delivering, values, mean = [], [], np.zeros(len(delivers))
    trades, load_values = legs.positions[: len(legs.trades)], market.load_values(index)
    for period, months in enumerate(market.risk_months):
        picked = np.flatnonzero(delivers @ months)
        worth = np.vstack(
            [
                trades @ market.product_values[period],
                *(months @ each for each in market.step_values(index)),
                np.outer(legs.discount_values @ months, np.ones(len(market.probabilities))),
                -takes_mw * months @ load_values,
            ]
        )
        delivering.append(picked)
        values.append(worth[picked] / market.scaling.money_per_mw)
        mean[picked] += values[-1] @ market.probabilities
    return Payoffs(delivering, values, mean)
