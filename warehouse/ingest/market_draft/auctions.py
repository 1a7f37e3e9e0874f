"""The contracts that distributors bought in ANEEL's auctions of new plant."""

import re

import numpy as np
import pandas as pd

from warehouse.ingest.market_draft.assumptions import Assumptions
from warehouse.ingest.market_draft.downloads import Download, Downloads
from warehouse.ingest.market_draft.inflation import Inflation, months_in
from warehouse.ingest.market_draft.matching import names_in, words_of
from warehouse.ingest.market_draft.register import cegs_in
from warehouse.study.names import fold
from warehouse.wording import counted

COLUMNS = ["ceg", "technology", "first_year", "years", "mw", "price"]
_NOT_FOR_DISTRIBUTORS = r"reserva|isolado|capacidade|^(?:ler|lrc|lrcap|pcs)(?:_|$)"
# Years from an auction to delivery, where its type does not say.
_LEAD_YEARS = {"estruturante": 5, "fa": 3, "lfa": 3, "fontes_alternativas": 3}
_BIOMASS = r"bagaco|cana|cavaco|biomassa|biogas|capim|casca|residuo|verde"
_PREFIX = re.compile(r"(?i)^(UHE|UTE|UTN|PCH|CGH|EOL|UFV)\s+")
_TABLE = "legacy_contracts"


def read_auctions(
    files: Downloads, registered: pd.DataFrame, inflation: Inflation, assumptions: Assumptions
) -> pd.DataFrame:
    """`COLUMNS`, in today's money. `registered` are the register's rows of the deck's plants."""
    official, compiled = files.first("auctions"), files.first("compiled auctions")
    if official:
        rows = _official(official, inflation, assumptions)
        if compiled:
            note = f"It is not used, since {official.name} has the same auctions"
            assumptions.add(_TABLE, "auctions", note, compiled.name)
    elif compiled:
        rows = _compiled(compiled, registered, inflation, assumptions)
    else:
        note = "There is no file of auctions, so the legacy book lacks most distributors' contracts"
        assumptions.add(_TABLE, "auctions", note, warn=True)
        return pd.DataFrame(columns=COLUMNS)
    return rows[COLUMNS]


def _technology(kind: str, source: str) -> str:
    """`kind` is ANEEL's abbreviation, if known."""
    kind, source = kind.upper(), fold(source)
    if kind in ("UHE", "PCH", "CGH") or re.match("hidr|agua", source):
        return "hydro" if kind == "UHE" else "small_hydro"
    if kind == "EOL" or re.match("vento|eolic", source):
        return "wind"
    if kind == "UFV" or source.startswith("sol"):
        return "solar"
    return "small_thermal" if re.search(_BIOMASS, source) else "thermal"


def _for_distributors(file: Download, rows: pd.DataFrame, assumptions: Assumptions) -> pd.DataFrame:
    message = "A volume or a price is negative"
    file.refuse((rows[["mw", "price"]] < 0).any(axis=1), message, "Correct the cell")
    is_other = rows["type"].map(fold).str.contains(_NOT_FOR_DISTRIBUTORS)
    note = "Reserve auctions and those of isolated systems are left out"
    assumptions.add(_TABLE, "other auctions", note, file.name, mw=rows["mw"][is_other].sum())
    if unknown := (~is_other & rows["mw"].isna()).sum():
        note = f"{counted(unknown, 'row')} of auctions had no volume sold, and could not be used"
        assumptions.add(_TABLE, "auctions with no volume", note, file.name, warn=True)
    rows = rows[~is_other & (rows["mw"] > 0)]
    for row, mw in rows["mw"][rows["price"] == 0].items():
        note = "Its price of 0 is kept, as the file has it"
        assumptions.add(_TABLE, f"auction in row {row}", note, file.name, value=0, mw=mw)
    note = "All are forwards. A thermal plant's price is its cost-benefit index, not its payment"
    assumptions.add(_TABLE, "auctions", note, file.name, mw=rows["mw"].sum())
    return rows


def _official(file: Download, inflation: Inflation, assumptions: Assumptions) -> pd.DataFrame:
    texts = {
        "held": "DatLeilao",
        "type": "DscTipoLeilao",
        "ceg": "CodCEG",
        "kind": "SigTipoGeracao",
        "source": "DscFonteEnergia",
    }
    numbers = {"mw": "VlrEnergiaVendida", "price": "VlrPrecoLeilao", "years": "MdaDuracaoContrato"}
    rows = _for_distributors(file, file.read(texts, numbers, list(numbers)), assumptions)
    kinds = rows["type"].map(fold)
    lead = (
        kinds.str.extract(r"(?:^|_)a_?(\d)(?:_|$)")[0].astype(float).fillna(kinds.map(_LEAD_YEARS))
    )
    for name, mw in rows["mw"][kinds.isin(_LEAD_YEARS)].groupby(kinds).sum().items():
        note, years = "Delivery starts this many years after the auction", _LEAD_YEARS[str(name)]
        assumptions.add(_TABLE, f"auctions of type {name}", note, value=years, mw=mw)
    is_whole = lead.notna() & rows["price"].notna() & (rows["years"] > 0)
    if lost_mw := rows["mw"][~is_whole].sum():
        note = (
            f"{lost_mw:,.0f} MW of auctions are left out, for want of a price, term or known type"
        )
        assumptions.add(_TABLE, "incomplete auctions", note, file.name, mw=lost_mw, warn=True)
    rows = rows[is_whole]
    if rows.empty:
        return pd.DataFrame(columns=COLUMNS)
    held = months_in(file, rows["held"])
    note = "An auction of type A-N delivers from N years later, and is indexed from the next month"
    assumptions.add(_TABLE, "auction dates", note, file.name)
    return rows.assign(
        ceg=rows["ceg"].map(lambda text: next(iter(cegs_in(text)), None)),
        technology=list(map(_technology, rows["kind"], rows["source"])),
        first_year=held.dt.year + lead,
        price=rows["price"] * held.map({m: inflation.since(m + 1) for m in held.unique()}),
    )


def _compiled(
    file: Download, registered: pd.DataFrame, inflation: Inflation, assumptions: Assumptions
) -> pd.DataFrame:
    texts = {"name": "Usina", "type": "Tipo", "delivery": "Delivery date", "auction": "Leilao"}
    numbers = {"firm_mw": "Garantia Física", "lots": "Lotes Vendidos", "price": "Preço"}
    rows = file.read(texts | {"source": "Fonte"}, numbers | {"year": "Year"})
    # The size of a lot changed twice, and no plant sells much more than its guarantee.
    totals = rows.groupby("auction")[["lots", "firm_mw"]].transform("sum")
    lots_per_mw = totals["lots"] / totals["firm_mw"]
    rows["mw"] = rows["lots"] * np.select([lots_per_mw < 1.5, lots_per_mw < 15], [1, 0.1], 0.01)
    rows = _for_distributors(file, rows, assumptions)
    first_year = rows["delivery"].str.extract(r"\b((?:19|20)\d\d)\b")[0].astype(float)
    file.refuse(first_year.isna(), "The column 'Delivery date' has no year", "Correct the cell")
    kinds = rows["name"].str.extract(_PREFIX)[0].fillna("")
    technology = pd.Series(list(map(_technology, kinds, rows["source"])), rows.index, "str")
    is_short = technology.str.endswith("thermal") & (rows["year"] <= 2009)
    for subject, note in {
        "lots": "A lot is 1, 0.1 or 0.01 MW, as each auction's lots over its guarantees show",
        "terms": "30 years for hydro, 15 for thermal plant sold up to 2009, and else 20",
        "auction dates": "Prices are indexed from July of the auction's year",
    }.items():
        assumptions.add(_TABLE, subject, note, file.name)
    july = {year: pd.Period(year=int(year), month=7, freq="M") for year in rows["year"].unique()}
    return rows.assign(
        ceg=_cegs_by_name(rows["name"], technology, registered),
        technology=technology,
        first_year=first_year,
        years=np.select([technology.str.endswith("hydro"), is_short], [30, 15], 20),
        price=rows["price"] * rows["year"].map({y: inflation.since(m) for y, m in july.items()}),
    )


def _cegs_by_name(
    names: pd.Series, technology: pd.Series, registered: pd.DataFrame
) -> list[int | None]:
    """Where exactly one of the deck's plants of that kind is registered under the name."""
    known: dict[tuple[str, tuple[str, ...]], set[int]] = {}
    for ceg, name, kind in registered[["name", "kind"]].itertuples():
        for words in names_in(name):
            known.setdefault((kind, words), set()).add(ceg)
    bare = (words_of(re.sub(r"\(.*?\)", " ", _PREFIX.sub("", name))) for name in names)
    found = (known.get(key, set()) for key in zip(technology, bare, strict=True))
    return [min(cegs) if len(cegs) == 1 else None for cegs in found]
