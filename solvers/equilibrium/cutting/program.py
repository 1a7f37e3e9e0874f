"""A linear programme with CVaR terms in its objective, and its solution."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array, vstack

from solvers.arrays import Booleans, Floats
from solvers.errors import SolverError
from solvers.risk import fill_lowest


class InfeasibleError(SolverError):
    """No point satisfies the rows and bounds."""


@dataclass(frozen=True, eq=False)
class Exposure:
    """One CVaR term: `weight` × the least value of y · outcomes, over 0 ≤ y ≤ `limits`, Σ y = 1.

    The outcomes (S,) are `base` + x[`columns`] @ `values`. Such a y is called tail weights.
    Exposures with the same `owner` are one agent's, and only they may share columns.
    """

    columns: np.ndarray
    values: Floats
    base: Floats
    limits: Floats
    weight: float
    owner: int = 0

    def outcomes(self, x: Floats) -> Floats:
        return self.base + x[self.columns] @ self.values

    def cvar(self, x: Floats) -> float:
        outcomes = self.outcomes(x)
        return float(fill_lowest(outcomes, self.limits) @ outcomes)

    def repair(self, weights: Floats, outcomes: Floats) -> Floats:
        """Valid tail weights close to `weights`, favouring the lowest outcomes."""
        weights = np.minimum(np.maximum(weights, 0), self.limits)
        missing = 1 - weights.sum()
        if abs(missing) < 1e-14:
            return weights
        if missing > 0:
            return weights + fill_lowest(outcomes, self.limits - weights, missing)
        return weights - fill_lowest(-outcomes, weights, -missing)


@dataclass(frozen=True, eq=False)
class RiskProgram:
    """Maximise `gain` · x + the exposures' terms, within bounds on x and on `matrix` @ x."""

    gain: Floats
    lower: Floats
    upper: Floats
    matrix: csr_array
    row_lower: Floats
    row_upper: Floats
    exposures: tuple[Exposure, ...]

    def values_by_owner(self, x: Floats, cvars: Floats | None = None) -> Floats:
        """Each owner's terms plus the gain of its columns; `cvars` replaces the true CVaRs."""
        if cvars is None:
            cvars = np.array([each.cvar(x) if each.weight else 0.0 for each in self.exposures])
        values, uncounted = np.zeros(self.exposures[-1].owner + 1), self.gain * x
        for each, cvar in zip(self.exposures, cvars, strict=True):
            values[each.owner] += uncounted[each.columns].sum() + each.weight * cvar
            uncounted[each.columns] = 0
        return values

    def column_owners(self) -> np.ndarray:
        """A column that is in no exposure counts as the first owner's."""
        owners = np.zeros(len(self.gain), int)
        for each in self.exposures:
            owners[each.columns] = each.owner
        return owners

    def linking_rows(self) -> Booleans:
        """Whether each row has columns of more than one owner."""
        owners, count = self.column_owners()[self.matrix.indices], len(self.row_lower)
        rows, any_owner = np.repeat(np.arange(count), np.diff(self.matrix.indptr)), np.zeros(count)
        any_owner[rows] = owners
        return np.bincount(rows, owners != any_owner[rows], count) > 0

    def with_rows(
        self, rows: np.ndarray, lower: Floats | float, upper: np.ndarray
    ) -> "RiskProgram":
        """The programme with `lower` ≤ `rows` @ x ≤ `upper` as well."""
        return replace(
            self,
            matrix=vstack([self.matrix, csr_array(rows)], format="csr"),
            row_lower=np.append(self.row_lower, np.broadcast_to(lower, len(upper))),
            row_upper=np.append(self.row_upper, upper),
        )

    def has_shape_of(self, other: "RiskProgram") -> bool:
        """Whether rows built for `other` hold here once their right-hand sides are updated."""

        def same(left: Floats, right: Floats) -> bool:
            return left is right or np.array_equal(left, right)

        return (
            self.matrix.shape == other.matrix.shape
            and (self.matrix is other.matrix or (self.matrix != other.matrix).nnz == 0)
            and len(self.exposures) == len(other.exposures)
            and all(
                same(new.columns, old.columns)
                and same(new.values, old.values)
                and same(new.limits, old.limits)
                for new, old in zip(self.exposures, other.exposures, strict=True)
            )
        )


@dataclass(frozen=True, eq=False)
class Optimum:
    """A primal and dual solution.

    `row_duals` is the gain from raising each row's bounds by one. `tail_weights` holds each
    exposure's y: the scenario weights that support x.
    """

    x: Floats
    row_duals: Floats
    tail_weights: list[Floats]


class RowBuilder:
    """Collects the rows of a sparse matrix, a block at a time."""

    def __init__(self) -> None:
        self.count = 0
        self._entries: list[tuple[np.ndarray, np.ndarray, Floats]] = []

    def new(self, count: int) -> np.ndarray:
        """The indices of `count` new rows."""
        self.count += count
        return np.arange(self.count - count, self.count)

    def put(self, rows: np.ndarray, columns: np.ndarray, block: Floats) -> None:
        at_row, at_column = block.nonzero()
        self._entries.append((rows[at_row], columns[at_column], block[at_row, at_column]))

    def matrix(self, column_count: int) -> csr_array:
        rows, columns, values = map(np.concatenate, zip(*self._entries, strict=True))
        return csr_array((values, (rows, columns)), shape=(self.count, column_count))
