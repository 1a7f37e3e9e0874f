"""Small plants, and hydro plants within reservoirs. R makes 900 MW and Q 100, at a price of 100."""

import numpy as np
import pandas as pd
import pytest

import lastro
from assets.dispatch.case import training_case
from assets.market.holdings import Holdings
from assets.market.step_support import read_market
from assets.market.terms import Payoffs
from tests.assets.dispatch.small_systems import DEFICIT, MONTHS, flat_demand
from warehouse.contracts.market_frames import MarketTables
from warehouse.contracts.plant_shares import output_shares

SYSTEM = {
    "demand": flat_demand(Z=1100),
    "deficit": DEFICIT,
    "reservoirs": """reservoir,zone,max_storage_mw_month,initial_storage_mw_month,max_generation_mw
        R,Z,0,0,1000 Q,Z,0,0,500""",
    "inflows": ["reservoir,year,month,mw"]
    + [
        f"{r},{y},{m}" + mw
        for r, mw in (("R", ",900"), ("Q", ",100"))
        for y in (2001, 2002)
        for m in MONTHS
    ],
    "thermal": "plant,zone,min_mw,max_mw,cost gas,Z,0,500,100",
    "hydro_plants": "plant,reservoir,capacity_mw A,R,600 B,R,400 C,Q,500",
    "hydro_pool": "plant,firm_energy_mw A,400 B,400 C,450",
    "ownership": "plant,agent,share A,x,0.6 C,x,1",
    "agents": "agent,role,cvar_weight,load_share x,generator,0, town,free,0,0.5",
}
SETTINGS = {
    "dispatch": {"scenarios": 2, "inflow_model": "resample", "months": 12, "max_iterations": 2},
    "market": {"pool_tariff": 15},
}
BLOCKS = {"peak": 1, "night": 3}
BY_BLOCK = ["zone,month,block,hours,mw"] + [
    f"Z,{m},{block},{hours * 6 * pd.Period(f'2030-{m}').days_in_month},1200"
    for m in MONTHS
    for block, hours in BLOCKS.items()
]
SMALL = ["plant,zone,source,month,block,mw"] + [
    f"{row.format(m)}"
    for m in MONTHS
    for row in ("sun,Z,solar,{},peak,120", "sun,Z,solar,{},night,0", "roofs,Z,rooftop,{},,20")
]


def holdings_of(run):
    return Holdings(*read_market(run.context("hydro_pool_settlement")), run.study.market)


@pytest.mark.slow
def test_plants_are_owned_pooled_and_followed_by_name(run_steps):
    run = run_steps(SYSTEM, ["hydro_pool_settlement"], **SETTINGS)
    january = run["hydro_pool_allocations"].query("period.dt.month == 1").set_index("plant")
    assert january["generation_mw"].to_dict() == pytest.approx({"A": 540, "B": 360, "C": 100})
    assert run["hydro_pool_factors"]["gsf"].to_numpy() == pytest.approx(0.8)
    assert january["allocated_mw"].tolist() == pytest.approx([320, 320, 360])
    hourly = (january["spot_revenue"] + january["transfer_revenue"]) / 744
    assert hourly.tolist() == pytest.approx([35_300, 32_600, 32_100])
    assert run["agents"].set_index("agent")["firm_energy_mw"]["x"] == pytest.approx(690)
    assert run["agent_generation"]["mw"].to_numpy() == pytest.approx(0.6 * 540 + 100)
    holdings = holdings_of(run)
    assert holdings.cash_flow("x")[0] / 744 == pytest.approx(53_280)
    assert Payoffs(holdings).plant("B").firm_mw == pytest.approx(400)
    assert Payoffs(holdings).output("R")[0] == pytest.approx(640)


@pytest.mark.slow
def test_small_plants_are_taken_off_demand_and_owned_by_block(run_steps):
    tables = SYSTEM | {"demand": BY_BLOCK, "small_plants": SMALL}
    tables["ownership"] += " sun,x,0.5"
    run = run_steps(tables, ["spot_prices"], **SETTINGS | {"market": {"by_block": True}})
    night_and_peak = training_case(run.context("policy")).system.demand_mw[0, 0]
    assert night_and_peak.tolist() == [1180, 1060]
    assert run["agent_generation"]["mw"].to_numpy() == pytest.approx(424 + 0.5 * 120 / 4)
    power = holdings_of(run).power
    assert power.load_mw("town")[0].tolist() == pytest.approx([0.5 * 1180, 0.5 * (1180 - 60)])


@pytest.mark.slow
def test_gross_load_and_small_plants_give_the_prices_of_their_net_load(run_steps):
    def prices(demand_mw, **small):
        tables = {name: SYSTEM[name] for name in ("deficit", "reservoirs")} | small
        tables["reservoirs"] = tables["reservoirs"].replace("R,Z,0,0", "R,Z,900,400")
        tables["thermal"] = "plant,zone,min_mw,max_mw,cost " + " ".join(
            f"t{n},Z,0,70,{40 * n}" for n in range(1, 12)
        )
        tables["inflows"] = ["reservoir,year,month,mw"] + [
            f"{name},{2001 + y},{m},{most_mw * (1 + (7 * y + 3 * m) % 10) / 10}"
            for name, most_mw in (("R", 1200), ("Q", 100))
            for y in range(5)
            for m in MONTHS
        ]
        tables["demand"] = [BY_BLOCK[0]] + [
            row.replace(",1200", f",{demand_mw[row.split(',')[2]]}") for row in BY_BLOCK[1:]
        ]
        dispatch = SETTINGS["dispatch"] | {"scenarios": 8, "max_iterations": 4}
        return run_steps(tables, ["spot_prices"], dispatch=dispatch)["spot_prices"]

    net = prices({"peak": 1060.1, "night": 1180.1})
    gross = prices({"peak": 1200.1, "night": 1200.1}, small_plants=SMALL)
    assert net["price"].nunique() > 5
    pd.testing.assert_frame_equal(gross, net, check_exact=True)


def test_a_load_share_leaves_out_only_what_nobody_owns(in_memory):
    tables = SYSTEM | {"demand": BY_BLOCK, "small_plants": SMALL}
    for owned, mw in (("", 1200 - 20 - 30), (" sun,x,1", 1200 - 20)):
        run = in_memory(tables | {"ownership": tables["ownership"] + owned}, **SETTINGS)
        loads = MarketTables(**{name: run[name] for name in MarketTables.names()}).loads_in(2030)
        assert loads.loc["town"].to_numpy() == pytest.approx(0.5 * mw)


def test_firm_energy_follows_the_pool_by_year_and_through_reservoirs(in_memory):
    pool = "plant,year,firm_energy_mw R,,800 C,,450 C,2031,400"
    agents = in_memory(SYSTEM | {"hydro_pool": pool}, horizon_years=2)["agents"]
    firm_mw = [MarketTables(agents).agents_in(y)["firm_energy_mw"]["x"] for y in (2030, 2031)]
    assert firm_mw == pytest.approx([0.6 * 0.6 * 800 + 450, 0.6 * 0.6 * 800 + 400])


@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        (
            {"ownership": ["plant,agent,share", "A,x,0.6", "R,x,0.3", "hydro Z,x,0.2"]},
            "ownership.csv, row 4: The shares of 'A' add up to 1.1",
        ),
        ({"hydro_plants": SYSTEM["hydro_plants"] + " gas,R,1"}, "row 5: 'gas' is also the name"),
        ({"hydro_plants": SYSTEM["hydro_plants"] + " R,R,1"}, "row 5: 'R' is also the name"),
        ({"hydro_plants": SYSTEM["hydro_plants"] + " D,P,1"}, "row 5: 'D' is in the reservoir 'P'"),
        (
            {"hydro_plants": "plant,reservoir,capacity_mw,output_share A,R,1,.7 B,R,1,.7 C,Q,1,1"},
            "row 3: The output_share of the plants of 'R' adds up to 1.4",
        ),
        ({"hydro_pool": "plant,firm_energy_mw A,400 C,450"}, "leaves out 'B'"),
        ({"hydro_pool": SYSTEM["hydro_pool"] + " R,800"}, "row 5: 'A' is in the hydro pool twice"),
        ({"small_plants": SMALL}, "row 2: In 2030-01, demand has no blocks, and 'sun' has others"),
        (
            {"demand": BY_BLOCK, "small_plants": [r.replace("sun,Z", "sun,Y") for r in SMALL]},
            "row 2: 'sun' is in zone 'Y', which has no demand",
        ),
    ],
)
def test_faults_name_their_rows(write_study, changes, fault):
    problems = lastro.check(write_study(SYSTEM | changes, **SETTINGS))
    assert fault in "\n".join(str(each) for each in problems if each.severity == "error")


@pytest.mark.parametrize("seed", range(5))
def test_each_reservoir_is_shared_out_exactly_once(seed):
    random = np.random.default_rng(seed)
    plants = pd.DataFrame(
        {
            "plant": list("abcdefgh"),
            "reservoir": random.choice(list("RQP"), 8),
            "year": pd.array(random.choice([None, None, 2031], 8), "Int64"),
            "capacity_mw": random.choice([0.0, 50, 300], 8),
            "output_share": random.choice([np.nan, np.nan, 0.1], 8),
        }
    )
    shares = output_shares(plants, [2030, 2031])
    assert shares.groupby(level=0).sum().to_numpy() == pytest.approx(1)
    idle = plants["plant"][plants["capacity_mw"] == 0]
    assert not shares[shares.index.isin(idle, level=1)].any(axis=None)
