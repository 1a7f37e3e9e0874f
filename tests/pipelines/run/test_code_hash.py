"""Editing a module makes stale every result that it can change, and leaves other subjects be."""

import json
import shutil
import subprocess
import sys
import tomllib

import pytest

from assets.graph import all_steps
from pipelines.run import code_hash
from pipelines.run.code_hash import PACKAGES, ROOT, files_behind

STEPS = {"policy", "dispatch", "spot_prices", "contract_equilibrium", "congestion"}
MARKET = {"spot_prices", "contract_equilibrium"}
# The fingerprints of one study, as the code in the working folder gives them.
PLAN = """
import json
from pipelines.run.code_hash import all_code_hash
from pipelines.run.fingerprint import plan_fingerprints
from warehouse.study.settings.study import Study
inputs = {"demand": "d.csv", "agents": "a.csv"}
study = Study.model_validate({"name": "s", "years": 2030, "inputs": inputs, "congestion": None})
print(json.dumps(plan_fingerprints(study, 2030, {}, {}) | {"inputs": all_code_hash()}))
"""


def test_the_packages_are_all_that_we_ship_but_the_command_line():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    shipped = project["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]
    assert {*PACKAGES, "lastro"} == set(shipped)


def test_each_step_is_in_the_file_and_subject_that_name_it():
    for name, step in all_steps().items():
        assert step.compute.__module__ == f"assets.{step.group}.{name}"


def test_every_module_of_a_subject_or_solver_is_behind_some_step():
    behind = set().union(*map(files_behind, all_steps().values()))
    folders = ("solvers/**", "assets/*", "data_checks/results")
    modules = {file for folder in folders for file in ROOT.glob(f"{folder}/*.py")}
    assert not modules - behind


@pytest.mark.parametrize(
    ("module", "stale"),
    [
        ("pipelines/run/execution.py", STEPS),
        ("pipelines/run/context.py", STEPS),
        ("data_checks/results/tables.py", STEPS),
        ("warehouse/store/parquet.py", STEPS),
        ("warehouse/tables/frames.py", STEPS),
        ("warehouse/study/settings/market.py", STEPS),
        ("solvers/__init__.py", STEPS),
        ("data_checks/results/market.py", {"contract_equilibrium"}),
        ("solvers/equilibrium/cutting/master.py", {"contract_equilibrium"}),
        ("solvers/congestion/curtailment.py", {"congestion"}),
        ("solvers/dispatch/simplex/paths.py", {"policy", "dispatch"}),
        ("solvers/trade/settlement/tracing.py", set()),
    ],
)
def test_a_module_is_behind_the_steps_that_it_can_change(module, stale):
    assert {name for name in STEPS if ROOT / module in files_behind(all_steps()[name])} == stale


def test_editing_any_file_has_the_inputs_read_and_checked_again(monkeypatch):
    """That covers readers and rules. Steps then rerun if the values that they read differ."""
    hashed = []
    monkeypatch.setattr(code_hash, "_hash_files", hashed.extend)
    code_hash.all_code_hash.__wrapped__()
    assert set(hashed) >= {file for name in PACKAGES for file in (ROOT / name).rglob("*.py")}


@pytest.fixture(scope="module")
def stale_after(tmp_path_factory):
    """Edits a copy of the source, and gives the fingerprints that change."""
    folder = tmp_path_factory.mktemp("source")
    for name in PACKAGES:
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))

    def plan():
        command = [sys.executable, "-B", "-c", PLAN]
        return json.loads(subprocess.check_output(command, cwd=folder))

    before = plan()

    def edit(module, old, new):
        text = (folder / module).read_text()
        assert old in text
        (folder / module).write_text(text.replace(old, new, 1))
        after = plan()
        (folder / module).write_text(text)
        return {name for name in after if after[name] != before[name]}

    return edit


@pytest.mark.slow
@pytest.mark.parametrize(
    ("module", "old", "new", "stale"),
    [
        ("pipelines/run/context.py", "import Path", "import Path as Path", STEPS),
        ("warehouse/study/settings/market.py", "0.05", "0.06", STEPS),
        ("warehouse/tables/spot.py", 'meaning="', 'meaning="A ', MARKET),
        ("warehouse/tables/market_inputs.py", "maximum=1", "maximum=2", {"contract_equilibrium"}),
        ("data_checks/results/congestion.py", "1e-6", "1e-5", {"congestion"}),
        ("solvers/dispatch/simplex/paths.py", '"""', '"""A ', STEPS),
        ("warehouse/ingest/tabular/numbers.py", '"""', '"""A ', set()),
        ("data_checks/inputs/rules/market.py", '"""', '"""A ', set()),
    ],
)
def test_an_edit_makes_its_results_and_those_after_them_stale(stale_after, module, old, new, stale):
    assert stale_after(module, old, new) == {"inputs", *stale}
