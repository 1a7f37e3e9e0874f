"""The plant months as stages, and how the last of them hands over to the reservoirs."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from solvers.dispatch.inflows.uncertainty import Uncertainty
from solvers.dispatch.month.by_plant.exact import ExactTurbines
from solvers.dispatch.month.by_plant.segments import SegmentTurbines
from solvers.dispatch.month.by_plant.statement import Turbines, plant_month_model
from solvers.dispatch.month.cascade import CURVE_TOLERANCE, HM3_PER_M3S_MONTH, Cascade
from solvers.dispatch.month.stages import (
    Scaling,
    factor_indices,
    forecast_link,
    grid_links,
    lag_links,
    outcomes_of,
    reservoir_state,
)
from solvers.dispatch.month.system import HOURS_PER_MW_MONTH, NO_PROFILE, System
from solvers.dispatch.stage.layout import Layout, Part
from solvers.dispatch.stage.links import Items, Link
from solvers.dispatch.stage.matrix import matrix_of
from solvers.dispatch.stage.stage import Stage

# Among equally cheap answers: store before spilling, spill before turbining for nothing, use the
# wind before the water, keep flows from circling, and pay for no violation before it happens.
_TIE_BREAKS = {
    "required_spill": 1, "further_spill": 1, "block_spilled": 1, "flow": 1, "charged_violation": 1,
    "segment": 2, "block_turbined": 2, "free_hydro": 2, "block_generated": 2,
}  # fmt: skip
_INFLOW = "plant_inflow"


def turbines_of(system: System, cascade: Cascade, month: int) -> Turbines:
    share = system.block_hours[month] / system.block_hours[month].sum()
    if system.has_exact_turbines:
        return ExactTurbines(cascade, month, share)
    tolerance_mw = CURVE_TOLERANCE * float(system.demand_mw.sum(axis=1).max())
    return SegmentTurbines(cascade, month, share, tolerance_mw, _is_capped(system, cascade, month))


def _is_capped(system: System, cascade: Cascade, month: int) -> NDArray[np.bool_]:
    """By plant: whether a limit, or a lack of demand, may leave no room for its least output."""
    limits, in_zone = cascade.electrical, np.eye(len(system.zones))
    raising = limits.plant_weight[np.isfinite(limits.max_mw[month]).any(axis=1)] > 0
    lowering = limits.plant_weight[np.isfinite(limits.min_mw[month]).any(axis=1)] < 0
    zone, others = system.reservoirs.zone[cascade.reservoir], system.plants
    least_m3s = np.minimum(cascade.min_outflow_m3s, cascade.max_turbined_m3s)[month]
    free_mw = np.where(others.profile == NO_PROFILE, others.min_mw[month], others.max_mw[month])
    offered_mw = (least_m3s * cascade.mw_per_m3s[month]) @ in_zone[zone]
    offered_mw += free_mw @ in_zone[others.zone]
    spare_mw = offered_mw[:, None] - system.demand_mw[month]
    export_mw = in_zone[:, system.lines.from_zone] @ system.line_max_mw[month]
    is_glutted = ((spare_mw > export_mw) | (spare_mw.sum(axis=0) > 0)).any(axis=1)
    return np.asarray(raising.any(axis=0) | lowering.any(axis=0) | is_glutted[zone])


def plant_stages(
    system: System,
    cascade: Cascade,
    turbines: list[Turbines],
    flows: Uncertainty,
    reservoir_lags: int,
    scaling: Scaling,
) -> list[Stage]:
    """`flows` are the plants' own, in m³/s. They need no fewer lags than the reservoirs have."""
    pooled, lags = reservoir_state(system, reservoir_lags, scaling), len(flows.past_inflow_mw)
    _, worst_violation, _, capacity = pooled.parts
    # One MW's scale also suits m³/s and hm³.
    volume = Part("volume", [cascade.names[p] for p in cascade.storing], scaling.mw, "hm³")
    past = Part(_INFLOW, cascade.names, scaling.mw, "m³/s", lags=lags)
    state = Layout(volume, worst_violation, past, capacity)
    series = Layout(Part(_INFLOW, cascade.names, scaling.mw, "m³/s"))
    stages = []
    for month, (form, openings) in enumerate(zip(turbines, flows.openings, strict=True)):
        factor = np.ones(openings.capacity_factor.shape[1:])
        model = plant_month_model(system, cascade, month, form, factor)
        ties = {
            name: rank for name, rank in _TIE_BREAKS.items() if model.component(name) is not None
        }
        links = [*_water_links(system, cascade, month), *form.links(), *grid_links(system, month)]
        links.append(forecast_link(_INFLOW, openings.lag_weight))
        mw_per_m3s, hands_over = cascade.inflow_mw_per_m3s[month], month == cascade.months - 1
        if hands_over:
            links += _pooled_lag_links(cascade, month, reservoir_lags)
        else:
            links += lag_links(_INFLOW, *openings.lag_weight.shape)
        stages.append(
            Stage(
                matrix_of(model, scaling.of_family, ties),
                state,
                pooled if hands_over else state,
                series,
                links,
                outcomes_of(openings),
                openings.typical_mw * mw_per_m3s.sum(axis=0),
                factor_indices(system),
            )
        )
    return stages


def _water_links(system: System, cascade: Cascade, month: int) -> Iterator[Link]:
    balances, storing = Items("row", "plant_water"), cascade.storing
    kept = 1 - cascade.evaporation_share[month, storing] / 2
    yield Link(Items("state", "volume"), balances._replace(which=storing), kept)
    # A negative flow counts as none, as in NEWAVE. That is not concave, so cuts may overstate.
    hm3_per_m3s = HM3_PER_M3S_MONTH * system.block_hours[month].sum() / HOURS_PER_MW_MONTH
    slopes = np.tile([0, hm3_per_m3s], (len(cascade.names), 1))
    yield Link(Items("inflow", _INFLOW), balances, slopes, starts=np.zeros_like(slopes))


def _pooled_lag_links(cascade: Cascade, month: int, lags: int) -> Iterator[Link]:
    """The reservoirs' past inflows are the energy of the plants'."""
    _, reservoirs, plants = cascade.inflow_mw_per_m3s.shape
    for lag in range(lags):
        reservoir, plant = np.nonzero(mw_per_m3s := cascade.inflow_mw_per_m3s[month - lag])
        source = Items("state", _INFLOW, (lag - 1) * plants + plant)
        yield Link(
            source if lag else Items("inflow", _INFLOW, plant),
            Items("handed_on", "inflow", lag * reservoirs + reservoir),
            mw_per_m3s[reservoir, plant],
        )
