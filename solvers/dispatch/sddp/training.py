"""The SDDP loop: passes until the gap closes, prices or the bound settle, or iterations run out."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from solvers.arrays import Floats
from solvers.dispatch.sddp.gap import Gap, measure_gap
from solvers.dispatch.sddp.passes import backward_pass, forward_pass
from solvers.dispatch.sddp.policy import Policy
from solvers.dispatch.sddp.settling import Settling, price_moves

# However many paths a pass has, a cut gets this many passes in which to bind.
_FEWEST_IDLE_PASSES = 3


class StopReason(StrEnum):
    CONVERGED = "converged"
    ITERATION_LIMIT = "iteration_limit"


@dataclass(frozen=True)
class SteadyBound:
    """NEWAVE's rule: from `min_iterations` on, stop once each of the last `iterations` has moved
    the bound by under `tolerance`, as a share of it."""

    min_iterations: int
    tolerance: float
    iterations: int

    def is_met(self, bounds: Sequence[float]) -> bool:
        """`bounds` are those after each iteration so far."""
        last = np.array(bounds[-self.iterations - 1 :])
        is_steady = np.abs(np.diff(last)) <= self.tolerance * np.abs(last[:-1])
        return len(bounds) >= self.min_iterations and is_steady.sum() == self.iterations


@dataclass(frozen=True)
class TrainingOptions:
    """Training stops once the top of the gap's 95 % interval is within `tolerance`.

    An iteration is one pass of `paths_per_pass` paths. The gap is measured on `gap_paths` paths;
    zero leaves it unmeasured. A `tolerance` of zero trains to `max_iterations`.

    With `settling` or `steady_bound`, training at no plan of capacities stops on prices or on the
    bound instead, and with `settling` it spends less on the distant months. Any training drops
    cuts that have bound on none of the last `idle_paths` paths.
    `trained_months` ends the paths early, for a policy whose later months are already trained.
    """

    max_iterations: int = 250
    tolerance: float = 0.05
    seed: int = 0
    paths_per_pass: int = 16
    gap_paths: int = 128
    settling: Settling | None = None
    steady_bound: SteadyBound | None = None
    samples_evenly: bool = False
    idle_paths: float = np.inf
    trained_months: int | None = None


@dataclass(frozen=True)
class Iteration:
    """`seconds` count from the start of training; `gap` is None where it was not measured."""

    iteration: int
    lower_bound: float
    seconds: float
    gap: float | None = None
    converged: bool = False


@dataclass(frozen=True)
class Training:
    """What one call of `train` did. Gaps are shares of the bound, or NaN if not measured.

    `price_move` is the largest of the last `settling.price_moves`, if prices were read twice.
    """

    history: tuple[Iteration, ...]
    iterations: int
    lower_bound: float
    stop_reason: StopReason
    gap: float
    gap_high: float
    price_move: float | None = None

    @property
    def converged(self) -> bool:
        return self.stop_reason == StopReason.CONVERGED

    def has_followed(self, rule: SteadyBound | None) -> bool:
        """Under NEWAVE's rule the limit is part of the procedure, unless it cuts that short."""
        return rule is not None and self.iterations >= rule.min_iterations


def train(
    policy: Policy,
    options: TrainingOptions,
    capacity_mw: Floats | None = None,
    on_iteration: Callable[[Iteration], None] | None = None,
    earlier_bounds: Sequence[float] = (),
) -> Training:
    """Add up to `options.max_iterations` passes to the policy, at one plan of capacities.

    Draws depend only on the seed and on how many passes the policy has had, so training that is
    resumed ends where uninterrupted training would, whatever the number of threads. It needs
    the `earlier_bounds` of those passes to stop on the bound.
    """
    started, history = time.perf_counter(), []

    def record(bound: float, gap: Gap | None, converged: bool) -> None:
        seconds, share = time.perf_counter() - started, gap.share if gap else None
        history.append(Iteration(policy.iterations, bound, seconds, share, converged))
        if on_iteration:
            on_iteration(history[-1])

    def gap_at(bound: float, give_up_above: float = np.inf) -> Gap:
        random = np.random.default_rng([options.seed, 3, policy.iterations])
        return measure_gap(policy, capacity_mw, bound, options.gap_paths, random, give_up_above)

    bound = policy.capacity_cut(capacity_mw).cost
    if not policy.needs_cuts:
        policy.iterations += 1
        record(bound, Gap(0.0, 0.0), True)
        return Training(tuple(history), len(history), bound, StopReason.CONVERGED, 0.0, 0.0)

    settling = options.settling if capacity_mw is None else None
    steady = options.steady_bound if capacity_mw is None else None
    checking = options.tolerance > 0 and options.gap_paths > 0 and not (settling or steady)
    near_months = settling.months + 12 if settling else len(policy.stages)
    first_pass = policy.iterations

    def has_settled(*latest_bound: float) -> bool:
        if steady:
            return steady.is_met(
                [*earlier_bounds, *(i.lower_bound for i in history), *latest_bound]
            )
        return settling is not None and settling.has_settled(policy.price_readings)

    for _ in range(options.max_iterations):
        random = np.random.default_rng([options.seed, 2, policy.iterations])
        states = policy.initial_states(capacity_mw, options.paths_per_pass)
        visited = forward_pass(
            policy, states, near_months, random, options.samples_evenly, options.trained_months
        )
        backward_pass(policy, visited)
        policy.iterations += 1
        for pool in policy.cuts:
            pool.drop_idle(max(options.idle_paths / options.paths_per_pass, _FEWEST_IDLE_PASSES))
        bound = policy.capacity_cut(capacity_mw).cost
        if settling and settling.is_due(policy.iterations):
            policy.price_readings[policy.iterations] = settling.read_prices(policy)
        if settling or steady:
            record(bound, None, has_settled(bound))
            if history[-1].converged:
                break
            continue
        # A planner calls again and again at new plans, so its checks count from each call.
        passes = policy.iterations - (0 if capacity_mw is None else first_pass)
        gap = gap_at(bound, options.tolerance) if checking and _is_check_due(passes) else None
        record(bound, gap, gap is not None and gap.high <= options.tolerance)
        if gap and history[-1].converged:
            return Training(
                tuple(history), len(history), bound, StopReason.CONVERGED, gap.share, gap.high
            )
    gap = gap_at(bound) if options.gap_paths else Gap(np.nan, np.nan)
    within = checking and gap.high <= options.tolerance
    reason = StopReason.CONVERGED if within or has_settled() else StopReason.ITERATION_LIMIT
    moves = [float(move.max(initial=0)) for move in price_moves(policy.price_readings).values()]
    return Training(tuple(history), len(history), bound, reason, gap.share, gap.high, *moves[-1:])


def _is_check_due(passes: int) -> bool:
    """A check costs two passes or more, so checks thin out as training goes on."""
    return passes % (10 if passes <= 50 else 25) == 0
