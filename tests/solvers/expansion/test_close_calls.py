"""Gaps near the tolerance are decided by more paths, in either direction."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from solvers.dispatch.gap import Gap
from solvers.expansion.close_calls import final_qualities
from solvers.expansion.planner import PolicyQuality

PLAN_MW = np.array([300.0, 100.0, 0.0])


def judged(quality, share):
    """The final quality, the passes added and the samples taken, if each finds `share` ± 1 %."""
    passes, samples = [], []
    operation = SimpleNamespace(
        gap_tolerance=0.05,
        converge=lambda *_: quality,
        sample_gap=lambda _, sample: samples.append(sample) or Gap(share, share + 0.01),
    )
    planner = SimpleNamespace(operation=operation, cuts=[None] * 7, train_at=passes.append)
    (final,) = final_qualities(planner, [PLAN_MW], lambda: None)
    return final, len(passes), len(set(samples))


@pytest.mark.parametrize(
    ("share", "converged", "samples"),
    [(0.04, True, 4), (0.046, True, 16), (0.049, False, 32), (0.051, False, 32), (0.06, False, 4)],
)
def test_a_close_call_converges_only_once_its_interval_is_within(share, converged, samples):
    final, *work = judged(PolicyQuality(0.048, 62, False, is_close_call=True), share)
    assert (final.gap, final.converged, work) == (pytest.approx(share), converged, [7, samples])


@pytest.mark.parametrize("converged", [True, False])
def test_a_clear_outcome_is_left_alone(converged):
    quality = PolicyQuality(0.03 if converged else 0.2, 62, converged, is_close_call=False)
    assert judged(quality, 0.01) == (quality, 0, 0)


def test_a_call_is_close_while_the_tolerance_is_inside_the_interval(hydro):
    def briefly_trained(tolerance):
        operation = hydro.world().operation
        options = replace(operation.options, max_iterations=1, tolerance=tolerance)
        operation = replace(operation, options=options)
        return operation.converge(PLAN_MW, lambda: None), operation

    far, operation = briefly_trained(1e-12)
    close, _ = briefly_trained(far.gap)
    assert (far.converged, far.is_close_call) == (False, False)
    assert (close.converged, close.is_close_call) == (False, True)
    assert len({far.gap, *(operation.sample_gap(PLAN_MW, n).share for n in range(3))}) == 4
