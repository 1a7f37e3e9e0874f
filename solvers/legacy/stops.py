"""Why migration went no further than the state at which it came to rest."""

from typing import Literal

from solvers.arrays import Booleans
from solvers.equilibrium.certificate import TOLERANCE
from solvers.equilibrium.opening import Calendar
from solvers.equilibrium.parts import Role
from solvers.legacy.migration import Consumers
from solvers.legacy.tariffs import State

StopReason = Literal[
    "price", "supply", "calendar", "everyone_left", "no_choice", "cycle", "not_converged"
]
_NO_LOAD = 1e-9


def stop_reason(consumers: Consumers, state: State) -> StopReason:
    """For the whole horizon: supply if it binds in any year, or else a calendar if one does."""
    if consumers.regrets(state, None).max() >= TOLERANCE:
        return "supply"
    everyone = _everyone_left(consumers, state)
    if any(_rules_bind(consumers, state, year) for year in range(len(everyone))):
        return "calendar"
    return "everyone_left" if everyone.all() else "price"


def yearly_stop_reasons(
    consumers: Consumers, state: State, overall: StopReason
) -> list[StopReason]:
    def reason(year: int, everyone_left: bool) -> StopReason:
        if overall == "supply" and consumers.would_move(state, year, under_rules=True):
            return "supply"
        if overall in ("supply", "calendar") and _rules_bind(consumers, state, year):
            return "calendar"
        return "everyone_left" if everyone_left else "price"

    return [reason(*each) for each in enumerate(_everyone_left(consumers, state).tolist())]


def _rules_bind(consumers: Consumers, state: State, year: int) -> bool:
    ruled = any(moves.calendar != Calendar() for moves in consumers.market.moves.values())
    return ruled and consumers.would_move(state, year, under_rules=False)


def _everyone_left(consumers: Consumers, state: State) -> Booleans:
    """(Y,)."""
    market = consumers.market
    eligible = market.with_role(Role.ELIGIBLE)
    staying = (1 - state.cleared.shares) * (market.loads_mw @ market.horizon.yearly_mean.T)
    most_mw = staying[eligible].max(axis=0, initial=0)
    return (most_mw <= _NO_LOAD * market.loads_mw.max()) & bool(eligible)
