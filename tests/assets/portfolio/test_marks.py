"""The worked cases of a desk's contracts. J is a January with five scenarios and a curve of 300."""

import numpy as np
import pandas as pd
import pytest

import lastro

COSTS, Y = (0, 40, 120, 240, 900), np.array([60, 84, 252, 504, 600])
LIMITS, JANUARY_MWH = {"price_floor": 60, "price_cap": 600}, 7440
PRICES = ["zone,year,month,scenario,price"] + [
    f"{zone},2030,{month},{scenario},{cost}"
    for zone in ("SE", "NE")
    for month in range(1, 13)
    for scenario, cost in enumerate(COSTS)
]
QUOTES = """product,zone,start,price,energy_type,swap_zone,max_mw
    flat,SE,2030-01,300,,,50 swap,NE,2030-01,-30,,SE,50 green,SE,2030-01,335,I5,,50"""


def csv(*rows):
    return pd.DataFrame(rows).to_csv(index=False).splitlines()


def january(**terms):
    return {"side": "sold", "zone": "SE", "start": "2030-01", "mw": 10} | terms


@pytest.fixture(scope="module")
def in_j(in_memory):
    def run(*rows, table="book", scenarios=True, quotes=QUOTES, **portfolio):
        tables = {table: csv(*rows), "quotes": quotes, "prices": PRICES * scenarios}
        return in_memory(tables, market=LIMITS, portfolio={"tail_probability": 0.4, **portfolio})

    return run


def mark(done):
    return done["portfolio_summary"]["mark_to_market"].item()


def trades(done):
    return dict(done["portfolio_trades"].query("mw != 0")[["product", "mw"]].to_numpy())


def test_a_sale_has_its_mark_for_a_mean_and_is_hedged_in_conventional_energy(in_j):
    done = in_j(january(price=310))
    before, after = done["portfolio_values"].itertuples()
    assert (mark(done), before.mean, before.cvar) == pytest.approx((74_400, 74_400, -1_800_480))
    assert (after.mean, after.cvar) == pytest.approx((74_400, 74_400))
    assert trades(done) == pytest.approx({"flat": 10})


BAND = {"price": 310, "flex_min": 0.9, "flex_max": 1.1}
CASES = {
    "spot plus": (january(spread=5), 37_200, 37_200),
    "floor and cap": (january(spread=5, price_floor=100, price_cap=400), -361_584, 37_200),
    "buyer chooses": (january(**BAND, flex_holder="buyer"), -77_078.4, 66_960),
    "seller chooses": (january(**BAND, flex_holder="seller"), 225_878.4, 81_840),
    "load": (january(**BAND, flex_holder="load", expected_take=0.95), 70_680, 70_680),
    "swap": (january(side="bought", swap_zone="NE", price=22), 59_520, 59_520),
    "typed": (january(energy_type="I5", price=340), 37_200, 37_200),
    "typed on spot": (january(energy_type="I5", zone="NE", spread=30), -37_200, -37_200),
    "quoted discount": (january(kind="incentivised", discount=9, price=340), 37_200, 37_200),
    "call": (january(kind="call", strike=250, price=100), -21.2 * 7440, 50 * 7440),
    "put": (january(kind="put", strike=100, price=10), -1.2 * 7440, 10 * 7440),
    "collar": (january(kind="collar", strike=100, upper_strike=500, price=0), -9.6 * 7440, 0),
}


@pytest.mark.parametrize("scenarios", [True, False])
def test_each_kind_of_contract_has_its_mark(in_j, scenarios):
    done = in_j(*(row for row, *_ in CASES.values()), scenarios=scenarios)
    found = dict(zip(CASES, done["book_values"]["mark_to_market"], strict=True))
    expected = {name: case[1 if scenarios else 2] for name, case in CASES.items()}
    assert found == pytest.approx(expected)
    missing = [warning for warning in done.warnings if "time value" in warning]
    if scenarios:
        assert done["portfolio_values"]["mean"].iloc[0] == pytest.approx(sum(expected.values()))
        assert not missing
    else:
        assert "row 3, row 4, row 5, row 11, row 12 and row 13" in missing[0]
        assert done["portfolio_trades"].empty
        assert done["book_values"][["expected_value", "expected_payoff"]].isna().all(axis=None)


def test_spot_plus_a_spread_has_nothing_to_hedge(in_j):
    done = in_j(january(spread=5))
    assert not trades(done)
    assert list(done["portfolio_cash_flows"]["cash_flow"]) == pytest.approx([37_200] * 10)
    held = done["portfolio_positions"].query("mw != 0")
    assert held[["mw", "fixed_mw"]].to_numpy().tolist() == [[-10, 0]] * 2
    assert done["book_months"][["mwh", "price", "market_price"]].to_numpy() == pytest.approx(
        np.array([[-7440, 5, 300]])
    )


def test_flexibility_within_a_floor_and_cap_pays_as_written_in_each_scenario(in_j):
    terms = {"spread": 5, "price_floor": 100, "price_cap": 400, "flex_min": 0.8, "flex_max": 1.3}
    done = in_j(january(**terms, energy_type="I5", flex_holder="buyer"))
    margin = Y + 35 - np.clip(Y + 5, 100, 400)
    flows = done["portfolio_cash_flows"].query("stage == 'before'")["cash_flow"]
    assert list(flows) == pytest.approx(-JANUARY_MWH * margin * np.where(margin > 0, 1.3, 0.8))


def test_a_swap_and_a_type_are_hedged_in_kind(in_j):
    swapped = in_j(january(side="bought", swap_zone="NE", price=22))
    assert trades(swapped) == pytest.approx({"swap": 10})
    assert not swapped["portfolio_positions"].query("stage == 'after'")["mw"].any()
    assert trades(in_j(january(energy_type="I5", price=340))) == pytest.approx({"green": 10})


def test_quoted_options_are_marked_at_their_mids_and_offer_no_gain(in_j):
    quotes = """product,zone,start,bid,ask,max_mw,kind,strike flat,SE,2030,299,301,50,,
        year,SE,2030,20,22,50,call,250 first,SE,2030-01,200,204,50,call,250"""
    option = {"side": "bought", "kind": "call", "strike": 250, "price": 0}
    rows = january(**option), january(**option, start="2030"), january(**option | {"strike": 300})
    done = in_j(*rows, quotes=quotes, cvar_weight=0)
    assert list(done["book_values"]["market_price"]) == pytest.approx([202, 21, 100.8])
    assert done["payoff_adjustments"]["adjustment"].iloc[0] == pytest.approx(202 - 121.2)
    assert not trades(done)


def test_energy_with_no_price_empties_the_total_and_a_discount_stands_in_for_i5(in_j):
    rows = (
        january(price=310),
        january(contract="far", zone="S", price=310),
        january(energy_type="I1", price=310),
        january(kind="incentivised", discount=30, price=340),
    )
    done = in_j(*rows, quotes="product,zone,start,price flat,SE,2030,300", scenarios=False)
    marks = list(done["book_values"]["mark_to_market"])
    assert marks == pytest.approx([74_400, np.nan, np.nan, 74_400], nan_ok=True)
    assert np.isnan(mark(done))
    (warning,) = done.warnings
    assert "conventional energy in S and I1 energy in SE" in warning
    assert "row 3 ('far') and row 4" in warning


def test_a_type_in_another_zone_is_marked_on_quotes_alone(in_memory):
    quotes = """product,zone,start,price,energy_type,swap_zone year,SE,2030,207,,
        q1,SE,2030-Q1,243,, swap,NE,2030,-30,,SE green,SE,2030,242,I5,"""
    book = "side,zone,start,mw,price,energy_type sold,NE,2030-Q2,10,210,I5"
    assert mark(in_memory({"quotes": quotes, "book": book})) == pytest.approx(213_635, abs=0.5)


def test_delivered_months_count_for_nothing_and_later_ones_rest_on_the_curve(run_steps):
    tables = {
        "quotes": "product,zone,start,price nov,SE,2030-11,505 dec,SE,2030-12,333",
        "book": """side,start,end,mw,price bought,2030,2030,10,250 sold,2029,2029,5,1
            bought,2031-01,2031-01,1,333""",
    }
    done = run_steps(tables, ["portfolio"], start_month=11, market={"discount_rate": 0.12})
    assert mark(done) == pytest.approx(2_447_715.56, abs=0.005)
    assert list(done["book_values"]["number"]) == [1, 3]
    (warning,) = done.warnings
    assert "744 MWh" in warning


def test_indexed_rows_are_marked_month_by_month(in_memory):
    indexed = {"index": "IPCA", "base_date": "2028-06", "adjustment_month": 1}
    tables = {
        "quotes": "product,zone,start,end,price flat,SE,2030,2031,200",
        "book": csv(january(start="2030", end="2031", price=160, **indexed)),
        "indices": "index,year,month,value IPCA,2028,5,100 IPCA,2029,12,108.5",
    }
    done = in_memory(tables, portfolio={"index_growth": 0.04})
    assert list(done["book_months"]["price"]) == pytest.approx([173.6] * 12 + [180.544] * 12)
    assert mark(done) == pytest.approx(87_600 * (173.6 + 180.544 - 400))


def test_past_the_horizon_the_mark_goes_on_and_a_deal_has_no_indifference_price(in_memory):
    row = january(contract="long", end="2031-01", spread=5, price_floor=100, price_cap=400)
    tables = {"prices": PRICES, "quotes": QUOTES, "book": csv(row), "proposed_deals": csv(row)}
    done = in_memory(tables, market=LIMITS, portfolio={"skip_outside_horizon": True})
    within = -361_584 * 8760 / 744
    assert done["portfolio_values"]["mean"].iloc[0] == pytest.approx(within)
    (deal,) = done["deal_prices"].itertuples()
    assert (mark(done), deal.mark_to_market) == pytest.approx([within + 37_200] * 2)
    assert np.isnan([deal.indifference_price, deal.gain, deal.expected_payoff]).all()
    assert any("time value" in each and "'long'" in each for each in done.warnings)


def test_a_plant_and_blocks_repeat_their_shape_past_the_horizon(in_memory):
    blocks = (("base", 0.75, 100), ("peak", 0.25, 200))
    months = pd.period_range("2030-01", periods=12, freq="M")
    tables = {
        "prices": ["zone,year,month,scenario,block,hours,price"]
        + [
            f"SE,2030,{m.month},1,{block},{24 * m.days_in_month * share},{price}"
            for m in months
            for block, share, price in blocks
        ],
        "generation": "agent,year,mw wind,2030,8",
        "quotes": "product,zone,start,price now,SE,2030,125 later,SE,2031,150",
        "book": """side,start,end,mw,price,kind,plant,plant_firm_mw,blocks
            bought,2030,2031,1,0,,,,peak bought,2030,2031,1,0,as_produced,wind,10,""",
    }
    done = in_memory(tables, portfolio={"skip_outside_horizon": True, "agent": "house"})
    expected = [2190 * (200 + 225), 8760 * 0.8 * (125 + 150)]
    assert list(done["book_values"]["mark_to_market"]) == pytest.approx(expected)


@pytest.mark.parametrize("name", CASES)
def test_a_risk_neutral_agent_is_indifferent_where_a_deal_has_no_mark(in_j, name):
    row, worth, _ = CASES[name]
    (deal,) = in_j(row, table="proposed_deals", cvar_weight=0)["deal_prices"].itertuples()
    assert (deal.gain, deal.mark_to_market) == pytest.approx((worth, worth))
    even = row | {"spread" if "spread" in row else "price": deal.indifference_price}
    assert mark(in_j(even)) == pytest.approx(0, abs=0.01)


@pytest.mark.parametrize("seed", range(4))
def test_a_deal_at_its_quote_is_worth_nothing(in_memory, seed):
    random, months = np.random.default_rng(seed), pd.period_range("2030-01", periods=12, freq="M")
    rate = random.uniform(0, 0.2)
    weights = months.days_in_month.to_numpy() * (1 + rate) ** (-np.arange(12) / 12)
    south_east, zone, green = random.uniform([150, -30, 20], [400, 30, 40], (12, 3)).T
    series = [
        ({"zone": "SE"}, south_east),
        ({"zone": "NE"}, south_east + zone),
        ({"zone": "NE", "swap_zone": "SE"}, zone),
        ({"zone": "SE", "energy_type": "I5"}, south_east + green),
        ({"zone": "SE", "energy_type": "I5", "price_type": "spot_plus"}, green),
        ({"zone": "SE", "kind": "call", "strike": 300}, green),
    ]
    rows = []
    for terms, prices in series[: 5 + seed % 2]:
        for first, last in [(0, 11), *np.sort(random.integers(0, 12, (2, 2)))]:
            price = np.average(prices[first : last + 1], weights=weights[first : last + 1])
            rows.append(terms | {"start": months[first], "end": months[last], "price": price})
    # Outright quotes count against the curve before them, so that is quoted month by month.
    rows += [
        {"zone": "SE", "start": m, "price": p} for m, p in zip(months, south_east, strict=True)
    ]
    quotes = csv(*(row | {"product": f"p{place}"} for place, row in enumerate(rows)))
    book = csv(*(row | {"side": random.choice(["bought", "sold"]), "mw": 7} for row in rows))
    tables = {"quotes": quotes, "book": book, "proposed_deals": book, "prices": PRICES * (seed % 2)}
    done = in_memory(tables, market=LIMITS | {"discount_rate": rate}, portfolio={"cvar_weight": 0})
    assert set(done["curve_quotes"]["status"]) == {"fitted"}
    for table in ("book_values", "deal_prices"):
        assert list(done[table]["mark_to_market"]) == pytest.approx([0] * len(rows), abs=0.01)
    assert not trades(done)


def test_frames_are_marked_on_quotes_alone():
    tables = lastro.solve_portfolio(
        year=2030,
        quotes=pd.DataFrame({"product": ["SE 2030"], "zone": "SE", "price": [300]}),
        book=pd.DataFrame(
            [january(price=200, index="IPCA", base_date="2028-06", adjustment_month=1)]
        ),
        indices=pd.DataFrame(
            {"index": "IPCA", "year": [2028, 2029], "month": [5, 12], "value": [100, 155]}
        ),
        curve={"base_zone": "SE"},
    )
    assert mark(tables) == pytest.approx(74_400)
    assert (len(tables["market_curve"]), len(tables["book_months"])) == (12, 1)
    assert tables["portfolio_values"].empty
