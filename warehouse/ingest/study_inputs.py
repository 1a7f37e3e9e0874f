"""One partition's inputs, read but not yet published."""

from dataclasses import dataclass, field

import duckdb
import pandas as pd

from warehouse.errors import Problem
from warehouse.ingest.source import StatedZone
from warehouse.study.settings.study import Study
from warehouse.tables import input_tables
from warehouse.tables.frames import to_frame


@dataclass
class StudyInputs:
    """`connection` holds every input table under its own name, with its `frame_columns`.

    A table that the study lacks is empty. `problems` are those met in reading, and `unreadable`
    names the tables that they left incomplete. A cell that could not be parsed is null, and
    `unparsed` has its row, by table and column and then by file. `as_read` names the relation
    with a table's rows as the files had them, where `ownership` has since merged them.
    `demand_zones` gives a file for each zone that has demand in any year, kept or not.
    """

    study: Study
    year: int
    connection: duckdb.DuckDBPyConnection
    problems: list[Problem] = field(default_factory=list)
    unreadable: set[str] = field(default_factory=set)
    unparsed: dict[tuple[str, str], dict[str, list[int]]] = field(default_factory=dict)
    as_read: dict[str, str] = field(default_factory=dict)
    demand_zones: dict[str, str] = field(default_factory=dict)
    stated_zones: list[StatedZone] = field(default_factory=list)
    stated_currencies: dict[str, str] = field(default_factory=dict)

    def rows_as_read(self, name: str) -> str:
        """The quoted name of the relation on which to check the files of a table."""
        return f'"{self.as_read.get(name, name)}"'

    def table(self, name: str) -> pd.DataFrame:
        """A whole table. Use `sql` for those that grow with scenarios."""
        return to_frame(input_tables()[name], self.connection.table(name).to_arrow_table())

    def sql(self, query: str, *parameters: object) -> pd.DataFrame:
        return self.connection.execute(query, list(parameters)).df()
