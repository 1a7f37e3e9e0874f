"""Brazil's hydro pool (MRE): a member is paid for its share of the pool's output, not its own."""

from collections.abc import Sequence
from dataclasses import dataclass

from solvers.arrays import Floats


@dataclass(frozen=True, eq=False)
class Pool:
    """`firm_mw` is (members, T), seasonal. `gsf` and each member's output are (T, B or 1, S).

    A member whose output is None is taken to generate what it is allocated.
    """

    firm_mw: Floats
    outputs_mw: Sequence[Floats | None]
    gsf: Floats

    def allocated_mw(self, member: int) -> Floats:
        return self.firm_mw[member, :, None, None] * self.gsf

    def received_mw(self, member: int) -> Floats:
        """What the others send it, for which it pays the transfer tariff."""
        allocated, own = self.allocated_mw(member), self.outputs_mw[member]
        return 0 * allocated if own is None else allocated - own


def pool_of(
    firm_mw: Floats, outputs_mw: Sequence[Floats | None], gsf: Floats | None = None
) -> Pool:
    """Without a given `gsf`, it is the members' output over their firm energy, of those with both.

    >>> import numpy as np
    >>> pool = pool_of(np.array([[55.0], [45.0]]), [np.full((1, 1, 1), mw) for mw in (90, 50)])
    >>> pool.gsf.item(), pool.received_mw(0).item()
    (1.4, -13.0)
    """
    if gsf is None:
        known = [member for member, mw in enumerate(outputs_mw) if mw is not None]
        total = sum(mw for mw in outputs_mw if mw is not None)
        gsf = total / firm_mw[known].sum(axis=0)[:, None, None]
    return Pool(firm_mw, outputs_mw, gsf)
