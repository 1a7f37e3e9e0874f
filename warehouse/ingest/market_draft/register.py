"""ANEEL's register of plants (SIGA), and EPE's physical guarantees. Both are keyed by CEG."""

import re
from collections import defaultdict
from collections.abc import Sequence

import pandas as pd

from warehouse.ingest.market_draft.downloads import Download
from warehouse.study.names import fold

KINDS = {"UHE": "hydro", "PCH": "hydro", "CGH": "hydro", "UTE": "thermal", "UTN": "thermal"}
_KW_PER_MW = 1000
# Each column's header in the open data, and in the workbook of ANEEL's own site.
_HEADERS = {
    "name": ("NomEmpreendimento", "Empreendimento"),
    "ceg": ("CodCEG", "CEG"),
    "kind": ("SigTipoGeracao", "Fonte"),
    "owners": ("DscPropriRegime", "Proprietário"),
    "capacity_mw": ("MdaPotenciaOutorgadaKw", "Potência Outorgada (kW)"),
    "guarantee_mw": ("MdaGarantiaFisicaKw", "Garantia Física (kW)"),
}
# Percentage points by which shares that were each rounded may miss 100.
_ROUNDED_PERCENT = 0.1
_CEG = re.compile(r"[A-Z]{3}\.[A-Z]{2}\.[A-Z]{2}\.(\d{1,6})-|^(\d{1,6})(?:[.,]0{1,2})?$")
_SHARE = re.compile(r"(?:^|[,;]\s*|\s)(\d+(?:[.,]\d+)?|[.,]\d+)\s*%\s*para\s+", re.IGNORECASE)
_REGIME = re.compile(r"\s*\((?:[A-Z]{2,4}(?:-[A-Z]+)?)?\)\W*$")
_TAX_NUMBER = re.compile(
    r"\s*-?\s*(?:[\d*x]{2,3}\.[\d*x]{3}\.[\d*x]{3}(/\d{4})?-[\d*x]{2}|\d{11,14})", re.IGNORECASE
)
_LEGAL_FORM = re.compile(r"(_(s_a|sa|ltda))+$")
# "S. A." may be a person's initials, so alone it counts only at the end or before a dash.
_CORPORATION = re.compile(
    r"\bS\s?[./]+\s?A\W*(\s[-\u2013]\s*\S+|\sem recupera\w+ judicial)?$", re.IGNORECASE
)
_INSTITUTION = re.compile(r"^(companhia|cia|consorcio) |\bbinacional$")
_FORM_AND_ACRONYM = re.compile(r"\b(s a|sa|ltda)( \w+| em recuperacao judicial)?$")
_TRADE = re.compile(
    r"\b(energ(ia|etic|y)|geracao|gerador|(hidro? ?|termo?)?e?letric|usina|petroleo|uhe\b|ute\b)"
)
_SEVERAL_OWNERS = re.compile(r"%|;|(\)|\bS[./]A\.?|\bLTDA\.?)\s*,", re.IGNORECASE)
_SOLE_TRADER = re.compile(r"\b(me|mei|epp|eireli|espolio)\b")


def cegs_in(text: str) -> list[int]:
    """The numbers that identify plants. The letters round them differ between publishers.

    >>> cegs_in("UHE.PH.AL.001510-5.01 (Apolônio Sales) UHE.PH.BA.002012-5")
    [1510, 2012]
    """
    return [int(coded or bare) for coded, bare in _CEG.findall(text.upper())]


def owner_key(name: str) -> str:
    """What the spellings of one company have in common."""
    return _LEGAL_FORM.sub("", fold(_tidy(name)))


def is_company(name: str) -> bool:
    """Only where the name leaves no doubt: a sole trader's firm bears a person's name."""
    words = fold(name).replace("_", " ")
    is_power_firm = _FORM_AND_ACRONYM.search(words) and _TRADE.search(words)
    is_firm = _CORPORATION.search(name) or _INSTITUTION.search(words) or is_power_firm
    return bool(is_firm) and not (_SOLE_TRADER.search(words) or _SEVERAL_OWNERS.search(name))


def _tidy(name: str) -> str:
    return _TAX_NUMBER.sub("", _REGIME.sub("", re.sub("&amp[-;]", "&", name))).strip(" ,")


def owner_shares(text: str) -> list[tuple[str, float]]:
    """
    >>> owner_shares("60.5000% para ITÁ, SUL S/A - 01.355.994/0001-21 (PIE), 39.5% para B (SP)")
    [('ITÁ, SUL S/A', 0.605), ('B', 0.395)]
    """
    parts = _SHARE.split(text)[1:]
    pairs = zip(parts[::2], parts[1::2], strict=True)
    return [(_tidy(name), float(percent.replace(",", ".")) / 100) for percent, name in pairs]


def read_register(file: Download) -> pd.DataFrame:
    """By CEG: name, kind, capacity_mw, guarantee_mw, and owners as pairs of name and share.

    `public_name` is empty for a plant that may bear the name of a private owner.
    """
    is_open_data = bool(file.headers_like("nomempreendimento"))
    texts = {column: names[0 if is_open_data else 1] for column, names in _HEADERS.items()}
    numbers = {column: texts.pop(column) for column in ("capacity_mw", "guarantee_mw")}
    rows = file.read(texts, numbers, may_be_empty=tuple(numbers))
    cegs, owners = rows["ceg"].map(cegs_in), rows["owners"].map(owner_shares)
    message = f"The column '{texts['ceg']}' has no plant's code"
    file.refuse(cegs.map(len) != 1, message, "Correct the cell")
    message = "A capacity or a guarantee is negative"
    file.refuse((rows[list(numbers)] < 0).any(axis=1), message, "Correct the cell")
    total = owners.map(lambda shares: sum(share for _, share in shares))
    file.refuse(
        total > 1 + _ROUNDED_PERCENT / 100,
        f"The owners' shares in '{file.headers_like(fold(texts['owners']))[0]}' add up to more "
        "than 100 %",
        "Correct them",
    )
    whole = total.where(total > 1 - _ROUNDED_PERCENT / 100, 1.0)
    rows[list(numbers)] = rows[list(numbers)].fillna(0.0) / _KW_PER_MW
    rows = rows.assign(
        ceg=cegs.str[0],
        kind=rows["kind"].str.upper().map(KINDS),
        owners=[[(n, s / w) for n, s in own if s] for own, w in zip(owners, whole, strict=True)],
        public_name=list(map(_public_name, rows["name"], rows["owners"])),
    )
    # A plant with two grants is listed under each.
    return rows.drop_duplicates("ceg").set_index("ceg")


def _public_name(plant: str, owners: str) -> str:
    words = {word for word in fold(plant).split("_") if len(word) > 2}
    private = (name for name in map(_tidy, _SHARE.split(owners)[::2]) if not is_company(name))
    shared = (words.intersection(fold(name).split("_")) for name in private)
    return "" if any(len(each) > 1 for each in shared) else plant


def read_guarantees(sheets: Sequence[Download]) -> dict[int, float]:
    """Mean MW by CEG. A plant's rows add up, and a row of several plants is split among them."""
    guarantee_mw = defaultdict[int, float](float)
    for sheet in sheets:
        rows = sheet.read({"ceg": "CEG"}, {"mw": "Garantia Física"}, may_be_empty=["mw"])
        sheet.refuse(rows["mw"] < 0, "The guarantee is negative", "Correct the cell")
        rows = rows.dropna(subset="mw").assign(ceg=lambda rows: rows["ceg"].map(cegs_in))
        sheet.refuse(
            rows["ceg"].map(lambda cegs: any(ceg in guarantee_mw for ceg in cegs)).astype(bool),
            "This plant is also in an earlier sheet, so its guarantee would count twice",
            "Keep it in one sheet",
        )
        for cegs, mw in rows.to_numpy():
            for ceg in cegs:
                guarantee_mw[ceg] += mw / len(cegs)
    return dict(guarantee_mw)
