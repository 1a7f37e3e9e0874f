"""The plan at which simulated marginal costs just pay for the last MW of each candidate.

Cuts understate long droughts, and with many reservoirs and lags training mends that very slowly.
The bound's slope can then be half of a plant's worth. A simulation lives through those
droughts, so its slope settles much sooner. Newton's method follows that slope instead.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from solvers.arrays import Floats
from solvers.expansion.candidates import Candidates
from solvers.expansion.master import Cut, Limit, MasterSolution, Plan, solve_master, solved
from solvers.expansion.operation import HydrothermalOperation
from solvers.expansion.trust_region import FIRST_RADIUS, LEAST_RADIUS, Box, TrustRegion

# Curvature only sets the length of a step, so a few scenarios do. It is read over this share of
# peak load, which spans many kinks.
CURVATURE_SCENARIOS, CURVATURE_SPAN = 200, 0.02
# The cost of fewer paths is mostly kinks, where Newton's method stalls far from the best plan.
FEWEST_SCENARIOS = 20
# Flatter directions than this share of the steepest are noise, and would send the plan far.
FLATTEST = 0.01
# Steps that share `dispatch.max_iterations`: for the first plan, which takes them all, and later.
FIRST_STEPS, LATER_STEPS = 8, 40
# A quadratic is minimised by tangents, to this share of the cost.
TANGENT_GAP, MOST_TANGENTS = 1e-9, 500


@dataclass(frozen=True)
class LocalCost:
    """Yearly operating cost near `capacity_mw`, as a convex quadratic that stays above `kinks`."""

    capacity_mw: Floats
    cost: float
    slope: Floats
    curvature: Floats
    kinks: tuple[Cut, ...] = ()

    def knowing(self, others: Sequence["LocalCost"]) -> "LocalCost":
        """With their slopes too, which show the kinks that one quadratic cannot.

        They were costed under earlier policies, so each is set as far below this cost as
        convexity could put it.
        """
        kinks = []
        for other in others:
            below = (self.slope - other.slope) @ (self.capacity_mw - other.capacity_mw)
            intercept = self.cost - max(float(below), 0.0) - float(other.slope @ self.capacity_mw)
            kinks.append(Cut(intercept, other.slope))
        return replace(self, kinks=tuple(kinks))

    def tangent(self, capacity_mw: Floats) -> Cut:
        move_mw = capacity_mw - self.capacity_mw
        slope = self.slope + self.curvature @ move_mw
        cost = self.cost + (self.slope + slope) @ move_mw / 2
        return Cut(float(cost - slope @ capacity_mw), slope)

    def best(
        self,
        candidates: Candidates,
        cost_per_mw: Floats,
        limits: Sequence[Limit],
        box: Box | None = None,
        relax: bool = False,
    ) -> MasterSolution | None:
        cuts = [*self.kinks, self.tangent(self.capacity_mw)]
        while found := solve_master(candidates, cost_per_mw, limits, cuts, box=box, relax=relax):
            capacity_mw = candidates.existing_mw + found.new_mw
            cuts.append(self.tangent(capacity_mw))
            cost = cost_per_mw @ found.new_mw + cuts[-1].at(capacity_mw)
            if cost - found.objective <= TANGENT_GAP * abs(cost) or len(cuts) > MOST_TANGENTS:
                break
        return found


def simulated_cost(operation: HydrothermalOperation, capacity_mw: Floats) -> LocalCost:
    paths = operation.cost_scenarios
    cost, earned = operation.cost_and_earnings(capacity_mw, paths)
    few, span_mw = slice(CURVATURE_SCENARIOS), CURVATURE_SPAN * operation.peak_load_mw
    earned_with_more = [
        operation.cost_and_earnings(capacity_mw + more_mw, paths.part(few))[1].mean(axis=0)
        for more_mw in span_mw * np.eye(len(capacity_mw))
    ]
    fall = (earned[few].mean(axis=0) - np.array(earned_with_more)) / span_mw
    sizes, directions = np.linalg.eigh((fall + fall.T) / 2)
    sizes = sizes.clip(min=FLATTEST * max(sizes.max(), 0.0))
    curvature = directions * sizes @ directions.T
    return LocalCost(capacity_mw, float(cost.mean()), -earned.mean(axis=0), curvature)


class SimulatedSearch:
    """Each step trains at the trial plan and simulates it. The search ends with a step that is
    expected to save less than `tolerance` of the cost."""

    def __init__(
        self,
        operation: HydrothermalOperation,
        capacity_mw: Floats,
        tolerance: float,
        max_steps: int,
    ) -> None:
        self.operation, self.tolerance, self.max_steps = operation, tolerance, max_steps
        self.local = simulated_cost(operation, capacity_mw)
        self._steps_owed = FIRST_STEPS

    def plan(
        self,
        candidates: Candidates,
        limits: Sequence[Limit],
        cost_per_mw: Floats,
        on_pass: Callable[[Floats], None],
        *,
        relax: bool,
    ) -> Plan:
        operation = self.operation
        unit_mw = np.zeros_like(cost_per_mw) if relax else candidates.unit_mw
        region = TrustRegion(operation.peak_load_mw, FIRST_RADIUS, unit_mw)

        def step_from(new_mw: Floats) -> MasterSolution:
            near = self.local.best(candidates, cost_per_mw, limits, region.around(new_mw), relax)
            return near or solved(self.local.best(candidates, cost_per_mw, limits, None, relax))

        step = step_from(self.local.capacity_mw - candidates.existing_mw)
        tried: list[tuple[Floats, float]] = []
        seen: list[LocalCost] = []
        while len(tried) < self.max_steps:
            new_mw, shared_by = step.new_mw, FIRST_STEPS if self._steps_owed > 0 else LATER_STEPS
            for _ in range(max(operation.iteration_limit // shared_by, 1)):
                on_pass(new_mw)
                operation.train(candidates.existing_mw + new_mw)
            self.local = simulated_cost(operation, candidates.existing_mw + new_mw).knowing(seen)
            step, cost = step_from(new_mw), float(cost_per_mw @ new_mw) + self.local.cost
            is_held_back = region.holds_back(step.new_mw - new_mw)
            region.follow(step.new_mw - new_mw)
            tried.append((new_mw, cost))
            self._steps_owed -= 1
            if self._steps_owed > 0:
                # So far it is training that has moved the plan, which is no cause to narrow.
                region = TrustRegion(operation.peak_load_mw, FIRST_RADIUS, unit_mw)
                continue
            seen.append(self.local)
            if is_held_back:
                continue
            if cost - step.objective <= self.tolerance * abs(cost):
                return Plan.of(step, step.new_mw, limits, len(tried), True)
            # Whole units may go round a kink of the cost. The cheapest plan of that round stands.
            apart_mw = np.abs([mw - step.new_mw for mw, _ in tried]).max(axis=1)
            if apart_mw.min() <= LEAST_RADIUS * operation.peak_load_mw:
                best_mw, _ = min(tried[apart_mw.argmin() :], key=lambda each: each[1])
                return Plan.of(step, best_mw, limits, len(tried), True)
        return Plan.of(step, step.new_mw, limits, len(tried), False)
