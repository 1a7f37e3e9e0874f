"""Every release must open these warehouses whole. Never regenerate them: mend the release.

Each holds the synthetic study `tiny`, run twice for 2030, without the files that Lastro rebuilds.
`format-1.zip` was stored by commit 6c7ad0a. `format-1-with-a-book.zip`, by 14aaa96, adds a hedged
book and a variant.
"""

import shutil
from pathlib import Path

import duckdb
import pyarrow.parquet as pq
import pytest

import lastro
from warehouse.store.record import read_record


@pytest.fixture(scope="module", params=["format-1.zip", "format-1-with-a-book.zip"])
def frozen(tmp_path_factory, request):
    folder = tmp_path_factory.mktemp("format-1")
    shutil.unpack_archive(Path(__file__).with_name(request.param), folder)
    with lastro.connect(folder) as connection:
        yield folder, connection


def test_every_stored_value_is_still_in_its_view(frozen):
    folder, connection = frozen
    files = list(folder.glob("*/*/*/2030/*Z/*.parquet"))
    assert len({file.stem for file in files}) > 40
    for name in {file.stem for file in files}:
        stored = [pq.ParquetFile(file).read() for file in files if file.stem == name]
        columns = ", ".join(f'"{column}"' for column in stored[0].column_names)
        found = connection.sql(f'SELECT {columns} FROM history."{name}"').to_arrow_table()
        rows = [row for table in stored for row in table.to_pylist()]
        assert sorted(map(repr, found.to_pylist())) == sorted(map(repr, rows)), name


def test_the_views_give_the_latest_run_and_remember_the_first(frozen):
    folder, connection = frozen
    first = min(folder.glob("*/spot_prices/tiny/2030/*Z"), key=lambda vintage: vintage.name)
    cap = "SELECT max(price) FROM"
    moment = f"strptime('{first.name}', '%Y%m%dT%H%M%S.%fZ')"
    assert connection.sql(f"{cap} spot_prices").fetchall() == [(250,)]
    assert connection.sql(f"{cap} as_of('spot_prices', {moment})").fetchall() == [(200,)]
    statuses = connection.sql("SELECT DISTINCT status FROM step_status ORDER BY 1").fetchall()
    assert statuses == [("current",), ("left_out",)]


def test_the_policy_that_the_dispatch_once_stored_is_in_its_views(frozen):
    folder, connection = frozen
    for name in ("dispatch_cuts", "dispatch_convergence"):
        file = max(folder.glob(f"results/dispatch/tiny/2030/*Z/{name}.parquet"))
        found = connection.sql(f"SELECT count(*) FROM {name} WHERE study = 'tiny'").fetchall()
        assert found == [(pq.read_metadata(file).num_rows,)] != [(0,)]


def test_a_study_stored_without_a_start_month_starts_in_january(frozen, tmp_path):
    folder, connection = frozen
    starts = "SELECT start_month FROM studies UNION SELECT start_month FROM history.studies"
    assert connection.sql(starts).fetchall() == [(1,)]
    lastro.export(tmp_path / "all.duckdb", tables="studies", warehouse=folder)
    with duckdb.connect(tmp_path / "all.duckdb") as exported:
        assert exported.sql("SELECT DISTINCT start_month FROM studies").fetchall() == [(1,)]


def test_its_report_is_written(frozen, tmp_path):
    folder, _ = frozen
    page = lastro.report("tiny", warehouse=folder, output=tmp_path / "tiny.html").read_text()
    assert "Spot prices" in page


def test_every_view_reads(frozen):
    folder, connection = frozen
    views = "SELECT view_name FROM duckdb_views() WHERE schema_name = 'main' AND NOT internal"
    for (name,) in connection.sql(views).fetchall():
        connection.execute(f'FROM "{name}"').fetchall()
    for (step,) in connection.sql("SELECT DISTINCT step FROM step_runs").fetchall():
        latest = max(folder.glob(f"results/{step}/tiny/2030/*Z"))
        assert read_record(latest).step == step


def test_it_opens_where_nothing_can_be_written(tmp_path, monkeypatch):
    """Then no file can be added for the tables and columns that later releases declare."""

    def refuse(warehouse):
        raise PermissionError

    shutil.unpack_archive(Path(__file__).with_name("format-1.zip"), tmp_path)
    monkeypatch.setattr("warehouse.store.catalog.refresh_catalog", refuse)
    with lastro.connect(tmp_path) as connection:
        assert connection.sql("SELECT start_month FROM studies").fetchall() == [(1,)]
        assert connection.sql("SELECT max(price) FROM spot_prices").fetchall() == [(250,)]
        assert connection.sql("FROM history.storage_limits").fetchall() == []
