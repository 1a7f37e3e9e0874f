"""Simulated generation, added up by who gets it."""

from functools import partial

import numpy as np
import pyarrow as pa

from assets.common.fleet import generation_by_owner
from assets.common.long_tables import long_table
from assets.common.plants import Plant
from assets.dispatch.case import DispatchCase
from solvers.dispatch.month.simulation import Simulation
from solvers.dispatch.month.system import NO_PROFILE, Plants


def plant_kinds(plants: Plants) -> list[str]:
    return ["thermal" if profile == NO_PROFILE else "renewable" for profile in plants.profile]


def simulated_plants(case: DispatchCase, result: Simulation, months: slice) -> list[Plant]:
    """The reservoirs, then the other plants, with the owners that their own tables give."""
    system = case.system
    reservoirs, plants = system.reservoirs, system.plants
    names, zones = reservoirs.names + plants.names, np.append(reservoirs.zone, plants.zone)
    kinds = ["hydro"] * len(reservoirs.names) + plant_kinds(plants)
    outputs = [*np.moveaxis(result.hydro_mw, 2, 0), *np.moveaxis(result.plant_mw, 2, 0)]
    cost = np.hstack([np.zeros_like(reservoirs.min_generation_mw), plants.cost])
    least_mw = np.hstack([reservoirs.min_generation_mw, plants.min_mw])
    return [
        Plant(
            names[index],
            kinds[index],
            system.zones[zones[index]],
            {owner: 1.0} if owner else {},
            partial(np.moveaxis, outputs[index][:, months], 0, -1),
            cost[months, index],
            least_mw[months, index],
        )
        for index, owner in enumerate(case.reservoir_owners + case.plant_owners)
    ]


def owner_generation_table(case: DispatchCase, result: Simulation) -> pa.Table:
    months = slice(case.published_months)
    owned = generation_by_owner(simulated_plants(case, result, months), case.calendar_hours[months])
    shape = len(owned), 2, case.published_months, len(case.scenarios)
    mw, running_cost = np.reshape(list(owned.values()), shape).swapaxes(0, 1)
    owners = {"owner": [owner for owner, _ in owned], "zone": [zone for _, zone in owned]}
    return long_table(
        [owners, {"period": case.periods[months]}, {"scenario": case.scenarios.labels}],
        mw=mw,
        running_cost=running_cost,
    )
