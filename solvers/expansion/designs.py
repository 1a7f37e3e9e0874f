"""The three market designs, run on one planner and compared on one sample."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

import numpy as np

from solvers.arrays import Booleans
from solvers.expansion.candidates import Candidates
from solvers.expansion.close_calls import final_qualities
from solvers.expansion.evaluator import PlanEvaluator
from solvers.expansion.feedback import Feedback, run_bundled
from solvers.expansion.investor import appraise
from solvers.expansion.limits import FIRM_CAPACITY, Requirements, plan_limits
from solvers.expansion.master import Limit
from solvers.expansion.operation import PolicyQuality
from solvers.expansion.outlook import Performance
from solvers.expansion.planner import Planner
from solvers.expansion.rounds import Referee, Round

Design = Literal["bundled", "firm_energy", "firm_capacity"]


@dataclass(frozen=True)
class Case:
    """A design, and the candidates as they stand under it."""

    design: Design
    candidates: Candidates

    def with_firm_capacity_share(self, chosen: Booleans, share: float) -> "Case":
        shares = np.where(chosen, share, self.candidates.firm_capacity_share)
        return Case("firm_capacity", replace(self.candidates, firm_capacity_share=shares))


@dataclass(frozen=True)
class Outcome:
    """Where a case ends. `planner_cost` is investment plus the bound on the dispatch's measure, or
    the simulated cost where the planner followed that."""

    design: Design
    feedback: Feedback
    performance: Performance
    policy: PolicyQuality
    planner_cost: float
    planned_by_simulation: bool

    @property
    def final(self) -> Round:
        return self.feedback.rounds[self.feedback.final]

    @property
    def total_cost(self) -> float:
        return self.final.investment_cost + float(self.performance.operating_cost.mean())

    @property
    def capacity_payments(self) -> float:
        firm_mw = self.final.candidates.firm_capacity_share @ self.final.new_mw
        return self.final.capacity_price_per_mw * float(firm_mw)

    @property
    def pay_as_bid(self) -> float:
        """The cost of a firm-energy auction in which each project is paid its own bid."""
        return 0.0 if self.design == "bundled" else self.final.missing_money

    @property
    def marginal_bid_per_mwh(self) -> float:
        final = self.final
        bids = final.missing_money_per_mw / final.appraisal.rated_mwh
        selling = final.candidates.firm_energy_share > 0
        return 0.0 if self.design == "bundled" else float(bids[selling].max(initial=0.0))

    @property
    def pay_at_marginal_bid(self) -> float:
        """A project without firm energy cannot bid, and is paid just its missing money."""
        if self.design == "bundled":
            return 0.0
        final = self.final
        selling = final.candidates.firm_energy_share > 0
        at_margin = self.marginal_bid_per_mwh * final.appraisal.rated_mwh
        return float(np.where(selling, at_margin, final.missing_money_per_mw) @ final.new_mw)

    @property
    def consumer_cost(self) -> float:
        """NaN where `bundled` ends with plant that nobody pays for, which would flatter it."""
        if (
            self.feedback.stop_reason in ("held_by_constraint", "round_limit")
            and self.final.unviable.any()
        ):
            return np.nan
        return self.final.outlook.consumer_payments + self.capacity_payments + self.pay_as_bid

    @property
    def converged(self) -> bool:
        return not (self.failures or self.feedback.held_by)

    @property
    def failures(self) -> list[str]:
        """The loops that reached a limit."""
        feedback, final = self.feedback, self.final
        found = []
        if feedback.stop_reason == "round_limit":
            found.append(
                f"the feedback stopped after {len(feedback.rounds)} rounds "
                "(raise expansion.max_rounds)"
            )
        if not (final.plan.converged and feedback.rounds[0].plan.converged):
            found.append("the planner ran out of passes (raise expansion.max_iterations)")
        if not self.policy.converged:
            gap, move = self.policy.gap, self.policy.price_move
            fault = f"a gap of {gap:.1%}" if np.isnan(move) else f"prices that move by {move:.1%}"
            found.append(
                f"the dispatch at the final plan has {fault} (raise dispatch.max_iterations)"
            )
        years = [str(each.market_year) for each in final.outlook.market_years if not each.converged]
        if years:
            found.append(f"the legacy iteration did not settle in {', '.join(years)}")
        return found


def run_cases(
    cases: Sequence[Case],
    requirements: Requirements,
    planner: Planner,
    world: PlanEvaluator,
    max_rounds: int,
    report: Callable[[int, str], None] = lambda cases_done, note: None,
) -> list[Outcome]:
    """The outcome of each case. `report` is told how many are done, and what is under way."""
    # Every case's limits are checked before the first is planned.
    all_limits = [
        plan_limits(case.candidates, requirements, firm_capacity=case.design == "firm_capacity")
        for case in cases
    ]
    feedbacks: dict[int, Feedback] = {}
    planned: list[tuple[Design, Round]] = []
    # Cases without a capacity requirement go first, since the others may reuse their plan.
    for position in sorted(range(len(cases)), key=lambda i: cases[i].design == "firm_capacity"):
        case, limits = cases[position], all_limits[position]
        report_case = partial(report, len(feedbacks))
        referee = Referee(planner, world, case.candidates, limits, report_case)
        first = _reused(case, limits, planned)
        if first is None:
            first = referee.play("least_cost", np.zeros(len(case.candidates.names)))
            planned.append((case.design, first))
        if case.design == "bundled":
            feedbacks[position] = run_bundled(referee, first, max_rounds)
        else:
            feedbacks[position] = Feedback((first,), 0, "least_cost")
    on_pass = partial(report, len(cases), "costing the final plans")
    outcomes = _compare(cases, [feedbacks[i] for i in range(len(cases))], planner, world, on_pass)
    if planner.operation.stops_on_prices:
        return [_least_of(each, outcomes) for each in outcomes]
    return outcomes


def _least_of(outcome: Outcome, outcomes: Sequence[Outcome]) -> Outcome:
    """`firm_energy` may build any design's plan, so it takes one that later training favours."""
    own = outcome.final
    alike = (
        o for o in outcomes if (o.final.candidates.existing_mw == own.candidates.existing_mw).all()
    )
    best = min(alike, key=lambda each: each.planner_cost)
    if outcome.design != "firm_energy" or best.planner_cost >= outcome.planner_cost:
        return outcome
    # The plan's first round is the one without a scarcity premium.
    played = next(each for each in best.feedback.rounds if each.plan is best.final.plan)
    adopted = replace(
        own,
        plan=replace(own.plan, new_mw=played.new_mw, passes=0),
        outlook=played.outlook,
        appraisal=appraise(own.candidates, played.outlook.earnings, 0.0),
        chosen_on_merit=np.zeros_like(own.chosen_on_merit),
        seconds=0.0,
    )
    return replace(best, design=outcome.design, feedback=Feedback((own, adopted), 1, "least_cost"))


def _reused(
    case: Case, limits: Sequence[Limit], planned: Sequence[tuple[Design, Round]]
) -> Round | None:
    """A least-cost round already played that is this case's optimum too, if there is one.

    Planning again would differ only by the dispatch's noise, which would read as a design's effect.
    """
    requirement = [limit for limit in limits if limit.name == FIRM_CAPACITY]
    for design, played in planned:
        before, now = played.candidates, case.candidates
        if design == "firm_capacity":
            fits = np.array_equal(before.firm_capacity_share, now.firm_capacity_share)
        else:
            fits = all(limit.slack(played.new_mw) >= 0 for limit in requirement)
        if fits and (before.existing_mw == now.existing_mw).all():
            return replace(played, candidates=now)
    return None


def _compare(
    cases: Sequence[Case],
    feedbacks: Sequence[Feedback],
    planner: Planner,
    world: PlanEvaluator,
    on_pass: Callable[[], None],
) -> list[Outcome]:
    """Cost all final plans under the final policy; an earlier one would favour later designs."""
    finals = [feedback.rounds[feedback.final] for feedback in feedbacks]
    capacities = {final.capacity_mw.tobytes(): final.capacity_mw for final in finals}
    plans, operation = list(capacities.values()), planner.operation
    if operation.stops_on_prices:
        measured = operation.settle(plans, on_pass)
    else:
        measured = final_qualities(planner, plans, on_pass)
    qualities = dict(zip(capacities, measured, strict=True))
    for capacity_mw in capacities.values():
        planner.train_at(capacity_mw)
    # Each pass raises every bound, so all are read after the last.
    planner.cuts += [operation.cut_at(capacity_mw) for capacity_mw in plans]
    performances = {key: world.performance(mw) for key, mw in capacities.items()}
    outcomes = []
    for case, feedback, final in zip(cases, feedbacks, finals, strict=True):
        key, simulated = final.capacity_mw.tobytes(), planner.simulated is not None
        mean_cost = float(performances[key].operating_cost.mean())
        operating_cost = mean_cost if simulated else planner.bound_at(final.capacity_mw)
        cost = final.investment_cost + operating_cost
        outcomes.append(
            Outcome(case.design, feedback, performances[key], qualities[key], cost, simulated)
        )
    return outcomes
