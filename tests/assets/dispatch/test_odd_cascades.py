"""Cascades that are odd but sound run, balance, and give what arithmetic says."""

from io import StringIO

import numpy as np
import pandas as pd
import pytest

from tests.assets.dispatch.plant_studies import QUICK, cascade_study
from tests.assets.dispatch.test_plant_months import assert_balanced

pytestmark = pytest.mark.slow
HEADER = "plant,year,downstream,zone,useful_volume_hm3,initial_volume_hm3,productivity,"
HEADER += "max_turbined_m3s "


@pytest.fixture(scope="module")
def flows(studies):
    return pd.read_csv(StringIO(cascade_study(studies)["cascade_inflows"]))


@pytest.fixture(scope="module")
def run_cascade(run_steps, studies):
    def run(tables, dispatch=(), **sections):
        settings = QUICK | {"months": 3, "max_iterations": 3} | dict(dispatch)
        tables = cascade_study(studies) | tables
        return run_steps(tables, ["dispatch"], dispatch=settings, **sections)

    return run


@pytest.mark.parametrize("plant_months", [1, None])
def test_one_plant_with_no_storage_turbines_its_flow(run_cascade, flows, plant_months):
    tables = {
        "cascade": HEADER + "Upper,,,Hills,,,0.5,400",
        "cascade_inflows": flows[["year", "month", "Upper"]].to_csv(index=False),
    }
    run = run_cascade(tables, {"plant_months": plant_months})
    assert_balanced(run)
    rows = run["dispatch_hydro_plants"]
    np.testing.assert_allclose(rows["generation_mw"], rows["incremental_m3s"].clip(0, 400) / 2)


@pytest.mark.parametrize("noise", ["multiplicative", "additive", "newave"])
def test_flows_of_zero_below_zero_and_with_gaps(run_cascade, flows, noise):
    odd = flows.assign(Weir=0, Lower=flows["Lower"] - flows["Lower"].mean())
    tables = {"cascade_inflows": odd.drop([1, 30, 179]).to_csv(index=False)}
    run = run_cascade(tables, {"noise": noise, "plant_months": 2, "scenarios": 60})
    assert_balanced(run)
    means = run["dispatch_hydro_plants"].groupby("plant")["incremental_m3s"].mean()
    assert means.to_dict() == pytest.approx(
        odd.query("month < 3")[means.index].mean().to_dict(), rel=0.15, abs=1e-6
    )


def test_a_reservoir_whose_first_plant_joins_later(run_cascade, flows):
    rows = "Upper,,Weir,Hills,2630,1315,0.8,500 Weir,,Lower,Hills,,,0.2,450 "
    tables = {"cascade": HEADER + rows + "Lower,2031,,Coast,526,0,0.5,700"}
    settings = {"months": 14, "plant_months": 13, "simulation": "historical"}
    run = run_cascade(tables, settings, horizon_years=2)
    assert_balanced(run)
    coast = run["dispatch_reservoirs"].query("reservoir == 'Coast'").groupby("period")["inflow_mw"]
    river_mw = flows.groupby("month").mean()[["Upper", "Weir", "Lower"]].sum(axis=1) / 2
    np.testing.assert_allclose(coast.mean(), [0] * 12 + [river_mw[1], river_mw[2]])
    upper = run["dispatch_hydro_plants"].query("plant == 'Upper'")
    mwh_per_hm3 = np.where(upper["period"].dt.year == 2030, 1.0, 1.5) * 730 / 2.63
    np.testing.assert_allclose(upper["water_value"] * mwh_per_hm3, upper["water_value_per_hm3"])


def test_water_that_is_worth_nothing_is_stored_and_a_minimum_outflow_spilled(run_cascade):
    tables = {"cascade_changes": "plant,min_outflow_m3s Upper,400", "lines": ""}
    run = run_cascade(tables, {"months": 2})
    assert_balanced(run)
    assert run.checks["slacks_unused"].passed
    rows = run["dispatch_hydro_plants"]
    # Hills needs 300 MW, and that outflow would make 320 at Upper alone.
    hills = rows.query("zone == 'Hills'").groupby(["period", "scenario"])["generation_mw"].sum()
    np.testing.assert_allclose(hills, 300)
    lower = rows.query("plant == 'Lower'")
    assert not ((lower["spilled_m3s"] > 1e-6) & (lower["volume_hm3"] < 526 - 1e-6)).any()
