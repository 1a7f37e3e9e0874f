"""A study's inflow model: the openings that training uses, and the scenarios to simulate."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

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
from solvers.dispatch.month.cascade import Cascade
from solvers.errors import ModelInputError
from warehouse.study.settings.dispatch import DispatchSettings

# Outcomes a month that additive scenarios are drawn from.
_FEWEST_SIMULATED, _MOST_SIMULATED = 200, 1000
_SIMULATION_STREAM = 6
# Added to the seed, so that the plants' draws are not the reservoirs'.
_PLANTS_SEED = 2**40


@dataclass(frozen=True)
class PlantInflows:
    """The first months' model, whose series are the plants' flows in m³/s.

    `mw_per_m3s` is (month, reservoir, plant).
    """

    model: "InflowModel"
    mw_per_m3s: Floats

    def known(self, known: Sequence[KnownInflow]) -> list[KnownInflow]:
        mean, start = self.model.record.mean_inflow_mw, self.model.months.start
        return [
            replace(
                k, weight=k.weight @ self.mw_per_m3s[k.month], mean=mean[(start + k.month) % 12]
            )
            for k in known
            if k.month < len(self.mw_per_m3s)
        ]

    def pooled(self, flows: Scenarios) -> Scenarios:
        inflow_mw = np.einsum("stp,trp->str", flows.inflow_mw, self.mw_per_m3s)
        return replace(flows, inflow_mw=inflow_mw, plant_inflow_m3s=flows.inflow_mw)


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
    plants: PlantInflows | None = None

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
        plants = self.plants
        first = (
            plants.pooled(plants.model.synthetic(count, plants.known(known))) if plants else None
        )
        return sample_scenarios(uncertainty, count, seed, known, first)

    def historical(self, known: Sequence[KnownInflow] = ()) -> Scenarios:
        scenarios = historical_scenarios(self.record, self.months, self.first_inflow_mw)
        plants = self.plants
        first = plants.pooled(plants.model.historical(plants.known(known))) if plants else None
        if first and not np.array_equal(first.labels, scenarios.labels):
            raise ModelInputError(
                "dispatch.simulation: historical needs the same complete years in cascade_inflows "
                f"as in inflows, but only one has {np.setxor1d(first.labels, scenarios.labels)[0]}."
            )
        return overwritten(scenarios, self.uncertainty, known, first)

    def with_plants(
        self,
        record: InflowHistory,
        past_m3s: Floats,
        cascade: Cascade,
        settings: DispatchSettings,
        first_year: int,
    ) -> "InflowModel":
        """`record` and the (lag, plant) past are the plants' own."""
        lags, mw_per_m3s = len(self.uncertainty.past_inflow_mw), cascade.inflow_mw_per_m3s
        own = {"seed": self.seed + _PLANTS_SEED, "openings": len(self.calendar_openings[0])}
        model = build_inflow_model(
            record, past_m3s, past_m3s[0] * np.nan, self.months[: cascade.months],
            settings.model_copy(update=own), first_year, lags, mw_per_m3s.mean(axis=0),
        )  # fmt: skip
        by_plant = model.uncertainty
        past_mw = np.einsum("lp,lrp->lr", by_plant.past_inflow_mw[:lags], mw_per_m3s[11::-1][:lags])
        uncertainty = replace(self.uncertainty, past_inflow_mw=past_mw, by_plant=by_plant)
        return replace(
            self, uncertainty=uncertainty, plants=PlantInflows(model, mw_per_m3s[: cascade.months])
        )


def build_inflow_model(
    record: InflowHistory,
    past_mw: Floats,
    first_inflow_mw: Floats,
    months: range,
    settings: DispatchSettings,
    first_year: int,
    least_lags: int = 0,
    totals: Floats | None = None,
) -> InflowModel:
    """`months` are those solved, counted from January of `first_year`.

    Plants hand on `least_lags` to their reservoirs, whose weights on them are the `totals`.
    """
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
        more_lags = (0, 0), (0, max(least_lags - model.lags, 0)), (0, 0)
        model = replace(model, lag_weight=np.pad(model.lag_weight, more_lags), totals=totals)
        count = settings.openings or max(40, 3 * reservoirs)
        year = par_openings(model, record, count, seed)
        openings = [year[month % 12] for month in months]
        if settings.noise != "multiplicative":
            openings = par_openings(model, record, count, seed, months)
        trained = autoregressive(model, record, openings, past_mw, months.start, seed)
    trained = with_first_inflow(trained, first_inflow_mw)
    return InflowModel(record, past_mw, first_inflow_mw, months, seed, model, year, trained)
