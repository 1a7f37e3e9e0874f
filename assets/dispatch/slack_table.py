"""Where a simulation used its slacks, as the warehouse's table."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from assets.common.long_tables import long_table
from assets.dispatch.case import DispatchCase
from solvers.arrays import Floats, ratio
from solvers.dispatch.month.simulation import Simulation
from solvers.dispatch.month.system import HOURS_PER_MW_MONTH, System

# Use of a slack below this share of a month's demand is the solver's rounding.
_NEGLIGIBLE = 1e-8
# In MW per m³/s. Water that generates less is still told, as if it made this.
_LEAST_PRODUCTIVITY = 0.01


class _Use(NamedTuple):
    """`mwh` is (scenario, month, location), from the month `first`. The penalty is per MWh."""

    slack: str
    locations: Sequence[str]
    mwh: Floats
    penalty: Floats | float
    first: int = 0


def slack_table(case: DispatchCase, result: Simulation) -> pa.Table:
    system, tables = case.system, []
    least_mwh = _NEGLIGIBLE * HOURS_PER_MW_MONTH * system.demand_mw.sum(axis=1).max(initial=1)
    for use in (*_pooled_uses(system, result), *_plant_uses(system, result)):
        months = slice(use.first, use.mwh.shape[1])
        mwh, penalty = use.mwh[:, months], np.atleast_2d(use.penalty)
        if mwh.size:
            places = {"slack": [use.slack] * len(use.locations), "location": use.locations}
            tables.append(
                long_table(
                    [places, {"period": case.periods[months]}],
                    probability=(mwh > least_mwh).mean(axis=0).T,
                    mean_mwh=mwh.mean(axis=0).T,
                    penalty=(penalty[months] if np.ndim(use.penalty) else penalty).T,
                )
            )
    table = pa.concat_tables(tables)
    return table.filter(table["probability"].to_numpy() > 0)


def _pooled_uses(system: System, result: Simulation) -> Iterator[_Use]:
    names, penalties, first = system.reservoirs.names, system.penalties, system.plant_months

    def mwh(mw: Floats) -> Floats:
        return np.einsum("stib,tb->sti", mw, system.block_hours[: mw.shape[1]])

    yield _Use("surplus", system.zones, mwh(result.surplus_mw), penalties.surplus)
    yield _Use("unserved", system.zones, mwh(result.unserved_mw), penalties.unserved)
    shortfall_mwh = mwh(result.hydro_shortfall_mw)
    yield _Use("hydro_shortfall", names, shortfall_mwh, penalties.hydro_shortfall, first)
    for slack, mw_month, start in (
        ("invented_water", result.invented_water_mw_month, first),
        ("min_storage", result.charged_violation_mw_month, 0),
        ("unmet_outflow", result.unmet_outflow_mw_month, first),
        ("unmet_diversion", result.unmet_diversion_mw_month, first),
    ):
        yield _Use(slack, names, mw_month * HOURS_PER_MW_MONTH, getattr(penalties, slack), start)


def _plant_uses(system: System, result: Simulation) -> Iterator[_Use]:
    """Water counts as what it would generate at that plant and below."""
    if not ((cascade := system.cascade) and (plants := result.plants)):
        return
    months, penalties = slice(plants.volume_hm3.shape[1]), system.plant_penalties
    hours = system.block_hours[months].sum(axis=1, keepdims=True)
    mw_per_m3s = cascade.river_mw_per_m3s[months].clip(min=_LEAST_PRODUCTIVITY)
    for slack, flow_m3s, penalty in (
        ("invented_water", plants.invented_m3s, penalties.evaporation),
        ("unmet_outflow", plants.missed_outflow_m3s, penalties.min_outflow),
        ("unmet_diversion", plants.unmet_withdrawal_m3s, penalties.withdrawal),
        ("turbine_limit", plants.missed_turbined_m3s, penalties.turbined),
    ):
        per_mwh = ratio(penalty[months, None], mw_per_m3s)
        yield _Use(slack, cascade.names, flow_m3s * mw_per_m3s * hours, per_mwh)
    yield _Use(
        "hydro_shortfall",
        cascade.names,
        plants.missed_mw * hours,
        penalties.min_generation[:, None],
    )
    limits, missed_mwh = cascade.electrical.names, plants.missed_electrical_mw * hours
    yield _Use("electrical_limit", limits, missed_mwh, penalties.electrical[:, None])
