"""The everyday commands, each beside the time that Python takes to import Dagster."""

import statistics
import tempfile
from collections.abc import Callable
from pathlib import Path

from benchmarks.measure import Cost, measure_lastro, measure_python

QUERY = "SELECT zone, avg(price) FROM spot_prices GROUP BY zone"


def median_of_five(measure: Callable[[], Cost]) -> Cost:
    costs = [measure() for _ in range(5)]
    return Cost(statistics.median(c.seconds for c in costs), max(c.peak_mb for c in costs))


def main() -> None:
    yardstick = median_of_five(lambda: measure_python("-c", "import dagster"))
    print(f"import dagster: {yardstick}")
    with tempfile.TemporaryDirectory() as folder:
        first = {"LASTRO_WAREHOUSE": str(Path(folder, "first")), "NUMBA_CACHE_DIR": folder}
        second = first | {"LASTRO_WAREHOUSE": str(Path(folder, "second"))}
        costs = {
            "demo, compiling the solver": measure_lastro("demo", environment=first),
            "demo, solver already compiled": measure_lastro("demo", environment=second),
            "demo, unchanged": median_of_five(lambda: measure_lastro("demo", environment=first)),
            "--help": median_of_five(lambda: measure_lastro("--help")),
            "sql": median_of_five(lambda: measure_lastro("sql", QUERY, environment=first)),
        }
    for name, cost in costs.items():
        print(f"lastro {name}: {cost}, {cost.seconds / yardstick.seconds:.2f} × import dagster")


if __name__ == "__main__":
    main()
