"""The units of a list's prices and shares."""

import re

import pandas as pd

from warehouse.ingest.desk.listing import Listing
from warehouse.ingest.source import setting
from warehouse.ingest.tabular.columns import Layout
from warehouse.ingest.tabular.units import Unit, currency_in, units_in
from warehouse.study.names import fold
from warehouse.tables.schema import PER_MWH
from warehouse.wording import listed

_SHARES = ("flex_min", "flex_max", "expected_take")
_CURRENCY_WORDS = {"real": "BRL", "rs": "BRL", "dolar": "USD", "dolares": "USD", "dollar": "USD"}
_IN_MONEY = re.compile(r"(?i)\b(?:em|en|in) (US\$|U\$|R\$|€|(?:USD|EUR|BRL|COP)\b)")
# No band of flexibility is this many times the volume.
MOST_SHARE = 4


def convert_amounts(
    listing: Listing, layout: Layout, units: dict[str, Unit], around: list[str]
) -> None:
    """`units` are those of the columns that are not in ours."""
    rows, source = listing.rows, listing.source
    prices = [c.name for c in layout.columns.values() if c.unit == PER_MWH]
    for name, unit in units.items():
        if unit.kind == "energy":
            message = f"'{listing.headers[name]}' is in {unit.written}, but {name} is in MW"
            raise source.error(message, f"Give it in MW, or set {listing.ignoring(name)}")
        rows[name] *= unit.factor
    for other in (name for name in prices if name in units):
        for name in (name for name in prices if name not in units and name not in layout.units):
            listing.refuse(
                rows[name].notna() & (rows[name].notna().cumsum() == 1),
                "'{other}' is in {written}, and '{header}' beside it has no unit",
                "Write the unit in both headers",
                other=listing.headers[other],
                written=units[other].written,
                header=listing.headers[name],
            )
        break
    _convert_shares(listing, layout)
    _compare_currencies(listing, layout, prices)
    _compare_stated_currencies(listing, [listing.headers[name] for name in prices], around)


def refuse_depth_without_unit(listing: Listing, layout: Layout, around: list[str]) -> None:
    stated = [unit for text in around for unit in units_in(text[:1000]) if unit.kind == "power"]
    is_bare = "max_mw" in layout.loose and "max_mw" not in layout.units
    if is_bare and not (stated or listing.source.options.unit):
        message = f"The volume under '{listing.headers['max_mw']}' has no unit"
        fix = f"Write MW in its header, or set {setting('unit: MW')}"
        raise listing.source.error(message, fix, layout.cells.header_row)


def cells_matching(listing: Listing, layout: Layout, name: str, pattern: str) -> pd.Series:
    """What `pattern` finds in each row's cell, as it was written."""
    query = (
        f"SELECT source_row, regexp_extract(c{layout.position(name)}::VARCHAR, ?) AS found "
        f"FROM {layout.cells.relation} WHERE found <> ''"
    )
    found = listing.source.connection.execute(query, [pattern]).df()
    return listing.rows["source_row"].map(found.set_index("source_row")["found"]).astype("str")


def _convert_shares(listing: Listing, layout: Layout) -> None:
    """Under a header with %, 90 is 90 %. A workbook holds its own 90 % as 0.9."""
    rows = listing.rows
    bare = {
        name: rows[name].where(cells_matching(listing, layout, name, "%").isna())
        for name in _SHARES
        if "%" in listing.headers.get(name, "")
    }
    if any((values.abs() > MOST_SHARE).any() for values in bare.values()):
        for name, values in bare.items():
            listing.put(name, values.notna(), values / 100)
    elif "flex_min" in bare and layout.cells.delimiter:
        message = "{who} has a flex_min of {flex_min:g}, which could be a share or per cent"
        listing.refuse(bare["flex_min"] <= 0, message, "Write % in each cell")


def _compare_currencies(listing: Listing, layout: Layout, prices: list[str]) -> None:
    """Rows that name a currency must name the study's, which is the real unless it names one."""
    study = listing.source.study
    ours = _currency(study.currency) if study and study.currency else "BRL"
    stated = {listing.headers.get("currency", "currency"): listing.rows["currency"]}
    stated |= {
        listing.headers[name]: cells_matching(listing, layout, name, r"R\$|US\$|€|BRL|USD|COP")
        for name in prices
    }
    for header, cells in stated.items():
        listing.refuse(
            cells.isin([cell for cell in cells.dropna().unique() if _currency(cell) != ours]),
            "{who} is in {cell} by '{header}', and the study's currency is {ours}",
            "Convert its prices, which Lastro does not do, or set the study's `currency`",
            cell=cells,
            header=header,
            ours=ours,
        )


def _compare_stated_currencies(listing: Listing, headers: list[str], around: list[str]) -> None:
    """Those of the prices' headers, or else of a title such as `Valores em US$`."""
    source = listing.source
    stated = {code: text for text in headers if (code := currency_in(text))}
    if len(stated) > 1:
        message = f"The prices are in two currencies: {listed(stated.values())}"
        raise source.error(message, "Convert them to one, which Lastro does not do")
    ours = source.study and currency_in(source.study.currency)
    source.currencies.update(stated)
    for text in () if stated else around:
        if not ((phrase := _IN_MONEY.search(text)) and (theirs := currency_in(phrase[1]))):
            continue
        source.currencies.add(theirs)
        if ours and theirs != ours:
            message = f"The file says '{phrase[0]}', and the study's currency is {ours}"
            source.warn(message, "Convert the values: Lastro does not", risk="other_currency")


def _currency(text: str) -> str:
    return _CURRENCY_WORDS.get(fold(text)) or currency_in(text) or re.sub(r"\s", "", text.upper())
