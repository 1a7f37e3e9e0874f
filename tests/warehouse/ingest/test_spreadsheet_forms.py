"""One table in the many forms that people give it."""

import io
import random
from datetime import date

import pandas as pd
import pytest
import xlsxwriter
import xlwt

from warehouse.tables import input_tables

TWO = [("a", 2030, 12, 1), ("a", 2031, 1, 2), ("b", 2030, 12, 3), ("b", 2031, 1, 4)]
FORMS = {
    "names across": "mês;a;b\ndez/2030;1;3\njan/2031;2;4\n",
    "names across, year and month": "Año;Mes;a;b;Promedio\n2030;12;1;3;2\n2031;1;2;4;3\n",
    "names across, no corner": ",a,b\n2030-12-01,1,3\n2031-01-01,2,4\n",
    "names under a group": "Mês;Carga por cliente;\n;a;b\n12/2030;1;3\n01/2031;2;4\n",
    "names over their unit": "data;a;b\n;kW;kW\n12/30;1000;3000\n01/31;2000;4000\n",
    "short years across": "Cliente;Dez-30;Jan-31;Total\na;1;2;3\nb;3;4;7\n",
    "short years down": "nome;data;mw\na;31/12/30;1\na;31/01/31;2\nb;31/12/30;3\nb;31/01/31;4\n",
    "numbered months": "agent,mes,mw\na,203012,1\na,203101,2\nb,203012,3\nb,203101,4\n",
    "years over months": ";2030;2031\nagente;dez;jan\na;1;2\nb;3;4\n",
    "corner above": "agente;2030;2031\n;dez;jan\na;1;2\nb;3;4\n",
    "names over months": "a;;b;\ndez/30;jan/31;dez/30;jan/31\n1;2;3;4\n",
    "names on first rows": "agente;ano;mes;mw\na;2030;12;1\n;2031;1;2\nb;2030;12;3\n;2031;1;4\n",
    "a total under the dates": "data;a;b\ndez/2030;1;3\njan/2031;2;4\nTotal;3;7\nMédia;1,5;3,5\n",
    "a total column": "data;a;b;Total\ndez/2030;1;3;4\njan/2031;2;4;6\n",
    "a date with its parts": (
        "agent,date,year,month,mw\na,2030-12-01,2030,12,1\na,2031-01-01,2031,1,2\n"
        "b,2030-12-01,2030,12,3\nb,2031-01-01,2031,1,4\n"
    ),
    "in the second column": ";;a;b\n;dez/30;1;3\n;jan/31;2;4\n",
    "headers down": "agent,a,a,b,b\nyear,2030,2031,2030,2031\nmonth,12,1,12,1\nmw,1,2,3,4\n",
}


@pytest.mark.parametrize("form", FORMS)
def test_forms_of_a_series(converted, form):
    result = converted("load", FORMS[form])
    assert result.equals(TWO)
    assert not result.remarks or "'Promedio' is unknown" in result.remarks


@pytest.mark.parametrize(
    ("table", "text", "rows"),
    [
        ("load", "agente;mês;2030;2031\na;jan;1;2\n", [("a", 2030, 1, 1), ("a", 2031, 1, 2)]),
        ("demand", "mes;Carga SE;Carga Sul\njan;1;2\n", [("SE", 1, 1), ("S", 1, 2)]),
        ("demand", "MES;SUDESTE;SUL\njan;1;2\n", [("SE", 1, 1), ("S", 1, 2)]),
        (
            "inflows",
            "data;a\ndez/99;1\njan/00;2\njan/31;3\n",
            [("a", 1999, 12, 1), ("a", 2000, 1, 2), ("a", 2031, 1, 3)],
        ),
        ("inflows", "rio;jan/31;jan/32\na;1;2\n", [("a", 1931, 1, 1), ("a", 1932, 1, 2)]),
        (
            "prices",
            "data;SE;;S;\n;1;2;1;2\njan/30;10;20;30;40\n",
            [(z, 2030, 1, s, p + 10 * s) for z, p in (("SE", 0), ("S", 20)) for s in (1, 2)],
        ),
        (
            "thermal",
            "usina;zona;min;custo;2030;2031\nT;SE;0;9;100;\nU;SE;0;9;50;60\n",
            [
                ("T", 2030, "SE", 0, 100, 9),
                ("U", 2030, "SE", 0, 50, 9),
                ("U", 2031, "SE", 0, 60, 9),
            ],
        ),
        (
            "thermal",
            "plant,zone,min_mw,max_mw,,cost,\n,,,2030,2031,2030,2031\nT,SE,0,1,2,3,4\n",
            [("T", 2030, "SE", 0, 1, 3), ("T", 2031, "SE", 0, 2, 4)],
        ),
        (
            "thermal",
            "Usina;Submercado;Potência;;CVU\n;;Mínima;Máxima;R$/kWh\nT;SE;1;2;0,3\n",
            [("T", "SE", 1, 2, 300)],
        ),
        (
            "agents",
            "agente;papel;garantia física 2030;garantia física 2031\na;Geradora;1;2\n",
            [("a", 2030, "generator", 1), ("a", 2031, "generator", 2)],
        ),
        (
            "legacy_contracts",
            "vendedor;comprador;preço;2030;2031\ng;d;99;5;6\n",
            [("g", "d", 2030, 5, 99), ("g", "d", 2031, 6, 99)],
        ),
        ("lines", "de;SE;S\nSE;;7\nS;5;\n", [("SE", "S", 7), ("S", "SE", 5)]),
        ("ownership", "usina;a;b\nT;60%;40%\n", [("T", "a", 0.6), ("T", "b", 0.4)]),
        ("ownership", "usina;agente;participação (%)\nT;a;60\n", [("T", "a", 0.6)]),
        (
            "agents",
            "Agente;Tipo\na;gerador\nb;Consumidor Livre\nc;CATIVO\nd;Distribuidora\ne;elegível\n",
            [
                *zip(
                    "abcde",
                    ("generator", "free", "captive", "distributor", "eligible"),
                    strict=True,
                )
            ],
        ),
    ],
)
@pytest.mark.slow
def test_forms_of_other_tables(converted, table, text, rows):
    result = converted(table, text)
    assert result.equals(rows)
    assert not result.remarks


def test_the_first_days_of_a_years_months_settle_their_order(converted):
    text = "agent;date;mw\n" + "".join(f"a;01/{month:02}/2030;{month}\n" for month in range(1, 13))
    assert converted("load", text).equals([("a", 2030, month, month) for month in range(1, 13)])


@pytest.mark.parametrize("text", ["GWh\nzona;2030\nA;8,76\n", "ano;A\n2030;1\n"])
def test_a_yearly_value_holds_in_each_month(converted, text):
    assert converted("demand", text).equals([("A", 2030, month, 1) for month in range(1, 13)])


def test_frames_saved_with_their_index(converted):
    months = pd.date_range("2030-12-01", periods=2, freq="MS")
    for index in (months.tz_localize("Asia/Tokyo"), months.to_period("M").rename("month")):
        assert converted(
            "load", pd.DataFrame({"a": [1, 2], "b": [3, 4]}, index).to_parquet()
        ).equals(TWO)


def test_years_across_may_be_scenarios(read):
    def columns(years, **options):
        result = read("generation", f"agent,month,{years}\na,1,5,6\n", **options)
        return result.values("year", "scenario", "mw"), "`across" in result.remarks

    assert columns("1931,1932") == ([[2030, 1931, 5], [2030, 1932, 6]], False)
    assert columns("2011,2012") == ([[2030, 2011, 5], [2030, 2012, 6]], False)
    assert "`across: year`" in read("generation", "agent,month,2029,2030\na,1,5,6\n").errors
    assert columns("2030,2031", across="scenario") == ([[2030, 2030, 5], [2030, 2031, 6]], False)


def test_a_loose_word_gives_way_to_the_columns_own_name(converted):
    result = converted("load", "nome,agent,month,valor,mw\nx,a,1,9,2\n")
    assert result.equals([("a", 1, 2)])
    assert "'valor' is unknown" in result.remarks
    assert converted("load", "agent,jan,fev,MWmed\na,1,3,2\n").equals([("a", 1, 1), ("a", 2, 3)])


def test_a_long_table_with_unknown_headers_is_no_wide_one(converted):
    assert "'mw' is missing" in converted("load", "quem;mes;quanto\na;1;5\n").errors


def test_a_forgotten_name_is_not_taken_from_above(converted):
    assert "agent is empty" in converted("load", "agent,month,mw\na,1,1\na,2,1\n,3,1\n").errors


def workbook(rows, merged=(), name="Sheet1", old=False):
    """`merged` has first and last row, then first and last column."""
    content = io.BytesIO()
    book = xlwt.Workbook() if old else xlsxwriter.Workbook(content, {"in_memory": True})
    sheet = book.add_sheet(name, cell_overwrite_ok=True) if old else book.add_worksheet(name)
    for top, bottom, left, right in merged:
        sheet.merge(top, bottom, left, right) if old else sheet.merge_range(
            top, left, bottom, right, ""
        )
    for number, row in enumerate(rows):
        for position, cell in enumerate(row):
            if cell is not None:
                sheet.write(number, position, str(cell) if isinstance(cell, date) else cell)
    book.save(content) if old else book.close()
    return content.getvalue()


@pytest.mark.parametrize("old", [False, True])
def test_merged_cells_everywhere(converted, old):
    rows = [
        ["Synthetic demand"],
        ["Zona", "Patamar", 2030, None, 2031],
        [None, None, "nov", "dez", "jan"],
        ["A", "x", 1, None, 2],
        [None, "y", 3, 4, None],
        ["Fonte: none"],
    ]
    merged = [(0, 0, 0, 4), (1, 2, 0, 0), (1, 2, 1, 1), (1, 1, 2, 3), (3, 4, 0, 0), (3, 3, 2, 3)]
    content = workbook(rows, [*merged, (3, 4, 4, 4), (5, 6, 0, 4)], old=old)
    months = [(2030, 11), (2030, 12), (2031, 1)]
    assert converted("demand", content).equals(
        ("A", *month, block, mw)
        for block, values in (("x", (1, 1, 2)), ("y", (3, 4, 2)))
        for month, mw in zip(months, values, strict=True)
    )


def test_a_sheet_is_found_by_its_translated_name_and_states_its_unit(converted):
    content = workbook([["agente", "jan"], ["a", 744]], name="Carga (GWh)")
    assert converted("load", content).equals([("a", 1, 1000)])


# The desk's readers refuse cells that contradict each other, so these tables need sound rows.
CONTRACTS = """contract,counterparty,side,zone,start,end,mw,price
    c1,São 1x,sold,SE,2030-01,2030-06,10.5,200.25
    c2,São 2x,bought,NE,2030-04,2031-12,3.25,180.5
    c3,São 3x,sold,S,2031-01,2031-03,7.75,210.75"""
SOUND_ROWS = {
    "book": CONTRACTS,
    "proposed_deals": CONTRACTS,
    "quotes": """product,zone,start,end,bid,ask,max_mw
        p1,SE,2030-01,2030-06,198.5,202.5,10.5
        p2,NE,2030-04,2031-12,178.5,182.5,3.25
        p3,S,2031-01,2031-03,208.5,212.5,7.75""",
    "prudential_parameters": """months_ahead,volatility,stress_low,stress_high
        1,0.06,90.5,230.5
        2,0.05,95.5,250.5
        3,0.04,100.5,260.5""",
    "stress_tests": """test,zone,start,end,shift
        São 1x,SE,2030-01,2030-06,50.5
        São 2x,NE,2030-04,2031-12,-20.5
        São 3x,S,2031-01,2031-03,30.5""",
}


def sample_rows(table, chance):
    if table.name in SOUND_ROWS:
        return pd.read_csv(io.StringIO(SOUND_ROWS[table.name]), skipinitialspace=True)

    def cell(column, row):
        if column.type == "text":
            return column.choices[row % len(column.choices)] if column.choices else f"São {row}x"
        if column.type == "integer":
            return 2030 if column.name == "year" else row + 1
        return chance.randint(1, 99) / 100 + (1000 if column.unit else 0)

    return pd.DataFrame([{c.name: cell(c, row) for c in table.columns} for row in range(3)])


@pytest.mark.slow
@pytest.mark.parametrize("name", input_tables())
def test_every_table_in_every_general_form(converted, name):
    table = input_tables()[name]
    rows = sample_rows(table, random.Random(name))
    header, cells = list(rows.columns), rows.values.tolist()
    columns = [table.column(name) for name in header]
    units = [column.unit if column.unit in ("MW", "currency/MWh") else None for column in columns]
    in_kw = rows.assign(**{c.name: rows[c.name] * 1000 for c in columns if c.unit == "MW"})
    in_kw.columns = [f"{c.name} (kW)" if c.unit == "MW" else c.name.upper() for c in columns]
    forms = [
        ("Synthetic\n\n" + in_kw.to_csv(index=False, sep=";", decimal=",")).encode("cp1252"),
        workbook([["Synthetic"], header, units, *cells], [(0, 0, 0, 1)]),
        workbook(zip(header, *cells, strict=True)),
    ]
    for content in forms:
        result = converted(name, content)
        assert result.equals(cells)
        assert not result.remarks
    numbers = [c.name for c in table.columns if c.type == "number" and not c.optional]
    if "year" in header and len(numbers) == 1:
        wide = rows.drop(columns="year").rename(columns={numbers[0]: "2030"})
        assert converted(name, wide.to_csv(index=False)).equals(cells)
