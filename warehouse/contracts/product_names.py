"""What the name of a product says, as brokers and BBCE write it."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import date

from warehouse.contracts.delivery_periods import named_period
from warehouse.study.names import BRAZILIAN_ZONES, MONTHS, fold, unaccented
from warehouse.study.translations import choice_named
from warehouse.tables.portfolio_inputs import ENERGY_TYPES

_ZONES = BRAZILIAN_ZONES | {"su": "S", "no": "N"}
_GAP = re.compile(r"[-_ /]+")
_MONTH = rf"(?:{'|'.join(MONTHS)})[-/ ]?(?:20)?\d\d"
_FAMILY = "men|bim|tri|qua|sem|anu|sfr|otr|outros?"
# BBCE adds families, so any word passes between a type and two months.
_EXCHANGE = re.compile(rf"(?:([a-z]{{3,6}}) )?({_MONTH})(?:(?: a | - |[- ])({_MONTH}))?", re.I)
_NO_FAMILY = ("call", "put", "collar", "opcao", "swap", "spread", "pld", "flex", "ponta", "peak")
_YEARS = re.compile(r"(20\d\d)(?: a | ?- ?)(20\d\d)", re.I)
_RELATIVE = re.compile(r"([mtqsha]) ?\+ ?(\d\d?)", re.I)
_MONTHS_IN = {"m": 1, "t": 3, "q": 3, "s": 6, "h": 6, "a": 12}
_PRICING = re.compile(r"(?:^|[- ]+)(?:(pre[cç]o fixo)|spread|pld ?\+(?: ?spread)?)$", re.I)


@dataclass(frozen=True)
class Product:
    """What a name leaves unsaid is None. `ahead` is a length in months, and how many such on."""

    zone: str | None = None
    swap_zone: str | None = None
    energy_type: str | None = None
    price_type: str | None = None
    start: str | None = None
    end: str | None = None
    ahead: tuple[int, int] | None = None

    def as_of(self, day: date) -> "Product":
        """With the months that a name such as `T+1` means on that day."""
        if not self.ahead:
            return self
        length, count = self.ahead
        first = ((12 * day.year + day.month - 1) // length + count) * length
        start, end = (f"{m // 12}-{m % 12 + 1:02}" for m in (first, first + length - 1))
        return replace(self, start=start, end=end, ahead=None)


def read_product(name: str, zones: Iterable[str] = ()) -> Product | None:
    """None unless every word is understood. `zones` are those besides Brazil's.

    >>> found = read_product("FEN - SU I5 TRI ABR/30 JUN/30 - Preço Fixo")
    >>> found.zone, found.energy_type, found.price_type, found.start, found.end
    ('S', 'I5', 'fixed', 'ABR/30', 'JUN/30')
    """
    text = re.sub(r"^FEN\b[- ]*", "", " ".join(re.sub("[–—−]", "-", name).split()), flags=re.I)
    price_type = None
    if pricing := _PRICING.search(text):
        text, price_type = text[: pricing.start()], "fixed" if pricing[1] else "spot_plus"
    known = _ZONES | {fold(zone): zone for zone in zones}
    if found := _type_and_period(text):
        return replace(found, price_type=price_type)
    for head, rest in _splits(text):
        places = _zones(head, known)
        if places and (found := _type_and_period(rest)):
            zone, swap_zone = places
            return replace(found, zone=zone, swap_zone=swap_zone, price_type=price_type)
    return None


def _splits(text: str) -> list[tuple[str, str]]:
    return [*((text[: gap.start()], text[gap.end() :]) for gap in _GAP.finditer(text)), (text, "")]


def _zones(text: str, known: dict[str, str]) -> tuple[str, str | None] | None:
    if fold(text) in known:
        return known[fold(text)], None
    for gap in re.finditer(" ?- ?", text):
        own, other = fold(text[: gap.start()]), fold(text[gap.end() :])
        if own in known and other in known:
            return known[own], known[other]
    return None


def _type_and_period(text: str) -> Product | None:
    if found := _period(text, is_typed=False):
        return found
    for head, rest in _splits(text):
        energy_type = choice_named(head, ENERGY_TYPES)
        if energy_type in ENERGY_TYPES and (found := _period(rest, is_typed=True)):
            return replace(found, energy_type=energy_type)
    return None


def _period(text: str, *, is_typed: bool) -> Product | None:
    if not text:
        return Product()
    if relative := _RELATIVE.fullmatch(text):
        return Product(ahead=(_MONTHS_IN[relative[1].lower()], int(relative[2])))
    if named_period(text):
        return Product(start=text)
    if years := _YEARS.fullmatch(text):
        return Product(start=years[1], end=years[2])
    if months := _EXCHANGE.fullmatch(unaccented(text).upper()):
        family = (months[1] or "").lower()
        if not family or re.fullmatch(_FAMILY, family) or (is_typed and family not in _NO_FAMILY):
            return Product(start=months[2], end=months[3])
    return None
