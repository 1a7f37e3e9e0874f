"""The opening calendar as rows of the textbook model."""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from solvers.equilibrium.market import Market


def add_calendars(model: Any, market: Market) -> Any:
    """Rules on `model.moved`, and the switching costs as scaled money.

    Shares are multiplied by each consumer's `unit`, so that the rows' duals are the fast path's.
    """
    linked, years = market.linked_moves, range(len(market.horizon.years))
    model.left = pyo.Var(list(linked), years, bounds=lambda _, a, y: (0, linked[a].most_left[y]))
    model.calendar, costs = pyo.Constraint(pyo.Any), 0.0
    for a, moves in linked.items():
        rules, free = moves.calendar, {}
        before = today = moves.unit * (moves.leaves < 0)
        cost = moves.mwh * rules.switching_cost / market.scaling.money / moves.unit
        notice = np.broadcast_to(rules.notice_years, len(years))
        for y in years:
            free[y] = before
            if moves.size[y]:
                free[y] = today + moves.leaves * moves.unit * model.moved[a, y] / moves.size[y]
            returned = model.left[a, y] - (free[y] - before)
            model.calendar[a, y] = -returned <= 0
            costs, before = costs + cost[y] * (model.left[a, y] + returned), free[y]
        for y in moves.notice_rows.tolist():
            held = sum(model.left[a, k] for k in range(y + 1) if y < k + notice[k])
            model.calendar[a, len(years) + y] = held - free[y] <= 0
    return costs
