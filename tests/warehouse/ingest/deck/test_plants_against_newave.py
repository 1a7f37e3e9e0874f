"""The plants' tables against NEWAVE's own operation of the deck of August 2024.

Its arrays are by series, month, plant and perhaps block.
"""

import gzip
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from tests.cascades import assert_same, read_cascade
from warehouse.ingest.newave.deck.blocks import read_blocks
from warehouse.ingest.newave.deck.plants.production import Production
from warehouse.ingest.newave.deck.plants.rivers import Rivers
from warehouse.ingest.newave.deck.reservoirs import Reservoirs
from warehouse.ingest.newave.deck.system import System
from warehouse.rivers.plants import HydroPlants
from warehouse.rivers.stored_energy import StoredEnergy
from warehouse.study.deck.locate import open_deck
from warehouse.study.names import zone_name

SEPTEMBER = 1
# NEWAVE lifts two that start below their floors, and takes no withdrawal before one has filled.
UNBALANCED = {"P. ESTRELA", "SANTA BRANCA", "JURUENA"}


@pytest.fixture(scope="module")
def decks(shared):
    return shared / "data" / "newave-decks"


@pytest.fixture(scope="module")
def results(shared):
    return shared / "data" / "newave-results" / "2024-08"


@pytest.fixture(scope="module")
def read(decks):
    return read_cascade(decks / "2024-08" / "deck", checked=False)


@pytest.fixture(scope="module")
def ours(read):
    return read.cascade


@pytest.fixture(scope="module")
def plants(decks):
    deck = open_deck(decks / "2024-08" / "deck", decks)
    reservoirs = Reservoirs(System(deck, read_blocks(deck)))
    rivers = Rivers(reservoirs.cascade)
    production = Production(reservoirs.energy, rivers, reservoirs.inflows.mean_natural_m3s)
    names = {plant.code: plant.name for plant in rivers.plants}
    return SimpleNamespace(names=names, production=production, pools=reservoirs.cascade.reservoirs)


@pytest.fixture(scope="module")
def theirs(results, plants, ours):
    rows = pd.read_csv(results / "plants.csv.gz")
    plant = pd.Index(ours.names).get_indexer(rows["plant"].map(plants.names))
    where = (
        rows["series"] - 1,
        12 * (rows["year"] - 2024) + rows["month"] - 8,
        plant,
        rows.block - 1,
    )
    found = SimpleNamespace()
    for position, column in enumerate(rows.columns[5:]):
        values = np.zeros((10, 12, len(ours.names), 3))
        values[where] = rows[column].fillna(0)
        setattr(found, column, values if position < 7 else values[..., 0])
    found.share = found.share.max(axis=2, keepdims=True)
    first = np.tile(ours.initial_volume_hm3, (10, 1, 1))
    found.opening_hm3 = np.concatenate([first, found.useful_volume_hm3[:, :-1]], axis=1)
    found.mean_hm3 = (found.opening_hm3 + found.useful_volume_hm3) / 2
    found.outflow_m3s = found.turbined_m3s + found.spilled_m3s
    return found


def beyond(ours, errors, tolerance):
    """The plants that have an error above it."""
    by_plant = np.moveaxis(abs(errors) > tolerance, 2, 0).reshape(len(ours.names), -1)
    return {name for name, each in zip(ours.names, by_plant, strict=True) if each.any()}


def planes_mw(ours, theirs):
    planes = {name: each[:, :, None] for name, each in vars(ours.planes).items()}
    mw = planes["intercept_mw"] + planes["mw_per_hm3"] * theirs.mean_hm3[..., None, None]
    mw = mw + planes["mw_per_turbined_m3s"] * theirs.turbined_m3s[..., None]
    spill = planes["mw_per_spilled_m3s"] * theirs.spilled_m3s[..., None]
    return mw.min(axis=-1), (mw + spill).min(axis=-1)


def test_fictitious_plants_become_links(read, ours):
    assert len(ours.names) == 156
    assert (read.tables["cascade"].groupby("plant")["useful_volume_hm3"].max() > 0).sum() == 67
    links = {"MAUA": "CAPIVARA", "TRES MARIAS": "SOBRADINHO", "QUEIMADO": "SOBRADINHO"}
    links |= {"IRAPE": "ITAPEBI", "LAJEADO": "ESTREITO TOC"}
    assert {name: ours.names[read.of(name, "downstream")] for name in links} == links
    assert read.of("PIMENTAL", "downstream") == read.of("ITAIPU", "downstream") == -1


def test_evaporation(ours, theirs):
    hm3 = ours.evaporation_hm3 + ours.evaporation_share * theirs.mean_hm3
    assert beyond(ours, hm3 - theirs.evaporation_hm3, 0.02) == {"BELO MONTE"}
    assert abs(hm3 - theirs.evaporation_hm3).max() < 3.4


def test_water_balances(ours, theirs):
    released = (theirs.share * theirs.outflow_m3s).sum(axis=-1)
    arriving = released @ (ours.downstream[:, None] == np.arange(len(ours.names)))
    flowing = theirs.incremental_m3s.clip(min=0) + arriving - released
    evaporated = ours.evaporation_hm3 + ours.evaporation_share * theirs.mean_hm3
    left = theirs.opening_hm3 + 2.63 * flowing - evaporated - theirs.useful_volume_hm3
    # Where the river runs dry, NEWAVE withdraws less than is asked.
    asked = 2.63 * ours.withdrawal_m3s
    short = asked - theirs.withdrawal_hm3
    assert short.min() > -0.02
    assert (short > 0.02).mean() < 0.02
    assert beyond(ours, left - asked + short * (short > 0.02), 1) <= UNBALANCED | {"BELO MONTE"}
    # Belo Monte's evaporation is off, and Juruena's filling is in its withdrawal.
    assert beyond(ours, left - theirs.withdrawal_hm3, 3.5) <= UNBALANCED
    assert abs(left - asked)[:, 2:, ours.names.index("JURUENA")].max() < 1


def test_volumes_stay_within_their_limits_and_meet_the_floors(ours, theirs):
    assert (theirs.useful_volume_hm3 <= ours.max_volume_hm3 + 0.02).all()
    room = theirs.useful_volume_hm3 - ours.min_volume_hm3
    assert room.min() > -0.02
    assert ((room < 0.02) & (ours.min_volume_hm3 > 0)).sum() > 100


def test_turbines_reach_their_limits(read, ours, theirs):
    generates = ours.max_generation_mw.any(axis=0)
    limit = np.where(ours.max_turbined_m3s > 0, ours.max_turbined_m3s, np.inf)[..., None]
    most = (theirs.turbined_m3s / limit).max(axis=(0, 1, 3))[generates]
    assert most.max() < 1.004
    assert (abs(most - 1) < 0.002).sum() >= 148
    assert read.of("FURNAS", "max_turbined_m3s")[SEPTEMBER] == pytest.approx(1408.20, abs=0.01)
    assert read.of("ITAIPU", "max_turbined_m3s")[SEPTEMBER] == pytest.approx(11692.65, abs=0.05)


def test_generation_reaches_its_limit(ours, theirs):
    over = theirs.generation_mw_month - theirs.share * ours.max_generation_mw[..., None]
    assert (over < 0.01 + 0.0005 * theirs.generation_mw_month).all()
    # Most plants meet their turbines' limit first.
    assert (over.max(axis=(0, 1, 3)) > -0.01).sum() > 40


def test_minimum_outflows_give_newaves_shortfalls(ours, theirs):
    short = (ours.min_outflow_m3s[..., None] - theirs.outflow_m3s).clip(min=0)
    assert not beyond(ours, short - theirs.outflow_shortfall_m3s, 0.02)
    assert len(beyond(ours, short, 0.02)) > 50


def test_the_grid_and_the_correction(plants, results):
    with gzip.open(results / "fpha_eco.csv.gz", "rt", encoding="latin-1") as file:
        rows = [line.split(";") for line in file if line[:4].strip().isdecimal()]
    printed = {int(row[0]): float(row[9]) for row in rows if int(row[1]) == 9}
    fits = {code: plants.production.fits(n)[SEPTEMBER] for n, code in enumerate(plants.names)}
    # The flows are printed to a tenth.
    errors = np.array(
        [(abs(fit.max_m3s - printed[c]) - 0.05) / printed[c] for c, fit in fits.items() if fit]
    )
    assert (len(errors), (errors < 0.002).sum() >= 139, (errors < 0.01).sum() >= 145) == (150, 1, 1)
    for code, m3s, correction in ((6, 1470.6, 0.9919), (169, 2784.4, 0.9849), (66, 12964.0, 1)):
        assert fits[code].max_m3s == pytest.approx(m3s, rel=0.002)
        assert fits[code].correction == pytest.approx(correction, abs=0.0005)


def test_planes_give_newaves_limit_without_spill(ours, theirs):
    printed, (mw, _) = theirs.planes_limit_mw_month, planes_mw(ours, theirs)
    # It is printed to two decimals, and compared as a share of the plant's power.
    errors = (abs(mw * theirs.share - printed) - 0.005).clip(min=0) / theirs.share
    errors = (errors * (theirs.spilled_m3s == 0) / ours.max_generation_mw[..., None].clip(min=1))[
        :, [SEPTEMBER]
    ]
    # Its grid ends at a flow 5 % below NEWAVE's.
    assert beyond(ours, errors, 0.004) <= {"SAO ROQUE"}
    assert len(beyond(ours, errors, 0.002)) <= 7


def test_spill_costs_about_what_it_does_in_newave(ours, theirs):
    without, with_spill = planes_mw(ours, theirs)
    printed = theirs.planes_limit_mw_month / theirs.share
    spills = (theirs.spilled_m3s > 0) & (printed > 0)
    lost, lost_there = (without - with_spill)[spills].sum(), (without - printed)[spills].sum()
    assert lost / lost_there == pytest.approx(1, abs=0.15)


def test_furnas_in_september(read, ours, theirs):
    furnas = ours.names.index("FURNAS")
    assert read.of("FURNAS", "evaporation_hm3")[SEPTEMBER] == pytest.approx(24.009, abs=0.001)
    assert read.of("FURNAS", "evaporation_share")[SEPTEMBER] / 2 == pytest.approx(0.00097861, 1e-4)
    assert 2.63 * read.of("FURNAS", "withdrawal_m3s")[SEPTEMBER] == pytest.approx(29.35, abs=0.01)
    assert planes_mw(ours, theirs)[1][0, SEPTEMBER, furnas] == pytest.approx(1083.6, abs=0.2)


def test_linear_storage_gives_newaves_shortfalls(read, ours, theirs, plants, results):
    rows = pd.read_csv(results / "reservoirs.csv.gz")
    rows["reservoir"] = [zone_name(plants.pools[code].name) for code in rows["ree"]]
    rows["t"] = 12 * (rows["year"] - 2024) + rows["month"] - 8
    least = read.tables["storage_limits"][["reservoir", "year", "month", "min_storage_mw_month"]]
    rows = rows[rows["t"] < 12].merge(least.dropna())
    stored = np.einsum("trp,stp->str", ours.stored_mw_month_per_hm3, theirs.useful_volume_hm3)
    where = rows["series"] - 1, rows["t"], pd.Index(read.reservoirs).get_indexer(rows["reservoir"])
    short = (rows["min_storage_mw_month"] - stored[where]).clip(lower=0)
    assert (rows["shortfall_mw_month"] > 0).sum() > 5
    np.testing.assert_allclose(short, rows["shortfall_mw_month"], atol=1)


def test_stored_energy_is_what_newave_prints(read, ours, theirs, plants, results):
    rows = pd.read_csv(results / "reservoirs.csv.gz")
    rows = rows.assign(t=12 * (rows["year"] - 2024) + rows["month"] - 8).query("t < 12")
    names = [zone_name(plants.pools[code].name) for code in rows["ree"]]
    where = rows["series"] - 1, rows["t"], pd.Index(read.reservoirs).get_indexer(names)
    months = pd.date_range("2024-08", periods=12, freq="MS").date
    plants = HydroPlants(read.tables.__getitem__, list(months))
    energy = StoredEnergy(plants, read.reservoirs, read.tables["cascade_heads"])
    stored = np.stack([energy.mw_month(t, theirs.useful_volume_hm3[:, t]) for t in range(12)], 1)
    full = np.einsum("trp,tp->tr", ours.stored_mw_month_per_hm3, ours.useful_volume_hm3)
    error = abs(stored[where] - rows["stored_mw_month"])
    assert (error <= 1 + 2e-4 * full[where[1:]]).all()
    first = read.tables["reservoirs"].query("year == 2024 and month == 8").sort_values("reservoir")
    start = energy.mw_month(0, ours.initial_volume_hm3)
    is_near = np.isclose(start, first["initial_storage_mw_month"], rtol=5e-4)
    # The deck starts Serra da Mesa's twin, which counts in the north, fuller than the plant.
    assert first["reservoir"][~is_near].tolist() == ["N"]


def test_the_plants_flows_give_the_reservoirs_record(read, ours):
    mw = np.einsum("ymp,mrp->rym", read.flows.record_m3s, np.roll(ours.inflow_mw_per_m3s, 7, 0))
    record = read.tables["inflows"].sort_values(["reservoir", "year", "month"])
    assert read.flows.years[0] == record["year"].min()
    np.testing.assert_allclose(mw.clip(min=0).ravel(), record["mw"], atol=1e-3)
    assert read.flows.record_m3s[..., ours.names.index("JORDAO")].max() < 0


@pytest.mark.slow
def test_penalties_are_those_that_newave_prints(decks):
    penalties = read_cascade(decks / "2023-10" / "deck", checked=False).cascade.penalties
    assert penalties.min_outflow[0] / 2.63 == pytest.approx(918.55, rel=1e-4)
    assert penalties.withdrawal[0] / 2.63 == pytest.approx(19869.81, rel=1e-4)
    assert penalties.evaporation[0] / 2.63 == pytest.approx(198499.65, rel=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize(
    "name",
    [
        *(f"{month}/deck" for month in ("2023-10", "2024-08", "2025-07")),
        *(f"downloads/NW2025{month:02}.zip" for month in (2, 4, 5, 9, 11)),
    ],
)
def test_official_decks_run_a_year_by_plant(decks, name):
    read = read_cascade(decks / name)
    assert not read.errors
    assert read.cascade.months == 12
    assert np.isfinite(read.flows.past_m3s).all()


@pytest.mark.slow
def test_an_older_deck_is_pooled_unless_asked(decks, tmp_path):
    assert read_cascade(decks / "2021-01" / "deck").tables["cascade"].empty
    study = tmp_path / "study.yaml"
    study.write_text(f"newave: {decks / '2021-01' / 'deck'}\ndispatch: {{plant_months: 2}}")
    read = read_cascade(study)
    assert (read.errors, read.cascade.months) == ([], 2)


@pytest.mark.slow
def test_the_written_study_gives_the_same_arrays(decks, read, cli, tmp_path):
    assert cli("init", tmp_path / "own", "--from-newave", decks / "2024-08/deck").exit_code == 0
    written = read_cascade(tmp_path / "own" / "study.yaml")
    assert not written.errors
    assert_same(written.cascade, read.cascade)
    assert_same(written.flows, read.flows)
