import json
import shutil
import threading
from datetime import timedelta

import duckdb
import pytest

from warehouse import store
from warehouse.catalog import open_for_reading, refresh_catalog
from warehouse.errors import InputError
from warehouse.parquet import write_rows
from warehouse.record import StepRecord, write_record
from warehouse.schema import SQL_TYPES
from warehouse.store import Partition, Warehouse
from warehouse.tables import all_views
from warehouse.tables.spot import SPOT_BLOCK_PRICES, SPOT_PRICES

PARTITION = Partition("a study", 2030)


def publish(warehouse, price, partition=PARTITION, fail=False):
    rows = [{"zone": "SE", "scenario": n, "price": price} for n in range(3)]
    with warehouse.publishing("spot_prices", partition) as folder:
        write_rows(folder, SPOT_PRICES, partition, rows)
        if fail:
            raise RuntimeError("between two tables")
        write_rows(folder, SPOT_BLOCK_PRICES, partition, rows)
        write_record(folder, partition, StepRecord(step="spot_prices", fingerprint=str(price)))


def prices(connection, view="spot_prices"):
    return [
        row[0] for row in connection.sql(f"SELECT DISTINCT price FROM {view} ORDER BY 1").fetchall()
    ]


@pytest.fixture
def warehouse(tmp_path):
    # The name has what a glob, SQL and Hive partitioning would each misread.
    warehouse = Warehouse.at(tmp_path / "year=1999" / "O'Neil [1] *")
    warehouse.create()
    publish(warehouse, 10.0)
    return warehouse


def test_an_open_client_sees_only_the_latest_whole_vintage(warehouse):
    refresh_catalog(warehouse)
    with duckdb.connect(warehouse.database) as analyst:
        assert analyst.sql("SELECT DISTINCT study, year FROM spot_prices").fetchall() == [
            ("a study", 2030)
        ]
        publish(warehouse, 20.0)
        with pytest.raises(RuntimeError):
            publish(warehouse, 30.0, fail=True)
        publish(warehouse, 5.0, Partition("a study", 2031))
        assert prices(analyst) == prices(analyst, "spot_block_prices") == [5, 20]
        assert prices(analyst, "history.spot_prices") == [5, 10, 20]
        with open_for_reading(warehouse) as ours:
            assert prices(ours) == [5, 20]


def test_a_query_never_mixes_two_vintages(warehouse):
    writer = threading.Thread(target=lambda: [publish(warehouse, float(n)) for n in range(15)])
    both = "SELECT price FROM spot_prices UNION ALL SELECT price FROM spot_block_prices"
    query = f"SELECT count(*), count(DISTINCT price) FROM ({both})"
    with open_for_reading(warehouse) as connection:
        writer.start()
        answers = {connection.execute(query).fetchone()}
        while writer.is_alive():
            answers.add(connection.execute(query).fetchone())
    assert answers == {(6, 1)}


def test_replaced_vintages_are_archived_and_still_in_the_history(warehouse, monkeypatch):
    publish(warehouse, 20.0)
    warehouse.archive_replaced()
    assert not warehouse.archive.exists()
    monkeypatch.setattr(store, "READER_GRACE", timedelta(0))
    warehouse.archive_replaced()
    assert len(list(warehouse.archive.glob("spot_prices/a study/2030/*"))) == 1
    with open_for_reading(warehouse) as connection:
        assert prices(connection) == [20]
        assert prices(connection, "history.spot_prices") == [10, 20]


def test_a_moved_warehouse_is_mended_and_an_analysts_own_table_is_kept(warehouse, tmp_path):
    refresh_catalog(warehouse)
    with duckdb.connect(warehouse.database) as analyst:
        analyst.execute("CREATE TABLE mine AS SELECT 7 AS price")
    moved = Warehouse.at(shutil.move(warehouse.root, tmp_path / "moved"))
    open_for_reading(moved).close()
    with duckdb.connect(moved.database, read_only=True) as analyst:
        assert prices(analyst) == [10]
    (kept,) = moved.root.glob("lastro-*.duckdb")
    with duckdb.connect(kept) as analyst:
        assert prices(analyst, "mine") == [7]


def test_a_newer_format_is_refused(warehouse):
    (warehouse.root / "format.json").write_text(json.dumps({"format_version": 2}))
    with pytest.raises(InputError, match=r"has format 2.*Upgrade Lastro"):
        Warehouse.at(warehouse.root)


def test_every_view_has_the_columns_that_it_declares(warehouse):
    with open_for_reading(warehouse) as connection:
        for name, view in all_views().items():
            found = connection.sql(f"FROM {name}")
            assert found.columns == [column.name for column in view.columns], name
            kinds = [str(kind).replace("BIGINT", "INTEGER") for kind in found.types]
            assert kinds == [SQL_TYPES[column.type] for column in view.columns], name
            found.fetchall()
