"""A month's data as `simplex.large` wants it, and the two ways to call it."""

from dataclasses import dataclass

import numpy as np

from solvers.arrays import Floats, Integers
from solvers.dispatch.cuts import CutPool
from solvers.dispatch.piecewise import PiecewiseLp
from solvers.dispatch.simplex import large
from solvers.dispatch.simplex.solutions import Solutions
from solvers.dispatch.simplex.state import Links
from solvers.dispatch.threads import Threads

_NO_TANGENTS = np.empty((0, 0))
# Finding the shared start costs a cold solve, which fewer paths would not repay.
_FEWEST_TO_SHARE_A_START = 3


def outcomes_of(base: Floats, scale: Floats, factor: Floats, order: Integers) -> large.Outcomes:
    """Copies of one layout, since each other one would be compiled anew."""
    base, scale, factor = (np.array(array, float, order="C") for array in (base, scale, factor))
    return large.Outcomes(base, scale, factor.reshape(len(factor), len(order), -1), order)


@dataclass(frozen=True)
class LargeMonth:
    """Whatever could not be solved is left as NaN."""

    programme: PiecewiseLp
    links: Links
    openings: large.Outcomes
    threads: Threads

    def value_and_slope(self, pool: CutPool, states: Floats) -> tuple[Floats, Floats]:
        tangents = np.full((len(states), states.shape[1] + 1), np.nan)
        out = Solutions.unsolved((len(states), len(self.openings.order)), 0, 0, 0, 0)
        self.solve(pool, states, self.openings, True, out, tangents)
        return tangents[:, -1], tangents[:, :-1]

    def solve(
        self,
        pool: CutPool,
        states: Floats,
        outcomes: large.Outcomes,
        may_share_start: bool,
        out: Solutions,
        tangents: Floats = _NO_TANGENTS,
    ) -> None:
        """Where answers tie, a shared start lets the first path choose among them."""
        shares_start = may_share_start and len(states) >= _FEWEST_TO_SHARE_A_START
        arguments = (
            self.programme, self.links, pool.table, pool.terms, pool.idle,
            np.ascontiguousarray(states), outcomes, shares_start, np.zeros(1, np.int64), out,
            tangents,
        )  # fmt: skip
        self.threads.share(lambda *_: large.solve_paths(*arguments), *out.value.shape)
