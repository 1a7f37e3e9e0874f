"""The cases of Anderson, Philpott and Xu (2006), and values computed independently for them."""

import numpy as np
import pytest
from pytest import approx

from solvers.interconnection.clearing import clear_pairs
from solvers.interconnection.distribution import Distribution
from solvers.interconnection.link import Link
from solvers.interconnection.market_distribution import PsiTable, flow_at_price, psi_linked
from solvers.interconnection.offers import Generator, best_offer, expected_profit, optimality
from solvers.interconnection.theorems import IndependentMarkets

QUADRATIC, LINEAR = Link(loss_per_mw=0.2), Link(max_mw=5, loss_share=0.2)
FLOWS = {-0.2: 0.081263, -0.1: 0.251013, 0: 0.5, 0.1: 0.744598, 0.2: 0.908981}
RENTS = {0.0005: 0.368815, 0.002: 0.649251, 0.005: 0.856874}
PSI_AFTER = {(0, 0.3): 0.109242, (0, 0.5): 0.494499, (0.2, 0.4): 0.511419, (0.4, 0.5): 0.907216}
OFFER_MW, OFFER_PRICE = np.array([[0.3, 0.75, 0.6, 1, 1.65], [1, 0.75, 0.8, 0.5, 0.4]])
OFFER_PSI = {
    "paired": [0.400593, 0.5, 0.352, 0.297025, 0.450074],
    "independent": [0.387122, 0.505149, 0.374317, 0.178500, 0.421952],
}


def keys(table):
    return np.array(list(table), float)


@pytest.fixture(scope="module")
def by_theorems(beta_cdf):
    def psi(q, p):
        return beta_cdf(q + p)

    return lambda link: IndependentMarkets(link, psi, psi, np.linspace(0, 2, 4001), reach_mw=1)


@pytest.fixture(scope="module")
def market(linear_market, beta_quantiles):
    return linear_market(beta_quantiles(700))


def test_smooth_capacity():
    link, flow = Link(max_mw=4, smoothing_mw=0.1), [-3.9, -2, 0, 2, 3.9, 4, 5]
    arriving = [-3.971168, -2.001109, 0, 1.998893, 3.855785, 3.906977, 3.925581]
    slope = [2.428655, 1.001640, 1, 0.998365, 0.756250, 0.023256, 0.014884]
    assert link.far_mw(flow) == approx(arriving, abs=1e-6)
    assert link.slope(flow) == approx(slope, abs=1e-6)
    assert link.slope(3.9) > 3 / 4 and link.slope(4) < 0.1 / 4


def test_lossless_flow_follows_the_polynomial(by_theorems):
    y = np.linspace(0, 0.5, 11)
    polynomial = 1 / 2 + 12 * y / 5 - 16 * y**3 + 24 * y**4 - 64 * y**6 / 5
    markets = by_theorems(Link(max_mw=0.9))
    assert markets.flow_distribution(y) == approx(polynomial, abs=1e-6)
    assert markets.flow_distribution(-y) == approx(1 - polynomial, abs=1e-6)
    listed = markets.flow_distribution(np.array([0.05, 0.1, 0.2, 0.25, 0.5, 0.6]))
    assert listed == approx([0.6181498, 0.7263872, 0.8895808, 0.940625, 1, 1], abs=1e-6)


def test_lossless_line_with_a_capacity(by_theorems, market):
    link = Link(max_mw=0.2)
    cleared, markets = clear_pairs(link, market, market, "independent"), by_theorems(link)
    assert cleared.weight @ cleared.at_capacity == approx(0.2208384, abs=2e-4)
    assert cleared.weight @ np.abs(cleared.near_mw) == approx(0.1137748, abs=1e-5)
    assert cleared.weight @ cleared.rent == approx(0.0059186, abs=1e-5)
    assert markets.flow_distribution(np.array([-0.21, -0.2, 0.2])) == approx(
        [0, 0.2208384 / 2, 1], abs=1e-6
    )
    rent = np.linspace(0, 0.12, 61)
    above = 1 - markets.rent_distribution(rent)
    assert above[0] == approx(0.2208384, abs=1e-6)
    assert np.trapezoid(above, rent) == approx(0.0059186, abs=5e-6)


@pytest.mark.parametrize(
    ("smoothing", "expected"), [(0.01, 0.729086), (0.001, 0.726421), (0.0001, 0.726388)]
)
def test_smooth_capacity_tends_to_a_hard_one(by_theorems, smoothing, expected):
    markets = by_theorems(Link(max_mw=0.2, smoothing_mw=smoothing))
    assert markets.flow_distribution(np.array([0.1])) == approx([expected], abs=1e-6)


def test_quadratic_losses_by_the_theorems(by_theorems):
    markets = by_theorems(QUADRATIC)
    assert markets.flow_distribution(keys(FLOWS)) == approx(list(FLOWS.values()), abs=1e-4)
    assert markets.rent_distribution(keys(RENTS)) == approx(list(RENTS.values()), abs=1e-4)
    after = markets.psi_linked(*keys(PSI_AFTER).T).diagonal()
    assert after == approx(list(PSI_AFTER.values()), abs=1e-4)


def test_quadratic_losses_by_clearing(market):
    cleared = clear_pairs(QUADRATIC, market, market, "independent")
    for sample, table in ((cleared.near_mw, FLOWS), (cleared.rent, RENTS)):
        found = Distribution.of(sample, cleared.weight).at(keys(table))
        assert found == approx(list(table.values()), abs=1e-3)
    after = psi_linked(QUADRATIC, market, market, "independent", *keys(PSI_AFTER).T).diagonal()
    assert after == approx(list(PSI_AFTER.values()), abs=1e-3)
    means = np.array([cleared.near_mw, cleared.loss_mw, cleared.rent]) @ cleared.weight
    assert means == approx([0.002132, 0.004264, 0.002232], abs=5e-6)


def test_quadratic_losses_in_one_scenario(linear_market):
    one = clear_pairs(QUADRATIC, linear_market([0.2]), linear_market([0.8]), "paired")
    found = np.ravel([one.near_mw, one.far_mw, one.near_price, one.far_price, one.rent])
    assert found == approx([0.277846, 0.262406, 0.477846, 0.537594, 0.008300], abs=1e-6)


@pytest.fixture(scope="module")
def offer_psi(beta_cdf):
    """The closed forms of Section 4.1: by region, and by integrating over the far shock."""

    def paired(q, p):
        inside = np.where(q > 3 * p / 2, 4 * q / 9 + 11 * p / 6, q + p)
        return beta_cdf(np.where(q < 3 * p / 5, 5 * q / 9 + 19 * p / 15, inside) - 1)

    def independent(q, p):
        # Between these shocks the integrand is a polynomial, which three Gauss points integrate.
        q, p = np.broadcast_arrays(q, p)
        imports, exports, slack = 8 * p / 5 - 1, 5 * p / 2 - 1, q + p - 1
        kinks = [0 * p, 0 * p + 1, imports, exports]
        kinks += [imports + (slack - end) * 5 / 4 for end in (0, 1)]
        kinks += [exports + (slack - end) * 4 / 5 for end in (0, 1)]
        edges = np.sort(np.clip(kinks, 0, 1), axis=0)
        total = 0
        for node, weight in zip(*np.polynomial.legendre.leggauss(3), strict=True):
            v = edges[:-1] + np.diff(edges, axis=0) * (node + 1) / 2
            flow = 4 / 5 * np.minimum(v - imports, 0) + 5 / 4 * np.maximum(v - exports, 0)
            density = 6 * v * (1 - v) * np.diff(edges, axis=0) * weight / 2
            total = total + (beta_cdf(slack - flow) * density).sum(axis=0)
        return total

    return {"paired": paired, "independent": independent}


def test_flow_at_a_fixed_price_has_a_dead_band(linear_market):
    shock, price = np.linspace(0, 1, 11), np.linspace(0.2, 1.4, 13)[:, None]
    expected = 4 / 5 * np.minimum(1 - 8 * price / 5 + shock, 0)
    expected += 5 / 4 * np.maximum(1 - 5 * price / 2 + shock, 0)
    found = flow_at_price(LINEAR, linear_market(1 + shock, response=2), price[:, 0])
    assert found == approx(expected, abs=1e-7)


@pytest.mark.parametrize("coupling", ["paired", "independent"])
def test_distribution_that_a_generator_faces(coupling, offer_psi, linear_market, beta_quantiles):
    demand = 1 + beta_quantiles(2000)
    near, far = linear_market(demand), linear_market(demand, response=2)
    found = psi_linked(LINEAR, near, far, coupling, OFFER_MW, OFFER_PRICE).diagonal()
    assert found == approx(OFFER_PSI[coupling], abs=3e-4)
    assert offer_psi[coupling](OFFER_MW, OFFER_PRICE) == approx(OFFER_PSI[coupling], abs=1e-6)


def test_theorem_9_holds_for_linear_losses(beta_cdf):
    markets = IndependentMarkets(
        LINEAR,
        lambda q, p: beta_cdf(q + p - 1),
        lambda q, p: beta_cdf(q + 2 * p - 1),
        np.linspace(0, 3, 10),
        reach_mw=2,
    )
    found = markets.psi_linked(OFFER_MW, OFFER_PRICE).diagonal()
    assert found == approx(OFFER_PSI["independent"], abs=2e-5)


@pytest.mark.parametrize(
    ("coupling", "expected"),
    [
        ("paired", [1.62067, 0, 0.288, 0.65368, 0]),
        ("independent", [2.12745, 0.29556, 0.57943, 0.47059, 0]),
    ],
)
def test_optimality_function(offer_psi, coupling, expected):
    found = optimality(offer_psi[coupling], Generator(), OFFER_MW, OFFER_PRICE, 1e-6, 1e-6)
    assert found == approx(expected, abs=1e-5)


def test_independent_shocks_have_a_second_stationary_branch(offer_psi):
    for mw, price in [(0.952, 0.8), (1.024, 0.9)]:
        around = mw + np.array([-0.002, 0.002])
        left, right = optimality(offer_psi["independent"], Generator(), around, price, 1e-6, 1e-6)
        assert left * right < 0


@pytest.mark.parametrize(
    ("coupling", "local", "best"),
    [("paired", 23 / 40, 621 / 880), ("independent", 0.574282, 1843 / 2640)],
)
def test_the_steeper_offer_wins_under_both_correlations(offer_psi, coupling, local, best):
    psi, price = offer_psi[coupling], np.linspace(0, 2, 20001)
    for slope, expected in ((1, local), (33 / 8, best)):
        found = expected_profit(slope * price**2, psi(slope * price, price))
        assert found == approx(expected, abs=1e-6)

    mw, price = np.linspace(0, 3, 601), np.linspace(0, 2, 401)
    offer = best_offer(PsiTable(mw, price, psi(mw[:, None], price)), Generator())
    assert offer.expected_profit == approx(best, abs=1e-5)
    likely = (offer.psi > 0.01) & (offer.psi < 0.99)
    assert offer.mw[likely] == approx(33 / 8 * offer.price[likely], abs=0.02)


def test_stepped_stacks(stack_market):
    south = stack_market([100, 100, 1000], [10, 40, 500], [40, 80, 120, 120, 150])
    north = stack_market([100, 100, 1000], [30, 80, 500], [150, 180, 30, 130, 90])
    c = clear_pairs(Link(max_mw=50, loss_share=0.05), south, north, "paired")
    expected = [
        [50, 47.5, 10, 80, 3300, 3300],
        [50, 47.5, 40, 80, 1800, 2400],
        [-20, -21.0526, 31.5789, 30, 0, 168.4211],
        [31.5789, 30, 40, 42.1053, 0, 1136.8421],
        [-9.5, -10, 40, 38, 0, 80],
    ]
    found = np.column_stack([c.near_mw, c.far_mw, c.near_price, c.far_price, c.rent, c.saving])
    assert found == approx(np.array(expected), abs=1e-4)
    assert c.at_capacity.tolist() == [True, True, False, False, False]
    assert not c.non_unique.any()
