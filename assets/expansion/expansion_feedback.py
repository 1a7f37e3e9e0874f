"""What gets built when the planner's choices must also pay their investors."""

from assets.common.step import StepContext, StepResult, step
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
    from assets.expansion.evaluation import contract_markets, plan_evaluator
    from assets.expansion.results import result_figures, result_tables
    from assets.expansion.resumption import run_cases_resumably

    settings = context.study.expansion
    case = build_case(context, context.study.dispatch.for_planning())
    rows = cases.candidate_rows(context)
    designs = cases.design_cases(context, rows)
    sweep = cases.sweep_cases(context, designs)
    labels = [*settings.designs, *(f"firm_capacity at a share of {share:g}" for share in sweep)]
    markets = contract_markets(context, case, rows)
    firm_energy_gap_mw = markets.firm_energy_gap_mw() if markets else None

    outcomes = run_cases_resumably(
        context,
        [*designs, *sweep.values()],
        cases.requirements(context, rows, case, firm_energy_gap_mw),
        plan_evaluator(context, case, rows, markets),
    )

    by_label = dict(zip(labels, outcomes, strict=True))
    by_design, swept = outcomes[: len(designs)], outcomes[len(designs) :]
    return StepResult(
        tables=result_tables(by_design, dict(zip(sweep, swept, strict=True)), list(rows["zone"])),
        checks=[
            checks.expansion_converged(by_label),
            checks.bundled_plan_is_viable(by_label),
            checks.prices_support_the_plan(by_label),
            checks.least_cost_plan_is_cheapest(by_label, settings.tolerance),
        ],
        figures=result_figures(by_design, (case.periods[0], case.periods[-1])),
    )
