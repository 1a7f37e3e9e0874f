"""The plants that agents own: a dispatch's, with reservoirs divided up, and the small plants.

It is worked out after the dispatch, so that a change of owners or of `hydro_plants` reruns none.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cache, partial

import numpy as np
import pandas as pd

from assets.common.plants import Plant
from assets.common.step import StepContext
from solvers.arrays import Floats, ratio
from warehouse.contracts.plant_shares import SMALL, divided, output_shares, owners_of
from warehouse.study.names import plant_key

FLEET_TABLES = ("ownership", "hydro_plants", "small_plants")
# Given a reservoir, each plant's share (T, S) of its output in the months run plant by plant.
OwnShares = Callable[[str], dict[str, Floats]]


@dataclass(frozen=True)
class Axes:
    """Those of a plant's output. `months` are the months whose input rows apply."""

    months: Sequence[date]
    blocks: Sequence[str]
    scenarios: Sequence[int]

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self.months), len(self.blocks), len(self.scenarios)


def fleet(
    dispatched: Sequence[Plant],
    table: Callable[[str], pd.DataFrame],
    axes: Axes,
    own_shares: OwnShares = lambda _: {},
) -> list[Plant]:
    """`dispatched` have the owners that their own tables give. `table` gives `FLEET_TABLES`."""
    years = [month.year for month in axes.months]
    shares, small = output_shares(table("hydro_plants"), set(years)), table("small_plants")
    whole = {(plant.name, plant.kind): plant for plant in dispatched}
    listed = [(p.name, p.kind, p.zone, min(p.owners, default=None)) for p in dispatched]
    plants = divided(
        pd.DataFrame(listed, columns=["plant", "kind", "zone", "owner"]), shares, small
    )
    reservoir_mw = cache(lambda name: whole[name, "hydro"].read_mw())
    found = []
    for (name, kind, zone, _, reservoir), owners in zip(
        plants.to_numpy(), owners_of(plants, table("ownership")), strict=True
    ):
        if kind == SMALL:
            read_mw, zero = partial(_small_plant_mw, small, name, axes), np.zeros(len(years))
            found.append(Plant(name, kind, zone, owners, read_mw, zero, zero))
        elif (reservoir, name) in shares.index:
            share = shares.loc[(reservoir, name)].reindex(years).to_numpy()
            read_mw = partial(hydro_plant_mw, reservoir_mw, own_shares, reservoir, name, share)
            part = replace(whole[reservoir, kind], name=name, reservoir=reservoir)
            found.append(replace(part, owners=owners, read_mw=read_mw))
        else:
            found.append(replace(whole[name, kind], owners=owners))
    return found


def hydro_plant_mw(
    reservoir_mw: Callable[[str], Floats],
    own_shares: OwnShares,
    reservoir: str,
    plant: str,
    pooled_share: Floats,
) -> Floats:
    """A named hydro plant's output (T, B, S), shaped over the blocks as its reservoir's.

    It is the plant's own while it runs by itself, and its `pooled_share` (T,) afterwards.
    """
    whole_mw = reservoir_mw(reservoir)
    mw = pooled_share[:, None, None] * whole_mw
    if shares := own_shares(reservoir):
        own = shares.get(plant_key(plant), np.zeros_like(next(iter(shares.values()))))
        mw[: len(own)] = own[:, None] * whole_mw[: len(own)]
    return mw


def published_shares(context: StepContext, axes: Axes) -> OwnShares:
    """From the partition's `dispatch_hydro_plants`, for `fleet`. Plants are by `plant_key`."""

    @cache
    def shares(reservoir: str) -> dict[str, Floats]:
        columns = ["plant", "period", "scenario", "generation_mw"]
        rows = context.table("dispatch_hydro_plants", columns, {"reservoir": reservoir})
        plant, names = pd.factorize(rows["plant"])
        month = pd.DatetimeIndex(axes.months).get_indexer(pd.DatetimeIndex(rows["period"]))
        at = np.array([plant, month, pd.Index(axes.scenarios).get_indexer(rows["scenario"])])
        known = (at >= 0).all(axis=0)
        mw = np.zeros((len(names), month.max(initial=-1) + 1, len(axes.scenarios)))
        mw[tuple(at[:, known])] = rows["generation_mw"].to_numpy()[known]
        return dict(zip(map(plant_key, names), ratio(mw, mw.sum(axis=0)), strict=True))

    return shares


def _small_plant_mw(small_plants: pd.DataFrame, name: str, axes: Axes) -> Floats:
    rows, mw = small_plants[small_plants["plant"] == name], np.zeros(axes.shape[:2])
    months = pd.DatetimeIndex(axes.months)
    for position, block in enumerate(axes.blocks):
        own = rows[rows["block"].fillna(block) == block]
        mw[:, position] = own.set_index("period")["mw"].reindex(months, fill_value=0.0)
    return np.broadcast_to(mw[:, :, None], axes.shape)


def published_plants(context: StepContext, axes: Axes) -> list[Plant]:
    """The plants and reservoirs of the partition's dispatch, for `fleet`."""
    months, plants = pd.DatetimeIndex(axes.months), []

    def read_mw(plant: str, kind: str) -> Floats:
        """One plant at a time, since a deck's table has tens of millions of rows."""
        columns, where = ["period", "block", "scenario", "mw"], {"plant": plant, "kind": kind}
        rows, mw = context.table("dispatch_generation", columns, where), np.zeros(axes.shape)
        labels = months, pd.Index(axes.blocks), pd.Index(axes.scenarios)
        at = np.array([axis.get_indexer(rows[c]) for axis, c in zip(labels, columns, strict=False)])
        known = (at >= 0).all(axis=0)
        mw[tuple(at[:, known])] = rows["mw"].to_numpy()[known]
        return mw

    for (name, kind), rows in context.table("dispatch_plants").groupby(["plant", "kind"]):
        first, key = rows.iloc[0], (str(name), str(kind))
        cost, least_mw = rows.set_index("period").reindex(months)[["cost", "min_mw"]].to_numpy().T
        owners = {} if pd.isna(first["owner"]) else {first["owner"]: 1.0}
        plants.append(Plant(*key, first["zone"], owners, partial(read_mw, *key), cost, least_mw))
    return plants


def generation_by_owner(
    plants: Iterable[Plant], hours: Floats
) -> dict[tuple[str, str], tuple[Floats, Floats]]:
    """By owner and zone, mean MW and running cost as (T, S). `hours` are (T, B)."""
    totals: dict[tuple[str, str], Floats | float] = defaultdict(float)
    for plant in (each for each in plants if each.owners):
        assert plant.zone is not None
        assert plant.cost_per_mwh is not None
        mwh = np.einsum("tbs,tb->ts", plant.read_mw(), hours)
        both = np.array([mwh / hours.sum(axis=1)[:, None], mwh * plant.cost_per_mwh[:, None]])
        for owner, share in plant.owners.items():
            totals[owner, plant.zone] += share * both
    return {pair: tuple(np.asarray(totals[pair])) for pair in sorted(totals)}
