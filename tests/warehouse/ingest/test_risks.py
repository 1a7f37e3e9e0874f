"""What may put a figure out stops a study, until that accepts it by name."""

import shutil

import pytest

from data_checks.inputs.rules.deck import deck_is_honoured
from warehouse.ingest.ingestion import ingest
from warehouse.study.settings.risks import judged
from warehouse.study.settings.study import Study
from warehouse.study.study_file import load_study


def refused(problems):
    assert all(judged(p, [p.risk]).severity != "error" for p in problems)
    return {p.risk for p in problems if judged(p, ()).severity == "error"}


@pytest.fixture
def risks(tmp_path):
    def risks(table, content, name="f.csv", **keys):
        (tmp_path / name).write_text(content)
        study = Study(name="s", years=[2030], inputs={table: name}, **keys)
        return refused(ingest(study.located_at(tmp_path / "study.yaml"), 2030).problems)

    return risks


def test_a_misspelt_column_but_not_one_of_remarks(risks):
    assert risks("agents", "agent,role,cvar_wieght\na,free,0.5\n") == {"ignored_column"}
    assert risks("agents", "agent,role,remarks\na,free,x\n") == set()


def test_rows_of_a_book_that_are_alike_in_every_cell(risks):
    row = "a,sold,2030,1,100\n"
    assert risks("book", f"contract,side,start,mw,price\n{row}{row}") == {"repeated_contracts"}


def test_fractions_under_a_header_of_per_cent(risks):
    assert risks("ownership", "plant,agent,share (%)\np,a,0.5\n") == {"fractions"}


@pytest.mark.parametrize(
    ("unit", "is_other"),
    [("US$/MWh", True), ("COP/kWh", True), ("€/MWh", True), ("R$/MWh", False), ("$/MWh", False)],
)
def test_prices_in_another_currency_than_the_studys(risks, unit, is_other):
    for text in (f"zone,year,price ({unit})\n", f"Prices in {unit}\nzone,year,price\n"):
        found = risks("prices", text + "SE,2030,40\n", currency="BRL")
        assert found == ({"other_currency"} if is_other else set())


@pytest.mark.parametrize(
    ("table", "text"),
    [
        ("demand", "zone,year,mw\nSE,2030,9\n"),
        ("renewables", "plant,zone,max_mw,profile\nw,SE,9,p\n"),
    ],
)
def test_wind_left_out_of_a_deck_or_counted_twice(deck, tmp_path, table, text):
    (tmp_path / "f.csv").write_text(text)
    study = load_study(deck, {f"inputs.{table}": str(tmp_path / "f.csv")})
    assert "deck_demand" in refused(ingest(study, 2030).problems)


@pytest.mark.parametrize(
    ("farm_mw", "accept", "has_small_plants", "is_refused"),
    [(9, [], False, True), (0, ["deck_demand"], False, True), (9, [], True, False)],
)
def test_gross_demand_never_loses_the_decks_small_plants(
    deck, tmp_path, farm_mw, accept, has_small_plants, is_refused
):
    texts = {"demand": "zone,year,mw\nSE,2030,9000\n"}
    if farm_mw:
        texts["renewables"] = f"plant,zone,max_mw,profile\nw,SE,{farm_mw},p\n"
    keys = {"accept": accept}
    for name, text in texts.items():
        (tmp_path / f"{name}.csv").write_text(text)
        keys[f"inputs.{name}"] = str(tmp_path / f"{name}.csv")
    if has_small_plants:
        (tmp_path / "s.csv").write_text("plant,zone,source,year,mw\nwind,SE,wind,2030,50\n")
        keys["inputs.small_plants"] = str(tmp_path / "s.csv")
    problems = ingest(load_study(deck, keys), 2030).problems
    errors = [each.message for each in problems if each.severity == "error"]
    assert ["demand looks gross" in each for each in errors] == [True] * is_refused


WEEKS = "estagio,cenario,data_inicio,data_fim,codigo_submercado,patamar,duracao_patamar,valor\n"


def test_decomps_scenarios_and_limits_that_its_weeks_pass(risks):
    days = [
        (1, 1, "01-01", "01-08", 10),
        (2, 1, "01-08", "02-01", 300),
        (2, 2, "01-08", "02-01", 200),
    ]
    text = WEEKS + "".join(f"{n},{s},2030-{a},2030-{b},1,0,168,{v}\n" for n, s, a, b, v in days)
    for floor, expected in ((5, set()), (50, {"limits_on_means"})):
        found = risks("prices", text, "CMO_SBM.csv", market={"price_floor": floor})
        assert found == {"equal_scenarios", *expected}


def test_another_variable_in_the_unit_of_prices(risks, samples):
    text = (samples / "psr/monthly/cmgdem.csv").read_text(encoding="latin-1")
    assert risks("prices", text, "cosope.csv") == {"doubtful_variable"}


def test_a_report_that_differs_from_its_own_means(risks, samples, tmp_path):
    shutil.copy(samples / "newave/deck/patamar.dat", tmp_path)
    text = (samples / "newave/output/cmarg001.out").read_text()
    assert risks("prices", text, "cmarg001.out") == set()
    assert risks("prices", text.replace("196.00", "396.00"), "cmarg001.out") == {"edited_results"}


def test_a_deck_that_uses_what_is_not_modelled_or_starts_elsewhere(deck):
    with (deck / "dger.dat").open("a") as file:
        file.write("PERDAS P/ TRANSMISSAO   1\n")
    inputs = ingest(load_study(deck, {"start_month": 12}), 2030)
    problems = [*inputs.problems, *deck_is_honoured.find_problems(inputs)]
    assert refused(problems) == {"deck_omissions", "deck_start"}
