"""The stochastic dispatch, as the planner and the investors see it.

Both judge the same months with the same discounting. Totals are divided by the horizon's
discounted length in years, so that they compare directly with annual fixed costs.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from solvers.arrays import Floats
from solvers.dispatch.inflows.uncertainty import Scenarios
from solvers.dispatch.month.policy import DispatchPolicy
from solvers.dispatch.month.simulation import Simulation, simulate
from solvers.dispatch.month.system import NO_PROFILE
from solvers.dispatch.sddp.gap import Gap, measure_gap
from solvers.dispatch.sddp.training import TrainingOptions, train
from solvers.expansion.master import Cut
from solvers.expansion.outlook import Performance
from solvers.expansion.settled_prices import PriceRule, settle_prices

# The best plan often sits on a kink, where prices are not unique. They are read this far below it,
# as a share of peak load.
JUST_BELOW = 1e-6
# A smaller share of peak load is rounding, not a deficit.
LEAST_DEFICIT = 1e-7
# Short passes let the plan move as often as possible for the training done.
PATHS_PER_TRIAL = 8
# Bounds the memory that a large sample takes.
SCENARIOS_AT_ONCE = 250
# Twice the training takes about a quarter off the gap.
WITHIN_REACH = 1.25


@dataclass(frozen=True)
class PolicyQuality:
    """`gap` is the operating policy's cost above its bound at one plan, as a share of the bound.

    In a close call, training reached its limit with the gap near the tolerance. Under a rule on
    prices, `price_move` is how far the last half of training there moved them, and it alone counts.
    """

    gap: float
    passes: int
    converged: bool
    is_close_call: bool
    price_move: float = np.nan


@dataclass(frozen=True)
class Operated:
    """One plan, simulated. `output_per_mw` is (scenario, month, candidate, block)."""

    simulation: Simulation
    output_per_mw: Floats


@dataclass(frozen=True)
class HydrothermalOperation:
    """`scenarios` serve every round; the larger `cost_scenarios` compare the final plans."""

    policy: DispatchPolicy
    options: TrainingOptions
    scenarios: Scenarios
    cost_scenarios: Scenarios
    hours_per_year: float
    start_month: int = 1
    price_rule: PriceRule | None = None

    @property
    def peak_load_mw(self) -> float:
        return float(self.policy.system.demand_mw.sum(axis=1).max())

    @property
    def has_storage(self) -> bool:
        """Without storage months are independent, and one pass gives the exact cost."""
        return self.policy.needs_cuts

    @property
    def stops_on_prices(self) -> bool:
        return self.has_storage and self.price_rule is not None

    @property
    def is_risk_neutral(self) -> bool:
        return self.policy.risk.is_neutral

    @property
    def gap_tolerance(self) -> float:
        return self.options.tolerance

    @property
    def iteration_limit(self) -> int:
        return self.options.max_iterations

    @property
    def discounted_years(self) -> float:
        system = self.policy.system
        return float(system.discount @ system.block_hours.sum(axis=1)) / self.hours_per_year

    @property
    def yearly_hours(self) -> Floats:
        """(month, block) weights that turn MW × price into discounted money per year."""
        system = self.policy.system
        return system.discount[:, None] * system.block_hours / self.discounted_years

    def has_weak_bound(self, gap: float) -> bool:
        """Whether a simulation's mean, which only a risk-neutral planner minimises, is far above.

        A tolerance of zero only asks to train to the limit, so the default one judges the gap.
        """
        tolerance = self.gap_tolerance or TrainingOptions.tolerance
        return self.stops_on_prices and self.is_risk_neutral and gap > tolerance

    def train(self, capacity_mw: Floats, paths: int | None = None) -> None:
        """One pass, of the dispatch's own number of paths unless that is given."""
        paths = paths or self.options.paths_per_pass
        options = replace(
            self.options, max_iterations=1, tolerance=0, gap_paths=0, paths_per_pass=paths
        )
        train(self.policy, options, capacity_mw)

    def improve(self, capacity_mw: Floats) -> Cut:
        """Train for one pass at this capacity, and return the cut that touches the bound there."""
        if self.has_storage:
            self.train(capacity_mw, PATHS_PER_TRIAL)
        return self.cut_at(capacity_mw)

    def cut_at(self, capacity_mw: Floats) -> Cut:
        cut = self.policy.capacity_cut(capacity_mw)
        slope = cut.slope_per_mw / self.discounted_years
        return Cut(cut.cost / self.discounted_years - float(slope @ capacity_mw), slope)

    def converge(self, capacity_mw: Floats, on_pass: Callable[[], None]) -> PolicyQuality:
        if self.stops_on_prices:
            return self.settle([capacity_mw], on_pass)[0]
        # Capacity in the state slows training, so the policy may have twice the dispatch's limit.
        # Cuts carry over, so each plan past that gets only a share of it.
        limit = self.iteration_limit
        allowed = max(2 * limit - self.policy.iterations, limit // 4, 1)
        options = replace(self.options, max_iterations=allowed)
        training = train(self.policy, options, capacity_mw, lambda _: on_pass())
        asked_for_a_gap = self.gap_tolerance > 0
        converged = training.converged or not asked_for_a_gap
        gap_low = 2 * training.gap - training.gap_high
        is_close_call = not converged and gap_low <= WITHIN_REACH * self.gap_tolerance
        return PolicyQuality(training.gap, training.iterations, converged, is_close_call)

    def settle(
        self, capacities_mw: Sequence[Floats], on_pass: Callable[[], None]
    ) -> list[PolicyQuality]:
        """The plans share the dispatch's limit of iterations."""
        assert self.price_rule is not None
        limit = self.iteration_limit // len(capacities_mw)
        passes, moves = settle_prices(
            self.policy, self.train, limit, self.price_rule, self.scenarios, capacities_mw, on_pass
        )
        most = self.price_rule.most_move
        return [
            PolicyQuality(self.sample_gap(mw, 0).share, passes, move <= most, False, move)
            for mw, move in zip(capacities_mw, moves, strict=True)
        ]

    def sample_gap(self, capacity_mw: Floats, sample: int) -> Gap:
        """Without training, on paths that are independent for each `sample`."""
        random = np.random.default_rng([self.options.seed, 3, self.policy.iterations, 1 + sample])
        bound = self.policy.capacity_cut(capacity_mw).cost
        return measure_gap(self.policy, capacity_mw, bound, self.options.gap_paths, random)

    def operate(self, capacity_mw: Floats, lowered: int | None = None) -> Operated:
        """Simulate just below the plan: in every candidate, or in the `lowered` one alone.

        An unbuilt candidate runs wherever it is in the money.
        """
        system = self.policy.system
        direction = 1.0 if lowered is None else np.eye(len(capacity_mw))[lowered]
        below_mw = np.maximum(capacity_mw - direction * JUST_BELOW * self.peak_load_mw, 0.0)
        simulation = simulate(self.policy, self.scenarios, below_mw)
        factor = self.scenarios.capacity_factor
        always = np.ones((*factor.shape[:2], 1, factor.shape[3]))
        profile = np.where(system.candidates.profile == NO_PROFILE, -1, system.candidates.profile)
        available = np.concatenate([factor, always], axis=2)[:, :, profile]
        marginal_cost = simulation.marginal_cost[:, :, system.candidates.zone]
        first_mw = available * (marginal_cost > system.candidates.cost[:, None])
        size_mw = below_mw[:, None]
        output = np.divide(simulation.candidate_mw, size_mw, out=first_mw, where=size_mw > 0)
        return Operated(simulation, output)

    def margin(self, operated: Operated, prices: Floats) -> Floats:
        """Each month's part of the yearly margin of 1 MW: (month, candidate, scenario).

        `prices` are shaped like marginal costs.
        """
        candidates = self.policy.system.candidates
        spread = prices[:, :, candidates.zone] - candidates.cost[:, None]
        return np.einsum("stcb,tb->tcs", spread * operated.output_per_mw, self.yearly_hours)

    def cost_and_earnings(self, capacity_mw: Floats, paths: Scenarios) -> tuple[Floats, Floats]:
        """By scenario: the yearly cost, and each candidate's margin per MW at marginal costs."""
        costs, earnings = [], []
        for part in _in_parts(paths):
            operated = replace(self, scenarios=part).operate(capacity_mw)
            costs.append(operated.simulation.total_cost / self.discounted_years)
            earnings.append(self.margin(operated, operated.simulation.marginal_cost).sum(axis=0).T)
        return np.concatenate(costs), np.concatenate(earnings)

    def performance(self, capacity_mw: Floats) -> Performance:
        costs, deficits = [], []
        for paths in _in_parts(self.cost_scenarios):
            simulation = simulate(self.policy, paths, capacity_mw)
            costs.append(simulation.total_cost / self.discounted_years)
            deficits.append(simulation.deficit_mw.sum(axis=2))
        deficit_mw, hours = np.concatenate(deficits), self.policy.system.block_hours
        short = deficit_mw.max(axis=2) > LEAST_DEFICIT * self.peak_load_mw
        januaries = np.arange(1 - self.start_month, len(hours), 12).clip(min=0)
        short_years = np.logical_or.reduceat(short, januaries, axis=1)
        return Performance(
            operating_cost=np.concatenate(costs),
            deficit_probability=float(short_years.mean()),
            deficit_mw=float((deficit_mw.mean(axis=0) * hours).sum() / hours.sum()),
        )


def _in_parts(paths: Scenarios) -> Iterator[Scenarios]:
    for start in range(0, len(paths), SCENARIOS_AT_ONCE):
        yield paths.part(slice(start, start + SCENARIOS_AT_ONCE))
