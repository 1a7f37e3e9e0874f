"""Captive consumers' rooftops and other load steps, taken up as the regulated bill passes them.

Each distributor and year has a ladder of steps, ordered by the bill at which they pay. It is
climbed one rung at a time from today, and migration comes to rest anew on every rung.
"""

from dataclasses import dataclass, replace
from math import ceil, floor

import numpy as np
from scipy.optimize import brentq

from solvers.arrays import Floats
from solvers.equilibrium.certificate import TOLERANCE
from solvers.equilibrium.market import Market
from solvers.equilibrium.parts import Role
from solvers.equilibrium.responses import Response
from solvers.errors import ModelInputError
from solvers.legacy.iteration import LegacyModel, Outcome
from solvers.legacy.tariffs import State

# Ladders that move each other's bills get this many turns each, beyond their rungs.
_TURNS = 20


@dataclass(frozen=True, eq=False)
class Adoption:
    """`model` has the load that is left, and `today` the state before any moved or was adopted.

    `steps_mw` has, by captive agent, the MW taken up of each of its steps.
    """

    model: LegacyModel
    outcome: Outcome
    steps_mw: dict[int, Floats]
    today: State


@dataclass(frozen=True, eq=False)
class _Ladder:
    """At a height of 1.5, all of the first rung is adopted and half of the second."""

    distributor: int
    year: int
    bills: list[float]
    rungs: list[list[tuple[int, int]]]

    def excess(self, outcome: Outcome, rung: int) -> float:
        """How far the regulated bill is above that at which the rung pays, as a share of it."""
        tariffs, at = outcome.state.tariffs, (self.distributor, self.year)
        bill = float(tariffs.tariff[at] + tariffs.charges[0][at])
        return (bill - self.bills[rung]) / (self.bills[rung] or 1.0)

    def unsettled_rung(self, outcome: Outcome, height: float) -> int | None:
        last, following = ceil(height) - 1, floor(height)
        if last >= 0 and self.excess(outcome, last) < -TOLERANCE:
            return last
        if following < len(self.bills) and self.excess(outcome, following) > TOLERANCE:
            return following
        return None


def adopt(model: LegacyModel, treatment: str) -> Adoption:
    """The first rest point from today. Where a bill jumps across a rung, it is not converged."""
    ladders, first = _ladders(model.market), model.iterate(treatment)
    heights = np.zeros(len(ladders))
    known = {heights.tobytes(): Adoption(model, first, {}, first.trace[0][0])}

    def at(tried: Floats) -> Adoption:
        if tried.tobytes() not in known:
            steps_mw = _steps_mw(model.market, ladders, tried)
            left = LegacyModel(_with_less_load(model.market, steps_mw))
            known[tried.tobytes()] = Adoption(
                left, left.iterate(treatment), steps_mw, first.trace[0][0]
            )
        return known[tried.tobytes()]

    def within(place: int, rung: int) -> float:
        """Where on that rung its ladder rests, with the others held."""

        def excess(height: float) -> float:
            tried = np.where(np.arange(len(ladders)) == place, height, heights)
            return ladders[place].excess(at(tried).outcome, rung)

        if excess(rung + 1) >= 0:
            return rung + 1
        return rung if excess(rung) <= 0 else float(brentq(excess, rung, rung + 1, xtol=1e-8))

    for _ in range(sum(len(ladder.bills) + _TURNS for ladder in ladders) + 1):
        found, before = at(heights), heights.copy()
        rungs = [
            each.unsettled_rung(found.outcome, h) for each, h in zip(ladders, heights, strict=True)
        ]
        unsettled = [(place, rung) for place, rung in enumerate(rungs) if rung is not None]
        if not (unsettled and found.outcome.converged):
            return found
        if inside := [(place, rung) for place, rung in unsettled if heights[place] > rung]:
            for place, rung in inside:
                heights[place] = within(place, rung)
        else:
            heights[[place for place, _ in unsettled]] += 1
        if np.array_equal(heights, before):
            break
    return replace(found, outcome=replace(found.outcome, stop_reason="not_converged"))


def _ladders(market: Market) -> list[_Ladder]:
    horizon = market.horizon
    found: dict[tuple[int, int], dict[float, list[tuple[int, int]]]] = {}
    for index in market.with_role(Role.CAPTIVE):
        agent = market.agents[index]
        for number, step in enumerate(agent.steps):
            mwh = horizon.yearly_energy(step.mean_output(market.probabilities))
            if step.kind != Response.INTERRUPTIBLE and mwh.any() and agent.distributor is not None:
                bill = horizon.yearly_energy(step.cost_per_hour).sum() / mwh.sum() / step.credit
                rungs = found.setdefault((agent.distributor, int(mwh.argmax())), {})
                rungs.setdefault(float(f"{bill:.12g}"), []).append((index, number))
    return [
        _Ladder(*key, sorted(rungs), [rungs[bill] for bill in sorted(rungs)])
        for key, rungs in sorted(found.items())
    ]


def _steps_mw(market: Market, ladders: list[_Ladder], heights: Floats) -> dict[int, Floats]:
    steps_mw: dict[int, Floats] = {}
    for ladder, height in zip(ladders, heights, strict=True):
        for rung, members in enumerate(ladder.rungs):
            for index, number in members:
                steps = market.agents[index].steps
                own = steps_mw.setdefault(index, np.zeros(len(steps)))
                own[number] = np.clip(height - rung, 0, 1) * steps[number].most_mw
    return steps_mw


def _with_less_load(market: Market, steps_mw: dict[int, Floats]) -> Market:
    """What adopted energy costs becomes its consumer's running cost."""
    agents = list(market.agents)
    for index, mw in steps_mw.items():
        agent = agents[index]
        load = agent.load_mw - mw @ [step.mean_output(market.probabilities) for step in agent.steps]
        if load.min() < -1e-9 * agent.load_mw.max():
            raise ModelInputError(
                f"The steps that '{agent.name}' adopts exceed its load by up to {-load.min():,.1f} "
                "MW. Cut them in demand_response."
            )
        cost = market.horizon.yearly_energy(mw @ [step.cost_per_hour for step in agent.steps])
        agents[index] = replace(
            agent, load_mw=load.clip(min=0), running_cost=agent.running_cost + cost[:, None]
        )
    return replace(market, agents=tuple(agents))
