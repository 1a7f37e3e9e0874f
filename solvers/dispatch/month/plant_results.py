"""What the plants did in a month, and what that comes to by reservoir."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from solvers.arrays import Floats, ratio
from solvers.dispatch.month.cascade import HM3_PER_M3S_MONTH, NO_PLANT, Cascade
from solvers.dispatch.month.policy import DispatchPolicy
from solvers.dispatch.month.system import HOURS_PER_MW_MONTH, System
from solvers.dispatch.stage.task import Solutions


@dataclass(frozen=True)
class PlantResults:
    """Arrays are (scenario, month, plant), and flows are the month's means.

    `volume_hm3` is useful, at the month's end.
    `missed_mw` is by how much a plant misses its minimum generation, and `missed_electrical_mw` is
    (scenario, month, limit). `water_value_per_hm3` is in the money of its month.
    """

    volume_hm3: Floats
    turbined_m3s: Floats
    spilled_m3s: Floats
    generation_mw: Floats
    water_value_per_hm3: Floats
    missed_outflow_m3s: Floats
    missed_turbined_m3s: Floats
    unmet_withdrawal_m3s: Floats
    invented_m3s: Floats
    missed_mw: Floats
    missed_electrical_mw: Floats


def plant_details(
    policy: DispatchPolicy, cascade: Cascade, month: int, solved: Solutions
) -> tuple[dict[str, Floats], dict[str, Floats]]:
    """For one month, the fields of `PlantResults` and the water's fields of a `Simulation`."""
    matrix, group = policy.stages[month].matrix, policy.turbines[month].group
    hours, count = policy.system.block_hours[month], len(solved.value)

    def read(family: str) -> Floats:
        return matrix.read(family, solved.columns).round(8).clip(min=0) + 0.0

    volume = np.zeros((count, len(group)))
    volume[:, cascade.storing] = read("volume")
    output_mw = read("output").reshape(count, -1, len(hours))
    # Where a group gives less than its flows could generate, its plants lose alike.
    could_mw, in_group = read("generated"), np.eye(group.max() + 1)[group]
    share = ratio(could_mw, (could_mw @ in_group)[:, group])
    generation_mw = share * (output_mw @ hours / hours.sum())[:, group]
    missed = {
        "plant": np.zeros_like(volume),
        "limit": np.zeros((count, len(cascade.electrical.names))),
    }
    limits: Any = next(part.items for part in matrix.columns.parts if part.name == "missed_mw")
    for (kind, item, block), mw in zip(limits, read("missed_mw").T, strict=True):
        missed["plant" if kind == "plant" else "limit"][:, item] += mw * hours[block] / hours.sum()
    balances = matrix.rows["plant_water"]
    value = -solved.duals[:, balances] * policy.money / matrix.rows.scale[balances]
    plants = {
        "volume_hm3": volume,
        "turbined_m3s": read("turbined"),
        "spilled_m3s": read("spilled"),
        "generation_mw": generation_mw,
        "water_value_per_hm3": value.round(4) + 0.0,
        "missed_outflow_m3s": read("missed_outflow"),
        "missed_turbined_m3s": read("missed_turbined"),
        "unmet_withdrawal_m3s": read("unmet_withdrawal"),
        "invented_m3s": read("invented_flow"),
        "missed_mw": missed["plant"],
        "missed_electrical_mw": missed["limit"],
    }
    return plants, _by_reservoir(policy, cascade, month, output_mw, plants)


def _by_reservoir(
    policy: DispatchPolicy,
    cascade: Cascade,
    month: int,
    output_mw: Floats,
    plants: dict[str, Floats],
) -> dict[str, Floats]:
    """`output_mw` is (scenario, group of plants, block)."""
    system, group = policy.system, policy.turbines[month].group
    months_in = system.block_hours[month].sum() / HOURS_PER_MW_MONTH
    member = np.eye(len(system.reservoirs.names))[cascade.reservoir]
    # Water that passes a plant misses its turbines alone; any other counts all the way down.
    here = months_in * cascade.mw_per_m3s[month, :, None] * member
    all_the_way = months_in * cascade.inflow_mw_per_m3s[month].T
    # A reservoir's water is worth what its plants' is, when each has the same share of its room.
    room_hm3 = np.where(member.T @ cascade.max_volume_hm3[month] > 0, 0, 1e-9) @ member.T
    room_hm3 += cascade.max_volume_hm3[month]
    mwh = room_hm3 * mwh_per_hm3(cascade)[month] @ member
    first_of_group = np.unique(group, return_index=True)[1]
    hydro_mw = member[first_of_group].T @ output_mw
    return {
        "water_value": ratio(plants["water_value_per_hm3"] * room_hm3 @ member, mwh).round(9),
        "storage_mw_month": plants["volume_hm3"] @ cascade.stored_mw_month_per_hm3[month].T,
        "spill_mw_month": plants["spilled_m3s"] @ here,
        "invented_water_mw_month": plants["invented_m3s"] @ all_the_way,
        "unmet_diversion_mw_month": plants["unmet_withdrawal_m3s"] @ all_the_way,
        "unmet_outflow_mw_month": plants["missed_outflow_m3s"] @ here,
        "coupled_mw_month": np.zeros(hydro_mw.shape[:2]),
        "hydro_mw": hydro_mw,
        "hydro_shortfall_mw": np.broadcast_to(
            (plants["missed_mw"] @ member)[..., None], hydro_mw.shape
        ),
    }


def mwh_per_hm3(cascade: Cascade) -> Floats:
    """(month, plant): what water generates from there to the sea."""
    return cascade.river_mw_per_m3s * HOURS_PER_MW_MONTH / HM3_PER_M3S_MONTH


def plant_imbalance_hm3(
    system: System, cascade: Cascade, inflow_m3s: Floats, plants: PlantResults
) -> Floats:
    """Water in less water out, (scenario, month, plant), from the results alone."""
    closing, months = plants.volume_hm3, slice(plants.volume_hm3.shape[1])
    initial = np.broadcast_to(cascade.initial_volume_hm3, closing[:, :1].shape)
    opening = np.concatenate([initial, closing[:, :-1]], axis=1)
    released = plants.turbined_m3s + plants.spilled_m3s
    reaches = (
        np.eye(len(cascade.names))[cascade.downstream] * (cascade.downstream != NO_PLANT)[:, None]
    )
    net_m3s = inflow_m3s[:, months].clip(min=0) + released @ reaches - released
    net_m3s += plants.unmet_withdrawal_m3s + plants.invented_m3s - cascade.withdrawal_m3s[months]
    months_in = system.block_hours[months].sum(axis=1, keepdims=True) / HOURS_PER_MW_MONTH
    evaporated = (
        cascade.evaporation_hm3[months]
        + cascade.evaporation_share[months] * (opening + closing) / 2
    )
    return opening + HM3_PER_M3S_MONTH * months_in * net_m3s - evaporated - closing
