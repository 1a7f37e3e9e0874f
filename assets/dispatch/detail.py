"""The optional tables of a system as the solver's `Detail`."""

from collections.abc import Mapping, Sequence
from dataclasses import fields
from datetime import date

import numpy as np
import pandas as pd

from solvers.arrays import Floats
from solvers.dispatch.month.detail import Detail, Heads, LineLimits, Rivers, StorageLimits
from warehouse.tables.rows_in_force import Grid, block_grid, sets_in_force

Names = Sequence[str]


def build_detail(
    tables: Mapping[str, pd.DataFrame],
    months: Sequence[date],
    reservoirs: Names,
    zones: Names,
    blocks: Names,
    mean_inflow_mw: Floats,
    worst_violation_month: int | None,
) -> Detail:
    """`mean_inflow_mw` is the record's, (calendar month, reservoir)."""
    calendar = np.array([month.month for month in months])
    wait = None if worst_violation_month is None else (worst_violation_month - calendar) % 12
    limits = Grid(tables["storage_limits"], months, {"reservoir": reservoirs})
    return Detail(
        rivers=_rivers(
            tables["reservoir_flows"], tables["reservoir_couplings"], months, reservoirs
        ),
        heads=_heads(tables["reservoir_heads"], months, reservoirs, mean_inflow_mw[calendar - 1]),
        storage_limits=StorageLimits(
            min_mw_month=limits.values("min_storage_mw_month", 0.0),
            penalty=limits.values("min_storage_penalty", 0.0),
            flood_mw_month=limits.values("flood_limit_mw_month", np.inf),
            months_to_charge=wait,
        ),
        line_limits=_line_limits(tables, months, zones, blocks),
    )


def _rivers(
    flows: pd.DataFrame, couplings: pd.DataFrame, months: Sequence[date], reservoirs: Names
) -> Rivers | None:
    if not reservoirs:
        return None
    grid, plain = Grid(flows, months, {"reservoir": reservoirs}), Rivers.plain(1, 1)
    names = [field.name for field in fields(Rivers) if field.name != "coupling"]
    pairs = Grid(couplings, months, {"reservoir": reservoirs, "to_reservoir": reservoirs})
    return Rivers(
        **{name: grid.values(name, getattr(plain, name).item()) for name in names},
        coupling=pairs.values("share", 0.0),
    )


def _heads(
    points: pd.DataFrame, months: Sequence[date], reservoirs: Names, mean_inflow_mw: Floats
) -> Heads | None:
    """The rows of one reservoir, year and month are one curve, which is flat beyond its ends."""
    if points.empty:
        return None
    plain = {"inflow_factor": 1.0, "max_generation_factor": 1.0, "extra_loss_mw": 0.0}
    points = points.fillna(plain).sort_values("storage_share")
    points, in_force = sets_in_force(points, months, "reservoir", reservoirs)
    curves = [rows for _, rows in points.groupby("number")]
    count = max(len({0.0, 1.0, *rows["storage_share"]}) for rows in curves)
    # The last curve is the plain one, for a reservoir or month that has none.
    table = np.empty((4, len(curves) + 1, count))
    table[:, -1] = [np.linspace(0, 1, count), *(np.full(count, each) for each in plain.values())]
    for number, rows in enumerate(curves):
        given = rows["storage_share"].to_numpy()
        shares = np.union1d(given, [0, 1])
        shares = np.pad(shares, (0, count - len(shares)), mode="edge")
        table[:, number] = [shares, *(np.interp(shares, given, rows[name]) for name in plain)]
    shares, inflow, generation, loss_mw = table[:, in_force]
    return Heads(shares, inflow, generation, loss_mw, mean_inflow_mw)


def _line_limits(
    tables: Mapping[str, pd.DataFrame], months: Sequence[date], zones: Names, blocks: Names
) -> LineLimits:
    members, limits = tables["line_groups"], tables["line_group_limits"]
    groups = sorted(set(members["line_group"]))
    weight = np.zeros((len(groups), len(zones), len(zones)))
    for row in members.fillna({"weight": 1.0}).itertuples():
        ends = zones.index(row.from_zone), zones.index(row.to_zone)
        weight[groups.index(row.line_group), *ends] = row.weight
    axes = {"from_zone": zones, "to_zone": zones, "block": blocks}
    bounds = block_grid(limits, months, "line_group", groups, blocks)
    return LineLimits(
        block_factor=Grid(tables["line_blocks"], months, axes).values("factor", 1.0),
        group_weight=weight,
        group_max_mw=bounds.values("max_mw", np.inf),
    )
