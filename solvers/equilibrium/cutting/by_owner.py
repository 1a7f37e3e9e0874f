"""A programme falls apart by owner, once the rows that link its owners have prices."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from solvers.arrays import Floats
from solvers.equilibrium.cutting.program import Optimum, RiskProgram
from solvers.equilibrium.cutting.tangent import OptimalDuals

# A simplex solve grows faster than its size, but each one has a fixed cost too.
_OWNERS_AT_ONCE = 6


def least_own_duals(
    program: RiskProgram, optimum: Optimum, linking: np.ndarray, rules: Sequence[Floats]
) -> Optimum:
    """As `OptimalDuals.least`, with the duals of the `linking` rows held.

    Every other row must have columns of one owner alone, and no rule may gain below a dual of 0.
    """
    held = np.zeros(len(optimum.row_duals))
    held[linking] = optimum.row_duals[linking]
    priced = replace(program, gain=program.gain - held @ program.matrix)
    owner = program.column_owners()
    row_owner, entries = np.full(len(held), -1), program.matrix.tocoo()
    row_owner[entries.row] = owner[entries.col]
    row_owner[linking] = -1
    lowerable = np.unique(row_owner[(row_owner >= 0) & (rules[0] * optimum.row_duals != 0)])
    duals, weights = optimum.row_duals.copy(), list(optimum.tail_weights)
    for first in range(0, len(lowerable), _OWNERS_AT_ONCE):
        some = lowerable[first : first + _OWNERS_AT_ONCE]
        columns, rows = (np.flatnonzero(np.isin(each, some)) for each in (owner, row_owner))
        places = [place for place, each in enumerate(program.exposures) if each.owner in some]
        start = Optimum(optimum.x[columns], duals[rows], [weights[place] for place in places])
        own = OptimalDuals(_part(priced, columns, rows, places), start)
        found = own.least(*(rule[rows] for rule in rules)) or start
        duals[rows] = found.row_duals
        for place, tail in zip(places, found.tail_weights, strict=True):
            weights[place] = tail
    return Optimum(optimum.x, duals, weights)


def _part(
    program: RiskProgram, columns: np.ndarray, rows: np.ndarray, places: list[int]
) -> RiskProgram:
    exposures = (program.exposures[place] for place in places)
    return RiskProgram(
        program.gain[columns],
        program.lower[columns],
        program.upper[columns],
        program.matrix[rows][:, columns],
        program.row_lower[rows],
        program.row_upper[rows],
        tuple(replace(each, columns=np.searchsorted(columns, each.columns)) for each in exposures),
    )
