"""Synthetic downloads in their publishers' layouts, and folders as analysts keep them."""

import zipfile

import pandas as pd
import pytest
import xlsxwriter

from tests.warehouse.ingest.market_draft.test_synthetic_market import REGISTER
from warehouse.errors import InputError
from warehouse.ingest.market_draft.assumptions import Assumptions
from warehouse.ingest.market_draft.candidates import candidate_tables
from warehouse.ingest.market_draft.consumers import _shares
from warehouse.ingest.market_draft.downloads import open_downloads
from warehouse.ingest.market_draft.inflation import Inflation
from warehouse.ingest.market_draft.register import read_guarantees, read_register

GUARANTEES = [["CEG", "Garantia Física (MWmed)"], ["UHE.PH.MG.900001-1.01", 210.5]]
SGS = "433 - Índice nacional de preços ao consumidor-amplo (IPCA) - Var. % mensal"
SIDRA = "Tabela 1737 - IPCA\nVariável - IPCA - Variação mensal (%)\n"


@pytest.fixture
def market(tmp_path):
    (tmp_path / "siga.csv").write_text(REGISTER, encoding="utf-8")
    return tmp_path


def write_workbook(path, sheets):
    with xlsxwriter.Workbook(path) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)


def register_in(folder):
    with open_downloads(folder) as files:
        return read_register(files["register"])


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("STP.csv", f"Data;{SGS}\n09/2030;10,00\n10/2030;-0,50\n11/2030;-\nFonte;IBGE\n"),
        ("bcdata.sgs.433.csv", '"data";"valor"\n"13/09/2030";"10,00"\n"13/10/2030";"-0,50"\n'),
        (
            "ipeadata.csv",
            "Data;Inflação - IPCA-15 - (% a.m.);IPCA - geral - índice (dez. 1993 = 100);"
            "Inflação - IPCA - (% a.m.);\n2030.09;1;7000;10;\n2030.10;1;7000;-0,5;\n",
        ),
        (
            "tabela1737.csv",
            f"{SIDRA};Mês\n;dezembro 1979;setembro 2030;outubro 2030\nBrasil;...;10;-0,5\nNotas\n",
        ),
    ],
)
def test_ipca_as_each_publisher_gives_it(market, name, text):
    (market / name).write_text(text, encoding="cp1252")
    with open_downloads(market) as files:
        inflation = Inflation(files["ipca"], pd.Period("2030-10"))
    assert inflation.since(pd.Period("2030-09")) == pytest.approx(1.1 * 0.995)


def test_look_alikes_are_not_taken_for_ipca_or_guarantees(market):
    (market / "bcdata.sgs.189.csv").write_text("data;valor\n13/09/2030;1\n")
    (market / "preview.csv").write_text("data;IPCA-15\n13/09/2030;1\n")
    (market / "kw.csv").write_text("CEG;Garantia Fisica (kW)\n900001;200000\n")
    with open_downloads(market) as files:
        assert files.unused == ["bcdata.sgs.189.csv", "kw.csv", "preview.csv"]


@pytest.mark.slow
def test_other_series_and_stray_files_with_no_extension_are_passed_over(market):
    series = b"data;valor\n13/09/2030;1\n"
    others = {"LEIAME": b'"Dados\n', "foto": bytes(range(256))}
    others |= {"ipca-15.csv": series, "sgs.4331.csv": series}
    for name, content in others.items():
        (market / name).write_bytes(content)
    (market / "siga.csv").rename(market / "siga")
    with open_downloads(market) as files:
        assert (files["register"].name, files.unused) == ("siga", list(others))


def test_the_registers_workbook_gives_what_its_open_data_do(market):
    expected, rows = register_in(market), [line.split(";") for line in REGISTER.splitlines()]
    (market / "siga.csv").unlink()
    header = ["Empreendimento", "CEG", "Fonte", "Potência Outorgada (kW)", "Garantia Física (kW)"]
    rows[:1] = [["Synthetic register"], [*header, "Proprietário / Regime de Exploração"]]
    write_workbook(market / "BD SIGA.xlsx", {"Planilha1": rows})
    pd.testing.assert_frame_equal(register_in(market), expected)


def test_copies_lock_files_and_a_zipped_deck_change_nothing(market):
    write_workbook(market / "gf.xlsx", {"UHE": GUARANTEES, "UHE (2)": GUARANTEES})
    write_workbook(market / "gf (1).xlsx", {"UHE": GUARANTEES})
    (market / "~$gf.xlsx").write_bytes(b"\0\1")
    with zipfile.ZipFile(market / "all.zip", "w") as archive:
        archive.write(market / "siga.csv", "siga.csv")
        archive.writestr("HIDR.DAT", b'"\x81\0\xff' * 9)
    with open_downloads(market) as files:
        assert read_guarantees(files.by_kind["guarantees"]) == {900001: 210.5}
        assert (len(read_register(files["register"])), files.unused) == (8, [])


def test_a_guarantee_in_two_sheets_is_not_added_up(market):
    write_workbook(market / "gf.xlsx", {"UHE": GUARANTEES, "Mine": [["Title"], *GUARANTEES]})
    fault = "row 3: Sheet 'Mine': This plant is also in an earlier sheet"
    with open_downloads(market) as files, pytest.raises(InputError, match=fault):
        read_guarantees(files.by_kind["guarantees"])


def test_of_two_sheets_only_epes_own_is_preferred(market):
    def sheet(free_mwh):
        return [
            ["Data", "Sistema", "Classe", "TipoConsumidor", "Consumo"],
            [20300901, "SUL", "Industrial", "Livre", free_mwh],
            [20300901, "SUL", "Comercial", "Cativo", 20],
            [20300901, "SUL", "Rural", "Cativo", 30],
            [20040101, "SUL", "Rural", "Livre", None],
        ]

    write_workbook(market / "c.xlsx", {"Mine": sheet(1), "CONSUMO E NUMCONS SAM": sheet(50)})
    with open_downloads(market) as files:
        assert _shares(files["consumption"])[0] == {"free": 0.5, "business": 0.2, "homes": 0.3}
    write_workbook(market / "c.xlsx", {"Mine": sheet(1), "Hers": sheet(50)})
    with pytest.raises(InputError, match="'Hers': It and the sheet 'Mine' both hold the consump"):
        register_in(market)


def test_a_gas_candidate_with_no_running_cost_is_refused(market):
    months = "jan fev mar abr mai jun jul ago set out nov dez"
    sheets = {
        "dates": [["Início da Simulação", "2030-01-01"]],
        "gas": [["Nome", "Custo Fixo", "CVU"], ["GNL SE FLEX", 70_000, None]],
        "others": [["#", "Nome", "R$/MW/mês", *range(1, 13)], [1, "Biomassa", 9, *[0.3] * 12]],
        "wind": [["Eólica", "Série", *months.split()], [7, 1, *[0.4] * 12]],
    }
    write_workbook(market / "mdi.xlsx", sheets)
    fault = "mdi.xlsx, row 2: Sheet 'gas': 'GNL SE FLEX' has no CVU"
    with open_downloads(market) as files, pytest.raises(InputError, match=fault):
        candidate_tables(files, Inflation(None, pd.Period("2030-10")), {"SE"}, 0, Assumptions())
