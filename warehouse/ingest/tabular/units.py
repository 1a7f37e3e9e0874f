"""Units as titles and headers write them."""

import re
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Literal

from warehouse.study.names import unaccented
from warehouse.tables.schema import PER_MWH, Column

MEAN_MONTH_HOURS = 730
# More than any country's system.
IMPLAUSIBLE_MW = 5e6

Kind = Literal["power", "energy", "stored", "price", "other"]

_PREFIXES = {"k": 1e-3, "q": 1e-3, "m": 1.0, "g": 1e3, "t": 1e6}
_HOURS_IN = {"h": 1, "hora": 1, "hour": 1, "d": 24, "dia": 24, "day": 24}
_HOURS_IN |= dict.fromkeys(("ano", "year", "yr"), 8760)
_MONEY = r"(?:(?:r|us|u|cop|col)?\$|€|\b(?:brl|usd|cop|eur|rs|reais|pesos|currency))"
_CURRENCIES = {
    "BRL": r"r\$|\b(brl|reais)",
    "USD": r"\bus?\$|\busd",
    "EUR": r"€|\beur",
    "COP": r"\bcop|\bcol\$",
}
_CENTS = r"(?:¢|\b(?:c|ct|cts|ctvs?|cents?|centavos?))"
_UNIT = re.compile(
    rf"""
    (?P<many>\b(?:mil|miles\ de|milhares\ de|thousand)\ |\b10\^?3\ ?|\b1000\ ?x\ ?)?
    (?:
        (?:(?P<cents>{_CENTS}(?:\ de)?\ ?)|(?P<mills>\bmills)|(?P<large>\b[km](?=r?\$|usd)))?
        (?:(?:{_MONEY}|usd)?\ ?(?:/|\bper\ |\bpor\ )|{_MONEY})\ ?
        (?P<per>[kmg])w(?:(?P<per_energy>h)|(?:[-. ]?(?:year|ano|mes|month|med))?)
    |
        (?<![a-z])a?(?P<prefix>[kmgt](?=w)|kilo|quilo|mega|giga|tera)(?:watts?|vatios?|w)
        (?:
            (?P<unclear>\ ?/\ ?h)
            |(?P<energy>[-.·* ]?h(?:oras?|ours?|rs?)?)(?:\ ?(?:/|-|per\ |por\ )?\ ?
                (?:(?P<period>{"|".join(_HOURS_IN)})|mes|month))?
            |[-. ]?(?P<stored>mes(?:es)?|months?)
            |[-. ]?(?:medios?|med|m|avg|average|promedio|prom)
        )?
    |
        (?P<other>(?<![a-z])(?:h?m3(?:\ ?/\ ?s)?|p\.u\.)|%\ ?(?:da\ )?(?:mlt|med\.?)|(?<=[(\[])%)
    )
    (?![a-z])(?P<thousands>\ ?x\ ?1[.,]?000\b)?
    """,
    re.VERBOSE,
)
_ROUND_A_UNIT = re.compile(r"(?:\s+(?:em|en|in))?[\s(\[,:-]*\0[\s)\].]*")
_TAKES: dict[str, tuple[Kind, ...]] = {
    "MW": ("power", "stored", "energy"),
    "MW-month": ("stored", "energy", "power"),
    PER_MWH: ("price",),
}


@dataclass(frozen=True)
class Unit:
    """`factor` turns power into MW, energy into MWh, stored into MW-month, a price into per MWh."""

    kind: Kind
    factor: float
    written: str = field(compare=False)

    def fits(self, column: Column) -> bool:
        return self.kind in _TAKES.get(column.unit, ())

    @property
    def is_ours(self) -> bool:
        """Whether a column that it fits needs no conversion."""
        return self.kind != "energy" and self.factor == 1


def units_in(text: str) -> list[Unit]:
    """Every unit that a title or a header names.

    >>> [(unit.kind, unit.factor) for unit in units_in("Carga (GWh), a 0,2 R$/kWh")]
    [('energy', 1000.0), ('price', 1000.0)]
    """
    plain = _plain(text)
    return [_unit(found, text[slice(*found.span())]) for found in _UNIT.finditer(plain)]


@lru_cache(4096)
def split_unit(header: str) -> tuple[str, Unit | None]:
    """The header without its last unit, and that unit.

    >>> split_unit("Consumo em kWh")[0], split_unit("(jan)MWmed")[0]
    ('Consumo', '(jan)')
    """
    found = list(_UNIT.finditer(_plain(header)))
    if not found:
        return header, None
    start, end = found[-1].span()
    rest = _ROUND_A_UNIT.sub(" ", f"{header[:start]}\0{header[end:]}")
    return rest.strip(" _"), _unit(found[-1], header[start:end])


def currency_in(text: str) -> str | None:
    """The code of the currency that a unit or a label names. A bare $ names none."""
    return next(
        (code for code, signs in _CURRENCIES.items() if re.search(signs, text.lower())), None
    )


def has_unit(column: Column) -> bool:
    return column.unit in _TAKES


def _plain(text: str) -> str:
    """Lower case without accents, letter for letter, so that places in it are those in `text`."""
    if text.isascii():
        return text.lower().replace("_", " ")
    return "".join(unaccented(letter)[:1] or " " for letter in text).replace("_", " ")


def _unit(found: re.Match[str], written: str) -> Unit:
    many = 1000 if found["many"] or found["thousands"] else 1
    written = written.strip(" _")
    if found["per_energy"] and not found["large"]:
        money = 0.01 if found["cents"] else 0.001 if found["mills"] else many
        return Unit("price", money / _PREFIXES[found["per"]], written)
    # MW/h is written for MW as often as for MWh.
    if not found["prefix"] or found["unclear"]:
        return Unit("other", 1, written)
    factor = many * _PREFIXES[found["prefix"][0]]
    if found["period"]:
        return Unit("power", factor / _HOURS_IN[found["period"]], written)
    return Unit(
        "energy" if found["energy"] else "stored" if found["stored"] else "power", factor, written
    )
