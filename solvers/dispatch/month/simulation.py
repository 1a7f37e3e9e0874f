"""A system's operation and prices, as its policy follows given scenarios."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import islice

import numpy as np

from solvers.arrays import Floats, Integers, standard_error
from solvers.dispatch.inflows.uncertainty import Scenarios
from solvers.dispatch.month.plant_results import PlantResults, plant_details
from solvers.dispatch.month.policy import DispatchPolicy
from solvers.dispatch.month.system import HOURS_PER_MW_MONTH
from solvers.dispatch.sddp.gap import NORMAL_95
from solvers.dispatch.sddp.simulation import follow_policy
from solvers.dispatch.stage.task import Solutions


@dataclass(frozen=True)
class Simulation:
    """Arrays are (scenario, month, item), with a last axis of blocks where they are in MW.

    Marginal costs (by block) and water values are per MWh, in the money of their own month. Flows
    are MW sent. `deficit_mw` includes `unserved_mw`, the part beyond the last tier. `month_cost` is
    (scenario, month), penalties included, and covers every month even if fewer were kept;
    `total_cost` is its discounted sum. `coupled_mw_month` is what a reservoir's turbines receive
    from others' releases, less what its own releases give to others. `charged_violation_mw_month`
    is the violation of minimum storage that the month pays for. `plants` has the months that run
    plant by plant, in which the reservoirs' figures are sums over their plants.
    """

    marginal_cost: Floats
    water_value: Floats
    storage_mw_month: Floats
    spill_mw_month: Floats
    invented_water_mw_month: Floats
    unmet_diversion_mw_month: Floats
    unmet_outflow_mw_month: Floats
    charged_violation_mw_month: Floats
    coupled_mw_month: Floats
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
    plants: PlantResults | None = None

    @property
    def cost_margin(self) -> float:
        """Half the width of the mean total cost's 95 % interval; NaN with one scenario."""
        return NORMAL_95 * float(standard_error(self.total_cost))


def simulate(
    policy: DispatchPolicy,
    scenarios: Scenarios,
    capacity_mw: Floats | None = None,
    kept_months: int | None = None,
) -> Simulation:
    """Simulate every month, keeping the details of the first `kept_months` (default: all)."""
    system, count = policy.system, len(scenarios)
    kept = system.months if kept_months is None else min(kept_months, system.months)
    month_cost = np.empty((count, system.months))
    details: dict[str, Floats] = {}
    by_plant: dict[str, Floats] = {}
    for month, solved in enumerate(_follow(policy, scenarios, capacity_mw)):
        present = solved.value - system.monthly_discount_factor * solved.future
        month_cost[:, month] = present * policy.money
        if month >= kept:
            continue
        if (cascade := system.cascade) and month < cascade.months:
            plants, water = plant_details(policy, cascade, month, solved)
            _keep(by_plant, plants, month, min(kept, cascade.months))
        else:
            water = _water_details(policy, month, solved)
        _keep(details, water | _grid_details(policy, month, solved), month, kept)
    return Simulation(
        **details,
        month_cost=month_cost,
        total_cost=month_cost @ system.discount,
        plants=PlantResults(**by_plant) if by_plant else None,
    )


def _keep(kept: dict[str, Floats], values: dict[str, Floats], month: int, months: int) -> None:
    for name, each in values.items():
        if name not in kept:
            kept[name] = np.empty((len(each), months, *each.shape[1:]))
        kept[name][:, month] = each


def yearly_marginal_costs(
    policy: DispatchPolicy, scenarios: Scenarios, year_of_month: Integers
) -> Floats:
    """Hour-weighted means by (priced zone, year), over the months numbered by year from zero."""
    system, solved = policy.system, islice(_follow(policy, scenarios, None), len(year_of_month))
    cost = np.array([marginal_cost(policy, *each).mean(axis=0) for each in enumerate(solved)])
    hours, in_year = system.block_hours[: len(cost)], np.eye(year_of_month[-1] + 1)[year_of_month]
    total = np.einsum("tzb,tb,ty->zy", cost[:, system.priced_zones], hours, in_year)
    return total / (hours.sum(axis=1) @ in_year)


def _follow(
    policy: DispatchPolicy, scenarios: Scenarios, capacity_mw: Floats | None
) -> Iterator[Solutions]:
    months = map(scenarios.drivers, range(policy.system.months))
    return follow_policy(policy, scenarios.labels, months, capacity_mw)


def marginal_cost(policy: DispatchPolicy, month: int, solved: Solutions) -> Floats:
    """(scenario, zone, block), per MWh."""
    hours = policy.system.block_hours[month]
    duals = solved.duals[:, policy.stages[month].matrix.rows["energy"]] * policy.scaling.price
    return _tidy(duals.reshape(len(duals), -1, len(hours)) * (HOURS_PER_MW_MONTH / hours))


def _by_block(policy: DispatchPolicy, month: int, solved: Solutions, family: str) -> Floats:
    mw = policy.stages[month].matrix.read(family, solved.columns)
    return mw.reshape(len(mw), -1, policy.system.block_hours.shape[1])


def _spread(
    policy: DispatchPolicy, month: int, solved: Solutions, family: str, some: Integers
) -> Floats:
    """A variable that only `some` reservoirs have, for all of them."""
    values = np.zeros((len(solved.value), len(policy.system.reservoirs.names)))
    values[:, some] = policy.stages[month].matrix.read(family, solved.columns)
    return values


def _water_details(policy: DispatchPolicy, month: int, solved: Solutions) -> dict[str, Floats]:
    system, matrix = policy.system, policy.stages[month].matrix
    at_dam, by_block = (
        partial(matrix.read, columns=solved.columns),
        partial(_by_block, policy, month, solved),
    )
    in_reach = partial(_spread, policy, month, solved, some=system.rivers.with_reach)
    months_in = system.block_hours[month].sum() / HOURS_PER_MW_MONTH
    required_release, coupling = in_reach("required_release"), system.rivers.coupling[month]
    release, required = required_release + in_reach("further_release"), by_block("required_hydro")
    return {
        "water_value": _tidy(-solved.duals[:, matrix.rows["water"]] * policy.scaling.price),
        "storage_mw_month": at_dam("storage"),
        "spill_mw_month": at_dam("spill"),
        "invented_water_mw_month": at_dam("invented_water") + in_reach("invented_in_reach"),
        "unmet_diversion_mw_month": at_dam("unmet_diversion") + in_reach("unmet_in_reach"),
        "unmet_outflow_mw_month": system.rivers.min_outflow_mw[month] * months_in
        - required_release,
        "coupled_mw_month": release @ coupling - release * coupling.sum(axis=1),
        "hydro_mw": required + by_block("further_hydro"),
        "hydro_shortfall_mw": system.reservoirs.min_generation_mw[month, :, None] - required,
    }


def _grid_details(policy: DispatchPolicy, month: int, solved: Solutions) -> dict[str, Floats]:
    by_block, guarded = (
        partial(_by_block, policy, month, solved),
        policy.system.storage_limits.guarded,
    )
    unserved = by_block("unserved")
    tiers = by_block("deficit").reshape(*unserved.shape[:2], -1, unserved.shape[2])
    return {
        "marginal_cost": marginal_cost(policy, month, solved),
        "charged_violation_mw_month": _spread(policy, month, solved, "charged_violation", guarded),
        "plant_mw": by_block("plant"),
        "candidate_mw": by_block("candidate"),
        "flow_mw": by_block("flow"),
        "deficit_mw": tiers.sum(axis=2) + unserved,
        "unserved_mw": unserved,
        "surplus_mw": by_block("surplus"),
    }


def _tidy(price: Floats) -> Floats:
    """Without rounding noise or negative zeros, so that a plant's cost comes out as typed."""
    return price.round(9) + 0.0
