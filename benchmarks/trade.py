"""The settlement under all agreements, for 4 countries, 12 months and 3 blocks, by scenarios.

The trade example gains a fourth country and is first run without its `trade` section. The command
that is measured then reuses the dispatch: it starts up, validates, settles, bargains and publishes.
"""

import os
import shutil
import sys
import tempfile
from pathlib import Path

import yaml

import lastro
from benchmarks.measure import measure_lastro
from lastro.bundled import EXAMPLES

SCENARIOS = (500, 1000, 2000)
BLOCKS = ("night,243,1500", "day,365,2100", "peak,122,2700")
FOURTH_COUNTRY = {
    "countries": ["PY,Paraguay"],
    "thermal": ["py_base,PY,,0,1500,15", "py_gas,PY,,0,900,70", "py_oil,PY,,0,900,160"],
    "lines": [f"{ends},600,0.02" for z in ("UY", "AR", "BR") for ends in (f"PY,{z}", f"{z},PY")],
    "demand": [f"PY,{month},{block}" for month in range(1, 13) for block in BLOCKS],
}


def write_study(folder: Path, scenarios: int, trades: bool) -> Path:
    shutil.copytree(EXAMPLES / "trade", folder, dirs_exist_ok=True)
    for table, rows in FOURTH_COUNTRY.items():
        with (folder / f"{table}.csv").open("a") as file:
            file.writelines(f"{row}\n" for row in rows)
    study = yaml.safe_load((folder / "study.yaml").read_text())
    study["dispatch"]["scenarios"] = scenarios
    del study["inputs"]["trade_wind"], study["trade"]["portfolio"]
    if not trades:
        del study["trade"]
    (folder / "study.yaml").write_text(yaml.safe_dump(study))
    return folder


def main() -> None:
    for scenarios in [int(count) for count in sys.argv[1:]] or SCENARIOS:
        with tempfile.TemporaryDirectory() as scratch:
            folder, warehouse = Path(scratch, "study"), Path(scratch, "warehouse")
            measure_lastro("run", write_study(folder, scenarios, False), "--warehouse", warehouse)
            write_study(folder, scenarios, True)
            before = os.times()
            command = measure_lastro("run", folder, "--warehouse", warehouse)
            cpu_seconds = sum(os.times()[2:4]) - sum(before[2:4])
            with lastro.connect(warehouse) as connection:
                seconds = dict(connection.sql("SELECT step, seconds FROM step_runs").fetchall())
                [(sales,)] = connection.sql(
                    "SELECT count(*) FROM trade_slice_transactions"
                ).fetchall()
        print(
            f"{scenarios:,} scenarios, {sales:,} transactions: command {command}, "
            f"{cpu_seconds:.1f} CPU s; settlement "
            f"{seconds['trade_settlement']:.1f} s, bargaining {seconds['trade_bargaining']:.1f} s",
            flush=True,
        )


if __name__ == "__main__":
    main()
