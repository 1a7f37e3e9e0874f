"""The hydro pool as the tables that users see."""

import numpy as np
import pandas as pd

from assets.common.long_tables import long_frame
from assets.market.holdings import Holdings
from assets.market.pool_members import PoolMembers


def pool_tables(holdings: Holdings, pooled: PoolMembers) -> dict[str, pd.DataFrame]:
    simulation, grid, pool = holdings.roster.simulation, holdings.power.grid, pooled.pool
    periods, members = pd.DatetimeIndex(simulation.periods), []
    difference = np.zeros(simulation.spot_prices.shape[1:])
    for index, member in enumerate(pooled.members):
        allocated, received = pool.allocated_mw(index), pool.received_mw(index)
        prices = grid.prices[holdings.pool_zone(index)]
        revenue, gained = grid.over_month(allocated * prices), grid.over_month(received * prices)
        difference += gained
        by_scenario = {
            "generation_mw": grid.monthly_mean(allocated - received),
            "allocated_mw": grid.monthly_mean(allocated),
            "spot_revenue": revenue,
            "transfer_revenue": -holdings.roster.settings.pool_tariff * grid.over_month(received),
            "revenue_unpooled": revenue - gained,
        }
        means = {name: each @ simulation.probabilities for name, each in by_scenario.items()}
        months = {"plant": member.name, "period": periods, "firm_energy_mw": pool.firm_mw[index]}
        members.append(pd.DataFrame(months | means))
    return {
        "hydro_pool_factors": long_frame(
            {"period": periods, "scenario": simulation.scenarios},
            gsf=grid.monthly_mean(pool.gsf),
            hours=simulation.hours[:, None],
            firm_energy_mw=pool.firm_mw.sum(axis=0)[:, None],
            price_difference_value=np.round(difference, 2) + 0.0,
        ),
        "hydro_pool_allocations": pd.concat(members)
        .groupby(["plant", "period"], as_index=False)
        .sum(),
    }
