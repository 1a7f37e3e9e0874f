"""The cutting-plane loop: solve the master, find each tail, add the rows that it violates."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from solvers.arrays import Floats
from solvers.equilibrium.cutting.least_squares import least_squares_point
from solvers.equilibrium.cutting.master import Master
from solvers.equilibrium.cutting.program import Optimum, RiskProgram
from solvers.errors import SolverError
from solvers.risk import fill_lowest

# An estimate this close to the true CVaR is exact; it is just above HiGHS's own tolerance.
_CVAR_TOLERANCE = 2e-9
_SOLVER_ROUNDING = 1e-6
_MAX_ROUNDS = 1000
_MOST_PROPOSALS = 10
# Plain cuts settle in few rounds where agents have few choices, and tail off where they have many.
_FEW_CHOICES = 3
# A master this many times the size of a fresh one is slower to keep than to replace.
_MOST_GROWTH = 5
# Adding about this many rows costs as much as centring a small programme.
_WARM_ROWS = 80


class CutSolver:
    """Solves a sequence of programmes exactly, keeping rows and basis while the shape stays."""

    def __init__(self) -> None:
        self.rounds = 0
        self._master: Master
        self._bounding: Sequence[Floats] = ()
        self._batches: list[int] = []
        self._started = False
        self._use_exact_rows = False
        self._checked: dict[int, tuple[Floats, bytes, float]] = {}

    def solve(self, program: RiskProgram, tail_weights: Sequence[Floats] | None = None) -> Optimum:
        """The optimum. Dual-feasible `tail_weights`, if given, are the first cuts."""
        needs_restart, moves = False, program.lower < program.upper
        # How many exact rows to add at once: a vertex has at most one more than the free columns.
        self._batches = [int(moves[each.columns].sum()) + 4 for each in program.exposures]
        fresh_rows = sum(self._batches) + 50
        if tail_weights is not None:
            self._bounding = tail_weights
            self._restart(program, tail_weights, use_exact_rows=True)
            pairs = zip(tail_weights, program.exposures, strict=True)
            self._add_edges([np.minimum(each, e.limits - each) for each, e in pairs])
        elif self._started and program.has_shape_of(self._master.program):
            self._master.update(program)
            needs_restart = self._master.tail_row_count > _MOST_GROWTH * fresh_rows
        else:
            # The mean bounds CVaR from above, which keeps the first master bounded.
            self._bounding = [each.limits / each.limits.sum() for each in program.exposures]
            self._restart(program, self._bounding, use_exact_rows=False)
            needs_restart = _most_choices(program) > _FEW_CHOICES
        # Even one round is worth its cost: it raises if the programme is infeasible.
        x = self._refine(0 if needs_restart else fresh_rows / 8 + _WARM_ROWS)
        if x is None:
            self._centre(program)
            x = self._finish()
        return Optimum(x, *self._master.duals())

    def break_tie(self, cost: Floats) -> Floats:
        """The x of least `cost` among the optima of the last solve and of earlier tie-breaks."""
        self._master.restrict_to_optima()
        return self._cheapest(cost)

    def break_last_tie(self, x: Floats, weights: Floats) -> Floats:
        """Among those same optima, of which `x` is one, that with the least `weights` · x²."""
        self._master.restrict_to_optima()
        return least_squares_point(x, weights, self._cheapest, lambda: self._propose(weights))

    def break_tie_beside(self, x: Floats, held: np.ndarray, cost: Floats, slack: float) -> Floats:
        """After `break_last_tie` gave `x`, hold those columns and choose the others anew."""
        self._master.hold(held, x[held], slack)
        return self._cheapest(cost)

    def _cheapest(self, cost: Floats) -> Floats:
        self._master.minimise(cost)
        return self._finish()

    def _propose(self, weights: Floats) -> Floats | None:
        """An optimum that should have the least `weights` · x²."""
        for _ in range(_MOST_PROPOSALS):
            if (found := self._master.least_squares_point(weights)) is None:
                break
            if not self._separate(*found):
                return found[0]
            self._finish()
        return None

    def _restart(
        self, program: RiskProgram, references: Sequence[Floats], *, use_exact_rows: bool
    ) -> None:
        self._master = Master(program, references)
        self._started, self._use_exact_rows = True, use_exact_rows
        self._checked.clear()

    def _centre(self, program: RiskProgram) -> None:
        """Start again from an interior point's tail weights, with exact rows at each edge."""
        # Small markets never come here, and need not load the compiler.
        from solvers.equilibrium.cutting.centre import central_tail_weights

        references, nearness = central_tail_weights(program)
        self._restart(program, references, use_exact_rows=True)
        # The new references are only nearly dual feasible, so alone they may leave it unbounded.
        self._master.add_cuts(list(enumerate(self._bounding)))
        self._add_edges(nearness)

    def _add_edges(self, nearness: Sequence[Floats]) -> None:
        """Exact rows for the scenarios that are nearest the edge, and most unlike the rest.

        A fully hedged agent has every scenario at the edge, and only unlike ones pin it there.
        """
        # The master is tiny without them, and its optimal basis stays dual feasible with them.
        with suppress(SolverError):
            self._master.solve()
        chosen, spreads = [], {}
        for index, exposure in enumerate(self._master.program.exposures):
            if id(values := exposure.values) not in spreads:
                centred = values - values.mean(axis=1, keepdims=True)
                spreads[id(values)] = np.sqrt(np.einsum("cs,cs->s", centred, centred))
            if exposure.weight > 0:
                scores = nearness[index] * spreads[id(values)]
                chosen.append((index, _largest(scores, self._batches[index])))
        self._master.add_exact_rows(chosen)

    def _finish(self) -> Floats:
        x = self._refine(np.inf)
        if x is None:
            raise SolverError(
                f"The cutting planes did not settle in {_MAX_ROUNDS} rounds. "
                "Try `method: textbook` in the study's `market` section."
            )
        return x

    def _refine(self, new_rows: float) -> Floats | None:
        """The optimal x, or None if it takes too many rounds or new rows."""
        most_rows = self._master.tail_row_count + new_rows
        for _ in range(_MAX_ROUNDS):
            self.rounds += 1
            x, estimates = self._master.solve()
            if not self._separate(x, estimates):
                return x
            if self._master.tail_row_count > most_rows:
                break
        return None

    def _separate(self, x: Floats, estimates: Floats) -> bool:
        """Add rows wherever the master overestimates a CVaR; say whether there were any."""
        cuts, exact = [], []
        for index, exposure in enumerate(self._master.program.exposures):
            if exposure.weight == 0 or self._known_to_hold(index, x, estimates[index]):
                continue
            outcomes = exposure.outcomes(x)
            # No CVaR is below the worst outcome, which settles it for a fully hedged agent.
            if estimates[index] <= (allowed := outcomes.min() + _CVAR_TOLERANCE):
                self._checked[index] = (exposure.base, x[exposure.columns].tobytes(), allowed)
                continue
            weights = fill_lowest(outcomes, exposure.limits)
            cvar = float(weights @ outcomes)
            allowed = cvar + _CVAR_TOLERANCE
            if estimates[index] > allowed:
                # If the cut leaves this position where it is, the rest is the solver's rounding.
                allowed = cvar + _SOLVER_ROUNDING
                cuts.append((index, weights))
                if self._use_exact_rows:
                    exact.append((index, self._misplaced(index, outcomes, weights)))
            self._checked[index] = (exposure.base, x[exposure.columns].tobytes(), allowed)
        self._master.add_cuts(cuts)
        self._master.add_exact_rows(exact)
        return bool(cuts)

    def _known_to_hold(self, index: int, x: Floats, estimate: float) -> bool:
        if index not in self._checked:
            return False
        exposure = self._master.program.exposures[index]
        base, position, allowed = self._checked[index]
        return (
            base is exposure.base
            and estimate <= allowed
            and position == x[exposure.columns].tobytes()
        )

    def _misplaced(self, index: int, outcomes: Floats, weights: Floats) -> np.ndarray:
        """The scenarios whose absence most inflates the reference cut."""
        exposure, reference = self._master.program.exposures[index], self._master.references[index]
        above = outcomes - outcomes[weights > 0].max()
        error = np.where(above > 0, reference, reference - exposure.limits) * above
        error[self._master.is_exact[index]] = 0
        worst = _largest(error, self._batches[index] // 2)
        return worst[error[worst] > 0]


def _most_choices(program: RiskProgram) -> int:
    """The most columns that any risk-averse exposure is free to move."""
    pinned = program.lower == program.upper
    # A column alone in an equality row, fixed columns aside, is no choice either.
    equalities = abs(program.matrix[program.row_lower == program.row_upper]).sign()
    alone = equalities @ (~pinned) == 1
    free = ~pinned & (alone @ equalities == 0)
    averse = [each for each in program.exposures if each.weight > 0]
    return max((int(free[each.columns].sum()) for each in averse), default=0)


def _largest(scores: Floats, count: int) -> np.ndarray:
    if count >= len(scores):
        return np.arange(len(scores))
    return np.sort(np.argpartition(-scores, count)[:count])
