"""Random small systems, and the textbook model of their whole scenario tree."""

from dataclasses import replace

import numpy as np
import pyomo.core as pyo
import pytest

from solvers.dispatch.risk import Risk
from solvers.dispatch.system import NO_PROFILE, Candidates, Lines, Plants, Reservoirs, System
from solvers.dispatch.uncertainty import Openings, Uncertainty
from solvers.pyomo_highs import solve_model


def _random_case(seed, months=3, lags=0, blocks=2, openings=3, reservoirs=2, candidates=True):
    """Three zones and a transit node, with every feature; some draws need every slack."""
    random = np.random.default_rng(seed)

    def monthly(low, high, count):
        return random.uniform(low, high, (months, count))

    hours = random.dirichlet(np.full(blocks, 5), months) * random.choice([672, 744], (months, 1))
    demand = random.uniform(20, 120, (months, 4, blocks)) * np.array([1, 1, 0.4, 0])[:, None]
    thermal_max = monthly(10, 50, 6)
    ends = np.array([(0, 1), (1, 0), (0, 3), (3, 0), (2, 3), (3, 2), (3, 1)])
    system = System(
        zones=("A", "B", "C", "hub"),
        block_hours=hours,
        demand_mw=demand,
        reservoirs=Reservoirs(
            names=tuple(f"lake {r}" for r in range(reservoirs)),
            zone=np.arange(reservoirs) % 3,
            initial_storage_mw_month=random.uniform(0, 60, reservoirs),
            max_storage_mw_month=monthly(60, 120, reservoirs),
            min_generation_mw=monthly(-15, 15, reservoirs).clip(min=0),
            max_generation_mw=monthly(40, 90, reservoirs),
        ),
        plants=Plants(
            names=tuple(f"plant {p}" for p in range(6)),
            zone=np.array([0, 0, 1, 2, 1, 2]),
            profile=np.array([NO_PROFILE] * 4 + [0, 1]),
            min_mw=thermal_max * monthly(-0.5, 0.8, 6).clip(min=0) * [1, 1, 1, 1, 0, 0],
            max_mw=thermal_max,
            cost=monthly(20, 400, 6) * [1, 1, 1, 1, 0, 0],
        ),
        lines=Lines(
            ends[:, 0],
            ends[:, 1],
            monthly(5, 40, 7),
            monthly(0, 2, 7),
            monthly(-0.1, 0.1, 7).clip(0),
        ),
        deficit_depth=np.tile([0.1, 0.3], (months, 1)),
        deficit_cost=np.tile([900.0, 2500.0], (months, 1)),
        candidates=Candidates(
            ("gas", "wind"), np.array([0, 2]), np.array([NO_PROFILE, 0]), np.array([150.0, 0.0])
        ),
        monthly_discount_factor=0.97,
        spill_cost=random.choice([0, 0.5]),
    )
    uncertainty = Uncertainty(
        tuple(
            Openings(
                base_mw=random.uniform(-25, 70, (openings, reservoirs)),
                scale=random.uniform(0.5, 1.5, (openings, reservoirs)),
                lag_weight=random.uniform(-0.1, 0.4, (lags, reservoirs)),
                capacity_factor=random.uniform(0, 1, (openings, 2, blocks)),
            )
            for _ in range(months)
        ),
        past_inflow_mw=random.uniform(10, 60, (lags, reservoirs)),
    )
    return system if candidates else replace(system, candidates=Candidates.none()), uncertainty


def _extensive_form(system, uncertainty, risk=None, capacity_mw=()):
    """The optimum of one programme over the whole tree. It shares no code with the solver."""
    risk, penalties = risk or Risk(), system.penalties
    model = pyo.ConcreteModel()
    model.x, model.rows = pyo.VarList(), pyo.ConstraintList()

    def variable(low=0.0, high=None):
        x = model.x.add()
        x.bounds = (low, high)
        return x

    def block_cost(t, b, factor, turbined):
        reservoirs, plants, lines = system.reservoirs, system.plants, system.lines
        supply, cost = [0] * len(system.zones), 0

        def offer(zone, low, high, price):
            mw = variable(low, high)
            supply[zone] += mw
            return float(price) * mw

        for r, zone in enumerate(reservoirs.zone):
            hydro, short = variable(0, reservoirs.max_generation_mw[t, r]), variable()
            model.rows.add(hydro + short >= reservoirs.min_generation_mw[t, r])
            supply[zone] += hydro
            turbined[r] += hydro * system.block_hours[t, b]
            cost += penalties.hydro_shortfall * short
        for p, (zone, profile) in enumerate(zip(plants.zone, plants.profile, strict=True)):
            high = plants.max_mw[t, p] * (factor[profile, b] if profile >= 0 else 1)
            cost += offer(zone, plants.min_mw[t, p], high, plants.cost[t, p])
        for c, built in enumerate(capacity_mw):
            profile = system.candidates.profile[c]
            high = built * (factor[profile, b] if profile >= 0 else 1)
            cost += offer(system.candidates.zone[c], 0, high, system.candidates.cost[c])
        for n, (source, sink) in enumerate(zip(lines.from_zone, lines.to_zone, strict=True)):
            sent = variable(0, lines.max_mw[t, n])
            supply[source] -= sent
            supply[sink] += sent * (1 - lines.loss_share[t, n])
            cost += sent * (lines.cost[t, n] + penalties.surplus * lines.loss_share[t, n])
        for zone, demand in enumerate(system.demand_mw[t, :, b]):
            depths = [*system.deficit_depth[t], 1 - system.deficit_depth[t].sum()]
            for depth, price in zip(
                depths, [*system.deficit_cost[t], penalties.unserved], strict=True
            ):
                cost += offer(zone, 0, depth * demand, price)
            surplus = variable()
            model.rows.add(supply[zone] - surplus == demand)
            cost += penalties.surplus * surplus
        return cost * system.block_hours[t, b]

    def cost_from(t, storage, past):
        if t == system.months:
            return 0
        month, outcomes = uncertainty.openings[t], []
        for k in range(len(month)):
            expected = sum(
                weight * flow for weight, flow in zip(month.lag_weight, past, strict=False)
            )
            inflow = month.base_mw[k] + month.scale[k] * expected
            turbined, hours = [0] * len(storage), system.block_hours[t]
            cost = sum(
                block_cost(t, b, month.capacity_factor[k], turbined) for b in range(len(hours))
            )
            stored = [variable(0, high) for high in system.reservoirs.max_storage_mw_month[t]]
            for r in range(len(storage)):
                spill, invented = variable(), variable()
                gain = (invented - spill - turbined[r] + inflow[r] * hours.sum()) / 730
                model.rows.add(stored[r] == gain + storage[r])
                cost += system.spill_cost * spill + penalties.invented_water * invented
            later = cost_from(t + 1, stored, [inflow, *past])
            outcomes.append(variable(None))
            model.rows.add(outcomes[-1] == cost / 1e4 + system.monthly_discount_factor * later)
        # CVaR as in Rockafellar and Uryasev (2000).
        threshold, excess = variable(None), [variable() for _ in outcomes]
        for outcome, above in zip(outcomes, excess, strict=True):
            model.rows.add(above >= outcome - threshold)
        cvar = threshold + sum(excess) / (len(month) * risk.tail_probability)
        return (1 - risk.cvar_weight) * sum(outcomes) / len(month) + risk.cvar_weight * cvar

    storage = system.reservoirs.initial_storage_mw_month
    model.cost = pyo.Objective(expr=cost_from(0, storage, list(uncertainty.past_inflow_mw)))
    return solve_model(model, duals=False).objective * 1e4


@pytest.fixture(scope="session")
def random_case():
    return _random_case


@pytest.fixture(scope="session")
def extensive_form():
    return _extensive_form
