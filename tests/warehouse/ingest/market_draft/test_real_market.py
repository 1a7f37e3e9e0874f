"""The July 2025 deck with ANEEL's and EPE's files, against figures worked out apart from Lastro."""

import io
import shutil
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import lastro
from assets.expansion.target_year import TargetYear
from warehouse.contracts.net_load import net_demand
from warehouse.ingest.ingestion import ingest
from warehouse.ingest.market_draft.assumptions import Assumptions
from warehouse.ingest.market_draft.auctions import read_auctions
from warehouse.ingest.market_draft.downloads import BUNDLED, open_downloads
from warehouse.ingest.market_draft.draft import draft_market_study
from warehouse.ingest.market_draft.inflation import Inflation
from warehouse.ingest.market_draft.register import read_guarantees, read_register
from warehouse.study.study_file import load_study

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def july(shared):
    return shared / "data/newave-decks/2025-07"


@pytest.fixture(scope="module")
def commercial(shared):
    return shared / "data/commercial"


@pytest.fixture(scope="module")
def study(july, commercial, tmp_path_factory):
    return lastro.init(tmp_path_factory.mktemp("draft"), from_newave=july, market=commercial)


@pytest.fixture(scope="module")
def table(study):
    return lambda name: pd.read_csv(study.with_name(f"{name}.csv"))


def mean_mw(rows, year):
    """Of the rows' sum. Those by block must have `hours`."""
    rows = rows[rows["year"] == year]
    days = pd.to_datetime(rows[["year", "month"]].assign(day=1)).dt.days_in_month
    return rows["mw"] @ rows.get("hours", 24 * days) / 8760


def test_gross_load_and_small_plants(table, study):
    demand = table("demand")
    small = table("small_plants").merge(demand.drop(columns="mw"))
    by_source = {source: mean_mw(rows, 2026) for source, rows in small.groupby("source")}
    expected = {"wind": 14_307, "solar": 4924, "small_hydro": 3434, "small_thermal": 4094}
    assert by_source == pytest.approx(expected | {"rooftop": 7498, "other_distributed": 187}, abs=1)
    assert mean_mw(demand, 2026) == pytest.approx(88_048, abs=1)
    assert mean_mw(net_demand(demand, small), 2026) == pytest.approx(53_605, abs=1)
    assert mean_mw(small.query("zone == 'NE'"), 2026) == pytest.approx(18_132, abs=1)
    more = {"inputs.demand": {"path": str(study.with_name("demand.csv")), "scale": 1.02}}
    scaled = ingest(load_study(study, more), 2025).table("demand")
    added = demand.assign(mw=scaled["mw"] - demand["mw"])
    assert mean_mw(added, 2026) == pytest.approx(1761, abs=1)
    assert mean_mw(added.query("zone == 'NE'"), 2026) == pytest.approx(284, abs=1)


def test_the_deck_and_its_written_tables_have_one_net_load(july, study):
    found = [ingest(load_study(path), 2025) for path in (july, study)]
    first, second = (net_demand(i.table("demand"), i.table("small_plants"))["mw"] for i in found)
    assert first.tolist() == second.tolist()
    plants = found[0].table("hydro_plants")
    assert (plants["plant"].nunique(), round(plants["capacity_mw"].sum())) == (154, 109_148)


def test_matches_guarantees_and_owners(table):
    matches, agents = table("market_matches"), table("agents")
    share = np.average(matches["matched_by"] != "none", weights=matches["capacity_mw"])
    assert share == pytest.approx(0.980, abs=5e-4)
    firm_mw = matches.groupby("kind")["firm_energy_mw"].sum()
    assert firm_mw.tolist() == pytest.approx([54_382, 21_217], abs=1)
    firm_mw = agents.query("year == 2026").set_index("agent")["firm_energy_mw"]
    assert (firm_mw.idxmax(), len(firm_mw)) == ("Eletrobras", 16)
    assert firm_mw[["Eletrobras", "Itaipu"]].tolist() == pytest.approx([18_557, 5133], abs=1)
    owned = table("ownership").groupby("plant")["share"].sum()
    assert owned.pop("ITAIPU") == pytest.approx(0.6623, abs=1e-4)
    assert owned.between(1 - 1e-5, 1 + 1e-12).all()


def test_consumers_and_their_legacy_book(table):
    load, book = table("load"), table("legacy_contracts")
    assert [mean_mw(load, y) for y in (2026, 2029)] == pytest.approx([77_903, 84_663], abs=1)
    shares = load.groupby("agent")["mw"].sum() / load["mw"].sum()
    assert shares[["free", "business"]].tolist() == pytest.approx([0.4093, 0.1511], abs=1e-4)
    quotas = book.query("kind == 'quota' and plant != 'ITAIPU'").groupby("year")["mw"].sum()
    assert quotas[[2026, 2027, 2035]].tolist() == pytest.approx([5043, 3713, 3713], abs=1)
    book, is_angra = book.assign(cost=book["mw"] * book["price"]), book["price"] == 308.41
    assert book[is_angra].groupby("year")["mw"].sum().to_numpy() == pytest.approx(1714.5)
    sold = book[~is_angra & (book["kind"] == "forward")].groupby("year")[["mw", "cost"]].sum()
    assert sold["mw"][[2026, 2029]].tolist() == pytest.approx([27_851, 23_903], abs=1)
    prices = (sold["cost"] / sold["mw"])[[2026, 2029]]
    assert prices.tolist() == pytest.approx([270.06, 254.52], abs=0.005)
    regulated = load.query("agent != 'free'")
    cover = [book["mw"][book["year"] == y].sum() / mean_mw(regulated, y) for y in (2026, 2029)]
    assert cover == pytest.approx([0.86, 0.69], abs=0.005)


def test_an_earlier_deck_has_the_quotas_that_eletrobras_then_held():
    quotas = pd.read_csv(BUNDLED / "regulated.csv").pivot_table("share", "plant", "year")
    assert list(quotas) == list(range(2021, 2027))
    assert quotas.drop_duplicates().to_numpy().tolist() == [[1, 1, 0.8, 0.6, 0.4, 0.2]]


def test_an_earlier_deck_has_its_own_money_and_ends_before_the_opening(july, commercial, tmp_path):
    for name in ("siga-2022-06.csv", "ipca.csv"):
        shutil.copy(commercial / name, tmp_path)
    draft = draft_market_study(july.with_name("2024-08"), tmp_path, 10)
    book = pd.read_csv(io.StringIO(draft.files["legacy_contracts.csv"]))
    percent = pd.read_csv(commercial / "ipca.csv", index_col=0).loc["01/08/2024":"01/06/2025"]
    itaipu = book.query("plant == 'ITAIPU'")["price"].to_numpy()
    assert itaipu == pytest.approx(240 / (1 + percent.to_numpy() / 100).prod())
    assert [each.split("`")[1] for each in draft.warnings if "never moves" in each] == ["homes"]


def test_the_target_years_load(study):
    settings = load_study(study.with_name("expansion.yaml"))
    inputs = ingest(settings, 2025)
    partition = SimpleNamespace(study=settings, year=2025, table=lambda n, **_: inputs.table(n))
    target = TargetYear(partition, settings.expansion.target_year)
    demand = target.table("demand")
    assert mean_mw(demand, 2035) == pytest.approx(118_718, abs=2)
    net = net_demand(demand, target.table("small_plants"))
    assert mean_mw(net, 2035) == pytest.approx(81_358, abs=2)
    # Guarantees of 54,382 MW of hydro and at most 21,217 of thermal leave 5,759 of it uncovered.
    agents, load = target.table("agents"), target.table("load")
    firm_mw = agents.loc[agents["year"] == 2035, "firm_energy_mw"].sum()
    assert mean_mw(load, 2035) - firm_mw > 5_759


def test_candidates(table):
    rows = table("candidates")
    costs = [1201.7, 1162.7, 844.5, 972.5, 1029.6]
    assert rows["annual_cost_per_kw"].tolist() == pytest.approx(costs, abs=0.05)
    assert rows["cost"].tolist() == pytest.approx([477, 620, 0, 0, 0], abs=0.5)
    assert rows["firm_energy_share"].iloc[-1] == pytest.approx(0.4686, abs=5e-4)


def test_the_register_alone_with_no_codes(july, commercial, tmp_path):
    shutil.copy(commercial / "siga-2022-06.csv", tmp_path)
    (tmp_path / "codes.csv").write_text("kind,code,ceg\nhydro,9999,1\n")
    files = draft_market_study(july, tmp_path, 10).files
    matches, projects = (
        pd.read_csv(io.StringIO(files[f"{name}.csv"])) for name in ("market_matches", "candidates")
    )
    assert projects["annual_cost_per_kw"].tolist() == [1135, 807, 530, 772, 708]
    share = np.average(matches["matched_by"] == "name", weights=matches["capacity_mw"])
    assert share == pytest.approx(0.777, abs=5e-4)
    listed = pd.read_csv(commercial / "plant-codes.csv")
    assert len(matches.merge(listed, on=["kind", "code", "ceg"])) == 141 + 67


def test_the_current_layouts(commercial, tmp_path):
    for path in [*(commercial / "layouts").iterdir(), *commercial.glob("[ie]p[ce]*")]:
        shutil.copy(path, tmp_path)
    with open_downloads(tmp_path) as files:
        register = read_register(files["register"])
        inflation = Inflation(files["ipca"], pd.Period("2025-06"))
        sold = read_auctions(files, register, inflation, Assumptions())
        assert read_guarantees(files.by_kind["guarantees"])[30354] == pytest.approx(4571)
    # The file's 742.6 MW count Agro Trafo twice.
    assert register["guarantee_mw"].sum() == pytest.approx(742.6 - 6.8)
    assert register["owners"][92] == [("J&F S.A.", 1)]
    assert sold["mw"].sum() == pytest.approx(790.8)
    baguari = sold.set_index("ceg").loc[29453, ["first_year", "years", "mw", "price"]]
    assert baguari.tolist() == pytest.approx([2010, 30, 77, 331.99], abs=0.005)


def test_the_draft_passes_its_checks(study):
    assert not [problem for problem in lastro.check(study) if problem.severity == "error"]
