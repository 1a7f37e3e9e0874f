"""What a reader must know before acting on a hedge."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from assets.portfolio.desk import Desk
from solvers.portfolio.hedge import Hedge, best_hedge
from solvers.portfolio.problem import Portfolio
from warehouse.wording import amount, listed, mean_power

_FEWEST_TAIL_SCENARIOS = 5
_NAMES_SHOWN = 5


def cautions(desk: Desk, problem: Portfolio, hedge: Hedge, *, allows_bets: bool) -> Iterator[str]:
    """`hedge` is the best of `problem`: the desk's portfolio, with any floor on its CVaR."""
    portfolio, name = desk.portfolio, desk.owner.name
    for label, mw in desk.breaches.items():
        yield (
            f"'{name}' is {mean_power(mw)} {label}, even after all that it can trade. Add quotes "
            "or depth, or check its contracts."
        )
    before, rounding = portfolio.measures(0 * hedge.trades_mw), 1e-6 * portfolio.money_scale
    if hedge.measures.value < before.value - rounding:
        cause = "its limits" if (portfolio.limits_mw < 0).any() else "portfolio.cvar_floor"
        yield f"The trades lower the value of '{name}', since it must make them to meet {cause}."
    elif hedge.measures.cvar < before.cvar - rounding:
        cause = (
            "They are a bet that the scenarios are right and the quotes wrong, which "
            "`portfolio.probabilities: scenarios` asks for."
            if allows_bets
            else "Its limits leave it no safer choice."
        )
        yield (
            f"The best trades add risk: CVaR falls from {amount(before.cvar)} to "
            f"{amount(hedge.measures.cvar)}, for a higher mean. {cause}"
        )
    is_full = (hedge.trades_mw > 0) & (hedge.trades_mw > portfolio.depths_mw * (1 - 1e-7))
    unbounded = is_full & np.isnan(desk.stated_depths_mw())
    # A trade that closes the position is as large as the agent, and wants no more.
    deeper = replace(problem, depths_mw=problem.depths_mw * (1 + unbounded))
    if unbounded.any() and best_hedge(deeper).measures.value > hedge.measures.value + rounding:
        names = [f"'{each}'" for each in desk.offers.rows["product"][unbounded.any(axis=0)]]
        more = [f"{len(names) - _NAMES_SHOWN} more"] if names[_NAMES_SHOWN:] else []
        yield (
            f"The hedge would trade more of {listed(names[:_NAMES_SHOWN] + more)}, but stops at a "
            "depth taken from the agent's size. Give each quote its max_mw."
        )
    likeliest = np.sort(portfolio.probabilities)[::-1][:_FEWEST_TAIL_SCENARIOS]
    if (
        portfolio.tail_probability < likeliest.sum() - 1e-9
        or len(likeliest) < _FEWEST_TAIL_SCENARIOS
    ):
        yield (
            f"A tail_probability of {portfolio.tail_probability:g} can be filled by fewer than "
            f"five of the {len(portfolio.probabilities):,} scenarios, "
            "so the portfolio's CVaR and hedge rest on very few outcomes. Use more scenarios or a "
            "larger tail_probability."
        )
