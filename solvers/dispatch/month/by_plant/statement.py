"""A month of single hydro plants, stated in Pyomo for no opening volume and no inflow.

Its links add those. How flows become generation is left to one of two forms of `Turbines`.
"""

from collections.abc import Iterator
from typing import Protocol

import numpy as np
import pyomo.core as pyo

from solvers.arrays import Floats, Integers
from solvers.dispatch.month.cascade import HM3_PER_M3S_MONTH, Cascade
from solvers.dispatch.month.grid import (
    add_energy_balance,
    add_line_groups,
    add_min_storage,
    add_supply,
    min_storage_cost,
    power_cost,
)
from solvers.dispatch.month.system import HOURS_PER_MW_MONTH, System
from solvers.dispatch.stage.links import Link


class Turbines(Protocol):
    """Plants of one `group` lie in one reservoir, and are told apart only over the whole month."""

    group: Integers

    def add_to(self, model: pyo.ConcreteModel) -> None:
        """Declare `output` by group and block, in MW, and `lent_mw`, which no plane allows.

        By plant, as the month's means: `turbined`, `spilled`, `missed_outflow` and
        `missed_turbined` in m³/s, and `generated` in MW.
        """

    def links(self) -> Iterator[Link]:
        """From the opening volumes."""


def plant_month_model(
    system: System, cascade: Cascade, month: int, turbines: Turbines, capacity_factor: Floats
) -> pyo.ConcreteModel:
    """In currency, without cuts. `future_cost` is in next month's money."""
    model = pyo.ConcreteModel(name=f"dispatch of month {month + 1}, plant by plant")
    _add_state(model, system, cascade, month)
    turbines.add_to(model)
    add_supply(model, system, month, capacity_factor, np.zeros(len(system.candidates.names)))
    _add_water_balances(model, system, cascade, month)
    add_min_storage(model, system, month, np.zeros(len(system.storage_limits.tracked)))
    groups = [np.unique(turbines.group[cascade.reservoir == r]).tolist() for r in model.reservoirs]
    add_energy_balance(
        model, system, month, lambda r, b: sum(model.output[g, b] for g in groups[r])
    )
    add_line_groups(model, system, month)
    limits_cost = _add_generation_limits(model, system, cascade, month, turbines.group)
    model.cost = pyo.Objective(
        expr=power_cost(model, system, month)
        + _water_cost(model, system, cascade, month)
        + min_storage_cost(model, system, month)
        + limits_cost
        + system.monthly_discount_factor * model.future_cost
    )
    return model


def _add_state(model: pyo.ConcreteModel, system: System, cascade: Cascade, month: int) -> None:
    """The first variables are handed on: volumes, or in the last such month their energy."""
    model.reservoirs = range(len(system.reservoirs.names))
    model.blocks = range(system.block_hours.shape[1])
    model.hydro_plants = range(len(cascade.names))
    model.storing = tuple(cascade.storing.tolist())
    limits = np.stack([cascade.min_volume_hm3[month], cascade.max_volume_hm3[month]], 1).tolist()
    volume = pyo.Var(model.storing, bounds=lambda _, p: tuple(limits[p]))
    weight = cascade.stored_mw_month_per_hm3[month].tolist()

    def energy(_: pyo.ConcreteModel, r: int) -> pyo.Expression:
        return sum(weight[r][p] * volume[p] for p in model.storing if weight[r][p])

    if hands_over := month == cascade.months - 1:
        model.storage = pyo.Var(model.reservoirs, bounds=(0, None))
    else:
        model.volume = volume
    model.worst_violation = pyo.Var(system.storage_limits.tracked.tolist(), bounds=(0, None))
    model.future_cost = pyo.Var(bounds=(system.future_cost_floor(month), None))
    if hands_over:
        model.volume = volume
        model.pooled = pyo.Constraint(
            model.reservoirs, rule=lambda m, r: m.storage[r] == energy(m, r)
        )
    else:
        model.storage = pyo.Expression(model.reservoirs, rule=energy)


def _add_water_balances(
    model: pyo.ConcreteModel, system: System, cascade: Cascade, month: int
) -> None:
    """In hm³. The opening volume's half of the evaporation comes with its link."""
    months_in = float(system.block_hours[month].sum()) / HOURS_PER_MW_MONTH
    withdrawal, evaporation, share = (
        each[month].tolist()
        for each in (cascade.withdrawal_m3s, cascade.evaporation_hm3, cascade.evaporation_share)
    )
    model.unmet_withdrawal = pyo.Var(
        model.hydro_plants, bounds=lambda _, p: (0, max(withdrawal[p], 0))
    )
    model.invented_flow = pyo.Var(model.hydro_plants, bounds=(0, None))

    def balance(model: pyo.ConcreteModel, p: int) -> pyo.Expression:
        upstream = np.flatnonzero(cascade.downstream == p).tolist()
        arrived = sum(model.turbined[up] + model.spilled[up] for up in upstream)
        left = model.turbined[p] + model.spilled[p] + withdrawal[p] - arrived
        left -= model.unmet_withdrawal[p] + model.invented_flow[p]
        kept = (1 + share[p] / 2) * model.volume[p] if p in model.storing else 0
        return kept + HM3_PER_M3S_MONTH * months_in * left + evaporation[p] == 0

    model.plant_water = pyo.Constraint(model.hydro_plants, rule=balance)


def _add_generation_limits(
    model: pyo.ConcreteModel, system: System, cascade: Cascade, month: int, group: Integers
) -> pyo.Expression:
    """Electrical limits and minimum generation, as rows of one kind. Return what missing costs."""
    limits, penalties = cascade.electrical, system.plant_penalties
    line_weight = limits.line_weight[:, system.lines.from_zone, system.lines.to_zone]
    # By kind, item and block: a sum, its floor and the penalty.
    rows: dict[tuple[str, int, int], tuple[pyo.Expression, float, float]] = {}
    for sign, kind, bound_mw in ((1, "floor", limits.min_mw), (-1, "ceiling", limits.max_mw)):
        for i, b in np.argwhere(np.isfinite(bound_mw[month])).tolist():
            by_plant, by_line = limits.plant_weight[i].tolist(), line_weight[i].tolist()
            total = sum(w * model.output[group.item(p), b] for p, w in enumerate(by_plant) if w)
            total += sum(w * model.flow[n, b] for n, w in enumerate(by_line) if w)
            rows[kind, i, b] = (
                sign * total,
                sign * bound_mw.item(month, i, b),
                penalties.electrical.item(month),
            )
    for p, b in np.argwhere(cascade.min_generation_mw[month] > 0).tolist():
        least_mw = cascade.min_generation_mw.item(month, p, b)
        rows["plant", p, b] = (
            model.output[group.item(p), b],
            least_mw,
            penalties.min_generation.item(month),
        )
    model.missed_mw = pyo.Var(list(rows), bounds=(0, None))
    model.generation_limit = pyo.Constraint(
        list(rows), rule=lambda m, *key: rows[key][0] + m.missed_mw[key] >= rows[key][1]
    )
    hours = system.block_hours[month].tolist()
    return sum(hours[key[2]] * row[2] * model.missed_mw[key] for key, row in rows.items())


def _water_cost(
    model: pyo.ConcreteModel, system: System, cascade: Cascade, month: int
) -> pyo.Expression:
    penalties = system.plant_penalties
    outflow, turbined, withdrawal, invented = (
        each.item(month)
        for each in (
            penalties.min_outflow,
            penalties.turbined,
            penalties.withdrawal,
            penalties.evaporation,
        )
    )
    spill = (system.spill_cost * cascade.mw_per_m3s[month]).tolist()
    by_plant = sum(
        outflow * model.missed_outflow[p]
        + turbined * model.missed_turbined[p]
        + withdrawal * model.unmet_withdrawal[p]
        + invented * model.invented_flow[p]
        + spill[p] * model.spilled[p]
        for p in model.hydro_plants
    )
    lent = system.penalties.invented_water * model.lent_mw
    return float(system.block_hours[month].sum()) * (by_plant + lent)
