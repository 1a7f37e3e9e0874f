"""How a table is declared. Parquet schemas, checks, comments and docs all derive from this."""

from dataclasses import dataclass, replace
from typing import Literal

ColumnType = Literal["text", "integer", "number", "date", "timestamp", "boolean"]

SQL_TYPES: dict[ColumnType, str] = {
    "text": "VARCHAR",
    "integer": "INTEGER",
    "number": "DOUBLE",
    "date": "DATE",
    "timestamp": "TIMESTAMP",
    "boolean": "BOOLEAN",
}

INPUT_STEP = "validated_inputs"
# The `step` of the bookkeeping tables that all steps write.
EVERY_STEP = "*"


@dataclass(frozen=True)
class Column:
    """An `optional` column may be absent or hold nulls. Bounds and choices are checked.

    `in_older_files` is the column's value in files that were stored before it was declared.
    """

    name: str
    type: ColumnType
    meaning: str
    unit: str = ""
    optional: bool = False
    minimum: float | None = None
    above: float | None = None
    maximum: float | None = None
    choices: tuple[str, ...] = ()
    in_older_files: int | None = None

    def nullable(self) -> "Column":
        return replace(self, optional=True)

    @property
    def comment(self) -> str:
        return f"{self.meaning} [{self.unit}]" if self.unit else self.meaning


@dataclass(frozen=True, kw_only=True)
class Table:
    """A table that `step` publishes. `key` identifies a row within one study and year.

    Earlier releases stored it with `earlier_step`, where it counts until `step` has run.
    """

    name: str
    meaning: str
    columns: tuple[Column, ...]
    key: tuple[str, ...]
    step: str
    earlier_step: str | None = None

    def __post_init__(self) -> None:
        names = [column.name for column in self.stored_columns]
        if len(set(names)) < len(names) or not set(self.key) <= {c.name for c in self.columns}:
            raise ValueError(f"{self.name}: a column is repeated, or the key names an unknown one")

    @property
    def steps(self) -> tuple[str, ...]:
        """Those whose vintages may hold it, its own first."""
        return (self.step, self.earlier_step) if self.earlier_step else (self.step,)

    def column(self, name: str) -> Column:
        return {column.name: column for column in self.columns}[name]

    @property
    def frame_columns(self) -> tuple[Column, ...]:
        """The columns that steps and rules see: one partition's, so without study and year."""
        return self.columns

    @property
    def stored_columns(self) -> tuple[Column, ...]:
        """The columns of the Parquet file and the view."""
        return (STUDY, YEAR, *self.frame_columns)


@dataclass(frozen=True, kw_only=True)
class InputTable(Table):
    """A table that a study supplies; `columns` are those of the user's file.

    `years` says which rows a partition keeps, by their own `year`: those in its horizon, those
    from its year on, those before its year, or all. Rows without a year are always kept. In a
    `series`, they are copied into each horizon year that has no row of the same key, so that
    `year` and `period` are never null there. `warehouse.ingest.months_used` says which months of
    the partition's own year are kept when it starts after January.
    """

    step: str = INPUT_STEP
    years: Literal["horizon", "onward", "past", "all"] = "horizon"
    series: bool = False

    @property
    def frame_columns(self) -> tuple[Column, ...]:
        period = (PERIOD,) if self.series else ()
        # A table may say for itself which file each row rests on.
        origin = (SOURCE_FILE,) * all(c.name != SOURCE_FILE.name for c in self.columns)
        return (*self.columns, *period, *origin, SOURCE_ROW)

    @property
    def stored_columns(self) -> tuple[Column, ...]:
        # A view's `year` is always the partition's, so the file's own needs another name.
        renamed = (
            replace(column, name="input_year") if column.name == "year" else column
            for column in self.frame_columns
        )
        return (STUDY, YEAR, *renamed)


@dataclass(frozen=True, kw_only=True)
class View:
    """A query over tables, and over views of a lower `level`. It selects exactly `columns`."""

    name: str
    meaning: str
    columns: tuple[Column, ...]
    sql: str
    level: int = 1


STUDY = Column("study", "text", "Name of the study")
YEAR = Column("year", "integer", "Year of the partition: the first year of its horizon")
PERIOD = Column("period", "date", "First day of the month")
ZONE = Column("zone", "text", "Price zone")
AGENT = Column("agent", "text", "Market agent")
SCENARIO = Column("scenario", "integer", "Scenario number", minimum=0)
BLOCK = Column("block", "text", "Load block within the month")
HOURS = Column("hours", "number", "Duration", "h", above=0)
MONTH = Column("month", "integer", "Calendar month", minimum=1, maximum=12)
INPUT_YEAR = Column(
    "year",
    "integer",
    "Year that the row applies to; every year when empty",
    optional=True,
    minimum=1800,
    maximum=2200,
)
SOURCE_FILE = Column("source_file", "text", "File that the row came from")
SOURCE_ROW = Column("source_row", "integer", "Row of that file")

PER_MWH = "currency/MWh"
PER_HOUR = "currency/h"
PER_YEAR = "currency/year"


def mw(name: str, meaning: str, optional: bool = False) -> Column:
    return Column(name, "number", meaning, "MW", optional)


def money(name: str, meaning: str, optional: bool = False) -> Column:
    return Column(name, "number", meaning, "currency", optional)


def price(name: str, meaning: str, optional: bool = False) -> Column:
    return Column(name, "number", meaning, PER_MWH, optional)


def per_hour(name: str, meaning: str, optional: bool = False) -> Column:
    return Column(name, "number", meaning, PER_HOUR, optional)
