import pandas as pd
import pytest
from pytest import approx

import lastro
from solvers.errors import ModelInputError
from tests.assets.portfolio.january import JANUARY_MWH, LIMITS, PRICES, QUOTES, csv, january

PARAMETERS = [
    {"months_ahead": n, "volatility": 0.03, "stress_low": 152, "stress_high": 264} for n in range(7)
]
FLAT = "product,price SE-2030,200 NE-2030,170"
SETTINGS = {"equity": 1e6, "days": 5}
VAR_PER_EXPOSURE = 1.6448536 * 0.03 * 5**0.5
GENERATION = ["agent,year,month,scenario,mw"] + [
    f"farm,2030,{month},{scenario},{10 * scenario}"
    for month in range(1, 13)
    for scenario in range(5)
]
FARM = {"agents": "agent,role,zone,firm_energy_mw farm,generator,NE,20", "generation": GENERATION}
CONSUMER = {
    "agents": "agent,role,zone mill,free,NE",
    "load": "agent,1,2,3,4,5,6,7,8,9,10,11,12 mill" + ",20" * 12,
}


@pytest.fixture(scope="module")
def monitored(in_memory):
    def run(*book, scenarios=False, tables=(), **keys):
        given = {"book": csv(*book), "quotes": FLAT, "prudential_parameters": csv(*PARAMETERS)}
        given |= {"prices": PRICES * scenarios, **dict(tables)}
        return in_memory(given, **{"market": LIMITS, "prudential": SETTINGS} | keys)

    return run


@pytest.mark.parametrize("scenarios", [False, True])
def test_a_sale_for_january(monitored, scenarios):
    done = monitored(january(price=190), scenarios=scenarios)
    row = done["prudential_summary"].iloc[0]
    assert row["value_at_risk"] == approx(164_186, abs=0.5)
    assert (row["stress_loss"], row["result"]) == approx((476_160, -74_400))
    assert (row["risk_leverage"], row["leverage"]) == approx((0.16419, 0.23859), abs=5e-6)
    assert list(done["prudential_months"]["exposure"]) == approx([-200 * JANUARY_MWH] + [0] * 6)
    assert done["prudential_counterparties"].empty


def test_seven_months_count_undiscounted_across_the_new_year(monitored):
    book = january(side="bought", start="2030", end="2031", price=100, counterparty="a")
    done = monitored(
        book,
        tables={"quotes": "product,price SE-2030-Q4,200 SE-2031,200"},
        start_month=10,
        market={"discount_rate": 0.2},
        prudential={"equity": 1e6, "stress_weight": 0.5, "confidence": 0.99},
    )
    mwh, row = 10 * 24 * (31 + 30 + 31 + 31 + 28 + 31 + 30), done["prudential_summary"].iloc[0]
    assert row["risk_leverage"] == approx((2.326348 * 0.03 * 200 + 0.5 * 48) * mwh / 1e6)
    assert (row["result"], row["leverage"]) == approx((100 * mwh, 0))
    assert done["prudential_counterparties"]["exposure"].item() == approx(100 * mwh)


def test_each_type_of_contract_is_declared_and_only_fixed_prices_are_exposed(monitored):
    done = monitored(
        january(price=310),
        january(price=330, mw=30),
        january(side="bought", price=290, mw=5),
        january(side="bought", price=340, energy_type="I5"),
        january(side="bought", price=22, zone="NE", swap_zone="SE", mw=1),
        january(spread=5, price_cap=400, contract="capped"),
        january(kind="call", strike=250, price=100, contract="option"),
        tables={"quotes": QUOTES},
    )
    rows = done["prudential_exposure"].set_index(["zone", "energy_type", "contract_type"])
    columns = ["bought_mw", "sold_mw", "net_mw", "bought_price", "sold_price"]
    assert list(rows.loc[("SE", "conventional", "fixed"), columns]) == approx(
        [5, 41, -36, 290, 13_000 / 41]
    )
    assert rows.loc[("SE", "conventional", "variable"), "sold_price"] == approx(5)
    assert pd.isna(rows.loc[("SE", "conventional", "derivative"), "bought_price"])
    assert done["prudential_months"]["exposure"][0] == approx(744 * (-36 * 300 + 3350 + 270))
    (warning,) = [each for each in done.warnings if "VaR leaves out" in each]
    assert "row 7 ('capped') and row 8 ('option')" in warning


def test_the_five_largest_counterparties_are_netted_and_ranked(monitored):
    book = [january(price=200 + n, counterparty=f"p{n}") for n in range(-1, 8)]
    done = monitored(*book, january(price=193, counterparty="p7"), january(price=500))
    rows = done["prudential_counterparties"]
    assert list(rows["counterparty"]) == ["p6", "p5", "p4", "p3", "p2"]
    assert list(rows["rank"]) == [1, 2, 3, 4, 5]
    assert rows["exposure"][0] == approx(6 * JANUARY_MWH)


@pytest.mark.parametrize(("tables", "mw"), [(FARM, 20), (CONSUMER, -20)])
def test_output_and_load_count_at_their_own_zones_curve(monitored, tables, mw):
    done = monitored(january(price=190), scenarios=True, tables=tables)
    first, second = (done["prudential_months"].iloc[n] for n in (0, 1))
    assert first["exposure"] == approx(744 * (170 * mw - 2000))
    assert first["result"] == approx(744 * (170 * mw - 100))
    assert second["value_at_risk"] == approx(VAR_PER_EXPOSURE * 672 * 170 * 20)
    assert second["stress_loss"] == approx(672 * 20 * (48 if mw > 0 else 64))


def test_a_share_of_the_pool_and_legacy_sales_count(monitored):
    tables = {
        "agents": "agent,role,zone dam,generator,SE",
        "hydro_pool": "plant,firm_energy_mw,agent,zone lake,100,dam,NE",
        "gsf": ["year,month,gsf", *(f"2030,{month},0.8" for month in range(1, 13))],
        "legacy_contracts": "seller,buyer,year,mw,price,zone dam,disco,2030,30,150,SE",
    }
    row = monitored(january(price=190), scenarios=True, tables=tables)["prudential_months"].iloc[0]
    assert row["exposure"] == approx(744 * (80 * 170 - 40 * 200))
    assert row["result"] == approx(744 * (80 * 170 - 30 * 50 - 10 * 10))


def test_a_share_of_the_pool_is_not_left_out_for_want_of_scenarios(write_study):
    tables = {
        "book": csv(january(price=190)),
        "quotes": FLAT,
        "prudential_parameters": csv(*PARAMETERS),
        "hydro_pool": "plant,firm_energy_mw,agent,zone lake,100,dam,NE",
        "gsf": "year,scenario,gsf 2030,1,0.8",
    }
    for portfolio, is_refused in (({}, True), ({"agent": "house"}, False)):
        found = lastro.check(write_study(tables, prudential=SETTINGS, portfolio=portfolio))
        assert any("needs scenarios" in str(each) for each in found) == is_refused


def test_load_that_stops_before_the_seventh_month_is_refused(monitored):
    quotes = {"quotes": "product,price SE-2030-Q4,200 NE-2030-Q4,170"}
    book = january(price=1, start="2030")
    done = monitored(book, scenarios=True, tables=CONSUMER | quotes, start_month=10)
    with pytest.raises(ModelInputError, match="Set horizon_years to 2"):
        done["prudential_months"]


def test_leverage_is_empty_without_equity_or_a_price(monitored):
    row = monitored(january(price=190), prudential={"equity": -5})["prudential_summary"].iloc[0]
    assert row[["risk_leverage", "leverage"]].isna().all()
    assert row["result"] == approx(-74_400)
    done = monitored(january(price=190, energy_type="I1", counterparty="Sol"))
    assert done["prudential_summary"][["value_at_risk", "leverage"]].isna().all(axis=None)
    assert any("unranked for that reason: Sol" in each for each in done.warnings)


def test_a_book_that_starts_after_the_seven_months_has_no_risk(monitored):
    done = monitored(january(price=190, start="2030-12"))
    assert done["prudential_exposure"].empty
    assert done["prudential_summary"]["leverage"].item() == 0


@pytest.mark.slow
def test_both_come_from_frames():
    tables = lastro.solve_portfolio(
        year=2030,
        book=pd.DataFrame([january(price=190)]),
        quotes=pd.DataFrame([{"product": "SE 2030", "price": 200}]),
        prudential=SETTINGS,
        prudential_parameters=pd.DataFrame(PARAMETERS),
        stress_tests=pd.DataFrame([{"test": "up", "factor": 1.3, "start": 2030, "zone": None}]),
    )
    assert tables["prudential_summary"]["leverage"].item() == approx(0.23859, abs=5e-6)
    assert tables["prudential_exposure"]["sold_price"].item() == approx(190)
    assert tables["stress_results"]["change"].item() == approx(-60 * JANUARY_MWH)
