import numpy as np
import pandas as pd
import pytest

import lastro
from assets.portfolio.portfolio import portfolio
from solvers.errors import ModelInputError
from tests.assets.market import reference_market as reference
from warehouse.study.settings.portfolio import PortfolioSettings

HOURS = 8760


@pytest.fixture(scope="module")
def hydro(run_steps, lone_hydro):
    tables = lone_hydro | {
        "book": "side,start,mw,price sold,2030,90,210",
        "quotes": """product,start,bid,ask,max_mw,kind,strike
            flat,2030,205,215,30,, call,2030,,75,30,call,200""",
        "proposed_deals": """contract,side,start,mw,price client,sold,2030,10,220
            huge,sold,2030,41, halves,bought,2030-H1,5, halves,bought,2030-H2,5,""",
    }
    bets = {"probabilities": "scenarios"}
    return run_steps(tables, ["portfolio"], market=reference.RULES, portfolio=bets)


def test_the_reference_hedge_needs_no_other_party(hydro):
    values = hydro["portfolio_values"].set_index("stage")[["mean", "cvar", "value"]] / HOURS
    assert list(values.loc["before"]) == pytest.approx([17_840, 14_300, 16_070])
    assert list(values.loc["after"]) == pytest.approx([17_562.42, 17_493.41, 17_527.91], abs=5e-3)
    assert hydro.sql("SELECT agent, product, round(mw, 3), price FROM portfolio_trades") == [
        ("hydro", "flat", 11.813, 215),
        ("hydro", "call", 14.341, 75),
    ]
    assert hydro.checks["portfolio_certified"].passed
    assert hydro["contract_prices"].empty


def test_the_frontier_starts_with_the_sale_of_its_last_firm_energy(hydro):
    neutral = hydro["portfolio_frontier"].iloc[0]
    assert (neutral.cvar_weight, neutral.value / HOURS, neutral.traded_mwh / HOURS) == (
        pytest.approx((0, 17_890, 10))
    )


def test_deals_have_their_indifference_prices(hydro):
    deals = hydro["deal_prices"].set_index("deal")
    assert list(deals["indifference_price"]) == pytest.approx([215, np.nan, 215], nan_ok=True)
    assert deals.loc["client", "gain"] == pytest.approx(5 * 10 * HOURS)
    assert any("'huge' has no price" in warning for warning in hydro.warnings)


def test_the_book_is_marked_at_the_mid(hydro):
    (row,) = hydro["book_values"].itertuples()
    assert (row.expected_value, row.market_price) == pytest.approx((10 * 90 * HOURS, 210))


def test_months_and_years_have_their_own_spread(hydro):
    per_hour = np.sort(np.array([25 * 60, 18 * 80, 8 * 120, -5 * 240, -16 * 500]) + 90 * 210)
    expected = [17_840, 14_300, *per_hour]
    columns = "mean, cvar, p05, p25, p50, p75, p95"
    january = hydro.sql(f"SELECT {columns} FROM portfolio_months WHERE stage = 'before'")[0]
    before, after = hydro.sql(f"SELECT {columns} FROM portfolio_years")
    assert np.divide(january, 744) == pytest.approx(expected)
    assert np.divide(before, HOURS) == pytest.approx(expected)
    assert np.divide(after[:2], HOURS) == pytest.approx([17_562.42, 17_493.41], abs=5e-3)


def test_a_book_alone_is_valued_for_its_part_within_the_horizon(run_steps, spot):
    book = """contract,side,start,end,mw,mwh,monthly_mwh,price,kind,strike,upper_strike
        long,bought,2030,2031,,175200,,190,,, monthly,sold,2030-02,2030-03,,,720,230,,,
        days,bought,2030-04-11,2030-04-20,3,,,100,,, call,bought,2030,,2,,,50,call,200,
        put,sold,2030,,2,,,10,put,100, collar,bought,2030,,2,,,0,collar,100,300"""
    done = run_steps(spot | {"book": book}, ["portfolio"], portfolio={"skip_outside_horizon": True})
    rows = done["book_values"]
    assert list(rows["mwh"]) == pytest.approx([20 * HOURS, 1440, 720, *[2 * HOURS] * 3])
    assert list(rows["expected_value"] / rows["mwh"]) == pytest.approx([5, 30, 100, 18, -2, 28])
    assert list(rows["share_valued"]) == [0.5, 1, 1, 1, 1, 1]
    assert rows["mark_to_market"].isna().all()
    assert list(done["portfolio_values"]["mean"]) == pytest.approx([rows.expected_value.sum()] * 2)
    assert "book.csv, row 2: Contract 'long' runs from 2030-01 to 2031-12, and so outside the " in (
        "".join(done.warnings)
    )


def test_a_seeded_book_matches_a_sum_over_its_hours_and_obeys_put_call_parity(in_memory):
    random, months = np.random.default_rng(0), pd.period_range("2030-01", "2031-12", freq="M")
    prices = random.lognormal(5, 0.5, (24, 2, 8)).round(2)
    hours = np.outer(months.days_in_month, [18, 6])
    rows = [
        f"SE,{months[t].year},{months[t].month},{s},{('base', 'peak')[b]},{hours[t, b]},{price}"
        for (t, b, s), price in np.ndenumerate(prices)
    ]
    book = """side,start,end,mw,price,kind,strike,blocks bought,2030-07,2031-03,4,0,call,150,peak
        sold,2030-07,2031-03,4,0,put,150,peak bought,2030-07,2031-03,4,150,,,peak"""
    tables = {"prices": ["zone,year,month,scenario,block,hours,price", *rows], "book": book}
    done = in_memory(tables, horizon_years=2, market={"discount_rate": 0.1})
    energy = 4 * hours[6:15, 1] * 1.1 ** (-np.arange(6, 15) / 12)
    call, put, forward = done["book_values"]["expected_value"]
    assert call == pytest.approx(energy @ np.maximum(prices[6:15, 1] - 150, 0).mean(axis=1))
    assert call + put == pytest.approx(forward)
    flows = done["portfolio_cash_flows"].query("stage == 'before'")["cash_flow"]
    assert list(flows) == pytest.approx(2 * energy @ (prices[6:15, 1] - 150))


def test_a_limit_or_a_floor_that_trades_cannot_meet_is_reported(in_memory, lone_hydro):
    tables = lone_hydro | {
        "book": "side,start,mw,price sold,2030,140,210",
        "quotes": "product,bid,ask,max_mw SE-2030,390,400,30",
    }
    done = in_memory(tables, market=reference.RULES, portfolio={"cvar_weight": 0})
    assert done["portfolio_trades"]["mw"].item() == pytest.approx(30)
    said = " ".join(done.warnings)
    assert "'hydro' is 10.00 MW sold beyond its firm energy in 2030" in said
    assert "The trades lower the value" in said
    with pytest.raises(ModelInputError, match="no trades raise CVaR above"):
        in_memory(tables, market=reference.RULES, portfolio={"cvar_floor": 1e9})["portfolio_values"]


def test_a_plants_output_is_sold_only_by_its_owner_and_within_its_firm_energy(in_memory):
    study = reference.tables(
        book="side,start,mw,price,kind,plant sold,2030,30,90,quota,hydro",
        quotes="""product,start,bid,max_mw,kind,plant
            own,2030,400,500,as_produced,hydro other,2030,400,500,as_produced,wind""",
    )
    bets = {"agent": "hydro", "probabilities": "scenarios"}
    done = in_memory(study, market={"bootstrap_samples": 0}, portfolio=bets)
    assert list(done["portfolio_trades"]["mw"]) == pytest.approx([-70, 0])
    assert done["book_values"]["expected_payoff"].item() == pytest.approx(169.4)


STEPS = "agent,step,kind,mw,price,annual_cost,capacity_factor factory,a,interruptible,20,300,,"
MARKETS = {
    "options and quotas": reference.tables(
        products=f"{reference.PRODUCTS} call,2030,call,200,,,20",
        legacy_contracts="seller,buyer,mw,price,kind,plant hydro,factory,30,90,quota,hydro",
    ),
    "a distributor and load steps": reference.tables(
        f"{reference.AGENTS} disco,distributor,0.2,,",
        demand_response=f"{STEPS} factory,b,elastic,10,190,, factory,c,own_generation,20,,438,0.25",
    ),
    "the pool and incentivised energy": reference.tables(
        hydro_pool="plant,firm_energy_mw hydro,100 wind,42",
        products="product,start,kind,discount,sellers flat,2030,,, i5,2030,incentivised,30,wind",
    ),
}


@pytest.mark.parametrize("market", MARKETS)
def test_without_quotes_each_agent_reaches_its_equilibrium_value(in_memory, market):
    run = in_memory(MARKETS[market], market=reference.RULES)
    for agent in run["agent_values"].query("agent != 'wind'").itertuples():
        run.study = run.study.model_copy(update={"portfolio": PortfolioSettings(agent=agent.agent)})
        result = portfolio.compute(run)
        value = result.tables["portfolio_values"]["value"].iloc[1]
        assert value == pytest.approx(agent.risk_adjusted_value, abs=1)
        assert [outcome.passed for outcome in result.checks] == [True, True, True]


def test_every_bad_row_is_named(write_study, spot):
    tables = spot | {
        "book": """contract,side,zone,start,end,mw,mwh,price,kind
            a,sold,SE,2030,,1,,9,call b,sold,SE,2032,,1,,9, c,sold,XX,2030,,1,,9,
            d,sold,SE,soon,,1,,9, e,sold,SE,2030,,,,9, f,sold,SE,2030,,1,744,9,
            g,sold,SE,2030-05,2030-02,1,,9,""",
        "quotes": "product,bid,ask SE-2030,220,210 peak,1,2 SE-2031,1,2",
        "proposed_deals": "contract,side,start,mw p,sold,2030,1 p,bought,2030,1",
    }
    problems = lastro.check(write_study(tables, calibration={}))
    found = {(p.file, p.row): p.message for p in problems if p.severity == "error"}
    expected = {
        ("book.csv", 2): "has no strike",
        ("book.csv", 3): "outside the horizon of 2030-01 to 2030-12",
        ("book.csv", 4): "zone 'XX', which has no spot prices",
        ("book.csv", 5): "'soon' is not a year",
        ("book.csv", 6): "has no volume",
        ("book.csv", 7): "has two volumes",
        ("book.csv", 8): "delivers nothing",
        ("quotes.csv", 2): "a bid of 220, above its ask of 210",
        ("quotes.csv", 3): "does not say when it delivers",
        ("proposed_deals.csv", 3): "both bought and sold",
        ("study.yaml", None): "The calibration needs the input 'agents'",
    }
    assert found.keys() == expected.keys()
    assert [key for key, words in expected.items() if words not in found[key]] == []


@pytest.mark.slow
def test_frames_give_a_hedge_and_drop_what_is_delivered():
    prices = pd.DataFrame(
        [("SE", m, s, p) for m in range(1, 13) for s, p in enumerate((100, 300))],
        columns=["zone", "month", "scenario", "price"],
    )
    book = pd.DataFrame({"side": "sold", "start": [2030, 2020], "mw": 10.0, "price": 230.0})
    with pytest.warns(UserWarning) as caught:
        tables = lastro.solve_portfolio(
            year=2030,
            prices=prices,
            book=book,
            quotes=pd.DataFrame({"product": ["SE-2030"], "price": 210.0}),
            portfolio={"tail_probability": 0.5},
        )
    assert not [each for each in caught if "2020" in str(each.message)]
    assert tables["portfolio_trades"]["mw"].item() == pytest.approx(10)
    assert tables["portfolio_summary"]["mark_to_market"].item() == pytest.approx(20 * 10 * HOURS)


@pytest.mark.slow
def test_the_trading_example_is_current_and_runs_to_a_report(tmp_path):
    from scripts.make_trading_example import write_example

    study, warehouse = lastro.init(tmp_path / "desk", example="trading"), tmp_path / "data"
    write_example(tmp_path)
    for file in tmp_path.glob("*.csv"):
        assert file.read_text() == (study.parent / file.name).read_text()
    (result,) = lastro.run(study, warehouse=warehouse)
    (warning,) = result.warnings
    assert "The VaR leaves out options" in warning
    page = lastro.report(study, warehouse=warehouse).read_text(encoding="utf-8")
    for title in (
        "Risk against return",
        "Proposed deals",
        "Market prices",
        "Position by month",
        "by counterparty",
    ):
        assert title in page


@pytest.mark.parametrize(("held_mw", "price"), [(10, 200), (5, 215), (0, 230)])
def test_a_deal_earns_its_wire_discount_only_on_load_not_yet_covered(
    in_memory, spot, held_mw, price
):
    terms = "side,start,mw,price,kind,discount"
    study = spot | {
        "agents": "agent,role,cvar_weight shop,free,0",
        "load": ["agent,month,mw", *(f"shop,{month},10" for month in range(1, 13))],
        "book": f"{terms} bought,2030,{held_mw},220,incentivised,30",
        "proposed_deals": f"{terms} bought,2030,10,,incentivised,30",
    }
    assert in_memory(study)["deal_prices"]["indifference_price"].item() == pytest.approx(price)


@pytest.mark.parametrize(("stated", "price"), [(None, 200), (True, 230)])
def test_a_consumer_yet_to_migrate_has_no_wire_discount(in_memory, spot, stated, price):
    study = spot | {
        "agents": "agent,role,cvar_weight shop,eligible,0 disco,distributor,0",
        "load": ["agent,month,mw", *(f"shop,{month},10" for month in range(1, 13))],
        "proposed_deals": "side,start,mw,kind,discount bought,2030,10,incentivised,30",
    }
    run = in_memory(study, market={"migrants_earn_discount": stated}, portfolio={"agent": "shop"})
    assert run["deal_prices"]["indifference_price"].item() == pytest.approx(price)


def test_a_quote_cannot_restate_a_product(write_study, spot):
    study = spot | {
        "products": "product,start,kind,strike,max_mw call,2030,call,200,5",
        "quotes": "product,bid,ask,strike call,30,31,300",
        "book": "side,start,mw,price sold,2030,90,210",
    }
    found = "\n".join(map(str, lastro.check(write_study(study))))
    assert "quotes.csv, row 2: The quote of 'call' gives a strike of 300" in found
