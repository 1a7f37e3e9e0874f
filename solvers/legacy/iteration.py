"""The loop: clear contracts, set tariffs, let consumers move, until nobody wants to."""

from dataclasses import dataclass, replace

import numpy as np

from solvers.arrays import Floats
from solvers.equilibrium.allocation import share_equally
from solvers.equilibrium.certificate import TOLERANCE, Certificate, certify
from solvers.equilibrium.market import Market
from solvers.legacy.contracts import Cleared, ContractMarket
from solvers.legacy.migration import Consumers
from solvers.legacy.rationing import Rationing, shortfall_mw
from solvers.legacy.rest_prices import lowest_rest_prices
from solvers.legacy.step import SAME_PLANE, Step, Surroundings, height
from solvers.legacy.stops import StopReason, stop_reason, yearly_stop_reasons
from solvers.legacy.tariffs import State, set_tariffs
from solvers.legacy.treatments import TREATMENTS, Treatment

Trace = list[tuple[State, float]]

# Where the path bends, its steps are short, as the bend can decide which rest point it reaches.
LARGEST_STEP, TURNING_STEP = 0.2, 0.025
MAX_ITERATIONS = 1500
# The path is reviewed this often. If it goes round, the next few steps are leaps.
_REVIEW_STEPS, _LEAPS = 60, 12
# On its way, the path may stray from a price jump by this part of a short step.
_DRIFT = 0.01
_STILL = 1e-9
_SMALLEST_LIMIT = 1e-7


@dataclass(frozen=True, eq=False)
class Outcome:
    """`trace` has every state that migration reached, with its step limit, from today's on.

    `migration_regrets` (agents,) is what each consumer could still gain by moving, over the spot
    value of its load. The iteration has converged only if that is next to nothing.
    """

    treatment: str
    state: State
    stop_reason: StopReason
    migration_regrets: Floats
    trace: Trace

    @property
    def converged(self) -> bool:
        return self.stop_reason not in ("cycle", "not_converged")

    @property
    def late_states(self) -> list[State]:
        """The second half of the trace, which spans the cycle if there is one."""
        return [state for state, _ in self.trace[len(self.trace) // 2 :]]


class LegacyModel:
    """One market under any treatment. Treatments share cuts, bases and the states they visit."""

    def __init__(self, market: Market) -> None:
        self.market = market
        self.contracts = ContractMarket(market)
        movable = market.migration and market.loads_mw[market.movers].any()
        self.consumers = Consumers(self.contracts.formulation) if movable else None
        self._certificates: dict[bytes, Certificate] = {}

    def state(self, shares: Floats, treatment: Treatment, prices: Floats | None = None) -> State:
        """At the lowest clearing prices, or at `prices`."""
        cleared = self.contracts.clear(shares, treatment)
        cleared = cleared if prices is None else cleared.at_prices(prices)
        return State(cleared, set_tariffs(self.contracts, cleared, treatment))

    def iterate(self, name: str) -> Outcome:
        """The first rest point reached from today's state, in which nobody has moved."""
        market, treatment, consumers = self.market, TREATMENTS[name], self.consumers
        nobody, regrets = np.zeros_like(market.firm_energy_mw), np.zeros(len(market.agents))
        today = self._without_ties(self.state(nobody, treatment), treatment)
        if consumers is None:
            return Outcome(name, today, "no_choice", regrets, [(today, 0.0)])

        trace = [(today, LARGEST_STEP)]
        rest = self._walk(consumers, trace, treatment)
        state = trace[-1][0] if rest is None else self._even_out(consumers, rest, treatment)
        regrets[market.movers] = self._regrets(consumers, state, treatment)
        if rest is None:
            goes_round = _goes_round(trace[len(trace) // 2 :])
            return Outcome(name, state, "cycle" if goes_round else "not_converged", regrets, trace)
        reason = stop_reason(consumers, state)
        return Outcome(name, self._without_ties(state, treatment), reason, regrets, trace)

    def certify(self, outcome: Outcome) -> Certificate:
        """The contract market's certificate, with the regrets of migration added."""
        proof = self._market_certificate(outcome.state.cleared)
        return replace(proof, regrets=proof.regrets + outcome.migration_regrets)

    def yearly_reasons(self, outcome: Outcome) -> list[StopReason]:
        if self.consumers is None or not outcome.converged:
            return [outcome.stop_reason] * len(self.market.horizon.years)
        return yearly_stop_reasons(self.consumers, outcome.state, outcome.stop_reason)

    def _walk(self, consumers: Consumers, trace: Trace, treatment: Treatment) -> State | None:
        """Extend the trace until nobody moves, and give the state there; or else give None."""
        today, limit, leaps = trace[0][0].cleared, LARGEST_STEP, 0
        known, last_change = [today], 0 * self.market.movable_mw
        here = Surroundings(self.contracts, treatment, today, today.prices.contracts)
        planned, bend_ahead = None, False
        for _ in range(MAX_ITERATIONS):
            reach = 1.0 if leaps else limit
            step, planned = planned or here.step(known, reach, foresee_spirals=leaps > 0), None
            length = float(np.abs(step.shares - here.centre.shares).max())
            if length < 100 * _STILL:
                rest = self._at_rest(consumers, here.centre.shares, treatment, step.prices)
                if rest or length < _STILL:
                    return rest
            if self._overdraws(step, here.centre, treatment):
                limit, leaps = limit / 2, 0
                continue
            end = self.contracts.clear(step.shares, treatment)
            foreseen = min(height(self.contracts, each, end) for each in known) < SAME_PLANE
            known.append(end)
            there = Surroundings(self.contracts, treatment, end, step.prices)
            if length > 1.01 * TURNING_STEP and not leaps and there.turns_from(step, known, limit):
                limit, bend_ahead = max(length / 2, TURNING_STEP), True
                continue
            if not foreseen and here.upsets(step, end):
                # Prices jump on the way. Just where matters only if the path ends or turns there.
                retry = here.step(known, reach, foresee_spirals=leaps > 0)
                goes_on = np.abs(retry.shares - here.centre.shares).max() > 0.99 * reach
                if not goes_on or np.abs(retry.shares - step.shares).max() > _DRIFT * min(
                    reach, TURNING_STEP
                ):
                    planned = retry
                    continue
            if there.is_beyond_gain(step) and not leaps:
                limit = length / 2
                continue

            trace.append((self.state(step.shares, treatment), reach))
            leaps = max(leaps - 1, 0)
            if len(trace) % _REVIEW_STEPS == 0 and _goes_round(trace[-_REVIEW_STEPS:]):
                leaps = _LEAPS
            onward = _next_limit(limit, length, step.change * last_change)
            limit = min(onward, limit) if bend_ahead else onward
            here, last_change, bend_ahead = there, step.change, False
        return None

    def _at_rest(
        self, consumers: Consumers, shares: Floats, treatment: Treatment, mixed_prices: Floats
    ) -> State | None:
        """The state at the lowest prices at which nobody moves, if there are any."""
        state = self.state(shares, treatment)
        if self._regrets(consumers, state, treatment).max() < TOLERANCE / 10:
            return state
        # A scarcity premium is no part of the programme whose duals those lowest prices are.
        options = [mixed_prices]
        if not self.market.scarcity_premium:
            options.insert(0, lowest_rest_prices(self.contracts, treatment, state.cleared))
        for prices in options:
            state = self.state(shares, treatment, prices)
            regret = self._regrets(consumers, state, treatment).max()
            if regret + self._market_certificate(state.cleared).max_regret < 0.9 * TOLERANCE:
                return state
        return None

    def _overdraws(self, step: Step, centre: Cleared, treatment: Treatment) -> bool:
        """A step takes releases to go on at their present rates, which change from tier to tier."""
        before, after = (
            shortfall_mw(self.contracts, treatment, shares)
            for shares in (centre.shares, step.shares)
        )
        return bool((after > np.maximum(before, 0) + 1e-6 * self.market.scaling.mw).any())

    def _market_certificate(self, cleared: Cleared) -> Certificate:
        """Treatments that differ only in who pays often end in the same state."""
        held, prices = cleared.allocation, cleared.prices
        quantities = (held.positions_mw, held.moved_mw, held.legacy_mw, *held.steps_mw.values())
        key = b"".join(each.tobytes() for each in (*quantities, prices.contracts, prices.tariffs))
        if key not in self._certificates:
            formulation = self.contracts.formulation
            self._certificates[key] = certify(formulation, held, prices, migration_fixed=True)
        return self._certificates[key]

    def _regrets(self, consumers: Consumers, state: State, treatment: Treatment) -> Floats:
        return consumers.regrets(state, Rationing(self.market, treatment, state.cleared))

    def _even_out(self, consumers: Consumers, state: State, treatment: Treatment) -> State:
        """Undo what the path left between consumers who gain equally, if the rest still holds."""
        shares = consumers.even_out(state)
        if np.abs(shares - state.cleared.shares).max() < _STILL:
            return state
        return self._at_rest(consumers, shares, treatment, state.cleared.prices.contracts) or state

    def _without_ties(self, state: State, treatment: Treatment) -> State:
        """Also gives equal agents equal positions. No tariff depends on either."""
        cleared = self.contracts.without_ties(state.cleared)
        equal = share_equally(self.market, cleared.allocation)
        if np.allclose(equal.moved_mw, cleared.allocation.moved_mw, rtol=1e-9, atol=0):
            cleared = replace(cleared, allocation=equal)
        return State(cleared, set_tariffs(self.contracts, cleared, treatment))


def _next_limit(limit: float, length: float, agreement: Floats) -> float:
    """Halved where the path turns back, and doubled where it could have gone further.

    `agreement` is the product of the last two steps, by mover and year.
    """
    if agreement.sum() < 0:
        return max(min(limit / 2, length), _SMALLEST_LIMIT)
    if length <= 0.99 * limit:
        return limit
    if limit < TURNING_STEP:
        return min(2 * limit, TURNING_STEP)
    return min(2 * limit, LARGEST_STEP) if (agreement >= 0).all() else limit


def _goes_round(trace: Trace) -> bool:
    """Whether these states have stayed within a small range, for all their travel."""
    shares = np.array([state.cleared.shares for state, _ in trace])
    travel = np.abs(np.diff(shares, axis=0)).sum()
    return bool(np.ptp(shares, axis=0).sum() < travel / 3)
