"""Cells as values of declared columns, and the cells that are not."""

from datetime import datetime

import pyarrow as pa

from warehouse.errors import Problem
from warehouse.ingest.source import REPEATS_SHOWN, CellProblem, with_remainder
from warehouse.ingest.tabular.dates import parse_dates
from warehouse.ingest.tabular.numbers import NATIVE_MARK, decimal_mark, finite, is_empty, number_sql
from warehouse.ingest.tabular.sheets import Cells, register
from warehouse.store.views import sql_text
from warehouse.study.names import MONTHS
from warehouse.tables.formulas import unguarded_sql
from warehouse.tables.schema import SQL_TYPES, Column, InputTable

_TRUE = "('true', 't', 'yes', 'y', '1', 'sim', 'si', 'verdadeiro', 'verdadero')"
_FALSE = "('false', 'f', 'no', 'n', '0', 'nao', 'falso')"
_MONTHS = ("month", "adjustment_month")
_EXPECTED = {
    "number": "a number",
    "integer": "a whole number",
    "boolean": "true or false",
    "date": "a date with a four-digit year, such as 2030-01-31",
    "timestamp": "a date, such as 2030-01-31, jan/2030 or 2030-01-31 13:00",
}


class TypedCells:
    """`relation` has each of `columns` by name, `source_row`, and `is_faulty`.

    A cell that cannot be parsed is null, and makes its row faulty. `columns` maps a position in
    `cells` to its declaration. `table` is the one that they belong to, if it is one of ours.
    `moments` are the distinct dates.
    """

    def __init__(
        self, cells: Cells, columns: dict[int, Column], table: InputTable | None = None
    ) -> None:
        self.cells, self.columns, self._table = cells, columns, table
        self.moments: set[datetime] = set()
        numbers = [p for p, column in columns.items() if column.type in ("number", "integer")]
        self._decimal = decimal_mark(cells, numbers)
        self._joins = self._join_dates()
        values = ", ".join(f'{self._value(p, c)} AS "{c.name}"' for p, c in columns.items())
        self._parsed = f"(SELECT cells.*, {values} FROM {cells.relation} cells {self._joins})"
        names = ", ".join(f'"{column.name}"' for column in columns.values())
        faulty = " OR ".join(map(self._is_faulty, columns))
        self.relation = f"(SELECT {names}, source_row, {faulty} AS is_faulty FROM {self._parsed})"

    def faults(self) -> tuple[list[Problem], dict[str, list[int]]]:
        """The problems of faulty cells, and the rows that hold them by column."""
        source, problems, rows = self.cells.source, [], {}
        for position, column in self.columns.items():
            found = source.connection.sql(
                f"SELECT source_row, c{position}::VARCHAR AS cell FROM {self._parsed} "
                f"WHERE {self._is_faulty(position)} ORDER BY ALL"
            ).to_arrow_table()
            shown: list[Problem] = [
                CellProblem(
                    f"{column.name} is {row['cell'].rstrip(NATIVE_MARK)[:40]!r}, "
                    f"which is not {self._expected(column)}",
                    "Correct the cell",
                    source.label,
                    row["source_row"],
                )
                for row in found.slice(0, REPEATS_SHOWN).to_pylist()
            ]
            problems += with_remainder(shown, len(found), f"unreadable cells of {column.name}")
            if shown:
                rows[column.name] = found["source_row"].to_pylist()
        return problems, rows

    def _expected(self, column: Column) -> str:
        if column.name in _MONTHS:
            return "a month: 1 to 12, or its name"
        mark = f" with a decimal {self._decimal}" if column.type == "number" else ""
        return _EXPECTED[column.type] + mark

    def _is_faulty(self, position: int) -> str:
        cell, column = f"c{position}", self.columns[position]
        if column.type == "text":
            return "false"
        return f'if("{column.name}" IS NULL, NOT {is_empty(f"{cell}::VARCHAR")}, false)'

    def _value(self, position: int, column: Column) -> str:
        cell, is_numeric = f"c{position}", position in self.cells.numeric
        word = f"strip_accents(lower(trim({cell}::VARCHAR, ' .')))"
        if column.type == "text":
            text = f"regexp_replace({cell}::VARCHAR, '[.]0$', '')"
            text = text if is_numeric else unguarded_sql(f"{cell}::VARCHAR")
            return f"nullif({text}, '')"
        if column.type == "boolean":
            return f"CASE WHEN {word} IN {_TRUE} THEN true WHEN {word} IN {_FALSE} THEN false END"
        if column.type in ("date", "timestamp"):
            return f"dates_{position}.moment::{SQL_TYPES[column.type]}"
        if position in self.cells.of_digits and column.type == "integer":
            # DuckDB takes longer to plan the general expression than to read a small file.
            return f"try_cast({cell} AS INTEGER)"
        if is_numeric:
            number = finite(f"{cell}::DOUBLE")
        else:
            is_ratio = column.type == "number" and not column.unit
            money = "currency" in column.unit
            number = number_sql(cell, self._decimal, percent=is_ratio, money=money)
        if column.type == "number":
            return number
        # Infinities fail the cast by themselves.
        number = f"{cell}::DOUBLE" if is_numeric else number
        whole = f"if(trunc({number}) = {number}, try_cast({number} AS INTEGER), NULL)"
        if not is_numeric:
            # The first test passes plain digits without the cost of the rest.
            plain = f"try_cast({cell} AS INTEGER)"
            whole = f"CASE WHEN {plain}::VARCHAR = {cell} THEN {plain} ELSE {whole} END"
        if column.name not in _MONTHS:
            return whole
        months = ", ".join(f"{sql_text(name)}: {month}" for name, month in MONTHS.items())
        return f"coalesce({whole}, MAP {{{months}}}[{word}])"

    def _join_dates(self) -> str:
        """Parse each distinct date once, in Python, and join the results to the cells."""
        source, joins = self.cells.source, []
        for position, column in self.columns.items():
            if column.type not in ("date", "timestamp"):
                continue
            cell = f"c{position}::VARCHAR"
            first_rows = source.connection.execute(
                f"SELECT {cell}, min(source_row) FROM {self.cells.relation} "
                f"WHERE {cell} IS NOT NULL GROUP BY ALL"
            ).fetchall()
            dates = parse_dates(source, dict(first_rows), self._table)
            self.moments |= set(filter(None, dates.values()))
            lookup = {
                "written": pa.array(list(dates), pa.string()),
                "moment": pa.array(list(dates.values()), pa.timestamp("us")),
            }
            name = register(source, pa.table(lookup), f"dates_{position}")
            joins.append(f"LEFT JOIN {name} ON {name}.written = {cell}")
        return " ".join(joins)

    @property
    def keeps_order(self) -> bool:
        """Whether rows come in the file's order, which a join does not promise."""
        return self.cells.in_order and not self._joins
