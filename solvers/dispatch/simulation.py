"""Run a policy along given scenarios, and check that water and energy balance."""

from dataclasses import dataclass

import numpy as np

from solvers.dispatch.gap import NORMAL_95
from solvers.dispatch.policy import Policy
from solvers.dispatch.simplex import Solutions
from solvers.dispatch.system import HOURS_PER_MW_MONTH, NO_PROFILE, Floats, System
from solvers.dispatch.uncertainty import Scenarios


@dataclass(frozen=True)
class Simulation:
    """Arrays are (scenario, month, item), with a last axis of blocks where they are in MW.

    Marginal costs (by block) and water values are per MWh, in the money of their own month. Flows
    are MW sent. `deficit_mw` includes `unserved_mw`, the part beyond the last tier. `month_cost` is
    (scenario, month), penalties included, and covers every month even if fewer were kept;
    `total_cost` is its discounted sum.
    """

    marginal_cost: Floats
    water_value: Floats
    storage_mw_month: Floats
    spill_mw_month: Floats
    invented_water_mw_month: Floats
    hydro_mw: Floats
    hydro_shortfall_mw: Floats
    plant_mw: Floats
    candidate_mw: Floats
    flow_mw: Floats
    deficit_mw: Floats
    unserved_mw: Floats
    surplus_mw: Floats
    month_cost: Floats
    total_cost: Floats

    @property
    def cost_margin(self) -> float:
        """Half the width of the mean total cost's 95 % interval; NaN with one scenario."""
        count = len(self.total_cost)
        return NORMAL_95 * float(self.total_cost.std(ddof=1)) / count**0.5 if count > 1 else np.nan


def simulate(
    policy: Policy,
    scenarios: Scenarios,
    capacity_mw: Floats | None = None,
    kept_months: int | None = None,
) -> Simulation:
    """Simulate every month, keeping the details of the first `kept_months` (default: all)."""
    system, count = policy.system, len(scenarios)
    kept = system.months if kept_months is None else min(kept_months, system.months)
    states = policy.initial_states(capacity_mw, count)
    month_cost = np.empty((count, system.months))
    details: dict[str, Floats] = {}
    for month in range(system.months):
        inflow_mw, factor = scenarios.inflow_mw[:, month], scenarios.capacity_factor[:, month]
        solved = policy.solve_outcomes(month, states, inflow_mw, factor, scenarios.labels)
        present = solved.value - system.monthly_discount_factor * solved.future
        month_cost[:, month] = present * policy.units.money
        states = policy.next_states(states, solved.storage, inflow_mw)
        if month < kept:
            for name, values in _month_details(policy, month, solved).items():
                if name not in details:
                    details[name] = np.empty((count, kept, *values.shape[1:]))
                details[name][:, month] = values
    return Simulation(**details, month_cost=month_cost, total_cost=month_cost @ system.discount)


def _month_details(policy: Policy, month: int, solved: Solutions) -> dict[str, Floats]:
    system, units = policy.system, policy.units
    count, hours = len(solved.value), system.block_hours[month]
    columns, mw = policy.matrices[month].columns, solved.columns * units.mw

    def by_block(family: str) -> Floats:
        return mw[:, columns[family]].reshape(count, -1, len(hours))

    duals = solved.duals * units.price
    energy_duals = duals[:, policy.reservoirs :].reshape(count, -1, len(hours))
    tiers = by_block("deficit").reshape(count, len(system.zones), -1, len(hours))
    required = by_block("required_hydro")
    return {
        "marginal_cost": _tidy(energy_duals * (HOURS_PER_MW_MONTH / hours)),
        "water_value": _tidy(-duals[:, : policy.reservoirs]),
        "storage_mw_month": mw[:, columns["storage"]],
        "spill_mw_month": mw[:, columns["spill"]],
        "invented_water_mw_month": mw[:, columns["invented_water"]],
        "hydro_mw": required + by_block("further_hydro"),
        "hydro_shortfall_mw": system.reservoirs.min_generation_mw[month, :, None] - required,
        "plant_mw": by_block("plant"),
        "candidate_mw": by_block("candidate"),
        "flow_mw": by_block("flow"),
        "deficit_mw": tiers.sum(axis=2) + by_block("unserved"),
        "unserved_mw": by_block("unserved"),
        "surplus_mw": by_block("surplus"),
    }


def _tidy(price: Floats) -> Floats:
    """Without rounding noise or negative zeros, so that a plant's cost comes out as typed."""
    return price.round(9) + 0.0


def available_mw(
    system: System, scenarios: Scenarios, months: int, plants: slice = slice(None)
) -> Floats:
    """What each plant could give, (scenario, month, plant, block), in the first `months`."""
    factor = scenarios.capacity_factor[:, :months]
    always = np.ones((*factor.shape[:2], 1, factor.shape[3]))
    profile = system.plants.profile[plants]
    profile = np.where(profile == NO_PROFILE, factor.shape[2], profile)
    by_plant = np.concatenate([factor, always], axis=2)[:, :, profile]
    by_plant *= system.plants.max_mw[:months, plants, None]
    return by_plant


def water_imbalance_mw_month(system: System, scenarios: Scenarios, result: Simulation) -> Floats:
    """Water in less water out, (scenario, month, reservoir), from the results alone."""
    storage = result.storage_mw_month
    months_in = system.block_hours[: storage.shape[1]] / HOURS_PER_MW_MONTH
    initial = np.broadcast_to(system.reservoirs.initial_storage_mw_month, storage[:, :1].shape)
    opening = np.concatenate([initial, storage[:, :-1]], axis=1)
    inflow = scenarios.inflow_mw[:, : len(months_in)] * months_in.sum(axis=1)[:, None]
    turbined = np.einsum("strb,tb->str", result.hydro_mw, months_in)
    received = opening + inflow + result.invented_water_mw_month
    return received - turbined - result.spill_mw_month - storage


def energy_imbalance_mw(system: System, result: Simulation) -> Floats:
    """Supply less demand, (scenario, month, zone, block), from the results alone."""
    months, lines = result.flow_mw.shape[1], system.lines
    in_zone = np.eye(len(system.zones))
    delivered = result.flow_mw * (1 - lines.loss_share[:months, :, None])
    supply = (
        in_zone[:, system.reservoirs.zone] @ result.hydro_mw
        + in_zone[:, system.plants.zone] @ result.plant_mw
        + in_zone[:, system.candidates.zone] @ result.candidate_mw
        + in_zone[:, lines.to_zone] @ delivered
        - in_zone[:, lines.from_zone] @ result.flow_mw
    )
    return supply + result.deficit_mw - result.surplus_mw - system.demand_mw[:months]
