"""The firm energy of generators that state none: their shares of the hydro pool's guarantees."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import pandas as pd

from warehouse.contracts.plant_shares import by_name, output_shares, owners_of
from warehouse.ingest.ownership import dispatched_plants
from warehouse.ingest.study_inputs import StudyInputs
from warehouse.study.names import plant_key
from warehouse.tables.frames import rows_for_year


def fill_firm_energy(inputs: StudyInputs) -> None:
    """An undated row of `agents` is copied into each year whose figure differs from the first's."""
    agents = inputs.table("agents").assign(row=inputs.sql("SELECT rowid FROM agents")["rowid"])
    years = inputs.study.horizon(inputs.year)
    if not (agents["role"].eq("generator") & agents["firm_energy_mw"].isna()).any():
        return
    first: dict[int, float] = {}
    for year, firm_mw in zip(years, _guarantees_mw(inputs), strict=True):
        for agent in rows_for_year(agents, ["agent"], year).itertuples():
            mw = firm_mw.get(str(agent.agent), np.nan)
            if agent.role != "generator" or pd.notna(agent.firm_energy_mw) or pd.isna(mw):
                continue
            if (row := int(str(agent.row))) not in first:
                first[row] = mw
                update = "UPDATE agents SET firm_energy_mw = ? WHERE rowid = ?"
                inputs.connection.execute(update, [mw, row])
            elif mw != first[row]:
                inputs.connection.execute(
                    "INSERT INTO agents SELECT * REPLACE (? AS year, ? AS firm_energy_mw) "
                    "FROM agents WHERE rowid = ?",
                    [year, mw, row],
                )


def _guarantees_mw(inputs: StudyInputs) -> Iterator[dict[str, float]]:
    """Each year's, by owner. NaN where only the dispatch can tell how a member is divided."""
    years = inputs.study.horizon(inputs.year)
    pool = inputs.table("hydro_pool").dropna(subset=["plant", "firm_energy_mw"])
    ownership = inputs.table("ownership").dropna(subset=["plant", "agent", "share"])
    plants = dispatched_plants(inputs)
    named, owners = by_name(plants), owners_of(plants, ownership)
    imported = defaultdict[str, dict[str, float]](dict)
    for plant, agent, share in ownership.query("source != 'dispatch'").iloc[:, :3].to_numpy():
        imported[plant_key(plant)][agent] = share
    shares = output_shares(inputs.table("hydro_plants"), years)
    keys = list(zip(plants["reservoir"], plants["plant"], strict=True))
    for year in years:
        firm_mw, share_of = defaultdict[str, float](float), shares[year].to_dict()
        in_force = set(rows_for_year(pool, ["plant"], year).index)
        for row, name, agent, mw in pool[["plant", "agent", "firm_energy_mw"]].itertuples():
            key = plant_key(name)
            stated = imported.get(key) or {name if pd.isna(agent) else agent: 1.0}
            parts = [] if key in imported else named.get(key, [])
            held = [owners[part] or stated for part in parts] or [stated]
            weights = [share_of.get(keys[part], 1.0) for part in parts]
            is_one_reservoir = len({keys[part][0] for part in parts}) == 1
            for owner in set().union(*held):
                own = [each.get(owner, 0.0) for each in held]
                if len(set(own)) == 1:
                    share = own[0]
                else:
                    share = float(np.average(own, weights=weights)) if is_one_reservoir else np.nan
                firm_mw[owner] += share * mw * (row in in_force)
        yield firm_mw
