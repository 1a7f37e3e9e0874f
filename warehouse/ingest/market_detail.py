"""Keeps the detail that the market asks for: blocks within the month, and single plants."""

from dataclasses import replace

from warehouse.ingest.ownership import BY_PLANT, PLANT_TABLES
from warehouse.ingest.source import FIRST_ROW_SQL
from warehouse.ingest.study_inputs import StudyInputs
from warehouse.study.names import plant_key, zone_of_total
from warehouse.study.settings.study import Study
from warehouse.tables import input_tables
from warehouse.tables.schema import BLOCK, HOURS, InputTable

_SHAPED = ("load", "generation")


def as_read(study: Study, table: InputTable) -> InputTable:
    """The table as its files may have it: under `market.by_block`, with blocks."""
    if not (study.market.by_block and table.name in _SHAPED):
        return table
    columns = (*table.columns[:-1], BLOCK.nullable(), HOURS.nullable(), table.columns[-1])
    return replace(table, columns=columns, key=(*table.key, "block"))


def block_hours_sql(study: Study) -> str:
    """A query of each block's hours by year and month, as the spot prices will have them."""
    source = "demand" if study.runs_dispatch else "prices"
    return f"""SELECT year, month, block, max(hours) AS hours FROM {source}
        WHERE block NOT NULL GROUP BY ALL"""


def merge_blocks(inputs: StudyInputs) -> None:
    """Move rows by block to `block_shapes`, and leave each month's mean in their place."""
    connection = inputs.connection
    for name in _SHAPED if inputs.study.market.by_block else ():
        scenario = "scenario," if name == "generation" else ""
        # Faulty rows stay where they are, to be reported.
        sound = "block NOT NULL AND agent NOT NULL AND period NOT NULL AND mw >= 0"
        # Whole microwatt-hours add up alike in any order, so threads cannot change the result.
        connection.execute(
            f"""
            INSERT INTO block_shapes BY NAME
            SELECT agent, year, month, {scenario} block, mw, source_file, source_row
            FROM {name} WHERE {sound} ORDER BY rowid;
            INSERT INTO {name} BY NAME
            SELECT agent, year, month, {scenario} period, {FIRST_ROW_SQL},
                sum(try_cast(mw * weight * 1e12 AS HUGEINT))::DOUBLE
                    / sum(try_cast(weight * 1e12 AS HUGEINT))::DOUBLE AS mw
            FROM (
                SELECT own.*, coalesce(spot.hours, 1) AS weight FROM {name} own
                LEFT JOIN ({block_hours_sql(inputs.study)}) spot USING (year, month, block))
            WHERE {sound} GROUP BY ALL ORDER BY ALL;
            DELETE FROM {name} WHERE {sound};
            ALTER TABLE {name} DROP COLUMN block;
            ALTER TABLE {name} DROP COLUMN hours
            """
        )


def keep_named_plants(inputs: StudyInputs) -> None:
    """Copy to `plant_generation` the shared-out plants that other tables name, and the zone totals
    whose owner is elsewhere."""
    others = ("ownership", "plant_generation", "hydro_plants", "small_plants", *PLANT_TABLES)
    selects = ["SELECT agent FROM block_shapes"] + [
        f'SELECT plant FROM "{name}"'
        for name, table in input_tables().items()
        if name not in others and any(column.name == "plant" for column in table.columns)
    ]

    def keys(query: str) -> set[str]:
        return set(map(plant_key, inputs.sql(query).iloc[:, 0].dropna()))

    owned = inputs.sql(
        """SELECT plant, zone FROM ownership JOIN agents USING (agent)
        WHERE source <> 'dispatch' AND plant NOT NULL AND zone NOT NULL"""
    )
    zones = inputs.sql("SELECT zone FROM prices UNION SELECT zone FROM demand")["zone"].dropna()
    wanted = keys(" UNION ".join(selects)) | {
        plant_key(plant)
        for plant, zone in owned.to_numpy()
        if zone_of_total(plant, zones) not in (None, zone)
    }
    if wanted := wanted - keys("SELECT DISTINCT plant FROM plant_generation"):
        plants = inputs.sql(f"SELECT DISTINCT agent FROM {BY_PLANT}")["agent"].dropna()
        inputs.connection.execute(
            f"""INSERT INTO plant_generation BY NAME SELECT * EXCLUDE (agent), agent AS plant
            FROM {BY_PLANT} WHERE list_contains(?::VARCHAR[], agent) ORDER BY rowid""",
            [[plant for plant in plants if plant_key(plant) in wanted]],
        )
