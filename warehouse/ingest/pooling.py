"""Completes a cascade's rows, and derives from it the tables that a study lacks."""

import numpy as np
import pandas as pd

from warehouse.ingest.study_inputs import StudyInputs
from warehouse.ingest.tabular.own_tables import select_columns
from warehouse.rivers.named_plants import named_plants
from warehouse.rivers.plants import HydroPlants
from warehouse.rivers.pooling import pooled_inflows, pooled_tables
from warehouse.study.names import plant_key
from warehouse.tables import input_tables
from warehouse.tables.rows_in_force import data_months
from warehouse.tables.system_inputs import CASCADE_TABLES, POOLED_FROM


def pool_cascade(inputs: StudyInputs) -> None:
    study = inputs.study
    if "cascade" in study.inputs:
        _place_plants(inputs)
    derived = [name for name in POOLED_FROM if study.derives(name)]
    if not (study.runs_dispatch and study.has("cascade")):
        return
    if not _is_sound(inputs):
        # The cascade's own checks say why, and no other should speak of its reservoirs.
        inputs.unreadable.update(derived)
        return
    _name_plants(inputs)
    if not derived:
        return
    count = max(
        study.dispatch.months_solved(study.horizon_years, study.start_month),
        12 * study.horizon_years,
    )
    months = data_months(
        study.months_from_start(inputs.year, count), study.horizon(inputs.year)[-1]
    )
    plants, tables = HydroPlants(inputs.table, months), {}
    if {"reservoirs", "reservoir_flows"} & set(derived):
        dearest = max(inputs.table("deficit")["cost"].dropna(), default=0) or 1.0
        tables = pooled_tables(plants, inputs.table("cascade_inflows"), dearest)
    pools = tables["reservoirs"] if "reservoirs" in derived else inputs.table("reservoirs")
    names = sorted(set(pools["reservoir"].dropna()))
    if tables and "reservoirs" not in derived:
        flows = tables["reservoir_flows"][["reservoir", "year", "month", "inflow_scale"]]
        tables["reservoir_flows"] = flows[flows["reservoir"].isin(names)]
    for name in derived:
        source = inputs.table(POOLED_FROM[name])
        rows = tables[name] if name in tables else pooled_inflows(plants, names, source)
        _replace_rows(inputs, name, rows, source.iloc[0])


def _name_plants(inputs: StudyInputs) -> None:
    """Adds to `hydro_plants` those that it lacks. Beside listed ones, they share by capacity."""
    cascade, listed = inputs.table("cascade"), inputs.table("hydro_plants")
    known = set(listed["plant"].dropna().map(plant_key))
    plants = HydroPlants(inputs.table, inputs.study.periods(inputs.year))
    turbines = np.array(plants.names)[plants.max_turbined_m3s().any(axis=0)]
    if known.issuperset(map(plant_key, turbines)) or "hydro_plants" in inputs.unreadable:
        return
    rows = named_plants(plants, inputs.table("cascade_planes"), inputs.table("cascade_inflows"))
    rows = rows.assign(
        output_share=rows["output_share"].mask(rows["reservoir"].isin(listed["reservoir"]))
    )
    rows = rows[~rows["plant"].map(plant_key).isin(known)]
    if not inputs.study.derives("reservoirs"):
        # The cascade's own rule tells of a reservoir that the study lacks.
        rows = rows[rows["reservoir"].isin(inputs.table("reservoirs")["reservoir"])]
    origins = cascade.drop_duplicates("plant")[["plant", "source_file", "source_row"]]
    inputs.connection.register("named_rows", rows.merge(origins))
    inputs.connection.execute("INSERT INTO hydro_plants BY NAME FROM named_rows")
    inputs.connection.unregister("named_rows")


def _place_plants(inputs: StudyInputs) -> None:
    """A zone stands for its only reservoir, or else for one of its name."""
    inputs.connection.execute(
        """
        UPDATE cascade SET zone = coalesce(
            (SELECT min(zone) FROM reservoirs WHERE reservoir = cascade.reservoir),
            (SELECT min(zone) FROM demand HAVING count(DISTINCT zone) = 1)
        ) WHERE zone IS NULL;
        UPDATE cascade SET reservoir = coalesce(
            (SELECT CASE WHEN count(DISTINCT reservoir) = 1 THEN min(reservoir) END
             FROM reservoirs WHERE zone = cascade.zone),
            zone
        ) WHERE reservoir IS NULL
        """
    )


def _is_sound(inputs: StudyInputs) -> bool:
    faulty = inputs.unreadable | {table for table, _ in inputs.unparsed}
    if faulty.intersection(CASCADE_TABLES):
        return False
    for name in CASCADE_TABLES:
        rows = inputs.table(name)
        for column in input_tables()[name].columns:
            values = rows[column.name]
            if not column.optional and values.isna().any():
                return False
            if column.minimum is not None and (values < column.minimum).any():
                return False
            if column.maximum is not None and (values > column.maximum).any():
                return False
    plants, lines = inputs.table("cascade"), inputs.table("lines")
    zones = {*inputs.table("demand")["zone"], *lines["from_zone"], *lines["to_zone"]}
    flows = [
        POOLED_FROM[name] for name in ("inflows", "recent_inflows") if inputs.study.derives(name)
    ]
    return (
        len(plants) > 0
        and bool(plants["zone"].isin(zones).all())
        and all(plants["plant"].isin(inputs.table(name)["plant"]).all() for name in flows)
    )


def _replace_rows(inputs: StudyInputs, name: str, rows: pd.DataFrame, origin: pd.Series) -> None:
    table, connection = input_tables()[name], inputs.connection
    found = {column: f'"{column}"' for column in rows}
    period = ", make_date(year, month, 1) AS period" if table.series else ""
    connection.register("pooled_rows", rows.assign(source_row=np.arange(len(rows)) + 2))
    connection.execute(f'DELETE FROM "{name}"')
    connection.execute(
        f'INSERT INTO "{name}" BY NAME SELECT * {period}, ? AS source_file '
        f"FROM (SELECT {select_columns(table, found)}, source_row FROM pooled_rows)",
        [f"{origin['source_file']} (as {name})"],
    )
    connection.unregister("pooled_rows")
