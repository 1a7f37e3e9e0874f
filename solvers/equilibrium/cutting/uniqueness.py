"""Proof, by linear algebra alone, that a row has only one optimal dual.

A column that is off its bounds has a reduced cost of zero under all optimal duals. Those equations
often leave a dual no freedom, even with every inequality ignored. Where they do, nothing is proved.
"""

import numpy as np

from solvers.arrays import Booleans, Floats
from solvers.equilibrium.cutting.program import RiskProgram

# Less than this is rounding. An equation weaker than `_FIRM` is not relied on.
_ROUNDING, _FIRM = 1e-10, 1e-4


def rows_with_one_dual(program: RiskProgram, tangent: RiskProgram) -> Booleans:
    """The rows that are slack at the `tangent`'s optimum, or link owners and have a proven dual."""
    owners = program.column_owners()
    free = np.isinf(tangent.lower) & np.isinf(tangent.upper)
    active = np.isfinite(tangent.row_lower) | np.isfinite(tangent.row_upper)
    matrix = tangent.matrix
    rows = np.repeat(np.arange(len(active)), np.diff(matrix.indptr))
    some_owner = np.zeros(len(active), int)
    some_owner[rows] = owners[matrix.indices]
    mixed = program.linking_rows()
    linking = active & mixed
    linked, proven = _columns(tangent, rows, linking), ~active

    # What else can change the reduced costs of an owner's columns: its own rows, and its ties.
    own_rows = active & ~mixed
    absorbing: dict[int, list[Floats]] = {owner: [] for owner in np.unique(owners[free]).tolist()}
    own_columns = {owner: np.flatnonzero(free & (owners == owner)) for owner in absorbing}
    spans: dict[int, Floats] = {}
    for each in tangent.exposures:
        if len(moving := each.columns[free[each.columns]]):
            if id(each.values) not in spans:
                ties = each.values[:, 1:] - each.values[:, :1]
                wide = ties.shape[1] > 2 * len(ties)
                spans[id(each.values)] = (
                    np.transpose(np.linalg.qr(ties.T, mode="r")) if wide else ties
                )
            span, columns = spans[id(each.values)], own_columns[owners[moving[0]]]
            placed = np.zeros((len(columns), span.shape[1]))
            placed[np.searchsorted(columns, moving)] = span[free[each.columns]]
            absorbing[owners[moving[0]]].append(placed)
    entries, row_owners = _columns(tangent, rows, own_rows), some_owner[own_rows]
    equations = [np.zeros((linked.shape[1],) * 2)]
    for owner, columns in own_columns.items():
        own = np.hstack([entries[columns][:, row_owners == owner], *absorbing[owner]])
        directions, sizes, _ = np.linalg.svd(own)
        equations.append(directions[:, (sizes > _ROUNDING).sum() :].T @ linked[columns])
    _, sizes, directions = np.linalg.svd(np.vstack(equations), full_matrices=False)
    proven[linking] = np.abs(directions[sizes < _FIRM]).max(axis=0, initial=0) < _ROUNDING
    return proven


def _columns(tangent: RiskProgram, rows: np.ndarray, chosen: Booleans) -> Floats:
    """The chosen rows, as dense columns. `rows` has the row of each of the matrix's entries."""
    matrix, kept = tangent.matrix, chosen[rows]
    dense = np.zeros((matrix.shape[1], int(chosen.sum())))
    dense[matrix.indices[kept], np.cumsum(chosen)[rows[kept]] - 1] = matrix.data[kept]
    return dense
