"""Simulated generation, added up by who gets it."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from assets.common.long_tables import long_table
from assets.dispatch.case import DispatchCase
from solvers.arrays import Floats, Integers
from solvers.dispatch.month.simulation import Simulation
from solvers.dispatch.month.system import NO_PROFILE, Plants
from warehouse.ingest.ownership import dispatched_shares


class Fleet(NamedTuple):
    """Plants of one sort: each owner's share of each, and MW by (scenario, month, plant, block)."""

    shares: Sequence[Mapping[str, float]]
    zone: Integers
    mw: Floats
    cost_per_mwh: Floats | float


def plant_kinds(plants: Plants) -> list[str]:
    return ["thermal" if profile == NO_PROFILE else "renewable" for profile in plants.profile]


def fleets_of(
    case: DispatchCase, result: Simulation, ownership: pd.DataFrame | None = None
) -> list[Fleet]:
    """The reservoirs, then the other plants. `ownership` adds to the owners that they name."""
    reservoirs, plants = case.system.reservoirs, case.system.plants
    hydro, others = (
        [{owner: 1.0} if owner else {} for owner in owners]
        for owners in (case.reservoir_owners, case.plant_owners)
    )
    if ownership is not None:
        items = pd.DataFrame(
            {
                "plant": reservoirs.names + plants.names,
                "kind": ["hydro"] * len(hydro) + plant_kinds(plants),
                "zone": np.array(case.system.zones)[np.append(reservoirs.zone, plants.zone)],
            }
        )
        held = dict(
            zip(zip(items["plant"], items["kind"], strict=True), hydro + others, strict=True)
        )
        for plant, kind, _, agent, share, _ in dispatched_shares(ownership, items).to_numpy():
            held[plant, kind][agent] = held[plant, kind].get(agent, 0.0) + share
    return [
        Fleet(hydro, reservoirs.zone, result.hydro_mw, 0.0),
        Fleet(others, plants.zone, result.plant_mw, plants.cost[: result.plant_mw.shape[1]]),
    ]


def generation_by_owner(
    case: DispatchCase, fleets: Sequence[Fleet]
) -> tuple[list[tuple[str, str]], Floats, Floats]:
    """The pairs of owner and zone; then mean MW and running cost, by (pair, month, scenario)."""
    held = [
        [
            {(owner, case.system.zones[zone]): share for owner, share in shares.items()}
            for shares, zone in zip(fleet.shares, fleet.zone, strict=True)
        ]
        for fleet in fleets
    ]
    pairs = sorted({pair for plants in held for plant in plants for pair in plant})
    scenarios, months = fleets[0].mw.shape[:2]
    hours = case.calendar_hours[:months]
    mwh, cost = np.zeros((2, scenarios, months, len(pairs)))
    for fleet, plants in zip(fleets, held, strict=True):
        share = np.array([[plant.get(pair, 0.0) for pair in pairs] for plant in plants])
        share = share.reshape(len(plants), len(pairs))
        plant_mwh = np.einsum("stib,tb->sti", fleet.mw, hours)
        mwh += plant_mwh @ share
        cost += (plant_mwh * fleet.cost_per_mwh) @ share
    return pairs, (mwh / hours.sum(axis=1)[:, None]).T, cost.T


def owner_generation_table(case: DispatchCase, result: Simulation) -> pa.Table:
    pairs, mw, running_cost = generation_by_owner(case, fleets_of(case, result))
    owners = {"owner": [owner for owner, _ in pairs], "zone": [zone for _, zone in pairs]}
    periods = {"period": case.periods[: case.published_months]}
    return long_table(
        [owners, periods, {"scenario": case.scenarios.labels}], mw=mw, running_cost=running_cost
    )
