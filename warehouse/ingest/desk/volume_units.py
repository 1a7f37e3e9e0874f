"""Which columns hold volumes, and what a header, a cell or a title says of their unit."""

import re
from dataclasses import dataclass, replace

from warehouse.contracts.delivery_periods import named_period
from warehouse.ingest.source import Source, setting
from warehouse.ingest.tabular.contract_headers import VOLUME_WORDS
from warehouse.ingest.tabular.dates import looks_like_date, parse_date
from warehouse.ingest.tabular.header_names import header_key
from warehouse.ingest.tabular.headers import Parts
from warehouse.ingest.tabular.units import Unit, split_unit, units_in
from warehouse.study.names import MONTHS, fold

YEARLY = "yearly_mwh"
_PERIODS = {
    "monthly_mwh": "mensa(?:l|is)|mensual(?:es)?|monthly|(?:por|per|ao|cada|each|a)_(?:mes|month)",
    YEARLY: "anua(?:l|is|les)|annual|yearly|(?:por|per|ao|cada|each|a)_(?:ano|year|annum)",
    "mwh": "tota(?:l|is)",
    "other": "diari[oa]s?|daily|semana(?:l|is)|weekly|trimestra(?:l|is)|quarterly|semestra(?:l|is)"
    "|horari[oa]s?|hourly|(?:por|per)_(?:dia|day|semana|week|trimestre|quarter|semestre|hora|hour)",
}
_NOUN = f"(?:{'|'.join(VOLUME_WORDS.split())}|[kmg]wh)"
_QUALIFIER = "(?:_(?:contratad[oa]s?|contracted|de|da|do|em|in|energia|[kmg]wh))*"
_PAPER = (
    "(?:relatorio|fechamento|posicao|boletim|revisao|acompanhamento|resumo|informe|reuniao|marcacao"
    "|atualizacao|reajuste|faturamento|pagamento|report|closing|close|review|summary|update)"
)
_FILLER = ("contratado", "contratada", "contracted", "de", "em", "in", "medio", "media")


@dataclass(frozen=True)
class VolumeUnit:
    """`factor` turns a number into the unit of `column`."""

    column: str
    factor: float = 1.0


@dataclass(frozen=True)
class VolumeColumn:
    """`per` is the period that its header names. A `month` is 1 to 12, and may have a `year`."""

    header: str
    unit: VolumeUnit | None = None
    per: str | None = None
    month: int | None = None
    year: int | None = None


def volume_unit(unit: Unit | None) -> VolumeUnit | None:
    """None for one in which no volume can be."""
    if not unit or unit.kind not in ("power", "energy", "stored"):
        return None
    written = fold(unit.written)
    if unit.kind == "power" and written.endswith(("ano", "year", "yr")):
        return VolumeUnit(YEARLY, round(unit.factor * 8760, 9))
    if unit.kind != "energy":
        return VolumeUnit("mw", unit.factor)
    return VolumeUnit("monthly_mwh" if written.endswith(("mes", "month")) else "mwh", unit.factor)


def volume_column(parts: Parts, given: dict[str, str]) -> VolumeColumn | None:
    """What a header is, if that of a volume. `given` is the input's `columns`."""
    header = " ".join(parts)
    stem, stated = split_unit(header[:200])
    unit = volume_unit(stated)
    named = {header_key(own): name for name, own in given.items()}.get(header_key(header))
    if (name := named or fold(header)) in ("mw", "mwh", "monthly_mwh"):
        is_own = named and unit and (name == "mw" or unit.column != "mw")
        if is_own and unit and name != "mw":
            unit = VolumeUnit(name, unit.factor)
        return VolumeColumn(
            header, unit if is_own else VolumeUnit(name), name if named and name != "mw" else None
        )
    if named or (stated and not unit):
        return None
    stem = re.sub(rf"(?i)^{_NOUN}\b[ _]*(?=.*\d)", "", stem)
    if month := _month(stem):
        return VolumeColumn(header, unit, None, *month)
    words, per = f"_{fold(stem)}_", None
    for column, pattern in (_PERIODS | {"monthly_mwh": f"{_PERIODS['monthly_mwh']}|mes"}).items():
        if column != "other" and re.search(f"_(?:{pattern})_", words):
            words, per = re.sub(f"_(?:{pattern})_", "_", words), column
    rest = [word for word in words.split("_") if word and word not in _FILLER]
    if all(word in VOLUME_WORDS.split() for word in rest) and (rest or unit):
        return VolumeColumn(header, unit, per)
    return None


def _month(text: str) -> tuple[int, int | None] | None:
    if fold(text) in MONTHS:
        return MONTHS[fold(text)], None
    if window := named_period(text):
        return (window[0].month, window[0].year) if 26 < (window[1] - window[0]).days < 31 else None
    in_full = re.sub(r"(?<=/)(\d\d)$", r"20\1", text)
    days = [
        parse_date(in_full, day_first=first) for first in (True, False) if looks_like_date(text)
    ]
    return next(((day.month, day.year) for day in days if day and day.day == 1), None)


def titled_unit(source: Source, around: list[str]) -> VolumeUnit | None:
    """The one unit of volumes in the text round the table. `50 MW` is a figure."""
    texts = [re.sub(r"(?i)\b(?!20\d\d\b)\d[\d.,]* ?[kmg]w\w*", "", text[:1000]) for text in around]
    units = {own: unit for text in texts for unit in units_in(text) if (own := volume_unit(unit))}
    if len(units) > 1:
        names = " and ".join(unit.written for unit in units.values())
        raise source.error(f"The text round the table names both {names}", f"Set {setting('unit')}")
    return next(iter(units), None)


def with_period(source: Source, unit: VolumeUnit, per: str | None, around: list[str]) -> VolumeUnit:
    """Energy is for the whole row, unless its header or a phrase about volumes says otherwise."""
    if unit.column != "mwh" or per:
        return replace(unit, column=per) if per and unit.column == "mwh" else unit
    stated, doubtful = set(), []
    for text in around:
        for column, period in _PERIODS.items():
            words = f"_{fold(text[:1000])}_"
            words = re.sub(f"_{_PAPER}_(?:{period})(?=_)|_(?:{period})_{_PAPER}(?=_)", "_x", words)
            if _speaks_of_volumes(words, f"(?:{period})"):
                stated.add(column)
                doubtful.append(text)
            elif column != "mwh" and re.search(f"_(?:{period})_", words):
                stated.add("other")
                doubtful.append(text)
    if len(stated) > 1 or "other" in stated:
        raise source.error(
            f"'{doubtful[-1][:80]}' leaves in doubt what period the volumes are for",
            f"Set {setting('unit: MWh')} if for the whole contract, or else MWh/month or MWh/year",
        )
    if stated - {"mwh"}:
        source.note(f"Took the period of the volumes from '{doubtful[0][:80]}'")
    return replace(unit, column=next(iter(stated), "mwh"))


def _speaks_of_volumes(words: str, period: str) -> bool:
    """In `Balanço de energia mensal` or `Monthly volume report`, it may be the paper's period."""
    phrases = (
        f"(?<!_d[eao])_{_NOUN}{_QUALIFIER}_{period}_",
        f"_{_NOUN}{_QUALIFIER}_(?!mensal_|anual_){period}_",
        f"_{period}_(?!.wh){_NOUN}_(?!{_PAPER}_|balance_|position_|book_|portfolio_)",
    )
    return bool(re.search("|".join(phrases), words))
