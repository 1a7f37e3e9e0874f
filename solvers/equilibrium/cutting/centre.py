"""A good first cut for each exposure, from Newton's method on a smoothed programme.

Plain cuts need hundreds of rounds to find the tails when agents hold many positions. Newton's
method finds them in a few dozen steps, each linear in the number of scenarios, because the
scenarios of one exposure collapse into a small dense block. Only speed rests on this module:
whatever it returns is a valid cut, and the cutting-plane loop goes on to the exact optimum.

With r a scenario's outcome less the tail's threshold, the shortfall (|r| − r) / 2 is smoothed by
writing √(r² + width²) for |r|, bounds get a logarithmic barrier, and the width shrinks in stages.
The slope of that root is carried as a variable of its own and clipped scenario by scenario, so that
scenarios which cross the threshold do not shorten the step (Chan, Golub and Mulet, 1999).
"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from solvers.arrays import Floats
from solvers.equilibrium.cutting.program import Exposure, RiskProgram

_MAX_STEPS = 120
_FIRST_WIDTH, _LAST_WIDTH, _SHRINK = 1.0, 1e-6, 0.2
# Below this width, slow progress means that rounding has taken over.
_USABLE_WIDTH, _PATIENCE = 1e-4, 6
_BARRIER_PER_WIDTH = 0.01
_REGULARISATION = 1e-7
_STEP_TO_BOUNDARY = 0.99
# A weight within this share of a bound is taken to be on it.
_ON_BOUND = 1e-5
_CENTRED = 1.0
# A step leaves at least this much of each dual's distance from its bound. Without that memory,
# curvature vanishes too soon as the width shrinks, and the steps overshoot.
_DUAL_KEPT, _SLOPE_KEPT = 0.3, 0.5
_SYMMETRIC = {"SymmetricMode": True, "Equil": False}


def central_tail_weights(program: RiskProgram) -> tuple[list[Floats], list[Floats]]:
    """Nearly optimal tail weights for each exposure, and how near each scenario is to the edge.

    The programme must be feasible.
    """
    weights = [each.limits / each.limits.sum() for each in program.exposures]
    nearness = [np.zeros(len(each)) for each in weights]
    # A tail that holds all the probability has no threshold, and needs no search.
    averse = [
        index
        for index, each in enumerate(program.exposures)
        if each.weight > 0 and each.limits.sum() > 1 + 1e-9
    ]
    if not averse:
        return weights, nearness
    gain = program.gain.copy()
    for index, each in enumerate(program.exposures):
        if index not in averse:
            gain[each.columns] += each.weight * (each.values @ weights[index])
    path = _SmoothedPath(program, gain, [program.exposures[index] for index in averse])
    with np.errstate(all="ignore"):
        for _ in range(_MAX_STEPS):
            if not path.advance():
                break
    for part, index in zip(path.parts, averse, strict=True):
        exposure, share = program.exposures[index], (1 - path.predicted_slope[part]) / 2
        share = np.where(share < _ON_BOUND, 0, np.where(share > 1 - _ON_BOUND, 1, share))
        weights[index] = exposure.repair(share * exposure.limits, path.excess[part])
        nearness[index] = (1 - np.abs(path.slope[part])) * exposure.limits
    return weights, nearness


class _SmoothedPath:
    """The iterate. Its variables are x, then each row's level, then each exposure's threshold.

    Arrays by scenario hold all exposures end to end, and `parts` has each one's slice.
    """

    def __init__(self, program: RiskProgram, gain: Floats, exposures: list[Exposure]) -> None:
        rows, size = program.matrix.shape
        count = len(exposures)
        lower = np.concatenate([program.lower, program.row_lower, np.full(count, -np.inf)])
        upper = np.concatenate([program.upper, program.row_upper, np.full(count, np.inf)])
        self.gain = np.concatenate([gain, np.zeros(rows), [each.weight for each in exposures]])
        given, each_row = program.matrix.tocoo(), np.arange(rows)
        places = (np.append(given.row, each_row), np.append(given.col, size + each_row))
        entries = np.append(given.data, -np.ones(rows))
        self.matrix = sparse.csr_array((entries, places), shape=(rows, len(lower)))
        self.free = np.flatnonzero(lower < upper)
        low, high = (self.free[np.isfinite(bound[self.free])] for bound in (lower, upper))
        self.bounded = np.concatenate([low, high])
        self.side = np.concatenate([np.ones(len(low)), -np.ones(len(high))])
        margin = np.minimum((upper - lower) / 2, 1.0)
        self.x = np.clip(0.0, lower + margin, upper - margin)
        self.slack = self.side * (self.x[self.bounded] - np.concatenate([lower[low], upper[high]]))
        self.width, self.steps_at_width = _FIRST_WIDTH, 0
        self.bound_duals = 0.1 / self.slack

        self.columns, self.values, blocks = [], [], {}
        for index, each in enumerate(exposures):
            moves = (lower < upper)[each.columns]
            if (key := (id(each.values), moves.tobytes())) not in blocks:
                blocks[key] = np.vstack([each.values[moves], -np.ones(len(each.base))])
            self.columns.append(np.append(each.columns[moves], size + rows + index))
            self.values.append(blocks[key])
        ends = np.cumsum([len(each.base) for each in exposures]).tolist()
        self.parts = [slice(*part) for part in zip([0, *ends], ends, strict=False)]
        self.half_limits = np.concatenate([each.weight * each.limits / 2 for each in exposures])
        self.excess = np.concatenate([each.outcomes(self.x) for each in exposures])
        for index, (part, each) in enumerate(zip(self.parts, exposures, strict=True)):
            rank = int((len(each.base) - 1) / each.limits.sum())
            threshold = np.partition(self.excess[part], rank)[rank]
            self.x[size + rows + index] = threshold
            self.excess[part] -= threshold
        self.slope = self.predicted_slope = np.zeros(ends[-1])
        self._prepare_newton_matrix()

    def advance(self) -> bool:
        """Take one step, unless the path has ended or the arithmetic has broken down."""
        barrier = _BARRIER_PER_WIDTH * self.width
        root = np.sqrt(self.excess**2 + self.width**2)
        true_slope = self.excess / root
        bend = (1 - self.slope * true_slope) / root
        gradient = self.gain + np.bincount(
            self.bounded, self.side * barrier / self.slack, len(self.x)
        )
        weights, curvature = self.half_limits * (1 - true_slope), self.half_limits * bend
        blocks = []
        for columns, values, part in zip(self.columns, self.values, self.parts, strict=True):
            gradient[columns] += values @ weights[part]
            blocks.append(((values * curvature[part]) @ values.T).ravel())
        try:
            step, row_duals = self._newton_step(blocks, gradient)
        except RuntimeError:
            return False
        change, moved = self._outcomes(step), self.side * step[self.bounded]
        priced = row_duals @ (self.matrix @ step)
        promise = gradient @ step - priced
        if not np.isfinite(promise):
            return False

        def improvement(length: float) -> float:
            trial = np.sqrt((self.excess + length * change) ** 2 + self.width**2)
            linear = self.gain @ step - priced + self.half_limits @ change
            logs = np.log1p(length * moved / self.slack).sum()
            return float(length * linear - self.half_limits @ (trial - root) + barrier * logs)

        length = _reach(self.slack, moved)
        while length > 1e-6 and improvement(length) < 1e-4 * length * promise - 1e-12:
            length /= 2
        dual_step = (barrier - self.bound_duals * moved) / self.slack - self.bound_duals
        self.bound_duals = np.maximum(self.bound_duals + dual_step, _DUAL_KEPT * self.bound_duals)
        self.predicted_slope, kept = true_slope + bend * change, _SLOPE_KEPT * self.slope
        self.slope = kept + np.clip(self.predicted_slope - kept, _SLOPE_KEPT - 1, 1 - _SLOPE_KEPT)
        self.x += length * step
        self.excess += length * change
        self.slack += length * moved
        if promise < _CENTRED * barrier * (len(self.slack) + len(self.parts)) and length > 0.3:
            self.width, self.steps_at_width = self.width * _SHRINK, 0
        self.steps_at_width += 1
        stalled = self.width < _USABLE_WIDTH and self.steps_at_width > _PATIENCE
        return self.width > _LAST_WIDTH and not stalled

    def _outcomes(self, x: Floats) -> Floats:
        return np.concatenate([x[c] @ v for c, v in zip(self.columns, self.values, strict=True)])

    def _prepare_newton_matrix(self) -> None:
        """Fix where each entry of the Newton matrix goes; only the values change by step."""
        size, rows = len(self.x), self.matrix.shape[0]
        at_row, at_column = self.matrix.tocoo().coords
        diagonal = np.arange(size + rows)
        left = [np.repeat(each, len(each)) for each in self.columns]
        right = [np.tile(each, len(each)) for each in self.columns]
        left += [self.bounded, diagonal, at_row + size, at_column]
        right += [self.bounded, diagonal, at_column, at_row + size]
        ridge = np.where(diagonal < size, _REGULARISATION, -_REGULARISATION)
        self.constants = np.concatenate([ridge, self.matrix.data, self.matrix.data])
        # Eliminating the rows that link exposures last keeps the factors as sparse as the matrix.
        owner = np.full(size, len(self.columns))
        for index, columns in enumerate(self.columns):
            owner[columns] = index
        links = np.unique(at_row * size + owner[at_column]) // size
        self.unknowns = np.append(self.free, size + np.argsort(np.bincount(links), kind="stable"))
        count, position = len(self.unknowns), np.full(size + rows, -1)
        position[self.unknowns] = np.arange(count)
        row, column = position[np.concatenate(left)], position[np.concatenate(right)]
        self.kept = np.flatnonzero((row >= 0) & (column >= 0))
        places, self.slots = np.unique((column * count + row)[self.kept], return_inverse=True)
        starts = np.searchsorted(places, np.arange(count + 1) * count)
        pattern = (np.ones(len(places)), (places % count).astype(np.int32), starts.astype(np.int32))
        self.newton = sparse.csc_array(pattern, shape=(count, count))

    def _newton_step(self, blocks: list[Floats], gradient: Floats) -> tuple[Floats, Floats]:
        """The step that also restores the rows, and their duals."""
        entries = np.concatenate([*blocks, self.bound_duals / self.slack, self.constants])
        self.newton.data[:] = np.bincount(self.slots, entries[self.kept])
        factor = splu(self.newton, permc_spec="NATURAL", diag_pivot_thresh=0.0, options=_SYMMETRIC)
        sides = np.concatenate([gradient, -(self.matrix @ self.x)])
        solution, wanted = np.zeros(len(sides)), sides[self.unknowns]
        first = factor.solve(wanted)
        solution[self.unknowns] = first + factor.solve(wanted - self.newton @ first)
        return solution[: len(self.x)], solution[len(self.x) :]


def _reach(values: Floats, direction: Floats) -> float:
    """The longest step, up to 1, that keeps the values positive."""
    return 1 / max(1.0, -float((direction / values).min(initial=0)) / _STEP_TO_BOUNDARY)
