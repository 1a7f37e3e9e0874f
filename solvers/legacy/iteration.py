"""The loop: clear contracts, set tariffs, let consumers move, until nobody wants to."""

from dataclasses import dataclass, fields, replace
from typing import Literal

import numpy as np
from scipy.optimize import linprog

from solvers.equilibrium.allocation import Allocation, Prices, share_equally
from solvers.equilibrium.certificate import TOLERANCE, energy_values
from solvers.equilibrium.market import Market, Role
from solvers.legacy.contracts import Cleared, ContractMarket, state_key
from solvers.legacy.migration import Consumers
from solvers.legacy.steps import StepRule
from solvers.legacy.tariffs import Tariffs, set_tariffs
from solvers.legacy.treatments import TREATMENTS, Treatment
from solvers.risk import Array

StopReason = Literal["price", "supply", "everyone_left", "no_choice", "not_converged"]

MAX_ITERATIONS = 400
_STILL = 1e-9
# The states of the last oscillation lie this close to each other.
_SAME_REST_POINT = 5e-6


@dataclass(frozen=True, eq=False)
class State:
    """One state of migration, with the market and tariffs that follow from it."""

    cleared: Cleared
    tariffs: Tariffs


@dataclass(frozen=True, eq=False)
class Outcome:
    """`trace` has every iteration's state and step limit, from today's on.

    `migration_regrets` (agents,) is what each consumer could still gain by moving, over the spot
    value of its load. The iteration has converged only if that is next to nothing.
    """

    treatment: str
    state: State
    stop_reason: StopReason
    migration_regrets: Array
    trace: list[tuple[State, float]]

    @property
    def converged(self) -> bool:
        return self.stop_reason != "not_converged"


class LegacyModel:
    """One market under any treatment. Treatments share cuts, bases and the states they visit."""

    def __init__(self, market: Market) -> None:
        self.market = market
        self.contracts = ContractMarket(market)
        movable = market.migration and market.loads_mw[market.movers].any()
        self.consumers = Consumers(self.contracts.formulation) if movable else None

    def state(self, shares: Array, treatment: Treatment) -> State:
        cleared = self.contracts.clear(shares, treatment)
        return State(cleared, set_tariffs(self.contracts, cleared, treatment))

    def is_rationed(self, treatment: Treatment) -> bool:
        """Released contracts free as much firm energy as the load that leaves takes up."""
        both = self.market.contracting_obligation and self.market.firm_energy_limit
        return both and treatment.release == "nothing"

    def iterate(self, name: str) -> Outcome:
        """The outcome reached from today's state, in which nobody has moved."""
        market, treatment, consumers = self.market, TREATMENTS[name], self.consumers
        shares = np.zeros((len(market.agents), len(market.horizon.years)))
        regrets = np.zeros(len(market.agents))
        if consumers is None:
            today = self._share_equally(self.state(shares, treatment))
            return Outcome(name, today, "no_choice", regrets, [(today, 0.0)])

        rationed, rule, trace = self.is_rationed(treatment), StepRule(market, shares), []
        for _ in range(MAX_ITERATIONS):
            state = self.state(shares, treatment)
            trace.append((state, rule.step))
            chosen = consumers.choose(
                _gains(consumers, state), shares, rule.limits, rationed=rationed
            )
            if np.abs(chosen - shares).max() < _STILL:
                break
            rule.record(shares, chosen)
            if rule.exhausted:
                state = self._balance(consumers, [each for each, _ in trace], treatment)
                break
            shares = chosen

        state = self._share_equally(self._net_out(consumers, state, treatment))
        regrets[market.movers] = self._regrets(consumers, state, rationed)
        return Outcome(
            name, state, self._reason(consumers, state, regrets, rationed), regrets, trace
        )

    def _share_equally(self, state: State) -> State:
        """Give equal agents equal positions. No tariff depends on them."""
        before = state.cleared.allocation
        after = share_equally(self.market, before)
        if not np.allclose(after.moved_mw, before.moved_mw, rtol=1e-9, atol=0):
            return state
        return State(replace(state.cleared, allocation=after), state.tariffs)

    def _net_out(self, consumers: Consumers, state: State, treatment: Treatment) -> State:
        """Undo swaps that the oscillation left between equal consumers, if the rest still holds."""
        market, shares, rationed = self.market, state.cleared.shares, self.is_rationed(treatment)
        if not all(shares[market.with_role(role)].any() for role in (Role.ELIGIBLE, Role.FREE)):
            return state
        netted = consumers.net_out(_gains(consumers, state), shares, rationed=rationed)
        other = self.state(netted, treatment)
        return other if self._regrets(consumers, other, rationed).max() < TOLERANCE / 10 else state

    def _reason(
        self, consumers: Consumers, state: State, regrets: Array, rationed: bool
    ) -> StopReason:
        if regrets.max() >= TOLERANCE:
            return "not_converged"
        if rationed and self._regrets(consumers, state, rationed=False).max() >= TOLERANCE:
            return "supply"
        eligible = self.market.with_role(Role.ELIGIBLE)
        staying = (1 - state.cleared.shares) @ self.market.horizon.in_year * self.market.loads_mw
        everyone = eligible and staying[eligible].max() <= _STILL * self.market.loads_mw.max()
        return "everyone_left" if everyone else "price"

    def _regrets(self, consumers: Consumers, state: State, rationed: bool) -> Array:
        gain, shares = _gains(consumers, state), state.cleared.shares
        _, held = consumers.best_response(gain, shares, 0, rationed=False)
        _, best = consumers.best_response(gain, shares, 1, rationed=rationed)
        scale = energy_values(self.market)[self.market.movers] / self.market.units.money
        if rationed:
            # One claimant's gain may be another's loss, so only their joint gain is a regret.
            return np.full(len(scale), max((best - held).sum(), 0) / scale.min())
        return np.maximum(best - held, 0) / scale

    def _balance(self, consumers: Consumers, trace: list[State], treatment: Treatment) -> State:
        """The mix of the last oscillation's states at which consumers least want to move.

        Prices are duals, so they jump as load moves, and the rest point often sits on a jump. Every
        price in between clears the market there, and one of them leaves the last mover indifferent.
        Regret is convex in the mix, so cutting planes find it.
        """
        last = trace[-1].cleared.shares
        near = [s for s in trace if np.abs(s.cleared.shares - last).max() < _SAME_REST_POINT]
        states = list({state_key(each.cleared.shares): each for each in near}.values())
        gains = np.array([_gains(consumers, each) for each in states])
        held = [
            consumers.best_response(gain, each.cleared.shares, 0, rationed=False)[1].sum()
            for gain, each in zip(gains, states, strict=True)
        ]
        mix, cuts = np.full(len(states), 1 / len(states)), []
        best_mix, least = mix, np.inf
        for _ in range(60):
            x, values = consumers.best_response(
                mix @ gains, last, 1, rationed=self.is_rationed(treatment)
            )
            cuts.append(gains @ x - mix @ gains @ x + values.sum() - held)
            if cuts[-1] @ mix < least:
                best_mix, least = mix, cuts[-1] @ mix
            mix = _least_maximum(np.array(cuts))
            if least - (np.array(cuts) @ mix).max() < 1e-9:
                break
        cleared = _blend([each.cleared for each in states], best_mix)
        return State(cleared, set_tariffs(self.contracts, cleared, treatment))


def _gains(consumers: Consumers, state: State) -> Array:
    return consumers.gains(state.cleared.prices.contracts, state.tariffs)


def _least_maximum(cuts: Array) -> Array:
    """The mix, of weights that sum to one, that minimises the largest of `cuts` @ mix."""
    rows, count = cuts.shape
    found = linprog(
        np.append(np.zeros(count), 1),
        A_ub=np.hstack([cuts / (np.abs(cuts).max() or 1) * 1e4, -np.ones((rows, 1))]),
        b_ub=np.zeros(rows),
        A_eq=[np.append(np.ones(count), 0)],
        b_eq=[1],
        bounds=[(0, 1)] * count + [(None, None)],
    )
    return found.x[:count] / found.x[:count].sum()


def _blend(states: list[Cleared], mix: Array) -> Cleared:
    def mean(parts: list[Array]) -> Array:
        # Mixing differences keeps a value that all states share exact.
        return parts[0] + np.tensordot(mix, np.array(parts) - parts[0], 1)

    allocation = [mean([getattr(s.allocation, f.name) for s in states]) for f in fields(Allocation)]
    prices = [mean([getattr(s.prices, f.name) for s in states]) for f in fields(Prices)]
    return Cleared(mean([s.shares for s in states]), Allocation(*allocation), Prices(*prices))
