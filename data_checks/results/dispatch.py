"""What is checked on every run of the dispatch."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from data_checks.outcome import Verdict, check, within
from warehouse.store.figures import Figure
from warehouse.study.settings.dispatch import DispatchSettings

if TYPE_CHECKING:
    from collections.abc import Sequence
    from datetime import date

    import pandas as pd
    import pyarrow as pa

    from solvers.arrays import Floats
    from solvers.dispatch.inflows.uncertainty import Scenarios
    from solvers.dispatch.month.simulation import Simulation
    from solvers.dispatch.month.system import System
    from solvers.dispatch.sddp.training import Training, TrainingOptions

# As shares of peak demand, of each statistic's values, and of all inflow.
IMBALANCE_ALLOWED = 1e-7
OUTLIERS_ALLOWED = 0.1
NEGATIVE_INFLOW_ALLOWED = 1e-3

_STILL_MOVING = "Marginal costs are still moving: raise dispatch.max_iterations"
# What these models are built to keep. The others are judged on every statistic.
_KEPT_BY = {
    "resample": ("mean_mw", "deviation_mw", "cross_correlation"),
    "newave": ("mean_mw", "deviation_mw", "lag_1_correlation"),
}
_SLACK_MEANINGS = {
    "surplus": "must-run generation exceeds what can be used",
    "unserved": "the deficit goes beyond its last tier",
    "hydro_shortfall": "there is too little water for the minimum generation",
    "invented_water": "a negative inflow meets an empty reservoir",
    "min_storage": "storage is below its minimum",
    "unmet_outflow": "there is too little water for the minimum outflow",
    "unmet_diversion": "there is too little water for the diversion",
    "turbine_limit": "the turbined flow is outside its limits",
    "electrical_limit": "generation and flows pass a limit",
}
# The penalty of a cascade that prices each slack.
_PLANT_PENALTIES = {
    "hydro_shortfall": "min_generation",
    "invented_water": "evaporation",
    "unmet_outflow": "min_outflow",
    "unmet_diversion": "withdrawal",
    "turbine_limit": "turbined",
    "electrical_limit": "electrical",
}
_MOST_PLACES = 12


@check("Storage, inflow, generation and spill add up every month")
def water_balance(system: System, scenarios: Scenarios, simulation: Simulation) -> Verdict:
    from solvers.dispatch.month.balances import water_imbalance_mw_month

    return _balances(system, water_imbalance_mw_month(system, scenarios, simulation), "MW-month")


@check("Each hydro plant's volume, inflow, releases, evaporation and withdrawal add up every month")
def plant_water_balance(system: System, scenarios: Scenarios, simulation: Simulation) -> Verdict:
    from solvers.dispatch.month.plant_results import plant_imbalance_hm3

    cascade, inflow_m3s, plants = system.cascade, scenarios.plant_inflow_m3s, simulation.plants
    if not (cascade and plants) or inflow_m3s is None:
        return Verdict(True, remark="No month runs plant by plant")
    errors = plant_imbalance_hm3(system, cascade, inflow_m3s, plants)
    allowed = IMBALANCE_ALLOWED * max(cascade.useful_volume_hm3.max(), inflow_m3s.max(), 10)
    return within(np.abs(errors).max(), allowed, "hm³")


@check("Supply equals demand in every zone, block and scenario")
def energy_balance(system: System, simulation: Simulation) -> Verdict:
    from solvers.dispatch.month.balances import energy_imbalance_mw

    return _balances(system, energy_imbalance_mw(system, simulation), "MW")


def _balances(system: System, errors: Floats, unit: str) -> Verdict:
    allowed = IMBALANCE_ALLOWED * system.demand_mw.sum(axis=1).max(initial=1.0)
    return within(np.abs(errors).max(initial=0), allowed, unit)


@check(
    "Training closed the gap to the bound, settled prices, or followed NEWAVE's rule to its end",
    blocking=False,
    risk="unconverged_prices",
)
def converged(training: Training, options: TrainingOptions) -> Verdict:
    """A tolerance of zero only asks to train to the limit. The default one then judges the end."""
    usual = DispatchSettings()
    if rule := options.steady_bound:
        figures = [Figure("Iterations", training.iterations), Figure("Fewest", rule.min_iterations)]
        passed = training.converged or training.has_followed(rule)
        advice = "dispatch.max_iterations ends training before min_iterations: raise it"
        return Verdict(passed, figures, "" if passed else advice)
    if options.settling and (training.price_move is not None or not training.converged):
        return _prices_settled(training, options.settling.tolerance or usual.price_tolerance)
    tolerance = options.tolerance or usual.tolerance
    figures = [
        Figure("Iterations", training.iterations),
        Figure("Gap to the lower bound", 100 * training.gap, "%"),
        Figure("At most, with 95 % confidence", 100 * training.gap_high, "%"),
        Figure("Tolerance", 100 * tolerance, "%"),
    ]
    passed = training.converged or training.gap_high <= tolerance
    return Verdict(passed, figures, "" if passed else _STILL_MOVING)


def _prices_settled(training: Training, tolerance: float) -> Verdict:
    from solvers.dispatch.sddp.settling import FEWEST_PASSES

    if training.price_move is None:
        return Verdict(False, [], f"Training was too short to read prices twice. {_STILL_MOVING}")
    figures = [
        Figure("Iterations", training.iterations),
        Figure(
            "Largest move of a yearly mean price in their last half", 100 * training.price_move, "%"
        ),
        Figure("Tolerance", 100 * tolerance, "%"),
    ]
    advice = f"{_STILL_MOVING}. See dispatch_price_convergence"
    is_long_enough = training.iterations >= FEWEST_PASSES
    passed = training.converged or (is_long_enough and training.price_move <= tolerance)
    return Verdict(passed, figures, "" if passed else advice)


@check(
    "The inflow model reproduces the record's means, deviations, correlations and droughts",
    blocking=False,
)
def inflow_statistics(statistics: pd.DataFrame | None, model: str) -> Verdict:
    """`model` is `resample`, or the autoregression's noise."""
    if statistics is None:
        return Verdict(True, remark="The system has no reservoirs")
    by_name = statistics.groupby("statistic", sort=False)
    faults = [
        _outliers(str(name), rows)
        for name, rows in by_name
        if (~rows["within_range"]).mean() > OUTLIERS_ALLOWED
        and name in _KEPT_BY.get(model, (name,))
    ]
    droughts = by_name.get_group("mean_drought_months").iloc[-1]
    negative = by_name.get_group("negative_inflow_share")["simulated"].max()
    figures = [
        Figure("Mean drought", droughts.simulated, "months"),
        Figure("In the record", droughts.historical, "months"),
        Figure("Negative inflow", 100 * negative, "% of a reservoir's water"),
        Figure("Limit", 100 * NEGATIVE_INFLOW_ALLOWED, "%"),
    ]
    remark = (
        f"The record is outside the model's range for {'; '.join(faults)}. "
        "See dispatch_inflow_statistics, and try dispatch.simulation: historical"
    )
    passed = not faults and negative <= NEGATIVE_INFLOW_ALLOWED
    return Verdict(passed, figures, remark if faults else "")


def _outliers(statistic: str, rows: pd.DataFrame) -> str:
    outside = rows[~rows["within_range"]]
    worst = outside.loc[(outside["historical"] - outside["simulated"]).abs().idxmax()]
    return (
        f"{statistic} of {', '.join(outside['reservoir'].fillna('the total').unique())} "
        f"(at worst {worst.historical:.6g} in the record, {worst.simulated:.6g} in the model)"
    )


@check("No month needed a slack whose penalty the study did not set", blocking=False)
def slacks_unused(
    system: System,
    slacks: pa.Table,
    additive_inflow_mw: Floats | None = None,
    plant_periods: Sequence[date] = (),
) -> Verdict:
    """A limit that the study prices is part of its model. Its use is told, but is no fault.

    So is a trace of invented water under additive noise, whose inflows are given for scale.
    """
    if not slacks.num_rows:
        return Verdict(True, remark="No slack was used")
    used = slacks.to_pandas()
    default = system.penalties.unserved
    soft = used["slack"].isin(["hydro_shortfall", "unmet_outflow", "unmet_diversion"])
    priced = (used["slack"] == "min_storage") | (soft & (used["penalty"] != default))
    by_plant = used["slack"].isin(_PLANT_PENALTIES) & used["period"].isin(plant_periods)
    if cascade := system.cascade:
        given = [
            s
            for s, name in _PLANT_PENALTIES.items()
            if np.isfinite(getattr(cascade.penalties, name)).all()
        ]
        priced = priced.where(~by_plant, used["slack"].isin(given))
    if additive_inflow_mw is not None:
        is_invented = (used["slack"] == "invented_water") & ~by_plant
        inflow_mwh = system.block_hours.sum(axis=1)[: additive_inflow_mw.shape[1]] @ (
            additive_inflow_mw.mean(axis=0)
        )
        allowed = dict(
            zip(system.reservoirs.names, NEGATIVE_INFLOW_ALLOWED * inflow_mwh, strict=True)
        )
        invented = used[is_invented].groupby("location", observed=True)["mean_mwh"].sum()
        priced |= is_invented & all(mwh <= allowed[name] for name, mwh in invented.items())
    uses = [
        f"{_SLACK_MEANINGS[str(slack)]} in {_most_used(rows)} "
        f"({rows['mean_mwh'].sum():,.0f} MWh a scenario, at a penalty of "
        f"{rows['penalty'].iloc[0]:,.2f} per MWh)"
        for slack, rows in (used if priced.all() else used[~priced]).groupby("slack", observed=True)
    ]
    detail = f"Penalties enter the marginal costs where {'; '.join(uses)}. See dispatch_slacks"
    return Verdict(bool(priced.all()), remark=detail)


def _most_used(rows: pd.DataFrame) -> str:
    places = rows.groupby("location", observed=True)["mean_mwh"].sum()
    others = f" and {len(places) - _MOST_PLACES} more" if len(places) > _MOST_PLACES else ""
    return ", ".join(sorted(places.nlargest(_MOST_PLACES).index)) + others


CHECKS = (
    water_balance,
    plant_water_balance,
    energy_balance,
    converged,
    inflow_statistics,
    slacks_unused,
)
