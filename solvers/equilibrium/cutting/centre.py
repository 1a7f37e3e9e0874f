"""A good first cut for each exposure, from Newton's method on a smoothed programme.

Plain cuts need hundreds of rounds to find the tails when agents hold many positions. Newton's
method finds them in a few dozen steps, each linear in the number of scenarios, because the
scenarios of one exposure collapse into a small dense block. Only speed rests on this module:
whatever it returns is a valid cut, and the cutting-plane loop goes on to the exact optimum.

Shortfalls are smoothed over a width and bounds get a logarithmic barrier. Both shrink in stages.
"""

import numpy as np

from solvers.arrays import Floats
from solvers.equilibrium.cutting.program import Exposure, RiskProgram
from solvers.equilibrium.cutting.smoothing import Shortfalls
from solvers.equilibrium.cutting.symmetric import SymmetricSystem

_MAX_STEPS = 120
# A consumer that has moved a sliver of load has outcomes that differ by as little as 1e-5.
_FIRST_WIDTH, _LAST_WIDTH, _SHRINK = 1.0, 1e-8, 0.2
# Below this width, slow progress means that rounding has taken over.
_USABLE_WIDTH, _PATIENCE = 1e-6, 6
_BARRIER_PER_WIDTH = 0.01
_REGULARISATION = 1e-7
_STEP_TO_BOUNDARY = 0.99
# A weight within this share of a bound is taken to be on it.
_ON_BOUND = 1e-5
_CENTRED = 1.0
# A step leaves at least this much of each bound's dual, or the next ones overshoot.
_DUAL_KEPT = 0.3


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
    tails = path.shortfalls
    for part, index in zip(tails.parts, averse, strict=True):
        exposure, share = program.exposures[index], (1 - tails.predicted_slope[part]) / 2
        share = np.where(share < _ON_BOUND, 0, np.where(share > 1 - _ON_BOUND, 1, share))
        weights[index] = exposure.repair(share * exposure.limits, tails.excess[part])
        nearness[index] = (1 - np.abs(tails.slope[part])) * exposure.limits
    return weights, nearness


class _SmoothedPath:
    """The iterate. Its variables are x, then each row's level, then each exposure's threshold."""

    def __init__(self, program: RiskProgram, gain: Floats, exposures: list[Exposure]) -> None:
        rows, size = program.matrix.shape
        count = len(exposures)
        lower = np.concatenate([program.lower, program.row_lower, np.full(count, -np.inf)])
        upper = np.concatenate([program.upper, program.row_upper, np.full(count, np.inf)])
        self.gain = np.concatenate([gain, np.zeros(rows), [each.weight for each in exposures]])
        given, each_row = program.matrix.tocoo(), np.arange(rows)
        self.at_row = np.append(given.row, each_row)
        self.at_column = np.append(given.col, size + each_row)
        self.entries, self.rows = np.append(given.data, -np.ones(rows)), rows
        self.free = np.flatnonzero(lower < upper)
        low, high = (self.free[np.isfinite(bound[self.free])] for bound in (lower, upper))
        self.bounded = np.concatenate([low, high])
        self.side = np.concatenate([np.ones(len(low)), -np.ones(len(high))])
        margin = np.minimum((upper - lower) / 2, 1.0)
        self.x = np.clip(0.0, lower + margin, upper - margin)
        self.slack = self.side * (self.x[self.bounded] - np.concatenate([lower[low], upper[high]]))
        self.width, self.steps_at_width = _FIRST_WIDTH, 0
        self.bound_duals = 0.1 / self.slack

        self.shortfalls = Shortfalls(exposures, self.x, lower < upper)
        self._prepare_newton_matrix()

    def advance(self) -> bool:
        """Take one step, unless the path has ended or the arithmetic has broken down."""
        barrier, tails = _BARRIER_PER_WIDTH * self.width, self.shortfalls
        gradient = self.gain + np.bincount(
            self.bounded, self.side * barrier / self.slack, len(self.x)
        )
        step, row_duals = self._newton_step(tails.add_derivatives(self.width, gradient), gradient)
        moved, priced = self.side * step[self.bounded], row_duals @ self._levels(step)
        promise, linear = gradient @ step - priced, self.gain @ step - priced
        if not np.isfinite(promise):
            return False
        tails.aim(step)

        def improvement(length: float) -> float:
            logs = np.log1p(length * moved / self.slack).sum()
            return float(length * linear + tails.improvement(length) + barrier * logs)

        length = _reach(self.slack, moved)
        while length > 1e-6 and improvement(length) < 1e-4 * length * promise - 1e-12:
            length /= 2
        dual_step = (barrier - self.bound_duals * moved) / self.slack - self.bound_duals
        self.bound_duals = np.maximum(self.bound_duals + dual_step, _DUAL_KEPT * self.bound_duals)
        tails.move(length)
        self.x += length * step
        self.slack += length * moved
        if promise < _CENTRED * barrier * (len(self.slack) + len(tails.parts)) and length > 0.3:
            self.width, self.steps_at_width = self.width * _SHRINK, 0
        self.steps_at_width += 1
        stalled = self.width < _USABLE_WIDTH and self.steps_at_width > _PATIENCE
        return self.width > _LAST_WIDTH and not stalled

    def _levels(self, x: Floats) -> Floats:
        return np.bincount(self.at_row, self.entries * x[self.at_column]).astype(float)

    def _prepare_newton_matrix(self) -> None:
        """Fix where each entry of the Newton matrix goes; only the values change by step."""
        size, rows, at_row, at_column = len(self.x), self.rows, self.at_row, self.at_column
        diagonal, blocks = np.arange(size + rows), self.shortfalls.columns
        left = [np.repeat(each, len(each)) for each in blocks]
        right = [np.repeat(each[None], len(each), axis=0).ravel() for each in blocks]
        left += [self.bounded, diagonal, at_column]
        right += [self.bounded, diagonal, at_row + size]
        ridge = np.where(diagonal < size, _REGULARISATION, -_REGULARISATION)
        self.constants = np.concatenate([ridge, self.entries])
        # Eliminating the rows that link exposures last keeps the factors as sparse as the matrix.
        owner = np.full(size, len(blocks))
        for index, columns in enumerate(blocks):
            owner[columns] = index
        links = np.unique(at_row * size + owner[at_column]) // size
        self.unknowns = np.append(self.free, size + np.argsort(np.bincount(links), kind="stable"))
        count, position = len(self.unknowns), np.full(size + rows, -1)
        position[self.unknowns] = np.arange(count)
        row, column = position[np.concatenate(left)], position[np.concatenate(right)]
        self.newton = SymmetricSystem(count, row, column)

    def _newton_step(self, blocks: Floats, gradient: Floats) -> tuple[Floats, Floats]:
        """The step that also restores the rows, and their duals."""
        entries = np.concatenate([blocks, self.bound_duals / self.slack, self.constants])
        sides = np.concatenate([gradient, -self._levels(self.x)])
        solution = np.zeros(len(sides))
        solution[self.unknowns] = self.newton.solve(entries, sides[self.unknowns])
        return solution[: len(self.x)], solution[len(self.x) :]


def _reach(values: Floats, direction: Floats) -> float:
    """The longest step, up to 1, that keeps the values positive."""
    return 1 / max(1.0, -float((direction / values).min(initial=0)) / _STEP_TO_BOUNDARY)
