from datetime import date

import numpy as np
import pandas as pd
import pytest

from assets.curve.prices import Curve
from assets.curve.scenarios import moved_to
from assets.market.price_scenarios import PriceScenarios
from data_checks.results import curve as checks
from solvers.errors import ModelInputError
from solvers.payoffs import SpotGrid
from warehouse.study.settings.market import MarketSettings

COSTS, LIMITS = (0, 40, 120, 240, 900), {"price_floor": 60, "price_cap": 600}
PRICES = ["zone,scenario,month,price"]
PRICES += [f"SE,{s},{month},{cost}" for s, cost in enumerate(COSTS, 1) for month in range(1, 13)]


def move(costs, means, probabilities=None, hours=None, **limits):
    """`costs` are (T, B, S), of one zone."""
    costs, months = np.array(costs, float)[None], len(means)
    hours = np.ones(costs.shape[1:3]) if hours is None else hours
    count, periods = costs.shape[3], [date(2030, month + 1, 1) for month in range(months)]
    weights = np.full(count, 1 / count) if probabilities is None else probabilities
    own = PriceScenarios(
        ("SE",), periods, hours.sum(1), costs[:, :, 0], weights, np.arange(count), {}
    )
    rows = {"zone": "SE", "energy_type": "conventional", "price": means, "source": "quoted"}
    curve = Curve.from_table(pd.DataFrame(rows | {"period": pd.DatetimeIndex(periods)}))
    grid = SpotGrid(costs, hours, tuple("abc"[: costs.shape[2]]))
    return moved_to(curve, own, grid, MarketSettings(**limits))


def test_five_scenarios_are_scaled_to_a_mean_of_300(in_memory):
    done = in_memory({"prices": PRICES, "quotes": "product,price SE-2030,300"}, market=LIMITS)
    january = done["market_scenarios"].query("period.dt.month == 1")
    assert list(january["price"]) == pytest.approx([60, 84, 252, 504, 600], abs=1e-9)
    assert list(january["factor"]) == pytest.approx([2.1] * 5)
    assert list(january["probability"]) == [0.2] * 5
    (row,) = done["tilted_prices"].itertuples()
    assert (row.price, row.expected_payoff) == pytest.approx((300, 216))
    assert done["tilted_probabilities"].empty and done.warnings == []


def test_a_quoted_option_gains_a_constant_and_any_other_is_priced_on_the_scenarios(in_memory):
    quotes = """product,start,bid,ask,kind,strike year,2030,300,300,, free,2030,,,call,500
        quoted,2030,159,161,call,200 part,2030-Q1,,,call,200 late,2031,5,6,call,200
        again,2030,170,171,call,200"""
    done = in_memory({"prices": PRICES, "quotes": quotes}, market=LIMITS)
    prices = done["tilted_prices"].set_index("product")["price"].to_dict()
    expected = {"year": 300, "free": 20.8, "quoted": 160, "part": 160, "again": 160}
    assert prices == pytest.approx(expected)
    assert " ".join(done["curve_quotes"]["status"]) == "fitted unused fitted unused fitted conflict"


def test_types_and_swaps_are_priced_with_their_spreads(in_memory):
    prices = [*PRICES, *(row.replace("SE", "NE") for row in PRICES[1:])]
    quotes = """product,zone,start,price,energy_type,price_type,swap_zone a,SE,2030,300,,,
        b,NE,2030,-30,,,SE c,SE,2030,35,I5,spot_plus, d,NE,2030-Q2,,I5,, e,SE,2030,,I1,,"""
    done = in_memory({"prices": prices, "quotes": quotes}, market=LIMITS)
    found = done["tilted_prices"].set_index("product")["price"].to_dict()
    assert found == pytest.approx({"a": 300, "b": -30, "c": 35, "d": 305, "NE-2030": 270})


def test_with_no_forward_quoted_the_scenarios_stay(in_memory):
    quotes = "product,start,price,kind,strike call,2030,100,call,200"
    done = in_memory({"prices": PRICES, "quotes": quotes}, market=LIMITS)
    assert done["market_scenarios"].empty
    assert list(done["tilted_prices"]["price"]) == pytest.approx([100, np.nan], nan_ok=True)


def test_a_far_move_is_warned_of(in_memory):
    quotes = "product,price SE-2030-Q1,590 SE-2030-Q2,300 SE-2030-H2,300"
    done = in_memory({"prices": PRICES, "quotes": quotes}, market=LIMITS)
    assert done["market_scenarios"]["factor"].max() == pytest.approx(550)
    (warning,) = done.warnings
    assert "3 of the 12 months of SE (a factor of 550.00 in 2030-01)" in warning


def test_a_curve_on_a_limit_puts_every_scenario_there():
    moved = move([[COSTS]] * 2 + [[(0, 1, 2, 3, 4)]], [60, 600, 60], **LIMITS)
    assert moved.simulation.spot_prices[0] == pytest.approx(np.outer([60, 600, 60], np.ones(5)))
    assert moved.factors[0] == pytest.approx([60 / 900, 600, 1])


def test_blocks_share_a_factor_and_keep_the_hourly_cap():
    costs, hours = [[[50, 100], [100, 600]]], np.array([[600.0, 200]])
    moved = move(costs, [262.5], hours=hours, price_cap=600, hourly_price_cap=1000)
    assert moved.factors.item() == pytest.approx(2)
    assert moved.simulation.grid.prices[0, 0] == pytest.approx(np.array([[100, 200], [200, 1000]]))


def test_a_negative_curve_is_refused():
    with pytest.raises(ModelInputError, match=r"SE is -5\.00 in 2030-01"):
        move([[COSTS]], [-5])


@pytest.mark.parametrize("seed", range(24))
def test_moved_scenarios_have_the_curve_as_mean_and_keep_their_order(seed):
    random, blocks = np.random.default_rng(seed), 1 + 2 * (seed % 2)
    costs = random.lognormal(4, 2, (12, blocks, 40)).round(-1) - 10
    limits = [{}, LIMITS, LIMITS | {"hourly_price_cap": 1200}][seed % 3]
    means = np.append(random.uniform(60, 600, 8), [60, 60.001, 599.999, 600])
    probabilities, hours = random.dirichlet(np.ones(40)), random.uniform(50, 400, (12, blocks))
    moved = move(costs, means, probabilities, hours, **limits).simulation
    assert moved.spot_prices[0] @ probabilities == pytest.approx(means, abs=1e-8)
    assert moved.grid.monthly_mean(moved.grid.prices[0]) == pytest.approx(moved.spot_prices[0])
    if limits:
        assert 60 - 1e-9 <= moved.spot_prices.min() <= moved.spot_prices.max() <= 600 + 1e-9
    cheaper = (costs[:, :, :, None] <= costs[:, :, None, :]).all(axis=1)
    rises = moved.spot_prices[0][:, None, :] - moved.spot_prices[0][:, :, None]
    assert rises[cheaper].min() > -1e-8


def test_the_checks_catch_wrong_results():
    one, none = np.ones(1), np.full(1, np.nan)
    assert checks.curve_meets_its_quotes(one, one, none).passed
    assert not checks.curve_meets_its_quotes(one, one + 0.001, none).passed
    assert not checks.curve_meets_its_quotes(none, one, one).passed
    assert not checks.scenarios_have_the_curve_as_mean(one, one + 0.001).passed
    assert not checks.scenarios_keep_their_order(np.array([[2.0, 1]]), np.array([[3.0, 4]])).passed
