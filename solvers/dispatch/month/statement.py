"""A month of equivalent reservoirs, stated in Pyomo. Every solver takes its matrix from here."""

import numpy as np
import pyomo.core as pyo

from solvers.arrays import Floats
from solvers.dispatch.month.grid import (
    add_energy_balance,
    add_line_groups,
    add_min_storage,
    add_supply,
    min_storage_cost,
    power_cost,
)
from solvers.dispatch.month.system import HOURS_PER_MW_MONTH, System
from solvers.dispatch.month.water import MonthWater

# Among equally cheap answers: store before spilling, use the wind before the water, keep flows from
# circling, and pay for no violation before it happens.
TIE_BREAKS = {
    "spill": 1, "flow": 1, "charged_violation": 1, "required_hydro": 2, "further_hydro": 2,
}  # fmt: skip


def month_model(
    system: System,
    month: int,
    water: MonthWater,
    violation_mw_month: Floats,
    capacity_factor: Floats,
    capacity_mw: Floats,
) -> pyo.ConcreteModel:
    """The month's linear programme, in currency, without cuts.

    `violation_mw_month` is each tracked reservoir's worst violation of its minimum storage so far,
    `capacity_factor` is (profile, block) and `capacity_mw` is what each candidate has built.
    `future_cost` is in next month's money.
    """
    model = pyo.ConcreteModel(name=f"dispatch of month {month + 1}")
    _add_state(model, system, month)
    _add_hydro(model, system, month, water.max_generation_mw)
    add_supply(model, system, month, capacity_factor, capacity_mw)
    _add_water_balances(model, system, month, water)
    add_min_storage(model, system, month, violation_mw_month)
    add_energy_balance(
        model, system, month, lambda r, b: model.required_hydro[r, b] + model.further_hydro[r, b]
    )
    add_line_groups(model, system, month)
    model.cost = pyo.Objective(
        expr=power_cost(model, system, month)
        + _water_cost(model, system, month)
        + min_storage_cost(model, system, month)
        + system.monthly_discount_factor * model.future_cost
    )
    return model


def _add_state(model: pyo.ConcreteModel, system: System, month: int) -> None:
    """The first variables: what next month starts from, and what that will cost."""
    limits = system.storage_limits
    highest = np.minimum(system.reservoirs.max_storage_mw_month, limits.flood_mw_month)[month]
    model.reservoirs = range(len(system.reservoirs.names))
    model.blocks = range(system.block_hours.shape[1])
    model.storage = pyo.Var(model.reservoirs, bounds=lambda _, r: (0, highest[r]))
    model.worst_violation = pyo.Var(limits.tracked.tolist(), bounds=(0, None))
    model.future_cost = pyo.Var(bounds=(system.future_cost_floor(month), None))


def _add_hydro(model: pyo.ConcreteModel, system: System, month: int, max_mw: Floats) -> None:
    rivers, min_mw = system.rivers, system.reservoirs.min_generation_mw[month]
    months_in = system.block_hours[month].sum() / HOURS_PER_MW_MONTH
    model.reaches = tuple(rivers.with_reach.tolist())

    def up_to(mw: Floats, reservoirs: range | tuple[int, ...]) -> pyo.Var:
        return pyo.Var(reservoirs, bounds=lambda _, r: (0, months_in * max(mw[month, r], 0)))

    model.spill = pyo.Var(model.reservoirs, bounds=(0, None))
    model.invented_water = pyo.Var(model.reservoirs, bounds=(0, None))
    model.unmet_diversion = up_to(rivers.diversion_mw, model.reservoirs)
    # Hydro and releases come in two parts, so that their minima are soft and need no rows.
    model.required_hydro = pyo.Var(
        model.reservoirs, model.blocks, bounds=lambda _, r, b: (0, min_mw[r])
    )
    model.further_hydro = pyo.Var(
        model.reservoirs, model.blocks, bounds=lambda _, r, b: (0, max_mw[r] - min_mw[r])
    )
    model.required_release = up_to(rivers.min_outflow_mw, model.reaches)
    model.further_release = pyo.Var(model.reaches, bounds=(0, None))
    model.invented_in_reach = pyo.Var(model.reaches, bounds=(0, None))
    model.unmet_in_reach = up_to(rivers.run_of_river_diversion_mw, model.reaches)


def _add_water_balances(
    model: pyo.ConcreteModel, system: System, month: int, water: MonthWater
) -> None:
    """A reservoir with a reach releases into it, and its turbines and spillway draw from there."""
    months_in = (system.block_hours[month] / HOURS_PER_MW_MONTH).tolist()
    coupling = system.rivers.coupling[month]
    arrives = (coupling + np.diag(1 - coupling.sum(axis=1))).tolist()

    def drawn(r: int) -> pyo.Expression:
        return model.spill[r] + sum(
            months_in[b] * (model.required_hydro[r, b] + model.further_hydro[r, b])
            for b in model.blocks
        )

    def released(r: int) -> pyo.Expression:
        return model.required_release[r] + model.further_release[r]

    def at_dam(model: pyo.ConcreteModel, r: int) -> pyo.Expression:
        used = model.storage[r] + (released(r) if r in model.reaches else drawn(r))
        added = model.invented_water[r] + model.unmet_diversion[r]
        return used - added == float(water.stored_mw_month[r])

    def in_reach(model: pyo.ConcreteModel, r: int) -> pyo.Expression:
        arrived = sum(arrives[up][r] * released(up) for up in model.reaches if arrives[up][r])
        added = model.invented_in_reach[r] + model.unmet_in_reach[r]
        return drawn(r) - arrived - added == float(water.reach_mw_month[r])

    model.water = pyo.Constraint(model.reservoirs, rule=at_dam)
    model.reach = pyo.Constraint(model.reaches, rule=in_reach)


def _water_cost(model: pyo.ConcreteModel, system: System, month: int) -> pyo.Expression:
    penalties = system.penalties
    diversion, outflow, shortfall = (
        each[month].tolist()
        for each in (penalties.unmet_diversion, penalties.unmet_outflow, penalties.hydro_shortfall)
    )
    hours = system.block_hours[month].tolist()
    at_dams = sum(
        system.spill_cost * model.spill[r]
        + penalties.invented_water * model.invented_water[r]
        + diversion[r] * model.unmet_diversion[r]
        for r in model.reservoirs
    )
    in_reaches = sum(
        outflow[r] * (model.required_release[r].ub - model.required_release[r])
        + penalties.invented_water * model.invented_in_reach[r]
        + diversion[r] * model.unmet_in_reach[r]
        for r in model.reaches
    )
    at_turbines = sum(
        hours[b] * shortfall[r] * (required.ub - required)
        for (r, b), required in model.required_hydro.items()
    )
    return HOURS_PER_MW_MONTH * (at_dams + in_reaches) + at_turbines
