"""One month of the dispatch, stated in Pyomo. Every faster solver takes its matrix from here."""

import pyomo.core as pyo

from solvers.dispatch.system import HOURS_PER_MW_MONTH, NO_PROFILE, Floats, System


def month_model(
    system: System,
    month: int,
    water_mw_month: Floats,
    capacity_factor: Floats,
    capacity_mw: Floats,
) -> pyo.ConcreteModel:
    """The month's linear programme, in currency, without cuts.

    `water_mw_month` is each reservoir's opening storage plus its inflow, `capacity_factor` is
    (profile, block) and `capacity_mw` is what each candidate has built. `future_cost` is in next
    month's money.
    """
    model = pyo.ConcreteModel(name=f"dispatch of month {month + 1}")
    _add_variables(model, system, month, capacity_factor, capacity_mw)
    _add_water_balance(model, system, month, water_mw_month)
    _add_energy_balance(model, system, month)
    _add_cost(model, system, month)
    return model


def _add_variables(
    model: pyo.ConcreteModel, system: System, month: int, factor: Floats, capacity_mw: Floats
) -> None:
    reservoirs, plants, candidates = system.reservoirs, system.plants, system.candidates
    min_hydro, max_hydro = reservoirs.min_generation_mw[month], reservoirs.max_generation_mw[month]
    demand, depth = system.demand_mw[month].clip(min=0), system.deficit_depth[month]
    model.reservoirs = range(len(reservoirs.names))
    model.plants = range(len(plants.names))
    model.candidates = range(len(candidates.names))
    model.lines = range(len(system.lines.from_zone))
    model.zones = range(len(system.zones))
    model.tiers = range(len(depth))
    model.blocks = range(system.block_hours.shape[1])

    def available(profile: int, block: int) -> float:
        return 1.0 if profile == NO_PROFILE else factor[profile, block]

    model.storage = pyo.Var(
        model.reservoirs, bounds=lambda _, r: (0, reservoirs.max_storage_mw_month[month, r])
    )
    model.future_cost = pyo.Var(bounds=(system.future_cost_floor(month), None))
    model.spill = pyo.Var(model.reservoirs, bounds=(0, None))
    model.invented_water = pyo.Var(model.reservoirs, bounds=(0, None))
    # Hydro comes in two parts, so that its minimum is soft and needs no row of its own.
    model.required_hydro = pyo.Var(
        model.reservoirs, model.blocks, bounds=lambda _, r, b: (0, min_hydro[r])
    )
    model.further_hydro = pyo.Var(
        model.reservoirs, model.blocks, bounds=lambda _, r, b: (0, max_hydro[r] - min_hydro[r])
    )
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
    model.flow = pyo.Var(
        model.lines, model.blocks, bounds=lambda _, n, b: (0, system.lines.max_mw[month, n])
    )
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


def _add_water_balance(
    model: pyo.ConcreteModel, system: System, month: int, water_mw_month: Floats
) -> None:
    months_in = (system.block_hours[month] / HOURS_PER_MW_MONTH).tolist()

    def balance(model: pyo.ConcreteModel, r: int) -> pyo.Expression:
        turbined = sum(
            months_in[b] * (model.required_hydro[r, b] + model.further_hydro[r, b])
            for b in model.blocks
        )
        used = model.storage[r] + turbined + model.spill[r] - model.invented_water[r]
        return used == float(water_mw_month[r])

    model.water = pyo.Constraint(model.reservoirs, rule=balance)


def _add_energy_balance(model: pyo.ConcreteModel, system: System, month: int) -> None:
    lines = system.lines
    delivered = (1 - lines.loss_share[month]).tolist()

    def balance(model: pyo.ConcreteModel, z: int, b: int) -> pyo.Expression:
        supply = (
            sum(
                model.required_hydro[r, b] + model.further_hydro[r, b]
                for r in model.reservoirs
                if system.reservoirs.zone[r] == z
            )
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


def _add_cost(model: pyo.ConcreteModel, system: System, month: int) -> None:
    penalties = system.penalties
    plant_cost = system.plants.cost[month].tolist()
    candidate_cost = system.candidates.cost.tolist()
    deficit_cost = system.deficit_cost[month].tolist()
    min_hydro = system.reservoirs.min_generation_mw[month].tolist()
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
            + penalties.hydro_shortfall
            * sum(min_hydro[r] - model.required_hydro[r, b] for r in model.reservoirs)
        )

    water_cost = HOURS_PER_MW_MONTH * sum(
        system.spill_cost * model.spill[r] + penalties.invented_water * model.invented_water[r]
        for r in model.reservoirs
    )
    hours = system.block_hours[month].tolist()
    model.cost = pyo.Objective(
        expr=sum(hours[b] * cost_per_hour(b) for b in model.blocks)
        + water_cost
        + system.monthly_discount_factor * model.future_cost
    )
