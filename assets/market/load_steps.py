"""Rows of `demand_response` as each consumer's `LoadStep`s."""

from typing import Any

import numpy as np

from assets.market.periods import Periods
from assets.market.roster import Roster, given
from assets.market.terms import Payoffs
from solvers.arrays import Floats
from solvers.equilibrium.parts import Role
from solvers.equilibrium.responses import LoadStep, Response
from solvers.errors import ModelInputError


def load_steps(
    name: str, roster: Roster, periods: Periods, payoffs: Payoffs
) -> tuple[LoadStep, ...]:
    """One for each year, but in the free market undated own generation is built once for all."""
    decisions: dict[tuple[str, int], tuple[Any, Floats]] = {}
    horizon, is_free = periods.horizon, roster.role(name) != Role.CAPTIVE
    for year, within in zip(horizon.years, horizon.in_year, strict=True):
        for row in roster.tables.responses_in(year, name, *Response).itertuples():
            lasts = is_free and row.kind == Response.OWN_GENERATION and given(row.year) is None
            key = str(row.step), 0 if lasts else year
            decisions[key] = row, within + (decisions[key][1] if key in decisions else 0)
    return tuple(
        _step(row, within, _shape(row, roster, periods, payoffs), periods)
        for _, (row, within) in sorted(decisions.items())
    )


def _step(row: Any, within: Floats, shape: Floats, periods: Periods) -> LoadStep:
    kind, output = Response(row.kind), within[:, None] * shape
    if kind == Response.OWN_GENERATION:
        month_hours = periods.of_months(periods.grid.hours.sum(axis=1))
        cost = within * 1000 * row.annual_cost / 12 / month_hours
        return LoadStep(row.step, kind, row.mw, output * row.capacity_factor, cost)
    credit = (given(row.credit) or 1.0) if kind == Response.ROOFTOP else 1.0
    return LoadStep(row.step, kind, row.mw, output, within * row.price, credit)


def _shape(row: Any, roster: Roster, periods: Periods, payoffs: Payoffs) -> Floats:
    """(T, S or 1), with an expected mean of 1 in each year."""
    horizon = periods.horizon
    if given(row.plant) is None or row.kind not in (Response.OWN_GENERATION, Response.ROOFTOP):
        return np.ones((len(horizon.hours), 1))
    mw = periods.of(payoffs.output(row.plant)[0])
    mean = horizon.yearly_mean @ mw @ roster.simulation.probabilities
    for year in np.flatnonzero(mean <= 0).tolist():
        raise ModelInputError(
            f"The step '{row.step}' of '{row.agent}' follows '{row.plant}', which generates "
            f"nothing in {horizon.years[year]}. Name another plant."
        )
    return mw / (mean @ horizon.in_year)[:, None]
