"""Load that answers prices in the free market, and rooftops under a tariff."""

import pytest

from tests.assets.market.reference_market import (
    MONTHS,
    NEUTRAL,
    OUTPUT,
    RULES,
    outcome,
    series,
    tables,
)

HEADER = "agent,step,kind,mw,price,annual_cost,capacity_factor,credit,plant"
CASES = {
    "factory,a,interruptible,20,300,,,,": (285, -1602.8, [20], [4]),
    "factory,a,elastic,10,190,,,, factory,b,elastic,10,230,,,,": (240, -897.8, [10, 10], [10, 10]),
    "factory,a,own_generation,100,,438,0.25,,": (200, -678.752, [81.905], [20.476]),
}


@pytest.mark.parametrize("steps", CASES)
def test_the_reference_market_with_responsive_load(in_memory, steps):
    price, welfare, taken_mw, relief_mw = CASES[steps]
    run = in_memory(tables(demand_response=f"{HEADER} {steps}"), market=RULES)
    prices, found, _ = outcome(run)
    rows = run["demand_response_results"]
    expected = [price, welfare, *taken_mw, *relief_mw]
    assert [prices.price.item(), found, *rows.mw, *rows.relief_mw] == pytest.approx(
        expected, abs=1e-3
    )
    assert any("spot prices stay as simulated" in warning for warning in run.warnings)


def test_own_generation_may_follow_a_plant_and_make_up_short_firm_energy(in_memory):
    """At 500 per MWh it is built only for the 8 MW that firm energy lacks."""
    study = tables(
        NEUTRAL.replace("100", "80"),
        demand_response=f"{HEADER} factory,a,own_generation,100,,1095,0.25,,panel",
        plant_generation=series("plant,year,month,scenario,mw", {"panel": (1, 1, 1, 1, 6)}),
    )
    run = in_memory(study, market=RULES)
    assert run["demand_response_results"]["mw"].item() == pytest.approx(32)
    earns = (60 + 80 + 120 + 240 + 6 * 500) / 10
    assert outcome(run)[0].price.item() == pytest.approx(200 + 500 - earns)


def rooftops(in_memory, held_mw, price, costs):
    study = tables(
        """agent,role,cvar_weight,firm_energy_mw hydro,generator,0,100 utility,distributor,0,
        homes,captive,,""",
        {"hydro": OUTPUT["hydro"]},
        load=["agent,month,mw", *(f"homes,{month},100" for month in MONTHS)],
        legacy_contracts=f"seller,buyer,mw,price hydro,utility,{held_mw},{price}",
        demand_response=[HEADER, *(f"homes,at{cost},rooftop,10,{cost},,,0.9," for cost in costs)],
    )
    return in_memory(study, market=RULES, legacy={"treatments": ["release"]})


def test_each_rooftop_raises_the_tariff_and_brings_in_the_next(in_memory):
    run = rooftops(in_memory, 100, 300, (250, 275, 300))
    end = run["legacy_outcomes"].iloc[0]
    assert [end.tariff, end.released_mw] == pytest.approx([325, 0])
    assert run["legacy_demand_response"]["mw"].tolist() == pytest.approx([10, 10, 0])
    change = run["legacy_costs"].set_index("agent")["cost_change"]["homes"]
    assert change / 8760 == pytest.approx(80 * 325 + 10 * (250 + 275) - 100 * 300)


def test_rooftops_that_lower_the_tariff_stop_where_they_no_longer_pay(in_memory):
    """With 50 MW at 100 and the rest at 200, the tariff is 200 − 5,000 ÷ load."""
    run = rooftops(in_memory, 50, 100, (132.3,))
    assert run["legacy_outcomes"]["tariff"].item() == pytest.approx(147)
    assert run["legacy_demand_response"]["mw"].item() == pytest.approx(100 - 5000 / 53, abs=1e-4)
