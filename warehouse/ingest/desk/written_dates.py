"""A list's dates as ISO text, and the ends that could be read in two ways."""

import re
from collections.abc import Iterable
from dataclasses import replace

import pandas as pd

from warehouse.contracts.delivery_periods import WHOLE_DAY, named_period
from warehouse.errors import InputError
from warehouse.ingest.desk.listing import Listing
from warehouse.ingest.source import Source, setting
from warehouse.ingest.tabular.dates import Dates, parse_date, parse_dates
from warehouse.study.names import MONTHS, fold

_RANGE = r"(?i)^(.+?)\s+(?:a|à|to|até|ate|hasta|[-–])\s+(.+)$"
_YEAR_FIRST = r"\d{4}\D\d\d?\D\d"
_WITH_DAY = re.compile(r"\d{5}(\D|$)|\d{8}|\d+(\W+| de )\w+(\W+| de )\d\d|[^\W\d]+ \d\d?,? \d{4}")
_ISO_DAY = r"\d{4}-\d\d-\d\d"
_TYPED_MIDNIGHT = r"[ T]0?0:00$|/.* 0?0:00:00$"
_OF_DELIVERY = ("start", "end", "month", "base_date")


def read_dates(listing: Listing) -> None:
    """Days become 2030-01-15, and `jan/30 a dez/30` a start and an end. Other text stays."""
    rows = listing.rows
    halves = rows["start"].str.extract(_RANGE)
    is_range = rows["end"].isna() & halves[0].notna()
    listing.put("start", is_range, halves[0])
    listing.put("end", is_range, halves[1])
    rows["end"] = rows["end"].str.replace(r" 24:00(:00)?$", WHOLE_DAY, regex=True)
    written = rows[["start", "end"]].copy()
    first_rows = {
        name: dict(rows[[name, "source_row"]].dropna().drop_duplicates(name).to_numpy())
        for name in (*_OF_DELIVERY, "date")
    }
    texts = {t: row for own in first_rows.values() for t, row in own.items() if _needs_parsing(t)}
    of_delivery = [text for name in _OF_DELIVERY for text in first_rows[name] if text in texts]
    moments = _parsed(listing.source, texts, of_delivery)
    for name, own in first_rows.items():
        plain = {text: _plain(text, moments, name) for text in own}
        rows[name] = rows[name].map(plain).astype("str")
    is_day = rows["date"].str.fullmatch(_ISO_DAY)
    days = pd.to_datetime(rows["date"].where(is_day), format="%Y-%m-%d", errors="coerce")
    fix = "Write a day, such as 2030-01-15"
    listing.refuse(rows["date"].notna() & days.isna(), "date is '{date}', which is no day", fix)
    listing.refuse(rows["date"].isna() & days.notna().any(), "{who} has no date, as others do", fix)
    rows["date"] = days
    _settle_ends(listing, written["end"])
    # Lastro's own 2030-03 stands alone by design; other months and days are half of a pair.
    starts = written["start"]
    is_paired = starts.isin([text for text in starts.dropna().unique() if _is_half_of_a_pair(text)])
    is_dated = rows["start"].str.fullmatch(_ISO_DAY)
    has_ends = written["end"].notna().any() and not listing.is_quotes
    rows["needs_end"] = ("end" in listing.headers) & (is_dated | (is_paired & has_ends))


def _needs_parsing(text: str) -> bool:
    is_bare_month = fold(text) in MONTHS or re.fullmatch(r"\d\d?", text)
    return bool(re.match(_YEAR_FIRST, text)) or not (named_period(text) or is_bare_month)


def _is_half_of_a_pair(start: str) -> bool:
    window = named_period(start)
    return not re.fullmatch(r"\d{4}-\d\d", start) and (
        not window or (window[1] - window[0]).days < 31
    )


def _plain(text: str, moments: Dates, name: str) -> str:
    if not (moment := moments.get(text)):
        return text
    if not (_WITH_DAY.match(text) or re.match(_YEAR_FIRST, text)):
        return f"{moment:%Y-%m}"
    if name == "end" and moment.hour == 23:
        return f"{moment:%Y-%m-%d}{WHOLE_DAY if moment.day == 1 else ''}"
    # Delivery is by whole days, so another time is left as it is, to be refused.
    is_timed = name in ("start", "end") and (moment.hour or moment.minute or " 24:" in text)
    return text if is_timed else f"{moment:%Y-%m-%d}"


def _parsed(source: Source, first_rows: dict[str, int], of_delivery: Iterable[str]) -> Dates:
    """Contracts run from the first of a month: 01/03/2030 is March, unless another date differs."""
    try:
        return parse_dates(source, first_rows)
    except InputError:
        unsure = [text for text in of_delivery if re.match(r"\d\d?\W+\d\d?\W+\d", text)]
        in_full = [re.sub(r"(?<=[/.])(\d\d)$", r"20\1", text) for text in unsure]
        orders = [
            order
            for order in ("day_first", "month_first")
            if all(
                day.day == 1
                for text in in_full
                if (day := parse_date(text, day_first=order == "day_first"))
            )
        ]
        if len(orders) != 1 or source.options.date_order:
            raise
    if orders == ["month_first"]:
        message = "Its dates were read with the month first, as the first of each month"
        source.warn(message, f"Confirm or change that with {setting('date_order')}")
    options = source.options.model_copy(update={"date_order": orders[0]})
    return parse_dates(replace(source, options=options), first_rows)


def _settle_ends(listing: Listing, written: pd.Series) -> None:
    """A spreadsheet holds a month as its first day, and a term may end as a day begins."""
    rows = listing.rows
    first, last = (
        pd.to_datetime(rows[name], format="%Y-%m-%d", errors="coerce") for name in ("start", "end")
    )
    opens_month = first.dt.day == 1
    on_first = opens_month & (last.dt.day == 1) & (last > first)
    is_timed = written.str.contains(_TYPED_MIDNIGHT)
    is_anniversary = first.dt.month == last.dt.month
    is_by_quarter = (first.dt.month % 3 == 1) & (last.dt.month % 3 == 1)
    is_excluded = on_first & is_timed & (is_anniversary | is_by_quarter)
    others_end_on_the_last = (opens_month & last.dt.is_month_end).any()
    before = (last - pd.Timedelta(days=1)).dt.strftime("%Y-%m-%d")
    listing.refuse(
        on_first & ~is_excluded & (is_timed | is_anniversary | others_end_on_the_last),
        "{who} ends on '{written}', which may or may not take in that month",
        "Write its last day, as {before}, or its last month, as {last_month}",
        written=written,
        before=before,
        last_month=rows["end"].str[:7],
    )
    is_round = (last - first).dt.days.isin([1, 7, 14, 21, 28]) | (first.dt.day == last.dt.day)
    is_excluded |= is_timed & is_round & (last > first) & ~on_first & ~last.dt.is_month_end
    listing.put("end", is_excluded, before.mask(last.dt.day == 2, before + WHOLE_DAY))
