"""The worked cases of a desk's contracts."""

import numpy as np
import pandas as pd
import pytest

import lastro
from assets.curve.prices import Curve
from assets.market.price_scenarios import read_price_scenarios
from assets.portfolio.market import Market
from assets.portfolio.marks import marked
from tests.assets.portfolio.january import (
    CASES,
    JANUARY_MWH,
    LIMITS,
    PRICES,
    QUOTES,
    Y,
    csv,
    january,
    mark,
    trades,
)


def test_a_sale_has_its_mark_for_a_mean_and_is_hedged_in_conventional_energy(in_j):
    done = in_j(january(price=310))
    before, after = done["portfolio_values"].itertuples()
    assert (mark(done), before.mean, before.cvar) == pytest.approx((74_400, 74_400, -1_800_480))
    assert (after.mean, after.cvar) == pytest.approx((74_400, 74_400))
    assert trades(done) == pytest.approx({"flat": 10})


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


def test_stored_tables_give_the_mark_again(run_steps):
    quotes = "product,zone,start,price,kind,strike SE-2030,,,300,, call,SE,2030-01,99,call,250"
    book = csv(*(row for row, *_ in CASES.values() if "energy_type" not in row))
    tables = {"prices": PRICES, "quotes": quotes, "book": book}
    done = run_steps(tables, ["portfolio"], market=LIMITS | {"discount_rate": 0.1})
    (summary,) = done["portfolio_summary"].itertuples()
    market = Market(
        summary.first_period,
        summary.discount_rate,
        Curve.from_table(done["market_curve"]),
        read_price_scenarios(done["market_scenarios"].assign(hours=1.0), pd.DataFrame()),
        adjustments=done["payoff_adjustments"],
    )
    months = done["book_months"]
    assert list(marked(months.drop(columns="mark"), market)["mark"]) == pytest.approx(
        months["mark"]
    )


@pytest.mark.parametrize("scenarios", [True, False])
def test_a_book_that_is_all_delivered_is_worth_nothing(run_steps, scenarios):
    old = csv(january(start="2029-01", price=1))
    tables = {"quotes": QUOTES, "book": old, "proposed_deals": old, "prices": PRICES * scenarios}
    done = run_steps(tables, ["portfolio"], market=LIMITS, portfolio={"tail_probability": 1})
    assert (mark(done), done.records["portfolio"].warnings) == (0, [])


def test_a_type_with_no_quotes_does_not_pass_for_conventional(in_j):
    done = in_j(january(price=310), january(energy_type="I5", price=310), quotes=None)
    assert list(done["book_values"]["expected_value"].isna()) == [False, True]
    assert any("I5 energy in SE" in warning for warning in done.warnings)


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


@pytest.mark.parametrize("scenarios", [True, False])
def test_a_quoted_option_is_marked_at_its_quote_where_scenarios_end(in_j, scenarios):
    quotes = """product,zone,start,end,price,max_mw,kind,strike flat,SE,2030,2031,300,50,,
        near,SE,2030,2030,90,50,call,250 late,SE,2031,2031,70,50,call,250
        across,SE,2030,2031,30,50,put,250"""
    rows = (
        january(kind="call", strike=250, start="2030", end="2030", price=90),
        january(kind="call", strike=250, start="2031", end="2031", price=60),
        january(kind="put", strike=250, start="2030", end="2031", price=30),
    )
    done = in_j(*rows, quotes=quotes, scenarios=scenarios, skip_outside_horizon=True)
    marks = list(done["book_values"]["mark_to_market"])
    assert marks == pytest.approx([0, -876_000, 0], abs=1e-3)
    assert not any("time value" in each for each in done.warnings)
    assert not {"late", "across"} & set(done["portfolio_trades"]["product"])


def test_an_option_on_a_type_with_no_price_is_left_out(in_j):
    quotes = """product,zone,start,price,max_mw,kind,strike,energy_type flat,SE,2030-01,300,50,,,
        green,SE,2030-01,5,50,call,250,I5"""
    done = in_j(january(price=310), quotes=quotes)
    assert trades(done) == pytest.approx({"flat": 10})
    assert any("Quote a forward of I5 too" in each for each in done.warnings)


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


@pytest.fixture(scope="module")
def shaped():
    blocks = (("base", 0.75, 100), ("peak", 0.25, 200))
    months = pd.period_range("2030-01", periods=12, freq="M")
    return {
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


def test_quoted_plants_and_blocks_are_marked_at_their_quotes(in_memory, shaped):
    quotes = """product,zone,start,price,kind,plant,plant_firm_mw,blocks now,SE,2030,125,,,,
        peak,SE,2030,260,,,,peak farm,SE,2030,70,as_produced,wind,10,"""
    book = shaped["book"].replace("2031", "2030")
    done = in_memory(shaped | {"quotes": quotes, "book": book}, portfolio={"cvar_weight": 0})
    assert list(done["book_values"]["market_price"]) == pytest.approx([260, 70])
    assert not trades(done)


def test_a_plant_earns_its_types_spread_on_what_it_produces(in_memory, shaped):
    quotes = """product,zone,start,price,energy_type now,SE,2030,125, later,SE,2031,150,
        green,SE,2030,155,I5 greener,SE,2031,190,I5"""
    book = """side,start,end,mw,price,kind,plant,plant_firm_mw,strike,energy_type
        bought,2030,2031,1,0,as_produced,wind,10,,I5
        bought,2030,2031,1,0,availability,wind,10,5,I5"""
    portfolio = {"skip_outside_horizon": True, "agent": "house"}
    done = in_memory(shaped | {"quotes": quotes, "book": book}, portfolio=portfolio)
    expected = [8760 * 0.8 * (155 + 190), 8760 * 0.8 * (150 + 185)]
    assert list(done["book_values"]["mark_to_market"]) == pytest.approx(expected)
    assert list(done["book_values"]["market_price"]) == pytest.approx([138, 134])


def test_a_plant_and_blocks_repeat_their_shape_past_the_horizon(in_memory, shaped):
    done = in_memory(shaped, portfolio={"skip_outside_horizon": True, "agent": "house"})
    expected = [2190 * (200 + 225), 8760 * 0.8 * (125 + 150)]
    assert list(done["book_values"]["mark_to_market"]) == pytest.approx(expected)


@pytest.mark.slow
def test_a_run_on_quotes_alone_has_its_positions_and_report(write_study, tmp_path):
    rows = (row for name, (row, *_) in CASES.items() if name in ("spot plus", "swap", "call"))
    deal = csv(january(contract="ask", price=310))
    study = write_study({"quotes": QUOTES, "book": csv(*rows), "proposed_deals": deal})
    lastro.run(study, warehouse=tmp_path / "data")
    query = "SELECT zone, bought_mw, sold_mw, net_mw, fixed_mw FROM book_positions ORDER BY zone"
    with lastro.connect(tmp_path / "data") as results:
        assert results.sql(query).fetchall() == [("NE", 0, 10, -10, -10), ("SE", 10, 10, 0, 10)]
    page = lastro.report(study, warehouse=tmp_path / "data").read_text(encoding="utf-8")
    assert "at market prices in January 2030" in page
    assert "Proposed deals" in page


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
