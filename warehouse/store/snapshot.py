"""The warehouse's tables and views as they stood at one moment, for reports and exports."""

import glob
import re
from collections.abc import Collection, Sequence
from datetime import datetime
from functools import cache, cached_property, partial
from itertools import chain
from pathlib import Path

import duckdb

from warehouse.store.catalog import OFFLINE
from warehouse.store.edits import Edit, outdated_with
from warehouse.store.layout import Partition, Warehouse
from warehouse.store.private_paths import private_folders, without_folders
from warehouse.store.views import no_rows, select_list, sql_name, sql_text
from warehouse.store.vintage_sql import current_digests, digests_from
from warehouse.tables import all_tables, all_views
from warehouse.tables.runs import (
    OUTDATED_INPUTS,
    STEP_CHECKS,
    STEP_DIGESTS,
    STEP_RUNS,
    STEP_WARNINGS,
)
from warehouse.tables.schema import EVERY_STEP, INPUT_STEP, Table, View


class Snapshot:
    """The vintages are fixed on creation, so a run that publishes meanwhile changes nothing.

    It holds the latest, even if dated ahead. `as_the_views` has it judged as the views would be,
    with whole paths. Otherwise it is fit to hand on, and names no folder of this machine.
    """

    def __init__(
        self,
        vintages: dict[tuple[str, Partition], Path],
        *,
        as_the_views: bool = False,
        edits: Sequence[Edit] = (),
    ) -> None:
        self._vintages, self._as_the_views = vintages, as_the_views
        partitions = self.partitions
        self._edits = [edit for edit in edits if Partition(edit.study, edit.year) in partitions]
        self._created: set[str] = set()

    @classmethod
    def of(
        cls,
        warehouse: Warehouse,
        studies: Collection[str] = (),
        *,
        as_the_views: bool = False,
        moment: datetime | None = None,
        edits: Sequence[Edit] = (),
    ) -> "Snapshot":
        """The results of `studies`, or of all: the current ones, or those current at `moment`."""
        patterns = {f"*/{name}/[0-9][0-9][0-9][0-9]" for name in map(glob.escape, studies)}
        folders = map(warehouse.results.glob, patterns or ["*/*/[0-9][0-9][0-9][0-9]"])
        places = (
            (folder.parents[1].name, Partition(folder.parent.name, int(folder.name)))
            for folder in sorted(chain.from_iterable(folders))
        )
        find = partial(warehouse.current_at, moment) if moment else warehouse.current
        vintages = {place: path for place in places if (path := find(*place))}
        return cls(vintages, as_the_views=as_the_views, edits=edits)

    def vintage(self, step: str, partition: Partition) -> Path | None:
        return self._vintages.get((step, partition))

    def of_year(self, year: int) -> "Snapshot":
        vintages = {at: path for at, path in self._vintages.items() if at[1].year == year}
        return Snapshot(vintages, edits=self._edits)

    @property
    def partitions(self) -> set[Partition]:
        return {partition for _, partition in self._vintages}

    def execute(self, query: str, *parameters: object) -> duckdb.DuckDBPyConnection:
        self._create_views(query)
        return self._connection.execute(query, parameters)

    def has_rows(self, table: str) -> bool:
        stored = self._files(all_tables()[table])
        return bool(stored and self.execute(f"SELECT 1 FROM {sql_name(table)} LIMIT 1").fetchall())

    def close(self) -> None:
        self._connection.close()

    @cached_property
    def _connection(self) -> duckdb.DuckDBPyConnection:
        connection = duckdb.connect(config=OFFLINE)
        connection.execute("SET enable_progress_bar = false")
        return connection

    def _create_views(self, query: str) -> None:
        """Only those that the query may name: binding them all would cost more than querying."""
        for name in dict.fromkeys(re.findall(r"\w+", query)):
            if name in self._created or not (name in all_tables() or name in present_views()):
                continue
            self._created.add(name)
            if name == STEP_DIGESTS.name:
                rows = digests_from(*map(self._scan, (STEP_RUNS, STEP_CHECKS, STEP_WARNINGS)))
                body = current_digests(rows, as_the_views=self._as_the_views)
            elif table := all_tables().get(name):
                body = f"SELECT {select_list(table)} FROM {self._scan(table)}"
                if table is OUTDATED_INPUTS:
                    body = self._handed_on(table, f"({outdated_with(self._edits, body)})")
            else:
                body = all_views()[name].sql
                self._create_views(body)
            self._connection.execute(f"CREATE VIEW memory.{sql_name(name)} AS {body}")

    def _scan(self, table: Table) -> str:
        empty = no_rows(table)
        if not (files := self._files(table)):
            return f"({empty})"
        paths = ", ".join(sql_text(glob.escape(str(file))) for file in files)
        options = "hive_partitioning = false, filename = true, union_by_name = true"
        rows = f"({empty} UNION ALL BY NAME FROM read_parquet([{paths}], {options}))"
        return self._handed_on(table, rows)

    def _handed_on(self, table: Table, rows: str) -> str:
        return rows if self._as_the_views else without_folders(table, rows, self._folders)

    @cached_property
    def _folders(self) -> set[str]:
        inputs = (path for (step, _), path in self._vintages.items() if step == INPUT_STEP)
        return set().union(*map(private_folders, inputs))

    def _files(self, table: Table) -> list[Path]:
        paths = (
            folder / f"{table.name}.parquet"
            for (step, partition), folder in self._vintages.items()
            if table.step in (step, EVERY_STEP)
            or (step == table.earlier_step and (table.step, partition) not in self._vintages)
        )
        return [path for path in paths if path.exists()]


@cache
def present_views() -> dict[str, View]:
    """The views that a snapshot can offer: those that need no earlier vintages."""
    return {name: view for name, view in all_views().items() if "history." not in view.sql}
