"""Turns the generation of plants, or of zone totals, into that of their owners."""

import pandas as pd

from warehouse.contracts.plant_shares import divided, output_shares
from warehouse.ingest.source import FIRST_ROW_SQL
from warehouse.ingest.study_inputs import StudyInputs
from warehouse.study.names import plant_key

BY_PLANT = "generation_by_plant"
# The tables of dispatched plants, with the column that names them and their kind.
PLANT_TABLES = {
    "reservoirs": ("reservoir", "hydro"),
    "thermal": ("plant", "thermal"),
    "renewables": ("plant", "renewable"),
}


def dispatched_plants(inputs: StudyInputs) -> pd.DataFrame:
    """As `divided` gives them; no rows if the study has no dispatch."""
    selects = (
        f"SELECT {name} AS plant, '{kind}' AS kind, zone, owner FROM {table}"
        for table, (name, kind) in PLANT_TABLES.items()
    )
    plants = inputs.sql(" UNION ALL ".join(selects)).dropna(subset=["plant", "zone"])
    shares = output_shares(inputs.table("hydro_plants"), inputs.study.horizon(inputs.year))
    small = inputs.sql("SELECT DISTINCT plant, zone FROM small_plants ORDER BY ALL")
    plants = divided(plants.drop_duplicates(["plant", "kind"]), shares, small)
    return plants if inputs.study.runs_dispatch else plants[:0]


def fill_sources(inputs: StudyInputs) -> None:
    """Say for each row of `ownership` whether it shares out imported or dispatched generation."""
    names = inputs.sql("SELECT DISTINCT agent FROM generation WHERE agent NOT NULL")["agent"]
    keys = set(map(plant_key, names))
    owned = inputs.sql("SELECT DISTINCT plant FROM ownership WHERE plant NOT NULL")["plant"]
    dispatched = [p for p in owned if inputs.study.runs_dispatch and plant_key(p) not in keys]
    inputs.connection.execute(
        "UPDATE ownership SET source = if(list_contains(?::VARCHAR[], plant), 'dispatch', "
        "'generation') WHERE source IS NULL",
        [dispatched],
    )


def holdings(inputs: StudyInputs) -> pd.DataFrame:
    """Plant, agent and share, with plants spelt as in the simulation.

    A name that nobody owns stays as it is if it is an agent's, and has no agent otherwise.
    """
    names = inputs.sql(f"SELECT DISTINCT agent FROM {BY_PLANT} WHERE agent NOT NULL ORDER BY 1")
    plants = pd.DataFrame({"plant": names["agent"], "key": names["agent"].map(plant_key)})
    owned = inputs.sql(
        "SELECT plant, agent, share FROM ownership WHERE plant NOT NULL AND source <> 'dispatch'"
    )
    owned["key"] = owned.pop("plant").map(plant_key)
    shares = plants.astype("str").merge(owned.astype({"key": "str"}), on="key", how="left")
    agents = inputs.sql("SELECT agent FROM agents")["agent"]
    is_own = ~shares["key"].isin(owned["key"]) & shares["plant"].isin(agents)
    return pd.DataFrame(
        {
            "plant": shares["plant"],
            "agent": shares["agent"].astype("str").mask(is_own, shares["plant"]),
            "share": shares["share"].mask(is_own, 1.0),
        }
    )


def share_out(inputs: StudyInputs) -> None:
    """Replace `generation` by each agent's total. The rows as read are kept for the checks."""
    connection = inputs.connection
    connection.execute(f"ALTER TABLE generation RENAME TO {BY_PLANT}")
    inputs.as_read["generation"] = BY_PLANT
    connection.register("holdings", holdings(inputs))
    # Whole microwatts add up alike in any order, so that threads cannot change the result.
    connection.execute(
        f"""
        CREATE TABLE generation AS
        SELECT holdings.agent::VARCHAR AS agent, year, month, scenario,
            sum(try_cast(mw * share * 1e12 AS HUGEINT))::DOUBLE / 1e12 AS mw, period,
            {FIRST_ROW_SQL}
        FROM {BY_PLANT} plants JOIN holdings ON holdings.plant = plants.agent
        WHERE holdings.agent NOT NULL
        GROUP BY holdings.agent, year, month, scenario, period
        ORDER BY agent, year, month, scenario
        """
    )
    connection.unregister("holdings")
