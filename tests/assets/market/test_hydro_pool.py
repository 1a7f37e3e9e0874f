"""The hydro pool, on two plants whose seasons differ."""

import numpy as np
import pytest

from solvers.errors import ModelInputError
from tests.assets.market.reference_market import MONTHS, RULES, outcome, series


def halves(first, second):
    return lambda month: first if month <= 6 else second


SPOT = halves((60, 60, 100, 200, 400), (60, 100, 140, 280, 600))
OUTPUT = {
    "north": halves((90, 80, 70, 60, 50), (40, 30, 30, 20, 10)),
    "south": halves((50, 55, 40, 45, 35), (60, 65, 55, 55, 55)),
}
GSF = halves((1.4, 1.35, 1.1, 1.05, 0.85), (1, 0.95, 0.85, 0.75, 0.65))
FACTORS = {"north": halves(1.1, 0.9), "south": halves(0.9, 1.1)}
POOL = {
    "hydro_pool": "plant,firm_energy_mw north,50 south,50",
    "hydro_pool_shapes": ["plant,month,factor"]
    + [f"{plant},{month},{factor(month)}" for plant, factor in FACTORS.items() for month in MONTHS],
}
SETTINGS = RULES | {"pool_tariff": 15}


def tables(**more):
    return {
        "agents": """agent,role,cvar_weight,firm_energy_mw north,generator,0.5,50
            south,generator,0.3,50 factory,free,0.4,""",
        "load": ["agent,month,mw", *(f"factory,{month},80" for month in MONTHS)],
        "prices": series("zone,hours,year,month,scenario,price", {"SE,730": SPOT}),
        "generation": series("agent,year,month,scenario,mw", OUTPUT),
        **more,
    }


def revenues(run):
    values = run["agent_values"].set_index("agent")["expected_value_without_contracts"]
    return (values[["north", "south"]] / 8760).tolist()


def test_unpooled_plants_are_paid_for_their_own_output(in_memory):
    run = in_memory(tables(), market=SETTINGS)
    prices, welfare, _ = outcome(run)
    assert [prices.price.item(), welfare, *revenues(run)] == pytest.approx([245, 112.5, 7040, 9950])


def test_pooled_plants_are_paid_for_their_share(run_steps):
    run = run_steps(
        tables(**POOL), ["contract_equilibrium", "hydro_pool_settlement"], market=SETTINGS
    )
    prices, welfare, positions = outcome(run)
    found = [prices.price.item(), welfare, *revenues(run), positions["north"].item()]
    assert found == pytest.approx([251, 277.94, 8432.62, 8557.38, -34.984], abs=0.006)
    factors = run["hydro_pool_factors"].sort_values(["period", "scenario"])
    assert factors["gsf"].tolist() == pytest.approx([gsf for month in MONTHS for gsf in GSF(month)])
    assert not factors["price_difference_value"].any()
    paid = (
        run["hydro_pool_allocations"].groupby("plant")[["spot_revenue", "transfer_revenue"]].sum()
    )
    assert (paid.sum(axis=1) / 8760).tolist() == pytest.approx(revenues(run))


def test_an_imported_gsf_stands_for_the_members_that_a_study_lacks(in_memory):
    """North has its generation, and so pays the tariff. South has none, and is paid its share."""
    gsf = series("note,year,month,scenario,gsf", {"": GSF})
    generation = series("agent,year,month,scenario,mw", {"north": OUTPUT["north"]})
    study = tables(**POOL, generation=generation, gsf=[line.partition(",")[2] for line in gsf])
    south = np.mean([50 * FACTORS["south"](m) * np.multiply(GSF(m), SPOT(m)) for m in MONTHS])
    assert revenues(in_memory(study, market=SETTINGS)) == pytest.approx([8432.625, south])


def test_an_owner_has_its_share_of_members_and_its_other_plant_as_it_runs(in_memory):
    output = {"Alto": OUTPUT["north"], "Baixo": OUTPUT["south"], "Solar": (10,) * 5}
    study = tables(
        generation=series("plant,year,month,scenario,mw", output),
        ownership="plant,agent,share alto,north,1 Baixo,south,0.6 Baixo,north,0.2 Solar,south,1",
        hydro_pool="plant,firm_energy_mw Alto,50 Baixo,50",
        hydro_pool_shapes=[
            line.replace("north", "Alto").replace("south", "Baixo")
            for line in POOL["hydro_pool_shapes"]
        ],
        products="product,start,kind,plant flat,2030,, quota,2030,cota,Baixo",
    )
    run = in_memory(study, market=SETTINGS)
    assert revenues(run) == pytest.approx([8432.625 + 0.2 * 8557.375, 0.6 * 8557.375 + 10 * 200])
    allocated = np.mean([FACTORS["south"](m) * np.multiply(GSF(m), SPOT(m)) for m in MONTHS])
    assert outcome(run)[0].expected_spot["quota"] == pytest.approx(allocated)


@pytest.mark.parametrize(
    ("members", "follows"),
    [
        ("Alto,50, Baixo,50,", "north"),
        ("north,50, south,50,", "Alto"),
        ("Alto,25, Baixo,75, Dam,25,north", "north"),
    ],
)
def test_a_generator_and_its_plants_have_the_same_allocation(in_memory, members, follows):
    """The GSF is 1, so a firm MW is worth the mean price, though Alto generates only 20 MW."""
    study = tables(
        generation=series("plant,year,month,scenario,mw", {"Alto": (20,) * 5, "Baixo": (80,) * 5}),
        ownership="plant,agent,share Alto,north,1 Baixo,south,1",
        hydro_pool=f"plant,firm_energy_mw,agent {members}",
        products=f"product,start,kind,plant,plant_firm_mw flat,2030,,, q,2030,quota,{follows},50",
    )
    assert outcome(in_memory(study, market=RULES))[0].expected_spot["q"] == pytest.approx(200)


def test_a_plant_cannot_be_pooled_beside_its_owner(in_memory):
    study = tables(
        generation=series("plant,year,month,scenario,mw", {"Alto": (20,) * 5, "Baixo": (80,) * 5}),
        ownership="plant,agent,share Alto,north,1 Baixo,south,1",
        hydro_pool="plant,firm_energy_mw Alto,50 north,50",
    )
    with pytest.raises(ModelInputError, match="'Alto' is in the hydro pool twice"):
        outcome(in_memory(study, market=RULES))


def test_a_late_start_keeps_the_whole_years_shape(in_memory):
    run = in_memory(tables(**POOL), start_month=7, market=SETTINGS)
    north = run["hydro_pool_allocations"].query("plant == 'north'")
    assert north["firm_energy_mw"].tolist() == pytest.approx([45] * 6, rel=1e-3)
    assert len(run["hydro_pool_shapes"]) == 24


@pytest.mark.parametrize("seed", range(3))
def test_transfers_sum_to_zero_and_only_price_differences_add_value(in_memory, seed):
    random, zones = np.random.default_rng(seed), {"a": "N", "b": "S", "c": "S"}
    prices = {zone: random.uniform(50, 500, (13, 4)) for zone in ("N", "S")}
    output = {plant: random.uniform(0, 100, (13, 4)) for plant in zones}
    firm = dict(zip(zones, random.uniform(30, 70, 3), strict=True))
    study = {
        "prices": series(
            "zone,year,month,scenario,price", {z: p.__getitem__ for z, p in prices.items()}
        ),
        "generation": series(
            "agent,year,month,scenario,mw", {a: g.__getitem__ for a, g in output.items()}
        ),
        "hydro_pool": ["plant,firm_energy_mw,zone", *(f"{a},{firm[a]},{zones[a]}" for a in zones)],
    }
    run = in_memory(study, market={"pool_tariff": random.uniform(5, 20)})
    members = run["hydro_pool_allocations"]
    assert members["transfer_revenue"].abs().min() > 1
    months = members.groupby("period").sum(numeric_only=True)
    assert months["transfer_revenue"].tolist() == pytest.approx([0] * 12, abs=1e-6)
    assert months["allocated_mw"].tolist() == pytest.approx(months["generation_mw"].tolist())
    sent_north = firm["a"] * sum(output.values()) / sum(firm.values()) - output["a"]
    factors = run["hydro_pool_factors"]
    expected = (sent_north * (prices["N"] - prices["S"]))[1:].ravel() * factors["hours"]
    assert factors["price_difference_value"].tolist() == pytest.approx(expected.tolist(), abs=0.01)
