"""Contracts whose payoff depends on the scenario, and plants that are made whole."""

import numpy as np
import pytest

from solvers.errors import ModelInputError
from tests.assets.market.reference_market import (
    AGENTS,
    MONTHS,
    NEUTRAL,
    OUTPUT,
    PRODUCTS,
    RULES,
    SPOT,
    outcome,
    tables,
)

WITH_GAS = {
    "agents": f"{AGENTS} gas,generator,0.5,20,150",
    "output": OUTPUT | {"gas": (0, 0, 0, 25, 25)},
}
CASES = {
    "call,200,,,20": (68, (92.6, 108.8), 285, -1443.8, {"wind": -20, "hydro": 20}),
    "put,100,,,20": (12, (7.2, 8.4), 285, -1923.8, {"hydro": -20, "wind": 20}),
    "collar,100,300,,": (28, (64, 64), 275.2, -1926, {"hydro": -16, "factory": 16}),
    "as_produced,,,hydro,": (
        169.4,
        (216.44, 216.44),
        268,
        -1762.8,
        {"hydro": -100, "factory": 100},
    ),
    "availability,,,gas,": (110, (136.5, 136.5), 240, 1232.2, {"gas": -20, "factory": 20}),
}


@pytest.mark.parametrize("terms", CASES)
def test_the_reference_market_with_one_more_product(in_memory, terms):
    mean, interval, flat, welfare, traded = CASES[terms]
    study = tables(products=f"{PRODUCTS} added,2030,{terms}", **WITH_GAS if "gas" in terms else {})
    prices, found, positions = outcome(in_memory(study, market=RULES))
    added = prices.loc["added"]
    assert [added.expected_spot, added.price_low, added.price_high] == pytest.approx(
        [mean, *interval]
    )
    assert [prices.price["flat"], found] == pytest.approx([flat, welfare])
    assert positions.xs("added", level=1)[lambda mw: mw != 0].to_dict() == pytest.approx(traded)


def test_quarters_may_be_offered_beside_the_years(in_memory):
    run = in_memory(tables(), start_month=8, market=RULES | {"quarterly_products": True})
    prices = outcome(run)[0]
    assert prices.index.tolist() == ["SE-2030", "SE-2030-Q3", "SE-2030-Q4"]
    assert prices.last_period.dt.month.tolist() == [12, 9, 12]
    assert prices.price.tolist() == pytest.approx([285] * 3)


def test_a_plants_contracts_together_stay_within_its_firm_energy(in_memory):
    products = f"{PRODUCTS} one,2030,as_produced,,,hydro, two,2030,quota,,,hydro,"
    book = "seller,buyer,mw,price,kind,plant hydro,factory,30,90,quota,hydro"
    free = RULES | {"firm_energy_limit": False}
    _, _, positions = outcome(
        in_memory(tables(products=products, legacy_contracts=book), market=free)
    )
    assert positions["hydro"][["one", "two"]].sum() == pytest.approx(-70)
    assert not positions["wind"][["one", "two"]].any()

    oversold = in_memory(tables(legacy_contracts=book.replace("30", "101")), market=free)
    with pytest.raises(ModelInputError, match=r"sold 101\.0 MW of the plant 'hydro'"):
        outcome(oversold)


@pytest.mark.parametrize(("load_mw", "premium", "gain"), [(130, 30, 42 * 30), (40, 0, 40 * 30)])
def test_a_wire_discount_goes_to_the_scarcer_side(in_memory, load_mw, premium, gain):
    """Wind alone may sell it, and has 42 MW. Everybody is risk-neutral."""
    study = tables(
        NEUTRAL,
        products="product,start,kind,discount,sellers flat,2030,,, green,2030,incentivada,30,wind",
        load=["agent,month,mw", *(f"factory,{month},{load_mw}" for month in MONTHS)],
    )
    prices, welfare, positions = outcome(in_memory(study, market=RULES))
    margin = np.mean((np.sum(list(OUTPUT.values()), axis=0) - load_mw) * SPOT)
    assert [*prices.price[["flat", "green"]], welfare] == pytest.approx(
        [200, 200 + premium, margin + gain]
    )
    assert positions["factory", "green"] == pytest.approx(min(load_mw, 42))


def test_a_plant_above_the_cap_is_made_whole_beyond_its_must_run(in_memory):
    """At a cost of 400 and a cap of 300, it runs 20 MW beyond that in one scenario of five."""
    agents = """agent,role,cvar_weight,firm_energy_mw,variable_cost,must_run_mw
        hydro,generator,0,100,, wind,generator,0,42,, factory,free,0,,, oil,generator,0,5,400,5"""
    study = tables(agents, OUTPUT | {"oil": (5, 5, 5, 5, 25)})
    plain, whole = (
        in_memory(study, market=RULES | {"price_cap": 300, "make_whole": on})
        for on in (False, True)
    )
    paid = 8760 * 100 * 20 / 5
    payments = whole["make_whole_payments"].set_index("agent")["payment"]
    assert payments.to_dict() == pytest.approx({"oil": paid, "factory": -paid})
    before, after = (
        run["agent_values"].set_index("agent")["expected_value"] for run in (plain, whole)
    )
    assert (after - before)[["oil", "factory"]].tolist() == pytest.approx([paid, -paid])
    assert plain["make_whole_payments"].empty


def test_a_tariff_has_a_quotas_payment_less_its_payoff_and_a_release_strands_the_difference(
    in_memory,
):
    """All are risk-neutral, so hydro's output is worth 169.4 per firm MWh, and flat energy 200."""
    study = tables(
        """agent,role,cvar_weight,firm_energy_mw hydro,generator,0,100 wind,generator,0,42
        utility,distributor,0, homes,captive,, factory,eligible,0,""",
        load=[
            "agent,month,mw",
            *(f"{row}" for m in MONTHS for row in (f"homes,{m},80", f"factory,{m},20")),
        ],
        legacy_contracts="""seller,buyer,mw,price,kind,plant,strike
            hydro,utility,100,250,quota,hydro, wind,utility,10,70,call,,200""",
    )
    run = in_memory(study, market=RULES, legacy={"treatments": ["charge_migrated", "release"]})
    start = run["legacy_trace"].query("iteration == 1")["tariff"]
    assert start.tolist() == pytest.approx([200 + (100 * (250 - 169.4) + 10 * (70 - 68)) / 100] * 2)
    end = run["legacy_outcomes"].set_index("treatment").loc["release"]
    assert [end.released_mw, end.stranded_cost / 8760] == pytest.approx([20, 20 * (250 - 169.4)])
    assert any("No product has the terms of the as_produced" in each for each in run.warnings)
