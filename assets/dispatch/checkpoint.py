"""Training that saves its cuts as it goes, and resumes from them."""

from dataclasses import astuple, replace

import numpy as np

from assets.common.checkpoint import Checkpoint
from assets.common.step import StepContext
from solvers.dispatch.sddp.policy import Policy
from solvers.dispatch.sddp.training import Iteration, Training, TrainingOptions, train

_PACE_ITERATIONS = 5


def train_resumably(context: StepContext, policy: Policy, options: TrainingOptions) -> Training:
    """The cuts and history are those of training that was never interrupted, timings aside."""
    checkpoint = Checkpoint(context.cache_folder, policy)
    history = _load(checkpoint)
    resumed = f", resumed after {len(history)}" if history else ""
    seconds_before = history[-1].seconds if history else 0.0

    def on_iteration(iteration: Iteration) -> None:
        history.append(replace(iteration, seconds=seconds_before + iteration.seconds))
        if checkpoint.is_due:
            _save(checkpoint, history)
        left = _time_left(history, options.max_iterations)
        note = f"training: bound {iteration.lower_bound:.5g}{left}{resumed}"
        context.progress(len(history), options.max_iterations, note)

    # With no passes left to make, `train` still measures the gap and gives the reason to stop.
    finished = bool(history) and history[-1].converged
    remaining = 0 if finished else options.max_iterations - len(history)
    bounds = [iteration.lower_bound for iteration in history]
    training = train(policy, replace(options, max_iterations=remaining), None, on_iteration, bounds)
    if policy.needs_cuts:
        _save(checkpoint, history)
    return replace(training, history=tuple(history), iterations=len(history))


def _time_left(history: list[Iteration], limit: int) -> str:
    """At the pace of the last few iterations. The first includes compiling."""
    if len(last := history[-_PACE_ITERATIONS - 1 :]) < 2:
        return ""
    seconds = (limit - len(history)) * (last[-1].seconds - last[0].seconds) / (len(last) - 1)
    return f", up to {f'{seconds / 60:.0f} min' if seconds >= 90 else f'{seconds:.0f} s'} left"


def _save(checkpoint: Checkpoint, history: list[Iteration]) -> None:
    checkpoint.save(np.array([astuple(iteration) for iteration in history], float))


def _load(checkpoint: Checkpoint) -> list[Iteration]:
    if (history := checkpoint.restore()) is None:
        return []
    return [
        Iteration(int(number), bound, seconds, None if np.isnan(gap) else gap, bool(converged))
        for number, bound, seconds, gap, converged in history.tolist()
    ]
