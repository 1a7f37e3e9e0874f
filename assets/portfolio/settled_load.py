"""The load that a portfolio's agent settles at spot."""

import numpy as np
import pandas as pd

from assets.common.step import StepContext
from assets.market.load_steps import load_steps
from assets.market.periods import Periods
from assets.portfolio.contracts import Valuer
from solvers.arrays import Floats, ratio
from solvers.equilibrium.parts import Role
from solvers.equilibrium.responses import Response


class SettledLoad:
    """`mw` is (T,). `adjustment` (T, S) is what that adds to the cash flow that `Holdings` gives.

    A consumer settles all its load, and a distributor what it serves today. With the context of
    an `equilibrium`, migration, tariffs and load steps are as they are there.
    """

    def __init__(self, equilibrium: StepContext | None, valuer: Valuer, name: str) -> None:
        self._equilibrium, self._valuer, self._name = equilibrium, valuer, name
        self._roster = roster = valuer.roster
        self.adjustment = np.zeros(roster.simulation.spot_prices.shape[1:])
        self.mw = self._mean_mw(name) if name in roster.rows else 0 * roster.horizon.hours
        for consumer in roster.names:
            if roster.distributor(consumer) == name:
                self._add_regulated(consumer, -1.0)
        if equilibrium and name in roster.rows and roster.consumes(name):
            regulated = self._add_regulated(name, 1.0) if roster.distributor(name) else 0 * self.mw
            self._add_steps(equilibrium, regulated)

    def _add_regulated(self, consumer: str, sign: float) -> Floats:
        """That load is paid for at the tariff, not at spot. Gives its share (T,) of the whole."""
        roster, power = self._roster, self._valuer.holdings.power
        load, prices = self._mean_mw(consumer), power.grid.prices[roster.zone_of(self._name)]
        moved = self._by_month("consumer_migration", {"agent": consumer}, "migration_mw")
        served_by = {"distributor": str(roster.distributor(consumer))}
        tariff = self._by_month("marginal_tariffs", served_by, "tariff")
        mw = load * (roster.role(consumer) != Role.FREE) - moved
        at_spot = power.grid.over_month(power.load_mw(consumer)[:, :, None] * prices)
        bill = tariff * mw * roster.horizon.hours
        self.adjustment += sign * (ratio(mw, load)[:, None] * at_spot - bill[:, None])
        self.mw = self.mw - sign * mw
        return ratio(mw, load)

    def _add_steps(self, equilibrium: StepContext, regulated_share: Floats) -> None:
        taken = equilibrium.table("demand_response_results", where={"agent": self._name})
        if taken.empty:
            return
        roster, periods = self._roster, Periods(self._roster)
        horizon, mw_by_year = periods.horizon, taken.set_index(["step", "delivery_year"])["mw"]
        by_month = np.equal.outer(range(len(self.mw)), horizon.months) * horizon.hours
        for step in load_steps(self._name, roster, periods, self._valuer.payoffs):
            gain = by_month @ step.gain_per_hour(periods.spot_prices[roster.zone_of(self._name)])
            if step.kind == Response.INTERRUPTIBLE:
                # `Holdings` has counted all of it, but regulated load does not see spot prices.
                self.adjustment -= step.most_mw * regulated_share[:, None] * gain
                continue
            years = roster.horizon.calendar_year
            mw = np.array([mw_by_year.get((step.name, year), 0.0) for year in years])
            relief = by_month @ step.mean_output(roster.simulation.probabilities)
            self.adjustment += mw[:, None] * gain
            self.mw = self.mw - mw * relief / roster.horizon.hours

    def _mean_mw(self, name: str) -> Floats:
        power = self._valuer.holdings.power
        return power.grid.monthly_mean(power.load_mw(name)[:, :, None])[:, 0]

    def _by_month(self, table: str, where: dict[str, str], column: str) -> Floats:
        periods = pd.DatetimeIndex(self._roster.simulation.periods)
        if not self._equilibrium:
            return np.zeros(len(periods))
        rows = self._equilibrium.table(table, where=where).set_index("period")
        return rows[column].reindex(periods, fill_value=0.0).to_numpy(float)
