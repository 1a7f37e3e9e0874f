"""The plants that a dispatch's output is divided into, and who owns them."""

from collections import defaultdict
from collections.abc import Iterable

import pandas as pd

from warehouse.study.names import plant_key
from warehouse.tables.frames import rows_for_year

SMALL = "small"
# Three thirds, each written as 0.333, are the whole.
ROUNDED_SHARE = 0.002


def output_shares(hydro_plants: pd.DataFrame, years: Iterable[int]) -> pd.DataFrame:
    """Each plant's share of its reservoir's output, by reservoir and plant, and a column a year.

    Whatever the plants leave keeps the reservoir's own name.
    """
    by_year = {}
    for year in years:
        rows = rows_for_year(hydro_plants, ["plant"], year)
        reservoir, stated = rows["reservoir"], rows["output_share"].astype(float)

        def total(values: pd.Series, by: pd.Series = reservoir) -> pd.Series:
            return values.groupby(by).transform("sum")

        unstated_mw = rows["capacity_mw"].where(stated.isna(), 0.0)
        left = (1 - total(stated)).clip(lower=0)
        share = stated.fillna(left * unstated_mw / total(unstated_mw)).fillna(0.0)
        whole = total(share).mask(lambda sums: sums > 1 - ROUNDED_SHARE, 1.0)
        running = share * (rows["capacity_mw"] > 0)
        share = (whole * running / total(running)).fillna(0.0)
        by_year[year] = share.groupby([reservoir, rows["plant"]]).sum()
    shares = pd.DataFrame(by_year).fillna(0.0)
    for name, rest in (1 - shares.groupby(level=0).sum()).iterrows():
        if (rest > ROUNDED_SHARE / 2).any():
            own = shares.loc[(name, name)] if (name, name) in shares.index else 0.0
            shares.loc[(name, name), :] = own + rest.clip(lower=0)
    return shares.sort_index()


def divided(dispatched: pd.DataFrame, shares: pd.DataFrame, small: pd.DataFrame) -> pd.DataFrame:
    """Plant, kind, zone, owner and reservoir: `dispatched` with each reservoir replaced by its
    plants in `output_shares`, and with the rows of `small_plants`. No two overlap."""
    parts = defaultdict(list)
    for reservoir, plant in shares.index:
        parts[reservoir].append(plant)
    rows = [
        (part, kind, zone, owner, plant if kind == "hydro" else None)
        for plant, kind, zone, owner in dispatched[["plant", "kind", "zone", "owner"]].to_numpy()
        for part in (kind == "hydro" and parts[plant]) or [plant]
    ]
    named = small.dropna(subset=["plant", "zone"]).drop_duplicates("plant").sort_values("plant")
    rows += [(row.plant, SMALL, row.zone, None, None) for row in named.itertuples()]
    return pd.DataFrame(rows, columns=["plant", "kind", "zone", "owner", "reservoir"])


def by_name(plants: pd.DataFrame) -> dict[str, list[int]]:
    """By `plant_key`, the positions in `divided` of the plants that a name stands for.

    It is that of a plant, of a reservoir, or of all the hydro or thermal plants of a zone, as in
    NEWAVE's results.
    """
    named, totals = (defaultdict[str, list[int]](list) for _ in range(2))
    for position, row in enumerate(plants.itertuples()):
        for key in {plant_key(n) for n in (row.plant, row.reservoir) if isinstance(n, str)}:
            named[key].append(position)
        if row.kind != SMALL:
            totals[plant_key(f"{row.kind} {row.zone}")].append(position)
    return {**totals, **named}


def dispatched_shares(ownership: pd.DataFrame, plants: pd.DataFrame) -> pd.DataFrame:
    """Plant, kind, zone, agent and share, with the `position` of the row of `ownership`."""
    named, labels = by_name(plants), plants[["plant", "kind", "zone"]].to_numpy()
    shares = [
        (*labels[plant], row.agent, row.share, position)
        for position, row in enumerate(ownership.itertuples())
        if row.source == "dispatch"
        for plant in named.get(plant_key(str(row.plant)), ())
    ]
    return pd.DataFrame(shares, columns=["plant", "kind", "zone", "agent", "share", "position"])


def owners_of(plants: pd.DataFrame, ownership: pd.DataFrame) -> list[dict[str, float]]:
    """Each agent's share of each row of `divided`."""
    held: dict[tuple[str, str], dict[str, float]] = {
        (plant, kind): {owner: 1.0} if isinstance(owner, str) else {}
        for plant, kind, owner in plants[["plant", "kind", "owner"]].to_numpy()
    }
    for plant, kind, _, agent, share, _ in dispatched_shares(ownership, plants).to_numpy():
        held[plant, kind][agent] = held[plant, kind].get(agent, 0.0) + share
    return [held[plant, kind] for plant, kind in plants[["plant", "kind"]].to_numpy()]
