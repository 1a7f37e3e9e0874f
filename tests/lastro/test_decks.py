"""A NEWAVE deck as a user meets it, on the synthetic one, which starts in November 2030."""

import shutil

import pytest
import yaml

import lastro
from pipelines.automation.watch import Watch
from warehouse.contracts.net_load import net_demand
from warehouse.ingest.ingestion import ingest
from warehouse.store.layout import Warehouse
from warehouse.study.study_file import load_study

QUICK = {"max_iterations": 20, "scenarios": 50}
MARKET = {
    "agents": """agent,role,zone,cvar_weight,firm_energy_mw
        hydro,generator,SE,0.2,900 thermal,generator,SE,0,700
        disco,distributor,SE,0.2, town,captive,SE,, mill,eligible,SE,0.2,""",
    "ownership": "plant,agent,share ALTO,hydro,1 Baixo,hydro,1 serra,hydro,0.5 CARVAO,thermal,1",
    "load": "agent,1,2,3,4,5,6,7,8,9,10,11,12 town" + ",500" * 12 + " mill" + ",200" * 12,
    "legacy_contracts": "seller,buyer,mw,price thermal,disco,400,400",
}
PMO = """\
     MES INICIAL DO PERIODO DE ESTUDO                          {month}
     ANO INICIAL DO PERIODO DE ESTUDO                        2030
                       CUSTOS MARGINAIS DE OPERACAO ($/MWh)
 ANO           SUDESTE                      SUL
 2030      230.00          6.00        220.00          5.00
 2031       40.00          2.00         30.00          1.00
"""


def study_of(folder, tables=(), **keys):
    for name in tables:
        (folder / f"{name}.csv").write_text("\n".join(tables[name].split()) + "\n")
    inputs = {"inputs": {name: f"{name}.csv" for name in tables}} if tables else {}
    (folder / "study.yaml").write_text(yaml.safe_dump({"newave": "deck", **inputs, **keys}))
    return folder / "study.yaml"


def remarks(study, severity):
    return "\n".join(str(p) for p in lastro.check(study) if p.severity == severity)


def test_a_deck_is_a_study_and_what_a_study_states_wins(deck, tmp_path):
    alone = load_study(deck)
    assert (alone.name, alone.years, alone.start_month) == ("newave-2030-11", (2030,), 11)
    own = load_study(study_of(tmp_path, name="dry", dispatch=QUICK, market={"price_cap": 500}))
    assert own.dispatch == alone.dispatch.model_copy(update=QUICK)
    assert (own.name, own.market.price_cap) == ("dry", 500)
    assert own.market.price_floor == alone.market.price_floor


def test_raising_a_decks_cap_cannot_lower_its_prices_unasked(deck, tmp_path):
    raised = {"price_cap": 800}
    assert "hourly_price_cap: Brazil's is 1611.04" in remarks(
        study_of(tmp_path, market=raised), "error"
    )
    for market in (raised | {"hourly_price_cap": 1700}, {"price_cap": 500}):
        assert not remarks(study_of(tmp_path, market=market), "error")


def test_factors_change_gross_load_and_each_source_of_small_plant(deck, tmp_path):
    def mean_mw(**factors):
        inputs = ingest(load_study(study_of(tmp_path, deck=factors)), 2030)
        demand = net_demand(inputs.table("demand"), inputs.table("small_plants"))
        mwh = demand.assign(mwh=demand["mw"] * demand["hours"]).groupby("zone")
        return (mwh["mwh"].sum() / mwh["hours"].sum()).to_dict()

    assert mean_mw() == pytest.approx({"SE": 1000, "S": 400 - 50})
    assert mean_mw(load_factor=1.02) == pytest.approx({"SE": 1020, "S": 408 - 50})
    assert mean_mw(small_plant_factors={"eol": 0.5})["S"] == pytest.approx(400 - 25)
    assert mean_mw(small_plant_factors={"EOL": 0.5, "EOL S": 2})["S"] == pytest.approx(400 - 100)
    unknown = study_of(tmp_path, deck={"small_plant_factors": {"UFV": 0.5}})
    assert "no source 'UFV'. Its sources are: EOL" in remarks(unknown, "error")
    own = {"demand": "zone,month,mw " + " ".join(f"SE,{month},5" for month in range(1, 13))}
    replaced = study_of(tmp_path, own, deck={"load_factor": 1.02})
    assert "edit `demand` itself" in remarks(replaced, "error")


def test_a_glob_takes_the_deck_that_starts_last(deck, tmp_path):
    later = shutil.copytree(deck, tmp_path / "a [new] one")
    general = (later / "dger.dat").read_text()
    (later / "dger.dat").write_text(general.replace("ESTUDO   11", "ESTUDO   12"))
    study = load_study(study_of(tmp_path, newave="*"))
    assert (study.name, study.deck_path) == ("newave-2030-12", later)
    assert "No NEWAVE deck" in remarks(study_of(tmp_path, newave="*.zip"), "error")
    assert "No such folder or zip" in remarks(study_of(tmp_path, newave="none"), "error")


def test_a_server_notices_an_edit_of_the_deck_but_not_newaves_other_output(deck, tmp_path):
    def signature():
        [found] = Watch((deck,)).find(Warehouse(tmp_path / "data"))
        return found.signature()

    (deck / "cortes.dat").write_bytes(b"1")
    before = signature()
    (deck / "cortes.dat").write_bytes(b"12")
    assert signature() == before
    (deck / "term.dat").write_text((deck / "term.dat").read_text() + "\n")
    assert signature() != before


@pytest.mark.slow
def test_choices_that_change_the_decks_meaning_are_named(deck, tmp_path):
    assert not remarks(deck, "warning")
    study = study_of(tmp_path, years=[2031], start_month=1, horizon_years=1)
    assert "begins with the deck's initial storage" in remarks(study, "error")
    shares = "agent,role,zone,cvar_weight,load_share town,free,SE,0,1 t,generator,SE,0,"
    assert "demand less the wind" in remarks(study_of(tmp_path, {"agents": shares}), "warning")
    (deck / "pmo.dat").write_text(PMO.format(month=10))
    assert "pmo.dat: These results start in 2030-10" in remarks(deck, "warning")


@pytest.mark.slow
def test_from_the_deck_to_forward_prices_legacy_outcomes_and_a_report(deck, tmp_path):
    (tmp_path / "output").mkdir()
    (tmp_path / "output/pmo.dat").write_text(PMO.format(month=11))
    data = tmp_path / "data"
    lastro.run(study_of(tmp_path, dispatch=QUICK), warehouse=data)
    market = {"bootstrap_samples": 0, "settlement_zone": "SE"}
    study = study_of(tmp_path, MARKET, dispatch=QUICK, market=market)
    [result] = lastro.run(study, warehouse=data)
    assert result.reused == ["policy", "dispatch"] and "legacy_iteration" in result.computed

    def rows(query):
        return lastro.connect(data).execute(query).fetchall()

    assert not rows("FROM step_checks WHERE NOT passed AND step <> 'dispatch'")
    curve = rows("SELECT product, first_period::VARCHAR, months FROM forward_curve")
    assert curve == [("SE-2030", "2030-11-01", 2), ("SE-2031", "2031-01-01", 12)]
    [(mean, hours)] = rows(
        """SELECT weighted_avg(price, hours), sum(hours) / 50 FROM spot_prices
        WHERE zone = 'SE' AND period < '2031-01-01'"""
    )
    assert hours == pytest.approx(61 * 24)
    assert rows("SELECT expected_spot FROM forward_curve")[0][0] == pytest.approx(mean)

    [(cost,)] = rows(
        """SELECT avg(month) FROM (
            SELECT weighted_avg(marginal_cost, hours) AS month FROM dispatch_marginal_costs
            WHERE zone = 'S' AND period < '2031-01-01' GROUP BY period)"""
    )
    compared = rows(
        "SELECT span, lastro_price, newave_price FROM newave_comparison WHERE zone = 'S'"
    )
    assert compared[0] == ("year", pytest.approx(cost), 220)
    page = lastro.report(study, warehouse=data).read_text(encoding="utf-8")
    for text in (
        "Lastro and NEWAVE, by year",
        "second-hand",
        "from November 2030",
        "ended by NEWAVE",
        "Inflow energy",
    ):
        assert text in page


@pytest.mark.slow
def test_the_tables_written_from_a_deck_give_its_prices(deck, tmp_path):
    written = lastro.init(tmp_path / "tables", from_newave=deck)
    keys = yaml.safe_load(written.read_text())
    written.write_text(yaml.safe_dump(keys | {"name": "own", "dispatch": keys["dispatch"] | QUICK}))
    for study in (written, study_of(tmp_path, dispatch=QUICK)):
        lastro.run(study, warehouse=tmp_path / "data")
    prices = lastro.connect(tmp_path / "data").execute("FROM spot_prices").df().groupby("study")
    assert (
        prices.get_group("own").price.tolist() == prices.get_group("newave-2030-11").price.tolist()
    )
    assert prices.price.std().min() > 1
