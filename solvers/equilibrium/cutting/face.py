"""The point of a polytope with the least weighted sum of squares, in one step.

Mixing vertices takes hundreds of linear programmes where many agents tie. Here the equalities are
eliminated, and what is left is a least-distance problem (Lawson and Hanson, 1974, chapter 23). The
answer is only a proposal, for a linear programme to confirm.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.optimize import nnls
from scipy.sparse.csgraph import connected_components

from solvers.arrays import Floats

_ROUNDING = 1e-10
# Inequalities that together make an equality need this much room, or rounding leaves no point.
_ROOM = 1e-12
_BREACH = 1e-9
# Directions that change no weighted column are held, this loosely, to where they were last.
_LOOSE, _PASSES = 1e-3, 4
_MOST_DIMENSIONS = 2500


@dataclass(frozen=True, eq=False)
class Face:
    """The points whose levels, `rows` @ point, lie within bounds. `inside` is one of them.

    The first rows are the identity. The first columns are a programme's x.
    """

    rows: sparse.csr_array
    lower: Floats
    upper: Floats
    inside: Floats

    def least_squares_point(self, weights: Floats, linking: np.ndarray) -> Floats | None:
        """None where rounding defeats it. Without its `linking` rows it should fall apart."""
        directions = self._directions(linking)
        if directions is None or not directions.size:
            return None
        scale = np.sqrt(weights / weights.max())
        left, sizes, right = np.linalg.svd(
            scale[:, None] * directions[: len(scale)],
            full_matrices=directions.shape[1] > len(scale),
        )
        rank = int((sizes > 100 * _ROUNDING).sum())
        stretch = np.append(sizes[:rank], np.full(len(right) - rank, _LOOSE))
        directions = directions @ right.T
        rates, levels = self.rows @ directions, self.rows @ self.inside
        rates = np.vstack([rates, -rates])
        needs = np.minimum(np.append(self.lower - levels, levels - self.upper), 0) - _ROOM
        binding = np.isfinite(needs) & (np.abs(rates).max(axis=1) > _ROUNDING)
        rates, needs = rates[binding] / stretch, needs[binding]
        target = np.zeros(len(right))
        target[:rank] = -(scale * self.inside[: len(scale)]) @ left[:, :rank]
        listed = np.zeros(len(needs), bool)
        for _ in range(_PASSES):
            if (move := _least_distance(rates, needs - rates @ target, listed)) is None:
                return None
            found = target + move
            if np.abs(move[rank:]).max(initial=0) < _ROOM:
                break
            target[rank:] = found[rank:]
        point = self.inside + directions @ (found / stretch)
        return point if (self._breach(point) < self._breach(self.inside) + _BREACH).all() else None

    def _breach(self, point: Floats) -> Floats:
        levels = self.rows @ point
        return np.maximum(self.lower - levels, levels - self.upper).clip(min=0)

    def _directions(self, linking: np.ndarray) -> Floats | None:
        """Orthonormal columns that span the moves which keep every equality."""
        count, equal = len(self.inside), self.lower == self.upper
        free, is_link = np.flatnonzero(~equal[:count]), np.zeros(len(equal), bool)
        equal[:count], is_link[linking] = False, True
        own = self.rows[equal & ~is_link][:, free]
        _, groups = connected_components(abs(own.T) @ abs(own), directed=False)
        order = np.argsort(groups, kind="stable")
        by_column, blocks = own.tocsc()[:, order], []
        ends = np.cumsum(np.bincount(groups)).tolist()
        for start, end in zip([0, *ends], ends, strict=False):
            part = by_column[:, start:end]
            blocks.append(_null_space(part[np.unique(part.indices)].toarray()))
        if not 0 < sum(block.shape[1] for block in blocks) <= _MOST_DIMENSIONS:
            return None
        apart = sparse.block_diag(blocks, format="csr")
        links = (self.rows[equal & is_link][:, free[order]] @ apart).toarray()
        together = apart @ _null_space(links)
        directions = np.zeros((count, together.shape[1]))
        directions[free[order]] = together
        return directions


def _null_space(matrix: Floats) -> Floats:
    _, sizes, right = np.linalg.svd(matrix)
    return right[(sizes > _ROUNDING).sum() :].T


def _least_distance(rates: Floats, needs: Floats, listed: np.ndarray) -> Floats | None:
    """The shortest move with `rates` @ move ≥ `needs`. Few rows bind, so they are `listed` late."""
    move, lengths = np.zeros(rates.shape[1]), np.linalg.norm(rates, axis=1)
    while True:
        if listed.any():
            rows, sides = rates[listed] / lengths[listed, None], needs[listed] / lengths[listed]
            system = np.vstack([rows.T, sides / (np.abs(sides).max() or 1.0)])
            try:
                duals = nnls(system, np.append(0 * move, 1.0), maxiter=20 * len(rows))[0]
            except RuntimeError:
                return None
            move = np.linalg.lstsq(rows[duals > 0], sides[duals > 0])[0]
        broken = (rates @ move < needs - _ROOM) & ~listed
        if not broken.any():
            return move
        listed |= broken
