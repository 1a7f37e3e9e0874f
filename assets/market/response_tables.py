"""What consumers do with their load steps, as rows, and a warning where it matters."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from solvers.arrays import Floats
from solvers.equilibrium.allocation import Allocation
from solvers.equilibrium.market import Market
from solvers.equilibrium.parts import Role
from solvers.equilibrium.responses import LoadStep

NOTABLE_SHARE = 0.01


def response_rows(
    market: Market, allocation: Allocation, adopted_mw: Mapping[int, Floats] | None = None
) -> pd.DataFrame:
    """`adopted_mw` has captive consumers' steps. Without it, they are left out."""
    horizon, rows = market.horizon, []
    for index, agent in enumerate(market.agents):
        for step, mw, output in _taken(market, index, allocation, adopted_mw):
            years = zip(horizon.years, horizon.in_year, horizon.yearly_mean @ output, strict=True)
            rows += [
                (agent.name, step.name, year, str(step.kind), step.most_mw, mw, mw * mean)
                for year, within, mean in years
                if (within @ step.output).any()
            ]
    columns = ["agent", "step", "delivery_year", "kind", "available_mw", "mw", "relief_mw"]
    return pd.DataFrame(rows, columns=columns)


def _taken(
    market: Market, index: int, allocation: Allocation, adopted_mw: Mapping[int, Floats] | None
) -> Iterator[tuple[LoadStep, float, Floats]]:
    """Each step, the MW taken, and the expected load (T,) that one of them takes away."""
    agent = market.agents[index]
    steps, taken = market.chosen_steps(index), allocation.steps_of(market, index)
    if agent.role == Role.CAPTIVE and adopted_mw is not None:
        steps, taken = list(agent.steps), adopted_mw.get(index, np.zeros(len(agent.steps)))
    for step, mw in zip(steps, taken, strict=True):
        yield step, mw, step.mean_output(market.probabilities)
    for step in market.interruptible_steps(index):
        free = market.free_load_mw(allocation.moved_mw)[index]
        share = np.divide(free, agent.load_mw, out=0 * free, where=agent.load_mw > 0)
        stops = step.gain_per_hour(market.spot_prices[agent.zone]) > 0
        yield step, step.most_mw, share * (stops @ market.probabilities)


def unanswered_by_prices(market: Market, rows: pd.DataFrame | None) -> Iterator[str]:
    """`rows` are those of `response_rows`, perhaps of several treatments."""
    if rows is None:
        return
    load = market.horizon.yearly_mean @ market.loads_mw.sum(axis=0)
    # Interruptible load all stops at once, in the very periods that set the risk.
    stops = (rows["kind"] == "interruptible") & (rows["relief_mw"] > 0)
    moved = rows["relief_mw"].mask(stops, rows["mw"])
    totals = moved.groupby([rows[c] for c in ("delivery_year", "treatment") if c in rows]).sum()
    totals = totals.groupby("delivery_year").max()
    shares = totals / pd.Series(load, market.horizon.years)
    if shares.max() > NOTABLE_SHARE:
        year = shares.idxmax()
        yield (
            f"In {year}, demand response takes away up to {totals[year]:,.1f} MW, or "
            f"{100 * shares[year]:.1f} % of the load, but spot prices stay as simulated. Simulate "
            "again with that much less demand to see how they would answer."
        )
