"""How much load may move before the contract market can no longer clear.

Under the obligation, every agent must hold some least amount of contracts, and those amounts must
add up to no more than zero. Each is the largest of a few linear functions of the moved load.
"""

import numpy as np

from solvers.arrays import Floats
from solvers.equilibrium.allocation import net_migration_mw
from solvers.equilibrium.market import Market
from solvers.equilibrium.parts import Role
from solvers.equilibrium.supply import supply_and_need_mw
from solvers.legacy.contracts import Cleared, ContractMarket
from solvers.legacy.treatments import Treatment, release_rates

# In scaled MW: far inside what the contract market overlooks as rounding.
_OVERDRAWN = 1e-7


def most_shares(market: Market) -> Floats:
    """(movers, Y): `affordable_shares`, in the years that its calendar leaves open."""
    most = affordable_shares(market)
    return most * np.reshape([each.is_open for each in market.moves.values()], most.shape)


def affordable_shares(market: Market) -> Floats:
    """(movers, Y): the share that each can move, and still buy what it is obliged to."""
    held = market.legacy_by_agent(market.legacy_mw)
    room = (market.max_buy_mw + held + market.most_relief_mw)[market.movers]
    limited = (market.leaves > 0) & (market.movable_mw > 0) & market.contracting_obligation
    return np.divide(room, market.movable_mw, out=np.ones_like(room), where=limited).clip(0, 1)


def shortfall_mw(contracts: ContractMarket, treatment: Treatment, shares: Floats) -> Floats:
    """(Y,): the supply that is lacking in that state; negative where some is to spare."""
    moved = contracts.moved_mw(shares)
    supply, need = supply_and_need_mw(contracts.market, moved, contracts.book_mw(moved, treatment))
    return need - supply if contracts.market.contracting_obligation else 0 * need - np.inf


class Rationing:
    """Limits `rows` @ change ≤ `room` on a change (movers × Y) of moved load, in scaled MW.

    There are many, so `add_violated` lists them only as they are needed.
    """

    def __init__(self, market: Market, treatment: Treatment, start: Cleared) -> None:
        movers, years = market.movable_mw.shape
        self.rows, self.room = np.zeros((0, movers * years)), np.zeros(0)
        self._binding = market.contracting_obligation
        mean, unit = market.horizon.yearly_mean.T, market.scaling.mw
        moved, today = start.allocation.moved_mw, market.legacy_by_agent(market.legacy_mw)
        migration = market.serves @ net_migration_mw(market, moved)
        load = market.settled_load_mw(moved) @ mean
        # (agents, movers): the load settled that one moved MW adds.
        settling = np.eye(len(market.agents))[:, market.movers] * market.leaves.T - market.leaving

        # Releases are taken to go on at today's rates, and to have begun at zero net migration.
        rates = release_rates(market, treatment, migration)
        book = start.allocation.legacy_mw - rates * (
            market.regulated_book.T @ migration.clip(max=0)
        )
        released = rates[:, :, None] * (market.regulated_book.T @ market.leaving)[:, None]
        sheds = (market.regulated_book.sum(axis=1, keepdims=True) > 0) & (
            treatment.release != "nothing"
        )
        relief = market.most_relief_mw
        levels = [
            np.where(market.has_floor[:, None], load - market.firm_energy_mw - relief, -np.inf),
            market.legacy_by_agent(book) - market.max_sell_mw,
            np.where(sheds, -np.inf, today - market.max_sell_mw),
            np.where(relief > 0, 0, -np.inf),
        ]
        self._levels = np.array(levels) / unit
        self._slopes = np.zeros((*self._levels.shape, movers))
        self._slopes[0] = settling[:, None]
        self._slopes[1] = -np.tensordot(market.legacy_sides, released, 1)
        # Firm energy that is short only by rounding must not push anybody back.
        self._allowed = np.maximum(self._levels.max(axis=0).sum(axis=0), 0)

        for index in market.with_role(Role.DISTRIBUTOR) if self._binding else ():
            # Load that leaves never adds to what a distributor must buy.
            spare = (market.max_buy_mw[index] + today[index] - load[index]) / unit
            for year in np.flatnonzero(np.isfinite(spare)).tolist():
                self._add(settling[index], year, max(spare[year], 0))

    def add_violated(self, change: Floats) -> bool:
        """List the limits that this change (movers, Y) breaks, and say whether there were any."""
        if not self._binding:
            return False
        levels = self._levels + np.einsum("paym,my->pay", self._slopes, change)
        broken = np.flatnonzero(levels.max(axis=0).sum(axis=0) > self._allowed + _OVERDRAWN)
        agents = np.arange(levels.shape[1])
        for year in broken.tolist():
            piece = levels[:, :, year].argmax(axis=0)
            room = self._allowed[year] - self._levels[piece, agents, year].sum()
            self._add(self._slopes[piece, agents, year].sum(axis=0), year, room)
        return bool(len(broken))

    def _add(self, per_mover: Floats, year: int, room: float) -> None:
        row = np.outer(per_mover, np.eye(self._levels.shape[2])[year]).ravel()
        self.rows, self.room = np.vstack([self.rows, row]), np.append(self.room, room)
