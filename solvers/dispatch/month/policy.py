"""The policy of a hydrothermal system."""

import numpy as np

from solvers.arrays import Floats
from solvers.dispatch.inflows.uncertainty import Uncertainty
from solvers.dispatch.month.by_plant.stages import plant_stages, turbines_of
from solvers.dispatch.month.by_plant.statement import Turbines
from solvers.dispatch.month.stages import Scaling, initial_state, outcomes_of, reservoir_stages
from solvers.dispatch.month.system import System
from solvers.dispatch.sddp.policy import Policy
from solvers.dispatch.sddp.risk import Risk
from solvers.dispatch.stage.stage import Outcomes
from solvers.errors import ModelInputError

# Per MWh of demand. The gap of a system that costs next to nothing is a share of this.
_LEAST_COST = 0.01


class DispatchPolicy(Policy):
    def __init__(
        self, system: System, uncertainty: Uncertainty, risk: Risk | None = None, threads: int = 1
    ) -> None:
        if (system.candidates.cost < 0).any():
            raise ModelInputError("A candidate's running cost cannot be negative.")
        self.system, self.uncertainty, self.scaling = system, uncertainty, Scaling.of(system)
        stages = reservoir_stages(system, uncertainty, self.scaling)
        self.turbines: list[Turbines] = []
        self._openings = uncertainty.openings
        if (cascade := system.cascade) and (flows := uncertainty.by_plant):
            self.turbines = [turbines_of(system, cascade, month) for month in range(cascade.months)]
            lags = len(uncertainty.past_inflow_mw)
            stages[:0] = plant_stages(system, cascade, self.turbines, flows, lags, self.scaling)
            self._openings = flows.openings + uncertainty.openings[cascade.months :]
        super().__init__(stages, initial_state(system, uncertainty), risk, threads)
        demand_mwh = float((system.demand_mw.sum(axis=1) * system.block_hours).sum())
        self.least_cost = max(_LEAST_COST * demand_mwh, self.least_cost)

    @property
    def needs_cuts(self) -> bool:
        return super().needs_cuts and bool(self.system.reservoirs.names)

    def drawn(self, month: int, count: int, random: np.random.Generator) -> Outcomes:
        openings = self._openings[month].drawn(count, random)
        return self.stages[month].scaled(outcomes_of(openings))

    def _cost_from_the_start(self, states: Floats) -> tuple[Floats, Floats]:
        """Without storage months are independent, so their exact costs add up."""
        if self.system.reservoirs.names:
            return super()._cost_from_the_start(states)
        value, slope = np.zeros(1), np.zeros_like(states)
        for month, discount in enumerate(self.discount):
            month_value, month_slope = self.value_and_slope(month, states)
            floor = self.system.future_cost_floor(month) / self.money
            value += discount * (month_value - self.system.monthly_discount_factor * floor)
            slope += discount * month_slope
        return value, slope
