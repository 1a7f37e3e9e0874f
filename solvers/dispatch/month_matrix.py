"""The matrix of the Pyomo month, in units that keep its numbers near one."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pyomo.core as pyo
from pyomo.repn import generate_standard_repn

from solvers.dispatch.month_model import month_model
from solvers.dispatch.system import HOURS_PER_MW_MONTH, NO_PROFILE, Floats, Integers, System

UNSCALED = -1


@dataclass(frozen=True)
class Units:
    """What one unit of power (or of MW-months) and of price stand for inside the solver."""

    mw: float
    price: float

    @property
    def money(self) -> float:
        return self.mw * self.price * HOURS_PER_MW_MONTH

    @classmethod
    def of(cls, system: System) -> Self:
        """Powers of two, so that scaling loses no digits."""
        costs = np.concatenate([system.plants.cost.ravel(), system.deficit_cost.ravel()])
        costs = costs[costs > 0]
        price = np.sqrt(np.median(costs) * costs.max()) if costs.size else 1.0
        mw = max(system.demand_mw.sum(axis=1).max() / 8, 1e-3)
        return cls(*(float(2 ** np.round(np.log2(size))) for size in (mw, price)))


@dataclass(frozen=True)
class MonthMatrix:
    """Minimise `cost @ x + offset` subject to `rows @ x = rhs` and bounds.

    The water rows come first, with no water in `rhs`; the first columns are storage, then future
    cost. A column's `upper` is still to be multiplied by the flattened (profile, block) capacity
    factor at `factor_index` and by the capacity at `capacity_index`, unless they are `UNSCALED`.
    `columns` gives the positions of each Pyomo variable.
    """

    cost: Floats
    offset: float
    rows: Floats
    rhs: Floats
    lower: Floats
    upper: Floats
    factor_index: Integers
    capacity_index: Integers
    columns: dict[str, slice]


def month_matrices(system: System, units: Units) -> list[MonthMatrix]:
    """One matrix a month. Months with the same data share one, since Pyomo is slow to build."""
    reservoirs, plants, lines = system.reservoirs, system.plants, system.lines
    monthly = (
        *(system.block_hours, system.demand_mw, system.deficit_depth, system.deficit_cost),
        *(reservoirs.min_generation_mw, reservoirs.max_generation_mw),
        *(reservoirs.max_storage_mw_month, plants.min_mw, plants.max_mw, plants.cost),
        *(lines.max_mw, lines.cost, lines.loss_share),
    )
    built: dict[tuple[float, bytes], MonthMatrix] = {}
    matrices = []
    for month in range(system.months):
        key = (system.future_cost_floor(month), b"".join(a[month].tobytes() for a in monthly))
        if key not in built:
            built[key] = _month_matrix(system, month, units)
        matrices.append(built[key])
    return matrices


def _month_matrix(system: System, month: int, units: Units) -> MonthMatrix:
    blocks, candidates = system.block_hours.shape[1], len(system.candidates.names)
    profiles = np.concatenate([system.plants.profile, system.candidates.profile])
    model = month_model(
        system,
        month,
        water_mw_month=np.zeros(len(system.reservoirs.names)),
        capacity_factor=np.ones((profiles.max(initial=NO_PROFILE) + 1, blocks)),
        capacity_mw=np.full(candidates, units.mw),
    )
    variables: list[pyo.Var] = []
    columns = {}
    for family in model.component_objects(pyo.Var):
        columns[family.name] = slice(len(variables), len(variables) + len(family))
        variables += family.values()
    position = {id(variable): column for column, variable in enumerate(variables)}

    def coefficients(expression: pyo.Expression) -> tuple[Floats, float]:
        linear = generate_standard_repn(expression, quadratic=False)
        dense = np.zeros(len(variables))
        dense[[position[id(variable)] for variable in linear.linear_vars]] = linear.linear_coefs
        return dense, float(linear.constant)

    constraints = list(model.component_data_objects(pyo.Constraint))
    bodies = [coefficients(constraint.body) for constraint in constraints]
    rhs = [row.ub - constant for row, (_, constant) in zip(constraints, bodies, strict=True)]
    cost, offset = coefficients(model.cost.expr)
    unit = np.full(len(variables), units.mw)
    unit[columns["future_cost"]] = units.money

    factor_index, capacity_index = np.full((2, len(variables)), UNSCALED)
    profile = profiles[:, None]
    factor_index[columns["plant"].start : columns["candidate"].stop] = np.where(
        profile == NO_PROFILE, UNSCALED, profile * blocks + np.arange(blocks)
    ).ravel()
    capacity_index[columns["candidate"]] = np.repeat(np.arange(candidates), blocks)
    return MonthMatrix(
        cost=cost * unit / units.money,
        offset=offset / units.money,
        rows=np.array([body for body, _ in bodies]),
        rhs=np.array(rhs) / units.mw,
        lower=np.array([variable.lb for variable in variables]) / unit,
        upper=np.array([np.inf if v.ub is None else v.ub for v in variables]) / unit,
        factor_index=factor_index,
        capacity_index=capacity_index,
        columns=columns,
    )
