"""What every month's statement shares: other plants, lines, demand and minimum storage."""

from collections.abc import Callable

import numpy as np
import pyomo.core as pyo

from solvers.arrays import Floats
from solvers.dispatch.month.system import HOURS_PER_MW_MONTH, NO_PROFILE, System


def add_supply(
    model: pyo.ConcreteModel, system: System, month: int, factor: Floats, capacity_mw: Floats
) -> None:
    """`factor` is (profile, block), and `capacity_mw` is what each candidate has built."""
    plants, candidates, line_mw = system.plants, system.candidates, system.line_max_mw[month]
    demand, depth = system.demand_mw[month].clip(min=0), system.deficit_depth[month]
    model.plants = range(len(plants.names))
    model.candidates = range(len(candidates.names))
    model.lines = range(len(system.lines.from_zone))
    model.zones = range(len(system.zones))
    model.tiers = range(len(depth))

    def available(profile: int, block: int) -> float:
        return 1.0 if profile == NO_PROFILE else factor[profile, block]

    model.plant = pyo.Var(
        model.plants,
        model.blocks,
        bounds=lambda _, p, b: (
            plants.min_mw[month, p],
            plants.max_mw[month, p] * available(int(plants.profile[p]), b),
        ),
    )
    model.candidate = pyo.Var(
        model.candidates,
        model.blocks,
        bounds=lambda _, c, b: (0, capacity_mw[c] * available(int(candidates.profile[c]), b)),
    )
    model.flow = pyo.Var(model.lines, model.blocks, bounds=lambda _, n, b: (0, line_mw[n, b]))
    model.deficit = pyo.Var(
        model.zones,
        model.tiers,
        model.blocks,
        bounds=lambda _, z, k, b: (0, depth[k] * demand[z, b]),
    )
    beyond_tiers = max(0.0, round(1 - depth.sum(), 12))
    model.unserved = pyo.Var(
        model.zones, model.blocks, bounds=lambda _, z, b: (0, beyond_tiers * demand[z, b])
    )
    model.surplus = pyo.Var(model.zones, model.blocks, bounds=(0, None))


def add_min_storage(
    model: pyo.ConcreteModel, system: System, month: int, violation_mw_month: Floats
) -> None:
    """`charged_violation` is the month's own, or how far it goes beyond the worst so far."""
    limits = system.storage_limits
    before = dict(zip(limits.tracked.tolist(), violation_mw_month.tolist(), strict=True))
    model.guarded = tuple(limits.guarded.tolist())
    model.charged_violation = pyo.Var(model.guarded, bounds=(0, None))

    def minimum(model: pyo.ConcreteModel, r: int) -> pyo.Expression:
        missing = model.worst_violation[r] if r in before else model.charged_violation[r]
        return model.storage[r] + missing >= float(limits.min_mw_month[month, r])

    model.worst = pyo.Constraint(
        list(before), rule=lambda m, r: m.worst_violation[r] - m.charged_violation[r] == before[r]
    )
    model.min_storage = pyo.Constraint(model.guarded, rule=minimum)


def add_energy_balance(
    model: pyo.ConcreteModel,
    system: System,
    month: int,
    hydro_mw: Callable[[int, int], pyo.Expression],
) -> None:
    """`hydro_mw` is that of a reservoir in a block."""
    lines = system.lines
    delivered = (1 - lines.loss_share[month]).tolist()

    def balance(model: pyo.ConcreteModel, z: int, b: int) -> pyo.Expression:
        supply = (
            sum(hydro_mw(r, b) for r in model.reservoirs if system.reservoirs.zone[r] == z)
            + sum(model.plant[p, b] for p in model.plants if system.plants.zone[p] == z)
            + sum(model.candidate[c, b] for c in model.candidates if system.candidates.zone[c] == z)
            + sum(delivered[n] * model.flow[n, b] for n in model.lines if lines.to_zone[n] == z)
            - sum(model.flow[n, b] for n in model.lines if lines.from_zone[n] == z)
            + sum(model.deficit[z, k, b] for k in model.tiers)
            + model.unserved[z, b]
            - model.surplus[z, b]
        )
        return supply == float(system.demand_mw[month, z, b])

    model.energy = pyo.Constraint(model.zones, model.blocks, rule=balance)


def add_line_groups(model: pyo.ConcreteModel, system: System, month: int) -> None:
    """Only the limits that the lines could reach become rows."""
    weight, max_mw = system.line_group_weight, system.line_limits.group_max_mw[month]
    reachable = weight.clip(min=0) @ system.line_max_mw[month] > max_mw
    limits = [(g, b) for g, b in np.argwhere(reachable).tolist()]

    def limit(model: pyo.ConcreteModel, i: int) -> pyo.Expression:
        g, b = limits[i]
        sent = sum(float(weight[g, n]) * model.flow[n, b] for n in model.lines if weight[g, n])
        return sent <= float(max_mw[g, b])

    model.line_group = pyo.Constraint(range(len(limits)), rule=limit)


def power_cost(model: pyo.ConcreteModel, system: System, month: int) -> pyo.Expression:
    penalties = system.penalties
    plant_cost = system.plants.cost[month].tolist()
    candidate_cost = system.candidates.cost.tolist()
    deficit_cost = system.deficit_cost[month].tolist()
    # Losses pay the surplus penalty, or flows would circle over lossy lines to burn a surplus.
    lines = system.lines
    line_cost = (lines.cost[month] + penalties.surplus * lines.loss_share[month]).tolist()

    def cost_per_hour(b: int) -> pyo.Expression:
        return (
            sum(plant_cost[p] * model.plant[p, b] for p in model.plants)
            + sum(candidate_cost[c] * model.candidate[c, b] for c in model.candidates)
            + sum(line_cost[n] * model.flow[n, b] for n in model.lines)
            + sum(
                deficit_cost[k] * model.deficit[z, k, b] for z in model.zones for k in model.tiers
            )
            + penalties.unserved * sum(model.unserved[z, b] for z in model.zones)
            + penalties.surplus * sum(model.surplus[z, b] for z in model.zones)
        )

    hours = system.block_hours[month].tolist()
    return sum(hours[b] * cost_per_hour(b) for b in model.blocks)


def min_storage_cost(model: pyo.ConcreteModel, system: System, month: int) -> pyo.Expression:
    penalty = system.penalties.min_storage[month].tolist()
    return HOURS_PER_MW_MONTH * sum(penalty[r] * model.charged_violation[r] for r in model.guarded)
