"""The opening calendar: when a consumer may change markets, and what that costs it.

With f its free share of each year, and l the rise of f from the year before, the rules are
l ≤ the yearly limit, and f ≥ the sum of the l whose notice is still running. A year without load
is skipped: the next one with load follows on from the last.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from solvers.arrays import Booleans, Floats
from solvers.equilibrium.cutting.program import Exposure


@dataclass(frozen=True)
class Calendar:
    """One consumer's rules. A tuple has a value for each year, or one for all."""

    eligible_from: int = 0
    notice_years: tuple[float, ...] = (0.0,)
    most_leaving_share: tuple[float, ...] = (1.0,)
    switching_cost: tuple[float, ...] = (0.0,)

    @property
    def links_years(self) -> bool:
        """Such a consumer has one share a year, also where others have one a month."""
        return any(self.notice_years + self.switching_cost) or min(self.most_leaving_share) < 1


@dataclass(frozen=True, eq=False)
class Moves:
    """A calendar as linear rules on the load that its consumer has moved (Y,), in scaled MW.

    `size` is all its load, and `mwh` that load's discounted energy. `leaves` is 1 where moving
    takes load to the free market, and −1 where it returns. The rules need a column l for each year,
    at most `most_left`: then `on_moved` @ moved + `on_left` @ l ≤ `room`.
    """

    calendar: Calendar
    years: list[int]
    leaves: float
    size: Floats
    mwh: Floats
    money_unit: float

    @cached_property
    def is_open(self) -> Booleans:
        """(Y,): whether any load may be in the other market."""
        if self.leaves > 0:
            return np.array(self.years) >= self.calendar.eligible_from
        return np.arange(len(self.years)) >= self.calendar.notice_years[0]

    def rises(self, shares: Floats) -> Floats:
        """(Y,): the change in the free share from the year before, given the shares moved."""
        return self._differences @ shares

    def switching_costs(self, shares: Floats) -> Floats:
        """(Y,): in currency, discounted."""
        return np.abs(self.rises(shares)) * self.mwh * self.calendar.switching_cost

    def left(self, moved: Floats) -> Floats:
        """The least l that goes with this moved load."""
        return np.maximum(self._rise_rows @ moved, 0)

    def within_rules(self, shares: Floats) -> Floats:
        """Shares that break a rule by rounding alone, put right."""
        free, left = self._free_today + self.leaves * shares, np.zeros(len(shares))
        before = self._free_today
        for year in np.flatnonzero(self.size):
            free[year] = np.clip(free[year], self._held[year] @ left, before + self._limit[year])
            left[year], before = max(free[year] - before, 0), free[year]
        return np.abs(free - self._free_today)

    @cached_property
    def unit(self) -> float:
        """What l is when all the load leaves."""
        return float(self.size.max()) or 1.0

    @cached_property
    def most_left(self) -> Floats:
        return self.unit * self._limit * (self.size > 0)

    @cached_property
    def notice_rows(self) -> np.ndarray:
        """The years with a row for notice. Those rows follow one for each year's rise."""
        return np.flatnonzero(np.tril(self._held, -1).any(axis=1) & (self.size > 0))

    @cached_property
    def on_moved(self) -> Floats:
        return np.vstack([self._rise_rows, -self.leaves * np.diag(self._per_mw)[self.notice_rows]])

    @cached_property
    def on_left(self) -> Floats:
        return np.vstack([-np.eye(len(self.size)), self._held[self.notice_rows]])

    @cached_property
    def room(self) -> Floats:
        return np.append(0 * self.size, [self.unit * self._free_today] * len(self.notice_rows))

    @cached_property
    def left_gain(self) -> Floats:
        """Scaled. What leaves and what returns add up to 2 l less the rise."""
        return -2 * self.mwh * self.calendar.switching_cost / self.money_unit / self.unit

    @cached_property
    def moved_gain(self) -> Floats:
        return -self.left_gain / 2 @ self._rise_rows

    @property
    def _free_today(self) -> float:
        return float(self.leaves < 0)

    @cached_property
    def _limit(self) -> Floats:
        return 0 * self.size + self.calendar.most_leaving_share

    @cached_property
    def _held(self) -> Floats:
        """(Y, Y): 1 where load that leaves in the column's year must be free in the row's."""
        since = np.subtract.outer(self.years, self.years)
        return ((since >= 0) & (since < np.array(self.calendar.notice_years))).astype(float)

    @cached_property
    def _differences(self) -> Floats:
        loaded, rows = np.flatnonzero(self.size), np.diag(np.sign(self.size))
        rows[loaded[1:], loaded[:-1]] = -1
        return self.leaves * rows

    @cached_property
    def _per_mw(self) -> Floats:
        return np.divide(self.unit, self.size, out=0 * self.size, where=self.size > 0)

    @cached_property
    def _rise_rows(self) -> Floats:
        return self._differences * self._per_mw


def owning(exposures: list[Exposure], columns: np.ndarray) -> list[Exposure]:
    """An agent's exposures with further columns, which bear no risk but count as its own."""
    first, *others = exposures
    values = np.vstack([first.values, np.zeros((len(columns), len(first.base)))])
    return [replace(first, columns=np.append(first.columns, columns), values=values), *others]
