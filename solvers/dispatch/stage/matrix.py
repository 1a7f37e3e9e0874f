"""The matrix of a month stated in Pyomo, in units that keep its numbers near one."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.repn import generate_standard_repn
from scipy import sparse

from solvers.arrays import Floats
from solvers.dispatch.stage.layout import Layout, Part

# What one rank of a tie-break costs, in the solver's units.
_TIE_BREAK = 5e-10


@dataclass(frozen=True)
class MonthMatrix:
    """Minimise `cost @ x + offset`, with `entries @ x` and `x` within their bounds.

    The first `stored` columns are handed on to the next month, and the next is the future cost.
    `columns` and `rows` have a part for each Pyomo variable and constraint. `tie_break` is a cost
    that only chooses among equally cheap answers. `readings` hold each Pyomo expression, as rows of
    (member, column) weights with a last column of constants.
    """

    cost: Floats
    offset: float
    tie_break: Floats
    entries: sparse.csr_array
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    columns: Layout
    rows: Layout
    stored: int
    readings: Mapping[str, sparse.csr_array]

    def read(self, family: str, columns: Floats) -> Floats:
        """A variable or an expression in its own units, from (solution, column) solutions."""
        if family not in self.readings:
            return columns[:, self.columns[family]] * self.columns.scale[self.columns[family]]
        weights = self.readings[family]
        return columns @ weights[:, :-1].T + weights[:, [-1]].toarray().T

    @property
    def money(self) -> float:
        """What a cost of one stands for."""
        return float(self.columns.scale[self.stored])

    @property
    def discount_factor(self) -> float:
        return float(self.cost[self.stored])


def matrix_of(
    model: pyo.ConcreteModel,
    scale_of: Callable[[str], float],
    tie_breaks: Mapping[str, float] | None = None,
) -> MonthMatrix:
    """The model minimises `cost`. It declares the variables that it hands on, then `future_cost`.

    `scale_of` a variable's or constraint's name is what one stands for there; that of
    `future_cost` scales all money. `tie_breaks` rank variables by how gladly they are left at zero.
    """
    variables, columns = _members(model, pyo.Var, scale_of)
    constraints, rows = _members(model, pyo.Constraint, scale_of)
    if any(each.fixed for each in variables) or not all(each.active for each in constraints):
        raise ValueError(f"{model.name} must bound what it fixes, and drop what it deactivates")
    position = {id(variable): column for column, variable in enumerate(variables)}

    def weights_of(expressions: list[Any]) -> sparse.csr_array:
        """On the scaled columns, and then on one."""
        linear = [generate_standard_repn(each, quadratic=False) for each in expressions]
        if not all(each.is_linear() for each in linear):
            raise ValueError(f"{model.name} is not linear")
        row = np.repeat(np.arange(len(linear)), [len(each.linear_vars) + 1 for each in linear])
        column = [
            c
            for each in linear
            for c in (*(position[id(v)] for v in each.linear_vars), len(variables))
        ]
        entry = np.array([e for each in linear for e in (*each.linear_coefs, each.constant)], float)
        entry *= np.append(columns.scale, 1)[column]
        return sparse.csr_array((entry, (row, column)), shape=(len(linear), len(variables) + 1))

    stored = columns["future_cost"].start
    row_scale = np.append(rows.scale, columns.scale[stored])
    weights = weights_of([*(row.body for row in constraints), model.cost.expr])
    constant = weights[:, [-1]].toarray().ravel()
    entries = sparse.diags_array(1 / row_scale, format="csr") @ weights[:, :-1]
    row_lower, row_upper = (_bounds(constraints) - constant[:-1]) / rows.scale
    lower, upper = _bounds(variables) / columns.scale
    tie_break = np.zeros(len(variables))
    for family, rank in (tie_breaks or {}).items():
        tie_break[columns[family]] = rank * _TIE_BREAK
    return MonthMatrix(
        cost=entries[[-1]].toarray()[0],
        offset=float(constant[-1] / row_scale[-1]),
        tie_break=tie_break,
        entries=entries[:-1],
        row_lower=row_lower,
        row_upper=row_upper,
        lower=lower,
        upper=upper,
        columns=columns,
        rows=rows,
        stored=stored,
        readings={
            family.name: weights_of([member.expr for member in family.values()])
            for family in model.component_objects(pyo.Expression)
        },
    )


def alike_columns(entries: sparse.sparray, stored: int) -> list[list[int]]:
    """Groups of columns with the same entries. The state's and the future cost's stand alone."""
    entries = entries.tocsc().sorted_indices()
    groups: dict[int | bytes, list[int]] = {}
    for column, (start, end) in enumerate(pairwise(entries.indptr.tolist())):
        alike = entries.indices[start:end].tobytes() + entries.data[start:end].tobytes()
        groups.setdefault(column if column <= stored else alike, []).append(column)
    return list(groups.values())


def _members(
    model: pyo.ConcreteModel, kind: type, scale_of: Callable[[str], float]
) -> tuple[list[Any], Layout]:
    families = list(model.component_objects(kind))
    parts = (Part(family.name, list(family), scale_of(family.name)) for family in families)
    return [member for family in families for member in family.values()], Layout(*parts)


def _bounds(members: list[Any]) -> Floats:
    """(lower or upper, member)."""
    bounds = np.array([(member.lb, member.ub) for member in members], float).reshape(-1, 2)
    return np.where(np.isnan(bounds), [-np.inf, np.inf], bounds).T.copy()
