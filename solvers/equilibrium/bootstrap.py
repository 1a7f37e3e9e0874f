"""The sampling error of contract prices, from markets with resampled scenarios."""

from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from solvers.arrays import Floats
from solvers.equilibrium.cutting.program import RiskProgram
from solvers.equilibrium.formulation import Formulation
from solvers.equilibrium.market import Market
from solvers.equilibrium.solve import contract_prices, lowest_prices


def resampled_prices(market: Market, samples: int, seed: int, threads: int = 1) -> Iterator[Floats]:
    """Contract prices (K,) of each resample: as many scenarios as before, drawn with replacement.

    A scenario is drawn whole, so its prices and generation stay together, and keeps its weight.
    No resample starts from another, so the number of threads changes no result.
    """
    random, count = np.random.default_rng(seed), len(market.probabilities)
    if not samples:
        return
    formulation = Formulation(market)
    program = formulation.program()
    # What such a step takes off the load is a mean over the scenarios, so the rows change too.
    changes_rows = any(step.output.shape[1] > 1 for each in market.agents for step in each.steps)

    def prices(draws: np.ndarray) -> Floats:
        weights = np.bincount(draws, minlength=count) * market.probabilities
        if changes_rows:
            return contract_prices(reweight(market, weights))
        return lowest_prices(formulation, _reweighted(program, market.probabilities, weights))

    pending: deque[Future[Floats]] = deque()
    with ThreadPoolExecutor(threads) as pool:
        for _ in range(samples):
            pending.append(pool.submit(prices, random.integers(count, size=count)))
            if len(pending) > threads:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()


def _reweighted(program: RiskProgram, probabilities: Floats, weights: Floats) -> RiskProgram:
    """The programme of `reweight`'s market, without valuing every contract again."""
    kept, drawn = np.flatnonzero(weights), weights / weights.sum()
    gain, exposures, shared = program.gain.copy(), [], dict[int, Floats]()
    for each in program.exposures:
        gain[each.columns] += (1 - each.weight) * (each.values @ (drawn - probabilities))
        if id(each.values) not in shared:
            shared[id(each.values)] = each.values.take(kept, axis=1)
        limits = drawn[kept] * each.limits.sum()
        exposures.append(
            replace(each, values=shared[id(each.values)], base=each.base[kept], limits=limits)
        )
    return replace(program, gain=gain, exposures=tuple(exposures))


def reweight(market: Market, weights: Floats) -> Market:
    """The market with probabilities in proportion to `weights`, less the scenarios with none."""
    kept = np.flatnonzero(weights)

    def drawn(values: Floats) -> Floats:
        return values[:, kept] if values.shape[1] == len(weights) else values

    agents = tuple(
        replace(
            each,
            spot_revenue=drawn(each.spot_revenue),
            running_cost=drawn(each.running_cost),
            steps=tuple(replace(step, output=drawn(step.output)) for step in each.steps),
        )
        for each in market.agents
    )
    return replace(
        market,
        spot_prices=market.spot_prices.take(kept, axis=2),
        probabilities=weights[kept] / weights.sum(),
        agents=agents,
        products=tuple(replace(p, payoff=p.payoff.with_output(drawn)) for p in market.products),
        legacy=tuple(replace(c, payoff=c.payoff.with_output(drawn)) for c in market.legacy),
    )
