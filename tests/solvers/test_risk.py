import numpy as np
import pytest

from solvers.risk import cvar, risk_adjusted_value, tail_weights

OUTCOMES, EQUAL = np.array([4.0, 1.0, 3.0, 2.0]), np.full(4, 0.25)


@pytest.mark.parametrize(
    ("tail", "expected"), [(0.1, 1), (0.25, 1), (0.4, (0.25 + 0.15 * 2) / 0.4), (1, 2.5)]
)
def test_cvar_is_the_mean_of_the_worst_with_a_fractional_last_scenario(tail, expected):
    assert cvar(OUTCOMES, EQUAL, tail) == pytest.approx(expected)


def test_the_weight_blends_the_mean_and_cvar():
    values = [risk_adjusted_value(OUTCOMES, EQUAL, weight, 0.25) for weight in (0, 0.2, 1)]
    assert values == pytest.approx([2.5, 2.2, 1])


@pytest.mark.parametrize("seed", range(10))
def test_the_partial_sort_agrees_with_the_variational_formula(seed):
    random = np.random.default_rng(seed)
    outcomes, tail = np.sort(random.normal(size=300)).round(1), random.uniform(0.01, 0.6)
    # The worst outcomes are the least likely, so the tail is longer than its share of scenarios.
    probabilities = np.sort(random.random(300) ** 4)
    probabilities /= probabilities.sum()
    best = max(v - probabilities @ np.maximum(v - outcomes, 0) / tail for v in outcomes)
    assert cvar(outcomes, probabilities, tail) == pytest.approx(best, abs=1e-12)
    assert tail_weights(outcomes, probabilities, tail).sum() == pytest.approx(1)
