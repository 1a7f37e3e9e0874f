"""Backfills with one worker and with two, their memory, and reruns with nothing to do."""

import csv
import os
import shutil
import statistics
import tempfile
from pathlib import Path

import yaml

from benchmarks.measure import Cost, measure_lastro, measure_python
from lastro.bundled import DEFAULT_EXAMPLE, EXAMPLES
from warehouse.tables.system_inputs import SYSTEM_TABLES

FIRST_YEAR, YEARS, FEW_YEARS = 2030, 20, 2
# A fixed number, so that every year is the same work, and a few seconds of it.
ITERATIONS = 20
SINGLE_THREADED = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}


def write_study(folder: Path) -> Path:
    """The example's dispatch alone, on one thread, with the same demand in every year."""
    study = Path(shutil.copytree(EXAMPLES / DEFAULT_EXAMPLE, folder / "study"))
    example = yaml.safe_load((study / "study.yaml").read_text())
    keys = {
        "name": "backfill",
        "years": [FIRST_YEAR],
        "inputs": {name: file for name, file in example["inputs"].items() if name in SYSTEM_TABLES},
        "dispatch": example["dispatch"]
        | {"threads": 1, "max_iterations": ITERATIONS, "tolerance": 0},
    }
    (study / "study.yaml").write_text(yaml.safe_dump(keys))
    demand = study / keys["inputs"]["demand"]
    rows = list(csv.DictReader(demand.read_text().splitlines()))
    with demand.open("w", newline="") as file:
        columns = [name for name in rows[0] if name != "year"]
        writer = csv.DictWriter(file, columns, extrasaction="ignore")
        writer.writeheader()
        writer.writerows(rows)
    return study


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        study = write_study(folder)

        def backfill(warehouse: str, years: int, workers: int) -> Cost:
            options = ["--from", FIRST_YEAR, "--to", FIRST_YEAR + years - 1, "--workers", workers]
            location = ["--warehouse", folder / warehouse]
            return measure_lastro(
                "backfill", study, *options, *location, environment=SINGLE_THREADED
            )

        backfill("compiling", 1, 1)
        one = backfill("one", YEARS, 1)
        print(f"{YEARS} years, one worker: {one}", flush=True)
        two = backfill("two", YEARS, 2)
        speed_up = one.seconds / two.seconds
        print(f"{YEARS} years, two workers: {two}, {speed_up:.2f} × as fast", flush=True)
        print(f"{YEARS} years, unchanged: {backfill('one', YEARS, 1)}", flush=True)
        rerun = statistics.median(
            measure_lastro("run", study, "--warehouse", folder / "one").seconds for _ in range(3)
        )
        ratio = rerun / measure_python("-c", "import dagster").seconds
        print(f"One year, unchanged: {rerun:.2f} s, {ratio:.2f} × import dagster", flush=True)
        few = backfill("few", FEW_YEARS, 1)
        growth = one.peak_mb / few.peak_mb
        print(f"{FEW_YEARS} years, one worker: {few}; {YEARS} take {growth:.2f} × the memory")
    print(f"Load average: {os.getloadavg()[0]:.1f} on {os.cpu_count()} cores")


if __name__ == "__main__":
    main()
