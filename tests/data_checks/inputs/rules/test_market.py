"""Each fault in the market's inputs is named by file and row."""

import pytest

from data_checks.inputs.rule import Rule
from data_checks.inputs.rules import market, market_products, market_supply, market_sweeps
from warehouse.ingest.ingestion import ingest
from warehouse.study.study_file import load_study

MODULES = (market, market_products, market_supply, market_sweeps)
RULES = [each for module in MODULES for each in vars(module).values() if isinstance(each, Rule)]
PRODUCTS = "product,start,end\nyear,2030,\n"
CHANCES = "scenario,probability\n" + "".join(f"{scenario},0.05\n" for scenario in range(1, 20))


@pytest.fixture
def problems(copy_study, tmp_path):
    """Problems of table 5.1's study after replacing text in its files, and adding new inputs."""

    def find(*edits, severity="error", **new_inputs):
        folder = copy_study("table-5-1", tmp_path)
        for name, text in new_inputs.items():
            (folder / f"{name}.csv").write_text(text)
            edits += (("study.yaml", "inputs:\n", f"inputs:\n  {name}: {name}.csv\n"),)
        for file, old, new in edits:
            text = (folder / file).read_text()
            assert old in text
            (folder / file).write_text(text.replace(old, new))
        inputs = ingest(load_study(folder), 2030)
        due = [rule for rule in RULES if inputs.study.has(*rule.tables[:1])]
        found = [problem for rule in due for problem in rule.find_problems(inputs)]
        return "\n".join(str(problem) for problem in found if problem.severity == severity)

    return find


def sweep(vary):
    return ("study.yaml", "legacy:\n", f"sweeps: [{{name: a, vary: {vary}}}]\nlegacy:\n")


def test_sound_inputs_pass(problems):
    products = PRODUCTS + "spring,2030-Q2,\nwinter,2030-06,2030-08\n"
    edit = sweep("{agent.disco.cvar_weight: 0, market.settlement_zone: [SE, null]}")
    assert problems(edit, products=products, scenario_probabilities=CHANCES + "20,0.05") == ""


@pytest.mark.parametrize(
    ("edit", "expected"),
    [
        (("agents.csv", "92697", "92000"), "agents.csv: In 2030, firm energy is 600.0 MW short"),
        (("legacy_contracts.csv", "30208", "40208"), "2,381.0 MW of legacy contracts beyond"),
        (("legacy_contracts.csv", "7416", "70416"), "row 4: With this row, 'portfolio' has sold"),
        (
            ("legacy_contracts.csv", "portfolio,disco,1000", "portfolo,disco,1000"),
            "row 5: The seller 'portfolo' is not in agents. Did you mean 'portfolio'?",
        ),
        (
            ("legacy_contracts.csv", "disco,1000", "households,1000"),
            "row 5: The buyer 'households' has the role captive",
        ),
        (
            ("legacy_contracts.csv", "disco,1000", "portfolio,1000"),
            "row 5: 'portfolio' sells 1,000.0 MW to itself",
        ),
        (
            ("agents.csv", "merchant,generator", "merchant,trader"),
            "row 3: The trader 'merchant' has no max_buy_mw and no max_sell_mw",
        ),
        (
            ("agents.csv", "disco,distributor,SE,0.2", "disco,distributor,SE,"),
            "row 4: The distributor agent 'disco' has no cvar_weight",
        ),
        (
            ("agents.csv", "0.2,0\n", "0.2,\n"),
            "row 3: The generator agent 'merchant' has no firm_energy_mw",
        ),
        (
            ("agents.csv", "industry,free,SE", "industry,free,NE"),
            "row 7: 'industry' is in zone 'NE', which has no spot prices",
        ),
        (
            ("agents.csv", "merchant,generator", "merchant,distributor"),
            "row 5: The captive consumer 'households' does not say who",
        ),
        (
            ("agents.csv", "disco,distributor", "disco,free"),
            "row 6: The eligible consumer 'commerce' has no distributor",
        ),
        (
            ("load.csv", "industry", "factory"),
            "agents.csv, row 7: The consumer 'industry' has no load",
        ),
        (
            ("generation.csv", "portfolio", "plant"),
            "row 2: The generator 'portfolio' has no generation",
        ),
        (
            ("study.yaml", "market:\n", "market:\n  settlement_zone: N\n"),
            "market.settlement_zone is 'N'",
        ),
        (
            sweep("{agent.dsco.cvar_weight: 0}"),
            "the agent 'dsco', which does not trade. Did you mean 'disco'?",
        ),
        (
            sweep("{market.price_cap: [500, 10]}"),
            "In the sweep 'a': market.price_floor (39.68) is above",
        ),
    ],
)
def test_faults_in_agents_loads_and_contracts(problems, edit, expected):
    assert expected in problems(edit)


def limited(column, row, mw):
    return ("agents.csv", "firm_energy_mw\n", f"firm_energy_mw,{column}\n"), (
        "agents.csv",
        f"{row}\n",
        f"{row},{mw}\n",
    )


@pytest.mark.parametrize(
    ("edits", "expected"),
    [
        (
            limited("max_buy_mw", "industry,free,SE,0.2,", 37_000),
            "row 7: In 2030, 'industry' is obliged to buy 37,009.0 MW, but its max_buy_mw is "
            "37,000.0. Raise that by 9.0 MW",
        ),
        (
            limited("max_buy_mw", "disco,distributor,SE,0.2,", 7000),
            "row 4: In 2030, 'disco' is obliged to buy 7,619.0 MW",
        ),
        (
            limited("max_sell_mw", "92697", 44_000),
            "row 2: In 2030, the max_sell_mw of 'portfolio' leaves supply 628.0 MW short",
        ),
    ],
)
def test_limits_that_make_the_obligation_impossible(problems, edits, expected):
    assert expected in problems(*edits)


def test_a_seller_may_back_its_legacy_sales_by_buying(problems):
    short = ("agents.csv", "92697,", "40000,"), ("agents.csv", "0.2,0\n", "0.2,60000\n")
    assert problems(*limited("max_buy_mw", "92697", 7972), *short) == ""


@pytest.mark.parametrize(
    ("inputs", "expected"),
    [
        (
            {"products": PRODUCTS + "late,2030,2031"},
            "row 3: Product 'late' delivers from 2030-01 to 2031-12, outside the horizon",
        ),
        ({"products": PRODUCTS + "back,2030-05,2030-Q1"}, "row 3: Product 'back' delivers nothing"),
        ({"products": PRODUCTS + "odd,spring,"}, "row 3: Product 'odd': 'spring' is not a year"),
        (
            {"products": PRODUCTS + "q1,2030-Q1,", "product_shapes": "product,month,mw\nq1,7,1"},
            "products.csv, row 3: Product 'q1' delivers nothing",
        ),
        (
            {"products": PRODUCTS, "product_shapes": "product,month,mw\nyeer,7,1"},
            "product_shapes.csv, row 2: Product 'yeer' is not in products",
        ),
        (
            {"products": PRODUCTS, "product_shapes": "product,year,month,mw\nyear,2029,7,1"},
            "products.csv, row 2: Product 'year' has a shape, but none for 2030",
        ),
        (
            {"scenario_probabilities": CHANCES + "20,0.15"},
            "row 21: The probabilities add up to 1.1",
        ),
        ({"scenario_probabilities": CHANCES + "20,0"}, "row 21: The probabilities add up to 0.95"),
        ({"scenario_probabilities": CHANCES + "21,0.05"}, "Scenario 20 has no probability"),
    ],
)
def test_faults_in_products_and_probabilities(problems, inputs, expected):
    assert expected in problems(**inputs)


@pytest.mark.parametrize(("tail", "warned"), [("0.24", True), ("0.25", False)])
def test_a_tail_of_fewer_than_five_scenarios_gets_a_warning(problems, tail, warned):
    found = problems(
        ("study.yaml", "probability: 0.05", f"probability: {tail}"), severity="warning"
    )
    assert ("fewer than five of the 20 scenarios" in found) == warned
