"""The days on which a contract delivers, for the reader, the checks and the model alike."""

import calendar
import re
from collections.abc import Iterable
from datetime import date
from functools import lru_cache

import pandas as pd

from warehouse.study.names import MONTHS, fold, fold_name, unaccented, zone_name

# After a date, this makes it that day alone, even on the first of a month.
WHOLE_DAY = " 23:59"

Window = tuple[date, date]

_YEAR = r"(?P<year>(?:19|20|21)\d\d)"
_ANY_YEAR = r"(?P<year>(?:19|20|21)?\d\d)"
_PART = r"(?P<part>[qths][1-4]|[1-4]o?_?(?:[qths]|tri|trim|trimestre|sem|semestre))"
_NAMED = [
    re.compile(pattern)
    for pattern in (
        rf"{_YEAR}(?:_0)?",
        rf"(?:cal|ano|year)_?{_ANY_YEAR}",
        rf"{_YEAR}_?{_PART}",
        rf"{_PART}_?(?:de_)?{_ANY_YEAR}",
        rf"{_YEAR}_(?P<month>\d\d?)(?:_(?P<day>\d\d?))?",
        rf"(?P<month>{'|'.join(MONTHS)})_?(?:de_)?{_ANY_YEAR}",
    )
]


@lru_cache(65536)
def named_period(text: str) -> Window | None:
    """The first and last day of a year, half, quarter, month or ISO day.

    The first of a month stands for all of it, since that is how a spreadsheet holds a month.

    >>> [str(day) for text in ("2T30", "2030-02-01") for day in named_period(text)]
    ['2030-04-01', '2030-06-30', '2030-02-01', '2030-02-28']
    """
    folded = fold(re.sub(r"[ t]00:00(:00)?$", "", unaccented(text.removesuffix(WHOLE_DAY))))
    found = next(filter(None, (pattern.fullmatch(folded) for pattern in _NAMED)), None)
    if not found:
        return None
    parts = found.groupdict()
    year, first, last = int(parts["year"]) + 2000 * (len(parts["year"]) == 2), 1, 12
    if part := parts.get("part"):
        length = 6 if re.sub(r"[\d_o]", "", part)[0] in "hs" else 3
        last = length * int(re.sub(r"\D", "", part))
        first = last - length + 1
    elif month := parts.get("month"):
        first = last = MONTHS.get(month) or int(month)
    try:
        if (day := int(parts.get("day") or 1)) != 1 or text.endswith(WHOLE_DAY):
            return date(year, first, day), date(year, first, day)
        return date(year, first, 1), date(year, last, calendar.monthrange(year, last)[1])
    except ValueError:
        return None


def delivery_days(start: str, end: str | None) -> Window:
    """Raises `ValueError` for text that names no period.

    After a start within a month, an end on the first is that day, and not its month.

    >>> str(delivery_days("2030-01-26", "2030-02-01")[1])
    '2030-02-01'
    """
    first, last = named_period(start), named_period(start if pd.isna(end) else str(end))
    if not (first and last):
        raise ValueError(f"'{end if first else start}' is not a year, quarter, month or day")
    is_day = first[0].day != 1 and re.match(r"\d{4}\D\d\d?\D\d", str(end))
    return first[0], last[0 if is_day else 1]


def zone_and_period(product: str, zones: Iterable[str]) -> tuple[str, str] | None:
    """What a name such as `SE-2030` or `Sul 1T30` says.

    >>> zone_and_period("Sudeste 2030-Q2", ["S", "SE"])
    ('SE', '2030-Q2')
    """
    known = {fold_name(zone): zone for zone in zones}
    for gap in re.finditer(r"[-_ /]+", product):
        zone, period = fold_name(zone_name(product[: gap.start()])), product[gap.end() :]
        if zone in known and named_period(period):
            return known[zone], period
    return None
