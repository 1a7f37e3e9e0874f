import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import lastro

RULES = {"contracting_obligation": True, "firm_energy_limit": True, "bootstrap_samples": 0}


@pytest.fixture
def frames(studies):
    names = ["prices", "generation", "agents", "load", "legacy_contracts"]
    return {name: pd.read_csv(studies / "table-5-1" / f"{name}.csv") for name in names}


def test_frames_give_table_5_1_and_leave_nothing_behind(frames, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    frames["agents"] = frames["agents"].astype({"role": "category"}).set_index("agent")
    frames["prices"] = frames["prices"].sample(frac=1, random_state=0)
    market = RULES | {"price_cap": {2030: np.float64(559.75)}, "price_floor": 39.68}
    with pytest.warns(UserWarning, match="fewer than five of the 20 scenarios"):
        tables = lastro.solve_equilibrium(year=2030, market=market, treatments="retain", **frames)
    assert tables["contract_prices"]["risk_premium"].item() == pytest.approx(17.3, abs=0.05)
    assert tables["legacy_outcomes"]["migration_mw"].item() == pytest.approx(7716, abs=1)
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_a_program_of_its_own_is_shown_the_warnings(studies):
    program = """
import sys, warnings, pandas, lastro
names = ["prices", "generation", "agents", "load"]
frames = {name: pandas.read_csv(f"{sys.argv[1]}/{name}.csv") for name in names}
lastro.solve_equilibrium(year=2030, market={"bootstrap_samples": 0}, **frames)
warnings.warn("The program's own")
"""
    command = [sys.executable, "-c", program, str(studies / "table-5-1")]
    shown = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert "fewer than five of the 20 scenarios" in shown
    assert "UserWarning: The program's own" in shown


def test_every_fault_in_the_frames_is_named_with_its_row(frames):
    frames["prices"] = frames["prices"].astype({"price": object})
    frames["prices"].loc[[0, 3], "price"] = ["cheap", np.nan]
    frames["agents"] = frames["agents"].replace("captive", "captif")
    with pytest.raises(lastro.InputError) as refused:
        lastro.solve_equilibrium(year=2030, market={"price_kap": 500}, **frames)
    places = {(problem.file, problem.row) for problem in refused.value.problems}
    assert places == {("prices", 1), ("prices", 4), ("agents", 4), (None, None)}
    assert "Did you mean 'price_cap'?" in str(refused.value)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"load": "load.csv"}, "load: This is a str"),
        ({"legacy_contracts": None, "treatments": ["retain"]}, "no legacy_contracts"),
    ],
)
def test_wrong_arguments_are_bad_input(frames, changes, message):
    with pytest.raises(lastro.InputError, match=message):
        lastro.solve_equilibrium(year=2030, **frames | changes)


def test_the_tutorials_two_layouts_hold_one_simulation(tmp_path):
    folder = lastro.init(tmp_path / "study", example="tutorial").parent
    newave, psr = (lastro.convert(folder / name) for name in ("ghtotm001.out", "gerhid.csv"))
    pd.testing.assert_frame_equal(newave, psr, check_dtype=False)
    assert "NWLISTOP" in newave.attrs["notes"][0]


@pytest.mark.slow
def test_a_backfill_raises_for_a_bad_year_after_running_the_rest(studies, tmp_path):
    study = studies / "hydro-wind"
    with pytest.raises(lastro.InputError, match="2029"):
        lastro.backfill(study, first_year=2029, last_year=2030, warehouse=tmp_path)
    (result,) = lastro.backfill(study, warehouse=tmp_path)
    assert (result.year, result.computed) == (2030, [])
    assert "contract_equilibrium" in result.reused
    assert "dispatch" in result.left_out
