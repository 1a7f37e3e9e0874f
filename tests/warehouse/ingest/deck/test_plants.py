"""The synthetic hybrid deck's plants, worked out by hand, and its faults."""

import struct

import numpy as np
import pandas as pd
import pytest

from scripts.make_hybrid_deck import write_hybrid_deck
from scripts.make_synthetic_deck import natural_flows_m3s
from tests.cascades import assert_same, read_cascade
from warehouse.errors import InputError
from warehouse.ingest.newave.deck.plants.production import fit_planes
from warehouse.ingest.newave.draft import draft_study


@pytest.fixture
def deck(hybrid_deck):
    return hybrid_deck


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    return read_cascade(write_hybrid_deck(tmp_path_factory.mktemp("hybrid") / "deck"))


@pytest.fixture
def variant(deck):
    """Reads a study of the deck with these further keys, and these inputs."""

    def read(keys="", **inputs):
        for name, text in inputs.items():
            (deck.parent / f"{name}.csv").write_text(text)
        listed = ", ".join(f"{name}: {name}.csv" for name in inputs)
        (deck.parent / "study.yaml").write_text(f"newave: deck\ninputs: {{{listed}}}\n{keys}")
        return read_cascade(deck.parent / "study.yaml")

    return read


@pytest.fixture
def written(deck):
    for name, text in draft_study(deck).files.items():
        (deck.parent / name).write_text(text)
    return deck.parent


def replace_in(file, old, new):
    assert old in file.read_text()
    file.write_text(file.read_text().replace(old, new))


def test_rivers_and_flows(whole):
    assert not whole.errors
    assert whole.cascade.names == ("CABECEIRA", "CORREDEIRA", "FOZ", "SERRA")
    assert whole.cascade.downstream.tolist() == [1, 2, -1, 2]
    natural = natural_flows_m3s()
    added = np.diff(natural[..., :3], prepend=0)
    np.testing.assert_array_equal(whole.flows.record_m3s, np.dstack([added, natural[..., 3]]))
    assert whole.flows.past_m3s[[0, -1]].tolist() == [[311, 50, 50, 211], [310, 50, 50, 210]]


def test_owners_and_the_dispatch_name_plants_alike(deck, edit, read_whole):
    edit("confhd.dat", "CORREDEIRA", "Foz       ")
    tables = read_whole(deck).tables
    assert set(tables["cascade"].plant) == {"CABECEIRA", "Foz 2", "FOZ 3", "SERRA"}
    assert set(tables["hydro_plants"].plant) == set(tables["cascade"].plant)


def test_limits(whole):
    assert whole.of("CABECEIRA", "initial_volume_hm3") == 1315
    assert whole.of("CABECEIRA", "min_volume_hm3").tolist() == [263] * 3
    assert whole.of("CABECEIRA", "max_volume_hm3").tolist() == [2630, 2630, 2104]
    assert whole.of("CABECEIRA", "min_outflow_m3s").tolist() == [100] * 3
    assert whole.of("CABECEIRA", "withdrawal_m3s").tolist() == [10] * 3
    assert whole.of("CABECEIRA", "soft_max_turbined_m3s").tolist() == [np.inf, 800, 800]
    assert whole.of("CABECEIRA", "evaporation_hm3") == pytest.approx(2.63)
    # Its mean head on the way to 65 % is 46.5 m.
    assert whole.of("CABECEIRA", "max_turbined_m3s") == pytest.approx(400 / 0.465)
    assert whole.cascade.min_generation_mw[0].tolist() == [[0, 0], [0, 0], [60, 60], [0, 0]]


def test_electrical_limits(whole):
    limits = whole.cascade.electrical
    assert limits.names == ("cap 1", "constraint 1")
    assert limits.plant_weight.tolist() == [[0, 0, 0, 1], [0, 0, 0.5, 0]]
    assert limits.line_weight[1].tolist() == [[0, 1], [0, 0]]
    assert limits.max_mw[:, 1].tolist() == [[350, np.inf], [350, np.inf], [np.inf, np.inf]]


def test_a_fictitious_plant_counts_as_its_twin(whole):
    assert whole.reservoirs == ["ALTO", "BAIXO", "SERRA"]
    stored = 2.63 * whole.of("SERRA", "stored_mw_month_per_hm3")[0]
    assert stored == pytest.approx([0, 0.5 / 2, 1])
    assert whole.of("SERRA", "inflow_mw_per_m3s")[0] == pytest.approx([0, 0.5, 1])


def test_planes_follow_the_head(whole):
    planes = {name: each[0, 2] for name, each in vars(whole.cascade.planes).items()}
    for m3s in (250, 500, 750):
        mw = (planes["intercept_mw"] + planes["mw_per_turbined_m3s"] * m3s).min()
        assert mw == pytest.approx(0.01 * m3s * (50 - m3s / 1000), rel=2e-4)
    assert planes["mw_per_spilled_m3s"].min() == pytest.approx(-0.01 * 875 / 1000, rel=0.02)


@pytest.mark.parametrize("seed", range(10))
def test_planes_are_the_least_concave_bound_on_the_grid(seed):
    random = np.random.default_rng(seed)
    hm3, m3s = np.meshgrid(np.linspace(0, 900, 5), np.linspace(0, 70, 5), indexing="ij")
    head = 30 + hm3 * random.uniform(0, 0.03) * (seed > 0) - m3s * random.uniform(0, 0.1) * seed / 9
    mw = np.minimum(0.009 * m3s * head, random.uniform(15, 40))
    fit = fit_planes(mw, 900, 70, np.zeros(5))
    bound = (np.dstack([hm3 * 0 + 1, hm3, m3s]) @ fit.planes[:, :3].T).min(axis=-1)
    assert (bound / fit.correction >= mw - 1e-9).all()
    assert bound[[0, -1], -1] / fit.correction == pytest.approx(mw[[0, -1], -1])
    assert (bound * (bound - mw)).sum() == pytest.approx(0, abs=1e-6)


def test_a_deck_may_ask_for_constant_productivity(deck, edit):
    edit("dger.dat", "CVAR", "FUNCAO DE PROD. UHE     1\nCVAR")
    read = read_cascade(deck)
    assert read.cascade.planes.mw_per_turbined_m3s[0, :, 0] == pytest.approx([0.5, 0.2, 0.5, 1])


def test_a_new_plant_fills_and_then_gains_its_units(deck, edit, read_whole):
    edit("confhd.dat", "    3  50.00   EX", "    3  50.00   NE")
    units = f"{'':44} 1/2031  400.0   1  1"
    (deck / "exph.dat").write_text(
        f"X\nX\nX\n   4 SERRA        11/2030       2     25.0\n{units}\n9999"
    )
    register = bytearray((deck / "hidr.dat").read_bytes())
    struct.pack_into("<f", register, 3 * 792 + 40, 263)
    (deck / "hidr.dat").write_bytes(register)
    read = read_cascade(deck, checked=False)
    assert read.of("SERRA", "withdrawal_m3s") == pytest.approx([37.5, 37.5, 0])
    assert read.of("SERRA", "max_volume_hm3").tolist() == [0, 0, 1052]
    assert read.of("SERRA", "max_turbined_m3s") == pytest.approx([0, 0, 400])
    assert read.of("SERRA", "initial_volume_hm3") == 0


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("confhd.dat", "    3     0    2", "    3     4    2", "a loop: FOZ to SERRA to FOZ"),
        ("confhd.dat", "FICT.SERRA      4", "FICT.SERRA    300", "FICT.SERRA is fictitious, but"),
        ("confhd.dat", "CORREDEIRA      2", "CORREDEIRA     77", "gauge 77, of CORREDEIRA"),
        ("confhd.dat", "    2     3    1", "    2    77    1", "CORREDEIRA flows into plant 77"),
        ("polinjus.csv", "SEGMENTO; 3;", "SEGMENTO; 9;", "no whole tailrace curve for FOZ"),
        ("polinjus.csv", "9000; 100;", "9000; 900;", "CABECEIRA has units, but"),
        ("modif.dat", "10.000", "90.000", "CABECEIRA has a floor of 2,367.0 hm³ in 2031-01"),
        ("modif.dat", "10.000", "120.00", "CABECEIRA has a floor of 3,156.0 hm³ in 2030-11"),
        ("modif.dat", " VMINT ", " TURBMINT 11 2030 5000\n VMINT ", "turbined flow of CABECEIRA"),
        ("restricao-eletrica.csv", "(2,1)", "(2,7)", "no line from 2 to 7"),
    ],
)
def test_a_bad_deck_names_the_plant(deck, edit, read_whole, file, old, new, message):
    edit(file, old, new)
    with pytest.raises(InputError, match=message):
        read_whole(deck)


@pytest.mark.parametrize(
    "label",
    [
        *("ESTACOES BOMBEAMENTO", "CANAL DE DESVIO", "REST.HID. VAZAO(RHQ)"),
        *("REST.HID. VOLUME(RHV)", "REST. DEFL. MAXIMA", "REST.LPP TURB.MAX UHE"),
    ],
)
def test_what_the_plants_lack_is_listed_as_unsupported(deck, edit, read_whole, label):
    edit("dger.dat", "CVAR", f"{label:21}   1\nCVAR")
    notes = read_whole(deck).tables["deck_notes"].set_index("subject")
    assert notes.loc[label, "treatment"] == "unsupported"


@pytest.mark.slow
def test_pumping_is_refused_unless_accepted(edit, variant):
    edit("dger.dat", "CVAR", "ESTACOES BOMBEAMENTO    1\nCVAR")
    (error,) = variant().errors
    assert "pumping" in error
    assert not variant("accept: deck_omissions").errors


def test_a_small_table_changes_one_plant(variant, whole):
    read = variant(cascade_changes="plant,month,min_outflow_m3s,floor_hm3\nFoz,12,400,\nserra,,,90")
    assert read.of("FOZ", "min_outflow_m3s").tolist() == [0, 400, 0]
    assert read.of("SERRA", "min_volume_hm3").tolist() == [90] * 3
    assert_same(read.cascade.max_turbined_m3s, whole.cascade.max_turbined_m3s)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("keys", "rows", "message"),
    [
        ("", "FOZZ,,1", "The plant 'FOZZ' is not in cascade"),
        ("", "CABECEIRA,,2500", "cascade_changes.csv, row 2: 'CABECEIRA' has floor_hm3 2,500"),
        ("", "SERRA,6,1", "in no month that runs plant by plant"),
        ("dispatch: {plant_months: 0}", "SERRA,,1", "changes nothing"),
    ],
)
def test_a_change_that_cannot_apply_is_refused(variant, keys, rows, message):
    (error,) = variant(keys, cascade_changes=f"plant,month,floor_hm3\n{rows}").errors
    assert message in error


def test_pooling_every_month_reads_no_plants(deck, variant):
    (deck / "polinjus.csv").unlink()
    read = variant("dispatch: {plant_months: 0}")
    assert (read.errors, len(read.tables["cascade"])) == ([], 0)


def test_the_written_study_gives_the_same_arrays(written, whole):
    read = read_cascade(written / "study.yaml")
    assert not read.errors
    assert_same(read.cascade, whole.cascade)
    assert_same(read.flows, whole.flows)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("table", "column"),
    [
        *(("reservoirs", f"{kind}_storage_mw_month") for kind in ("initial", "max")),
        ("reservoirs", "max_generation_mw"),
        ("reservoir_flows", "min_outflow_mw"),
        ("reservoir_flows", "controllable_share"),
        ("reservoir_heads", "inflow_factor"),
        ("storage_limits", "flood_limit_mw_month"),
        ("inflows", "mw"),
        ("recent_inflows", "mw"),
    ],
)
def test_an_edit_that_the_plants_would_not_see_is_refused(written, table, column):
    rows = pd.read_csv(written / f"{table}.csv", dtype={"year": "Int64", "month": "Int64"})
    rows.assign(**{column: 0.9 * rows[column]}).to_csv(written / f"{table}.csv", index=False)
    (error,) = read_cascade(written / "study.yaml").errors
    assert error.startswith(f"{table}.csv")
    assert "plant_months: 0" in error


@pytest.mark.slow
def test_curves_and_couplings_count_only_where_they_differ_in_a_plant_month(written):
    def errors(**tables):
        for name, rows in tables.items():
            rows.to_csv(written / f"{name}.csv", index=False)
        return read_cascade(written / "study.yaml").errors

    heads, flows, kept = (
        pd.read_csv(written / f"{name}.csv", dtype={"year": "Int64", "month": "Int64"})
        for name in ("reservoir_heads", "reservoir_flows", "deck_pooled_figures")
    )
    point = heads[:1].assign(storage_share=0.6, inflow_factor=2)
    later = heads.assign(inflow_factor=heads["inflow_factor"].mask(heads["month"] == 6, 2))
    assert not errors(reservoir_heads=later.round(2), reservoir_flows=flows.round(2))
    losses = flows.assign(run_of_river_loss_share=0.99)
    found = errors(reservoir_heads=pd.concat([heads, point]), reservoir_flows=losses)
    assert [error.split()[:2] for error in found[:2]] == [
        ["reservoir_flows.csv:", "run_of_river_loss_share"],
        ["reservoir_heads.csv:", "inflow_factor"],
    ]

    study, (upper, lower) = written / "study.yaml", flows["reservoir"].unique()[:2]
    replace_in(study, "  reservoir_heads: reservoir_heads.csv\n", "")
    if "reservoir_couplings" not in study.read_text():
        replace_in(study, "inputs:\n", "inputs:\n  reservoir_couplings: reservoir_couplings.csv\n")
    coupling = pd.DataFrame({"reservoir": [upper], "to_reservoir": lower, "share": 0.07})
    removed, coupled = errors(reservoir_flows=flows, reservoir_couplings=coupling)
    assert "The deck's 'reservoir_heads' is gone" in removed
    assert coupled.startswith(f"reservoir_couplings.csv: share of '{upper}'")

    # As 0.4.0 wrote them.
    older = kept[kept["inflow_factor"].isna() & kept.get("share", kept["inflow_factor"]).isna()]
    lacking = older.filter(regex="share|factor|extra|to_reservoir|river_limit").columns
    assert not errors(deck_pooled_figures=older.drop(columns=lacking))


@pytest.mark.slow
def test_the_reservoirs_follow_the_plants_scaled_flows(written, whole):
    study = written / "study.yaml"
    replace_in(study, ": cascade_inflows.csv", ": {path: cascade_inflows.csv, scale: 0.9}")
    (error,) = read_cascade(study).errors
    assert "remove 'inflows'" in error
    replace_in(study, "  inflows: inflows.csv\n", "")
    read = read_cascade(study)
    assert not read.errors
    np.testing.assert_allclose(read.tables["inflows"].mw, 0.9 * whole.tables["inflows"].mw, 1e-6)
