"""Each agent's share of dispatched plants. It is added after the dispatch, which need not rerun."""

from dataclasses import replace

import pandas as pd

from assets.common.fleet import Axes, fleet, generation_by_owner, published_plants, published_shares
from assets.common.long_tables import long_frame
from assets.common.step import StepContext


def with_owned_plants(
    context: StepContext, simulated: pd.DataFrame, slices: pd.DataFrame
) -> pd.DataFrame:
    """`simulated` has the rows of `agent_generation` from plants that name their own owner.

    `slices` has each period, block and scenario of the dispatch, with its hours.
    """
    if not (
        context.study.runs_dispatch and context.table("ownership")["source"].eq("dispatch").any()
    ):
        return simulated
    scenarios = sorted(slices["scenario"].unique())
    first = slices[slices["scenario"] == scenarios[0]]
    hours = first.groupby(["period", "block"])["hours"].first().unstack(fill_value=0.0)
    axes = Axes(list(pd.DatetimeIndex(hours.index).date), list(hours.columns), scenarios)
    unowned = [replace(plant, owners={}) for plant in published_plants(context, axes)]
    plants = fleet(unowned, context.table, axes, published_shares(context, axes))
    owned = generation_by_owner(plants, hours.to_numpy())
    when = {"period": hours.index, "scenario": scenarios}
    frames = [
        long_frame(when, mw=mw, running_cost=cost).assign(agent=agent, zone=zone)
        for (agent, zone), (mw, cost) in owned.items()
    ]
    rows = pd.concat([simulated, *frames], ignore_index=True)
    key = ["agent", "zone", *when]
    return rows.groupby(key, as_index=False).sum() if len(simulated) else rows
