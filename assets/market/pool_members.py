"""The tables of the hydro pool, and the plants that they name, as a `Pool`."""

import calendar
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from assets.common.plants import Plant
from assets.market.block_power import BlockPower
from assets.market.roster import Roster, given
from solvers.arrays import Floats
from solvers.errors import ModelInputError
from solvers.hydro_pool import Pool, pool_of
from warehouse.study.names import plant_key, zone_of_total


@dataclass(frozen=True, eq=False)
class Member:
    """One plant behind a row of `hydro_pool`, whose firm energy (T,) is the year's, unshaped.

    `plant` is None where its generation is not given. `zone` is where it settles, if stated.
    """

    name: str
    plant: Plant | None
    owners: Mapping[str, float]
    zone: str | None
    yearly_firm_mw: Floats


@dataclass(frozen=True, eq=False)
class PoolMembers:
    members: list[Member]
    pool: Pool

    def received_by(self, plant: Plant) -> Floats | float:
        """What the pool adds to this plant's output."""
        return sum(
            self.pool.received_mw(index) * min(plant.share / member.plant.share, 1)
            for index, member in enumerate(self.members)
            if member.plant and member.plant.overlaps(plant)
        )


def pool_members(roster: Roster, power: BlockPower) -> PoolMembers | None:
    """A row that names several plants is split among them by their mean output."""
    tables, horizon = roster.tables, roster.horizon
    years = [tables.in_year("hydro_pool", ["plant"], year) for year in horizon.years]
    firm = pd.concat([rows.set_index("plant")["firm_energy_mw"] for rows in years], axis=1)
    members, seasonal, outputs = [], [], list[Floats | None]()
    shaped = set(tables.table("hydro_pool_shapes")["plant"].map(plant_key))
    for row in pd.concat(years).drop_duplicates("plant").sort_values("plant").itertuples():
        name, owner = str(row.plant), given(row.agent)
        yearly = firm.loc[name].astype(float).fillna(0.0).to_numpy() @ horizon.in_year
        plants = [
            p
            for p in roster.simulation.plants.named(name)
            if p.kind not in ("thermal", "renewable", "small")
        ]
        mw = [power.output_mw(plant) * (yearly > 0)[:, None, None] for plant in plants]
        means = [
            power.grid.over_month(each).sum(0) @ roster.simulation.probabilities for each in mw
        ]
        parts = np.divide(means, sum(means)) if sum(means) else np.ones(len(mw)) / (len(mw) or 1)
        stated = {owner or name: 1.0} if owner or name in roster.rows else {}
        split: list[tuple[Plant | None, Floats | None, float]]
        split = [*zip(plants, mw, parts, strict=True)] or [(None, None, 1.0)]
        for plant, output, part in split:
            zone = given(row.zone) or (plant.paid_in if plant else None)
            if not zone and not (plant and plant.owners) and not stated:
                zone = zone_of_total(name, roster.simulation.zones)
            members.append(
                Member(name, plant, (plant and plant.owners) or stated, zone, part * yearly)
            )
            season = _season(roster, name) if plant_key(name) in shaped else 1.0
            seasonal.append(part * yearly * season)
            outputs.append(output)
    if not members:
        return None
    _require_distinct(members)
    firm_mw, gsf = np.array(seasonal), _imported_gsf(roster, power)
    known = firm_mw[[each is not None for each in outputs]].sum(axis=0)
    for month in np.flatnonzero(known == 0).tolist() if gsf is None else ():
        raise ModelInputError(
            f"In {roster.simulation.periods[month]:%Y-%m}, no member of the hydro pool has both "
            "generation and firm energy, so it has no GSF. Add such members, or the input 'gsf'."
        )
    return PoolMembers(members, pool_of(firm_mw, outputs, gsf))


def _season(roster: Roster, name: str) -> Floats:
    """(T,), scaled to a mean of exactly 1 over each whole year."""
    periods, factors = roster.simulation.periods, {}
    known_hours = dict(zip(periods, roster.horizon.hours, strict=True))
    for year in roster.horizon.years:
        rows = roster.tables.in_year("hydro_pool_shapes", ["plant", "month"], year)
        own = rows[rows["plant"].map(plant_key) == plant_key(name)].set_index("month")["factor"]
        shape = own.reindex(range(1, 13)).astype(float).fillna(1.0)
        hours = {month: 24.0 * calendar.monthrange(year, month)[1] for month in shape.index}
        hours |= {period.month: h for period, h in known_hours.items() if period.year == year}
        factors[year] = shape / np.average(shape, weights=list(hours.values()))
    return np.array([factors[period.year][period.month] for period in periods])


def _imported_gsf(roster: Roster, power: BlockPower) -> Floats | None:
    rows = roster.tables.table("gsf")
    if rows.empty:
        return None
    gsf = power.placed(rows, "gsf")
    for month, _, scenario in np.argwhere(np.isnan(gsf))[:1]:
        raise ModelInputError(
            f"The input 'gsf' has nothing for {roster.simulation.periods[month]:%Y-%m} in scenario "
            f"{roster.simulation.scenarios[scenario]}. Give every month and scenario of the prices."
        )
    return gsf


def _require_distinct(members: list[Member]) -> None:
    known = [(member, member.plant) for member in members if member.plant]
    for index, (member, plant) in enumerate(known):
        for earlier, other in known[:index]:
            together = (member.yearly_firm_mw * earlier.yearly_firm_mw).any()
            if together and plant.overlaps(other):
                raise ModelInputError(
                    f"'{plant.name}' is in the hydro pool twice, as '{earlier.name}' and as "
                    f"'{member.name}'. Keep one of those rows of hydro_pool."
                )
