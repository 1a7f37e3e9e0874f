"""Turbines as the official model states them: each plane of a plant is a row in every block."""

from collections.abc import Iterator

import numpy as np
import pyomo.core as pyo

from solvers.arrays import Floats
from solvers.dispatch.month.cascade import Cascade
from solvers.dispatch.stage.links import Items, Link


class ExactTurbines:
    """`share` is each block's, of the month's hours."""

    def __init__(self, cascade: Cascade, month: int, share: Floats) -> None:
        self._cascade, self._month, self._share = cascade, month, share.tolist()
        self.group = np.arange(len(cascade.names))
        has_plane = np.isfinite(cascade.planes.intercept_mw[month])
        self._rows = np.argwhere(has_plane[..., None].repeat(len(share), axis=2))

    def add_to(self, model: pyo.ConcreteModel) -> None:
        cascade, month, plants, blocks = (
            self._cascade,
            self._month,
            model.hydro_plants,
            model.blocks,
        )

        def up_to(most: Floats | None = None) -> pyo.Var:
            return pyo.Var(
                plants, blocks, bounds=lambda _, p, b: (0, None if most is None else most[month, p])
            )

        def mean(by_block: pyo.Var) -> pyo.Expression:
            return pyo.Expression(
                plants, rule=lambda _, p: sum(self._share[b] * by_block[p, b] for b in blocks)
            )

        model.block_turbined = up_to(cascade.max_turbined_m3s)
        model.block_spilled, model.above_planes = up_to(), up_to()
        model.block_generated = up_to(cascade.max_generation_mw)
        model.block_missed_outflow, model.block_missed_turbined = up_to(), up_to()
        for name in ("turbined", "spilled", "generated", "missed_outflow", "missed_turbined"):
            model.add_component(name, mean(model.component(f"block_{name}")))
        model.output = pyo.Expression(plants, blocks, rule=lambda m, p, b: m.block_generated[p, b])
        model.lent_mw = pyo.Expression(
            expr=sum(self._share[b] * above for (_, b), above in model.above_planes.items())
        )
        self._add_planes(model)
        self._add_flow_limits(model)

    def _add_planes(self, model: pyo.ConcreteModel) -> None:
        planes = self._cascade.planes

        def under(model: pyo.ConcreteModel, p: int, k: int, b: int) -> pyo.Expression:
            at = self._month, p, k
            height = (
                planes.intercept_mw.item(at)
                + planes.mw_per_hm3.item(at) / 2 * (model.volume[p] if p in model.storing else 0)
                + planes.mw_per_turbined_m3s.item(at) * model.block_turbined[p, b]
                + planes.mw_per_spilled_m3s.item(at) * model.block_spilled[p, b]
            )
            return model.block_generated[p, b] - model.above_planes[p, b] - height <= 0

        model.plane = pyo.Constraint(list(map(tuple, self._rows.tolist())), rule=under)

    def _add_flow_limits(self, model: pyo.ConcreteModel) -> None:
        cascade, month = self._cascade, self._month
        outflow, least, most = cascade.flow_limits_m3s[:, month].tolist()
        model.flow_limit = pyo.ConstraintList()
        for (p, b), turbined in model.block_turbined.items():
            released = turbined + model.block_spilled[p, b]
            if outflow[p] > 0:
                model.flow_limit.add(released + model.block_missed_outflow[p, b] >= outflow[p])
            if least[p] > 0:
                model.flow_limit.add(turbined + model.block_missed_turbined[p, b] >= least[p])
            if most[p] < turbined.ub:
                model.flow_limit.add(turbined - model.block_missed_turbined[p, b] <= most[p])

    def links(self) -> Iterator[Link]:
        storing, (plant, plane, _) = self._cascade.storing, self._rows.T
        rows = np.flatnonzero(np.isin(plant, storing))
        yield Link(
            Items("state", "volume", storing.searchsorted(plant[rows])),
            Items("row", "plane", rows),
            self._cascade.planes.mw_per_hm3[self._month, plant[rows], plane[rows]] / 2,
        )
