"""The plants of a partition's published dispatch and imported generation."""

from collections.abc import Iterator
from functools import cache, partial

import numpy as np
import pandas as pd

from assets.common.fleet import Axes, fleet, published_plants, published_shares
from assets.common.plants import Plant, PlantRegister
from assets.common.step import StepContext
from assets.market.price_scenarios import PriceScenarios
from solvers.arrays import Floats
from warehouse.study.names import plant_key, zone_of_total

_WHEN = ["period", "scenario"]
_ROUNDING_MW = 1e-6


def stored_plants(context: StepContext, simulation: PriceScenarios) -> PlantRegister:
    ownership = context.table("ownership")
    return PlantRegister(
        [*_imported(context, simulation, ownership), *_dispatched(context, simulation)]
    )


def _imported(
    context: StepContext, simulation: PriceScenarios, ownership: pd.DataFrame
) -> Iterator[Plant]:
    """Single plants, then whatever else each generator has imported."""
    shared, split = ownership[ownership["source"] != "dispatch"], set[str]()
    totals = {
        agent: output.mw[:, None]
        for agent, outputs in simulation.output.items()
        for output in outputs
        if output.zone is None
    }

    @cache
    def read_mw(plant: str) -> Floats:
        rows = context.table("plant_generation", [*_WHEN, "mw"], {"plant": plant})
        return simulation.by_block(rows, f"The plant '{plant}'")

    for name in sorted(context.table("plant_generation", ["plant"])["plant"].unique()):
        rows = shared[shared["plant"].map(plant_key) == plant_key(name)]
        owners = dict(zip(rows["agent"], rows["share"], strict=True))
        zone = zone_of_total(name, simulation.zones) if owners else None
        if name in totals and not owners:
            owners = {name: 1.0}
        for owner in owners.keys() & totals.keys():
            totals[owner] = totals[owner] - owners[owner] * read_mw(name)
            split.add(owner)
        yield Plant(name, "imported", None, owners, partial(read_mw, name), imported_zone=zone)
    for agent, mw in totals.items():
        if agent not in split or np.abs(mw).max() > _ROUNDING_MW:
            yield Plant(agent, "rest", None, {agent: 1.0}, partial(np.asarray, mw))


def _dispatched(context: StepContext, simulation: PriceScenarios) -> list[Plant]:
    if not context.study.runs_dispatch:
        return []
    axes = Axes(simulation.periods, simulation.grid.blocks, list(simulation.scenarios))
    return fleet(
        published_plants(context, axes), context.table, axes, published_shares(context, axes)
    )
