"""What one set of clearing prices says about the states of migration around its own.

Migration and the book only move the right-hand sides of the contract market's programme. So each
dual solution gives a plane that lies above welfare at every state, and its prices clear the market
wherever that plane touches. Prices jump where two planes meet.
"""

from dataclasses import dataclass

import numpy as np

from solvers.arrays import Floats
from solvers.equilibrium.cutting.program import Optimum, RiskProgram
from solvers.equilibrium.formulation import Formulation


@dataclass(frozen=True, eq=False)
class Slopes:
    """The plane's height, and its slopes per mean MW, all in the market's scaled units.

    `moved` (movers, Y) is that of moved load, and `book` (contracts, Y) that of the legacy book.
    `own` is the mover's own part of `moved`: its hedged cost in the free market, before tariffs.
    """

    welfare: float
    moved: Floats
    book: Floats
    own: Floats


def slopes_at(formulation: Formulation, program: RiskProgram, optimum: Optimum) -> Slopes:
    market, duals = formulation.market, optimum.row_duals
    periods = len(market.risk_months)
    gain = program.gain.copy()
    # The mean value of the book is the same in every plane, so it is left out.
    tails = np.zeros((len(market.agents), periods, len(market.probabilities)))
    for place, (each, weights) in enumerate(
        zip(program.exposures, optimum.tail_weights, strict=True)
    ):
        gain[each.columns] += each.weight * (each.values @ weights)
        tails[formulation.parties[each.owner], place % periods] = each.weight * weights
    reduced = gain - duals @ program.matrix

    moved, own = np.zeros((2, *market.movable_mw.shape))
    for row, index in enumerate(market.movers):
        served = duals[formulation.regulated_rows[market.agents[index].distributor or 0]]
        moved[row] = reduced[formulation.loads[index]]
        own[row] = moved[row] + market.leaves[row] * (market.movable_profiles[row] @ served)

    relief = np.zeros((len(market.agents), len(market.horizon.years)))
    for index, rows in formulation.yearly_rows.items():
        relief[index] = -market.agents[index].side * duals[rows]
    book = market.legacy_cover.T @ relief
    for kind in market.legacy_kinds:
        contract = market.legacy[kind[0]]
        tail = tails[contract.buyer] - tails[contract.seller]
        monthly = (market.payoff_values(contract) @ tail.T * market.risk_months.T).sum(axis=1)
        book[kind] += (
            market.horizon.in_year * contract.shape @ monthly / market.scaling.money_per_mw
        )
    return Slopes(float(program.values_by_owner(optimum.x).sum()), moved, book, own)
