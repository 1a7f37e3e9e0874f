"""Lists of contracts as people keep them."""

from datetime import date

import pandas as pd
import pytest

import lastro
from warehouse.contracts.delivery_periods import delivery_days


def read(tmp_path, text, table="book", **options):
    (tmp_path / "file.csv").write_text(text, encoding="utf-8")
    return lastro.convert(tmp_path / "file.csv", table=table, **options)


def days(rows):
    ends = rows.get("end", [None] * len(rows))
    return [tuple(map(str, delivery_days(*pair))) for pair in zip(rows["start"], ends, strict=True)]


def test_a_brazilian_sheet_with_a_title_and_a_total(tmp_path):
    rows = read(
        tmp_path,
        """Carteira de contratos;;;;;;;

Contrato;Contraparte;Tipo;Submercado;Início;Fim;Volume (MWm);Preço (R$/MWh)
1;Aço Sul;Venda;Sudeste;jan/30;dez/31;12,5;R$ 1.210,50
2;Eólica;C;NE;01/03/2030;30/06/2030;3;99
Total;;;;;;15,5;
""",
    )
    assert rows[["side", "zone", "mw", "price"]].to_numpy().tolist() == [
        ["sold", "SE", 12.5, 1210.5],
        ["bought", "NE", 3, 99],
    ]
    assert days(rows) == [("2030-01-01", "2031-12-31"), ("2030-03-01", "2030-06-30")]


@pytest.mark.parametrize(
    ("start", "end", "first", "last"),
    [
        ("01/03/2030", "01/12/2030", "2030-03-01", "2030-12-31"),
        ("3/1/2030", "12/1/2030", "2030-03-01", "2030-12-31"),
        ("15/03/30", "14/04/30", "2030-03-15", "2030-04-14"),
        ("03/2030", "203004", "2030-03-01", "2030-04-30"),
        ("2T30", "2º semestre de 2030", "2030-04-01", "2030-12-31"),
        ("Cal 30", "", "2030-01-01", "2030-12-31"),
        ("março de 2030 a jun/2030", "", "2030-03-01", "2030-06-30"),
        ("47484", "2030-02-28 00:00:00", "2030-01-01", "2030-02-28"),
    ],
)
def test_periods_in_any_form(tmp_path, start, end, first, last):
    rows = read(tmp_path, f"side,start,end,mw,price\nbuy,{start},{end},1,9\n")
    assert days(rows) == [(first, last)]


@pytest.mark.parametrize(
    ("title", "header", "column", "value"),
    [
        ("", "Volume (MWh)", "mwh", 720),
        ("", "Energia (GWh)", "mwh", 720_000),
        ("", "MWh/mês", "monthly_mwh", 720),
        ("", "Montante (kW)", "mw", 0.72),
        ("Volumes em MWh\n", "Quantidade", "mwh", 720),
    ],
)
def test_a_volume_goes_to_the_column_of_its_unit(tmp_path, title, header, column, value):
    rows = read(tmp_path, f"{title}side,start,{header},price\nsell,2030,720,9\n")
    assert rows.drop(columns=["side", "start", "price"]).to_dict("list") == {column: [value]}


def test_each_row_may_have_its_own_unit(tmp_path):
    text = "lado;inicio;volume;unidade;preco\nV;2030;5;MWm;9\nV;2030;720;MWh;9\n"
    rows = read(tmp_path, text)
    assert rows[["mw", "mwh"]].fillna(0).to_numpy().tolist() == [[5, 0], [0, 720]]
    with pytest.raises(lastro.InputError, match="row 3: The volume's unit is 'lotes'"):
        read(tmp_path, text.replace("MWh", "lotes"))


def test_what_could_be_misread_is_refused(tmp_path):
    with pytest.raises(lastro.InputError, match="The column 'Expiry' is unknown"):
        read(tmp_path, "side,start,Expiry,mw,price\nbuy,2030-01-01,2030-12-31,1,9\n")
    with pytest.raises(lastro.InputError, match="either the day or the month could come first"):
        read(tmp_path, "side,start,end,mw,price\nbuy,02/03/2030,04/05/2030,1,9\n")
    with pytest.raises(lastro.InputError, match="'Volume' has no unit"):
        read(tmp_path, "side,start,Volume,price\nbuy,2030,1,9\n")


def test_a_workbook_with_date_cells_and_a_sheet_for_each_table(tmp_path):
    book = {"C/V": ["V"], "De": [date(2030, 2, 1)], "Até": [date(2030, 11, 1)], "MWh": [7.5]}
    with pd.ExcelWriter(tmp_path / "mesa.xlsx") as file:
        pd.DataFrame(book | {"Preço": [9]}).to_excel(file, sheet_name="Carteira", index=False)
        quotes = pd.DataFrame({"Produto": ["SE 2030"], "Compra": [8], "Venda": [9], "MWm": [5]})
        quotes.to_excel(file, sheet_name="Cotações", index=False)
    rows = lastro.convert(tmp_path / "mesa.xlsx", table="book")
    assert (days(rows), rows["mwh"].item()) == ([("2030-02-01", "2030-11-30")], 7.5)
    assert lastro.convert(tmp_path / "mesa.xlsx", table="quotes").to_dict("records") == [
        {"product": "SE 2030", "zone": "SE", "start": "2030", "bid": 8, "ask": 9, "max_mw": 5}
    ]


def test_a_title_may_say_that_volumes_are_monthly(tmp_path):
    text = "Volumes mensais em MWh;;;;\n\nC/V;Início;Fim;Volume;Preço\nV;jan/30;dez/30;730;100\n"
    assert read(tmp_path, text)["monthly_mwh"].tolist() == [730]


def test_dates_taken_with_the_month_first_are_warned_of(tmp_path):
    with pytest.warns(UserWarning, match="month first"):
        read(tmp_path, "side,start,end,mw,price\nsold,05/01/2030,11/01/2030,1,100\n")


def test_a_product_may_start_at_midnight():
    assert delivery_days("2030-01-01 00:00:00", None) == (date(2030, 1, 1), date(2030, 1, 31))
