"""A partition's tables and settings as everything that the dispatch solver needs.

Any step that runs a dispatch of its own starts from `build_case`, and must read `SYSTEM_TABLES`,
`WHAT_IF_TABLES` and the `dispatch` settings.
"""

from calendar import monthrange
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import partial

import numpy as np
import pandas as pd

from assets.common.cores import usable_cores
from assets.common.step import StepContext
from assets.dispatch.cascade import build_cascade, plant_month_count
from assets.dispatch.detail import build_detail
from assets.dispatch.history import build_record
from assets.dispatch.inflows import InflowModel, build_inflow_model
from assets.dispatch.what_if import known_inflows, with_initial_storage
from solvers.arrays import Floats
from solvers.dispatch.inflows.history import InflowHistory
from solvers.dispatch.inflows.par import ParModel
from solvers.dispatch.inflows.uncertainty import Scenarios, Uncertainty
from solvers.dispatch.month.simulation import yearly_marginal_costs
from solvers.dispatch.month.system import (
    HOURS_PER_MW_MONTH,
    NO_PROFILE,
    Candidates,
    Lines,
    Plants,
    Reservoirs,
    System,
)
from solvers.dispatch.sddp.risk import Risk
from solvers.dispatch.sddp.settling import Settling
from solvers.dispatch.sddp.training import SteadyBound, TrainingOptions
from warehouse.contracts.net_load import net_demand
from warehouse.rivers.flows import by_year, year_before
from warehouse.rivers.plants import HydroPlants
from warehouse.rivers.stored_energy import StoredEnergy
from warehouse.study.settings.dispatch import DispatchSettings
from warehouse.tables.frames import rows_for_year
from warehouse.tables.rows_in_force import RowsInForce, data_months
from warehouse.tables.system_inputs import SYSTEM_TABLES, WHOLE_MONTH_BLOCK

# When training stops on prices: the scenarios that they are read on, and the paths of the last gap.
_SETTLING_SCENARIOS, _SETTLING_GAP_PATHS = 200, 32
# Long training drops a cut that has bound on none of this many paths.
IDLE_PATHS = 640


@dataclass(frozen=True)
class DispatchCase:
    """`system` has no candidates. Its plants are the thermal ones, then the renewables.

    `periods` are all the months solved, of which the first `published_months` are in the horizon.
    `calendar_hours` are (month, block), and differ from the system's under `equal_months`.
    A profile's position in `profiles` is its index in the solver. Firm MW are (month, item).
    The policy is trained from `trained_storage_mw_month`, wherever the simulation starts.
    """

    system: System
    scenarios: Scenarios
    risk: Risk
    options: TrainingOptions
    threads: int
    periods: tuple[date, ...]
    published_months: int
    calendar_hours: Floats
    blocks: tuple[str, ...]
    profiles: tuple[str, ...]
    plant_owners: tuple[str | None, ...]
    reservoir_owners: tuple[str | None, ...]
    plant_firm_capacity_mw: Floats
    reservoir_firm_capacity_mw: Floats
    record: InflowHistory
    inflows: InflowModel
    trained_storage_mw_month: Floats
    stored_energy: StoredEnergy | None = None

    @property
    def uncertainty(self) -> Uncertainty:
        return self.inflows.uncertainty

    @property
    def par_model(self) -> ParModel | None:
        return self.inflows.par


def build_case(context: StepContext, settings: DispatchSettings | None = None) -> DispatchCase:
    """With the study's own scenarios, forecast and starting storage."""
    settings = settings or context.study.dispatch
    case = training_case(context, settings)
    shares = context.table("initial_storage")
    system = with_initial_storage(case.system, shares, context.year, case.stored_energy)
    forecast, mean_mw = context.table("inflow_forecast"), case.record.mean_inflow_mw
    known = known_inflows(forecast, system, case.periods, mean_mw)
    if settings.simulation == "historical":
        return replace(case, system=system, scenarios=case.inflows.historical(known))
    return replace(case, system=system, scenarios=case.inflows.synthetic(settings.scenarios, known))


def training_case(context: StepContext, settings: DispatchSettings | None = None) -> DispatchCase:
    """From `SYSTEM_TABLES` and `POLICY_KEYS` alone. Its scenarios are those to read prices on."""
    study, year, settings = context.study, context.year, settings or context.study.dispatch
    count = settings.months_solved(study.horizon_years, study.start_month)
    solved = range(study.start_month - 1, study.start_month - 1 + count)
    periods = tuple(date(year + month // 12, month % 12 + 1, 1) for month in solved)
    published = min(count, len(study.periods(year)))
    months = data_months(periods, study.horizon(year)[-1])
    tables = {name: context.table(name) for name in SYSTEM_TABLES}
    reservoirs = RowsInForce.by_month(tables["reservoirs"], ["reservoir"], months)
    thermal = RowsInForce.by_month(tables["thermal"], ["plant"], months)
    renewables = RowsInForce.by_month(tables["renewables"], ["plant"], months)
    lines = RowsInForce.by_month(tables["lines"], ["from_zone", "to_zone"], months)

    demand = net_demand(tables["demand"], tables["small_plants"])
    demand = demand.fillna({"block": WHOLE_MONTH_BLOCK})
    zones = tuple(sorted({*demand["zone"], *lines.labels("from_zone"), *lines.labels("to_zone")}))
    blocks = tuple(sorted(set(demand["block"])))
    profiles = tuple(sorted(set(tables["profiles"]["profile"])))
    calendar_hours, demand_mw = _demand(demand, zones, blocks, months, settings)
    block_hours = calendar_hours
    if settings.equal_months and not settings.hours_per_month:
        block_hours = HOURS_PER_MW_MONTH * calendar_hours / calendar_hours.sum(axis=1)[:, None]
    deficit_depth, deficit_cost = _deficit_tiers(tables["deficit"], months)
    names = reservoirs.labels("reservoir")
    record = build_record(tables["inflows"], tables["profiles"], names, profiles, blocks)
    detail = build_detail(
        tables, months, names, zones, blocks, record.mean_inflow_mw, settings.worst_violation_month
    )
    system = System(
        zones=zones,
        block_hours=block_hours,
        demand_mw=demand_mw,
        reservoirs=_reservoirs(reservoirs, zones),
        plants=_plants(thermal, renewables, zones, profiles),
        lines=_lines(lines, zones),
        deficit_depth=deficit_depth,
        deficit_cost=deficit_cost,
        candidates=Candidates.none(),
        monthly_discount_factor=settings.monthly_discount_factor,
        spill_cost=settings.spill_cost,
        detail=detail,
    )

    known = tables["inflows"], tables["recent_inflows"]
    first_inflow_mw = reservoirs.values("first_inflow_mw", np.nan)[0]
    past_mw = year_before(periods[0], known, names, "reservoir", "mw")
    inflows = build_inflow_model(record, past_mw, first_inflow_mw, solved, settings, year)
    stored_energy = None
    if by_plant := plant_month_count(tables, settings, count):
        plants = HydroPlants(tables.__getitem__, months[:by_plant])
        cascade = build_cascade(tables, plants, names, zones, blocks)
        stored_energy = StoredEnergy(plants, names, tables["cascade_heads"])
        system = replace(system, cascade=cascade, has_exact_turbines=settings.production == "exact")
        flows = tables["cascade_inflows"], tables["cascade_recent_inflows"]
        years, m3s = by_year(flows[0], plants.names)
        own = replace(record, years=years, inflow_mw=m3s)
        past_m3s = year_before(periods[0], flows, plants.names)
        inflows = inflows.with_plants(own, past_m3s, cascade, settings, year)
    scenarios = inflows.synthetic(_SETTLING_SCENARIOS if settings.stop == "prices" else 1)
    return DispatchCase(
        system=system,
        scenarios=scenarios,
        risk=Risk(*settings.risk_aversion(year)),
        options=_training_options(settings, scenarios, periods[:published]),
        threads=settings.threads or usable_cores(),
        periods=periods,
        published_months=published,
        calendar_hours=calendar_hours,
        blocks=blocks,
        profiles=profiles,
        plant_owners=thermal.owners() + renewables.owners(),
        reservoir_owners=reservoirs.owners(),
        plant_firm_capacity_mw=np.hstack(
            [thermal.values("firm_capacity_mw", "max_mw"), renewables.values("firm_capacity_mw")]
        ),
        reservoir_firm_capacity_mw=reservoirs.values("firm_capacity_mw", "max_generation_mw"),
        record=record,
        inflows=inflows,
        trained_storage_mw_month=system.reservoirs.initial_storage_mw_month,
        stored_energy=stored_energy,
    )


def _training_options(
    settings: DispatchSettings, scenarios: Scenarios, published: Sequence[date]
) -> TrainingOptions:
    options = TrainingOptions(
        settings.max_iterations,
        settings.tolerance,
        settings.seed,
        settings.paths_per_iteration,
        samples_evenly=settings.sampling == "even",
    )
    if settings.stop == "gap":
        return options
    options = replace(options, gap_paths=_SETTLING_GAP_PATHS, idle_paths=IDLE_PATHS)
    if settings.stop == "bound":
        rule = settings.min_iterations, settings.bound_tolerance, settings.steady_iterations
        return replace(options, steady_bound=SteadyBound(*rule))
    settling = Settling(
        read_prices=partial(
            yearly_marginal_costs,
            scenarios=scenarios,
            year_of_month=np.array([period.year - published[0].year for period in published]),
        ),
        months=len(published),
        tolerance=settings.price_tolerance,
        last_iteration=settings.max_iterations,
    )
    return replace(options, settling=settling)


def _demand(
    demand: pd.DataFrame,
    zones: Sequence[str],
    blocks: Sequence[str],
    months: Sequence[date],
    settings: DispatchSettings,
) -> tuple[Floats, Floats]:
    """Block hours and demand. Hours are scaled to fill the month exactly."""
    periods = pd.to_datetime(list(months))
    wanted = pd.MultiIndex.from_product([periods, zones, blocks])
    rows = demand.set_index(["period", "zone", "block"]).reindex(wanted)
    shape = len(months), len(zones), len(blocks)
    given = rows["hours"].astype(float).fillna(0.0).to_numpy().reshape(shape).max(axis=1)
    shares = given / given.sum(axis=1, keepdims=True) if len(blocks) > 1 else np.ones_like(given)
    hours = [settings.hours_per_month or 24.0 * monthrange(m.year, m.month)[1] for m in months]
    return shares * np.array(hours)[:, None], rows["mw"].fillna(0.0).to_numpy().reshape(shape)


def _deficit_tiers(deficit: pd.DataFrame, months: Sequence[date]) -> tuple[Floats, Floats]:
    """Depths and costs, cheapest first. Tiers end where they have covered all demand."""
    by_year = {
        year: rows_for_year(deficit, (), year).sort_values("cost")
        for year in {month.year for month in months}
    }
    depth, cost = np.zeros((2, len(months), max(map(len, by_year.values()))))
    for i, month in enumerate(months):
        tiers = by_year[month.year]
        depth[i, : len(tiers)] = np.diff(tiers["depth"].cumsum().clip(upper=1), prepend=0)
        cost[i, : len(tiers)] = tiers["cost"]
    return depth, cost


def _reservoirs(reservoirs: RowsInForce, zones: Sequence[str]) -> Reservoirs:
    return Reservoirs(
        names=reservoirs.labels("reservoir"),
        zone=reservoirs.positions("zone", zones),
        initial_storage_mw_month=reservoirs.values("initial_storage_mw_month")[0],
        max_storage_mw_month=reservoirs.values("max_storage_mw_month"),
        min_generation_mw=reservoirs.values("min_generation_mw"),
        max_generation_mw=reservoirs.values("max_generation_mw"),
    )


def _plants(
    thermal: RowsInForce, renewables: RowsInForce, zones: Sequence[str], profiles: Sequence[str]
) -> Plants:
    both = thermal, renewables
    renewable_mw = renewables.values("max_mw")
    no_profile = np.full(len(thermal.items), NO_PROFILE)
    return Plants(
        names=thermal.labels("plant") + renewables.labels("plant"),
        zone=np.hstack([plants.positions("zone", zones) for plants in both]),
        profile=np.hstack([no_profile, renewables.positions("profile", profiles)]),
        min_mw=np.hstack([thermal.values("min_mw"), np.zeros_like(renewable_mw)]),
        max_mw=np.hstack([thermal.values("max_mw"), renewable_mw]),
        cost=np.hstack([plants.values("cost") for plants in both]),
    )


def _lines(lines: RowsInForce, zones: Sequence[str]) -> Lines:
    return Lines(
        from_zone=lines.positions("from_zone", zones),
        to_zone=lines.positions("to_zone", zones),
        max_mw=lines.values("max_mw"),
        cost=lines.values("cost"),
        loss_share=lines.values("loss_share"),
    )
