"""Numbers and lists as people read them, in messages, the terminal and the report."""

import math
from collections.abc import Iterable

# Of the report.
LANGUAGES = ("en", "pt")
# Not `calendar.month_name`, which follows the locale.
_MONTHS = (
    "January", "February", "March", "April", "May", "June",
    "July", "August", "September", "October", "November", "December",
)  # fmt: skip


def number(value: float) -> str:
    """Two decimals; none from a thousand up, and more where a small number would read as zero."""
    if math.isnan(value):
        return "–"
    if value == math.inf:
        return "no limit"
    if abs(value) < 1e-9:
        return "0"
    if abs(value) >= 1000:
        return f"{value:,.0f}"
    return f"{value:.2f}" if abs(value) >= 0.1 else f"{value:.2g}"


def figure(value: object) -> str:
    """A step's headline figure: two decimals below 10,000. Counts and text stay as they are."""
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value)
    if isinstance(value, int) or (math.isfinite(value) and abs(value) >= 1e4):
        return f"{value:,.0f}"
    return f"{value:z,.2f}" if value == 0 or abs(value) >= 0.1 else f"{value:.2g}"


def amount(value: float) -> str:
    for size, word in ((1e9, "billion"), (1e6, "million")):
        if abs(value) >= size:
            return f"{number(value / size)} {word}"
    return number(value)


def percent(share: float) -> str:
    return f"{100 * share:.1f} %" if abs(share) >= 1e-3 else f"{number(100 * share)} %"


def listed(names: Iterable[object]) -> str:
    *first, last = map(str, names)
    return f"{', '.join(first)} and {last}" if first else last


def power(mw: float) -> str:
    return f"{number(mw)} MW"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def year_from(year: int, start_month: int) -> str:
    """As in "2030", or "from July 2030" for a part year."""
    return f"from {_MONTHS[start_month - 1]} {year}" if start_month > 1 else str(year)


def money_unit(currency: str | None) -> str:
    return currency or "currency"
