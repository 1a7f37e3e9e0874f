"""Puts each volume in the column of its unit. A volume whose unit is not stated is refused."""

import numpy as np
import pandas as pd

from warehouse.contracts.monthly_volumes import monthly_volumes
from warehouse.errors import InputError
from warehouse.ingest.desk.listing import Listing
from warehouse.ingest.desk.periods import days_of, set_days
from warehouse.ingest.desk.volume_units import (
    YEARLY,
    VolumeColumn,
    VolumeUnit,
    titled_unit,
    volume_unit,
    with_period,
)
from warehouse.ingest.source import setting
from warehouse.ingest.tabular.stated_units import given_unit
from warehouse.ingest.tabular.units import split_unit
from warehouse.tables.portfolio_inputs import VOLUMES

_UNITS = "MW, MWh, MWh/month or MWh/year"


def place_volumes(listing: Listing, columns: dict[str, VolumeColumn], around: list[str]) -> None:
    """`columns` are the file's volumes, by their names in the rows."""
    rows, source = listing.rows, listing.source
    rows[YEARLY] = np.nan
    own = {name: column for name, column in columns.items() if not column.month}
    given, of_rows = volume_unit(given_unit(source)), _units_of_rows(listing)
    is_bare = any(not column.unit for column in own.values())
    used: dict[str, pd.Series] = {}
    for name, column in own.items():
        is_filled = rows[name].notna()
        takes_others = not column.unit or (len(own) == 1 and not is_bare)
        stated = given if given and takes_others else None
        if not stated and (column.unit or (is_filled & of_rows.isna()).any()):
            stated = column.unit or titled_unit(source, around)
            stated = stated and with_period(source, stated, column.per, around)
        units = pd.Series([stated] * len(rows), rows.index, object)
        if takes_others:
            _refuse_two_units(listing, column, of_rows.where(is_filled), given)
        if not column.unit:
            periods = {
                u: with_period(source, u, column.per, around) for u in of_rows.dropna().unique()
            }
            units = of_rows.map(periods).astype(object).where(of_rows.notna(), units)
        _refuse_no_unit(listing, is_filled & units.isna(), column.header)
        for unit in units[is_filled].dropna().unique():
            where, values = is_filled & (units == unit), rows[name] * unit.factor
            listing.refuse(
                where & ((rows[unit.column] - values).abs() > 1e-9),
                "{who} has another volume in the same unit, beside that under '{header}'",
                "Keep one of the two columns, and list the other under `ignore`",
                header=column.header,
            )
            message = f"{unit.column} is {{value:g}}, but must be at least 0"
            listing.refuse(where & (values < 0), message, "The side gives the sign", value=values)
            listing.put(unit.column, where, values)
        used[name] = units
    if by_month := {name: column for name, column in columns.items() if column.month}:
        _place_months(
            listing, by_month, _units_of_months(listing, used, of_rows, given, around, by_month)
        )
    # The row's own month may be a part of one, and its volume is that part's.
    is_own_month = rows["month"].notna() & rows["mwh"].isna()
    listing.put("mwh", is_own_month, rows["monthly_mwh"])
    listing.put("monthly_mwh", is_own_month, np.nan)
    _spread_years(listing)


def _units_of_rows(listing: Listing) -> pd.Series:
    def read(cell: str | None) -> VolumeUnit | None:
        rest, unit = split_unit((cell or "")[:200])
        return None if rest else volume_unit(unit)

    units = pd.Series(listing.each_distinct(["unit"], read), listing.rows.index, object)
    is_unknown = listing.rows["unit"].notna() & units.isna()
    listing.refuse(is_unknown, "The volume's unit is '{unit}'", f"Use {_UNITS}")
    return units


def _refuse_two_units(
    listing: Listing, column: VolumeColumn, of_rows: pd.Series, given: VolumeUnit | None
) -> None:
    if stated := (column.unit and (given or column.unit)):
        listing.refuse(
            of_rows.notna() & (of_rows != stated),
            "The volume has two units: that of '{header}', and the row's '{unit}'",
            "Head the column 'Volume' for each row to give its own, or correct the row",
            header=column.header,
        )


def _refuse_no_unit(listing: Listing, lacking: pd.Series, header: str) -> None:
    for row in listing.rows["source_row"][lacking & ~listing.rows["is_faulty"]].head(1):
        fix = f"Write one of {_UNITS} in its header, or set {setting('unit')}"
        error = listing.source.error(f"The volume under '{header}' has no unit", fix, int(row))
        raise InputError([*listing.problems, *error.problems])


def _units_of_months(
    listing: Listing,
    used: dict[str, pd.Series],
    of_rows: pd.Series,
    given: VolumeUnit | None,
    around: list[str],
    columns: dict[str, VolumeColumn],
) -> pd.Series:
    """That of the row's own volume; else its `unit`, the input's, the title's or its header's."""
    rows, bare = listing.rows, [name for name, column in columns.items() if not column.unit]
    is_needed = rows[bare].notna().any(axis=1)
    listing.refuse(
        is_needed & (rows[list(used)].notna().sum(axis=1) > 1),
        "{who} has volumes in two units, so its monthly columns could be in either",
        "Write the unit in their headers, as in 'jan/30 (MWh)'",
    )
    units = of_rows
    for name, own in used.items():
        units = own.where(rows[name].notna(), units)
    if (is_needed & units.isna()).any():
        stated = given or titled_unit(listing.source, around)
        if not stated and len(used) == 1:
            units = units.where(units.notna(), next(iter(used.values())))
        units = units.where(units.notna(), pd.Series([stated] * len(rows), rows.index, object))
    _refuse_no_unit(listing, is_needed & units.isna(), columns[bare[0]].header if bare else "")
    return units


def _place_months(listing: Listing, columns: dict[str, VolumeColumn], units: pd.Series) -> None:
    rows, (first, last) = listing.rows, days_of(listing)
    own_year = first.dt.year.where(first.dt.year == last.dt.year).to_numpy(float)
    values = rows[list(columns)].to_numpy(float)
    row, place = np.nonzero(~np.isnan(values))
    headed = list(columns.values())
    years = np.array([column.year or np.nan for column in headed])[place]
    years = np.where(np.isnan(years), own_year[row], years)
    months = (years - 1970) * 12 + np.array([column.month for column in headed])[place] - 1
    codes, distinct = pd.factorize(units)
    choices = [*distinct, VolumeUnit("mw"), *(column.unit or VolumeUnit("mw") for column in headed)]
    is_headed = np.array([bool(column.unit) for column in headed])[place]
    chosen = np.where(is_headed, len(distinct) + 1 + place, codes[row] % (len(distinct) + 1))
    cells = pd.DataFrame(
        {
            "row": row,
            "month": months,
            "value": values[row, place] * np.array([unit.factor for unit in choices])[chosen],
            "is_mw": np.array([unit.column == "mw" for unit in choices])[chosen],
        }
    )

    def refuse(faulty: pd.Series, fault: str, fix: str) -> None:
        places = np.full(len(rows), -1)
        places[row[faulty][::-1]] = place[faulty][::-1]
        header = np.array([column.header for column in headed], object)[places]
        listing.refuse(
            places >= 0, f"{{who}} has a volume under '{{header}}'{fault}", fix, header=header
        )

    opens, closes = (
        ((day.dt.year - 1970) * 12 + day.dt.month - 1).to_numpy() for day in (first, last)
    )
    is_outside = (cells["month"] < opens[row]) | (cells["month"] > closes[row])
    refuse(
        cells["month"].isna(),
        ", which could be of any year",
        "Head it like jan/30, or add a column 'year'",
    )
    refuse(
        is_outside & (cells["value"] != 0),
        ", outside its term",
        "Correct its start or end, or empty the cell",
    )
    refuse(cells["value"] < 0, " that is below zero", "The side gives the sign")
    is_repeat = cells.duplicated(["row", "month"]) & cells["month"].notna()
    refuse(
        is_repeat,
        ", and another for that month",
        "Keep one set of monthly columns, and `ignore` the other",
    )
    cells = cells[~is_outside & ~rows["is_faulty"].to_numpy()[row]].astype({"month": int})
    span = cells.groupby("row")["month"].agg(["min", "max"])
    begins, after = (
        pd.Series(month.to_numpy().astype("datetime64[M]"), span.index).reindex(rows.index)
        for month in (span["min"], span["max"] + 1)
    )
    set_days(listing, first.isna() & begins.notna(), begins, after - pd.Timedelta(days=1))
    _list_months(listing, "mw_by_month", cells[cells["is_mw"]])
    _list_months(listing, "mwh_by_month", cells[~cells["is_mw"]])


def _list_months(listing: Listing, name: str, cells: pd.DataFrame) -> None:
    connection = listing.source.connection
    entry = "printf('%d-%02d=', 1970 + month // 12, month % 12 + 1) || value::VARCHAR"
    listed = connection.from_df(cells).aggregate(
        f"row, string_agg({entry}, '|' ORDER BY month) AS own", "row"
    )
    found = listed.df().set_index("row")["own"].reindex(listing.rows.index).astype("str")
    listing.rows[name] = found.fillna(listing.rows[name])


def _spread_years(listing: Listing) -> None:
    """Each twelve months from the start get the yearly energy, whether or not the year is leap."""
    rows = listing.rows
    is_yearly = rows[YEARLY].notna() & rows["start"].notna()
    if not is_yearly.any():
        return
    first, last = days_of(listing)
    months = 12 * (last.dt.year - first.dt.year) + last.dt.month - first.dt.month + 1
    is_whole = (first.dt.day == 1) & last.dt.is_month_end & (months % 12 == 0) & (months > 0)
    is_shaped = rows["mw_by_month"].notna() | rows["mwh_by_month"].notna() | rows["blocks"].notna()
    listing.refuse(
        is_yearly & (~is_whole | (is_shaped & (months > 12)) | rows["mwh"].notna()),
        "{who} has a yearly volume, which does not settle its energy from {start} to {end}",
        "Give it in MW or as the MWh of the whole term, or give each year a row",
    )
    listing.put("mwh", is_yearly, rows[YEARLY] * months / 12)
    long = rows[is_yearly & (months > 12) & ~rows["is_faulty"]]
    flat = monthly_volumes(long.assign(**dict.fromkeys(VOLUMES, 1.0)))
    cells = pd.DataFrame({"row": long.index[flat.rows], "month": flat.months, "hours": flat.mwh})
    year = cells.groupby("row").cumcount() // 12
    share = cells["hours"] / cells.groupby(["row", year])["hours"].transform("sum")
    _list_months(
        listing, "mwh_by_month", cells.assign(value=share * long[YEARLY].to_numpy()[flat.rows])
    )
