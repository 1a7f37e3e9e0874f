"""Official decks against what NEWAVE printed for them, and a separate reader's check values."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

import lastro
from warehouse.contracts.net_load import net_demand
from warehouse.ingest.conversion import convert
from warehouse.ingest.newave.deck.blocks import read_blocks
from warehouse.ingest.newave.deck.cascade import Cascade
from warehouse.ingest.newave.deck.energy import Energy
from warehouse.ingest.newave.deck.plant_data import PlantData
from warehouse.ingest.newave.deck.system import System
from warehouse.ingest.newave.deck.thermal import thermal_table
from warehouse.study.deck.locate import open_deck

pytestmark = pytest.mark.slow

# Maximum and initial storage of 2023-10; of 2024-08, July's inflow and a controllable share.
PRINTED = {
    "SUDESTE": (50969.1, 32699.8, 1918.2, 72.9),
    "MADEIRA": (313.7, 236.3, 2005.1, 2.6),
    "TPIRES": (913.9, 644.0, 648.6, 48.4),
    "ITAIPU": (0, 0, 2018.1, 0),
    "PARANA": (140574.8, 102834.3, 7285.8, 96.8),
    "PRNPANEMA": (11831.0, 9730.5, 1099.2, 96.2),
    "SUL": (10134.0, 6968.2, 11556.6, 74.7),
    "IGUACU": (10323.8, 7291.2, 7398.4, 93.4),
    "NORDESTE": (51715.8, 33423.2, 1598.0, 97.6),
    "NORTE": (14918.4, 11814.2, 1404.6, 92.5),
    "BMONTE": (28.1, 28.1, 598.5, 0.6),
    "MAN-AP": (786.0, 689.8, 777.5, 14.3),
}
FULL, INITIAL, JULY_INFLOW, CONTROLLABLE = np.array(list(PRINTED.values())).T


def storage(expected):
    return pytest.approx(expected, rel=2e-4, abs=2)


@pytest.fixture(scope="module")
def decks(shared):
    return shared / "data/newave-decks"


@pytest.fixture(scope="module")
def tables(read_whole, decks):
    return cache(lambda name: read_whole(decks / name).tables)


@pytest.fixture(scope="module")
def energy(decks):
    def of(name):
        deck = open_deck(decks / name, decks)
        return Energy(PlantData(Cascade(System(deck, read_blocks(deck)))))

    return cache(of)


@pytest.mark.parametrize(
    ("name", "plants", "years", "full", "initial", "mean_inflow", "last_inflow", "thermal"),
    [
        ("2021-01", (162, 73), 89, 290352, 67065, 102018, 47107, (18620.6, 5150.0)),
        ("2023-10", (165, 74), 91, 292508, 206360, 42549, 37380, (20655.7, 3181.7)),
        ("2024-08", (166, 74), 92, 292464, 194920, 37030, 38308, (20088.2, 3474.7)),
        ("2025-07", (169, 72), 93, 292181, 201254, 45800, 53761, (23154.5, 5460.6)),
    ],
)
def test_check_values_of_the_first_month(
    tables, energy, decks, name, plants, years, full, initial, mean_inflow, last_inflow, thermal
):
    read, (year, month) = tables(name), map(int, name.split("-"))
    first = f"year == {year} and month == {month}"
    useful_hm3 = energy(name).useful_hm3
    assert (len(useful_hm3), (useful_hm3 > 0).sum()) == plants
    reservoirs = read["reservoirs"].query(first)
    assert reservoirs.max_storage_mw_month.sum() == storage(full)
    assert reservoirs.initial_storage_mw_month.sum() == storage(initial)
    record = read["inflows"].query(f"month == {month}").groupby("year").mw.sum()
    assert (len(record), record.mean()) == (years, pytest.approx(mean_inflow, rel=1e-3))
    recent = read["recent_inflows"].groupby(["year", "month"]).mw.sum()
    assert recent.iloc[-1] == pytest.approx(last_inflow, rel=1e-3)
    # The check values are limits, before the LNG plants' committed output is imposed.
    deck = open_deck(decks / name, decks, partial=True)
    del deck.store.files["adterm.dat"]
    limits = thermal_table(System(deck, read_blocks(deck))).query(first)
    assert (limits.max_mw.sum(), limits.min_mw.sum()) == pytest.approx(thermal, abs=0.06)


def test_storage_by_reservoir(tables):
    reservoirs = tables("2023-10")["reservoirs"].set_index(["year", "month", "reservoir"])
    first = reservoirs.sort_index().loc[2023, 10].loc[list(PRINTED)]
    assert first.max_storage_mw_month.tolist() == storage(FULL)
    assert first.initial_storage_mw_month.tolist() == storage(INITIAL)
    assert reservoirs.max_storage_mw_month[2024, 4, "NORTE"] == storage(13481.6)


def test_productivities(energy):
    plants = energy("2023-10")
    furnas, itaipu = (plants.cascade.position[code] for code in (6, 66))
    equivalent = plants.productivity(plants.mean_level_m(1.0))
    at_heads = [plants.productivity(plants.level_m(share))[0, furnas] for share in (0, 0.65, 1)]
    found = [*equivalent[0, [furnas, itaipu]], plants.accumulated(equivalent)[0, furnas], *at_heads]
    assert found == pytest.approx([0.7865, 1.0244, 5.3517, 0.6926, 0.8130, 0.8545], abs=3e-4)


def test_past_inflows_shares_and_diversion(tables, decks):
    read = tables("2024-08")
    recent = read["recent_inflows"].pivot(index="month", columns="reservoir", values="mw")
    assert recent.loc[7, list(PRINTED)].tolist() == pytest.approx(JULY_INFLOW, rel=1e-3)
    printed = np.loadtxt(
        decks / "2024-08/output/energiass.csv", delimiter=",", skiprows=1, max_rows=144, usecols=2
    )
    np.testing.assert_allclose(recent[list(PRINTED)].to_numpy().ravel(), printed, rtol=1e-3)
    flows = read["reservoir_flows"].set_index("reservoir")
    shares = flows.query("year == 2026 and month == 1").controllable_share[list(PRINTED)]
    assert (100 * shares).tolist() == pytest.approx(CONTROLLABLE, abs=0.06)
    parana = flows.query("year == 2024 and month == 8").loc["PARANA"]
    assert [parana.diversion_mw, parana.run_of_river_diversion_mw] == pytest.approx(
        [926.71, 49.24], abs=0.03
    )


def test_thermal_limits_of_every_plant_and_month(shared):
    from inewave.newave import Pmo

    case = shared / "data/newave-case-2023-10"
    report, deck = Pmo.read(str(case / "output/pmo.dat")), open_deck(case, case, partial=True)
    ours = thermal_table(System(deck, read_blocks(deck))).set_index(["plant", "year", "month"])
    for column, rows in (
        ("max_mw", report.geracao_maxima_usinas_termicas),
        ("min_mw", report.geracao_minima_usinas_termicas),
    ):
        rows = rows[rows.data.between("2023-10", "2027-12")]
        index = pd.MultiIndex.from_arrays([rows.nome_usina, rows.data.dt.year, rows.data.dt.month])
        assert len(rows) == 126 * 51
        found = ours[column].reindex(index, fill_value=0)
        np.testing.assert_allclose(found, rows.valor_MWmed, atol=0.02)


def test_net_load(shared, tables):
    key, read = ["zone", "year", "month"], tables("2023-10")
    blocks = net_demand(read["demand"], read["small_plants"])
    rooftop = read["small_plants"].query("source == 'rooftop'")
    assert set(rooftop["zone"]) == {"SE", "S", "NE", "N"}
    assert blocks.set_index([*key, "block"]).mw["SE", 2024, 1, 1] == pytest.approx(47567, abs=1)
    totals = blocks.assign(mwh=blocks.mw * blocks.hours).groupby(key)[["mwh", "hours"]].sum()
    files = sorted(shared.glob("data/newave-case-2023-10/output/mercl*"))
    listed = convert(files).rows.set_index(key).mw.reindex(totals.index)
    assert (totals.mwh / totals.hours - listed).abs().max(skipna=False) < 1


def test_part_of_an_older_deck(shared):
    deck = open_deck(shared / "data/newave-deck-2018-01", shared, partial=True)
    demand = System(deck, read_blocks(deck)).demand()
    january = demand.query("zone == 'SE' and year == 2018 and month == 1")
    assert (january.hours / 744).tolist() == pytest.approx([0.1048, 0.5229, 0.3723])
    # The load of sistema.dat, and the four additions of c_adic.dat.
    # The blocks' factors have four decimals.
    mean_mw = np.average(january.mw, weights=january.hours)
    assert mean_mw == pytest.approx(40427 + 18 + 1649 - 162 - 138, rel=5e-5)


def test_newaves_own_prices_are_found_beside_the_deck(tables, read_whole, shared, tmp_path):
    yearly = tables("2021-01")["newave_prices"].set_index(["zone", "year"])
    assert yearly.loc[("NE", 2021), ["price", "standard_error"]].tolist() == [155.63, 2.98]
    (tmp_path / "deck").symlink_to(shared / "data/newave-decks/2023-10/deck")
    (tmp_path / "output").symlink_to(shared / "data/newave-case-2023-10/output")
    both = read_whole(tmp_path / "deck")
    assert not both.problems
    assert both.tables["newave_prices"].month.isna().value_counts().tolist() == [4 * 51, 4 * 5]


@pytest.mark.parametrize(
    "name",
    [
        *("2021-01", "2023-10", "2024-08", "2025-07"),
        *(f"downloads/NW2025{month}.zip" for month in ("02", "04", "09", "11")),
    ],
)
def test_every_deck_runs_with_no_other_file(decks, tmp_path, name):
    quick = {"max_iterations": 1, "paths_per_iteration": 32, "scenarios": 20, "plant_months": 0}
    (tmp_path / "study.yaml").write_text(f"newave: {decks / name}\ndispatch: {quick}\n")
    [result] = lastro.run(tmp_path, warehouse=tmp_path / "data")
    assert result.computed == ["validated_inputs", "policy", "dispatch", "spot_prices"]
    assert any("before min_iterations" in warning for warning in result.warnings)
    first, last, zones = (
        lastro.connect(tmp_path / "data")
        .execute("SELECT min(period), max(period), count(DISTINCT zone) FROM spot_prices")
        .fetchone()
    )
    assert (result.study, last.year - first.year, zones) == (f"newave-{first:%Y-%m}", 4, 4)
