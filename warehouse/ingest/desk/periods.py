"""The days of each row, from its start and end, its length, or its own month."""

import numpy as np
import pandas as pd

from warehouse.contracts.delivery_periods import WHOLE_DAY, delivery_days, named_period
from warehouse.ingest.desk.listing import Listing
from warehouse.study.names import MONTHS, fold

_FORMS = "Write it like 2030, 2030-Q2, 2030-04, abr/2030 or 15/04/2030"
_DAY = pd.Timedelta(days=1)


def refuse_unread_periods(listing: Listing) -> None:
    for name in ("start", "end", "base_date"):
        is_unread = listing.each_distinct(
            [name], lambda text: bool(text and not named_period(text))
        )
        message = f"{{who}}: its {name} '{{{name}}}' is not a year, quarter, month or day"
        listing.refuse(is_unread, message, _FORMS)


def days_of(
    listing: Listing, start: str = "start", end: str = "end"
) -> tuple[pd.Series, pd.Series]:
    """Each row's first and last day, where it has a start."""

    def days(first: str | None, last: str | None) -> tuple[str, ...]:
        return tuple(map(str, delivery_days(first, last))) if first else ("NaT", "NaT")

    names = list(dict.fromkeys([start, end]))
    found = listing.each_distinct(names, lambda *texts: days(texts[0], texts[-1]))
    spans = np.array(found, "datetime64[s]").reshape(-1, 2)
    return pd.Series(spans[:, 0], listing.rows.index), pd.Series(spans[:, 1], listing.rows.index)


def set_days(listing: Listing, where: pd.Series, first: pd.Series, last: pd.Series) -> None:
    if not where.any():
        return
    first, last = first[where], last[where]
    is_whole = (first.dt.day == 1) & last.dt.is_month_end
    start, end = (day.astype("datetime64[s]").astype("str").str[:10] for day in (first, last))
    end = end.mask(last.dt.day == 1, end + WHOLE_DAY)
    listing.put("start", where, start.mask(is_whole, start.str[:7]))
    listing.put("end", where, end.mask(is_whole, end.str[:7]))
    listing.put("needs_end", where, False)


def apply_term(listing: Listing) -> None:
    """A length in months gives the end, and must agree with one that is given."""
    rows, months = listing.rows, listing.rows["term_months"].astype(float)
    listing.refuse(
        ~months.between(1, 1200) & months.notna(), "{who} lasts {term_months} months", "Correct it"
    )
    first, last = days_of(listing)
    has_term = months.between(1, 1200) & first.notna()
    ends = last.copy()
    for count in months[has_term].unique():
        ends = ends.mask(months == count, first + pd.DateOffset(months=int(count)) - _DAY)
    is_one_month = (last - first).dt.days < 31
    listing.refuse(
        has_term & (ends != last) & (rows["end"].notna() | ~is_one_month),
        "{who} lasts {term_months} months by '{header}', which its start and end do not",
        "Correct one of them, or set {ignoring}",
        header=listing.headers.get("term_months", ""),
        ignoring=listing.ignoring("term_months"),
    )
    set_days(listing, has_term, first, ends)


def narrow_to_own_months(listing: Listing, has_bare_columns: bool) -> None:
    """A row with a `month` delivers in it alone. So does one with a `year`, beside Jan to Dec."""
    rows = listing.rows
    rows["own"] = pd.Series(listing.each_distinct(["month", "year"], _own), rows.index, "str")
    is_stated = rows["month"].notna() | rows["year"].notna()
    listing.refuse(
        is_stated & rows["own"].isna(),
        "{who} has the month '{month}' and the year '{year}', which do not make one month",
        "Write the month like jan/2030, or as 1 to 12 beside a year of four digits",
        year=rows["year"].astype("str").fillna(""),
        month=rows["month"].fillna(""),
    )
    (opens, closes), (first, last) = days_of(listing, "own", "own"), days_of(listing)
    # Beside a month, a start alone sets no end.
    is_open = rows["end"].isna() & ((last - first).dt.days < 31)
    last = last.mask(is_open).fillna(days_of(listing, "end", "end")[1])
    listing.refuse(
        (closes < first) | (opens > last),
        "{who} has a row for {own}, which is outside its start and end",
        "Correct the row's month and year, or its term",
    )
    is_yearly = rows["month"].isna() & (not has_bare_columns)
    listing.refuse(
        is_yearly & ((first < opens) | (last > closes)),
        "{who} has the year {year}, but its term goes beyond that",
        "If the row is of that year alone, make that its start and end. If not, set {ignoring}",
        ignoring=listing.ignoring("year"),
    )
    is_narrowed = rows["own"].notna() & ~(is_yearly & first.notna())
    set_days(
        listing, is_narrowed, first.where(first > opens, opens), last.where(last < closes, closes)
    )


def _own(month: str | None, year: int | None) -> str | None:
    number = MONTHS.get(fold(month or "")) or (month and month.isdecimal() and month[:3])
    text = f"{year}-{number}" if number and not month[3:].isdecimal() else month or str(year)  # type: ignore[index]
    window = named_period(text)
    if not window or year not in (None, window[0].year):
        return None
    if month is None:
        return text
    return f"{window[0]:%Y-%m}" if window[0].month == window[1].month else None


def refuse_broken_terms(listing: Listing) -> None:
    rows, (first, last) = listing.rows, days_of(listing)
    fix = "Give its start and end, or a product such as SE 2030"
    if listing.is_quotes:
        fix = "Give its zone, start and end, or name it like SE-2030 or as in 'products'"
    listing.refuse(first.isna() & ~rows["is_listed"], "{who} does not say when it delivers", fix)
    message = "{who} runs from {start} to {end}, so it delivers nothing"
    listing.refuse(last < first, message, "Swap start and end")
    listing.refuse(
        rows["end"].isna() & (rows["needs_end"] | (first == last)),
        "{who} starts on {start}, and has no end",
        "Give its last day or month in the column 'end'",
    )
