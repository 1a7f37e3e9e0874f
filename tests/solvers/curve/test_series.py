import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog, minimize

from solvers.curve.series import Quotes, fit_series, means

HOURS = 24.0 * pd.date_range("2030", periods=180, freq="MS").days_in_month.to_numpy()
INF = np.inf


def quoted(spans, bids, asks, weights):
    months = np.arange(len(weights))
    shares = np.array([weights * ((first <= months) & (months < after)) for first, after in spans])
    return Quotes(
        shares / shares.sum(axis=1)[:, None], np.array(bids, float), np.array(asks, float)
    )


def fit(*rows, low=-INF, high=INF):
    """Each row is a first month, the month after the last, a bid and an ask."""
    first, after, bids, asks = zip(*rows, strict=True)
    quotes = quoted(zip(first, after, strict=True), bids, asks, HOURS[:12])
    return fit_series(quotes, HOURS[:12], np.full(12, low, float), np.full(12, high, float))


def random_market(seed, months, count):
    """Quotes at the means of a curve that spends whole stretches on the floor and the cap."""
    random = np.random.default_rng(seed)
    weights = HOURS[:months] * (1 + random.choice([0, 0.12])) ** (-np.arange(months) / 12)
    curve = np.clip(random.normal(250, 250, months).repeat(random.integers(1, 5))[:months], 60, 600)
    first = random.integers(0, months, count)
    after = np.minimum(first + random.choice([1, 2, 3, 6, 12, 60], count), months)
    shares = quoted(zip(first, after, strict=True), [], [], weights).shares
    return random, shares, shares @ curve, (weights, np.full(months, 60.0), np.full(months, 600.0))


@pytest.mark.parametrize(
    ("seed", "months", "count"), [*((n, 24, 14) for n in range(30)), (0, 180, 300)]
)
def test_mids_that_agree_are_met_in_any_order(seed, months, count):
    random, shares, mids, rest = random_market(seed, months, count)
    half = random.choice([0, 0.005, 1, 20], count)
    found = fit_series(Quotes(shares, mids - half, mids + half), *rest)
    assert found.fitted.all()
    assert means(shares, found.values) == pytest.approx(mids, abs=1e-8)
    assert 60 <= np.nanmin(found.values) <= np.nanmax(found.values) <= 600
    at = random.permutation(count)
    again = fit_series(Quotes(shares[at], (mids - half)[at], (mids + half)[at]), *rest)
    assert again.values == pytest.approx(found.values, abs=1e-5, nan_ok=True)


@pytest.mark.parametrize("seed", range(30))
def test_any_quotes_are_met_or_cannot_be(seed):
    random, shares, mids, rest = random_market(seed, 12, 14)
    mids, half = mids + random.normal(0, 6, 14), random.choice([0, 0.005, 2, 25], 14)
    side = random.choice(3, 14, p=[0.6, 0.2, 0.2])
    bids, asks = np.where(side == 1, -INF, mids - half), np.where(side == 2, INF, mids + half)
    found = fit_series(Quotes(shares, bids, asks), *rest)
    prices = means(shares, found.values)
    assert ((bids - 1e-6 <= prices) & (prices <= asks + 1e-6))[found.fitted].all()
    for left_out in np.flatnonzero(~found.fitted & (side == 0)):
        at = [*np.flatnonzero((found.fitted & (side == 0))[:left_out]), left_out]
        rows = np.vstack([shares[at], -shares[at]]), np.append(asks[at], -bids[at])
        assert linprog(np.zeros(12), *rows, bounds=(60, 600)).status == 2


@pytest.mark.parametrize("seed", range(12))
def test_prices_and_shape_are_those_of_a_general_optimiser(seed):
    random, shares, true, (weights, low, high) = random_market(seed, 12, 9)
    shares, true = np.vstack([shares, weights / weights.sum()]), np.append(true, np.nan)
    start = linprog(np.zeros(12), A_eq=shares[:-1], b_eq=true[:-1], bounds=(60, 600)).x
    half = random.uniform(1, 8, 10)
    mids = shares @ start + half * random.uniform(-0.95, 0.95, 10)
    found = fit_series(Quotes(shares, mids - half, mids + half), weights, low, high).values

    def misfit(x):
        return np.sum(((shares @ x - mids) / (2 * half)) ** 2)

    within = {"type": "ineq", "fun": lambda x: half**2 - (shares @ x - mids) ** 2}
    options = {"ftol": 1e-13, "maxiter": 500}
    best = minimize(misfit, start, bounds=[(60, 600)] * 12, constraints=within, options=options)
    assert misfit(found) == pytest.approx(best.fun, abs=1e-6)
    # The variance is convex, so it is least if no curve with the same prices lies downhill.
    slope = weights / weights.sum() * (found - np.average(found, weights=weights))
    lowest = linprog(slope, A_eq=shares, b_eq=shares @ found, bounds=(60, 600))
    assert lowest.fun == pytest.approx(slope @ found, abs=1e-3)


def test_a_lone_quote_binds_only_where_it_is_breached_or_unpriced():
    year = (0, 12, 200, 200)
    assert fit((0, 3, 150, INF), year).values == pytest.approx([200] * 12)
    assert fit((0, 3, -INF, 150), year).values[:4] == pytest.approx([150] * 3 + [216.363636])
    assert fit((0, 3, 150, INF)).values[:4] == pytest.approx([150] * 3 + [np.nan], nan_ok=True)
    assert list(fit((0, 12, 250, INF), year).fitted) == [False, True]


def test_a_lone_quote_that_a_later_one_would_breach_is_then_met():
    found = fit((0, 3, 190, INF), (3, 9, 260, INF), (0, 12, 200, 200))
    assert found.fitted.all()
    assert found.values[[0, 3, 9]] == pytest.approx([190, 260, 90.434783])


def test_a_quote_beyond_the_limits_is_left_out():
    found = fit((0, 1, 40, 59), (1, 2, 50, 62), (2, 3, 600, 600), low=60, high=600)
    assert list(found.fitted) == [False, True, True]
    assert found.values[:3] == pytest.approx([np.nan, 60, 600], nan_ok=True)
