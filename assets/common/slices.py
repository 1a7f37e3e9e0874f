"""The published dispatch as supply curves: one slice per month, load block and scenario.

Hydro is offered at its water value, which is held fixed. Must-run output is offered at zero, since
its cost cannot be avoided. A step that calls `read_slices` must read
`warehouse.tables.countries.SLICE_TABLES`.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from assets.common.step import StepContext
from solvers.arrays import Floats, Integers
from solvers.network.lines import Lines
from solvers.network.supply import GeneratingUnits
from warehouse.tables.frames import rows_for_year
from warehouse.tables.rows_in_force import RowsInForce

_ROUNDING_MW = 1e-4
_KEY = ["period", "block", "scenario"]


@dataclass(frozen=True)
class Slices:
    """Arrays are (slice, zone), (slice, unit) or (slice, line), with slices as in `labels`.

    `labels` has period, block, scenario and hours, sorted in that order and with every
    combination; scenarios are equally likely. `unit_labels` has `unit`, `plant` and `kind`:
    hydro, thermal, renewable, must_run or rationing. `country` gives each zone's place in
    `countries`. `unit_mw`, the flows and `price` are what the dispatch did.
    """

    labels: pd.DataFrame
    zones: tuple[str, ...]
    countries: tuple[str, ...]
    country: Integers
    demand_mw: Floats
    units: GeneratingUnits
    unit_labels: pd.DataFrame
    lines: Lines
    unit_mw: Floats
    sent_mw: Floats
    received_mw: Floats
    price: Floats


class _Offers(NamedTuple):
    """`labels` has unit, kind and zone; the rest are (slice, unit)."""

    labels: pd.DataFrame
    capacity_mw: Floats
    cost: Floats
    output_mw: Floats


def read_slices(context: StepContext) -> Slices:
    labels = context.table("dispatch_balance", [*_KEY, "hours"]).drop_duplicates(_KEY)
    labels = labels.sort_values(_KEY, ignore_index=True)
    grid = _Grid(context, labels)
    zones = pd.Index(sorted(context.table("dispatch_balance", ["zone"])["zone"].unique()))
    demand_mw, deficit_mw, price = grid.read(
        "dispatch_balance", zones.to_frame(name="zone"), "demand_mw", "deficit_mw", "marginal_cost"
    )
    offers = [*_plants(grid, zones, price), _rationing(grid, zones, demand_mw, deficit_mw)]
    unit_labels = pd.concat([offer.labels for offer in offers], ignore_index=True)
    lines, sent_mw, received_mw = _lines(grid, zones)
    country_of = context.table("countries").set_index("zone")["country"]
    country, countries = pd.factorize(zones.map(lambda z: country_of.get(z, z)), sort=True)
    return Slices(
        labels=labels,
        zones=tuple(zones),
        countries=tuple(countries),
        country=country.astype(np.int64),
        demand_mw=demand_mw,
        units=GeneratingUnits(
            zones.get_indexer(unit_labels["zone"]).astype(np.int64),
            np.hstack([offer.capacity_mw for offer in offers]),
            np.hstack([offer.cost for offer in offers]),
        ),
        unit_labels=unit_labels[["unit", "kind", "plant"]].fillna({"plant": unit_labels["unit"]}),
        lines=lines,
        unit_mw=np.hstack([offer.output_mw for offer in offers]),
        sent_mw=sent_mw,
        received_mw=received_mw,
        # Penalties on spill and surplus can push a dual below zero, but nobody pays them.
        price=price.clip(min=0),
    )


def read_column(context: StepContext, table: str, name: str) -> pd.Series:
    """One column of a large table. Arrow would otherwise keep the memory of those read before."""
    pa.default_memory_pool().release_unused()
    return context.table(table, [name])[name]


class _Grid:
    """Reads long tables into (slice, item) arrays, a column at a time to spare memory."""

    def __init__(self, context: StepContext, labels: pd.DataFrame) -> None:
        self.context = context
        self.axes = {name: pd.Index(labels[name].unique()) for name in _KEY}
        self.month = self.axes["period"].get_indexer(labels["period"])

    def read(
        self, table: str, items: pd.DataFrame, *columns: str, by: tuple[str, ...] = tuple(_KEY)
    ) -> list[Floats]:
        """`items` holds the distinct values of the columns that name an item."""
        levels = {name: pd.Index(items[name].unique()) for name in items}
        item_code = np.ravel_multi_index(
            [level.get_indexer(items[name]) for name, level in levels.items()],
            [max(len(level), 1) for level in levels.values()],
        )
        item = pd.Index(item_code).get_indexer(self._position(table, levels))
        cell = self._position(table, {name: self.axes[name] for name in by}) * len(items) + item
        full = [len(axis) for axis in self.axes.values()]
        shape = [len(axis) if name in by else 1 for name, axis in self.axes.items()]
        arrays = []
        for column in columns:
            array = np.zeros((*shape, len(items)))
            array.reshape(-1)[cell] = read_column(self.context, table, column).to_numpy()
            spread = np.broadcast_to(array, (*full, len(items)))
            arrays.append(spread.reshape(len(self.month), len(items)))
        return arrays

    def _position(self, table: str, axes: dict[str, pd.Index]) -> Integers:
        position = np.zeros(1, np.int64)
        for name, axis in axes.items():
            codes, values = pd.factorize(read_column(self.context, table, name))
            position = position * len(axis) + axis.get_indexer(values)[codes]
        return position


def _plants(grid: _Grid, zones: pd.Index, price: Floats) -> list[_Offers]:
    """What plants offer above their minimum, then the minimums."""
    plants = grid.context.table("dispatch_plants", ["plant", "kind", "zone"])
    plants = plants.drop_duplicates(["plant", "kind"]).sort_values("plant", ignore_index=True)
    items, hydro = plants[["plant", "kind"]], (plants["kind"] == "hydro").to_numpy()
    output_mw, available_mw = grid.read("dispatch_generation", items, "mw", "available_mw")
    min_mw, cost = grid.read("dispatch_plants", items, "min_mw", "cost", by=("period",))
    reservoirs = items[hydro][["plant"]].rename(columns={"plant": "reservoir"})
    [water_value] = grid.read(
        "dispatch_reservoirs", reservoirs, "water_value", by=("period", "scenario")
    )
    # Single plants have many water values, and their reservoir offers that of its marginal one.
    own_price = price[:, zones.get_indexer(plants["zone"][hydro])]
    least = np.where((output_mw < available_mw - _ROUNDING_MW)[:, hydro], own_price, -np.inf)
    most = np.where((output_mw > min_mw + _ROUNDING_MW)[:, hydro], own_price, np.inf)
    plant_months = read_column(grid.context, "dispatch_hydro_plants", "period").unique()
    is_by_plant = grid.axes["period"].isin(plant_months)[grid.month, None]
    water_value = np.where(is_by_plant, water_value.clip(least, most), water_value)
    cost = cost.copy()
    cost[:, hydro] = water_value.clip(min=0)
    # A dry reservoir may fall short of its minimum.
    must_run_mw = np.minimum(min_mw, output_mw).clip(min=0)
    forced, labels = must_run_mw.any(axis=0), plants.rename(columns={"plant": "unit"})
    forced_mw, own_names = must_run_mw[:, forced], labels["unit"][forced]
    return [
        _Offers(labels, (available_mw - must_run_mw).clip(min=0), cost, output_mw - must_run_mw),
        _Offers(
            labels[forced].assign(unit=own_names + " (must-run)", kind="must_run", plant=own_names),
            forced_mw,
            np.zeros_like(forced_mw),
            forced_mw,
        ),
    ]


def _rationing(grid: _Grid, zones: pd.Index, demand_mw: Floats, deficit_mw: Floats) -> _Offers:
    """The dearest tier is stretched to cover all demand, so that every zone can stand alone."""
    deficit = grid.context.table("deficit")
    by_month = [rows_for_year(deficit, (), p.year).sort_values("cost") for p in grid.axes["period"]]
    count = max(map(len, by_month))
    top, cost = np.ones((2, len(by_month), count))
    for month, tiers in enumerate(by_month):
        top[month, : len(tiers) - 1] = tiers["depth"].cumsum().clip(upper=1).iloc[:-1]
        cost[month] = np.pad(tiers["cost"].to_numpy(), (0, count - len(tiers)), mode="edge")
    loaded = demand_mw.any(axis=0)
    top_mw = demand_mw[:, loaded, None].clip(min=0) * top[grid.month, None]
    used_mw = np.minimum(top_mw, deficit_mw[:, loaded, None])
    labels = pd.DataFrame(
        [
            (f"{zone} rationing {tier + 1}", "rationing", zone)
            for zone in zones[loaded]
            for tier in range(count)
        ],
        columns=["unit", "kind", "zone"],
    )
    return _Offers(
        labels,
        np.diff(top_mw, prepend=0).reshape(len(top_mw), -1),
        np.tile(cost[grid.month], loaded.sum()),
        np.diff(used_mw, prepend=0).reshape(len(top_mw), -1),
    )


def _lines(grid: _Grid, zones: pd.Index) -> tuple[Lines, Floats, Floats]:
    ends = ["from_zone", "to_zone"]
    months = [period.date() for period in grid.axes["period"]]
    schedule = RowsInForce.by_month(grid.context.table("lines"), ends, months)
    items = pd.DataFrame({end: list(schedule.labels(end)) for end in ends})
    sent_mw, received_mw = grid.read("dispatch_flows", items, "sent_mw", "received_mw")
    lines = Lines.of(
        len(grid.month),
        zones.get_indexer(items["from_zone"]),
        zones.get_indexer(items["to_zone"]),
        schedule.values("max_mw")[grid.month],
        loss_share=schedule.values("loss_share")[grid.month],
        cost=schedule.values("cost")[grid.month],
    )
    return lines, sent_mw, received_mw
