"""Owners of the synthetic cascade's plants, of which Upper and Weir make up Hills."""

import numpy as np
import pytest

import lastro
from assets.market.step_support import read_market
from tests.assets.dispatch.plant_studies import QUICK, cascade_study
from warehouse.contracts.plant_shares import output_shares

DISPATCH = QUICK | {"plant_months": 2, "months": 12, "max_iterations": 3, "hours_per_month": 730}
OWNED = {
    "ownership": "plant,agent,share weir,x,0.5",
    "hydro_pool": "plant,firm_energy_mw Upper,180 Weir,50 Lower,170",
    "agents": "agent,role,cvar_weight,load_share x,generator,0, town,free,0,0.5",
    "demand": ["zone,month,block,hours,mw"]
    + [
        f"{zone},{month},{block}"
        for zone in ("Hills", "Coast")
        for month in range(1, 13)
        for block in ("peak,182.5,450", "night,547.5,250")
    ],
}
LISTED = "plant,reservoir,capacity_mw"


@pytest.mark.slow
@pytest.mark.parametrize("listed", [None, f"{LISTED} WEIR,Hills,100"])
def test_an_owner_has_its_plants_own_output(run_steps, studies, listed):
    tables = cascade_study(studies) | OWNED | {"hydro_plants": listed}
    market = {"by_block": True, "settlement_zone": "Hills"}
    run = run_steps(tables, ["hydro_pool_settlement"], dispatch=DISPATCH, market=market)

    def by_month(table, column):
        return table.pivot(index="period", columns="scenario", values=column).to_numpy()

    own = by_month(run["dispatch_hydro_plants"].query("plant == 'Weir'"), "generation_mw")
    hills = by_month(run["dispatch_reservoirs"].query("reservoir == 'Hills'"), "generation_mw")
    pooled_share = output_shares(run["hydro_plants"], [2030])[2030]["Hills"].drop("Upper").item()
    assert pooled_share == pytest.approx(0.2, abs=1e-9 if listed else 0.03)
    assert abs(own / hills[:2] - pooled_share).max() > 0.001
    expected = np.vstack([own, pooled_share * hills[2:]])
    np.testing.assert_allclose(by_month(run["agent_generation"], "mw"), expected / 2, atol=1e-6)
    allocated = run["hydro_pool_allocations"].query("plant == 'Weir'").sort_values("period")
    np.testing.assert_allclose(allocated["generation_mw"], expected.mean(axis=1), atol=1e-6)
    _, simulation = read_market(run.context("hydro_pool_settlement"))
    parts = simulation.plants.named("Hills")
    blocks = run["dispatch_generation"].query("plant == 'Hills'")
    whole = blocks.set_index(["period", "block", "scenario"])["mw"].sort_index()
    assert len(parts) == 2
    np.testing.assert_allclose(sum(part.read_mw() for part in parts).ravel(), whole, atol=1e-6)


def test_pooled_months_are_shared_by_what_each_plant_makes_of_its_mean_flow(in_memory, studies):
    flows = ["year,month,Upper,Weir,Lower"]
    flows += [f"{year},{month},200,400,50" for year in (2001, 2002) for month in range(1, 13)]
    planes = "plant,plane,intercept_mw,mw_per_turbined_m3s Upper,1,0,0.9 Upper,2,100,0.5"
    tables = cascade_study(studies) | {"cascade_inflows": flows, "cascade_planes": planes}
    rows = in_memory(tables, dispatch={"inflow_model": "resample"})["hydro_plants"]
    rows = rows.set_index("plant")
    assert rows["capacity_mw"].to_dict() == pytest.approx({"Upper": 350, "Weir": 90, "Lower": 350})
    # Weir's turbines pass only 450 of its 600 m³/s.
    shares = {"Upper": 180 / 270, "Weir": 90 / 270, "Lower": 1}
    assert rows["output_share"].to_dict() == pytest.approx(shares)


@pytest.mark.parametrize(
    ("row", "fault"),
    [
        ("Wier,Hills,90", "hydro_plants.csv, row 2: 'Wier' is not in cascade"),
        ("Weir,Coast,90", "row 2: 'Weir' is in 'Coast' here, but in 'Hills' in cascade"),
    ],
)
def test_listed_plants_must_be_the_cascades(write_study, studies, row, fault):
    study = write_study(cascade_study(studies) | {"hydro_plants": f"{LISTED} {row}"})
    assert fault in "\n".join(str(each) for each in lastro.check(study) if each.severity == "error")
