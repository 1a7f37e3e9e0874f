"""Variants in one warehouse: what they reuse, and that each stands without the others."""

import shutil
from types import SimpleNamespace

import duckdb
import pandas as pd
import pytest

import lastro
from lastro.bundled import EXAMPLES
from pipelines.run.registry import file_of
from warehouse.store.layout import Partition, Warehouse
from warehouse.store.snapshot import Snapshot
from warehouse.study.study_file import load_study


@pytest.fixture
def data(light_warehouse):
    return light_warehouse


def rows(warehouse, query):
    return Snapshot.of(warehouse).execute(query).fetchall()


def tables(warehouse, study):
    """Every result, without the study's name and the timings."""
    return {
        file.name: pd.read_parquet(file)
        .drop(columns=["study", "seconds"], errors="ignore")
        .to_csv()
        for step in ("dispatch", "spot_prices")
        for file in warehouse.current(step, Partition(study, 2010)).iterdir()
        if not file.name.startswith("step_")
    }


@pytest.mark.slow
def test_a_variant_reuses_the_dispatch_and_outlives_its_source(data, tmp_path, hydro_study, cli):
    base = hydro_study(tmp_path / "base", [2010])
    low = {"name": "low", "market.price_cap": 150}
    lastro.run(base)
    shown = cli("run", base, "--set", "name=low", "--set", "market.price_cap=150")
    assert "dispatch: reused from base" in shown.stderr and "spot_prices: done" in shown.stderr
    lastro.run(base, overrides=low, warehouse=tmp_path / "alone")
    assert tables(data, "low") == tables(Warehouse.at(tmp_path / "alone"), "low")
    assert rows(data, "SELECT study, max(price) FROM spot_prices GROUP BY 1 ORDER BY 1") == [
        ("base", 200),
        ("low", 150),
    ]

    (again,) = lastro.run("low", overrides={"name": "again"})
    assert again.reused == ["policy", "dispatch", "spot_prices"]
    before = tables(data, "low")
    for name in ("base", "low"):
        lastro.remove(name)
    assert tables(data, "again") == before
    moved = shutil.move(data.root, tmp_path / "moved")
    assert lastro.run("again", warehouse=moved)[0].computed == []
    assert sorted(p.name for p in (moved / "studies").iterdir()) == ["again.path", "again.set"]


def test_a_damaged_or_other_solve_is_not_reused(data, tmp_path, flat_study, monkeypatch):
    monkeypatch.setattr("pipelines.run.execution.time", SimpleNamespace(perf_counter=lambda: 0.0))
    base = flat_study(tmp_path / "base")
    lastro.run(base)
    prices = data.current("spot_prices", Partition("base", 2030)) / "spot_prices.parquet"
    prices.write_bytes(b"damaged")
    # The hindcast of `base` is whole, but rests on another solve of the prices.
    (result,) = lastro.run(base, overrides={"name": "copy"})
    assert result.computed == ["validated_inputs", "spot_prices", "hindcast"]


@pytest.mark.slow
def test_overrides_without_a_name_last_for_one_run(data, tmp_path, flat_study, cli):
    base = flat_study(tmp_path / "base", schedule="0 6 * * 1")
    assert "replace those of 'base'" in cli("run", base, "--set", "market.price_cap=5").stderr
    assert rows(data, "SELECT max(price) FROM spot_prices") == [(5,)]
    refused = cli("run", "base", "--set", "market.price_cap=dear")
    assert refused.exit_code == 2 and "--set market.price_cap: " in refused.stderr
    assert set(lastro.status("base")["status"]) == {"stale", "left_out"}
    lastro.run("base")
    assert set(lastro.status("base")["status"]) == {"current", "left_out"}
    assert rows(data, "SELECT max(price) FROM spot_prices") == [(10,)]

    assert cli("run", base, "--set", "name=Base").exit_code == 2
    lastro.run(base, overrides={"name": "null", "description": "no", "currency": "010"})
    kept = load_study(file_of(data, "null"))
    assert (kept.description, kept.currency, kept.schedule) == ("no", "010", None)
    assert file_of(data, "base") == base / "study.yaml"
    assert not list(data.root.glob("studies/Base*"))


@pytest.mark.slow
def test_an_edit_of_the_extended_file_makes_a_variant_stale(data, tmp_path, flat_study):
    flat_study(tmp_path / "base", years=[2030, 2031])
    (variant := tmp_path / "variant.yaml").write_text("extends: base\nname: variant")
    lastro.run(variant)
    flat_study(tmp_path / "base", years=[2030, 2031], market={"price_cap": 5})
    assert "spot_prices" in lastro.run(variant, year=2030)[0].computed
    assert set(lastro.status("variant").query("status == 'stale'")["year"]) == {2031}

    (tmp_path / "base" / "study.yaml").unlink()
    with pytest.raises(lastro.InputError, match="no study file 'base' to extend"):
        lastro.run(variant)
    assert set(lastro.status("variant").query("status == 'stale'")["year"]) == {2030, 2031}


def test_the_description_travels_and_reruns_nothing(data, tmp_path, flat_study, cli):
    lastro.run(flat_study(tmp_path / "base", description="First"))
    text = "=1+1 <b>O'Neil's</b> synthetic"
    shown = cli("run", flat_study(tmp_path / "base", description=text))
    assert f"Results of base 2030\n{text}\n" in shown.stdout
    assert "spot_prices: up to date" in shown.stderr
    assert "=1+1 &lt;b&gt;O&#39;Neil" in lastro.report("base").read_text(encoding="utf-8")
    for file in ("out.xlsx", "out.duckdb"):
        lastro.export(file, tables="spot_prices")
    assert pd.read_excel("out.xlsx", engine="calamine")["meaning"][0] == f"base: {text}"
    with duckdb.connect("out.duckdb") as exported:
        (about,) = exported.sql("SELECT descriptions FROM lastro_export").fetchall()
    assert about == (f"base: {text}",)


def test_every_example_says_that_it_is_synthetic():
    studies = [load_study(path) for path in EXAMPLES.glob("*/*.yaml")]
    assert studies and all("synthetic" in study.description for study in studies)


@pytest.mark.slow
def test_years_that_build_on_each_other_are_reused(data, tmp_path, chained_study):
    base = chained_study(tmp_path / "base", [2030, 2031])
    lastro.run(base)
    results = lastro.run(base, overrides={"name": "copy"})
    assert [result.computed for result in results] == [["validated_inputs"]] * 2
    assert set(lastro.status("copy")["status"]) == {"current", "left_out"}
    (alone,) = lastro.run(base, overrides={"name": "alone", "years": 2031})
    assert "expansion_feedback" in alone.computed
