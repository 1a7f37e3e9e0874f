"""A study's inflow model: the openings that training uses, and the scenarios to simulate."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import partial

import pandas as pd

from solvers.arrays import Floats
from solvers.dispatch.inflows.forecast import KnownInflow
from solvers.dispatch.inflows.history import (
    InflowHistory,
    historical_scenarios,
    resampled,
    resampled_year,
    with_first_inflow,
)
from solvers.dispatch.inflows.newave_par import fit_newave_par
from solvers.dispatch.inflows.par import ParModel, fit_par
from solvers.dispatch.inflows.par_openings import autoregressive, par_openings
from solvers.dispatch.inflows.uncertainty import (
    Openings,
    Scenarios,
    Uncertainty,
    overwritten,
    sample_scenarios,
)
from warehouse.study.settings.dispatch import DispatchSettings

# Outcomes a month that additive scenarios are drawn from.
_FEWEST_SIMULATED, _MOST_SIMULATED = 200, 1000
_SIMULATION_STREAM = 6


@dataclass(frozen=True)
class InflowModel:
    """`calendar_openings` are the model's twelve months, whatever is known of the first."""

    record: InflowHistory
    past_mw: Floats
    first_inflow_mw: Floats
    months: range
    seed: int
    par: ParModel | None
    calendar_openings: list[Openings]
    uncertainty: Uncertainty

    def synthetic(self, count: int, known: Sequence[KnownInflow] = ()) -> Scenarios:
        uncertainty, model, seed = self.uncertainty, self.par, self.seed
        if model and model.anchors_mw is not None:
            # Its prices are made in the dry tail, which a few openings that recur would misstate.
            many = max(
                min(count, _MOST_SIMULATED), _FEWEST_SIMULATED, len(self.calendar_openings[0])
            )
            openings = par_openings(model, self.record, many, seed, self.months, _SIMULATION_STREAM)
            uncertainty = with_first_inflow(
                autoregressive(model, self.record, openings, self.past_mw, self.months.start, seed),
                self.first_inflow_mw,
            )
        return sample_scenarios(uncertainty, count, seed, known)

    def historical(self, known: Sequence[KnownInflow] = ()) -> Scenarios:
        scenarios = historical_scenarios(self.record, self.months, self.first_inflow_mw)
        return overwritten(scenarios, self.uncertainty, known)


def past_inflow_mw(known: pd.DataFrame, reservoirs: tuple[str, ...], start: date) -> Floats:
    """(lag, reservoir) for the twelve months before `start`, NaN where unknown. Later rows win."""
    lag = (start.year - known["year"]) * 12 + start.month - known["month"] - 1
    rows = known.assign(lag=lag).drop_duplicates(["lag", "reservoir"], keep="last")
    wanted = pd.MultiIndex.from_product([range(12), reservoirs])
    mw = rows.set_index(["lag", "reservoir"])["mw"].reindex(wanted)
    return mw.to_numpy(float).reshape(12, len(reservoirs))


def build_inflow_model(
    record: InflowHistory,
    past_mw: Floats,
    first_inflow_mw: Floats,
    months: range,
    settings: DispatchSettings,
    first_year: int,
) -> InflowModel:
    """`months` are those solved, counted from January of `first_year`."""
    reservoirs, seed, model = record.inflow_mw.shape[2], settings.seed, None
    if settings.inflow_model == "resample" or not reservoirs:
        year = resampled_year(record)
        trained = resampled(record, months)
    else:
        additive = settings.noise == "additive"
        fit = fit_newave_par if settings.noise == "newave" else partial(fit_par, additive=additive)
        model = fit(
            record.inflow_mw, settings.max_order, annual_term=settings.has_annual_term(first_year)
        )
        count = settings.openings or max(40, 3 * reservoirs)
        year = par_openings(model, record, count, seed)
        openings = [year[month % 12] for month in months]
        if settings.noise != "multiplicative":
            openings = par_openings(model, record, count, seed, months)
        trained = autoregressive(model, record, openings, past_mw, months.start, seed)
    trained = with_first_inflow(trained, first_inflow_mw)
    return InflowModel(record, past_mw, first_inflow_mw, months, seed, model, year, trained)
