"""Final plans whose dispatch gap is too near its tolerance for the usual sample to tell.

Under autoregressive inflows a few droughts make much of the gap. One sample's interval is then a
fifth of the gap wide, and training narrows the gap so slowly that luck would decide the outcome.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from solvers.arrays import Floats
from solvers.dispatch.gap import NORMAL_95, Gap
from solvers.expansion.planner import Operation, Planner, PolicyQuality

# The pooled samples are judged at these counts.
SAMPLES_AT_LOOKS = (4, 8, 16, 32)
# Standard errors at each look, so that all four together keep 95 % confidence.
ERRORS_AT_EACH_LOOK = 2.42


def final_qualities(
    planner: Planner, capacities_mw: Sequence[Floats], on_pass: Callable[[], None]
) -> list[PolicyQuality]:
    """Train the policy at each final plan, and say whether it meets the dispatch's tolerance."""
    qualities = [planner.operation.converge(mw, on_pass) for mw in capacities_mw]
    close = [position for position, quality in enumerate(qualities) if quality.is_close_call]
    if not close:
        return qualities
    # Each of the planner's passes counted as an iteration, but had half of an iteration's paths.
    for owed in range(len(planner.cuts)):
        planner.train_at(capacities_mw[close[owed % len(close)]])
        on_pass()
    for position in close:
        gap = sharpened_gap(planner.operation, capacities_mw[position], on_pass)
        within = gap.high <= planner.operation.gap_tolerance
        qualities[position] = replace(qualities[position], gap=gap.share, converged=within)
    return qualities


def sharpened_gap(operation: Operation, capacity_mw: Floats, on_sample: Callable[[], None]) -> Gap:
    """Pool fresh samples until the interval lies to one side of the tolerance, or they run out."""
    samples: list[Gap] = []
    for count in SAMPLES_AT_LOOKS:
        while len(samples) < count:
            samples.append(operation.sample_gap(capacity_mw, len(samples)))
            on_sample()
        share = float(np.mean([each.share for each in samples]))
        errors = [(each.high - each.share) / NORMAL_95 for each in samples]
        margin = ERRORS_AT_EACH_LOOK * float(np.linalg.norm(errors)) / count
        if abs(share - operation.gap_tolerance) >= margin:
            break
    return Gap(share, share + margin)
