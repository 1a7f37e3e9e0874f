"""A simulation as the warehouse's tables."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from assets.common.long_tables import Axis, long_table
from assets.dispatch.case import DispatchCase
from assets.dispatch.owners import owner_generation_table, plant_kinds
from assets.dispatch.slack_table import slack_table
from data_checks.results.tables import Parts
from solvers.arrays import Floats, Integers
from solvers.dispatch.month.balances import available_mw, opening_storage_mw_month, simulated_water
from solvers.dispatch.month.simulation import Simulation
from solvers.dispatch.month.system import HOURS_PER_MW_MONTH, NO_PROFILE

_ROWS_AT_ONCE = 250_000


class OperationTables:
    """Arrays here are (scenario, month, item[, block]) over the published months."""

    def __init__(self, case: DispatchCase, result: Simulation) -> None:
        self._case, self._result, self._system = case, result, case.system
        self._months = slice(case.published_months)
        self._hours = case.system.block_hours[self._months]
        self._scenario: Axis = {"scenario": case.scenarios.labels}
        self._period: Axis = {"period": case.periods[self._months]}
        self._is_renewable = case.system.plants.profile != NO_PROFILE
        first_renewable = int((~self._is_renewable).sum())
        self._thermal, self._renewable = slice(first_renewable), slice(first_renewable, None)
        self._offered_mw = available_mw(
            case.system, case.scenarios, case.published_months, self._renewable
        )
        self._water = simulated_water(case.system, case.scenarios, result)
        self._received_mw = result.flow_mw * (
            1 - case.system.lines.loss_share[self._months, :, None]
        )

    def all(self) -> dict[str, pa.Table | Parts]:
        return {
            "dispatch_marginal_costs": self._marginal_costs,
            "dispatch_generation": self._generation,
            "dispatch_flows": self._flows,
            "dispatch_balance": self._balance,
            "dispatch_plants": self._plants(),
            "dispatch_owner_generation": owner_generation_table(self._case, self._result),
            "dispatch_reservoirs": self._reservoirs(),
            "dispatch_slacks": slack_table(self._case, self._result),
            "dispatch_costs": self._costs(),
        }

    def _by_block(self, items: Axis, **values: Floats) -> Iterator[pa.Table]:
        """Rows run by item, month, block, then scenario, which compresses and filters well."""
        step = max(1, _ROWS_AT_ONCE // (self._hours.size * len(self._case.scenarios)))
        for first in range(0, len(next(iter(items.values()))), step):
            some = slice(first, first + step)
            named = {name: labels[some] for name, labels in items.items()}
            yield long_table(
                [named, self._period, {"block": self._case.blocks}, self._scenario],
                hours=self._case.calendar_hours[self._months, :, None],
                **{name: a[:, :, some].transpose(2, 1, 3, 0) for name, a in values.items()},
            )

    def _by_month(self, items: Axis, **values: Floats) -> pa.Table:
        axes = [items, self._period, self._scenario]
        return long_table(axes, **{name: array.T for name, array in values.items()})

    def _mwh(self, mw: Floats) -> Floats:
        return np.einsum("stib,tb->sti", mw, self._hours)

    def _mean_mw(self, mw: Floats) -> Floats:
        return self._mwh(mw) / self._hours.sum(axis=1)[:, None]

    def _zone_names(self, zones: Integers) -> list[str]:
        return [self._system.zones[zone] for zone in zones]

    def _hydro_items(self) -> Axis:
        reservoirs = self._system.reservoirs
        kinds = ["hydro"] * len(reservoirs.names)
        return {"plant": reservoirs.names, "kind": kinds, "zone": self._zone_names(reservoirs.zone)}

    def _plant_items(self) -> Axis:
        plants, kinds = self._system.plants, plant_kinds(self._system.plants)
        return {"plant": plants.names, "kind": kinds, "zone": self._zone_names(plants.zone)}

    def _marginal_costs(self) -> Iterator[pa.Table]:
        zones = self._system.priced_zones
        return self._by_block(
            {"zone": self._zone_names(zones)}, marginal_cost=self._result.marginal_cost[:, :, zones]
        )

    def _generation(self) -> Iterator[pa.Table]:
        result, system = self._result, self._system
        turbines = self._water.max_generation_mw[..., None].copy()
        if cascade := system.cascade:
            member = np.eye(len(system.reservoirs.names))[cascade.reservoir]
            turbines[:, : cascade.months, :, 0] = (cascade.capacity_mw @ member)[self._months]
        yield from self._by_block(self._hydro_items(), mw=result.hydro_mw, available_mw=turbines)
        thermal_mw = system.plants.max_mw[None, self._months, self._thermal, None]
        for plants, available in ((self._thermal, thermal_mw), (self._renewable, self._offered_mw)):
            items = {name: labels[plants] for name, labels in self._plant_items().items()}
            yield from self._by_block(
                items, mw=result.plant_mw[:, :, plants], available_mw=available
            )

    def _plants(self) -> pa.Table:
        case, months = self._case, self._months
        reservoirs, plants = self._system.reservoirs, self._system.plants
        hydro = long_table(
            [{**self._hydro_items(), "owner": case.reservoir_owners}, self._period],
            min_mw=reservoirs.min_generation_mw[months].T,
            max_mw=reservoirs.max_generation_mw[months].T,
            cost=np.zeros(1),
        )
        others = long_table(
            [{**self._plant_items(), "owner": case.plant_owners}, self._period],
            min_mw=plants.min_mw[months].T,
            max_mw=plants.max_mw[months].T,
            cost=plants.cost[months].T,
        )
        return pa.concat_tables([hydro, others])

    def _reservoirs(self) -> pa.Table:
        reservoirs, result = self._system.reservoirs, self._result
        inflow_mw = self._case.scenarios.inflow_mw[:, self._months]
        inflow_mw = inflow_mw * self._system.rivers.inflow_scale[self._months]
        calendar_months = [period.month - 1 for period in self._case.periods[self._months]]
        other = self._water.stored_mw_month + self._water.reach_mw_month + result.coupled_mw_month
        opening = opening_storage_mw_month(self._system, result)
        inflow_mwh = inflow_mw * self._hours.sum(axis=1)[:, None]
        other += result.unmet_diversion_mw_month - opening - inflow_mwh / HOURS_PER_MW_MONTH
        # Single plants keep water, not energy, so what their heads add is what is left over.
        used = result.storage_mw_month + result.spill_mw_month - result.invented_water_mw_month
        used += (self._mwh(result.hydro_mw) - inflow_mwh) / HOURS_PER_MW_MONTH
        by_plant = slice(self._system.plant_months)
        other[:, by_plant] = (used - opening)[:, by_plant]
        storage = self._quoted_storage_mw_month()
        other += np.diff(storage - result.storage_mw_month, axis=1, prepend=0)
        return self._by_month(
            {"reservoir": reservoirs.names, "zone": self._zone_names(reservoirs.zone)},
            hours=self._hours.sum(axis=1)[None, :, None],
            inflow_mw=inflow_mw,
            generation_mw=self._mean_mw(result.hydro_mw),
            storage_mw_month=storage,
            spill_mw_month=result.spill_mw_month,
            water_value=result.water_value,
            invented_water_mw_month=result.invented_water_mw_month,
            shortfall_mw=self._mean_mw(result.hydro_shortfall_mw),
            other_water_mw_month=other.round(6) + 0.0,
            mean_inflow_mw=self._case.record.mean_inflow_mw[None, calendar_months],
            max_storage_mw_month=reservoirs.max_storage_mw_month[None, self._months],
        )

    def _quoted_storage_mw_month(self) -> Floats:
        """The solver's is linear in the plants' volumes, and this has each at its own head."""
        storage = self._result.storage_mw_month.copy()
        if (energy := self._case.stored_energy) and (plants := self._result.plants):
            for month in range(plants.volume_hm3.shape[1]):
                storage[:, month] = energy.mw_month(month, plants.volume_hm3[:, month])
        return storage

    def _flows(self) -> Iterator[pa.Table]:
        lines = self._system.lines
        return self._by_block(
            {
                "from_zone": self._zone_names(lines.from_zone),
                "to_zone": self._zone_names(lines.to_zone),
            },
            sent_mw=self._result.flow_mw,
            received_mw=self._received_mw,
            max_mw=self._system.line_max_mw[None, self._months],
        )

    def _balance(self) -> Iterator[pa.Table]:
        system, result = self._system, self._result
        in_zone = np.eye(len(system.zones))
        thermal, renewables = (
            in_zone[:, system.plants.zone[p]] for p in (self._thermal, self._renewable)
        )
        renewable_mw = renewables @ result.plant_mw[:, :, self._renewable]
        return self._by_block(
            {"zone": system.zones},
            demand_mw=system.demand_mw[None, self._months],
            hydro_mw=in_zone[:, system.reservoirs.zone] @ result.hydro_mw,
            thermal_mw=thermal @ result.plant_mw[:, :, self._thermal],
            renewable_mw=renewable_mw,
            curtailed_mw=(renewables @ self._offered_mw - renewable_mw).clip(min=0),
            import_mw=in_zone[:, system.lines.to_zone] @ self._received_mw,
            export_mw=in_zone[:, system.lines.from_zone] @ result.flow_mw,
            deficit_mw=result.deficit_mw,
            surplus_mw=result.surplus_mw,
            marginal_cost=result.marginal_cost,
        )

    def _costs(self) -> pa.Table:
        cost = self._result.month_cost
        return long_table(
            [{"period": self._case.periods}, self._scenario],
            cost=cost.T,
            discounted_cost=(cost * self._system.discount).T,
        )
