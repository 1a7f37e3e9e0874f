"""One round of feedback: a plan, and what investors make of it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import count
from time import perf_counter
from typing import Literal

import numpy as np

from solvers.arrays import Booleans, Floats
from solvers.expansion.candidates import SMALLEST_BUILD_MW, Candidates
from solvers.expansion.evaluator import PlanEvaluator
from solvers.expansion.investor import Appraisal, appraise
from solvers.expansion.limits import FIRM_CAPACITY
from solvers.expansion.master import Limit, Plan
from solvers.expansion.outlook import Outlook
from solvers.expansion.planner import Planner

Phase = Literal["least_cost", "premium", "narrowing", "scarcity"]

# A loss this small, per MWh, is rounding.
BREAK_EVEN_PER_MWH = 1e-3
# Differences smaller than this, per MWh, decide nothing.
ENTRY_TOLERANCE_PER_MWH = 1.0
STANDARD_ERRORS = 3.0


@dataclass(frozen=True)
class Round:
    """`chosen_on_merit` marks the projects whose expected marginal value covers their cost."""

    candidates: Candidates
    phase: Phase
    premium_per_mw: Floats
    plan: Plan
    outlook: Outlook
    appraisal: Appraisal
    chosen_on_merit: Booleans
    seconds: float

    @property
    def new_mw(self) -> Floats:
        return self.plan.new_mw

    @property
    def capacity_mw(self) -> Floats:
        return self.candidates.existing_mw + self.new_mw

    @property
    def built(self) -> Booleans:
        return self.new_mw > 0

    @property
    def at_max_mw(self) -> Booleans:
        return self.built & (self.new_mw > self.candidates.most_new_mw - SMALLEST_BUILD_MW)

    @property
    def unviable(self) -> Booleans:
        return self.built & self.appraisal.loses(BREAK_EVEN_PER_MWH)

    @property
    def missing_money_per_mw(self) -> Floats:
        return np.where(self.unviable, self.appraisal.missing_money, 0.0)

    @property
    def missing_money(self) -> float:
        return float(self.missing_money_per_mw @ self.new_mw)

    @property
    def price_error_per_mw(self) -> Floats:
        """The part of each loss that comes from simulated prices, and not from the market.

        A project chosen on merit loses nothing at true marginal costs, so all that it loses at the
        simulated ones is error. For any other, only sampling error is excused.
        """
        loss, noise = self.appraisal.system_loss, self.appraisal.system_standard_error
        return np.where(self.chosen_on_merit, loss, np.minimum(loss, STANDARD_ERRORS * noise))

    @property
    def underpriced(self) -> Booleans:
        """Projects whose price error is too large to be put down to sampling."""
        noise = STANDARD_ERRORS * self.appraisal.system_standard_error
        tolerance = ENTRY_TOLERANCE_PER_MWH * self.appraisal.rated_mwh
        return self.unviable & (self.price_error_per_mw > noise + tolerance)

    @property
    def investment_cost(self) -> float:
        return float(self.candidates.annual_cost_per_mw @ self.new_mw)

    @property
    def capacity_price_per_mw(self) -> float:
        return capacity_price(self.plan)


@dataclass(frozen=True)
class Referee:
    """Plays rounds for one set of candidates and limits."""

    planner: Planner
    world: PlanEvaluator
    candidates: Candidates
    limits: Sequence[Limit]
    report: Callable[[str], None]

    def play(self, phase: Phase, premium_per_mw: Floats, new_mw: Floats | None = None) -> Round:
        """Plan with these premiums, or take `new_mw` as the plan; then appraise it."""
        started, passes = perf_counter(), count(1)

        def report_pass(trial_mw: Floats) -> None:
            trying = f"iteration {next(passes)}, at {trial_mw.sum():,.0f} MW"
            self.report(f"{phase.replace('_', '-')} round: {trying}")

        if new_mw is None:
            plan = self.planner.plan(self.candidates, self.limits, premium_per_mw, report_pass)
        else:
            plan = self.planner.adopt(self.candidates, new_mw)
        outlook = self.world.outlook(self.candidates.existing_mw + plan.new_mw)
        appraisal = appraise(self.candidates, outlook.earnings, capacity_price(plan))
        return Round(
            candidates=self.candidates,
            phase=phase,
            premium_per_mw=premium_per_mw,
            plan=plan,
            outlook=outlook,
            appraisal=appraisal,
            chosen_on_merit=self._chosen_on_merit(plan.new_mw),
            seconds=perf_counter() - started,
        )

    def at_scarcity_premium(self, played: Round, premium_per_mwh: float) -> Round:
        """The same plan, where contracts cost that much more in the years of scarce firm energy."""
        started = perf_counter()
        outlook = self.world.outlook(played.capacity_mw, premium_per_mwh)
        return replace(
            played,
            phase="scarcity",
            outlook=outlook,
            appraisal=appraise(self.candidates, outlook.earnings, capacity_price(played.plan)),
            seconds=perf_counter() - started,
        )

    def _chosen_on_merit(self, new_mw: Floats) -> Booleans:
        if self.candidates.in_whole_units.any() or not self.planner.operation.is_risk_neutral:
            return np.zeros(len(new_mw), bool)
        on_merit = new_mw > self.candidates.least_new_mw + SMALLEST_BUILD_MW
        for limit in self.limits:
            # Firm capacity is paid for; any other floor builds plant that prices need not pay.
            if limit.name != FIRM_CAPACITY and limit.lower > 0 and limit.binds(new_mw):
                on_merit &= limit.per_mw == 0
        return on_merit


def capacity_price(plan: Plan) -> float:
    return max(plan.duals.get(FIRM_CAPACITY, 0.0), 0.0)
