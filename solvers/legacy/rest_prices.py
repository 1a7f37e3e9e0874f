"""The lowest prices that both clear the contract market and keep every consumer where it is.

On a price jump many prices clear. Those at which nobody wants to move are the duals of the market's
programme, once each consumer may also move a sliver of load for what it would save in tariffs.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from solvers.arrays import Floats
from solvers.equilibrium.cutting.program import Exposure, RiskProgram
from solvers.equilibrium.cutting.solver import CutSolver
from solvers.equilibrium.solve import at_lowest_prices
from solvers.legacy.contracts import Cleared, ContractMarket
from solvers.legacy.leeway import Leeway, leeway_at
from solvers.legacy.rationing import Rationing, most_shares
from solvers.legacy.tariffs import set_tariffs
from solvers.legacy.treatments import Treatment

# In scaled units. The friction keeps those who are indifferent but for rounding where they are.
_SLIVER, _FRICTION = 1e-4, 2e-8


def lowest_rest_prices(contracts: ContractMarket, treatment: Treatment, rest: Cleared) -> Floats:
    """(K,). Where no prices keep everybody still, these come nearest."""
    market, formulation = contracts.market, contracts.formulation
    leeway = leeway_at(market, rest.shares)
    program = _within(leeway, _with_slivers(contracts, treatment, rest))
    slivers = formulation.size + np.arange(2 * market.movable_mw.size)
    rationing, solver = Rationing(market, treatment, rest), CutSolver()
    # Limits that bind must be listed first, or a higher price would do their rationing.
    for own in (
        np.ones(len(market.movers)),
        *market.serves[formulation.distributors][:, market.movers],
    ):
        rationing.add_violated(_SLIVER * market.leaves * own[:, None] * (market.movable_mw > 0))
    while True:
        limits = np.zeros((len(rationing.room), len(program.gain)))
        limits[:, slivers] = np.hstack([rationing.rows, -rationing.rows])
        rationed = program.with_rows(limits, -np.inf, rationing.room.clip(min=0))
        optimum = solver.solve(rationed)
        up, down = optimum.x[slivers].reshape(2, *market.movable_mw.shape)
        if not rationing.add_violated(up - down):
            duals = at_lowest_prices(formulation, rationed, optimum).row_duals
            return formulation.prices(duals).contracts


def _within(leeway: Leeway, program: RiskProgram) -> RiskProgram:
    """Holds the slivers, which are its last columns, to the calendars."""
    others, extra = len(program.gain) - 2 * len(leeway.linked), len(leeway.extra_gain)
    gain = program.gain + np.r_[np.zeros(others), leeway.change_gain, -leeway.change_gain]
    wider = replace(
        program,
        gain=np.append(gain, leeway.extra_gain),
        lower=np.append(program.lower, np.zeros(extra)),
        upper=np.append(program.upper, leeway.most_extra),
        matrix=sparse.hstack([program.matrix, np.zeros((len(program.row_lower), extra))], "csr"),
    )
    rows = np.zeros((len(leeway.room), others)), leeway.on_change, -leeway.on_change
    return wider.with_rows(np.hstack([*rows, leeway.on_extra]), -np.inf, leeway.room)


def _with_slivers(contracts: ContractMarket, treatment: Treatment, rest: Cleared) -> RiskProgram:
    """Adds columns for more, and then for less, moved load of each mover and year."""
    market, formulation = contracts.market, contracts.formulation
    program = formulation.program(rest.allocation.moved_mw, rest.allocation.legacy_mw)
    slivers = np.eye(formulation.size)[np.ravel([formulation.loads[i] for i in market.movers])]

    def savings(balance_duals: Floats) -> Floats:
        prices = balance_duals * market.scaling.money_per_mw / market.product_mwh
        return set_tariffs(contracts, rest.at_prices(prices), treatment).savings(market).ravel()

    # A sliver's saving is linear in the prices, and its distributor's load stays as it is.
    fixed, entries = savings(0 * market.product_mwh), program.matrix @ slivers.T
    entries[formulation.balance_rows] = [
        fixed - savings(unit) for unit in np.eye(len(market.products))
    ]
    for rows in formulation.regulated_rows.values():
        entries[rows] = 0
    gain, now = slivers @ program.gain + fixed, rest.shares[market.movers]
    room = np.array([most_shares(market) - now, now]) * market.movable_mw / market.scaling.mw
    both_ways = np.vstack([slivers, -slivers])

    def extended(exposure: Exposure) -> Exposure:
        parts = both_ways[:, exposure.columns]
        own = np.flatnonzero(parts.any(axis=1))
        return replace(
            exposure,
            columns=np.append(exposure.columns, formulation.size + own),
            values=np.vstack([exposure.values, parts[own] @ exposure.values]),
        )

    return replace(
        program,
        gain=np.concatenate([program.gain, gain - _FRICTION, -gain - _FRICTION]),
        lower=np.append(program.lower, np.zeros(room.size)),
        upper=np.append(program.upper, np.where(room > _SLIVER / 100, _SLIVER, 0)),
        matrix=sparse.hstack([program.matrix, entries, -entries], format="csr"),
        exposures=tuple(map(extended, program.exposures)),
    )
