"""Runs every benchmark in turn, each in a process of its own so that memory figures are its own."""

import subprocess
import sys
from pathlib import Path

SUBJECTS = [
    file.stem
    for file in sorted(Path(__file__).parent.glob("[!_]*.py"))
    if '__name__ == "__main__"' in file.read_text(encoding="utf-8")
]

failed = []
for subject in SUBJECTS:
    print(f"\n== {subject} ==", flush=True)
    if subprocess.run([sys.executable, "-m", f"benchmarks.{subject}"], check=False).returncode:
        failed.append(subject)
sys.exit(f"Failed: {', '.join(failed)}" if failed else 0)
