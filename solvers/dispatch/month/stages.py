"""The system's months as stages: what their state is, and how it and the inflows enter each."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from solvers.arrays import Floats, Integers
from solvers.dispatch.inflows.uncertainty import Openings, Uncertainty
from solvers.dispatch.month.statement import TIE_BREAKS, month_model
from solvers.dispatch.month.system import HOURS_PER_MW_MONTH, NO_PROFILE, System
from solvers.dispatch.month.water import MonthWater, Water
from solvers.dispatch.stage.layout import Layout, Part
from solvers.dispatch.stage.links import Items, Link
from solvers.dispatch.stage.matrix import matrix_of
from solvers.dispatch.stage.stage import UNSCALED, Outcomes, Stage


@dataclass(frozen=True)
class Scaling:
    """What one unit of power (or of MW-months) and of price stand for inside the solver."""

    mw: float
    price: float

    def of_family(self, name: str) -> float:
        return self.mw * self.price * HOURS_PER_MW_MONTH if name == "future_cost" else self.mw

    @classmethod
    def of(cls, system: System) -> Self:
        """Powers of two, so that scaling loses no digits."""
        costs = np.concatenate([system.plants.cost.ravel(), system.deficit_cost.ravel()])
        costs = costs[costs > 0]
        price = np.sqrt(np.median(costs) * costs.max()) if costs.size else 1.0
        mw = max(system.demand_mw.sum(axis=1).max() / 8, 1e-3)
        return cls(*(float(2 ** np.round(np.log2(size))) for size in (mw, price)))


def initial_state(system: System, uncertainty: Uncertainty) -> Floats:
    """With no violation yet, and nothing built."""
    stored, cascade = system.reservoirs.initial_storage_mw_month, system.cascade
    return np.concatenate(
        [
            cascade.initial_volume_hm3[cascade.storing] if cascade else stored,
            np.zeros(len(system.storage_limits.tracked)),
            (uncertainty.by_plant or uncertainty).past_inflow_mw.ravel(),
            np.zeros(len(system.candidates.names)),
        ]
    )


def reservoir_state(system: System, lags: int, scaling: Scaling) -> Layout:
    """Past inflows are in it latest month first."""
    names, tracked = system.reservoirs.names, system.storage_limits.tracked
    return Layout(
        Part("storage", names, scaling.mw, "MW-month"),
        Part("worst_violation", [names[r] for r in tracked], scaling.mw, "MW-month"),
        Part("inflow", names, scaling.mw, "MW", lags=lags),
        Part("capacity", system.candidates.names, scaling.mw, "MW"),
    )


def reservoir_stages(system: System, uncertainty: Uncertainty, scaling: Scaling) -> list[Stage]:
    """The months after those that run plant by plant."""
    names, tracked, water = system.reservoirs.names, system.storage_limits.tracked, Water(system)
    state = reservoir_state(system, len(uncertainty.past_inflow_mw), scaling)
    series, no_water = Layout(Part("inflow", names, scaling.mw, "MW")), np.zeros(len(names))
    stages, factors = [], factor_indices(system)
    for month, openings in list(enumerate(uncertainty.openings))[system.plant_months :]:
        model = month_model(
            system,
            month,
            MonthWater(no_water, no_water, system.reservoirs.max_generation_mw[month]),
            violation_mw_month=no_water[tracked],
            capacity_factor=np.ones(openings.capacity_factor.shape[1:]),
            capacity_mw=np.zeros(len(system.candidates.names)),
        )
        matrix = matrix_of(model, scaling.of_family, TIE_BREAKS)
        links = [
            *_water_links(system, water, month),
            *grid_links(system, month),
            forecast_link("inflow", openings.lag_weight),
            *lag_links("inflow", *openings.lag_weight.shape),
        ]
        outcomes = outcomes_of(openings)
        stages.append(
            Stage(matrix, state, state, series, links, outcomes, openings.typical_mw, factors)
        )
    return stages


def outcomes_of(openings: Openings) -> Outcomes:
    noise = [openings.lognormal.parameters] if openings.lognormal else []
    return Outcomes(openings.base_mw, openings.scale, openings.capacity_factor, *noise)


def factor_indices(system: System) -> dict[str, Integers]:
    """By variable: into the flattened (profile, block) capacity factors."""
    blocks = system.block_hours.shape[1]
    profiles = {"plant": system.plants.profile, "candidate": system.candidates.profile}
    return {
        family: np.where(
            profile[:, None] == NO_PROFILE, UNSCALED, profile[:, None] * blocks + np.arange(blocks)
        ).ravel()
        for family, profile in profiles.items()
    }


def _water_links(system: System, water: Water, month: int) -> Iterator[Link]:
    storage, inflow = Items("state", "storage"), Items("inflow", "inflow")
    reaches, blocks = system.rivers.with_reach, system.block_hours.shape[1]
    yield Link(storage, Items("row", "water"), *water.stored_by_storage.lines(month))
    yield Link(inflow, Items("row", "water"), *water.stored_by_inflow.lines(month))
    in_reach = water.reach_by_inflow.lines(month, reaches)
    yield Link(inflow._replace(which=reaches), Items("row", "reach"), *in_reach)
    if system.heads:
        each = np.repeat(np.arange(len(system.reservoirs.names)), blocks)
        slope, capacity_mw = water.max_generation_by_storage.lines(month, each)
        further_mw = capacity_mw - system.reservoirs.min_generation_mw[month, each, None]
        yield Link(storage._replace(which=each), Items("width", "further_hydro"), slope, further_mw)


def grid_links(system: System, month: int) -> Iterator[Link]:
    # Last month's worst violation counts until it has been charged.
    wait = system.storage_limits.months_to_charge
    if wait is not None and month > 0 and wait[month - 1] > 0:
        yield Link(Items("state", "worst_violation"), Items("row", "worst"))
    each = np.repeat(np.arange(len(system.candidates.names)), system.block_hours.shape[1])
    yield Link(Items("state", "capacity", each), Items("width", "candidate"))
    yield Link(Items("state", "capacity"), Items("handed_on", "capacity"))


def forecast_link(part: str, lag_weight: Floats) -> Link:
    lags, series = lag_weight.shape
    each = np.tile(np.arange(series), lags)
    return Link(Items("state", part), Items("forecast", part, each), lag_weight.ravel())


def lag_links(part: str, lags: int, series: int) -> Iterator[Link]:
    """Past inflows are handed on a month older."""
    if lags and series:
        yield Link(Items("inflow", part), Items("handed_on", part, slice(series)))
        older = Items("handed_on", part, slice(series, None))
        yield Link(Items("state", part, slice(-series)), older)
