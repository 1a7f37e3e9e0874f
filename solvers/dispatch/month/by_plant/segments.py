"""Turbines in a form that needs no row for a plane, so that the compiled simplex can take a month.

It departs from the exact form in four ways. Planes stand at the opening volume, not the mean one.
A plant keeps only the planes that matter at the system's scale. Spill has one slope. And only the
flow that a plant must pass is tied to every block: the rest of its energy goes to its group, which
shares it among the blocks within the sum of their capacities.
"""

from collections.abc import Iterator

import numpy as np
import pyomo.core as pyo
from numpy.typing import NDArray

from solvers.arrays import Floats, Integers
from solvers.dispatch.month.by_plant.curves import Curve, curve_of, fewer_planes
from solvers.dispatch.month.cascade import Cascade
from solvers.dispatch.stage.links import Items, Link
from solvers.errors import ModelInputError


class SegmentTurbines:
    """`share` is each block's, of the month's hours. A curve keeps within `tolerance_mw`.

    A plant turbines its minimum outflow, unless it `is_capped`: the choice to spill it takes a row.
    """

    def __init__(
        self,
        cascade: Cascade,
        month: int,
        share: Floats,
        tolerance_mw: float,
        is_capped: NDArray[np.bool_],
    ) -> None:
        self._cascade, self._month, self._share = cascade, month, share.tolist()
        self._top_hm3 = np.maximum(cascade.max_volume_hm3.max(axis=0), cascade.initial_volume_hm3)
        plants = np.arange(len(cascade.names))
        # A plant that a limit names needs its own output in each block.
        limits = cascade.electrical
        in_force = (np.isfinite(limits.min_mw[month]) | np.isfinite(limits.max_mw[month])).any(
            axis=1
        )
        is_apart = limits.plant_weight[in_force].any(axis=0)
        is_apart |= cascade.min_generation_mw[month].any(axis=1)
        key = np.where(is_apart, -1 - plants, cascade.reservoir)
        self.group: Integers = np.unique(key, return_inverse=True)[1]
        self._members = [plants[self.group == g].tolist() for g in range(self.group.max() + 1)]
        self._may_bypass = plants[is_capped & (cascade.min_outflow_m3s[month] > 0)].tolist()
        self._steady_m3s = cascade.flow_limits_m3s[:2, month].max(axis=0)
        self._curves = [self._curve(p, tolerance_mw) for p in plants.tolist()]
        self._segments = [(p, k) for p, c in enumerate(self._curves) for k in range(len(c.band))]

    def _planes(self, p: int) -> Floats:
        """(plane, 4)."""
        planes = self._cascade.planes
        parts = planes.intercept_mw, planes.mw_per_hm3, planes.mw_per_turbined_m3s
        table = np.column_stack(
            [part[self._month, p] for part in (*parts, planes.mw_per_spilled_m3s)]
        )
        return table[np.isfinite(table[:, 0])]

    def _curve(self, p: int, tolerance_mw: float) -> Curve:
        cascade, at, top_hm3 = self._cascade, (self._month, p), self._top_hm3.item(p)
        most_m3s, most_mw = cascade.max_turbined_m3s.item(at), cascade.max_generation_mw.item(at)
        planes = self._planes(p)[:, :3]
        if not (len(planes) and most_mw):
            planes = np.zeros((1, 3))
        at_no_flow = (planes[:, :2] @ [[1, 1, 1], [0, top_hm3 / 2, top_hm3]]).min(axis=0)
        if np.abs(at_no_flow).max() > tolerance_mw:
            raise ModelInputError(
                f"The production planes of {cascade.names[p]} do not give 0 MW at no flow. Add a "
                "plane through zero and leave none below it, or set dispatch.production to exact."
            )
        planes = fewer_planes(planes, top_hm3, most_m3s, tolerance_mw)
        if np.isfinite(most_mw):
            planes = np.vstack([planes, [most_mw, 0, 0]])
        edges = np.unique(np.clip([0, *cascade.flow_limits_m3s[:, *at], most_m3s], 0, most_m3s))
        return curve_of(planes, top_hm3, edges)

    def _mw_per_spilled_m3s(self, p: int) -> float:
        """Of a full plant that turbines all it can, and spills as much again."""
        planes, flow = self._planes(p), self._cascade.max_turbined_m3s.item(self._month, p)
        if not (len(planes) and flow):
            return 0.0
        points = np.array([[1, self._top_hm3[p], flow, spill] for spill in (0, flow)])
        most_mw = self._cascade.max_generation_mw[self._month, p]
        without, spilling = (points @ planes.T).min(axis=1).clip(max=most_mw)
        return float(spilling - without) / flow

    def _free_mw(self, p: int) -> Floats:
        """By node of its curve: the most that it can add in one block to its steady output."""
        curve = self._curves[p]
        return (curve.mw_per_m3s * (curve.band[:, 1] > self._steady_m3s[p])) @ curve.width_m3s

    def add_to(self, model: pyo.ConcreteModel) -> None:
        cascade, month, curves = self._cascade, self._month, self._curves
        plants, groups = model.hydro_plants, range(len(self._members))
        outflow, least, most = cascade.flow_limits_m3s[:, month].tolist()
        past_turbines = (cascade.min_outflow_m3s - cascade.max_turbined_m3s)[month].clip(min=0)
        past_turbines[self._may_bypass] = cascade.min_outflow_m3s[month, self._may_bypass]
        model.segment = pyo.Var(
            self._segments, bounds=lambda _, p, k: (0, curves[p].width_m3s[k, 0])
        )
        model.required_spill = pyo.Var(plants, bounds=lambda _, p: (0, past_turbines[p]))
        model.further_spill = pyo.Var(plants, bounds=(0, None))
        free_mw = [sum(self._free_mw(p)[0] for p in members) for members in self._members]
        model.free_hydro = pyo.Var(groups, model.blocks, bounds=lambda _, g, b: (0, free_mw[g]))
        model.above_planes = pyo.Var(groups, bounds=(0, None))

        def between(p: int, low: float, high: float, in_mw: bool = False) -> pyo.Expression:
            return sum(
                (curves[p].mw_per_m3s.item(k) if in_mw else 1) * model.segment[p, k]
                for k, (start, end) in enumerate(curves[p].band.tolist())
                if low <= start and end <= high
            )

        spilled = [model.required_spill[p] + model.further_spill[p] for p in plants]
        steady = [between(p, 0, self._steady_m3s[p], in_mw=True) for p in plants]
        free = [
            between(p, self._steady_m3s[p], np.inf, in_mw=True)
            + self._mw_per_spilled_m3s(p) * spilled[p]
            for p in plants
        ]
        by_plant = {
            "turbined": lambda _, p: between(p, 0, np.inf),
            "spilled": lambda _, p: spilled[p],
            "generated": lambda _, p: steady[p] + free[p],
            "missed_outflow": lambda m, p: (
                outflow[p] - between(p, 0, outflow[p]) - m.required_spill[p]
            ),
            "missed_turbined": lambda _, p: (
                least[p] - between(p, 0, least[p]) + between(p, most[p], np.inf)
            ),
        }
        for name, rule in by_plant.items():
            model.add_component(name, pyo.Expression(plants, rule=rule))
        model.bypass = pyo.Constraint(
            self._may_bypass,
            rule=lambda m, p: between(p, 0, outflow[p]) + m.required_spill[p] <= outflow[p],
        )
        model.output = pyo.Expression(
            groups,
            model.blocks,
            rule=lambda m, g, b: m.free_hydro[g, b] + sum(steady[p] for p in self._members[g]),
        )
        model.lent_mw = pyo.Expression(expr=sum(model.above_planes.values()))

        def shared(model: pyo.ConcreteModel, g: int) -> pyo.Expression:
            used = sum(share * model.free_hydro[g, b] for b, share in enumerate(self._share))
            return used - model.above_planes[g] - sum(free[p] for p in self._members[g]) <= 0

        model.group_energy = pyo.Constraint(groups, rule=shared)

    def links(self) -> Iterator[Link]:
        blocks, curves = len(self._share), self._curves
        for column, (p, k) in enumerate(self._segments):
            if _varies(width := curves[p].width_m3s[k]):
                yield self._along(p, width, "segment", np.array([column]))
        for g, members in enumerate(self._members):
            free_mw = {p: self._free_mw(p) for p in members}
            # A linked width replaces the stated one, so the first link brings the fixed part too.
            fixed_mw = sum(mw[0] for mw in free_mw.values() if not _varies(mw))
            for n, p in enumerate(p for p in members if _varies(free_mw[p])):
                columns = g * blocks + np.arange(blocks)
                yield self._along(p, free_mw[p] + fixed_mw * (n == 0), "free_hydro", columns)

    def _along(self, p: int, widths: Floats, family: str, columns: Integers) -> Link:
        """The columns' width, which is linear between the nodes of the plant's curve."""
        nodes = self._curves[p].volume_hm3
        slope = np.diff(widths) / np.diff(nodes)
        lines = slope, widths[:-1] - slope * nodes[:-1], nodes[:-1]
        volume = np.full(len(columns), self._cascade.storing.searchsorted(p))
        return Link(
            Items("state", "volume", volume),
            Items("width", family, columns),
            *(np.tile(line, (len(columns), 1)) for line in lines),
        )


def _varies(by_node: Floats) -> bool:
    return bool(np.ptp(by_node) > 1e-9 * np.abs(by_node).max())
