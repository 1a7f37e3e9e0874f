import shutil
from pathlib import Path

import pytest
from click.testing import CliRunner

import lastro
from lastro.cli import main

SAMPLES = Path(__file__).parents[1] / "samples"


def run(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)))


def test_the_table_goes_to_stdout_and_the_account_to_stderr():
    result = run("convert", SAMPLES / "ons/load.csv")
    assert (result.exit_code, result.stdout) == (0, "zone,year,month,mw\nSE,2019,2,114.5\n")
    assert "Read as ONS's load" in result.stderr


def test_our_own_wide_table_is_printed_long():
    result = run("convert", SAMPLES / "load.xlsx")
    assert result.stdout == "agent,year,month,mw\n101,2030,1,1.234\n101,2030,2,2.5\n"


@pytest.mark.parametrize(
    ("header", "table"),
    [
        ("Subsistema;Ano;Mês;MWmed", "demand"),
        ("zone;year;month;mw", "demand"),
        ("reservoir;year;month;mw", "inflows"),
    ],
)
def test_a_plain_series_is_no_book_or_forecast(cli, tmp_path, header, table):
    (tmp_path / "a.csv").write_text(f"{header}\nSE;2030;1;40000\nS;2030;1;10000\n", "utf-8")
    assert f"Read as the table {table}" in cli("convert", tmp_path / "a.csv").stderr


def test_an_ambiguous_file_names_the_key_and_the_option(tmp_path):
    (tmp_path / "a.csv").write_text("agent;month;mw\na;1;1.234\n")
    result = run("convert", tmp_path / "a.csv")
    assert (result.exit_code, result.stdout) == (2, "")
    assert "`decimal: point`" in result.stderr
    assert "--decimal point" in result.stderr
    assert run("convert", tmp_path / "a.csv", "--decimal", "comma").stdout.endswith("a,1,1234\n")


def test_columns_are_named_and_filled_by_options(tmp_path):
    (tmp_path / "a.csv").write_text("month,x,y\njan,744,?\n")
    arguments = ["convert", tmp_path / "a.csv", "--table", "load", "--fill", "agent=a"]
    assert "--columns mw=..." in run(*arguments).stderr
    result = run(*arguments, "--columns", "mw=x", "--unit", "MWh")
    assert result.stdout == "agent,month,mw\na,1,1\n"


@pytest.mark.parametrize(
    ("files", "message"),
    [
        (["ons/load.csv", "ons/inflow.csv"], "inflow energy"),
        (["ons/load.csv", "newave/output/cmarg001.out"], "one kind of table at a time"),
        (["newave/deck/dger.dat"], "none of the NEWAVE, PSR"),
        (["nothing.csv"], "No such file"),
    ],
)
def test_refusals_print_no_table(files, message):
    result = run("convert", *(SAMPLES / file for file in files))
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr


@pytest.mark.slow
def test_a_draft_lacks_only_its_hydro(tmp_path):
    result = run("init", tmp_path, "--from-newave", SAMPLES / "newave/deck")
    assert "Left to fill in" in result.stdout
    errors = [p for p in lastro.check(tmp_path) if p.severity == "error" and not p.risk]
    assert sorted(problem.file for problem in errors) == ["inflows.csv", "reservoirs.csv"]


def test_a_folder_without_a_deck_writes_nothing(tmp_path):
    result = run("init", tmp_path / "new", "--from-newave", tmp_path)
    assert (result.exit_code, list(tmp_path.iterdir())) == (2, [])


@pytest.mark.slow
def test_a_newave_case_runs_through_to_contract_prices(shared, tmp_path):
    case = tmp_path / "case"
    case.mkdir()
    for folder in ("deck", "output"):
        shutil.copytree(shared / "data/newave-case-2023-01" / folder, case / folder)
    (case / "agents.csv").write_text(
        "agent,role,cvar_weight,firm_energy_mw,load_share\n"
        "hydro,generator,0,40000,\nthermal,generator,0,8000,\nretailer,free,0,,1\n"
    )
    owners = (
        f"{k} {zone},{k},1\n" for k in ("hydro", "thermal") for zone in ("SE", "S", "NE", "N")
    )
    (case / "ownership.csv").write_text("plant,agent,share\n" + "".join(owners))
    (case / "study.yaml").write_text(
        "name: newave\nyears: [2023]\nmarket: {settlement_zone: SE}\ninputs:\n"
        "  prices: output/cmarg00?.out\n  generation: [output/ghtotm*, output/gttot*]\n"
        "  demand: output/mercl*\n  agents: agents.csv\n  ownership: ownership.csv\n"
    )
    lastro.run(case, warehouse=tmp_path / "data")
    results = lastro.connect(tmp_path / "data")
    ((price,),) = results.sql("SELECT price FROM contract_prices").fetchall()
    # With nobody averse to risk, it is the mean of the MEDIA row printed in cmarg001.out.
    printed = 0.01 * 30 + 0.36 * 31 + 0.55 * 30 + 0.65 * 31 + 0.68 * 30
    assert price == pytest.approx(printed / 365, abs=0.005)


def test_no_name_is_printed_as_a_formula_and_each_reads_back_the_same(cli, tmp_path):
    (book := tmp_path / "book.csv").write_text(
        'counterparty,side,start,end,mw,price\n"=HYPERLINK(""a"",""b"")",sold,2030,2030,10,-2\n'
    )
    printed = cli("convert", book, "--table", "book").stdout
    assert "'=HYPERLINK" in printed and ",-2" in printed
    book.write_text(printed)
    assert lastro.convert(book, table="book")["counterparty"].item() == '=HYPERLINK("a","b")'
