"""One study's stored results, as the report's sections query them."""

import glob
import re
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import duckdb
import pandas as pd

from warehouse.catalog import OFFLINE
from warehouse.report.wording import amount, number
from warehouse.schema import EVERY_STEP, SQL_TYPES, Table
from warehouse.store import Partition, Warehouse
from warehouse.tables import all_tables, all_views
from warehouse.views import sql_name, sql_text


class Results:
    """The warehouse's tables and views, holding only one study's rows for `year`.

    The vintages are fixed on creation, so a run that publishes meanwhile changes nothing.
    """

    def __init__(self, study: str, year: int, vintages: dict[tuple[str, int], Path]) -> None:
        self.study, self.year = study, year
        self._vintages = vintages
        self._years: Sequence[int] = [year]
        self._connection = duckdb.connect(config=OFFLINE)
        self._created: set[str] = set()

    @classmethod
    def of(cls, warehouse: Warehouse, study: str, year: int) -> "Results":
        folders = warehouse.results.glob(f"*/{glob.escape(study)}/[0-9]*")
        places = [(folder.parents[1].name, int(folder.name)) for folder in folders]
        latest = {(s, y): warehouse.current(s, Partition(study, y)) for s, y in places}
        return cls(study, year, {place: path for place, path in latest.items() if path})

    @cached_property
    def every_year(self) -> "Results":
        """The same, with the rows of all the study's years."""
        results = Results(self.study, self.year, self._vintages)
        results._years = sorted({year for _, year in self._vintages})
        return results

    def frame(self, query: str, *parameters: object) -> pd.DataFrame:
        """Pass users' text as `parameters`, for each `?` of the query."""
        self._create_views(query)
        return self._connection.execute(query, parameters).df()

    def row(self, query: str, *parameters: object) -> Any:
        """The first row, with its columns as attributes; None if there is none."""
        return next(self.frame(query, *parameters).itertuples(index=False), None)

    def has(self, table: str) -> bool:
        return bool(self._files(all_tables()[table]) and self.row(f"SELECT 1 FROM {table} LIMIT 1"))

    @cached_property
    def currency(self) -> str:
        study = self.row("SELECT currency FROM studies ORDER BY year DESC")
        return (study and study.currency) or "currency"

    def price(self, value: float) -> str:
        """As in "118.20 BRL/MWh"."""
        return f"{number(value)} {self.currency}/MWh"

    def money(self, value: float) -> str:
        """As in "3.20 billion BRL"."""
        return f"{amount(value)} {self.currency}"

    def _create_views(self, query: str) -> None:
        """Binding every view would cost more than the report's queries."""
        for name in dict.fromkeys(re.findall(r"\w+", query)):
            if name in self._created or not (name in all_tables() or name in all_views()):
                continue
            self._created.add(name)
            if name in all_tables():
                body = self._scan(all_tables()[name])
            else:
                body = all_views()[name].sql
                self._create_views(body)
            self._connection.execute(f"CREATE VIEW {sql_name(name)} AS {body}")

    def _scan(self, table: Table) -> str:
        """The empty first half supplies any column that an earlier release did not store."""
        nulls = (f"NULL::{SQL_TYPES[c.type]} AS {sql_name(c.name)}" for c in table.stored_columns)
        empty = f"SELECT {', '.join(nulls)} WHERE false"
        if not (files := self._files(table)):
            return empty
        paths = ", ".join(sql_text(glob.escape(str(file))) for file in files)
        options = "hive_partitioning = false, union_by_name = true"
        return f"{empty} UNION ALL BY NAME FROM read_parquet([{paths}], {options})"

    def _files(self, table: Table) -> list[Path]:
        paths = (
            folder / f"{table.name}.parquet"
            for (step, year), folder in sorted(self._vintages.items())
            if year in self._years and table.step in (step, EVERY_STEP)
        )
        return [path for path in paths if path.exists()]
