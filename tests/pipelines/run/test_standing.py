"""No result passes for another, or for sounder than it is."""

import shutil

import duckdb
import pytest

import lastro
from lastro.locating import open_to_run
from pipelines.run.outdated import unseen_edits
from pipelines.run.registry import file_of
from pipelines.runner import run_partition
from warehouse.store.private_paths import without_folders
from warehouse.store.snapshot import Snapshot
from warehouse.study.study_file import load_study
from warehouse.tables.runs import STEP_WARNINGS


def stored(warehouse, query):
    """As the SQL views have it: with no file of a study read."""
    return Snapshot.of(warehouse, as_the_views=True).execute(query).fetchall()


def not_current(warehouse):
    found = (
        "SELECT DISTINCT study, status FROM step_status WHERE status NOT IN ('current', 'left_out')"
    )
    return set(stored(warehouse, found))


def test_a_trial_is_stale_wherever_it_is_read(light_warehouse, desk, cli):
    lastro.run(desk, overrides={"market.discount_rate": 0.5})
    reason = "a trial, which overrode market.discount_rate"
    assert not_current(light_warehouse) == {("base", "stale")}
    shown = cli("status", "base")
    assert shown.exit_code == 1 and reason in shown.stdout
    assert reason in lastro.export("out.xlsx", tables="book_values")[0]
    lastro.export("out.duckdb", tables="book_values")
    with duckdb.connect("out.duckdb", read_only=True) as exported:
        assert reason in exported.sql("SELECT warnings FROM lastro_export").fetchall()[0][0]
    assert reason in cli("compare", "base", "base").stderr
    top, _ = lastro.report("base").read_text().split('<section id="section-1"')
    assert top.count(reason) == 1
    lastro.run(desk)
    assert not_current(light_warehouse) == set()


def test_a_variant_with_no_name_of_its_own_is_a_trial(light_warehouse, desk):
    (desk / "low.yaml").write_text("extends: study.yaml\nmarket: {price_cap: 120}")
    lastro.run(desk)
    lastro.run(desk / "low.yaml")
    assert not_current(light_warehouse) == {("base", "stale")}
    assert "low.yaml" not in lastro.export("out.xlsx", tables="book_values")[0]
    lastro.run("base")
    assert stored(light_warehouse, "SELECT max(price) FROM spot_prices") == [(250,)]
    assert not_current(light_warehouse) == set()


@pytest.mark.slow
def test_a_query_is_told_of_a_trial(common_warehouse, tmp_path, flat_study, command):
    study = flat_study(tmp_path / "tried")
    command("run", study, "--set", "market.price_cap=5")
    shown = command("sql", "SELECT max(price) FROM spot_prices WHERE study = 'tried'")
    assert shown.exit_code == 0 and "Not current: tried 2030 (stale)" in shown.stderr
    with pytest.warns(UserWarning, match="tried 2030 .stale") as caught:
        lastro.connect(common_warehouse).close()
    assert caught[0].filename == __file__
    command("run", study)
    assert "tried" not in command("sql", "SELECT 1").stderr


def test_an_edit_shows_before_any_run_and_a_run_marks_the_variants(light_warehouse, desk, cli):
    (desk / "own.yaml").write_text("extends: study.yaml\nname: own")
    lastro.run(desk / "own.yaml")
    lastro.run(desk, overrides={"name": "set"})
    book = (desk / "book.csv").read_text()
    (desk / "book.csv").write_text(book.replace(",10,", ",90,"))
    assert cli("status", "set").exit_code == 1
    assert "stale" in lastro.export("out.xlsx", studies="own", tables="book_values")[0]
    assert not_current(light_warehouse) == set()
    lastro.run(desk)
    assert not_current(light_warehouse) == {("own", "stale"), ("set", "stale")}
    (desk / "book.csv").write_text(book)
    lastro.run(desk)
    assert not_current(light_warehouse) == set()


def test_of_two_runs_of_one_name_the_last_leaves_both_its_results_and_its_overrides(
    light_warehouse, desk
):
    first, second = (
        open_to_run(light_warehouse, desk, {"name": "low", "market.price_cap": cap})
        for cap in (120, 200)
    )
    for study, cap in ((second, 200), (first, 120)):
        run_partition(light_warehouse, study, 2030)
        assert load_study(file_of(light_warehouse, "low")).market.price_cap == cap
        assert stored(light_warehouse, "SELECT max(price) FROM spot_prices") == [(cap,)]
    assert not_current(light_warehouse) == set()


def test_a_variant_names_its_own_files_and_no_folder(light_warehouse, desk, tmp_path):
    (desk / "quotes.csv").write_text("product,bid,ask,max_mw\nSE 2029,358,362,100\n")
    keys = {"inputs.book": None}
    (first,) = lastro.run(desk, overrides={"name": "first", **keys})
    assert any("quotes.csv, row 2" in warning for warning in first.warnings)
    shutil.copy(desk / "quotes.csv", desk / "other.csv")
    far = shutil.copy(desk / "prices.csv", tmp_path)
    keys |= {"inputs.quotes": "São João/base/other.csv", "inputs.prices": far}
    (second,) = lastro.run(desk, overrides={"name": "second", **keys})
    assert "spot_prices" in second.reused
    page = lastro.report("second").read_text("utf-8")
    assert "other.csv, row 2" in page and "quotes.csv" not in page
    assert tmp_path.name not in page and "reused from another study" in page
    for table in ("studies", "step_runs", "input_files", "prices"):
        assert tmp_path.name not in str(
            Snapshot.of(light_warehouse).execute(f"FROM {table}").fetchall()
        )
    assert lastro.run("second")[0].computed == []


@pytest.mark.parametrize(
    ("text", "handed_on"),
    [
        ("/home/ana/Client A/book.csv, row 2: 5 BRL/MWh", "book.csv, row 2: 5 BRL/MWh"),
        ("Saved in /srv/a.b/c.lp and/or data/c.lp", "Saved in c.lp and/or data/c.lp"),
        (r'{"path": "/S\u00e3o/x.csv", "b": "../y.csv"}', '{"path": "x.csv", "b": "../y.csv"}'),
        (r'{"path": "C:\\My Files\\x.csv"} D:/a/y.csv', '{"path": "x.csv"} y.csv'),
        ("/srv/Acme S.A. deals/J. Silva/q.csv is absent", "q.csv is absent"),
        ("../../../mnt/share/x.csv, 01/02/2030", "x.csv, 01/02/2030"),
    ],
)
def test_paths_are_handed_on_without_their_folders(text, handed_on):
    rows = without_folders(STEP_WARNINGS, "(SELECT ? AS message)")
    assert duckdb.execute(f"FROM {rows}", [text]).fetchall() == [(handed_on,)]


@pytest.mark.slow
def test_prices_that_did_not_converge_are_given_but_nothing_is_valued_on_them(
    light_warehouse, tmp_path, hydro_study, cli
):
    study = hydro_study(tmp_path / "rough", [2010])
    (study / "study.yaml").write_text(
        (study / "study.yaml").read_text().replace("dispatch:", "dispatch:\n  max_iterations: 1")
    )
    assert "spot_prices (doubtful: dispatch.converged" in cli("run", study).stdout
    statuses = lastro.status("rough").set_index("step")["status"]
    assert statuses[["validated_inputs", "dispatch", "spot_prices"]].tolist() == [
        "current",
        "doubtful",
        "doubtful",
    ]
    assert cli("status", "rough").exit_code == 1
    assert "doubtful" in lastro.export("out.xlsx", tables="studies")[0]

    (tmp_path / "book.csv").write_text("side,start,end,mw,price\nsold,2010,2010,10,200\n")
    keys = {"name": "desk", "inputs.book": "book.csv"}
    lastro.run(study, overrides=keys | {"accept": "unconverged_prices"})
    assert ("desk", "doubtful") in not_current(light_warehouse)
    # Neither its own results nor a twin's are a way round.
    for name in ("twin", "desk"):
        with pytest.raises(lastro.InputError, match="add unconverged_prices to the study's"):
            lastro.run(study, overrides=keys | {"name": name})


def test_each_entry_of_an_input_is_compared_with_its_own_files(light_warehouse, tmp_path):
    (folder := tmp_path / "zones").mkdir()
    for name, price in (("a", 100), ("b", 40)):
        months = "".join(f"2030,{month},1,{price}\n" for month in range(1, 13))
        (folder / f"{name}.csv").write_text(f"year,month,scenario,price\n{months}")

    def name_files(*paths):
        zones = zip(paths, ("SE", "S", "N"), strict=True)
        entries = ", ".join(f"{{path: '{path}', fill: {{zone: {zone}}}}}" for path, zone in zones)
        (folder / "study.yaml").write_text(f"name: z\nyears: 2030\ninputs: {{prices: [{entries}]}}")

    name_files("a.csv", "b.csv", "a.csv")
    lastro.run(folder)
    for *paths, is_edited in (
        ("b.csv", "a.csv", "a.csv", True),
        ("a.csv", "b.csv", "b.csv", True),
        ("./a.csv", "b*.csv", folder / "a.csv", False),
    ):
        name_files(*paths)
        assert bool(unseen_edits(light_warehouse)) == is_edited


def test_the_folders_of_inputs_are_not_handed_on_whatever_their_names(light_warehouse, desk):
    (far := desk.parent / "Açme Ltda. deals, 2030" / "Dr. Silva (v1.2) old").mkdir(parents=True)
    lastro.run(desk, overrides={"inputs.book": shutil.copy(desk / "book.csv", far)})
    snapshot = Snapshot.of(light_warehouse)
    for table in ("studies", "step_runs", "input_files", "book"):
        rows = str(snapshot.execute(f"FROM {table}").fetchall())
        assert "Ltda" not in rows and "Silva" not in rows
    assert snapshot.execute("SELECT DISTINCT source_file FROM book").fetchall() == [("book.csv",)]
