"""Least-cost operation under uncertain inflows."""

from functools import partial

from assets.common.step import StepContext, StepResult, step
from assets.dispatch.policy import why_no_dispatch
from data_checks.results import dispatch as checks
from warehouse.store.figures import Figure
from warehouse.tables.dispatch import POLICY_TABLES
from warehouse.tables.system_inputs import SYSTEM_TABLES
from warehouse.tables.what_if_inputs import WHAT_IF_TABLES


@step(
    group="dispatch",
    reads=(*SYSTEM_TABLES, *WHAT_IF_TABLES, *POLICY_TABLES),
    settings=("dispatch",),
    checks=checks.CHECKS,
    left_out=why_no_dispatch,
)
def dispatch(context: StepContext) -> StepResult:
    """Simulates the operating policy, to get marginal costs, generation, storage and flows in every
    scenario."""
    import pandas as pd

    from assets.dispatch.case import build_case
    from assets.dispatch.far_start import adapt_to_start
    from assets.dispatch.inflow_tables import inflow_tables
    from assets.dispatch.operation_tables import OperationTables
    from assets.dispatch.plant_table import hydro_plant_rows
    from assets.dispatch.policy_tables import stored_policy, training_row
    from solvers.dispatch.month.simulation import simulate

    case, settings = build_case(context), context.study.dispatch
    context.progress(0, None, "loading the policy")
    policy, training = stored_policy(context, case)
    adapt_to_start(context, case, policy)
    context.progress(0, len(case.scenarios), "simulating the scenarios")
    result = simulate(policy, case.scenarios, kept_months=case.published_months)

    costs, margin = result.total_cost, []
    summary = training_row(training) | {
        "simulated_cost": costs.mean(),
        "simulated_cost_low": costs.mean() - result.cost_margin,
        "simulated_cost_high": costs.mean() + result.cost_margin,
        "months": case.system.months,
        "scenarios": len(case.scenarios),
    }
    tables = {
        "dispatch_summary": pd.DataFrame([summary]),
        **inflow_tables(case),
        **OperationTables(case, result).all(),
    }
    if (cascade := case.system.cascade) and result.plants:
        tables["dispatch_hydro_plants"] = partial(hydro_plant_rows, case, cascade, result.plants)
    statistics = tables.get("dispatch_inflow_statistics")
    is_additive = case.par_model and settings.noise != "multiplicative"
    additive_inflow_mw = (
        case.scenarios.inflow_mw[:, : case.published_months] if is_additive else None
    )
    outcomes = [
        checks.water_balance(case.system, case.scenarios, result),
        checks.plant_water_balance(case.system, case.scenarios, result),
        checks.energy_balance(case.system, result),
        checks.converged(training, case.options),
        checks.inflow_statistics(statistics, settings.noise if case.par_model else "resample"),
        checks.slacks_unused(
            case.system,
            tables["dispatch_slacks"],
            additive_inflow_mw,
            case.periods[: case.system.plant_months],
        ),
    ]
    if costs.mean() > 0 and costs.std() > 0:
        share = result.cost_margin / costs.mean()
        margin = [Figure("sampling margin at 95 % confidence", 100 * share, "%")]
    # Training that stops otherwise has only a rough gap, from a few paths.
    judged_by = [Figure("gap", 100 * training.gap, "%")]
    if training.price_move is not None:
        moved = 100 * training.price_move
        judged_by = [Figure("prices moved in their last half by up to", moved, "%")]
    elif case.options.steady_bound:
        judged_by = [Figure("paths in each", settings.paths_per_iteration)]
    ending = training.stop_reason.replace("_", " ")
    solved = case.periods[0], case.periods[-1]
    figures = [
        Figure("Lower bound", training.lower_bound, "currency", solved),
        Figure("Simulated cost", costs.mean(), "currency", solved, margin),
        Figure("Training", ending, beside=[Figure("iterations", training.iterations), *judged_by]),
    ]
    return StepResult(tables, outcomes, figures)
