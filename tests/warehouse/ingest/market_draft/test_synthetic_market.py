"""A market for the synthetic deck of November 2030, from synthetic downloads."""

import io

import pandas as pd
import pytest

import lastro
from tests.test_docs import FENCE, ROOT
from warehouse.errors import InputError
from warehouse.ingest.market_draft.draft import draft_market_study
from warehouse.ingest.market_draft.matching import by_name
from warehouse.ingest.market_draft.register import is_company, owner_key

PERSON = "Fulano Beltrano de Sá"
REGISTER = f"""\
NomEmpreendimento;CodCEG;SigTipoGeracao;MdaPotenciaOutorgadaKw;MdaGarantiaFisicaKw;\
DscPropriRegimePariticipacao
Cabeceira;UHE.PH.MG.900001-1.1;UHE;400000,00;200000,00;\
60.0000% para ALFA, B&amp-C S.A. - 01.234.567/0001-89 (PIE), 40.0000% para Beta Energia Ltda (PIE)
Sítio Fulano Beltrano (Antiga Corredeira);UHE.PH.MG.900002-1.1;UHE;150000,00;100000,00;\
100% para {PERSON} - ***.123.456-** (REG)
Foz;UHE.PH.MG.900003-1.1;UHE;500000,00;300000,00;100% para BETA ENERGIA S/A (PIE)
Serra Alta;UHE.PH.RS.900004-1.1;UHE;400000,00;250000,00;100% para Gama S.A. (PIE)
Serra Baixa;UHE.PH.RS.900005-1.1;UHE;410000,00;250000,00;100% para Gama S.A. (PIE)
Carvão;UTE.CM.RS.900006-1.1;UTE;500000,00;450000,00;100% para Gama S.A. (PIE)
Gás Novo;UTE.GN.RS.900007-1.1;UTE;250000,00;200000,00;Não Informado
Óleo;UTE.PE.RS.900008-1.1;UTE;500000,00;400000,00;100% para Gama S.A. (PIE)
"""
AUCTIONS = """\
DatLeilao;DscTipoLeilao;NomEmpreendimento;CodCEG;SigTipoGeracao;DscFonteEnergia;VlrEnergiaVendida;\
VlrPrecoLeilao;MdaDuracaoContrato
2026-09-15;A-5;Cabeceira;UHE.PH.MG.900001-1;UHE;Hidro;100,00;200,00;2
2026-09-15;A-3;Brisa;EOL.CV.RS.900009-1;EOL;Eólica;80,00;100,00;20
2026-09-15;LER;Aragem;EOL.CV.RS.900010-1;EOL;Eólica;30,00;100,00;20
"""
# Prices rise only in the auction's own month, which does not count, and in the next.
IPCA = "data,ipca\n" + "".join(
    f"{month}-01,{10 if str(month) in ('2026-09', '2026-10') else 0}\n"
    for month in pd.period_range("2026-01", "2030-12", freq="M")
)


@pytest.fixture
def folder(tmp_path):
    def write(**files):
        (market := tmp_path / "market").mkdir(exist_ok=True)
        for name, text in ({"a": REGISTER} | files).items():
            (market / f"{name}.csv").write_text(text, encoding="cp1252")
        return market

    return write


def table(draft, name):
    return pd.read_csv(io.StringIO(draft.files[f"{name}.csv"]))


def test_owners_guarantees_and_contracts(deck, folder):
    quotas = "plant,year,share,price\nFoz,,0.5,150\nFoz,2031,0.1,150\n"
    draft = draft_market_study(deck, folder(b=AUCTIONS, c=IPCA, d=quotas), generators=99)
    matches = table(draft, "market_matches").set_index("plant")
    assert matches.index[matches["matched_by"] == "none"].tolist() == ["SERRA"]
    assert "400 MW are unmatched" in draft.warnings[0]
    firm_mw = table(draft, "agents").query("year == 2031").set_index("agent")["firm_energy_mw"]
    assert firm_mw.to_dict() == {
        "Gama S.A.": 850,
        "Beta Energia Ltda": 380,
        "ALFA, B&C S.A.": 120,
        "other hydro": 100,
        "other thermal": 200,
        "wind": 50,
    }
    assert "no hydro pool, since no plant of SERRA" in " ".join(draft.warnings)
    assert "beltrano" not in "".join([*draft.files.values(), *draft.warnings]).lower()
    book = table(draft, "legacy_contracts").set_index("year")[["seller", "mw", "price", "kind"]]
    assert sorted(book.loc[2031].to_numpy().tolist()) == [
        ["ALFA, B&C S.A.", 60, 220, "forward"],
        ["Beta Energia Ltda", 30, 150, "quota"],
        ["Beta Energia Ltda", 40, 220, "forward"],
        ["wind", 50, 110, "forward"],
    ]
    assert book.groupby("year")["mw"].sum()[[2030, 2032, 2033, 2040]].tolist() == [
        200,
        300,
        200,
        200,
    ]
    assumed = table(draft, "market_assumptions").set_index("subject")
    assert assumed["mw"]["owners withheld"] == 100
    assert assumed["mw"]["cut of wind auctions in 2031"] == 30
    assert assumed["value"][["free", "business", "homes"]].tolist() == [0.4, 0.14, 0.46]
    shares = table(draft, "hydro_plants").set_index("plant")["output_share"]
    assert shares[["CABECEIRA", "SERRA"]].tolist() == pytest.approx([2 / 3, 1], abs=1e-6)
    costs = table(draft, "candidates")["annual_cost_per_kw"]
    assert costs.tolist() == [1135, 807, 530, 772]


def test_the_whole_ipca_series_is_read_and_an_auction_with_no_volume_is_told(deck, folder):
    series, auctions = f"{IPCA}1990-03-01,82.39\n2031-01-01,\n", AUCTIONS.replace("80,00", "")
    draft = draft_market_study(deck, folder(b=auctions, c=series), generators=0)
    assert set(table(draft, "legacy_contracts")["price"]) == {220}
    assert "1 row of auctions had no volume sold" in " ".join(draft.warnings)


def test_a_regulated_price_is_indexed_from_its_own_month(deck, folder):
    prices = "plant,share,price,money_of\nFoz,1,100,2026-09\nCabeceira,1,50,\n"
    book = table(draft_market_study(deck, folder(b=IPCA, c=prices), 0), "legacy_contracts")
    assert dict(zip(book["plant"], book["price"], strict=True)) == {"FOZ": 110, "CABECEIRA": 50}


def test_a_fix_names_no_key_of_a_study(deck, folder):
    with ((market := folder()) / "a.csv").open("a", encoding="utf-8") as file:
        file.write("Ribeirão")
    with pytest.raises(InputError, match=r"another encoding\. Use the file as it was downloaded"):
        draft_market_study(deck, market, 1)


def test_a_users_tables_replace_the_bundled_ones(deck, folder):
    codes = "kind,code,ceg\nhydro,4,900005\n"
    groups = "owner,group\nGAMA S/A,Omega\nBeta Energia,Omega\n"
    draft = draft_market_study(deck, folder(b=codes, c=groups), generators=1)
    matches = table(draft, "market_matches").set_index("plant")
    assert matches.loc["SERRA", ["register_name", "matched_by"]].tolist() == [
        "Serra Baixa",
        "codes",
    ]
    firm_mw = table(draft, "agents").query("year == 2030").set_index("agent")["firm_energy_mw"]
    assert firm_mw[["Omega", "other hydro", "other thermal"]].tolist() == [1480, 220, 0]


@pytest.mark.slow
def test_the_draft_and_its_variants_run(deck, folder, tmp_path, cli):
    market, study = folder(b=AUCTIONS, c="kind,code,ceg\nhydro,4,900005\n"), tmp_path / "study"
    result = cli("init", study, "--from-newave", deck, "--market", market)
    assert "100.0% of the deck's" in result.stdout
    store = ["--warehouse", tmp_path / "warehouse"]
    quick = ["dispatch.scenarios=20", "accept=[unusual_gsf]"]
    short = ["expansion.months=12", "expansion.scenarios=20", "expansion.cost_scenarios=20"]
    for file, name, keys in (
        ("study", "quick", quick),
        ("opening", "quick-opening", quick),
        ("expansion", "quick-expansion", quick + short),
    ):
        sets = [word for key in (*keys, f"name={name}") for word in ("--set", key)]
        done = cli("run", study / f"{file}.yaml", *sets, *store)
        assert done.exit_code == 0, done.stderr
    query = """SELECT (SELECT min(source_file) FROM market_assumptions WHERE subject = 'groups'),
        weighted_avg(mw, hours) FROM small_plant_generation"""
    with lastro.connect(warehouse=store[1]) as connection:
        assert connection.execute(query).fetchall() == [("groups.csv (bundled)", pytest.approx(50))]
        manual = FENCE.findall((ROOT / "docs" / "real-system.md").read_text(encoding="utf-8"))
        assert all(connection.sql(body).fetchall() for kind, body in manual if kind == "sql")
    assert cli("report", "quick", "--output", tmp_path / "page.html", *store).exit_code == 0
    assert "% wind" in (tmp_path / "page.html").read_text().replace("\u00a0", " ")


@pytest.mark.parametrize(
    ("files", "fault"),
    [
        ({"a": IPCA}, "market: The folder has no register of plants"),
        ({"a": REGISTER.replace("40.0000%", "50.0000%")}, "a.csv, row 2: The owners' shares"),
        ({"a": REGISTER.replace("150000,00", PERSON)}, "a.csv, row 3: The column 'MdaPotenciaO"),
        ({"a": REGISTER.replace("CodCEG", "x")}, "a.csv, row 1: There is no column 'CodCEG'"),
        ({"groups": "owner\nA\n"}, "groups.csv, row 1: The file has the name of a table"),
        ({"b": REGISTER.replace("Foz", "Voz")}, "b.csv: This file and a.csv both hold the regis"),
        ({"a": REGISTER.replace(";Não Informado", "")}, "a.csv, row 8: The row has fewer cells"),
        ({"b": "plant,share,price\nFOZ,70,150\n"}, "b.csv, row 2: The share is not from 0 to 100"),
        ({"b": "owner,group\nA S.A.,x\nA S/A,y\n"}, "b.csv, row 3: This owner is in another group"),
        ({"b": "data,ipca\n2024-01-01,6773.27\n"}, "b.csv, row 2: IPCA is too large"),
        ({"b": IPCA.replace(",0", ",4.5")}, "b.csv: IPCA is usually 4.5%, which looks accumulated"),
        ({"a": REGISTER.replace("MdaGarantia", "x")}, "a.csv, row 1: There is no column 'MdaGar"),
        ({"b": AUCTIONS.replace("VlrEnergia", "x")}, "b.csv, row 1: There is no column 'VlrEnerg"),
        ({"b": AUCTIONS.replace("2026-09-15", "soon", 1)}, "b.csv, row 2: The date cannot be read"),
    ],
)
def test_faults_name_the_file_and_row_and_no_person(deck, folder, tmp_path, files, fault):
    with pytest.raises(InputError) as raised:
        lastro.init(tmp_path / "study", from_newave=deck, market=folder(**files))
    assert fault in str(raised.value)
    assert PERSON not in str(raised.value)
    assert not (tmp_path / "study").exists()


def test_names_match_only_when_one_plant_fits():
    names = ["Santa Clara II", "Santa Clara III", "Salto do Rio 10", "Nova (Antiga Água Fria)"]
    register = pd.DataFrame({"name": names, "capacity_mw": 100.0})
    found = [
        by_name(n, 105, register) for n in ("STA CLARA 2", "STA CLARA", "SLT RIO 1", "A. FRIA")
    ]
    assert found == [0, None, None, 3]
    assert by_name("STA CLARA 2", 120, register) is None


@pytest.mark.parametrize(
    "owners",
    [
        "100% para FULANO S. A. BELTRANO (REG)",
        "100% para Geracina Fulano Beltrano (REG)",
        "100% para Fulano Beltrano Energia Solar - 123.456.789-00 (REG)",
        "100% para Fulano Beltrano e Companhia (REG)",
        "100% para Companhia Delta (PIE), Fulano Beltrano (REG)",
        "100% para Delta Energia S.A. e Fulano Beltrano",
        "99.5000% para Delta S.A. (PIE), .5000% para Fulano Beltrano (REG)",
        "Fulano Beltrano",
    ],
)
def test_no_person_is_written_however_the_register_lists_them(deck, folder, owners):
    register = REGISTER.replace(f"100% para {PERSON} - ***.123.456-** (REG)", owners)
    draft = draft_market_study(deck, folder(a=register), generators=99)
    assert "beltrano" not in "".join([*draft.files.values(), *draft.warnings]).lower()


def test_only_an_undoubted_company_may_be_named():
    firms = ["Rio S/A", "RIO S.A", "Companhia do Rio", "Rio Energia Ltda", "RIO S./A. - RSA"]
    assert all(map(is_company, [*firms, "PETRÓLEO DO RIO S.A. PETRORIO", "UHE RIO LTDA"]))
    people = ["MARIA DE SA", "João S. Alves", "José Silva Ltda", "Ana Lima Energia Solar ME"]
    assert not any(map(is_company, people))
    assert owner_key("Rio Azul S.A. - 01.234.567/0001-89 (PIE)") == owner_key("RIO AZUL S/A")
