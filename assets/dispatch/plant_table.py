"""The months that ran plant by plant, as the warehouse's table."""

from collections.abc import Iterator

import pyarrow as pa

from assets.common.long_tables import long_table
from assets.dispatch.case import DispatchCase
from solvers.arrays import ratio
from solvers.dispatch.month.cascade import Cascade
from solvers.dispatch.month.plant_results import PlantResults, mwh_per_hm3


def hydro_plant_rows(
    case: DispatchCase, cascade: Cascade, plants: PlantResults
) -> Iterator[pa.Table]:
    """A plant at a time, since a deck has millions of rows."""
    system, months = case.system, slice(plants.volume_hm3.shape[1])
    assert case.scenarios.plant_inflow_m3s is not None
    values = {
        "volume_hm3": plants.volume_hm3,
        "turbined_m3s": plants.turbined_m3s,
        "spilled_m3s": plants.spilled_m3s,
        "generation_mw": plants.generation_mw,
        "water_value": ratio(plants.water_value_per_hm3, mwh_per_hm3(cascade)[months]),
        "water_value_per_hm3": plants.water_value_per_hm3,
        "incremental_m3s": case.scenarios.plant_inflow_m3s[:, months],
        "missed_outflow_m3s": plants.missed_outflow_m3s,
        "unmet_withdrawal_m3s": plants.unmet_withdrawal_m3s,
        "invented_m3s": plants.invented_m3s,
        "useful_volume_hm3": cascade.useful_volume_hm3[None, months],
    }
    for p, (name, r) in enumerate(zip(cascade.names, cascade.reservoir, strict=True)):
        zone = system.zones[system.reservoirs.zone[r]]
        plant = {"plant": [name], "reservoir": [system.reservoirs.names[r]], "zone": [zone]}
        yield long_table(
            [plant, {"period": case.periods[months]}, {"scenario": case.scenarios.labels}],
            **{column: array[..., p].T for column, array in values.items()},
        )
