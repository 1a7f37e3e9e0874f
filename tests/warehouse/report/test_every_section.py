"""Every section of the report, in both languages, in a browser."""

import gettext
import html
import re
import shutil
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

import lastro
from pipelines.run.registry import register_study
from pipelines.run.session import Session
from scripts.make_synthetic_deck import write_deck
from warehouse import wording
from warehouse.report.section import all_sections
from warehouse.store.layout import Partition, Warehouse
from warehouse.study.study_file import load_study
from warehouse.wording import LANGUAGES

pytestmark = pytest.mark.slow
EXAMPLES = Path(lastro.__file__).parent / "examples"
QUICK = {"max_iterations": 3, "scenarios": 10}
PMO = """\
     MES INICIAL DO PERIODO DE ESTUDO                          11
     ANO INICIAL DO PERIODO DE ESTUDO                        2030
                       CUSTOS MARGINAIS DE OPERACAO ($/MWh)
 ANO           SUDESTE                      SUL
 2030      230.00          6.00        220.00          5.00
 2031       40.00          2.00         30.00          1.00
"""


def small_example(name, top):
    folder = shutil.copytree(EXAMPLES / name, top / name)
    study = yaml.safe_load((folder / "study.yaml").read_text())
    study["dispatch"] |= {"months": 12, "scenarios": 10, "max_iterations": 2}
    if trade := study.get("trade"):
        del trade["bargaining"]["sweeps"]
        trade["portfolio"] |= {"export_prices": [20], "import_prices": [70, 100]}
    return folder, study


def with_tables(folder, tables, **keys):
    for name, text in tables.items():
        (folder / f"{name}.csv").write_text("\n".join(text.split()))
    return folder, {"inputs": {name: f"{name}.csv" for name in tables}, **keys}


def deck_with_a_market(folder):
    """Its agents have names that the catalogue holds too, or that look like numbers."""
    write_deck(folder / "deck")
    (folder / "deck" / "pmo.dat").write_text(PMO)
    tables = {
        "agents": """agent,role,zone,cvar_weight Hydro,generator,SE,0.5 Thermal,generator,SE,0
            mill_1.5,free,SE,0.5""",
        "ownership": "plant,agent,share ALTO,Hydro,1 Baixo,Hydro,1 CARVAO,Thermal,1",
        "load": "agent,1,2,3,4,5,6,7,8,9,10,11,12 mill_1.5" + ",200" * 12,
    }
    market = {"bootstrap_samples": 0, "settlement_zone": "SE", "make_whole": True}
    market |= {"price_floor": 10, "price_cap": 60}
    return with_tables(folder, tables, name="deck", newave="deck", dispatch=QUICK, market=market)


def corrected_from_its_own_past(folder):
    folder.mkdir()
    draws = np.random.default_rng(0)
    keys = [["SE"], [2020, 2021], range(1, 13), range(1, 21)]
    rows = pd.MultiIndex.from_product(keys, names=["zone", "year", "month", "scenario"]).to_frame()
    realised = rows[rows["scenario"] == 1].drop(columns="scenario")
    tables = {
        name: each.assign(price=draws.lognormal(5, spread, len(each))).to_csv(index=False)
        for name, each, spread in (("prices", rows, 0.1), ("realised_prices", realised, 0.4))
    }
    correction = {"hindcast": "own", "min_months": 12}
    return with_tables(folder, tables, name="own", years=[2020, 2021], correction=correction)


def marked_on_quotes(folder, month, **keys):
    folder.mkdir()
    tables = {
        "book": "contract,side,zone,start,mw,price a,sold,SE,2030,9,210",
        "quotes": f"product,price SE-2030-12,{month}0",
    }
    return with_tables(folder, tables, name=folder.name, years=[2030], start_month=month, **keys)


def with_plants(folder):
    shutil.copytree(Path(__file__).parents[2] / "studies" / "cascade", folder)
    study = yaml.safe_load((folder / "study.yaml").read_text())
    study["dispatch"] |= QUICK | {"plant_months": 3}
    return folder, study


@pytest.fixture(scope="module")
def studies_shown(stored, tmp_path_factory):
    """Each study's name, with its warehouse."""
    top = tmp_path_factory.mktemp("sections")
    warehouse = Warehouse(top / "data")
    warehouse.create()
    shown = {}
    for folder, keys in (
        deck_with_a_market(top / "deck"),
        corrected_from_its_own_past(top / "own"),
        marked_on_quotes(top / "november", 11),
        marked_on_quotes(top / "december", 12, portfolio={"previous": "november"}),
        with_plants(top / "cascade"),
        small_example("trade", top),
        small_example("central-america", top),
    ):
        (folder / "study.yaml").write_text(yaml.safe_dump(keys | {"accept": "unconverged_prices"}))
        study = load_study(folder)
        register_study(warehouse, study)
        for year in study.years:
            with closing(Session(warehouse, study)) as session:
                session.perform_all(Partition(study.name, year))
        shown[study.name] = warehouse.root
    return shown | dict.fromkeys(["rules", "screening", "odd"], stored.root)


class NoFallback(gettext.NullTranslations):
    def gettext(self, text):
        raise KeyError(text)


@pytest.fixture(params=LANGUAGES)
def spoken(request, monkeypatch):
    """Each language in turn. A text that is looked up and not found is an error."""
    monkeypatch.setattr(wording.translations("pt"), "_fallback", NoFallback())
    return request.param


def test_chromium_draws_every_section(
    studies_shown, spoken, open_in_chromium, tmp_path, monkeypatch
):
    with wording.speaking(spoken):
        unseen = {wording.translated(section.title): section for section in all_sections()}
    assert len(unseen) == len(all_sections())
    # Each section is written once, and all are opened in one page, which is several times quicker.
    monkeypatch.setattr("warehouse.report.page.all_sections", unseen.values)
    output, pages = tmp_path / "page.html", []
    for name, root in studies_shown.items():
        lastro.report(name, output=output, warehouse=root, language=spoken)
        pages.append(re.split("</?main>", output.read_text(encoding="utf-8"), maxsplit=2))
        for title in re.findall("<h2>(.*)</h2>", pages[-1][1]):
            del unseen[html.unescape(title)]
    assert not unseen
    head, _, scripts = pages[0]
    output.write_text(head + "".join(page[1] for page in pages) + scripts, encoding="utf-8")

    tab = open_in_chromium(output)
    assert tab.locator("h2").count() == len(all_sections())
    foreign = {"en": r"\d,\d{1,2}$|\d\.\d{3}\.", "pt": r"^.?\d+\.\d{1,2}$|\d,\d{3},|Jan\d"}[spoken]
    cells = tab.locator("td.number, .ytick, .xtick").all_text_contents()
    assert not [text for text in cells if re.search(rf"{foreign}|^[-−]0[.,]?0*$", text)]
    check_names_and_hovers(tab, spoken)
    check_one_pick_moves_a_plants_charts(tab)


def check_one_pick_moves_a_plants_charts(tab):
    """Weir stores nothing, so it has no chart of volume."""
    pickers = tab.locator("[data-linked]:visible select")
    for plant, charts in (("Weir", 3), ("Lower", 4)):
        pickers.first.select_option(plant)
        assert [each.input_value() for each in pickers.all()] == [plant] * charts


def check_names_and_hovers(tab, spoken):
    assert {"Hydro", "Thermal", "mill_1.5"} <= set(tab.locator("option").all_text_contents())
    assert {"Hydro", "Thermal", "mill_1.5"} <= set(tab.locator("td").all_text_contents())
    title = {
        "en": "from November 2030 to December 2031",
        "pt": "de novembro de 2030 a dezembro de 2031",
    }
    assert tab.locator("h1").text_content() == f"deck, {title[spoken]}"
    chart = tab.locator(".chart").first
    chart.evaluate("place => Plotly.Fx.hover(place, {xval: Date.UTC(2031, 1, 1)})")
    hover = chart.locator(".hoverlayer .legend").text_content()
    assert re.search({"en": r"Feb 2031.*\d\.\d\d", "pt": r"fev 2031.*\d,\d\d"}[spoken], hover)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("spoken", ["pt"], indirect=True)
def test_chromium_draws_a_translated_comparison(stored, spoken, open_in_chromium, tmp_path):
    output = tmp_path / f"comparison.{spoken}.html"
    frames = lastro.compare("odd", "rules", output=output, warehouse=stored.root, language=spoken)
    heading = open_in_chromium(output).locator("h1").text_content()
    assert heading == "De odd para rules"
    assert "at marginal tariffs" in set(frames["results"]["subject"])
