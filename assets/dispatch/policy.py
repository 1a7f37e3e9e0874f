"""The operating policy, which knows nothing of a forecast or of how it will be simulated."""

from assets.common.step import StepContext, StepResult, step
from warehouse.study.settings.dispatch import POLICY_KEYS
from warehouse.study.settings.study import Study
from warehouse.tables.system_inputs import SYSTEM_TABLES


def why_no_dispatch(study: Study) -> str | None:
    if study.runs_dispatch:
        return None
    return "the study imports its prices" if study.has("prices") else "the study has no demand"


@step(group="dispatch", reads=SYSTEM_TABLES, settings=POLICY_KEYS, left_out=why_no_dispatch)
def policy(context: StepContext) -> StepResult:
    """Trains a hydrothermal operating policy by SDDP."""
    from assets.dispatch import policy_tables
    from assets.dispatch.case import training_case
    from assets.dispatch.checkpoint import train_resumably
    from solvers.dispatch.month.policy import DispatchPolicy

    case = training_case(context)
    context.progress(0, None, "starting the solver, which is compiled on first use")
    trained = DispatchPolicy(case.system, case.uncertainty, case.risk, case.threads)
    training = train_resumably(context, trained, case.options)
    return StepResult(policy_tables.policy_tables(case, trained, training))
