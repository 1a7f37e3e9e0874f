"""An operating policy: a chain of stages, each with the cuts that value its outgoing state.

States, values and cuts are in the solver's units, unless a name carries a unit.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from solvers.arrays import Floats, Integers
from solvers.dispatch.sddp.risk import Risk
from solvers.dispatch.simplex.chain import Simplex, simplex_month
from solvers.dispatch.stage.cuts import CutPool
from solvers.dispatch.stage.stage import Outcomes, Stage
from solvers.dispatch.stage.task import LEAST_IMPROVEMENT, NO_TANGENTS, Solutions, Tangents, Task
from solvers.errors import SolverError

if TYPE_CHECKING:
    from solvers.dispatch.sddp.highs import HighsMonth


@dataclass(frozen=True)
class CapacityCut:
    """Operating cost at any plan x is at least `cost + slope_per_mw @ (x − capacity_mw)`."""

    capacity_mw: Floats
    cost: float
    slope_per_mw: Floats


class Policy:
    """Mutable: training adds cuts. `cuts[t]` values the state at the end of month t.

    `initial_state` is in its layout's units. A plan of capacities replaces its last entries.
    `price_readings` are kept by iteration, for training that stops on prices.
    """

    # In currency. A cheaper policy's gap is a share of this.
    least_cost = 1e-9

    def __init__(
        self,
        stages: Sequence[Stage],
        initial_state: Floats,
        risk: Risk | None = None,
        threads: int = 1,
    ) -> None:
        for month, (before, after) in enumerate(pairwise(stages), 1):
            states_match = np.array_equal(before.outgoing.scale, after.incoming.scale)
            if not states_match or before.matrix.money != after.matrix.money:
                raise ValueError(f"Month {month + 1} does not take the state or money of the last")
        self.stages, self.risk, self.money = stages, risk or Risk(), stages[0].matrix.money
        self.discount = np.cumprod([1.0, *(stage.matrix.discount_factor for stage in stages[:-1])])
        self.cuts = [CutPool(len(stage.outgoing)) for stage in stages]
        self.iterations = self.solves = self.highs_solves = 0
        self.price_readings: dict[int, Floats] = {}
        self._initial_state = initial_state
        self._tours = [_tour(stage.typical_energy)[None] for stage in stages]
        self._rank_weights = [
            self.risk.weights(-np.arange(tour.size, dtype=float)) for tour in self._tours
        ]
        # By month: cumulative probabilities that weigh dry openings as if they were dear.
        totals = [self.risk.weights(-s.typical_energy.sum(axis=1)).cumsum() for s in stages]
        self.dry_shares = [total / total[-1] for total in totals]
        self._simplex, self._for_simplex = Simplex(threads), [simplex_month(s) for s in stages]
        self._for_highs: dict[int, HighsMonth] = {}

    @property
    def needs_cuts(self) -> bool:
        """Whether any decision affects a later month."""
        return len(self.stages) > 1

    def initial_states(self, capacity_mw: Floats | None, count: int) -> Floats:
        state = np.array(self._initial_state, float)
        if capacity_mw is not None:
            state[len(state) - len(capacity_mw) :] = np.maximum(capacity_mw, 0)
        return np.tile(state / self.stages[0].incoming.scale, (count, 1))

    def capacity_cut(self, capacity_mw: Floats | None = None) -> CapacityCut:
        """The lower bound at one plan, in currency, as a cut that holds for every plan."""
        states, scale = self.initial_states(capacity_mw, 1), self.stages[0].incoming.scale
        value, slope = self._cost_from_the_start(states)
        plan = slice(len(scale) - (0 if capacity_mw is None else len(capacity_mw)), None)
        cost, slope_per_mw = float(value[0]) * self.money, slope[0] * self.money / scale
        return CapacityCut((states[0] * scale)[plan], cost, slope_per_mw[plan])

    def _cost_from_the_start(self, states: Floats) -> tuple[Floats, Floats]:
        return self.value_and_slope(0, states)

    def value_and_slope(self, month: int, states: Floats) -> tuple[Floats, Floats]:
        """The risk-adjusted cost from the start of `month` on, and its gradient in the state."""
        task = self.tangent_task(month, states)
        self.solve([(month, task)])
        return task.tangents.slopes[:, -1], task.tangents.slopes[:, :-1]

    def solve_openings(self, month: int, states: Floats) -> Solutions:
        """Every opening of the month, from each state."""
        task = self.task(month, states)
        self.solve([(month, task)])
        return task.out

    def drawn(self, month: int, count: int, random: np.random.Generator) -> Outcomes:
        """An outcome for each of `count` paths, as likely as in nature."""
        openings = self.stages[month].openings
        chosen = random.integers(len(openings.base), size=count)
        return Outcomes(*(array[chosen] if len(array) else array for array in openings))

    def task(
        self,
        month: int,
        states: Floats,
        chosen: Integers | None = None,
        outcomes: Outcomes | None = None,
    ) -> Task:
        """For the outgoing states of every opening, or of the one `chosen` for each state.

        Other `outcomes` may take the openings' place.
        """
        stage, order = self.stages[month], self._tours[month] if chosen is None else chosen[:, None]
        out = Solutions.unsolved((len(states), order.shape[1]), len(stage.outgoing))
        states = np.ascontiguousarray(states)
        return Task(outcomes or stage.openings, order, self.cuts[month].arrays, states, out)

    def tangent_task(self, month: int, states: Floats, estimate: Floats | None = None) -> Task:
        """With the `estimate` that last month's cuts gave, it adds to them. They need the room."""
        slopes, tour = np.zeros((len(states), states.shape[1] + 1)), self._tours[month]
        into = NO_TANGENTS[2:] if estimate is None else (estimate, self.cuts[month - 1].arrays)
        return Task(
            self.stages[month].openings,
            tour,
            self.cuts[month].arrays,
            np.ascontiguousarray(states),
            Solutions.unsolved((len(states), tour.size)),
            Tangents(slopes, self._rank_weights[month], *into),
        )

    def solve(self, tasks: Sequence[tuple[int, Task]], scenarios: Integers | None = None) -> None:
        """Each month's task in turn, so that one may read what the last wrote.

        A run of months that the simplex takes is one chain. HiGHS solves the other months, and the
        paths on which the simplex gives up.
        """
        self.solves += sum(task.out.value.size for _, task in tasks)
        while tasks:
            chain = []
            for month, task in tasks:
                if (compiled := self._for_simplex[month]) is None:
                    break
                chain.append((compiled, task))
            tasks = tasks[self._simplex.solve_in_turn(chain) :]
            if tasks:
                self._finish_with_highs(*tasks[0], scenarios)
                tasks = tasks[1:]

    def highs_month(self, month: int) -> "HighsMonth":
        from solvers.dispatch.sddp.highs import HighsMonth

        # A month that is only lent to HiGHS starts afresh, so that a resumed run meets the same.
        if month not in self._for_highs or self._for_simplex[month] is not None:
            self._for_highs[month] = HighsMonth(self.stages[month])
        return self._for_highs[month]

    def _finish_with_highs(self, month: int, task: Task, scenarios: Integers | None) -> None:
        for path in np.flatnonzero(~np.isfinite(task.out.value).all(axis=1)).tolist():
            self.highs_solves += task.order.shape[1]
            try:
                self.highs_month(month).solve(task, path)
            except SolverError as error:
                name = f"path {path + 1}" if scenarios is None else f"scenario {scenarios[path]}"
                raise SolverError(
                    f"The dispatch of month {month + 1}, {name}, failed even from a cold start: "
                    f"{error}. The usual cause is costs or limits that span many orders of "
                    "magnitude.",
                    error.model_text,
                ) from error
        if (estimate := task.tangents.estimate).size:
            slope, value = task.tangents.slopes[:, :-1], task.tangents.slopes[:, -1]
            cuts = np.vstack([slope.T, value - (slope * task.states).sum(axis=1)])
            self.cuts[month - 1].add(cuts[:, value > estimate + LEAST_IMPROVEMENT * np.abs(value)])


def _tour(points: Floats) -> Integers:
    """An order in which each opening is like the last, so that few pivots separate them."""
    distance = np.abs(points[:, None] - points).sum(axis=2)
    order = [int(points.sum(axis=1).argmin())]
    for _ in range(len(points) - 1):
        distance[:, order[-1]] = np.inf
        order.append(int(distance[order[-1]].argmin()))
    return np.array(order)
