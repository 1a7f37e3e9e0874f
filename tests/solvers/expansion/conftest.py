"""One-zone systems small enough to solve by hand or as one linear programme."""

import itertools
from dataclasses import dataclass, replace

import numpy as np
import pytest

from solvers.dispatch.inflows.uncertainty import Openings, Uncertainty, follow, sample_scenarios
from solvers.dispatch.month import system as dispatch
from solvers.dispatch.month.policy import DispatchPolicy
from solvers.dispatch.sddp.risk import Risk
from solvers.dispatch.sddp.training import TrainingOptions
from solvers.expansion.candidates import Candidates
from solvers.expansion.designs import Case, run_cases
from solvers.expansion.evaluator import PlanEvaluator
from solvers.expansion.limits import Requirements
from solvers.expansion.operation import HydrothermalOperation
from solvers.expansion.planner import Planner, StoppingRule

HOURS = 730.0


@dataclass(frozen=True)
class Toy:
    """Candidates are wind, a base plant and a peaker. Inflows are the openings of every month."""

    demand_mw: tuple = (900, 1000, 850, 950)
    inflows_mw: tuple = (100, 350, 600)
    wind_factors: tuple = (0.6, 0.3, 0.5, 0.7)
    storage_mw_month: float = 400
    thermal_mw: tuple = (100, 100, 100, 100)
    thermal_cost: tuple = (60, 140, 330, 620)
    deficit_cost: float = 2500
    running_cost: tuple = (0, 200, 480)
    annual_cost_per_kw: tuple = (1200, 1100, 500)
    discount: float = 0.97
    price_cap: float = np.inf
    sampled_scenarios: int | None = None
    risk: Risk | None = None

    @property
    def months(self):
        return len(self.demand_mw)

    @property
    def fixed_cost_years(self):
        return sum(self.discount**month for month in range(self.months)) / 12

    def changed(self, **fields):
        return replace(self, **fields)

    def candidates(self, **fields):
        values = {
            "annual_cost_per_mw": np.array(self.annual_cost_per_kw) * 1000,
            "min_mw": 0,
            "max_mw": 3000,
            "unit_mw": 0,
            "existing_mw": 0,
            "firm_energy_share": (0.5, 0.9, 0.6),
            "firm_capacity_share": (0.2, 0.95, 0.95),
            "cvar_weight": 0,
        }
        arrays = {name: np.zeros(3) + value for name, value in (values | fields).items()}
        return Candidates(("wind", "base", "peaker"), **arrays)

    def world(self):
        months, plants = self.months, len(self.thermal_mw)

        def monthly(values):
            return np.tile(np.array(values, float), (months, 1))

        reservoirs = dispatch.Reservoirs.none(months)
        if self.inflows_mw:
            storage = self.storage_mw_month
            limits = monthly([storage]), monthly([0]), monthly([600])
            reservoirs = dispatch.Reservoirs(
                ("lake",), np.zeros(1, int), np.array([storage / 2]), *limits
            )
        system = dispatch.System(
            zones=("A",),
            block_hours=monthly([HOURS]),
            demand_mw=np.array(self.demand_mw, float).reshape(months, 1, 1),
            reservoirs=reservoirs,
            plants=dispatch.Plants(
                tuple(map(str, range(plants))),
                np.zeros(plants, int),
                np.full(plants, dispatch.NO_PROFILE),
                monthly([0] * plants),
                monthly(self.thermal_mw),
                monthly(self.thermal_cost),
            ),
            lines=dispatch.Lines.none(months),
            deficit_depth=monthly([1]),
            deficit_cost=monthly([self.deficit_cost]),
            candidates=dispatch.Candidates(
                ("wind", "base", "peaker"),
                np.zeros(3, int),
                np.array([0, dispatch.NO_PROFILE, dispatch.NO_PROFILE]),
                np.array(self.running_cost, float),
            ),
            monthly_discount_factor=self.discount,
        )
        count, lakes = len(self.inflows_mw) or 1, len(reservoirs.names)
        base, no_lags = np.array(self.inflows_mw, float).reshape(count, lakes), np.zeros((0, lakes))
        openings = [
            Openings(base, 0 * base, no_lags, np.full((count, 1, 1), factor))
            for factor in self.wind_factors
        ]
        uncertainty = Uncertainty(tuple(openings), no_lags)
        # Every path of the tree, once: sample means are then exact expectations.
        paths = np.array(list(itertools.product(range(count), repeat=months)))
        scenarios = every_path = follow(
            uncertainty, [o.taken(k) for o, k in zip(uncertainty.openings, paths.T, strict=True)]
        )
        if self.sampled_scenarios:
            scenarios = sample_scenarios(uncertainty, self.sampled_scenarios, seed=3)
        options = TrainingOptions(
            max_iterations=300, tolerance=1e-6, gap_paths=32, paths_per_pass=4
        )
        policy = DispatchPolicy(system, uncertainty, self.risk)
        operation = HydrothermalOperation(policy, options, scenarios, every_path, 12 * HOURS)
        return PlanEvaluator(operation, lambda cost: np.minimum(cost, self.price_cap))

    def run(self, *cases, max_rounds=40, max_passes=500, **requirements):
        """Outcomes of designs, or of (design, candidates) pairs."""
        world = self.world()
        pairs = [(case, self.candidates()) if isinstance(case, str) else case for case in cases]
        planner = Planner(world.operation, StoppingRule(1e-9, max_passes, window=3))
        cases = [Case(*pair) for pair in pairs]
        return run_cases(cases, Requirements(**requirements), planner, world, max_rounds)


@pytest.fixture
def hydro():
    return Toy()


@pytest.fixture
def thermal():
    return Toy(
        demand_mw=(900, 1000, 950, 800, 700, 650, 600, 640, 720, 780, 820, 880),
        inflows_mw=(),
        wind_factors=(0.5, 0.4, 0.4, 0.4, 0.5, 0.6, 0.6, 0.7, 0.7, 0.7, 0.6, 0.6),
    )
