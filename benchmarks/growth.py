"""Status with 1,000 stored partitions, and `vintage_changes` with two years of daily vintages.

The `hydro-wind` test study is run once. Its vintages are then copied under other names and dates.
"""

import shutil
import statistics
import sys
import tempfile
from datetime import timedelta
from itertools import product
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

import lastro
from benchmarks.analyst import seconds_of
from benchmarks.measure import measure_lastro, measure_python
from warehouse.store.layout import VINTAGE_FORMAT, vintage_time

STUDY = Path(__file__).parents[1] / "tests" / "studies" / "hydro-wind"
STUDIES, YEARS, DAYS = 100, range(2030, 2040), (36, 365, 730)
DAILY_STEPS = ("validated_inputs", "spot_prices", "contract_equilibrium")
# No query here opens the tables of scenarios, so their copies are left out.
MOST_ROWS = 100
MONITOR = "FROM step_status WHERE status NOT IN ('current', 'left_out')"
QUERIES = (
    MONITOR,
    f"{MONITOR} AND study = 's7'",
    "FROM result_alerts",
    "FROM result_alerts WHERE study = 's7' AND year = 2030",
    "FROM forward_curve WHERE study = 's7'",
)
CHANGES = "import lastro, sys; lastro.connect(sys.argv[1]).sql('FROM vintage_changes').fetchall()"


def copy_as_partitions(source: Path, root: Path) -> None:
    shutil.copytree(source, root)
    for file in source.glob("results/*/*/*/*Z/*.parquet"):
        step, _, _, vintage, _ = file.relative_to(source / "results").parts
        if len(rows := pq.ParquetFile(file).read()) > MOST_ROWS:
            continue
        for study, year in product((f"s{n}" for n in range(STUDIES)), YEARS):
            labels = [pa.repeat(label, len(rows)) for label in (study, year)]
            copy = pa.table([*labels, *rows.columns[2:]], names=rows.column_names)
            folder = root / "results" / step / study / str(year) / vintage
            folder.mkdir(parents=True, exist_ok=True)
            pq.write_table(copy.cast(rows.schema), folder / file.name, compression="zstd")


def copy_as_vintages(source: Path, root: Path, days: int) -> None:
    shutil.copytree(source, root)
    for step, age in product(DAILY_STEPS, range(1, days)):
        (vintage,) = source.glob(f"results/{step}/*/*/*Z")
        name = (vintage_time(vintage) - timedelta(days=age)).strftime(VINTAGE_FORMAT)
        shutil.copytree(
            vintage, root / "archive" / vintage.parent.relative_to(source / "results") / name
        )


def measure_status(root: Path) -> None:
    print(f"{STUDIES * len(YEARS):,} partitions")
    with lastro.connect(root) as connection:
        for query in QUERIES:
            seconds = statistics.median(seconds_of(connection, query) for _ in range(3))
            print(f"  {seconds:.2f} s: {query}", flush=True)
    for names in (["s7"], []):
        cost = measure_lastro("status", *names, "--warehouse", root)
        print(f"  {cost.seconds:.2f} s: {' '.join(['lastro status', *names])}", flush=True)


def main() -> None:
    """A folder given as the argument keeps the warehouses for the next run."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(sys.argv[1] if sys.argv[1:] else scratch)
        if not (source := folder / "one").exists():
            measure_lastro("run", STUDY, "--warehouse", source)
        for days in DAYS:
            if not (root := folder / f"{days}-days").exists():
                copy_as_vintages(source, root, days)
            measure_lastro("sql", "SELECT 1", "--warehouse", root)
            print(f"vintage_changes, {days} days: {measure_python('-c', CHANGES, root)}")
        # Last, because a child's peak memory is never below this process's at its start.
        if not (root := folder / "partitions").exists():
            copy_as_partitions(source, root)
        measure_status(root)


if __name__ == "__main__":
    main()
