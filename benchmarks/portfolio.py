"""Speed of a desk's daily run, and of a calibration: `python -m benchmarks.portfolio`.

Everything is seeded and synthetic. A book is timed as a whole `lastro run`, from its files into an
empty warehouse.
"""

import os
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import yaml

import lastro
from benchmarks.measure import measure_lastro
from benchmarks.synthetic.desk import MONTHS, SCENARIOS, write_book, write_market
from benchmarks.synthetic.markets import synthetic_market
from solvers.calibration.risk_aversion import calibrate
from solvers.equilibrium.parts import Role
from solvers.equilibrium.solve import solve_equilibrium

BOOK_SIZES = (5_000, 50_000)


def write_study(folder: Path, contracts: int, has_scenarios: bool) -> Path:
    inputs = {"book": f"book-{contracts}.csv", "quotes": "quotes.csv", "indices": "indices.csv"}
    if has_scenarios:
        inputs |= {"prices": "prices.parquet", "stress_tests": "stress_tests.csv"}
    name = f"{'risk' if has_scenarios else 'mark'}-{contracts}"
    study = {
        "name": name,
        "years": [2030],
        "horizon_years": len(MONTHS) // 12,
        "inputs": inputs,
        "market": {"discount_rate": 0.1, "price_floor": 60, "price_cap": 750},
        "portfolio": {"index_growth": 0.04},
    }
    (path := folder / f"{name}.yaml").write_text(yaml.safe_dump(study))
    return path


def book_run(folder: Path, contracts: int, has_scenarios: bool) -> float:
    study = write_study(folder, contracts, has_scenarios)
    warehouse, before = folder / study.stem, sum(os.times()[2:4])
    cost = measure_lastro("run", study, environment={"LASTRO_WAREHOUSE": str(warehouse)})
    cpu_seconds = sum(os.times()[2:4]) - before
    with lastro.connect(warehouse) as results:
        steps = results.sql("SELECT step, seconds FROM step_runs WHERE seconds > 0.05").fetchall()
        ((mark, fitted, trades, tests),) = results.sql(
            """SELECT mark_to_market, (SELECT count(*) FROM curve_quotes WHERE status = 'fitted'),
                (SELECT count(price) FROM portfolio_trades),
                (SELECT count(cvar) FROM stress_results)
            FROM portfolio_summary"""
        ).fetchall()
    if mark is None:
        raise RuntimeError("Some of the book has no price, so this is not the whole work")
    case = f"{contracts:,} contracts on {fitted} quotes"
    if has_scenarios:
        case += f", {SCENARIOS:,} × {len(MONTHS)} months, {trades} trades, {tests} stress tests"
    by_step = ", ".join(f"{step} {seconds:.1f} s" for step, seconds in sorted(steps))
    print(f"{case}: {cost}, {cpu_seconds:.1f} s of CPU ({by_step})", flush=True)
    return cost.seconds


def calibration() -> str:
    """To quotes 2 per MWh wide, each up to 5 from the price at a weight of 0.33."""
    solve_equilibrium(synthetic_market(6, 50, 5))  # Load the libraries.
    market = synthetic_market(24, SCENARIOS, 5, years=5)
    agents = [
        replace(a, cvar_weight=0.33) if a.role == Role.GENERATOR else a for a in market.agents
    ]
    started = time.process_time()
    mids = solve_equilibrium(replace(market, agents=tuple(agents))).prices.contracts
    solve_seconds, started = time.process_time() - started, time.process_time()
    mids = mids + 5 * np.cos(2 * np.arange(len(mids)))
    found = calibrate(market, [market.with_role(Role.GENERATOR)], range(5), mids - 1, mids + 1)
    seconds = time.process_time() - started
    if not found.equilibrium.certificate.holds:
        raise RuntimeError("The calibrated equilibrium is not certified")
    return (
        f"{len(found.fit.points)} trials in {seconds:.1f} s of CPU, {seconds / solve_seconds:.1f} "
        f"times a complete solve's {solve_seconds:.1f} s"
    )


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        write_market(folder := Path(name))
        for contracts in BOOK_SIZES:
            write_book(folder / f"book-{contracts}.csv", contracts)
        for has_scenarios in (False, True):
            few, many = (book_run(folder, contracts, has_scenarios) for contracts in BOOK_SIZES)
            print(f"Ten times the contracts take {many / few:.1f} times as long", flush=True)
    print(f"Calibration of one weight, 24 × {SCENARIOS:,} × 60 months: {calibration()}")


if __name__ == "__main__":
    main()
