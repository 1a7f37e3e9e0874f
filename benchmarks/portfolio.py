"""Speed of a book's valuation and hedge, and of a calibration: `python -m benchmarks.portfolio`.

Everything is seeded and synthetic. A book is timed as a whole `lastro run`, from its files.
"""

import os
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

import lastro
from benchmarks.measure import measure_lastro
from benchmarks.synthetic.markets import synthetic_market
from solvers.calibration.risk_aversion import calibrate
from solvers.equilibrium.parts import Role
from solvers.equilibrium.solve import solve_equilibrium

SCENARIOS, ZONES = 2000, ("SE", "S", "NE", "N")
MONTHS = pd.period_range("2030-01", periods=60, freq="M")
STRIKES = (100, 150, 200, 300, 400)


def write_market(folder: Path) -> None:
    """Four zones' prices, and 50 quotes: each zone's years, 20 quarters and 10 calls."""
    prices = synthetic_market(6, SCENARIOS, zones=len(ZONES), years=5).spot_prices
    index = pd.MultiIndex.from_product([ZONES, MONTHS, range(1, SCENARIOS + 1)])
    rows = index.to_frame(index=False, name=["zone", "period", "scenario"])
    rows.assign(price=prices.ravel()).to_parquet(folder / "prices.parquet")
    level = prices[0].mean(axis=0)
    weights = np.exp(0.15 * (level - level.mean()) / level.std())
    years, quarters = (MONTHS.asfreq(each).unique() for each in "YQ")
    products = [(zone, year, None) for zone in range(len(ZONES)) for year in years]
    products += [(0, quarter, None) for quarter in quarters]
    products += [(0, year, strike) for year in years for strike in (200, 300)]
    quotes = []
    for zone, period, strike in products:
        days = MONTHS.days_in_month.to_numpy() * (MONTHS.asfreq(period.freq) == period)
        payoff = np.maximum(prices[zone] - (strike or 0), 0)
        mid = round(days @ payoff @ weights / days.sum() / weights.sum(), 1)
        terms = (ZONES[zone], str(period), strike and "call", strike)
        quotes.append((f"product {len(quotes) + 1}", *terms, mid - 1, mid + 1, 300))
    columns = ["product", "zone", "start", "kind", "strike", "bid", "ask", "max_mw"]
    pd.DataFrame(quotes, columns=columns).to_csv(folder / "quotes.csv", index=False)


def write_book(folder: Path, contracts: int) -> None:
    """A tenth are options. It has about the same gross volume, however many contracts."""
    random = np.random.default_rng(contracts)
    first, last = np.sort(random.integers(len(MONTHS), size=(2, contracts)), axis=0)
    kind = random.choice(["forward", "call", "put"], contracts, p=[0.9, 0.05, 0.05])
    book = {
        "contract": [f"C{number}" for number in range(contracts)],
        "counterparty": random.choice([f"party {number}" for number in range(400)], contracts),
        "side": random.choice(["bought", "sold"], contracts, p=[0.47, 0.53]),
        "zone": random.choice(ZONES, contracts, p=[0.55, 0.2, 0.2, 0.05]),
        "start": MONTHS[first].astype(str),
        "end": MONTHS[last].astype(str),
        "mw": (random.lognormal(0, 1, contracts) * 1e4 / contracts).round(4),
        "price": np.where(kind == "forward", random.uniform(100, 200, contracts), 20).round(2),
        "kind": kind,
        "strike": np.where(kind == "forward", np.nan, random.choice(STRIKES, contracts)),
    }
    pd.DataFrame(book).to_csv(folder / "book.csv", index=False)


def book_run(folder: Path, contracts: int) -> float:
    write_book(folder, contracts)
    inputs = {"prices": "prices.parquet", "quotes": "quotes.csv", "book": "book.csv"}
    study = {"name": "book", "years": [2030], "horizon_years": 5, "inputs": inputs}
    (folder / "study.yaml").write_text(yaml.safe_dump(study | {"market": {"discount_rate": 0.1}}))
    warehouse = folder / f"data-{contracts}"
    before = sum(os.times()[2:4])
    cost = measure_lastro("run", folder, environment={"LASTRO_WAREHOUSE": str(warehouse)})
    cpu_seconds = sum(os.times()[2:4]) - before
    with lastro.connect(warehouse) as results:
        steps = dict(results.sql("SELECT step, seconds FROM step_runs").fetchall())
        ((trades,),) = results.sql("SELECT count(price) FROM portfolio_trades").fetchall()
    print(
        f"{contracts:,} contracts, 50 quotes, {SCENARIOS:,} × 60 months: {cost}, "
        f"{cpu_seconds:.1f} s of CPU; the tilt takes {steps['tilt']:.1f} s and the portfolio "
        f"{steps['portfolio']:.1f} s, for {trades} trades",
        flush=True,
    )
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
    with tempfile.TemporaryDirectory() as folder:
        write_market(Path(folder))
        few, many = (book_run(Path(folder), contracts) for contracts in (5_000, 50_000))
    print(f"Ten times the contracts take {many / few:.1f} times as long", flush=True)
    print(f"Calibration of one weight, 24 × {SCENARIOS:,} × 60 months: {calibration()}")


if __name__ == "__main__":
    main()
