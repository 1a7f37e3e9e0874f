"""What a desk is told by default. Spot averages 150 in 2030, 250 in 2031 and 350 in 2032."""

from pathlib import Path

import numpy as np
import pytest

import lastro
from tests.assets.market.conftest import InMemory
from warehouse.errors import InputError

HOURS = 8760
PRICES = ["zone,year,scenario,price"] + [
    f"SE,{2030 + year},{scenario},{49 + 100 * year + 2 * scenario}"
    for year in range(3)
    for scenario in range(1, 101)
]
BASE = {
    "prices": PRICES,
    "book": "contract,side,start,end,mw,price v,sold,2030,2030,10,200",
    "quotes": "product,bid,ask,max_mw SE-2030,145,155,100",
}
LONG = "contract,side,start,end,mw,price v,sold,2030,2032,10,200"
HIGH = BASE | {"quotes": "product,bid,ask,max_mw SE-2030,218,222,100"}
PLANT = {"generation": "agent,year,mw river,2030,10"}


def errors(write_study, tables, **sections):
    found = lastro.check(write_study(tables, **sections))
    return "\n".join(str(each) for each in found if each.severity == "error")


@pytest.mark.parametrize("table", ["book", "proposed_deals"])
def test_delivery_past_the_scenarios_is_refused(write_study, table):
    found = errors(write_study, BASE | {table: LONG})
    assert f"{table}.csv, row 2: Contract 'v' runs from 2030-01 to 2032-12" in found
    assert "horizon_years: 3, or portfolio.skip_outside_horizon" in found


def test_a_long_deal_is_priced_whole(in_memory):
    tables = {"prices": PRICES, "book": LONG, "proposed_deals": LONG}
    done = in_memory(tables, horizon_years=3, portfolio={"cvar_weight": 0})
    assert done["deal_prices"]["indifference_price"].item() == pytest.approx(250.09, abs=0.005)
    assert done["portfolio_summary"]["expected_value"].item() == pytest.approx(-13_176_000)


@pytest.mark.parametrize(
    ("settings", "mw"),
    [
        ({}, 10),
        ({"probabilities": "tilted"}, 10),
        ({"probabilities": "scenarios"}, -100),
    ],
)
def test_a_bet_must_be_asked_for(in_memory, settings, mw):
    done = in_memory(HIGH, portfolio=settings)
    assert done["portfolio_trades"]["mw"].item() == pytest.approx(mw)
    before, after = done["portfolio_values"]["cvar"]
    assert (after < before - 1) == (mw < 0) == any("add risk" in each for each in done.warnings)


@pytest.mark.parametrize(("quote", "price"), [("320,", 320), ("358,362", 360)])
def test_a_contract_is_marked_at_its_own_quote_which_offers_no_gain(in_memory, quote, price):
    tables = BASE | {
        "book": f"{BASE['book']} w,sold,2031,2031,10,300",
        "quotes": f"product,bid,ask,max_mw SE-2030,148,152,100 SE-2031,{quote},100",
    }
    done = in_memory(tables, horizon_years=2)
    assert done["book_values"]["mark_to_market"].iloc[1] == pytest.approx((300 - price) * 87_600)
    before, after = done["portfolio_values"].itertuples()
    assert after.mean <= before.mean
    assert after.cvar >= before.cvar
    assert (done["portfolio_trades"]["mw"] >= 0).all()


def test_only_fitted_quotes_are_traded(in_memory):
    quotes = """product,zone,start,bid,ask,max_mw,price_type h1,SE,2030-H1,149,151,50,
        h2,SE,2030-H2,149,151,50, cheap,SE,2030,10,12,50, index,SE,2030-03,2,4,50,spot_plus
        old,SE,2029,1,2,50, far,SE,2031,1,2,50,"""
    traded = in_memory(BASE | {"quotes": quotes})["portfolio_trades"]
    assert list(traded["product"]) == ["h1", "h2"]
    assert traded["mw"] @ [4344, 4416] == pytest.approx(10 * HOURS)


@pytest.mark.parametrize("probabilities", [None, "tilted"])
@pytest.mark.parametrize("seed", range(3))
def test_the_hedge_never_raises_risk(in_memory, seed, probabilities):
    random = np.random.default_rng(seed)
    prices = random.lognormal(5, 0.5, (12, 20)).round(2)
    mids = random.uniform(100, 250, 4)
    tables = {
        "prices": ["zone,year,month,scenario,price"]
        + [f"SE,2030,{t + 1},{s},{price}" for (t, s), price in np.ndenumerate(prices)],
        "quotes": ["product,bid,ask,max_mw"]
        + [f"SE-2030-Q{q + 1},{mid - 2},{mid + 2},60" for q, mid in enumerate(mids)],
        "book": BASE["book"],
        "proposed_deals": "side,start,mw sold,2030-H2,3",
    }
    settings = {"probabilities": probabilities, "cvar_weight": 0.1, "tail_probability": 0.25}
    done = in_memory(tables, portfolio=settings)
    before, after = done["portfolio_values"].itertuples()
    assert after.cvar >= before.cvar - 0.01
    assert after.mean <= before.mean
    assert done["deal_prices"]["indifference_price"].notna().all()


CASES = Path(__file__).parents[2] / "samples" / "cases"


@pytest.mark.parametrize(
    ("case", "worth"),
    [
        ("book-cancelled", 876_000),
        ("book-spread", 1_322_400),
        ("book-term-and-month", 571_680),
        ("book-year-and-month", 141_600),
    ],
)
def test_books_as_desks_keep_them_have_their_worth(case, worth):
    assert InMemory(CASES / case)["book_values"]["expected_value"].sum() == pytest.approx(worth)


def test_the_exchanges_products_are_traded_as_what_they_are():
    named, spread = (InMemory(CASES / case) for case in ("quotes-exchange-names", "quotes-spread"))
    assert list(named["portfolio_trades"]["mw"]) == pytest.approx([4, 3])
    assert named["portfolio_values"]["mean"].iloc[1] == pytest.approx(833_976)
    assert list(spread["portfolio_trades"]["mw"]) == pytest.approx([5])


POOL = {
    "hydro_pool": "plant,firm_energy_mw,agent dam,10,river",
    "gsf": ["month,gsf", *(f"{month},1" for month in range(1, 13))],
}


@pytest.mark.parametrize("plant", [PLANT, POOL])
def test_the_only_owner_of_a_plant_owns_the_book(run_steps, plant):
    done = run_steps(BASE | plant, ["portfolio"])
    assert done.sql("SELECT agent, mw FROM portfolio_trades") == [("river", 0)]


@pytest.mark.parametrize("rows", ["river,2030,10 wind,2030,5", "hydro_SE,2030,9000"])
def test_a_book_beside_others_plants_must_name_its_owner(write_study, rows):
    tables = BASE | {"generation": f"agent,year,mw {rows}"}
    assert "portfolio.agent" in errors(write_study, tables)
    assert not errors(write_study, tables, portfolio={"agent": "house"})


@pytest.mark.slow
def test_the_owner_of_a_dispatched_plant_owns_the_book(run_steps, write_study):
    plants = "plant,zone,min_mw,max_mw,cost,owner cheap,SE,0,10,20,river dear,SE,0,100,50,"
    tables = {name: BASE[name] for name in ("book", "quotes")}
    tables |= {"demand": "zone,year,mw SE,2030,50", "deficit": "depth,cost 1,1000"}
    market = {"price_floor": 0, "price_cap": 600}
    done = run_steps(tables | {"thermal": plants}, ["portfolio"], market=market)
    assert done.sql("SELECT DISTINCT agent FROM portfolio_values") == [("river",)]
    assert list(done["portfolio_values"]["mean"]) == pytest.approx([180 * 10 * HOURS] * 2)
    shared = tables | {"thermal": plants + "another"}
    assert "portfolio.agent" in errors(write_study, shared, market=market)


@pytest.mark.parametrize(("quote", "is_held_back"), [("SE-2030", False), ("SE-2030-Q1", True)])
def test_a_missing_depth_is_mentioned_only_if_it_holds_the_hedge_back(
    in_memory, quote, is_held_back
):
    done = in_memory(BASE | {"quotes": f"product,price {quote},150"})
    assert done["portfolio_trades"]["mw"].item() == pytest.approx(10)
    assert any("would trade more" in each for each in done.warnings) == is_held_back


def test_a_contract_on_a_plant_is_not_marked_as_flat_on_quotes_alone(write_study):
    book = """contract,side,zone,start,end,mw,price,kind,plant,plant_firm_mw
        v,sold,SE,2030,2030,10,200,as_produced,wind,10"""
    tables = {"book": book, "plant_generation": "plant,year,scenario,mw wind,2030,1,4"}
    found = errors(write_study, tables | {"quotes": BASE["quotes"]})
    assert "book.csv, row 2: Contract 'v' follows a plant" in found
    assert "Add `prices`" in found


def test_a_plant_is_not_paid_both_as_generation_and_from_the_pool(write_study):
    tables = BASE | PLANT | POOL | {"agents": "agent,role river,generator"}
    assert "paid on top of all that 'river' has" in errors(write_study, tables)


@pytest.mark.parametrize("header", ["CMO", "price"])
def test_a_book_is_not_valued_on_marginal_costs(run_steps, header):
    tables = BASE | {"prices": f"zone,year,scenario,{header} SE,2030,1,0.1 SE,2030,2,3960"}
    with pytest.raises(InputError, match=r"marginal costs.*no market\.price_floor or"):
        run_steps(tables, [])
    done = run_steps(tables, ["portfolio"], market={"price_floor": 50, "price_cap": 550})
    assert done["book_values"]["expected_value"].item() == pytest.approx(-100 * 10 * HOURS)
