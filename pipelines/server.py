"""Starts Dagster's web server and daemon for a warehouse."""

import os
import signal
import sys
from pathlib import Path
from typing import NoReturn

from pipelines.instance import add_study, dagster_home, open_instance
from warehouse.settings.study import Study
from warehouse.store import Warehouse

LOOPBACK = "127.0.0.1"


def serve(warehouse: Warehouse, studies: list[Study], port: int) -> NoReturn:
    """Become `dagster dev`, so that signals reach it directly."""
    with open_instance(warehouse) as instance:
        for study in studies:
            if warning := add_study(warehouse, instance, study):
                print(f"Warning: {warning}", file=sys.stderr)
    environment = os.environ | {
        "DAGSTER_HOME": str(dagster_home(warehouse)),
        "DAGSTER_DISABLE_TELEMETRY": "1",
        "LASTRO_WAREHOUSE": str(warehouse.root),
    }
    code = [
        "--module-name",
        "pipelines.definitions",
        "--working-directory",
        str(Path(__file__).parents[1]),
    ]
    address = ["--host", LOOPBACK, "--port", str(port)]
    print(
        f"Starting Dagster at http://{LOOPBACK}:{port}. Ctrl-C stops it.",
        file=sys.stderr,
        flush=True,
    )
    # Dagster treats SIGTERM as SIGINT, which a shell sets background jobs to ignore.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    os.execve(
        sys.executable, [sys.executable, "-m", "dagster", "dev", *code, *address], environment
    )
