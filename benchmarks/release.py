"""Runs code in the first release, so that a ratio to it is measured in one run."""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

ROOT = Path(__file__).parents[1]
RELEASE = "6c7ad0a"


@contextmanager
def released_source() -> Iterator[Path]:
    """The release's files, from git."""
    archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, capture_output=True)
    if archive.returncode:
        raise LookupError(f"needs a clone whose history reaches {RELEASE}")
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["tar", "-x"], input=archive.stdout, cwd=folder, check=True)
        yield Path(folder)


def run_in(source: Path, program: str, *arguments: object) -> Any:
    """Run `program` on the packages in `source`; its last line of output, if any, is JSON."""
    done = subprocess.run(
        [sys.executable, "-c", program, *map(str, arguments)],
        cwd=source,
        env=os.environ | {"PYTHONPATH": str(source)},
        capture_output=True,
        text=True,
    )
    if done.returncode:
        raise RuntimeError(f"The program failed in {source}:\n{done.stderr}")
    return json.loads(done.stdout.splitlines()[-1]) if done.stdout else None
