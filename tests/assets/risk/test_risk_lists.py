import pytest
from pytest import approx

import lastro

HEADER = "months_ahead,volatility,stress_low,stress_high"
LATER = [f"{n},0.03,100,300" for n in range(1, 7)]


def converted(tmp_path, table, lines):
    (tmp_path / "list.csv").write_text("\n".join(lines), encoding="cp1252")
    return lastro.convert(tmp_path / "list.csv", table=table)


@pytest.mark.parametrize(
    ("header", "cell"),
    [("Volatilidade", "3,5%"), ("Volatilidade", "0,035"), ("Volatilidade (%)", "3,5")],
)
def test_parameters_in_portuguese(tmp_path, header, cell):
    lines = [f"Vértice;{header};Estresse long (R$/MWh);Estresse short (R$/MWh)"]
    lines += [f"M+{n};{cell};R$ 58,60;1.264,5" for n in range(7)]
    rows = converted(tmp_path, "prudential_parameters", lines)
    assert list(rows["months_ahead"]) == list(range(7))
    assert list(rows.iloc[6][["volatility", "stress_low", "stress_high"]]) == approx(
        [0.035, 58.6, 1264.5]
    )


def test_stress_tests_in_portuguese(tmp_path):
    lines = [
        "Teste;Submercado;Fonte;Início;Fim;Fator;Choque;Preço;Observações",
        "+30%;Todos;;;;1,3;;;seca",
        "-30%;Sudeste;Incentivada 50%;01/04/2030;30/06/2030;-;-12,5;-;",
        "teto;SU;convencional;m+1;dez/30;;;750;",
    ]
    rows = converted(tmp_path, "stress_tests", lines).astype(object).fillna("")
    assert rows[["test", "zone", "energy_type", "start", "end", "shift"]].to_numpy().tolist() == [
        ["+30%", "", "", "", "", ""],
        ["-30%", "SE", "I5", "2030-04-01", "2030-06-30", -12.5],
        ["teto", "S", "conventional", "M+1", "dez/30", ""],
    ]


@pytest.mark.parametrize(
    ("table", "lines", "row", "words"),
    [
        ("prudential_parameters", [HEADER, "0,3,100,300", *LATER], 2, "as 3% or 0.03"),
        ("prudential_parameters", [HEADER, "0,0.8,100,300", *LATER], 2, "not the yearly"),
        ("prudential_parameters", [HEADER, "0,,100,300", *LATER], 2, "volatility"),
        ("prudential_parameters", [HEADER, "0,0.03,300,100", *LATER], 2, "Swap them"),
        ("prudential_parameters", [HEADER, "M+7,0.03,100,300", *LATER], 2, "M+0 to M+6"),
        ("prudential_parameters", [HEADER, *LATER], None, "lacks M+0"),
        ("stress_tests", ["test,zone,shift", "a,XX,5"], 2, "zone 'XX'"),
        ("stress_tests", ["test,energy_type,shift", "a,I1,5"], 2, "no quote prices"),
        ("stress_tests", ["test,energy_type,shift", "a,solar,5"], 2, "Unknown energy_type"),
        ("stress_tests", ["test,factor,shift", "a,2,5"], 2, "a row of its own"),
        ("stress_tests", ["test,factor,shift", "a,2,", "b,,"], 3, "no factor, shift or price"),
        ("stress_tests", ["test,factor", "a,+30%"], 2, "Write 1.3"),
        ("stress_tests", ["test,shift", "a,30%"], 2, "shift is '30%'"),
        ("stress_tests", ["test,shift", "a,5", ",5"], 3, "test is empty"),
        ("stress_tests", ["test,shift,Mesa", "a,5,x"], 2, "ignore: [Mesa]"),
        ("stress_tests", ["test,shift,start", "a,5,soon"], 2, "its start 'soon'"),
        ("stress_tests", ["test,shift,start", "a,5,2030-03-15"], 2, "within a month"),
        ("stress_tests", ["test,shift,start,end", "a,5,M+3,2030-02"], 2, "before its start"),
    ],
)
def test_bad_input_is_named(write_study, table, lines, row, words):
    tables = {"book": "side,start,mw,price sold,2030,1,9", "quotes": "product,price SE-2030,200"}
    section = {} if table == "stress_tests" else {"prudential": {"equity": 1}}
    problems = lastro.check(write_study(tables | {table: lines}, **section))
    (error,) = [each for each in problems if each.severity == "error"]
    assert (error.file, error.row) == (f"{table}.csv", row)
    assert words in str(error)


@pytest.mark.parametrize(
    ("tables", "keys", "words"),
    [
        ({}, {"prudential": {"equity": 1}}, "needs the input 'prudential_parameters'"),
        ({"prudential_parameters": [HEADER, "0,0.03,1,2", *LATER]}, {}, "prudential.equity"),
        ({"stress_tests": "test,shift a,5"}, {}, "no book to measure"),
    ],
)
def test_half_a_request_is_refused(write_study, tables, keys, words):
    study = write_study({"quotes": "product,price SE-2030,200"} | tables, **keys)
    assert any(words in str(each) and each.severity == "error" for each in lastro.check(study))
