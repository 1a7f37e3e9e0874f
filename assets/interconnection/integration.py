"""What each country gains from the lines between them."""

from itertools import pairwise

import numpy as np

from assets.common.step import StepContext, StepResult, step
from data_checks.results import interconnection as checks
from warehouse.store.figures import Figure
from warehouse.study.settings.study import Study
from warehouse.tables.dispatch import POLICY_TABLES
from warehouse.tables.system_inputs import SYSTEM_TABLES
from warehouse.tables.what_if_inputs import WHAT_IF_TABLES


def why_no_integration(study: Study) -> str | None:
    if study.integration is None:
        return "the study has no interconnection.integration section"
    return None


@step(
    group="interconnection",
    reads=(
        *SYSTEM_TABLES,
        *WHAT_IF_TABLES,
        *POLICY_TABLES,
        "countries",
        "interconnection_links",
        "integration_investments",
        "dispatch_summary",
    ),
    settings=("dispatch", "interconnection.integration", "accept.fixed_water_values"),
    checks=checks.INTEGRATION_CHECKS,
    left_out=why_no_integration,
)
def integration(context: StepContext) -> StepResult:
    """Runs the dispatch with and without the lines between countries, and gives each country's
    gross and net benefit with its share of the rent."""
    from assets.dispatch.case import build_case
    from assets.interconnection.joint_operation import IntegrationRows, dispatch_network
    from assets.interconnection.networks import build_networks

    settings = context.study.integration
    assert settings is not None
    # A reservoir is built or not as a whole, and the accounts know only the reservoirs' penalties.
    dispatch = context.study.dispatch
    case = build_case(context, dispatch.model_copy(update={"plant_months": 0}))
    is_pooled_here = dispatch.plant_months != 0 and not context.table("cascade", ["plant"]).empty
    if is_pooled_here:
        context.warn(
            "The networks are compared with the plants pooled into reservoirs in every month, so "
            "their costs differ from the dispatch's."
        )
    country_of = context.table("countries").set_index("zone")["country"]
    names, country = np.unique(
        [country_of.get(z, z) for z in case.system.zones], return_inverse=True
    )
    runs = [
        dispatch_network(
            context, case, network, country, settings.exporter_rent_share, is_pooled_here
        )
        for network in build_networks(context, case, country, settings)
    ]
    rows = IntegrationRows(context, case, names, country)
    for run in runs:
        rows.add_accounts(run)
        rows.add_summary(runs[0], run)
        if run is not runs[0]:
            rows.add_benefits(runs[0], run)
    tables, unit = rows.batches.tables(), "currency/year"
    period = case.periods[0], case.periods[-1]
    # With no line removed, only the links change anything.
    first = runs[-1].network.name if settings.remove_lines == () else "integrated"
    savings = tables["integration_summary"].set_index("network")["annual_saving"][first:]
    figures = [
        Figure(f"Saving of the {name} network", saving, unit, period)
        for name, saving in savings.items()
    ]
    benefits = tables["integration_benefits"]
    figures += [
        Figure(f"Net benefit of {row.country}", row.annual_net_benefit, unit, period)
        for row in benefits[benefits["network"] == first][:10].itertuples()
    ]
    changes = [
        before.change_to(after)
        for before, after in pairwise(runs)
        if not (before.network.is_the_studys and after.network.is_the_studys)
    ]
    outcomes = [
        checks.accounts_add_up(max(run.accounting_error for run in runs)),
        checks.networks_converged({r.network.name: r.gap for r in runs if not r.converged}),
        checks.saving_is_resolved(changes),
        checks.no_penalties(changes),
    ]
    return StepResult(tables, outcomes, figures)
