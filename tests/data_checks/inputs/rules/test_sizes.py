"""A sound study is quiet, and with any one column in another unit it is not."""

import pytest

from data_checks.inputs.rule import Rule
from data_checks.inputs.rules import sizes
from warehouse.ingest.ingestion import ingest
from warehouse.study.settings.study import Study

DISPATCH = {
    "demand": "zone,month,mw\nA,1,900\n",
    "inflows": "reservoir,year,month,mw\nlake,2000,1,600\npond,2000,1,1\n",
    "recent_inflows": "reservoir,year,month,mw\nlake,2029,12,200\n",
    "reservoirs": (
        "reservoir,zone,max_storage_mw_month,initial_storage_mw_month,max_generation_mw\n"
        "lake,A,3000,1500,1000\npond,A,0,0,2\n"
    ),
    "thermal": "plant,zone,min_mw,max_mw,cost\ngas,A,0,500,250\n",
    "agents": "agent,role,firm_energy_mw\nhydro,generator,500\nmill,free,\n",
    "load": "agent,month,mw\nmill,1,400\n",
}
IMPORTED = {
    "prices": "zone,month,scenario,price\nA,1,1,90\n",
    "generation": "agent,month,scenario,mw\nhydro,1,1,100\npeaker,1,1,0\npeaker,1,2,0.5\n",
    "agents": (
        "agent,role,firm_energy_mw,load_share\n"
        "hydro,generator,90,\npeaker,generator,20,\ntown,free,,0.01\n"
    ),
    "load": "agent,month,mw\nmill,1,40\n",
    "demand": "zone,month,mw\nA,1,6000\n",
    "legacy_contracts": "seller,buyer,mw,price\nhydro,disco,30,100\n",
}


@pytest.fixture(scope="module")
def warnings(tmp_path_factory):
    """Of a study, once `change` has been made to it in SQL."""
    studies = {}
    for name, tables in {"dispatch": DISPATCH, "imported": IMPORTED}.items():
        folder = tmp_path_factory.mktemp(name)
        for table, text in tables.items():
            (folder / table).write_text(text)
        study = Study(
            name=name, years=[2030], inputs={t: t for t in tables}, market={"price_cap": 500}
        )
        studies[name] = ingest(study.located_at(folder / "study.yaml"), 2030)

    def warnings(name, change="SELECT 1"):
        inputs = studies[name]
        inputs.connection.execute(f"BEGIN; {change}")
        rules = [rule for rule in vars(sizes).values() if isinstance(rule, Rule)]
        found = [str(problem) for rule in rules for problem in rule.find_problems(inputs)]
        inputs.connection.execute("ROLLBACK")
        return found

    return warnings


@pytest.mark.parametrize("name", ["dispatch", "imported"])
def test_a_sound_study_is_quiet(warnings, name):
    assert warnings(name) == []


@pytest.mark.parametrize(
    ("name", "table", "column", "factor"),
    [
        ("dispatch", "inflows", "mw", "730"),
        ("dispatch", "inflows", "mw", "if(reservoir = 'pond', 730, 1)"),
        ("dispatch", "inflows", "mw", "0.001"),
        ("dispatch", "recent_inflows", "mw", "730"),
        ("dispatch", "reservoirs", "max_storage_mw_month", "730"),
        ("dispatch", "reservoirs", "max_generation_mw", "1000"),
        ("dispatch", "thermal", "max_mw", "1000"),
        ("dispatch", "demand", "mw", "730"),
        ("dispatch", "demand", "mw", "0.001"),
        ("dispatch", "load", "mw", "730"),
        ("dispatch", "agents", "firm_energy_mw", "730"),
        ("imported", "load", "mw", "730"),
        ("imported", "load", "mw", "0.001"),
        ("imported", "demand", "mw", "730"),
        ("imported", "generation", "mw", "730"),
        ("imported", "generation", "mw", "0.001"),
        ("imported", "agents", "firm_energy_mw", "1000"),
        ("imported", "agents", "firm_energy_mw", "0.001"),
        ("imported", "legacy_contracts", "mw", "730"),
        ("imported", "prices", "price", "1000"),
    ],
)
def test_another_unit_is_warned_of(warnings, name, table, column, factor):
    found = warnings(name, f"UPDATE {table} SET {column} = {column} * {factor}")
    assert any(f" in {table}" in warning and "times" in warning for warning in found)
