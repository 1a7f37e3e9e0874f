import numpy as np
import pytest
from scipy.stats import beta

from solvers.interconnection.curves import PriceCurves
from solvers.network.supply import MeritOrder


@pytest.fixture(scope="session")
def beta_cdf():
    def cdf(x):
        x = np.clip(x, 0, 1)
        return 3 * x**2 - 2 * x**3

    return cdf


@pytest.fixture(scope="session")
def beta_quantiles():
    """Equally likely values with the Beta(2, 2) law."""
    return lambda count: beta.ppf((np.arange(count) + 0.5) / count, 2, 2)


@pytest.fixture(scope="session")
def linear_market():
    """The price is max(demand − injection, 0) / `response`."""

    def market(demand, response=1.0):
        knots = [np.array([[-9, (d + 9) / response], [d, 0], [9, 0]]) for d in demand]
        return PriceCurves.of_knots("linear", knots)

    return market


@pytest.fixture(scope="session")
def stack_market():
    def market(mw, price, demand):
        rows = len(demand), 1
        stack = MeritOrder(np.tile(np.array(price, float), rows), np.tile(np.cumsum(mw), rows))
        return PriceCurves.of_stack("stack", stack, np.array(demand, float))

    return market
