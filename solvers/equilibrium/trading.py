"""An agent's columns for new contracts, its limits on them, and the risk that it bears."""

from dataclasses import dataclass, replace

import numpy as np

from solvers.arrays import Floats
from solvers.equilibrium.cutting.program import Exposure
from solvers.equilibrium.market import Market


@dataclass(frozen=True, eq=False)
class Legs:
    """A column, never negative, for each product and each way in which the agent may trade it.

    Its positions are columns @ `positions`, and `limit_rows` @ columns is at most `limits_mw`.
    """

    signs: tuple[float, ...]
    positions: Floats
    limit_rows: Floats
    limits_mw: Floats

    def __len__(self) -> int:
        return len(self.positions)

    def columns_for(self, positions: Floats) -> Floats:
        signed = self.positions @ positions
        return signed if len(self.signs) == 1 else np.maximum(signed, 0)


def legs_of(market: Market, index: int) -> Legs:
    most = {1.0: market.max_buy_mw[index], -1.0: market.max_sell_mw[index]}
    usual = market.agents[index].side
    signs = (usual, -usual) if most[-usual].any() else (usual,)
    limits = np.concatenate([most[sign] for sign in signs])
    rows, limited = np.kron(np.eye(len(signs)), market.yearly_deliveries), np.isfinite(limits)
    positions = np.kron(np.array(signs)[:, None], np.eye(len(market.products)))
    return Legs(signs, positions, rows[limited], limits[limited])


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


def payoffs_of(market: Market, legs: Legs, takes_mw: Floats, zone: int) -> Payoffs:
    """For the legs, then for further columns that each add a row of `takes_mw` (n, T) to load."""
    delivers = np.vstack([np.abs(legs.positions) @ market.shapes, np.abs(takes_mw)])
    delivering, values, mean = [], [], np.zeros(len(delivers))
    for months, products in zip(market.risk_months, market.product_values, strict=True):
        picked = np.flatnonzero(delivers @ months)
        worth = np.vstack(
            [legs.positions @ products, -takes_mw * months @ market.month_values[zone]]
        )
        delivering.append(picked)
        values.append(worth[picked] / market.scaling.money_per_mw)
        mean[picked] += values[-1] @ market.probabilities
    return Payoffs(delivering, values, mean)
