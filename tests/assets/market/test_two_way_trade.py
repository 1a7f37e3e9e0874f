"""Trade both ways in the reference market, and a knife edge on real prices."""

import pandas as pd
import pytest

from tests.assets.market import reference_market
from tests.assets.market.reference_market import MONTHS, RULES


def tables(agents, **more):
    header = "agent,role,cvar_weight,firm_energy_mw,max_buy_mw,max_sell_mw"
    return reference_market.tables(f"{header} {agents}", **more)


@pytest.mark.parametrize(
    ("max_buy_mw", "method", "price", "welfare", "bought_mw"),
    [("", "cutting_planes", 167, -3498.8, 0), (50, "textbook", 285, -2082.8, 12)],
)
def test_hydro_that_has_sold_all_buys_back_only_if_it_may(
    run_steps, max_buy_mw, method, price, welfare, bought_mw
):
    agents = f"hydro,generator,0.5,100,{max_buy_mw}, wind,generator,0.3,42,, factory,free,0.4,,,"
    book = "seller,buyer,mw,price hydro,factory,100,210"
    settings = RULES | {"method": method}
    run = run_steps(tables(agents, legacy_contracts=book), market=settings)
    assert run["contract_prices"]["price"].item() == pytest.approx(price)
    assert run["equilibrium_summary"]["welfare"].item() / 8760 == pytest.approx(welfare)
    assert run["contract_positions"].set_index("agent")["mw"]["hydro"] == pytest.approx(bought_mw)
    assert run["legacy_outcomes"].empty


@pytest.mark.parametrize(("limited", "price", "sold_mw"), [(False, 240, 20), (True, 285, 0)])
def test_a_trader_sells_short_only_without_the_firm_energy_limit(
    run_steps, limited, price, sold_mw
):
    # Hydro asks 240 while it is long in the driest year, and 285 beyond. The desk asks 200.
    agents = """hydro,generator,0.5,100,, wind,generator,0.3,42,,42 factory,free,0.4,,130,
        desk,trader,0,,20,20"""
    settings = RULES | {"firm_energy_limit": limited}
    run = run_steps(tables(agents), market=settings)
    assert run["contract_prices"]["price"].item() == pytest.approx(price)
    assert run["contract_positions"].set_index("agent")["mw"]["desk"] == pytest.approx(-sold_mw)


def test_a_knife_edge_on_the_real_2021_series_is_published_and_warned_of(run_steps, shared):
    file = shared / "data" / "newave-parquet" / "CMO_SBM_EST.parquet.gzip"
    rows = pd.read_parquet(file).query("submercado == 'SUDESTE' and dataInicio.dt.year == 2021")
    rows = rows[rows["cenario"].str.isdigit()]
    keys = "2021," + rows["dataInicio"].dt.month.astype(str) + "," + rows["cenario"]
    study = {
        "agents": "agent,role,cvar_weight plant,generator,0.2 mill,free,0.2",
        "load": ["agent,month,mw", *(f"mill,{month},99" for month in MONTHS)],
        "prices": [
            "zone,year,month,scenario,price",
            *("SE," + keys + "," + rows["valor"].astype(str)),
        ],
        "generation": ["agent,year,month,scenario,mw", *("plant," + keys + ",100")],
    }
    market = {"price_floor": 49.77, "price_cap": 583.88, "bootstrap_samples": 20}
    run = run_steps(study, years=[2021], market=market)
    found = run["contract_prices"].iloc[0]

    # A long seller fears the cheapest 5 % of years, and a short buyer the dearest.
    hours = rows["dataInicio"].dt.days_in_month / 365
    yearly = (rows["valor"].clip(49.77, 583.88) * hours).groupby(rows["cenario"]).sum()
    low, high = (
        0.8 * yearly.mean() + 0.2 * tail(100).mean() for tail in (yearly.nsmallest, yearly.nlargest)
    )
    assert [found.price_less_load, found.price, found.price_more_load] == pytest.approx(
        [low, low, high]
    )
    assert [warning for warning in run.warnings if "knife edge" in warning]
