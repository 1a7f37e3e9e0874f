"""The least-cost plan: Benders' method around a dispatch that learns as the plan moves.

Capacity is a state of the dispatch, so every cut holds for every plan, premium and design.
One `Planner` keeps them all, which is what makes later feedback rounds cheap. Where their bound
stays far below the policy's expected cost, it hands over to a search on simulated costs.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from solvers.arrays import Floats
from solvers.expansion.candidates import Candidates
from solvers.expansion.master import Cut, Limit, MasterSolution, Plan, solve_master, solved
from solvers.expansion.operation import HydrothermalOperation
from solvers.expansion.simulated_search import FEWEST_SCENARIOS, SimulatedSearch
from solvers.expansion.trust_region import FIRST_RADIUS, LATER_RADIUS, Box, TrustRegion

EXACT_GAP, ROUGH_GAP = 1e-10, 0.01
# Prices are only as good as the policy at the plan, so its last passes must lie this close to it.
SETTLED_PASSES, SETTLED_SHARE = 5, 0.01
# Where prices end the training, the bound creeps up long after the plan has stopped moving. It may
# then rise by this many tolerances.
CREEP = 5


@dataclass(frozen=True)
class StoppingRule:
    """Stop once the plan's cost is within `tolerance` of the bound of `window` passes earlier.

    That one test covers both the gap of the plan and the rise of the dispatch's own bound.
    """

    tolerance: float = 1e-3
    max_passes: int = 500
    window: int = 10


class Planner:
    def __init__(self, operation: HydrothermalOperation, rule: StoppingRule) -> None:
        self.operation = operation
        self.rule = rule if operation.has_storage else StoppingRule(EXACT_GAP, rule.max_passes, 0)
        self.cuts: list[Cut] = []
        self.last_capacity_mw = np.zeros(0)
        self.simulated: SimulatedSearch | None = None

    def plan(
        self,
        candidates: Candidates,
        limits: Sequence[Limit],
        premium_per_mw: Floats,
        on_pass: Callable[[Floats], None],
    ) -> Plan:
        """Minimise (annual cost + premium) · new MW + operation. `on_pass` sees each trial."""
        cost_per_mw = candidates.annual_cost_per_mw + premium_per_mw
        passes = 0
        if not self.cuts and self.operation.has_storage:
            passes = self._start(candidates, limits, cost_per_mw, on_pass)
        method = self.simulated.plan if self.simulated else self._search
        search = partial(method, candidates, limits, cost_per_mw, on_pass)
        relaxed = search(relax=True)
        relaxed = replace(relaxed, passes=passes + relaxed.passes)
        if not candidates.in_whole_units.any():
            return relaxed
        whole = search(relax=False)
        return replace(
            whole,
            duals=relaxed.duals,
            passes=relaxed.passes + whole.passes,
            converged=relaxed.converged and whole.converged,
        )

    def adopt(self, candidates: Candidates, new_mw: Floats) -> Plan:
        """Take a plan that lies between two converged ones, and refresh the policy there."""
        self.train_at(candidates.existing_mw + new_mw)
        return Plan(new_mw, {}, passes=1, converged=True)

    def cheapest_known(
        self, candidates: Candidates, limits: Sequence[Limit], premium_per_mw: Floats
    ) -> Floats:
        """The plan that what is known so far favours, without any training."""
        cost_per_mw = candidates.annual_cost_per_mw + premium_per_mw
        if self.simulated:
            return solved(self.simulated.local.best(candidates, cost_per_mw, limits)).new_mw
        return solved(solve_master(candidates, cost_per_mw, limits, self.cuts)).new_mw

    def train_at(self, capacity_mw: Floats) -> float:
        """One pass at this capacity. Returns the bound on its yearly operating cost."""
        self.cuts.append(self.operation.improve(capacity_mw))
        self.last_capacity_mw = capacity_mw
        return self.bound_at(capacity_mw)

    def bound_at(self, capacity_mw: Floats) -> float:
        return max(cut.at(capacity_mw) for cut in self.cuts)

    def _start(
        self,
        candidates: Candidates,
        limits: Sequence[Limit],
        cost_per_mw: Floats,
        on_pass: Callable[[Floats], None],
    ) -> int:
        """A bound that has stalled is no proof. Find roughly where the plan lies, train there, and
        trust the bound's slopes only if its gap is then small. Returns the passes."""
        operation, rule = self.operation, self.rule
        rough = self._search(candidates, limits, cost_per_mw, on_pass, relax=True, rough=True)
        capacity_mw = candidates.existing_mw + rough.new_mw
        quality = operation.converge(capacity_mw, partial(on_pass, rough.new_mw))
        self.train_at(capacity_mw)
        can_simulate = len(operation.cost_scenarios) >= FEWEST_SCENARIOS
        if operation.has_weak_bound(quality.gap) and can_simulate:
            self.simulated = SimulatedSearch(
                operation, capacity_mw, rule.tolerance, rule.max_passes
            )
        return rough.passes + quality.passes + 1

    def _search(
        self,
        candidates: Candidates,
        limits: Sequence[Limit],
        cost_per_mw: Floats,
        on_pass: Callable[[Floats], None],
        *,
        relax: bool,
        rough: bool = False,
    ) -> Plan:
        def best(box: Box | None = None) -> MasterSolution:
            return solved(
                solve_master(candidates, cost_per_mw, limits, self.cuts, box=box, relax=relax)
            )

        region = TrustRegion(
            self.operation.peak_load_mw,
            LATER_RADIUS if self.cuts else FIRST_RADIUS,
            np.zeros_like(cost_per_mw) if relax else candidates.unit_mw,
        )
        tolerance = ROUGH_GAP if rough else max(self.rule.tolerance, EXACT_GAP)
        may_rise = CREEP * tolerance if self.operation.stops_on_prices and not rough else tolerance
        # Far from the last plan the cuts are stale, so start near it wherever that is feasible.
        box = region.around(self.last_capacity_mw - candidates.existing_mw) if self.cuts else None
        near = solve_master(candidates, cost_per_mw, limits, self.cuts, box=box, relax=relax)
        trial = (near or best()).new_mw
        bounds: list[float] = []
        trials: list[Floats] = []
        converged = False
        while not converged and len(bounds) < self.rule.max_passes:
            new_mw = trial
            trials.append(new_mw)
            on_pass(new_mw)
            cost = cost_per_mw @ new_mw + self.train_at(candidates.existing_mw + new_mw)
            optimum = best()
            bounds.append(optimum.objective)
            earlier = bounds[-1 - self.rule.window] if len(bounds) > self.rule.window else -np.inf
            is_close = bool(cost - earlier <= may_rise * abs(cost))
            converged = is_close and self._is_settled(trials, candidates)
            step = best(region.around(new_mw)) if self.rule.window else optimum
            # With whole units, the best plan nearby may hide a better one further away.
            if (
                not relax
                and cost - step.objective < tolerance * abs(cost) < cost - optimum.objective
            ):
                step = optimum
            trial = step.new_mw
            region.follow(trial - new_mw)
        return Plan.of(optimum, new_mw, limits, len(bounds), converged)

    def _is_settled(self, trials: list[Floats], candidates: Candidates) -> bool:
        allowed_mw = SETTLED_SHARE * self.operation.peak_load_mw + candidates.unit_mw
        spread_mw = np.ptp(trials[-SETTLED_PASSES:], axis=0)
        return not self.operation.has_storage or bool((spread_mw <= allowed_mw).all())
