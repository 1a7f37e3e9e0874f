"""What a simulation had to work with, and whether its water and energy balance."""

import numpy as np

from solvers.arrays import Floats
from solvers.dispatch.inflows.uncertainty import Scenarios
from solvers.dispatch.month.simulation import Simulation
from solvers.dispatch.month.system import HOURS_PER_MW_MONTH, NO_PROFILE, System
from solvers.dispatch.month.water import MonthWater, Water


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


def opening_storage_mw_month(system: System, result: Simulation) -> Floats:
    storage = result.storage_mw_month
    initial = np.broadcast_to(system.reservoirs.initial_storage_mw_month, storage[:, :1].shape)
    return np.concatenate([initial, storage[:, :-1]], axis=1)


def simulated_water(system: System, scenarios: Scenarios, result: Simulation) -> MonthWater:
    """What each month had to work with, (scenario, month, reservoir)."""
    water, opening = Water(system), opening_storage_mw_month(system, result)
    months = [
        water.available(month, opening[:, month], scenarios.inflow_mw[:, month])
        for month in range(opening.shape[1])
    ]
    return MonthWater(*(np.stack(part, axis=1) for part in zip(*months, strict=True)))


def water_imbalance_mw_month(system: System, scenarios: Scenarios, result: Simulation) -> Floats:
    """Water in less water out, (scenario, month, reservoir), from the results alone.

    It leaves out the months that run plant by plant, whose water is not kept as energy.
    """
    storage, water = result.storage_mw_month, simulated_water(system, scenarios, result)
    months_in = system.block_hours[: storage.shape[1]] / HOURS_PER_MW_MONTH
    turbined = np.einsum("strb,tb->str", result.hydro_mw, months_in)
    received = water.stored_mw_month + water.reach_mw_month + result.coupled_mw_month
    received += result.invented_water_mw_month + result.unmet_diversion_mw_month
    return (received - turbined - result.spill_mw_month - storage)[:, system.plant_months :]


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
