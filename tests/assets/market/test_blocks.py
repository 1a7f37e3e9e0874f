"""Peak products and shape risk: a peak of a quarter of the hours, in which solar gives nothing."""

import pytest

from tests.assets.market.reference_market import MONTHS, OUTPUT, RULES, outcome, series

AGENTS = """agent,role,cvar_weight,firm_energy_mw hydro,generator,0.5,100 solar,generator,0.3,42
    factory,free,0.4,"""
SPOT = {"SE,peak,182.5": (60, 110, 210, 420, 740), "SE,rest,547.5": (60, 70, 90, 180, 420)}
PEAK = "product,start,blocks flat,2030, peak,2030,peak"
BY_BLOCK = RULES | {"by_block": True}
HEADER = "agent,block,year,month,scenario,mw"


def tables(**more):
    output = {"hydro,": OUTPUT["hydro"], "solar,peak": (0,) * 5, "solar,rest": (56,) * 5}
    load = [f"factory,{month},{block}" for month in MONTHS for block in ("peak,160", "rest,120")]
    return {
        "agents": AGENTS,
        "prices": series("zone,block,hours,year,month,scenario,price", SPOT),
        "generation": series(HEADER, output),
        "load": ["agent,month,block,mw", *load],
        **more,
    }


def monthly(**more):
    return tables(
        generation=series(
            HEADER.replace("block,", ""), {"hydro": OUTPUT["hydro"], "solar": (42,) * 5}
        ),
        load=["agent,month,mw", *(f"factory,{month},130" for month in MONTHS)],
        **more,
    )


def test_monthly_means_overpay_solar_and_undercharge_the_factory(in_memory):
    shapes = "agent,block,mw solar,peak,0 solar,rest,1 factory,peak,4 factory,rest,3"
    runs = [
        in_memory(monthly(), market=RULES),
        in_memory(tables(), market=BY_BLOCK),
        in_memory(monthly(block_shapes=shapes), market=BY_BLOCK),
    ]
    for run, expected in zip(runs, ([-2260, 200], [-5688.4, 164], [-5688.4, 164]), strict=True):
        prices, welfare, _ = outcome(run)
        solar = run["agent_values"].set_index("agent")["expected_value_without_contracts"]["solar"]
        assert [prices.price.item(), welfare, solar / 8760 / 42] == pytest.approx([285, *expected])


def test_a_peak_product_hedges_the_shape(run_steps):
    run = run_steps(tables(products=PEAK), ["contract_equilibrium"], market=BY_BLOCK)
    prices, welfare, _ = outcome(run)
    found = [*prices.price[["flat", "peak"]], prices.traded_mw["peak"], welfare]
    assert found == pytest.approx([285, 423.6, 40, -5586.4])
    assert run["load"]["mw"].tolist() == pytest.approx([130] * 12)


def test_a_contract_on_an_owner_has_the_shape_of_its_plants(in_memory):
    study = monthly(
        ownership="plant,agent,share hydro,hydro,1 roof,solar,1",
        block_shapes="agent,month,block,mw "
        + " ".join(f"roof,{month},peak,0 roof,{month},rest,1" for month in MONTHS),
        products="product,start,kind,plant flat,2030,, own,2030,as_produced,solar",
    )
    study["generation"] = [line.replace("solar", "roof") for line in study["generation"]]
    run = in_memory(study, market=BY_BLOCK)
    assert outcome(run)[0].expected_spot["own"] == pytest.approx(164)


def test_an_option_pays_block_by_block(in_memory):
    products = "product,start,kind,strike,max_mw flat,2030,,, call,2030,call,200,5"
    prices, _, _ = outcome(in_memory(monthly(products=products), market=RULES))
    assert prices.expected_spot["call"] == pytest.approx(((10 + 220 + 540) / 4 + 220 * 3 / 4) / 5)


def test_a_tariff_pays_for_its_loads_shape_and_a_peak_contract_counts_by_its_hours(in_memory):
    """Risk-neutral, with mean prices of 308 and 164. Homes take 160 and 120 MW."""
    study = tables(
        agents="""agent,role,cvar_weight,firm_energy_mw hydro,generator,0,100 solar,generator,0,42
            utility,distributor,0, factory,captive,,""",
        legacy_contracts="seller,buyer,mw,price,blocks hydro,utility,40,400,peak",
    )
    run = in_memory(study, market=BY_BLOCK, legacy={"treatments": ["retain"]})
    at_spot = (40 * 308 + 90 * 164) / 130
    assert run["marginal_tariffs"]["tariff"].tolist() == pytest.approx([at_spot] * 12)
    assert run["legacy_outcomes"]["tariff"].item() == pytest.approx(
        at_spot + 10 * (400 - 308) / 130
    )
    assert outcome(run)[2]["utility"].item() == pytest.approx(120)
