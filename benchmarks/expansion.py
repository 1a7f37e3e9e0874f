"""The expansion of the benchmark system: all three designs, or autoregressive inflows."""

import argparse
import sys
import tempfile
from pathlib import Path

import yaml

import lastro
from benchmarks.measure import measure_lastro
from benchmarks.reference_data import BRAZIL_BENCHMARK, lacking

STUDY = BRAZIL_BENCHMARK / "low-cap.yaml"


def edited_study(source: Path, folder: Path, **sections: dict[str, object]) -> Path:
    study = yaml.safe_load(source.read_text(encoding="utf-8"))
    study["inputs"] = {name: str(source.parent / file) for name, file in study["inputs"].items()}
    for name, changes in sections.items():
        study[name] |= changes
    (folder / "study.yaml").write_text(yaml.safe_dump(study), encoding="utf-8")
    return folder / "study.yaml"


def with_autoregressive_inflows(source: Path, seed: int) -> None:
    """48 months under `par`, on one thread, with the default tolerances and limits."""
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        dispatch = {"inflow_model": "par", "months": 48, "seed": seed, "threads": 1}
        study = edited_study(source, folder, dispatch=dispatch)
        cost = measure_lastro("run", study, "--warehouse", folder / "data")
        print(f"Seed {seed}, whole run: {cost}")
        with lastro.connect(folder / "data") as connection:
            table = connection.sql(
                "SELECT design, stop_reason, converged, round(100 * dispatch_gap, 2) "
                "AS gap_percent, round(mw) AS mw, rounds, planner_iterations, rounds_seconds "
                "FROM expansion_outcomes JOIN (SELECT design, sum(iterations)::INT AS "
                "planner_iterations, round(sum(seconds)) AS rounds_seconds FROM expansion_rounds "
                "GROUP BY design) USING (design) ORDER BY design"
            ).df()
        print(table.to_string(index=False), flush=True)


def with_all_designs() -> None:
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        designs = ["bundled", "firm_energy", "firm_capacity"]
        study = edited_study(STUDY, folder, expansion={"designs": designs})
        cost = measure_lastro("run", study, "--warehouse", folder / "data")
        print(f"Whole run, all steps and three designs: {cost}")
        with lastro.connect(folder / "data") as connection:
            first, *later = connection.sql(
                "SELECT seconds, iterations FROM expansion_rounds WHERE design = 'bundled' "
                "ORDER BY round"
            ).fetchall()
            print(f"First round: {first[0]:.1f} s, {first[1]} iterations")
            for seconds, iterations in later:
                print(
                    f"Later round: {seconds:.1f} s, {iterations} iterations, "
                    f"{seconds / first[0]:.2f} of the first"
                )
            connection.sql(
                "SELECT design, round(mw) AS mw, round(total_cost / 1e6) AS total_millions, "
                "round(side_payments / 1e6) AS side_millions, rounds, converged "
                "FROM expansion_outcomes ORDER BY design"
            ).show()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case", nargs="?", choices=("designs", "par"), default="designs")
    parser.add_argument("--seeds", type=int, nargs="+", default=[0], help="of the par case")
    parser.add_argument(
        "--study", choices=("low-cap", "study"), default="low-cap", help="of the par case"
    )
    arguments = parser.parse_args()
    if not STUDY.exists():
        print(f"Left out: {lacking(STUDY)}", file=sys.stderr)
    elif arguments.case == "designs":
        with_all_designs()
    else:
        for seed in arguments.seeds:
            with_autoregressive_inflows(BRAZIL_BENCHMARK / f"{arguments.study}.yaml", seed)


if __name__ == "__main__":
    main()
