"""The drafted Brazilian market: `python -m benchmarks.real_system [PART ...] [--keep DIR]`.

It drafts July 2025 from the reference data, and runs the dispatch at the deck's own effort, which
takes minutes and is timed apart. `market` runs the study and its opening, and `expansion` the three
designs. `variants`, which runs only when named, plans again under other assumptions with a quarter
of the training. Each prints the evidence for the findings of Bastos (2022) that should reappear.
With `--keep`, the study and its warehouse stay in DIR, and a later run computes only what changed.
"""

import argparse
import sys
import tempfile
from pathlib import Path

import yaml

import lastro
from benchmarks.deck import JULY
from benchmarks.findings import EXPANSION, LIGHT, MARKET, VARIANTS, show
from benchmarks.measure import measure_lastro
from benchmarks.reference_data import REFERENCE_DATA, lacking

DOWNLOADS = REFERENCE_DATA / "data" / "commercial"
_TIMES = """
    SELECT study, step, round(arg_max(seconds, published_at), 1) AS seconds FROM step_runs
    WHERE step IN ('policy', 'dispatch', 'contract_equilibrium', 'legacy_iteration',
        'expansion_feedback') AND reused_from IS NULL
    GROUP BY ALL ORDER BY ALL
"""


def run(folder: Path, name: str, extends: str, keys: dict[str, object]) -> None:
    path = folder / "study" / f"benchmark-{name}.yaml"
    path.write_text(yaml.safe_dump({"extends": extends, "name": name, **keys}), encoding="utf-8")
    print(f"{name}: {measure_lastro('run', path, '--warehouse', folder / 'data')}", flush=True)


def main(parts: list[str], folder: Path) -> None:
    if not (folder / "study").exists():
        lastro.init(folder / "study", from_newave=JULY, market=DOWNLOADS)
    if "market" in parts:
        run(folder, "base", "study.yaml", {})
        run(folder, "opening", "opening.yaml", {})
        unlimited = {"market": {"firm_energy_limit": False, "bootstrap_samples": 0}}
        run(folder, "unlimited", "study.yaml", unlimited)
    if "expansion" in parts:
        run(folder, "expansion", "expansion.yaml", {})
    if "variants" in parts:
        run(folder, "light", "expansion.yaml", LIGHT)
        for name, keys in VARIANTS.items():
            run(folder, name, "benchmark-light.yaml", keys(folder / "study"))
    with lastro.connect(folder / "data") as connection:
        show(connection, {"Seconds of each step, as last computed": _TIMES})
        show(connection, MARKET if "market" in parts else {})
        show(connection, EXPANSION if {"expansion", "variants"} & set(parts) else {})


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help="market, expansion or variants")
    parser.add_argument("--keep", type=Path, metavar="DIR")
    given = parser.parse_args()
    if unknown := set(given.parts) - {"market", "expansion", "variants"}:
        parser.error(f"no such part: {', '.join(sorted(unknown))}")
    for needed in (each for each in (JULY, DOWNLOADS) if not each.exists()):
        sys.exit(f"This benchmark {lacking(needed)}")
    with tempfile.TemporaryDirectory() as scratch:
        main(given.parts or ["market", "expansion"], given.keep or Path(scratch))
