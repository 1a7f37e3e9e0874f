"""A released example's files, unchanged, give the prices that the release itself gives them.

The release runs here, from git: a dispatch's last digits depend on the processor, so stored
prices would not do. Its warehouse is read by today's code, which tests the stored format too.
"""

import os
import subprocess
import sys

import pandas as pd
import pytest
import yaml

import lastro
from benchmarks.release import ROOT, released_source

STUDIES = [
    "brazil/study.yaml",
    "central-america/study.yaml",
    "sweeps/hydro.yaml",
    "sweeps/study.yaml",
    "trade/study.yaml",
    "tutorial/psr.yaml",
    "tutorial/study.yaml",
]
PRICED = "SELECT DISTINCT table_name FROM duckdb_columns() WHERE column_name LIKE '%price%'"

# The release's steps could pass the first rest point, so its path is no promise.
NOT_KEPT, STEP_COUNTS = {"legacy_trace"}, {"legacy_outcomes": ["iterations"]}
# One process for all of a side's studies, since starting costs more than most of them do.
RUN_EACH = """
import gc, sys
gc.set_threshold(50_000, 5, 5)
from lastro.cli import main
for study in sys.argv[2:]:
    assert not main(["run", study, "--warehouse", sys.argv[1]], standalone_mode=False), study
"""

pytestmark = pytest.mark.slow


def run(code, studies, warehouse):
    subprocess.run(
        [sys.executable, "-c", RUN_EACH, warehouse, *studies],
        cwd=code,
        env=os.environ | {"PYTHONPATH": str(code)},
        capture_output=True,
        check=True,
    )


@pytest.fixture(scope="module")
def release():
    try:
        with released_source() as folder:
            yield folder
    except LookupError as error:
        pytest.skip(str(error))


@pytest.fixture(scope="module")
def warehouses(release, tmp_path_factory):
    """Every study as the release runs it, and as today's code does."""
    examples, folder = release / "lastro" / "examples", tmp_path_factory.mktemp("warehouses")
    for code, side in ((release, "then"), (ROOT, "now")):
        # The process that compiles the simplex rounds differently from those that load it.
        run(code, [examples / "trade/study.yaml"], folder / f"compiling-{side}")
        run(code, [examples / name for name in STUDIES], folder / side)
    return folder / "then", folder / "now"


def test_every_released_study_is_listed(release):
    examples = release / "lastro" / "examples"
    assert sorted(p.relative_to(examples).as_posix() for p in examples.glob("*/*.yaml")) == STUDIES


@pytest.mark.parametrize("name", STUDIES)
def test_the_prices_are_the_releases(name, release, warehouses):
    study = yaml.safe_load((release / "lastro" / "examples" / name).read_text())["name"]
    compared = []
    with lastro.connect(warehouses[0]) as then, lastro.connect(warehouses[1]) as now:
        priced = {view for (view,) in then.sql(PRICED).fetchall()}
        stored = {file.stem for file in warehouses[0].glob(f"results/*/{study}/*/*Z/*.parquet")}
        for view in sorted(priced & stored - NOT_KEPT):
            rows = f"FROM \"{view}\" WHERE study = '{study}'"
            before = then.sql(rows).df().dropna(axis="columns", how="all")
            before = before.drop(columns="seconds", errors="ignore")  # Timings differ by run.
            before = before.drop(columns=STEP_COUNTS.get(view, []))
            keys = list(before.select_dtypes(exclude="float"))
            after = now.sql(rows).df()[list(before)]
            before, after = (f.sort_values(keys, ignore_index=True) for f in (before, after))
            pd.testing.assert_frame_equal(after, before, rtol=1e-6, atol=1e-6, obj=view)
            compared.append(view)
    assert "spot_prices" in compared
