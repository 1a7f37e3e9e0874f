"""One month of a multistage programme: its matrix, its states, their links and its openings."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from solvers.arrays import Floats, Integers
from solvers.dispatch.stage.layout import Layout
from solvers.dispatch.stage.links import Items, Link, Placed, map_of
from solvers.dispatch.stage.matrix import MonthMatrix

UNSCALED = -1


class Outcomes(NamedTuple):
    """By (outcome, item). Inflow is `base + scale × forecast`, and `factors` multiply widths.

    Where `lognormal` is given, as (outcome, 3, series), that is only the mean of `above_floor`.
    Slopes in the forecast are still `scale`, as NEWAVE's are, so cuts may then overstate a cost.
    """

    base: Floats
    scale: Floats
    factors: Floats
    lognormal: Floats = np.empty((0, 3, 0))


class Stage:
    """The `outgoing` state begins with the matrix's stored columns; links hand on the rest.

    `series` are the inflows, and `openings` their equally likely outcomes, in the layout's units.
    `typical_energy` is (opening, series), in one unit for all, and tells wet openings from dry.
    `factors` say, for a variable, which of an outcome's factors multiplies each column's width.

    A column's `width` is still to be multiplied by the factor at `factor_index` and by the linked
    width at `width_index`, unless they are `UNSCALED`. The first `varying` entries of the outgoing
    state hold all that differs between openings.
    """

    def __init__(
        self,
        matrix: MonthMatrix,
        incoming: Layout,
        outgoing: Layout,
        series: Layout,
        links: Iterable[Link],
        openings: Outcomes,
        typical_energy: Floats,
        factors: Mapping[str, Integers] | None = None,
    ) -> None:
        stored = slice(matrix.stored)
        if not np.array_equal(outgoing.scale[stored], matrix.columns.scale[stored]):
            raise ValueError("The outgoing state must begin with the columns before future_cost")
        self.matrix, self.incoming, self.outgoing, self.series = matrix, incoming, outgoing, series
        self.openings, self.typical_energy = self.scaled(openings), typical_energy
        layouts = {
            "state": incoming, "inflow": series, "handed_on": outgoing, "row": matrix.rows,
            "width": matrix.columns, "forecast": series,
        }  # fmt: skip

        def placed(items: Items) -> Placed:
            layout = layouts[items.kind]
            position = np.arange(len(layout))[layout[items.part]][items.which]
            return Placed(position, layout.scale[position])

        ends = [(link, placed(link.source), placed(link.target)) for link in links]
        is_linked = np.zeros(len(matrix.columns), bool)
        for link, _, target in ends:
            if link.target.kind == "width":
                is_linked[target.position] = True
        self.width = np.where(is_linked, 1.0, matrix.upper - matrix.lower)
        self.width_index = np.where(is_linked, is_linked.cumsum() - 1, UNSCALED)
        self.factor_index = np.full(len(is_linked), UNSCALED)
        for family, index in (factors or {}).items():
            self.factor_index[matrix.columns[family]] = index
        if np.isinf(self.width[self.factor_index != UNSCALED]).any():
            raise ValueError("A factor cannot multiply the width of an unbounded column")

        self.first_row = len(outgoing)
        self.first_width = self.first_row + len(matrix.rows)
        self.first_forecast = self.first_width + int(is_linked.sum())
        self.effects = self.first_forecast + len(series)
        effect_at = {
            "handed_on": np.arange(self.first_row),
            "row": np.arange(self.first_row, self.first_width),
            "width": self.first_width + self.width_index,
            "forecast": np.arange(self.first_forecast, self.effects),
        }
        by_source: dict[str, list[tuple[Link, Placed, Placed]]] = {"state": [], "inflow": []}
        for link, source, target in ends:
            effect = Placed(effect_at[link.target.kind][target.position], target.scale)
            by_source[link.source.kind].append((link, source, effect))
        self.by_state, self.by_inflow = map_of(by_source["state"]), map_of(by_source["inflow"])

        by_inflow = self.by_inflow.target
        if (by_inflow >= self.first_forecast).any():
            raise ValueError("A forecast cannot rest on the month's own inflow")
        if (np.append(self.by_state.target, by_inflow) < matrix.stored).any():
            raise ValueError("A link cannot hand on what the month decides")
        handed_on = by_inflow[by_inflow < len(outgoing)]
        self.varying = 1 + int(handed_on.max(initial=matrix.stored - 1))

    def scaled(self, outcomes: Outcomes) -> Outcomes:
        """In the solver's units. These are copies of one layout: another would be compiled anew."""
        base, scale, factors, lognormal = outcomes
        if lognormal.size:
            lognormal = np.hstack([lognormal[:, :2] / self.series.scale, lognormal[:, 2:]])
        arrays = base / self.series.scale, scale, factors.reshape(len(base), -1), lognormal
        return Outcomes(*(np.array(array, float, order="C") for array in arrays))
