"""The page's language: its messages, and its way with numbers, lists and dates.

Messages are written in English, which is their key in `catalogues/`. The page looks up titles,
labels and notes itself. A sentence with values goes whole through `say`.
"""

import json
import math
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import date
from functools import cache
from importlib.resources import files
from string import Formatter
from typing import Any

from warehouse import wording
from warehouse.errors import InputError, Problem

ENGLISH = "en"
# The decimal mark, then that of thousands.
_SEPARATORS = {ENGLISH: ".,", "pt": ",."}
_LANGUAGE = ContextVar("language", default=ENGLISH)
_MONTHS = "January February March April May June July August September October November December"


class Verbatim(str):
    """Text that is never looked up: a user's own, or what is translated already."""


def require_language(language: str) -> None:
    if language not in _SEPARATORS:
        fix = f"Choose from {', '.join(_SEPARATORS)}"
        raise InputError(Problem(f"There is no report in the language {language!r}", fix))


@contextmanager
def speaking(language: str) -> Iterator[None]:
    require_language(language)
    token = _LANGUAGE.set(language)
    try:
        yield
    finally:
        _LANGUAGE.reset(token)


def spoken() -> str:
    return _LANGUAGE.get()


@cache
def catalogue(language: str) -> dict[str, str]:
    file = files("warehouse.report").joinpath(f"catalogues/{language}.json")
    return json.loads(file.read_text(encoding="utf-8"))


def message(text: str) -> str:
    """Marks for the catalogue a text that is looked up later and does not start like a sentence."""
    return text


def translated(text: str) -> Verbatim:
    if not text or isinstance(text, Verbatim) or spoken() == ENGLISH:
        return Verbatim(text)
    return Verbatim(catalogue(spoken()).get(text, text))


class _Filler(Formatter):
    def format_field(self, value: Any, format_spec: str) -> str:
        return _digits(format(value, format_spec)) if format_spec else str(value)


def say(template: str, /, **fields: object) -> Verbatim:
    """Only a field with a format, such as `{hours:,.0f}`, is taken for a number."""
    return Verbatim(_Filler().format(translated(template), **fields))


def sentences(*texts: str) -> Verbatim:
    """Whole sentences in a row, without the empty ones."""
    return Verbatim(" ".join(translated(text) for text in texts if text))


def separators() -> str:
    return _SEPARATORS[spoken()]


def _digits(text: str) -> str:
    unsigned = re.sub(r"^-(?=[0.]+$)", "", text)
    return unsigned.translate(str.maketrans(_SEPARATORS[ENGLISH], separators()))


def number(value: float) -> str:
    return say("no limit") if value == math.inf else _digits(wording.number(value))


def percent(share: float) -> str:
    return _digits(wording.percent(share))


def amount(value: float) -> str:
    if abs(value) >= 1e9:
        return say("{number} billion", number=number(value / 1e9))
    if abs(value) >= 1e6:
        return say("{number} million", number=number(value / 1e6))
    return number(value)


def mean_power(mw: float) -> str:
    return say("{number} MW", number=number(mw))


def currency_sign(currency: str) -> str:
    return {"BRL": say("BRL"), "currency": say("currency")}.get(currency, currency)


def counted(count: int, noun: str) -> str:
    template = "{count:,} " + noun + ("" if count == 1 else "s")
    return say(template, count=count)


def listed(names: Iterable[object]) -> str:
    *first, last = map(str, names)
    return say("{first} and {last}", first=", ".join(first), last=last) if first else last


def month_names() -> list[str]:
    return translated(_MONTHS).split()


def month_of(day: date, *, short: bool = False) -> str:
    name = month_names()[day.month - 1]
    if short:
        return f"{name[:3]} {day.year}"
    return say("{month} {year}", month=name, year=day.year)


def moment(time: date) -> str:
    return time.strftime(translated(message("%Y-%m-%d %H:%M")))


def year_from(year: int, start_month: int) -> str:
    if start_month == 1:
        return str(year)
    return say("from {month}", month=month_of(date(year, start_month, 1)))


def during(first: date, last: date) -> str:
    """The months from `first` to `last`: "in 2030", "from 2030 to 2033" or "in July 2030"."""
    start, end = _ends(first, last)
    if start == end:
        return say("in {period}", period=start)
    return say("from {start} to {end}", start=start, end=end)


def period_name(first: date, last: date) -> str:
    """As `during`, for a title: a lone year or month stands bare."""
    start, end = _ends(first, last)
    return start if start == end else during(first, last)


def _ends(first: date, last: date) -> tuple[str, str]:
    if (first.month, last.month) == (1, 12):
        return str(first.year), str(last.year)
    return month_of(first), month_of(last)
