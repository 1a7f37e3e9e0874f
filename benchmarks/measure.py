"""Times a `lastro` command as a user would run it."""

import os
import subprocess
import sys
import time
from dataclasses import dataclass


@dataclass(frozen=True)
class Cost:
    seconds: float
    peak_mb: float

    def __str__(self) -> str:
        return f"{self.seconds:.2f} s, {self.peak_mb:,.0f} MB"


def measure_python(*arguments: object, environment: dict[str, str] | None = None) -> Cost:
    """Wall time, and the peak memory of the largest process."""
    started = time.perf_counter()
    command = [sys.executable, *map(str, arguments)]
    process = subprocess.Popen(
        command,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        env=os.environ | (environment or {}),
    )
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(f"{' '.join(command)} failed; run it alone to see why")
    return Cost(time.perf_counter() - started, usage.ru_maxrss / 1024)


def measure_lastro(*arguments: object, environment: dict[str, str] | None = None) -> Cost:
    return measure_python("-m", "lastro", *arguments, environment=environment)
