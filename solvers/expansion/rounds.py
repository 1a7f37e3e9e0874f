"""One round of feedback: a plan, and what investors make of it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from time import perf_counter
from typing import Literal

import numpy as np

from solvers.expansion.candidates import Candidates, Flags, Floats
from solvers.expansion.investor import Appraisal, appraise
from solvers.expansion.limits import FIRM_CAPACITY
from solvers.expansion.master import Limit
from solvers.expansion.outlook import Outlook, World
from solvers.expansion.planner import Plan, Planner

Phase = Literal["least_cost", "premium", "narrowing"]

# A loss this small, per MWh, is rounding.
BREAK_EVEN_PER_MWH = 1e-3


@dataclass(frozen=True)
class Round:
    candidates: Candidates
    phase: Phase
    premium_per_mw: Floats
    plan: Plan
    outlook: Outlook
    appraisal: Appraisal
    seconds: float

    @property
    def new_mw(self) -> Floats:
        return self.plan.new_mw

    @property
    def capacity_mw(self) -> Floats:
        return self.candidates.existing_mw + self.new_mw

    @property
    def built(self) -> Flags:
        return self.new_mw > 0

    @property
    def unviable(self) -> Flags:
        return self.built & self.appraisal.loses(BREAK_EVEN_PER_MWH)

    @property
    def missing_money_per_mw(self) -> Floats:
        return np.where(self.unviable, self.appraisal.missing_money, 0.0)

    @property
    def missing_money(self) -> float:
        return float(self.missing_money_per_mw @ self.new_mw)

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
    world: World
    candidates: Candidates
    limits: Sequence[Limit]
    on_round: Callable[[Round], None]

    def play(self, phase: Phase, premium_per_mw: Floats, new_mw: Floats | None = None) -> Round:
        """Plan with these premiums, or take `new_mw` as the plan; then appraise it."""
        started = perf_counter()
        if new_mw is None:
            plan = self.planner.plan(self.candidates, self.limits, premium_per_mw)
        else:
            plan = self.planner.adopt(self.candidates, new_mw)
        outlook = self.world.outlook(self.candidates.existing_mw + plan.new_mw)
        appraisal = appraise(self.candidates, outlook.earnings, capacity_price(plan))
        seconds = perf_counter() - started
        played = Round(self.candidates, phase, premium_per_mw, plan, outlook, appraisal, seconds)
        self.on_round(played)
        return played


def capacity_price(plan: Plan) -> float:
    return max(plan.duals.get(FIRM_CAPACITY, 0.0), 0.0)
