"""The synthetic deck against values worked out by hand.

Productivity is 0.01 MW per m³/s and metre. CABECEIRA's head rises from 40 to 60 m as it fills, and
the two plants below it add 0.2 and 0.5. Its useful volume is 1,000 m³/s for a month.
"""

import numpy as np
import pytest

from scripts.make_synthetic_deck import natural_flows_m3s, write_deck
from warehouse.ingest.newave.deck.inflows import fit_kink


@pytest.fixture(scope="module")
def whole(read_whole, tmp_path_factory):
    return read_whole(write_deck(tmp_path_factory.mktemp("deck")))


@pytest.fixture(scope="module")
def values(whole):
    def values(table, query, *columns):
        found = whole.tables[table].query(query)[list(columns)].to_numpy(float).ravel()
        return pytest.approx(found.tolist(), rel=1e-5, abs=1e-5, nan_ok=True)

    return values


def test_settings(whole):
    keys = whole.settings
    assert [keys[key] for key in ("name", "years", "start_month", "horizon_years")] == [
        "newave-2030-11", [2030], 11, 2
    ]  # fmt: skip
    expected = {"noise": "newave", "annual_term": False, "months": 26, "max_order": 2}
    expected |= {"cvar_weight": 0.3, "tail_probability": 0.25, "worst_violation_month": 11}
    assert keys["dispatch"].items() >= expected.items()
    assert keys["dispatch"]["monthly_discount_factor"] ** -12 == pytest.approx(1.12)
    assert keys["market"]["price_cap"] == {2030: 785.27, 2031: 785.27}
    assert "Years after 2026 hold that year's" in " ".join(whole.tables["deck_notes"].note)


@pytest.mark.parametrize(
    ("stated", "used"), [((100, 300, 35), (100, 300, 35)), ((2, 10, 1), (50, 200, 30))]
)
def test_the_procedure_is_the_decks_own_unless_it_is_cut_down(deck, read_whole, stated, used):
    labels = "No MAX. DE ITER.", "No DE SIM. FORWARD", "No. MIN. ITER."
    lines = [*zip(labels, stated, strict=True), ("DELTA ZINF", 0.2), ("DELTAS CONSECUT.", 3)]
    with (deck / "dger.dat").open("a") as file:
        file.writelines(f"{label:21}{value:4}\n" for label, value in lines)
    keys = read_whole(deck).settings["dispatch"]
    assert (keys["max_iterations"], keys["paths_per_iteration"], keys["min_iterations"]) == used
    rule = {"stop": "bound", "bound_tolerance": 0.002, "steady_iterations": 3, "sampling": "even"}
    assert keys.items() >= rule.items()


def test_storage_counts_the_plants_downstream_at_the_mean_head_on_the_way(values):
    columns = "max_storage_mw_month", "initial_storage_mw_month"
    assert values("reservoirs", "year == 2030 and month == 11", *columns) == [
        *(1000 * (0.5 + 0.7), 500 * (0.45 + 0.7)),
        *(0, 0),
        *(500, 250),
    ]
    limits = "min_storage_mw_month", "min_storage_penalty", "flood_limit_mw_month"
    assert values("storage_limits", "month in (2, 3)", *limits) == [
        *(240, 1000, 800 * (0.48 + 0.7)),
        *(240, 1000, np.nan),
    ]


def test_the_plants_are_published_with_their_cascade(whole, values):
    assert whole.tables["deck_hydro_plants"].downstream_code.fillna(0).tolist() == [2, 3, 0, 0]
    columns = "useful_volume_hm3", "initial_share", "installed_mw", "natural_flow_m3s"
    assert values("deck_hydro_plants", "plant == 'CABECEIRA'", *columns) == [
        *(2630, 0.5, 400, natural_flows_m3s()[..., 0].mean())
    ]


def test_inflows_are_incremental_flows_at_the_usual_head(values):
    top, middle, mouth, alone = natural_flows_m3s()[0, 0, :4]
    assert values("inflows", "year == 2008 and month == 1", "mw") == [
        top * (0.53 + 0.7) + (middle - top) * 0.2,
        (mouth - top) * 0.5,
        alone,
    ]


def test_past_flows_from_the_start_month_on_are_last_years(values):
    rows = "reservoir == 'SERRA' and month in (10, 11)"
    assert values("recent_inflows", rows, "year", "mw") == [2029, 211, 2030, 210]


def test_losses_and_least_flows_are_those_of_an_empty_reservoir(values):
    columns = "evaporation_mw", "diversion_mw", "min_outflow_mw", "min_outflow_penalty"
    rows = "reservoir == 'ALTO' and month == 5"
    assert values("reservoir_flows", rows, *columns) == [1.1, 10 * 1.1, 100 * 1.1, 5001]
    ends = f"{rows} and storage_share in (0, 1)"
    assert values("reservoir_heads", ends, "inflow_factor", "extra_loss_mw") == [
        *(1.1 / 1.23, 0),
        *(1.3 / 1.23, 11 * 0.2),
    ]
    assert values("reservoir_couplings", "month == 5", "share") == [0.5 / 1.2]


def test_limits_on_generation(values):
    assert values("reservoirs", "month == 6", "max_generation_mw", "min_generation_mw") == [
        550, 0, 500, 60, 250, 0
    ]  # fmt: skip


def test_maintenance_replaces_the_planned_outage_rate_in_the_first_year(values):
    rows = "plant == 'CARVAO' and (year == 2030 or month == 1)"
    assert values("thermal", rows, "max_mw", "min_mw", "cost") == [
        *((500 - 200 * 15 / 30) * 0.9, 0, 100),
        *(500 * 0.9, 0, 100),
        *(500 * 0.9 * 0.8, 20, 110),
    ]
    assert values("thermal", "plant == 'GAS NOVO' and month in (6, 7)", "max_mw") == [0, 180]


def test_load_small_plants_and_lines_each_have_their_own_shape(values):
    assert values("demand", "month == 4", "hours", "mw") == [
        *(180, 1000 * 1.3, 540, 1000 * 0.9),
        *(180, 400 * 1.3, 540, 400 * 0.9),
    ]
    assert values("small_plants", "month == 4 and plant == 'wind S'", "mw") == [50 * 0.4, 50 * 1.2]
    assert values("line_blocks", "month == 4", "factor") == [0.7, 1.1]
    assert values("line_group_limits", "month == 12", "year", "max_mw") == [2031, 150, 2031, 250]


def test_files_are_those_that_the_index_names(read_whole, deck, edit):
    (deck / "OUTRO.DAT").write_text((deck / "sistema.dat").read_text().replace("900.0", "500.0"))
    edit("arquivos.dat", "sistema.dat", "outro.dat")
    (deck / "arquivos.dat").rename(deck / "lista.dat")
    edit("caso.dat", "arquivos", "lista")
    assert read_whole(deck).tables["demand"].mw[0] == pytest.approx(600 * 1.3)


@pytest.mark.parametrize("content", [None, "", " XXX\n XXX\n"])
def test_a_file_that_is_switched_off_is_not_read(read_whole, deck, edit, content):
    edit("dger.dat", "ADICIONAL   1", "ADICIONAL   0")
    if content is not None:
        (deck / "c_adic.dat").write_text(content)
    assert read_whole(deck).tables["demand"].mw[0] == pytest.approx(900 * 1.3)


def test_what_is_not_modelled_is_listed(read_whole, deck, edit):
    edit("dger.dat", "CVAR", "EL NINO                 1\nCVAR")
    edit("ree.dat", "ALTO           1", "ALTO           1  11 2031")
    edit("modif.dat", " VAZMIN", " NOVIDADE 1\n VAZMIN")
    notes = read_whole(deck).tables["deck_notes"].set_index("subject").treatment
    assert set(notes[["EL NINO", "NOVIDADE records"]]) == {"unsupported"}
    assert set(notes[["Head effects", "Plant-by-plant months"]]) == {"approximated"}


@pytest.mark.parametrize(
    ("encoding", "line_end"), [("latin-1", "\r\n"), ("utf-8-sig", "\n"), ("utf-8", "   \n")]
)
def test_encodings_line_ends_and_case_change_nothing(read_whole, whole, deck, encoding, line_end):
    for file in deck.iterdir():
        if file.stem not in ("hidr", "vazoes"):
            text = file.read_text().replace(" XXX\n", " MÊS\n").replace("\n", line_end)
            file.write_bytes(text.encode(encoding))
        file.rename(file.with_name(file.name.upper()))
    tables = read_whole(deck).tables
    assert all(
        tables[name].equals(whole.tables[name]) for name in whole.tables.keys() - {"deck_notes"}
    )


def test_of_loss_lines_that_fit_equally_the_latest_is_taken_whatever_the_rounding():
    """Any limit from 1,000 to 1,600 fits the one loss exactly, the last with a slope of one."""
    inflow, lost = np.append(np.linspace(0, 1000, 500), 2000), np.append(np.zeros(500), 400)
    noise = 1 + np.random.default_rng(0).normal(0, 1e-15, (20, len(inflow)))
    for each in noise:
        limit, slope = fit_kink(inflow * each, lost * each[::-1])
        assert limit == pytest.approx(1600, abs=3) and slope * (2000 - limit) == pytest.approx(400)
