"""What the readers of published histories share."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from warehouse.errors import InputError, Problem
from warehouse.ingest.intervals import DAY, HOUR, MONTH, month_of, monthly_means, without_empty
from warehouse.ingest.series import MEAN_STORAGE, Quantity, Series
from warehouse.ingest.source import REPEATS_SHOWN, Source, setting, with_remainder
from warehouse.ingest.tabular.sheets import Cells, Row, Sheet
from warehouse.ingest.tabular.typed import TypedCells
from warehouse.study.names import fold, fold_name, zone_name
from warehouse.tables.schema import PER_MWH, Column
from warehouse.wording import counted

NAME = Column("name", "text", "Zone or plant")
START = Column("start", "timestamp", "When the interval begins")
VALUE = Column("value", "number", "Mean over the interval", "as in the file", optional=True)
PRICE = replace(VALUE, unit=PER_MWH)
CODE = Column("code", "text", "The publisher's key of a plant", optional=True)
END = Column("end", "timestamp", "Last day of the week")
HOUR_OF_DAY = Column("hour", "integer", "Hour at which the interval begins")

# Hundreds of times any cap, in reais. Files that have lost their decimal point are above it.
_IMPLAUSIBLE_PRICE = 100_000


@dataclass(frozen=True)
class History:
    """`rows` has name, start, end (exclusive), value, source_file and source_row.

    Plants may also have a `code`, with the `plain_name` that the file gives them.
    """

    quantity: Quantity
    rows: pd.DataFrame


def find_header(sheet: Sheet, *needed: Iterable[str]) -> tuple[Row, dict[str, int]] | None:
    """The first row with one of the headers of each group, and the position of each header."""
    for row, headers in zip(sheet.head, sheet.folded_head, strict=True):
        if all(headers.intersection(group) for group in needed):
            return row, {fold(cell): at for at, cell in reversed(list(enumerate(row[1])))}
    return None


def first_of(positions: dict[str, int], headers: Iterable[str]) -> int:
    return next(positions[header] for header in headers if header in positions)


def parse_columns(cells: Cells, columns: dict[int, Column]) -> pd.DataFrame:
    """These columns and `source_row`, in the file's order. Raises `InputError` on any bad cell."""
    source, typed = cells.source, TypedCells(cells, columns)
    rows = source.connection.execute(f"FROM {typed.relation} ORDER BY source_row").df()
    if rows.pop("is_faulty").any():
        raise InputError(typed.faults()[0])
    if rows.empty:
        raise source.error("The file has a header but no values")
    for position, column in columns.items():
        empty = rows["source_row"][rows[column.name].isna()].unique().tolist()
        if empty and not column.optional:
            message = f"{cells.header[position]} is empty"
            shown = [Problem(message, "Fill it in", source.label, n) for n in empty[:REPEATS_SHOWN]]
            raise InputError(with_remainder(shown, len(empty), "such rows"))
    return rows


def at_hour(source: Source, rows: pd.DataFrame) -> pd.DataFrame:
    """Rows with a day in `start` and an `hour`, as intervals of one hour."""
    wrong = rows[~rows["hour"].between(0, 23)]
    if len(wrong):
        message = f"The hour is {wrong['hour'].iloc[0]}, but hours run from 0 to 23"
        raise source.error(message, row=int(wrong["source_row"].iloc[0]))
    start = rows["start"].dt.normalize() + rows["hour"].astype("int64") * HOUR
    return rows.assign(start=start, end=start + HOUR)


def whole_months(rows: pd.DataFrame) -> pd.DataFrame:
    month = month_of(rows["start"])
    return rows.assign(start=month, end=month + MONTH)


def whole_weeks(source: Source, rows: pd.DataFrame) -> pd.DataFrame:
    """Rows with a first day in `start` and a last day in `end`, as intervals."""
    rows = rows.assign(start=rows["start"].dt.normalize(), end=rows["end"].dt.normalize() + DAY)
    wrong = rows["source_row"][~(rows["end"] - rows["start"]).between(DAY, 14 * DAY)]
    if len(wrong):
        raise source.error("The two dates do not span a week", row=int(wrong.iloc[0]))
    return rows


def history_of(
    source: Source, quantity: Quantity, rows: pd.DataFrame, zones: bool = True
) -> History:
    """`rows` without their empty values, and with Brazilian zones under one name."""
    kept = ["name", "start", "end", "value", "source_row"]
    rows = without_empty(source, rows, ["value"])
    if "code" in rows:
        rows = rows.assign(plain_name=rows["name"])
        rows, kept = _with_namesakes_apart(rows), [*kept, "code", "plain_name"]
    rows = rows[kept]
    if zones:
        rows["name"] = rows["name"].map({name: zone_name(name) for name in rows["name"].unique()})
    return History(quantity, rows.assign(source_file=source.label))


def require_plausible(source: Source, history: History, most_mw: float = 1e6) -> History:
    """A spreadsheet that expects decimal commas takes ONS's and CCEE's points for thousands."""
    sizes = history.rows["value"].abs() * (source.options.scale or 1)
    if history.quantity.unit == PER_MWH:
        is_lost = (
            sizes[sizes > 0].median() > _IMPLAUSIBLE_PRICE or sizes.max() > 100 * _IMPLAUSIBLE_PRICE
        )
    else:
        is_lost = sizes.max() > most_mw
    if is_lost:
        unit = history.quantity.unit.replace("currency", "R$")
        raise source.error(
            f"Values reach {sizes.max():,.0f} {unit}, so the decimal point seems to be lost",
            f"Use the file as published, or set {setting('scale')}: ONS writes eight decimals, "
            "which 1e-8 restores",
            int(history.rows["source_row"].iloc[int(sizes.argmax())]),
        )
    return history


def latest_versions(source: Source, rows: pd.DataFrame, order: "pd.Series[Any]") -> pd.DataFrame:
    """Of the rows of one name and time, those that `order` puts last."""
    key = [rows[name] for name in ("name", "code", "start") if name in rows]
    is_latest = ~(order < order.groupby(key, dropna=False).transform("max"))
    if not is_latest.all():
        source.note(f"Dropped {counted((~is_latest).sum(), 'value')} that a later version replaces")
    return rows[is_latest]


def _with_namesakes_apart(rows: pd.DataFrame) -> pd.DataFrame:
    """Plants that have one name at one time are told apart by their codes: `Boa Vista (BABV)`."""
    if "code" not in rows:
        return rows
    plants = rows[["plain_name", "code", "start"]].dropna()
    folded = {name: fold_name(name) for name in plants["plain_name"].unique()}
    plants = plants.assign(plain_name=plants["plain_name"].map(folded)).drop_duplicates()
    shared = plants["plain_name"][plants.duplicated(["plain_name", "start"])]
    is_shared = rows["plain_name"].map(folded).isin(shared) & rows["code"].notna()
    if not is_shared.any():
        return rows
    return rows.assign(
        name=rows["name"].mask(is_shared, rows["plain_name"] + " (" + rows["code"] + ")")
    )


def monthly(source: Source, histories: list[History]) -> Series:
    """One series from all the files of an input, so that a week may span two of them."""
    quantity = histories[0].quantity
    if other := next((h for h in histories if h.quantity != quantity), None):
        file = other.rows["source_file"].iloc[0]
        raise source.error(f"{file} holds {other.quantity.meaning}, others {quantity.meaning}")
    rows = _with_namesakes_apart(pd.concat([h.rows for h in histories], ignore_index=True))
    spellings: dict[str, str] = {}
    names = {name: spellings.setdefault(fold_name(name), name) for name in rows["name"].unique()}
    months = monthly_means(source, rows.assign(name=rows["name"].map(names)), ["value"])
    blocks = ["block", "hours"] if "block" in months else []
    series = months[["name", "source_file", "source_row", *blocks]].assign(
        year=months["period"].dt.year, month=months["period"].dt.month, value=months["value"]
    )
    if quantity == MEAN_STORAGE:
        reaches_end = months["end"] == months["period"] + MONTH
        series["end_storage_mw_month"] = months["last"].where(reaches_end)
    return Series(quantity, series)
