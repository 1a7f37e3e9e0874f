"""The bundled design: raise premiums until the plan is viable, then narrow them to free entry."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from solvers.arrays import Booleans, Floats
from solvers.expansion.candidates import SMALLEST_BUILD_MW
from solvers.expansion.investor import break_even_premium
from solvers.expansion.limits import FIRM_ENERGY, holding_limits
from solvers.expansion.rounds import ENTRY_TOLERANCE_PER_MWH, Referee, Round

StopReason = Literal[
    "least_cost",
    "first_plan_viable",
    "free_entry",
    "scarcity_price",
    "held_by_constraint",
    "round_limit",
]

# Narrowing ends once its two plans differ by less than this share of the MW built.
BRACKET_SHARE = 0.01
LEAST_STEP_PER_MWH = 2.0
MOST_DOUBLINGS = 40
# Migration answers a scarcity premium, and can move the price under it.
MOST_REPRICINGS = 6


@dataclass(frozen=True)
class Feedback:
    """Every round, in order. `final` and `first_viable` are positions among them."""

    rounds: tuple[Round, ...]
    final: int
    stop_reason: StopReason
    first_viable: int | None = None
    held_by: tuple[str, ...] = ()


def run_bundled(referee: Referee, least_cost: Round, max_rounds: int) -> Feedback:
    if _stands(least_cost):
        return Feedback((least_cost,), 0, "first_plan_viable", first_viable=0)
    rounds = [least_cost]
    ruled_out = np.zeros_like(least_cost.built)
    held: dict[int, list[str]] = {}
    while (last := rounds[-1]).unviable.any():
        # A limit only holds a project once every candidate that could replace it has failed too.
        holding = _holding(referee, last, ruled_out=np.ones_like(ruled_out))
        if holding:
            held[len(rounds) - 1] = holding
            ruled_out |= last.unviable
            if _holding(referee, last, ruled_out):
                return _pay_for_entry(referee, rounds, held) or _held(rounds, held)
        if len(rounds) >= max_rounds:
            return Feedback(tuple(rounds), len(rounds) - 1, "round_limit")
        rounds.append(referee.play("premium", _raised_premiums(referee, rounds)))
    return _narrow(referee, rounds, max_rounds)


def _held(rounds: list[Round], held: dict[int, list[str]]) -> Feedback:
    # Rounds that repeat a plan differ by noise; the first has the least premiums.
    least = min(rounds[position].missing_money for position in held)
    best = next(p for p in held if rounds[p].missing_money <= 1.1 * least)
    return Feedback(tuple(rounds), best, "held_by_constraint", None, tuple(held[best]))


def _pay_for_entry(
    referee: Referee, rounds: list[Round], held: dict[int, list[str]]
) -> Feedback | None:
    """Where the obligation needs the plant and uses up firm energy, any higher price clears too.

    Take the lowest that pays for a held plan. None if no premium can make one viable.
    """
    premiums = {p: _entry_premium(rounds[p]) for p, names in held.items() if FIRM_ENERGY in names}
    least = min(premiums.values(), default=np.inf)
    if np.isinf(least):
        return None
    # Rounds that repeat a plan differ by noise; the first has the least premiums.
    best = next(p for p, each in premiums.items() if each <= least + ENTRY_TOLERANCE_PER_MWH / 10)
    premium = premiums[best]
    for _ in range(MOST_REPRICINGS):
        paid = referee.at_scarcity_premium(rounds[best], premium)
        if not paid.unviable.any():
            return Feedback((*rounds, paid), len(rounds), "scarcity_price", len(rounds))
        if np.isinf(premium := premium + _entry_premium(paid)):
            break
    return None


def _entry_premium(played: Round) -> float:
    """What scarce firm energy must fetch for the plan to be viable; ∞ if that cannot help."""
    candidates, earnings = played.candidates, played.outlook.earnings
    chosen = played.new_mw > candidates.least_new_mw + SMALLEST_BUILD_MW
    needed = played.unviable & chosen & (candidates.firm_energy_share > 0)
    if not (needed.any() and earnings.scarce_hours.any()):
        return np.inf
    return break_even_premium(candidates, earnings, needed)


def _stands(least_cost: Round) -> bool:
    """Whether investors see what the planner sees, and lose only the error in simulated prices."""
    error = least_cost.price_error_per_mw
    market_effect = (least_cost.missing_money_per_mw - error) / least_cost.appraisal.rated_mwh
    excused = (error > 0) & (np.abs(market_effect) <= ENTRY_TOLERANCE_PER_MWH)
    return not (least_cost.unviable & ~excused).any()


def _holding(referee: Referee, played: Round, ruled_out: Booleans) -> list[str]:
    return holding_limits(
        referee.candidates, referee.limits, played.new_mw, played.unviable, ruled_out
    )


def _raised_premiums(referee: Referee, rounds: list[Round]) -> Floats:
    """Add the missing money, as many times over as it takes to move the plan.

    A round that repeats its plan would only add the same amounts again, so it is skipped. The
    least step keeps the loop from creeping towards break-even without ever crossing it.
    """
    last = rounds[-1]
    least_step = LEAST_STEP_PER_MWH * last.appraisal.rated_mwh
    step = np.where(last.unviable, np.maximum(last.missing_money_per_mw, least_step), 0.0)
    if referee.planner.operation.stops_on_prices:
        # Such a planner's plan moves little for one round's losses, and rounds are dear.
        step *= 2.0 ** (sum(each.unviable.astype(int) for each in rounds) - 1)
    for doublings in range(MOST_DOUBLINGS):
        premiums = last.premium_per_mw + step * 2**doublings
        expected_mw = referee.planner.cheapest_known(referee.candidates, referee.limits, premiums)
        if (expected_mw < last.new_mw * (1 - 1e-6))[last.unviable].any():
            return premiums
    return last.premium_per_mw + step


def _narrow(referee: Referee, rounds: list[Round], max_rounds: int) -> Feedback:
    """Bisect one multiplier on the first viable plan's premiums, and keep the viable side."""
    first_viable = viable = len(rounds) - 1
    premiums = rounds[viable].premium_per_mw
    unviable, low = _last_on_the_ray(rounds[:-1], premiums)
    high = 1.0
    largest_per_mwh = (premiums / rounds[0].appraisal.rated_mwh).max()
    continuous = not referee.candidates.in_whole_units.any()

    while not _is_free_entry(rounds[viable], rounds[unviable], premiums > 0):
        middle = (low + high) / 2
        # At one premium the planner is indifferent between the two plans, and so among all
        # those between them. A finer premium cannot choose one, so bisect the plan itself.
        indifferent = (high - low) * largest_per_mwh < ENTRY_TOLERANCE_PER_MWH
        if indifferent and not continuous:
            break
        if len(rounds) >= max_rounds:
            return Feedback(tuple(rounds), viable, "round_limit", first_viable)
        between = (rounds[viable].new_mw + rounds[unviable].new_mw) / 2 if indifferent else None
        rounds.append(referee.play("narrowing", middle * premiums, between))
        if rounds[-1].unviable.any():
            unviable, low = len(rounds) - 1, middle
        else:
            viable, high = len(rounds) - 1, middle
    return Feedback(tuple(rounds), viable, "free_entry", first_viable)


def _last_on_the_ray(rounds: list[Round], premiums: Floats) -> tuple[int, float]:
    """The last round whose premiums were a multiple of these, and that multiple."""
    multiples = [each.premium_per_mw.sum() / premiums.sum() for each in rounds]
    return max(
        (position, multiple)
        for position, multiple in enumerate(multiples)
        if np.allclose(rounds[position].premium_per_mw, multiple * premiums)
    )


def _is_free_entry(viable: Round, unviable: Round, penalised: Booleans) -> bool:
    value = viable.appraisal.value_per_mwh
    marginal = penalised & viable.built
    # Where premiums drove every such project out, ask whether any would come back.
    profit = value[marginal].min() if marginal.any() else value[penalised].max()
    if profit <= ENTRY_TOLERANCE_PER_MWH:
        return True
    bracket_mw = np.abs(viable.new_mw - unviable.new_mw).sum()
    if bracket_mw < BRACKET_SHARE * max(viable.new_mw.sum(), unviable.new_mw.sum()):
        return True
    # Plans one whole unit apart have no other between them.
    differs = viable.new_mw != unviable.new_mw
    return bool(differs.sum() == 1 and bracket_mw <= viable.candidates.unit_mw[differs][0] * 1.001)
