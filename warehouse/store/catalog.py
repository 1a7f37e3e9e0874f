"""Builds `lastro.duckdb`, and opens the warehouse for queries.

The views find new results by themselves, so the file is rebuilt only when the declarations change
or the folder moves. Lastro queries a private copy, since an analyst may hold the public one locked.
"""

import filecmp
import hashlib
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from itertools import product
from pathlib import Path

import duckdb

from warehouse.errors import InputError, Problem
from warehouse.store.files import flush_to_disk, replace_file
from warehouse.store.layout import VINTAGE_FORMAT, Warehouse
from warehouse.store.views import empty_file, sql_text, view_statements
from warehouse.tables import all_tables
from warehouse.tables.runs import (
    OUTDATED_HISTORY,
    OUTDATED_INPUTS,
    RUN_FAILURES,
    STEP_DIGESTS,
    STEP_RUNS,
)

# Keeps queries off the network.
OFFLINE: dict[str, str | bool | int | float | list[str]] = {"autoinstall_known_extensions": False}


def open_for_reading(warehouse: Warehouse) -> duckdb.DuckDBPyConnection:
    if not warehouse.exists:
        fix = "Run a study first, or name the warehouse with --warehouse or LASTRO_WAREHOUSE"
        raise InputError(Problem("There is no warehouse here", fix, str(warehouse.root)))
    try:
        return duckdb.connect(refresh_catalog(warehouse), read_only=True, config=OFFLINE)
    except (OSError, duckdb.IOException, duckdb.TransactionException, duckdb.FatalException):
        # Moved, and read-only or on a full disk: its views last as long as the connection.
        connection = duckdb.connect(config=OFFLINE)
        connection.execute(";".join(view_statements(warehouse, as_found=True)))
        return connection


def refresh_catalog(warehouse: Warehouse) -> Path:
    """Bring `lastro.duckdb` up to date if it can be replaced, and return the private copy."""
    signature = hashlib.sha256(";".join(view_statements(warehouse)).encode()).hexdigest()[:16]
    private = warehouse.root / "catalog" / f"views_{signature}.duckdb"
    empty_files = [
        empty_file(top, table, step)
        for top in (warehouse.results, warehouse.archive)
        for table in all_tables().values()
        for step in table.steps
    ]
    is_whole = all(path.exists() for path in (private, warehouse.database, *empty_files))
    if is_whole and not is_behind(warehouse):
        return private

    with warehouse.setup_lock():
        _write_empty_files(warehouse)
        if not private.exists():
            built = _build(warehouse, private.with_name(f"new_{uuid.uuid4().hex}.duckdb"))
            _behind_marker(warehouse).touch()
            built.replace(private)
        if is_behind(warehouse) or not warehouse.database.exists():
            # Windows neither replaces nor deletes a file that is open. The next call tries again.
            with suppress(PermissionError):
                _publish(warehouse, private)
    return private


def is_behind(warehouse: Warehouse) -> bool:
    """Whether `lastro.duckdb` has yet to be replaced."""
    return _behind_marker(warehouse).exists()


def _behind_marker(warehouse: Warehouse) -> Path:
    return warehouse.root / "catalog" / "unpublished"


def _publish(warehouse: Warehouse, private: Path) -> None:
    copies = list(private.parent.glob("*.duckdb"))
    with _kept_if_edited(warehouse.database, copies):
        replace_file(warehouse.database, private.read_bytes())
    for file in set(copies) - {private}:
        file.unlink()
    _behind_marker(warehouse).unlink(missing_ok=True)


def _build(warehouse: Warehouse, path: Path) -> Path:
    statements = ";".join(view_statements(warehouse, _reshaped_tables(warehouse)))
    path.parent.mkdir(exist_ok=True)
    for log in path.parent.glob("*.wal"):
        log.unlink()
    with duckdb.connect(config=OFFLINE) as connection:
        # The oldest storage format, so that analysts need not have our DuckDB release.
        connection.execute(f"ATTACH {sql_text(path)} AS lastro (STORAGE_VERSION 'v1.0.0')")
        connection.execute(f"USE lastro; BEGIN; {statements}; COMMIT; CHECKPOINT")
    flush_to_disk(path)
    return path


def _write_empty_files(warehouse: Warehouse) -> None:
    import pyarrow as pa
    import pyarrow.parquet as pq

    from warehouse.tables.frames import arrow_schema

    for table in all_tables().values():
        buffer = pa.BufferOutputStream()
        pq.write_table(arrow_schema(table.stored_columns).empty_table(), buffer)
        content = buffer.getvalue().to_pybytes()
        for top, step in product((warehouse.results, warehouse.archive), table.steps):
            path = empty_file(top, table, step)
            if not path.exists() or path.read_bytes() != content:
                replace_file(path, content)


def _reshaped_tables(warehouse: Warehouse) -> set[str]:
    """Tables of which an earlier release stored files with other columns, or no digests."""
    import pyarrow.parquet as pq

    tables, reshaped = all_tables(), set[str]()
    for top in (warehouse.results, warehouse.archive):
        for file in top.glob("*/*/*/*Z/*.parquet"):
            if file.stem in tables and file.stem not in reshaped:
                names = [column.name for column in tables[file.stem].stored_columns]
                if pq.read_metadata(file).schema.names != names:
                    reshaped.add(file.stem)
    lacks_digests = any(
        not file.with_name(f"{STEP_DIGESTS.name}.parquet").exists()
        for file in warehouse.results.glob(f"*/*/*/*Z/{STEP_RUNS.name}.parquet")
        if file.parents[3].name
        not in (RUN_FAILURES.step, OUTDATED_INPUTS.step, OUTDATED_HISTORY.step)
    )
    return reshaped | ({STEP_DIGESTS.name} if lacks_digests else set())


@contextmanager
def _kept_if_edited(database: Path, our_copies: list[Path]) -> Iterator[None]:
    """An analyst may have saved tables or views of their own in the file that we replace."""
    log = database.with_name(f"{database.name}.wal")
    kept = database.with_name(f"lastro-{datetime.now(UTC).strftime(VINTAGE_FORMAT)}.duckdb")
    kept_log = kept.with_name(f"{kept.name}.wal")
    try:
        if database.exists() and (
            log.exists()
            or not any(filecmp.cmp(database, copy, shallow=False) for copy in our_copies)
        ):
            shutil.copyfile(database, kept)
        if log.exists():
            log.rename(kept_log)
        yield
    except PermissionError:
        if kept_log.exists():
            kept_log.rename(log)
        kept.unlink(missing_ok=True)
        raise
