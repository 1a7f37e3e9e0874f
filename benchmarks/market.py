"""Speed of the contract market: `python -m benchmarks.market`.

All markets are seeded and synthetic, with migration and both regulatory constraints on. Each case
runs in a process of its own, so that its peak memory is its own.
"""

import multiprocessing
import resource
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from typing import Any

import numpy as np

from assets.market.legacy_tables import legacy_results
from benchmarks.synthetic.markets import synthetic_market
from solvers.equilibrium.cutting.solver import CutSolver
from solvers.equilibrium.market import Market
from solvers.equilibrium.parts import Role
from solvers.equilibrium.solve import contract_prices, solve_equilibrium
from solvers.legacy.treatments import TREATMENTS

SEEDS = range(3)


def timed(function: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    started = time.perf_counter()
    return function(*arguments), time.perf_counter() - started


def peak_mb() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def against_the_textbook(seed: int) -> str:
    from solvers.equilibrium.textbook import TextbookModel

    market = synthetic_market(24, 2000, 5, seed=seed)
    solve_equilibrium(synthetic_market(6, 50, 5))  # Load the libraries.
    prices, quick = timed(contract_prices, market)
    _, complete = timed(solve_equilibrium, market)
    textbook = TextbookModel(market)
    solution = textbook.solve()
    duals = np.array([-solution.duals[row] for row in textbook.model.balance.values()])
    reference = duals * market.scaling.money_per_mw / market.product_mwh
    seconds = solution.solver_seconds
    return (
        f"textbook in HiGHS {seconds:.1f} s; prices {quick:.2f} s ({seconds / quick:.0f}×); with "
        f"intervals, tie-breaks and certificate {complete:.2f} s ({seconds / complete:.0f}×); "
        f"prices differ by {np.abs(prices - reference).max():.0e}"
    )


def equilibrium(shape: dict[str, int]) -> tuple[float, float]:
    """Seconds and peak MB of a complete, certified solve."""
    found, seconds = timed(solve_equilibrium, synthetic_market(**shape))
    if not found.certificate.holds:
        raise RuntimeError(f"The equilibrium of {shape} is not certified")
    return seconds, peak_mb()


def all_treatments(products: int, seed: int) -> float:
    market = synthetic_market(24, 2000, products, legacy_share=0.85, seed=seed)
    results, seconds = timed(legacy_results, market, list(TREATMENTS))
    if sum(proof.holds for proof in results.certificates.values()) < len(TREATMENTS):
        raise RuntimeError("A treatment did not converge, or is not certified")
    return seconds


def sweep(reuse: bool) -> float:
    market, solver = synthetic_market(24, 2000), CutSolver()

    def at(weight: float) -> Market:
        agents = (
            replace(agent, cvar_weight=weight) if agent.role == Role.GENERATOR else agent
            for agent in market.agents
        )
        return replace(market, agents=tuple(agents))

    return sum(
        timed(solve_equilibrium, at(weight), "cutting_planes", solver if reuse else None)[1]
        for weight in np.linspace(0, 1, 21)
    )


def alone(function: Callable[..., Any], *arguments: Any) -> Any:
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def main() -> None:
    for seed in SEEDS:
        print(f"24 × 2,000 × 5, seed {seed}: {alone(against_the_textbook, seed)}", flush=True)
    large = {"agents": 100, "scenarios": 2000, "products": 12}
    for label, shape in {
        "one zone": {},
        "four zones": {"zones": 4, "distributors": 4},
        "four zones, three years": {"zones": 4, "distributors": 4, "years": 3},
    }.items():
        seconds, mb = alone(equilibrium, large | shape)
        print(f"100 × 2,000 × 12, {label}: {seconds:.1f} s, {mb:.0f} MB", flush=True)
    few, many = (alone(equilibrium, {"scenarios": n, "products": 5}) for n in (2000, 20_000))
    print(
        f"24 × 20,000 × 5: {many[0]:.1f} s, {many[1]:.0f} MB; against 2,000 scenarios, "
        f"{many[0] / few[0]:.1f}× the time and {many[1] / few[1]:.1f}× the memory"
    )
    for products in (1, 5):
        times = ", ".join(f"{alone(all_treatments, products, seed):.1f}" for seed in SEEDS)
        print(f"Seven treatments with gap curves, 24 × 2,000 × {products}: {times} s", flush=True)
    warm, cold = alone(sweep, True), alone(sweep, False)
    print(f"Sweep of 21 points, 24 × 2,000 × 1: {warm:.1f} s reusing cuts, {cold:.1f} s without")


if __name__ == "__main__":
    main()
