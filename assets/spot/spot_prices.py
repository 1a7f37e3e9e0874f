"""Spot prices and each agent's generation, from our dispatch or an imported simulation."""

from typing import TYPE_CHECKING

from assets.common.step import StepContext, StepResult, period_of, step
from warehouse.store.figures import Figure
from warehouse.study.settings.market import LIMIT_KEYS
from warehouse.study.settings.study import Study
from warehouse.tables.schema import PER_MWH
from warehouse.tables.system_inputs import WHOLE_MONTH_BLOCK

if TYPE_CHECKING:
    import pandas as pd


def why_no_spot_prices(study: Study) -> str | None:
    return (
        None if study.has_spot_prices else "the study has no `prices`, and no `demand` to dispatch"
    )


@step(
    group="spot",
    reads=(
        "prices",
        "generation",
        "scenario_probabilities",
        "dispatch_marginal_costs",
        "dispatch_owner_generation",
        "dispatch_generation",
        "dispatch_plants",
        "dispatch_hydro_plants",
        "ownership",
        "hydro_plants",
        "small_plants",
    ),
    settings=LIMIT_KEYS,
    left_out=why_no_spot_prices,
    only_describes=True,
)
def spot_prices(context: StepContext) -> StepResult:
    """Holds marginal costs within the floor and cap, and gathers generation by agent."""
    import pandas as pd

    from assets.spot.limits import block_prices, monthly_prices
    from assets.spot.owned_plants import with_owned_plants

    blocks = block_prices(_marginal_costs(context), context.study.market)
    months = monthly_prices(blocks)
    imported = context.table("generation", ["agent", "period", "scenario", "mw"])
    simulated = context.table("dispatch_owner_generation").rename(columns={"owner": "agent"})
    simulated = with_owned_plants(context, simulated, blocks)
    if both := sorted(set(imported["agent"].unique()) & set(simulated["agent"].unique())):
        context.warn(
            f"The `generation` input is added to the simulated generation of: {', '.join(both)}."
        )
    tables = {
        "spot_prices": months,
        "spot_block_prices": blocks,
        "agent_generation": pd.concat([simulated, imported], ignore_index=True),
    }
    return StepResult(tables, figures=_mean_prices(context, months))


def _marginal_costs(context: StepContext) -> "pd.DataFrame":
    columns = ["zone", "period", "scenario", "block", "hours"]
    if context.study.runs_dispatch:
        return context.table("dispatch_marginal_costs", [*columns, "marginal_cost"])
    if context.study.has("demand", "thermal") or context.study.has("demand", "reservoirs"):
        context.note("Spot prices come from the `prices` input, so the system is not dispatched.")
    prices = context.table("prices", [*columns, "price"]).rename(columns={"price": "marginal_cost"})
    calendar_hours = prices["period"].dt.days_in_month * 24.0
    return prices.fillna({"block": WHOLE_MONTH_BLOCK, "hours": calendar_hours})


def _mean_prices(context: StepContext, months: "pd.DataFrame") -> list[Figure]:
    from assets.spot.limits import expected_prices
    from warehouse.tables.frames import rows_for_year

    given = rows_for_year(context.table("scenario_probabilities"), ["scenario"], context.year)
    means = expected_prices(months, given.set_index("scenario")["probability"])
    return [
        Figure(f"Mean spot price, {zone}", mean, PER_MWH, period_of(months["period"]))
        for zone, mean in means.items()
    ]
