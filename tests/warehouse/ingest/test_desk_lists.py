"""A desk's book and quotes are read as they are meant, or refused. All files are synthetic."""

import zipfile
from datetime import date, datetime
from pathlib import Path

import pandas as pd
import pytest

from warehouse.contracts.book_months import book_months
from warehouse.contracts.delivery_periods import delivery_days
from warehouse.contracts.product_names import read_product
from warehouse.ingest.ingestion import ingest
from warehouse.study.settings.study import Study

HEAD = "Contrato;C/V;Submercado;Início;Fim;Volume (MWm);Preço"
SALE = "A;Venda;SE;jan/30;dez/30;10;200"


@pytest.fixture
def loaded(tmp_path):
    """The inputs of a study of these texts, and its errors."""

    def loaded(settings=None, options=None, **files):
        paths = {}
        for name, content in files.items():
            paths[name] = {"path": str(content), **(options or {})}
            if isinstance(content, str):
                (tmp_path / f"{name}.csv").write_text(content, encoding="utf-8")
                paths[name]["path"] = f"{name}.csv"
        study = Study(name="test", years=[2030], inputs=paths, **(settings or {}))
        inputs = ingest(study.located_at(tmp_path / "study.yaml"), 2030)
        return inputs, "\n".join(str(p) for p in inputs.problems if p.severity == "error")

    return loaded


@pytest.fixture
def months(loaded):
    def months(book, **options):
        inputs, errors = loaded(book=book, options=options)
        assert not errors
        return book_months(inputs.table("book"), inputs.table("indices"), date(2030, 1, 1))

    return months


def with_cells(headers, cells):
    return f"{HEAD};{headers}\n{SALE};{cells}\n"


def dated(start, end):
    return f"{HEAD}\nA;V;SE;{start};{end};10;200\n"


def titled(title, header="Volume", end="dez/30", below=""):
    return f"{title}\nC/V;Início;Fim;{header};Preço\nV;jan/30;{end};1200;200\n{below}"


@pytest.mark.parametrize(
    ("file", "mwh"),
    [
        ("books/week.csv", [-1680, -1680]),
        ("books/title-monthly-report.csv", [-87_600]),
        ("books/title-monthly-volumes.csv", [-87_600]),
        ("books/title-yearly-volumes.csv", [-262_800]),
        ("books/total-eren.csv", [43_800, -43_800, 87_840, -61_320]),
        ("book-cancelled/book.csv", [-87_600]),
        ("book-spread/book.csv", [-87_600, -37_200]),
        ("book-year-and-month/book.csv", [-7440, -3360]),
        (
            "book-term-and-month/book.csv",
            [-24 * m * pd.Period(f"2030-{m}").days_in_month for m in range(1, 13)],
        ),
    ],
)
def test_the_energy_of_each_row(months, cases, file, mwh):
    assert list(months(cases / file).groupby("number")["mwh"].sum()) == pytest.approx(mwh)


@pytest.mark.parametrize(
    ("file", "words"),
    [
        ("unit-column.csv", "row 2: The volume has two units"),
        ("strike-unit.csv", "'strike' beside it has no unit"),
        ("no-unit.csv", "'Volume' has no unit"),
        ("no-kind.csv", "row 2: Contract 'o' has a strike"),
        ("other-terms.csv", "row 3: Contract 'b' is in USD"),
    ],
)
def test_files_with_no_one_meaning_are_refused(converted, cases, file, words):
    assert words in converted("book", cases / "books" / file).errors


@pytest.mark.parametrize(
    ("book", "mwh"),
    [
        (dated("01/01/2030 00:00", "01/01/2031 00:00"), 87_600),
        (dated("01/01/2030 00:00", "01/04/2030 00:00"), 21_600),
        (dated("01/01/2030 00:00", "31/12/2030 23:59"), 87_600),
        (dated("01/02/2030 00:00", "01/02/2030 23:59") + "B;V;SE;15/01/2029;20/01/2029;1;1", 240),
        (dated("26/01/2030", "02/2030"), 8160),
        (dated("2030-01-26", "2030-02-01"), 1680),
        (dated("2030/01/26", "2030/2/1"), 1680),
        (dated("01/01/2030", "01/12/2030"), 87_600),
        (dated("2030-03", "") + SALE, 7440 + 87_600),
        (titled("Fechamento mensal (MWh)"), 1200),
        (titled("Carteira (MWh)", below="Fonte: fechamento mensal;;;;"), 1200),
        (titled("Monthly report", "MWh"), 1200),
        (titled("Monthly volumes (GWh)"), 14_400_000),
        (titled("Montantes em MWh por mês"), 14_400),
        (titled("Posição anual", "Volume mensal (MWh)"), 14_400),
        (titled("Volumes mensais", "Volume total (MWh)"), 1200),
        (titled("Carteira", "Energia (MWh/ano)", "dez/31"), 2400),
        (titled("Volumes em MWh, limite de 50 MW"), 1200),
        ("C/V;Início;Prazo (meses);MW;Preço\nV;jan/30;12;10;200", 87_600),
        ("C/V;Produto;MW;Preço\nV;SE I5 2030-Q1;10;200", 21_600),
        ("C/V;Produto;Mês;MW;Preço\nV;SE 2030;fev/30;10;200", 6720),
        ("C/V;Início;Fim;Ano;Mês;MWh;Preço\nV;15/01/2030;31/12/2030;2030;janeiro;99;200", 99),
        ("C/V;Início;Fim;Mês;MW;Preço\nV;26/01/2030;01/02/2030;02/2030;10;200", 240),
        ("C/V;Ano;MW;Preço\nV;2030;10;200", 87_600),
        ("C/V;Ano;Unidade;Preço;Jan;Fev;Mar\nV;2030;MWm;200;1;-;2", 2232),
        ("Em MWh\nC/V;Preço;01/01/2030;01/02/2030\nV;200;5;6\nTotal;;5;6", 11),
        ("C/V;Preço;jan/30 (MWh);fev/30 (MWm)\nV;200;5;1", 677),
        ("Cliente;C/V;Preço;Unidade;jan/30\nTotal;V;200;MWh;5", 5),
        (f"{HEAD}\n{SALE}\nTotal vendas;Venda;;;;10;\nTotal geral;;;;;10;", 87_600),
        (f"{HEAD};Situação\n{SALE};Ativa\nB;?;;#N/A;;x;;Rescindida", 87_600),
        (
            with_cells("Observações;CNPJ;Trader;Vazia;Piso;Índice", "x;1;Ana;;-;Sem reajuste"),
            87_600,
        ),
        (with_cells("Tipo de preço;Ágio", "Fixo;0"), 87_600),
        (with_cells("Moeda;Cliente;Contraparte", "R$;a;b"), 87_600),
    ],
)
def test_books_with_one_meaning(months, book, mwh):
    assert -months(book)["mwh"].sum() == pytest.approx(mwh)


@pytest.mark.parametrize(
    ("book", "words"),
    [
        (dated("01/01/2030", "01/01/2031"), "may or may not take in that month"),
        (dated("01/01/2030", "01/03/2030") + "B;V;SE;01/01/2030;31/03/2030;1;1", "may or may not"),
        (dated("01/01/2030", "") + SALE, "row 2: Contract 'A' starts on 2030-01-01, and has no"),
        (dated("jan/30", "") + SALE, "has no end"),
        (dated("jan/30", "#N/A"), "end is '#N/A', an error of the spreadsheet"),
        (dated("jan/30", "indeterminado"), "its end 'indeterminado' is not"),
        (dated("15/01/2030 18:00", "16/01/2030"), "its start '15/01/2030 18:00'"),
        (dated("dez/30", "jan/30"), "delivers nothing"),
        (f"{HEAD}\n{SALE}\nTotal Eren;;SE;jan/30;dez/30;10;200", "row 3: side is empty"),
        (f"{HEAD}\n{SALE}\nTotal Eren;Compra;SE;;;10;200", "does not say when"),
        (f"{HEAD}\nA;V;SE;jan/30;dez/30;10;US$ 40", "is in US$"),
        (f"{HEAD}\nA;V;SE;jan/30;dez/30;-10;40", "mw is -10"),
        (f"{HEAD}\nA;V;SE;jan/30;dez/30;10;", "has no price"),
        (titled("Entregas mensais (MWh)"), "leaves in doubt"),
        (titled("Volumes diários", "MWh"), "leaves in doubt"),
        (titled("Volumes anuais em MWh", end="jun/31"), "yearly volume"),
        (titled("Relatório mensal"), "has no unit"),
        (f"{HEAD.replace('C/V', 'Lado da contraparte')}\n{SALE}", "'side' is missing"),
        (f"{HEAD} (US$/MWh);Piso (R$/MWh)\n{SALE};5", "two currencies"),
        (with_cells("Mesa", "Alfa"), "row 2: The column 'Mesa' is unknown, and its 'Alfa'"),
        (with_cells("Prêmio", "5"), "'Prêmio' is a second one for price"),
        (with_cells(";Obs", "5;x"), "'column 8' is unknown"),
        (with_cells("Preço jan/30", "5"), "ignore: [Preço jan/30]"),
        (with_cells("Status", "Em negociação"), "'Status' is 'Em negociação'"),
        (with_cells("Fonte", "CQ5"), "Unknown energy_type 'CQ5'"),
        (with_cells("Fonte", "Incentivada"), "Unknown energy_type"),
        (with_cells("Prazo (meses)", "24"), "lasts 24 months"),
        (with_cells("Piso", "100"), "its 'Piso' of 100 cannot limit"),
        (with_cells("Ágio", "5"), "a price of 200 and a spread of 5"),
        (with_cells("Tipo de preço;Ágio", "Fixo;200"), "its price_type is fixed"),
        (with_cells("Tipo de preço;Piso;Teto", "PLD+;9;8"), "above its price_cap"),
        (with_cells("Índice;Data base", "IPCA;jun/28"), "no adjustment_month"),
        (with_cells("Índice;Data base;Mês de reajuste", "IPCA;2028;1"), "more than a month"),
        (with_cells("Índice;Data base;Mês de reajuste", "IPCA;jun/28;13"), "at most 12"),
        (with_cells("Flex mín;Flex máx", "90%;110%"), "no flex_holder"),
        (with_cells("Flex mín;Flex máx;Quem exerce", "10%;10%;comprador"), "band from 10%"),
        (with_cells("Flex mín;Flex máx;Quem exerce", "90;110;comprador"), "band from 9000%"),
        (with_cells("Flex mín;Quem exerce;Consumo esperado", "90%;carga;80%"), "outside 90%"),
        (with_cells("Flex mín;Quem exerce;Consumo esperado", "90%;vendedor;95%"), "only where"),
        (with_cells("Submercado de troca", "Sudeste"), "swaps SE for itself"),
        (with_cells("C/P", "C"), "of the kind call, but has no strike"),
        (with_cells("Produto", "NE 2030"), "the zone 'SE', unlike its product"),
        (with_cells("Produto", "SE 2031"), "the start 'jan/30', unlike its product"),
        (with_cells("Produto;Fonte", "SE I5 2030;I1"), "the energy_type 'I1', unlike"),
        (with_cells("Produto", "SE Flex 2030"), "not understood"),
        (with_cells("Produto", "SE M+1"), "counts from a date"),
        (with_cells("Ano;Mês", "2031;1"), "outside its start and end"),
        (with_cells("Mês", "3"), "do not make one month"),
        (with_cells("Ano;Mês", "2030;13"), "do not make one month"),
        (with_cells("jan/30", "200"), "in its monthly columns"),
        (with_cells("jan/31", "2"), "under 'jan/31', outside its term"),
        (with_cells("jan/30;2030-01", "2;2"), "another for that month"),
        (with_cells("MWh", "5"), "two volumes"),
        ("C/V;Início;Fim;MW;Preço;jan/30\nV;jan/30;jan/30;10;200;9", "in its monthly columns"),
        ("C/V;Início;Fim;Ano;MW;Preço\nV;2030;2032;2030;10;200", "term goes beyond"),
        ("C/V;Preço;jan/30\nV;200;9", "'jan/30' has no unit"),
    ],
)
def test_books_that_cannot_be_honoured(converted, book, words):
    assert words in converted("book", book).errors


def test_every_clause_under_its_portuguese_heading(converted):
    headers = (
        "Fonte;Tipo de preço;Piso;Teto;Indexador;Data base;Mês de reajuste;Flex mín (%);"
        "Flex máx (%);Quem exerce;Consumo esperado"
    )
    cells = "Incentivada 50%;PLD + Spread;100;400;IPCA;01/06/2028;janeiro;-10;15;Carga;95%"
    assert converted("book", with_cells(headers, cells)).values()[0][7:] == [
        *("I5", "spot_plus", 100, 400, "IPCA", "2028-06-01", 1, -0.1, 0.15, "load", 0.95)
    ]


def test_options_and_types_by_their_cells(converted):
    rows = converted("book", with_cells("C/P;Strike;Tipo", "P;150;I1"))
    assert rows.values("kind", "strike", "energy_type") == [["put", 150, "I1"]]


def test_seasonal_columns_override_the_rows_volume(months):
    found = months("C/V;Início;MWm;Preço;jan/30;fev/30\nC;1T30;10;200;12;9")
    assert list(found["mw"]) == pytest.approx([12, 9, 8.903], abs=5e-4)


def test_a_yearly_volume_is_that_of_each_year_leap_or_not(months, cases):
    found = months(cases / "books" / "title-yearly-volumes.csv")
    assert list(found.groupby(found["period"].dt.year)["mwh"].sum()) == pytest.approx([-87_600] * 3)


def test_options_settle_what_the_file_does_not(months):
    assert (
        months(with_cells("Mesa;Status", "Alfa;?"), ignore=["mesa", "Status"])["mwh"].sum()
        == -87_600
    )
    assert months(titled("Entregas mensais"), unit="MWh/month")["mwh"].sum() == -14_400
    assert months(titled("", "Lotes"), columns={"mwh": "Lotes"})["mwh"].sum() == pytest.approx(
        -1200
    )


def test_a_workbook_with_months_as_dates(months, converted, tmp_path):
    row = {
        "C/V": "C",
        "Início": date(2030, 1, 1),
        "Fim": date(2030, 2, 1),
        "Volume": 30,
        "Preço": 9,
    }
    book = pd.DataFrame([row | {datetime(2030, 1, 1): 12.5}])
    book.to_excel(tmp_path / "b.xlsx", sheet_name="Fechamento mensal (MWh)", index=False)
    assert list(months(tmp_path / "b.xlsx")["mwh"]) == pytest.approx([12.5, 17.5])
    book.assign(Fim="#N/A").to_excel(tmp_path / "b.xlsx", index=False)
    assert "row 2: end is '#N/A'" in converted("book", tmp_path / "b.xlsx").errors


def test_copies_of_a_book_do_not_add_up(loaded, converted, tmp_path):
    def zipped(*names):
        with zipfile.ZipFile(tmp_path / "b.zip", "w") as archive:
            for name in names:
                archive.writestr(name, "side,start,end,mw,price\nsold,2030,2030,10,200\n")
        return tmp_path / "b.zip"

    copies = zipped("book.csv", "book (1).csv", "old/book.csv")
    assert "several files of one name" in loaded(book=copies)[1]
    assert len(converted("book", copies, member="book.csv").rows) == 1
    assert "repeats row 2 of" in loaded(book=zipped("a.csv", "b.csv"))[1]
    assert "repeats row 2 of" in converted("book", tmp_path / "b.zip").errors


@pytest.mark.parametrize(
    ("name", "meaning"),
    [
        ("SE-2030", "SE - - - 2030-01-01 2030-12-31"),
        ("SE I5 2030-Q2", "SE - I5 - 2030-04-01 2030-06-30"),
        ("SE/CO incentivada 100% 2S30", "SE - I1 - 2030-07-01 2030-12-31"),
        ("SE M+1", "SE - - - 2030-12-01 2030-12-31"),
        ("S T+1", "S - - - 2031-01-01 2031-03-31"),
        ("S S+2", "S - - - 2031-07-01 2031-12-31"),
        ("SE I5 A+2", "SE - I5 - 2032-01-01 2032-12-31"),
        ("NE-SE 2030", "NE SE - - 2030-01-01 2030-12-31"),
        (
            "FEN - SU CON TRI ABR/30 JUN/30 - Preço Fixo",
            "S - conventional fixed 2030-04-01 2030-06-30",
        ),
        ("NO I0 ANU MAR/30 - Spread", "N - I0 spot_plus 2030-03-01 2030-03-31"),
        ("SE CON XYZ ABR/30 NOV/30", "SE - conventional - 2030-04-01 2030-11-30"),
    ],
)
def test_names_of_products(name, meaning):
    found = read_product(name).as_of(date(2030, 11, 20))
    said = (found.zone, found.swap_zone, found.energy_type, found.price_type)
    assert (
        " ".join([*(w or "-" for w in said), *map(str, delivery_days(found.start, found.end))])
        == meaning
    )


@pytest.mark.parametrize(
    "name", ["SE CQ5 MEN MAR/30", "SE INC MAR/30", "SE CON CALL MAR/30", "SE 2030 flex"]
)
def test_a_name_is_never_read_in_part(name):
    assert read_product(name) is None


def test_only_one_days_quotes_count_and_the_book_counts_from_it(loaded):
    quotes = "Data;Produto;Preço\n14/01/2030;SE M+1;1\n15/12/2029;SE M+1;2\n15/02/2030;SE M+1;3"
    book = "side,product,mw,price\nsold,NE T+1,1,9"
    inputs, errors = loaded({"curve": {"date": "2030-01-20"}}, quotes=quotes, book=book)
    assert not errors
    assert inputs.sql("SELECT start, price FROM quotes").to_numpy().tolist() == [["2030-02", 1]]
    assert inputs.sql("SELECT zone, start FROM book").to_numpy().tolist() == [["NE", "2030-04"]]
    inputs, errors = loaded(quotes=quotes)
    assert list(inputs.table("quotes")["price"]) == [3]
    assert "`start_month: 2`" in errors
    assert "after curve.date" in loaded({"curve": {"date": "2029-01-20"}}, quotes=quotes)[1]


def test_a_side_beside_one_price_makes_a_bid_or_an_ask(converted):
    text = "Produto;Tipo;Preço;MWm\nSE 2030;Compra;198;5\nSE 2030;Venda;202;3\nSE 2030;Compra;190;9"
    rows = converted("quotes", text + "\nSE 2031;Compra;180;1").rows
    assert "price" not in rows
    assert rows[["bid", "ask", "bid_mw", "ask_mw"]].fillna(0).to_numpy().tolist() == [
        [198, 202, 5, 3],
        [180, 0, 1, 0],
    ]


def test_quotes_alone_may_name_their_zones(converted):
    assert converted("quotes", "product,price\nNorth 2030,1").values("zone") == [["North"]]
    assert "does not say when" in converted("quotes", "product,price\nSE 2030,1\nCQ5 2030,1").errors


def test_a_title_in_another_currency_is_a_risk(loaded):
    inputs, _ = loaded({"currency": "BRL"}, book=f"Valores em US$\n{HEAD}\n{SALE}")
    assert [problem.risk for problem in inputs.problems if problem.risk] == ["other_currency"]


def test_the_manuals_book(months):
    page = (Path(__file__).parents[3] / "docs" / "book.md").read_text(encoding="utf-8")
    found = months(page.split("```csv\n")[1].split("```")[0])
    assert list(found.groupby("number")["mwh"].sum()) == pytest.approx([-87_600, 22_080])


def test_the_exchanges_quotes(converted, cases):
    named = converted("quotes", cases / "quotes-exchange-names" / "quotes.csv")
    assert named.values("zone", "start", "max_mw") == [["SE", "JUL/30", 4], ["S", "MAR/30", 3]]
    spread = converted("quotes", cases / "quotes-spread" / "quotes.csv")
    assert spread.values("price_type") == [["fixed"], ["spot_plus"]]


@pytest.mark.parametrize(
    ("quotes", "words"),
    [
        ("product,price,date\nSE 2030,1,2030/01/15\n,1,2030/01/15", "row 3: product is empty"),
        ("product,price,Lote\nSE 2030,1,2", "'Lote' is unknown"),
        ("product,price,Volume\nSE 2030,1,2", "has no unit"),
        ("product,start,price\nSE CQ5 MEN MAR/30,2030-03,1", "hints at its energy_type"),
        ("product,start,price\nSE 2030 call,2030,1", "hints at its kind"),
        ("product,price\nSE CQ5 MEN MAR/30,1", "does not say when"),
        ("product,price,date\nSE 2030,1,2030-01-15\nSE 2031,1,", "has no date"),
        ("product,price,Tipo\nSE 2030,1,Compra\nSE 2031,1,Último", "Unknown side 'Último'"),
    ],
)
def test_quotes_that_cannot_be_honoured(converted, quotes, words):
    assert words in converted("quotes", quotes).errors


@pytest.mark.parametrize(
    "text",
    [
        "Índice;Ano;Mês;Número índice\nIPCA;2029;dez;6.773,27",
        "Indexador;Data;Valor\nIPCA;12/2029;6773,27",
    ],
)
def test_indices(converted, text):
    assert converted("indices", text).values() == [["IPCA", 2029, 12, 6773.27]]
