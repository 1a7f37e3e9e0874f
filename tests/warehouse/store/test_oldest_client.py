"""Every view gives the same rows in the oldest DuckDB that the manual names."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import lastro

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[3]
# `make test-slow` installs it there.
OLDEST = Path(os.environ.get("LASTRO_OLDEST_DUCKDB") or Path(sys.prefix, "oldest-duckdb"))
COUNT_ROWS = """
import duckdb, json, sys
connection = duckdb.connect(sys.argv[1], read_only=True)
names = connection.sql("SELECT table_schema || '.' || table_name FROM information_schema.tables")
names = [name for (name,) in names.fetchall()]
if "history.spot_prices" in names:
    for view in ("spot_prices", "forward_curve", "spot_price_summary", "study_differences"):
        names.append(f"as_of('{view}', TIMESTAMP '2200-01-01')")
counts = {name: len(connection.sql(f"FROM {name}").fetchall()) for name in names}
print(json.dumps([duckdb.__version__, counts]))
"""


def count_rows(database, client):
    command = [sys.executable, "-c", COUNT_ROWS, database]
    return json.loads(subprocess.check_output(command, env=os.environ | {"PYTHONPATH": client}))


@pytest.mark.parametrize("exported", [False, True])
def test_every_view_opens(stored, tmp_path, exported):
    if not OLDEST.is_dir():
        pytest.skip(f"needs the oldest DuckDB in {OLDEST}, as `make test-slow` installs it")
    lastro.connect(stored.root).close()
    database = tmp_path / "export.duckdb" if exported else stored.root / "lastro.duckdb"
    if exported:
        lastro.export(database, warehouse=stored.root)
    version, counts = count_rows(database, str(OLDEST))
    (named,) = re.findall(r"DuckDB (\d+\.\d+) or later", (ROOT / "README.md").read_text("utf-8"))
    assert version.startswith(f"{named}.")
    assert counts == count_rows(database, "")[1]
    assert counts["main.study_differences"] and counts["main.step_status"]
