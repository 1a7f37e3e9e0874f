"""What gets built when the planner's choices must also pay their investors."""

from assets.common.step import ReadIf, StepContext, StepResult, step
from assets.market.step_support import MARKET_KEYS, PARTICIPANT_TABLES
from data_checks.results import expansion as checks
from warehouse.study.settings.market import LIMIT_KEYS
from warehouse.study.settings.study import Study
from warehouse.tables.system_inputs import SYSTEM_TABLES
from warehouse.tables.what_if_inputs import WHAT_IF_TABLES


def why_no_expansion(study: Study) -> str | None:
    if not study.has("candidates"):
        return "the study has no candidates"
    if not study.runs_dispatch:
        return "new plant changes prices, so it needs a system to dispatch and no imported prices"
    return None


@step(
    group="expansion",
    reads=(
        *SYSTEM_TABLES,
        *WHAT_IF_TABLES,
        "candidates",
        "candidate_groups",
        *PARTICIPANT_TABLES,
        ReadIf("dispatch_reservoirs", lambda study: study.expansion.target_year is not None),
    ),
    after=("legacy_iteration",),
    settings=("dispatch", *MARKET_KEYS, *LIMIT_KEYS, "expansion"),
    checks=checks.CHECKS,
    left_out=why_no_expansion,
    follows_previous_year=lambda study: study.expansion.carry_forward,
)
def expansion_feedback(context: StepContext) -> StepResult:
    """Plans the least-cost expansion, values each project for its investor at the spot and contract
    prices that follow, and compares what the market designs build and cost."""
    from assets.dispatch.case import build_case
    from assets.expansion import cases
    from assets.expansion.balance import Balance, firm_capacity
    from assets.expansion.evaluation import allowed_price_move, contract_markets, plan_evaluator
    from assets.expansion.results import result_figures, result_tables
    from assets.expansion.resumption import run_cases_resumably
    from assets.expansion.target_year import TargetYear

    settings, first_year = context.study.expansion, context.year
    if settings.target_year is not None:
        context = TargetYear(context, settings.target_year)
    dispatch = context.study.dispatch.for_planning(settings.cvar_weight)
    paths = {"scenarios": settings.scenarios or dispatch.scenarios}
    case = build_case(context, dispatch.model_copy(update=paths))
    rows = cases.candidate_rows(context)
    designs = cases.design_cases(context, rows)
    sweep = cases.sweep_cases(context, designs)
    labels = [*settings.designs, *(f"firm_capacity at a share of {share:g}" for share in sweep)]
    markets = contract_markets(context, case, rows, first_year)
    energy = markets.firm_energy() if markets else Balance()
    capacity = firm_capacity(case, settings.capacity_margin)

    requirements = cases.requirements(context, rows, energy, capacity)
    world = plan_evaluator(context, case, rows, markets)
    outcomes = run_cases_resumably(context, [*designs, *sweep.values()], requirements, world)

    by_label = dict(zip(labels, outcomes, strict=True))
    by_design, swept = outcomes[: len(designs)], outcomes[len(designs) :]
    for label, outcome in by_label.items():
        if outcome.converged and outcome.policy.price_move > allowed_price_move(dispatch):
            context.warn(
                f"Under {label}, the last half of training still moved a zone's mean price by "
                f"{outcome.policy.price_move:.0%}. Raise dispatch.max_iterations to narrow that."
            )
    gap = max(outcome.policy.gap for outcome in outcomes)
    if outcomes[0].planned_by_simulation:
        context.note(
            f"Operation costs up to {gap:.0%} more than the dispatch's bound, so the plans were "
            "chosen on simulated marginal costs instead."
        )
    elif world.operation.has_weak_bound(gap):
        context.warn(
            f"The plans' operation costs up to {gap:.0%} more than the planner's bound, which "
            "understates droughts. Read their MW as the least that is worth building."
        )
    by_share = dict(zip(sweep, swept, strict=True))
    tables = result_tables(by_design, by_share, list(rows["zone"]), energy, capacity)
    tables["expansion_outcomes"]["target_year"] = settings.target_year
    planned = case.periods[:12] if settings.target_year else case.periods
    return StepResult(
        tables=tables,
        checks=[
            checks.expansion_converged(by_label),
            checks.bundled_plan_is_viable(by_label),
            checks.prices_support_the_plan(by_label),
            checks.least_cost_plan_is_cheapest(by_label, settings.tolerance),
        ],
        figures=result_figures(by_design, tables["expansion_balance"], (planned[0], planned[-1])),
    )
