import numpy as np
import pytest
from pytest import approx

from solvers.errors import ModelInputError
from tests.assets.portfolio.january import JANUARY_MWH, LIMITS, PRICES, QUOTES, csv, january, mark


@pytest.fixture(scope="module")
def stressed(in_memory):
    def run(book, tests, *, scenarios=False, quotes=QUOTES, market=LIMITS):
        tables = {"book": csv(*book), "stress_tests": csv(*tests), "quotes": quotes}
        tables["prices"] = PRICES * scenarios
        return in_memory(tables, market=market, portfolio={"tail_probability": 0.4})

    return run


@pytest.mark.parametrize("scenarios", [False, True])
def test_a_sale_loses_as_prices_rise_up_to_the_cap(stressed, scenarios):
    tests = {"test": "up", "factor": 1.3}, {"test": "cap", "factor": 2.5}
    done = stressed([january(price=310)], tests, scenarios=scenarios)
    results = done["stress_results"]
    assert list(results["test"]) == ["up", "cap"]
    assert list(results["change"]) == approx([-669_600, -2_232_000])
    assert list(results["mark_to_market"]) == approx([74_400 - 669_600, 74_400 - 2_232_000])
    assert not [each for each in done.warnings if "changes nothing" in each]
    if scenarios:
        assert list(results["mean"]) == approx(list(results["mark_to_market"]))
        # Under either test, the two dearest scenarios are on the cap.
        assert list(results["cvar"]) == approx([-290 * JANUARY_MWH] * 2)
        assert results["cvar_change"][0] == approx(-290 * JANUARY_MWH + 1_800_480)
    else:
        assert results[["mean", "cvar"]].isna().all(axis=None)


def test_rows_apply_in_order_to_their_own_zones_types_and_months(stressed):
    # NE's conventional price is 270, and I5's spread 35.
    tests = {
        "PLD +50": ([{"shift": 50}], 50),
        "PLD -50": ([{"shift": -50}], -50),
        "add first": ([{"shift": 10}, {"factor": 2}], 290),
        "add last": ([{"factor": 2}, {"shift": 10}], 280),
        "limits come last": ([{"shift": 900}, {"shift": -880}], 20),
        "floor": ([{"price": 0}], -210),
        "spread doubles": ([{"energy_type": "I5", "factor": 2}], 35),
        "spread is set": ([{"energy_type": "I5", "zone": "NE", "price": 5}], -30),
        "base alone": ([{"zone": "SE", "shift": 50}], 0),
        "up to January": ([{"end": "2030-01", "shift": 7}], 7),
        "relative": ([{"start": "M+0", "end": "M+0", "shift": 7}], 7),
        "later": ([{"start": "2030-Q2", "shift": 7}], 0),
        "past": ([{"end": "2029", "shift": 7}], 0),
        "idle": ([{"factor": 1}], 0),
    }
    rows = [{"test": name} | row for name, (own, _) in tests.items() for row in own]
    done = stressed([january(side="bought", zone="NE", energy_type="I5", price=300)], rows)
    changes = done["stress_results"].set_index("test")["change"] / JANUARY_MWH
    assert dict(changes) == approx({name: change for name, (_, change) in tests.items()})
    idle = [each.split("'")[1] for each in done.warnings if "changes nothing" in each]
    assert idle == ["base alone", "later", "past", "idle"]


@pytest.mark.slow
def test_a_shocked_book_is_worth_what_it_would_be_on_shocked_quotes(stressed):
    random = np.random.default_rng(4)
    book = [
        january(spread=5, price_floor=100, price_cap=400),
        january(price=310, flex_min=0.9, flex_max=1.1, flex_holder="buyer"),
        january(side="bought", kind="call", strike=250, price=100, start="2030-Q1"),
        january(price=200, start="2030"),
    ]
    levels, market = random.uniform(80, 580, 2), LIMITS | {"discount_rate": 0.1}
    tests = [{"test": f"at {n}", "price": level} for n, level in enumerate(levels)]
    results = stressed(book, tests, scenarios=True, market=market)["stress_results"]
    for level, (_, row) in zip(levels, results.iterrows(), strict=True):
        quotes = f"product,price SE-2030,{level}"
        moved = stressed(book, tests, scenarios=True, quotes=quotes, market=market)
        held = moved["portfolio_values"].iloc[0]
        expected = mark(moved), held["mean"], held["cvar"]
        assert (row["mark_to_market"], row["mean"], row["cvar"]) == approx(expected)


def test_a_negative_price_on_scenarios_names_the_test(stressed):
    tests, market = [{"test": "x", "shift": -400}], LIMITS | {"price_floor": -500}
    done = stressed([january(price=1)], tests, scenarios=True, market=market)
    with pytest.raises(ModelInputError, match=r"row 2: 'x' takes a price down.*price_floor"):
        done["stress_results"]
