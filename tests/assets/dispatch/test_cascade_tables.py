"""A study with a cascade and no deck: its defaults, its derived reservoirs and its faults."""

import numpy as np
import pandas as pd
import pytest

from tests.cascades import assert_same, read_cascade


@pytest.fixture(scope="module")
def plain(studies):
    return read_cascade(studies / "cascade")


@pytest.fixture
def study(copy_study, tmp_path):
    return copy_study("cascade", tmp_path)


def edit(file, old, new):
    assert old in file.read_text()
    file.write_text(file.read_text().replace(old, new, 1))


def add(study, **inputs):
    for name, text in inputs.items():
        (study / f"{name}.csv").write_text(text)
        edit(study / "study.yaml", "inputs:\n", f"inputs:\n  {name}: {name}.csv\n")


def test_one_short_table_is_enough(plain):
    cascade = plain.cascade
    assert (plain.errors, cascade.months, cascade.names) == ([], 24, ("Lower", "Upper", "Weir"))
    assert cascade.downstream.tolist() == [-1, 2, 0]
    assert [plain.reservoirs[n] for n in cascade.reservoir] == ["Coast", "Hills", "Hills"]
    assert cascade.max_volume_hm3[0].tolist() == [526, 2630, 0]
    assert cascade.planes.mw_per_turbined_m3s[0].tolist() == [[0.5], [0.8], [0.2]]
    assert not cascade.planes.intercept_mw.any()
    assert np.isnan(cascade.penalties.min_outflow).all()
    assert_same(plain.flows.past_m3s, plain.flows.record_m3s[-1])


def test_each_reservoir_counts_the_water_that_its_own_plants_will_turbine(plain):
    pools = plain.tables["reservoirs"].groupby("reservoir").first()
    assert pools["max_storage_mw_month"].tolist() == pytest.approx([1200 * 0.5, 1000 * 1.0])
    assert pools["initial_storage_mw_month"].tolist() == pytest.approx([300, 500])
    assert pools["max_generation_mw"].tolist() == pytest.approx([350, 490])
    lower, upper, weir = plain.flows.record_m3s.reshape(-1, 3).T
    mw = plain.tables["inflows"].groupby("reservoir")["mw"]
    np.testing.assert_allclose(mw.get_group("Coast"), 0.5 * (lower + upper + weir))
    np.testing.assert_allclose(mw.get_group("Hills"), upper + 0.2 * weir)
    january = plain.tables["reservoir_flows"].query("month == 1")["controllable_share"]
    stored = upper[::12].mean() / (upper + 0.2 * weir)[::12].mean()
    assert january.tolist() == pytest.approx([1, stored])


def test_limits_reach_the_pooled_months_too(study):
    rows = "plant,month,min_outflow_m3s,ceiling_hm3,withdrawal_m3s\nUpper,,100,,\nUpper,3,,1315,\n"
    add(study, cascade_changes=rows + "Weir,,,,10")
    read = read_cascade(study)
    assert read.of("Upper", "min_outflow_m3s").tolist() == [100] * 24
    flows = read.tables["reservoir_flows"].query("month == 1")
    assert flows["min_outflow_mw"].tolist() == pytest.approx([0, 100])
    assert flows["diversion_mw"].tolist() == pytest.approx([5, 0])
    assert flows["run_of_river_diversion_mw"].tolist() == pytest.approx([0, 2])
    limits = read.tables["storage_limits"]
    assert limits["month"].tolist() == [3, 3]
    assert limits["flood_limit_mw_month"].tolist() == pytest.approx([350, 500])


def test_planes_and_limits_by_month(study):
    add(
        study,
        cascade_planes="plant,month,plane,intercept_mw,mw_per_turbined_m3s\n"
        "Upper,2,1,0,0.9\nUpper,2,2,50,0.6",
        electrical_terms="electrical_limit,plant,from_zone,to_zone\nA,Weir,,\nA,,Hills,Coast",
        electrical_limits="electrical_limit,month,max_mw\nA,,250\nA,2,200",
        cascade_penalties="min_outflow_penalty\n700",
    )
    cascade = read_cascade(study).cascade
    assert cascade.planes.intercept_mw[:2, 1].tolist() == [[0, np.inf], [0, 50]]
    assert cascade.planes.mw_per_turbined_m3s[:2, 1].tolist() == [[0.8, 0], [0.9, 0.6]]
    assert cascade.electrical.max_mw[:3].ravel().tolist() == [250, 200, 250]
    assert cascade.penalties.min_outflow.tolist() == [700] * 24


def test_power_may_stand_for_the_turbines_and_headers_be_portuguese(study, plain):
    (study / "cascade.csv").write_text(
        "Usina;Jusante;Submercado;Volume útil (hm³);Volume inicial (hm³);Produtibilidade;Potência\n"
        "Upper;weir;Hills;2630;1315;0,8;400\nWeir;Lower;Hills;0;0;0,2;90\nLower;;Coast;526;263;0,5;350"
    )
    read = read_cascade(study)
    assert not read.errors
    np.testing.assert_allclose(read.cascade.max_turbined_m3s, plain.cascade.max_turbined_m3s)
    assert_same(read.cascade.downstream, plain.cascade.downstream)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("cascade.csv", "Lower,,", "Lower,Upper,", "The cascade has a loop: "),
        ("cascade.csv", "Lower,,", "Lower,Lower,", "a loop: Lower to Lower"),
        ("cascade.csv", "Upper,Weir", "Upper,Wier", "row 2: 'Upper' flows into 'Wier'"),
        ("cascade.csv", "Lower,,", "Side,Lower,Coast,,,1,9\nLower,,", "'Side' has no flows"),
        ("cascade.csv", ",0.2,", ",,", "row 3: 'Weir' has no productivity"),
        ("cascade.csv", ",450", ",", "row 3: 'Weir' has no max_turbined_m3s"),
        ("cascade.csv", ",1315,", ",,", "'Upper' has no initial_volume_hm3"),
        ("cascade.csv", ",1315,", ",5000,", "'Upper' has initial_volume_hm3 5,000"),
        ("cascade.csv", ",1315,", ",-5,", "initial_volume_hm3"),
        ("cascade.csv", ",1315,", ",half,", "'half'"),
        ("cascade.csv", ",Coast,", ",,", "'Lower' has no zone"),
        ("cascade.csv", ",Coast,", ",Cost,", "'Lower' is in zone 'Cost'"),
        ("study.yaml", "  cascade_inflows: flows.csv\n", "", "no 'cascade_inflows'"),
    ],
)
def test_a_fault_is_named_once(study, file, old, new, message):
    edit(study / file, old, new)
    (error,) = read_cascade(study).errors
    assert message in error


def test_a_floor_above_a_ceiling_exits_2(study, cli, light_warehouse):
    add(study, cascade_changes="plant,month,floor_hm3,ceiling_hm3\nUpper,,900,\nUpper,5,,800")
    result = cli("check", study)
    assert result.exit_code == 2
    assert "'Upper' has floor_hm3 900 in 2030-05, above its ceiling_hm3 of 800" in result.output


def test_reservoirs_of_ones_own_must_hold_the_plants_water(study, plain):
    columns = ["reservoir", "zone", "max_storage_mw_month", "initial_storage_mw_month"]
    pools = plain.tables["reservoirs"].query("month == 1")[[*columns, "max_generation_mw"]]
    add(study, reservoirs=pools.assign(reservoir=["C", "H"]).round().to_csv(index=False))
    read = read_cascade(study)
    assert (read.errors, read.reservoirs) == ([], ["C", "H"])
    pd.testing.assert_series_equal(read.tables["inflows"]["mw"], plain.tables["inflows"]["mw"])
    edit(study / "reservoirs.csv", "500.0", "900.0")
    (error,) = read_cascade(study).errors
    assert "'H' has initial_storage_mw_month 900.0" in error


@pytest.mark.slow
@pytest.mark.parametrize(
    ("table", "text", "message"),
    [
        ("storage_limits", "reservoir,flood_limit_mw_month\nHills,800", "800 in 2030-01, but"),
        ("reservoir_flows", "reservoir,month,min_outflow_mw\nHills,3,90", "90 in 2030-03, but"),
        ("reservoir_flows", "reservoir,controllable_share\nCoast,0.5", "0.5 in 2030-01, but"),
        ("reservoir_heads", "reservoir,storage_share,inflow_factor\nHills,0,0.9", "factor 0.9 in"),
        (
            "reservoirs",
            "reservoir,zone,max_storage_mw_month,initial_storage_mw_month,max_generation_mw,"
            "first_inflow_mw\nC,Coast,600,300,350,\nH,Hills,1000,500,490,99",
            "row 3: 'H' has first_inflow_mw",
        ),
    ],
)
def test_a_reservoirs_figure_that_its_plants_would_ignore_is_refused(study, table, text, message):
    add(study, **{table: text})
    (error,) = read_cascade(study).errors
    assert message in error


@pytest.mark.slow
def test_a_late_plants_inflow_reaches_reservoirs_of_ones_own(study, plain):
    rows = pd.read_csv(study / "cascade.csv")
    rows["year"] = pd.array([None, 2031, None], "Int64")
    rows.to_csv(study / "cascade.csv", index=False)
    edit(study / "study.yaml", "dispatch:", "horizon_years: 2\ndispatch:\n  plant_months: 0")
    header = "reservoir,zone,max_storage_mw_month,initial_storage_mw_month,max_generation_mw\n"
    add(study, reservoirs=header + "C,Coast,600,300,350\nH,Hills,800,400,400")
    read = read_cascade(study)
    assert not read.errors
    _, upper, weir = plain.flows.record_m3s[:, 0].mean(axis=0)
    scale = read.tables["reservoir_flows"].query("reservoir == 'H' and month == 1")["inflow_scale"]
    assert scale.tolist() == pytest.approx([1, gain := (upper + 0.2 * weir) / (0.8 * upper)])
    add(study, reservoir_flows="reservoir,evaporation_mw\nH,5")
    (error,) = read_cascade(study).errors
    assert f"'H' gets {gain:.4g} times its record of inflow in 2031-01" in error


@pytest.mark.slow
def test_check_refuses_shares_that_cannot_hold_together(study, cli, light_warehouse):
    add(study, initial_storage="zone,share\nCoast,0.1\nHills,0.9")
    result = cli("check", study)
    output = " ".join(result.output.split())
    assert result.exit_code == 2
    assert "initial_storage.csv, row 2: 'Coast' cannot start at a share of 0.1" in output
    # Upper's water alone: 0.9 × 2,630 hm³ of the 3,156 that count in Coast.
    assert "The nearest is 0.750" in output


@pytest.mark.slow
@pytest.mark.parametrize(
    ("planes", "message"),
    [
        ("Upper,1,50,,0.6\nUpper,2,5,,0.9", "row 3: The planes of 'Upper' give 5 MW"),
        ("Upper,1,0,,0.9\nUpper,2,0,-0.01,1", "row 3: The planes of 'Upper' give -26.3 MW"),
    ],
)
def test_planes_must_give_nothing_at_no_flow_unless_exact(study, planes, message):
    add(study, cascade_planes=f"plant,plane,intercept_mw,mw_per_hm3,mw_per_turbined_m3s\n{planes}")
    (error,) = read_cascade(study).errors
    assert f"cascade_planes.csv, {message}" in error
    edit(study / "study.yaml", "dispatch:", "dispatch:\n  production: exact")
    assert not read_cascade(study).errors


def test_water_that_negative_flows_would_add_is_told(study, cli, light_warehouse):
    pd.read_csv(study / "flows.csv").assign(Weir=-30).to_csv(study / "flows.csv", index=False)
    assert "gives 'Weir' 30 m³/s more" in " ".join(cli("check", study).output.split())


def test_an_initial_volume_after_the_start_is_not_passed_over(study, cli, light_warehouse):
    rows = pd.read_csv(study / "cascade.csv")
    rows = pd.concat([rows[:2], rows[2:].assign(month=12)])
    rows.to_csv(study / "cascade.csv", index=False)
    add(study, cascade_changes="plant,month,initial_volume_hm3\nUpper,5,900")
    output = " ".join(cli("check", study).output.split())
    assert "'Lower' joins after the start, so it begins empty" in output
    assert "row 2: 'Upper' has initial_volume_hm3 in a month that is not" in output


def test_past_flows_have_their_energy_where_dated_rows_end_within_the_year(study, plain):
    rows = pd.read_csv(study / "cascade.csv").assign(year=2030)
    rows.to_csv(study / "cascade.csv", index=False)
    edit(study / "study.yaml", "dispatch:", "start_month: 11\ndispatch:\n  plant_months: 1")
    (error,) = read_cascade(study).errors
    assert "as the input 'cascade_recent_inflows'" in error
    add(study, cascade_recent_inflows="year,month,Upper,Weir,Lower\n2030,10,200,20,60")
    assert_same(read_cascade(study).cascade.inflow_mw_per_m3s, plain.cascade.inflow_mw_per_m3s[:12])


@pytest.mark.slow
def test_the_study_runs_pooled(study, cli, light_warehouse):
    result = cli("run", study, "--set", "dispatch.plant_months=0")
    assert result.exit_code == 0, result.output
