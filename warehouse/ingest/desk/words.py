"""The cells of a list that hold words: each as one of its column's choices, or refused."""

import pandas as pd

from warehouse.errors import suggest
from warehouse.ingest.desk.listing import Listing
from warehouse.ingest.tabular.header_names import file_columns
from warehouse.ingest.tabular.numbers import NATIVE_MARK
from warehouse.study.names import fold, zone_name
from warehouse.study.translations import choice_named

_SPREADSHEET_ERROR = r"(?i)#(N/[AD]|[^\W\d][\w/]*[!?]|ERROR|#+)"
_LABELS = ("contract", "counterparty", "product", "zone", "plant")
_NOT_GIVEN = ("na", "n_a", "nan", "nat", "null", "none")
_NO_INDEX = ("nao", "sem", "sem_reajuste", "nenhum", "fixo", "no")
_OPTION_KINDS = {
    "c": "call",
    "call": "call",
    "compra": "call",
    "p": "put",
    "put": "put",
    "venda": "put",
}
_QUOTED_SIDES = {"bid": "bought", "ask": "sold", "offer": "sold"}
_EXCHANGE_ZONES = {"SU": "S", "NO": "N"}


def read_words(listing: Listing) -> None:
    rows, columns = listing.rows, file_columns(listing.table)
    for name in [name for name in columns if name in rows and rows[name].dtype == "str"]:
        if rows[name].isna().all():
            continue
        rows[name] = cells = rows[name].str.rstrip(NATIVE_MARK)
        is_error = cells.str.fullmatch(_SPREADSHEET_ERROR)
        message = f"{name} is '{{cell}}', an error of the spreadsheet"
        listing.refuse(is_error, message, "Correct the cell", cell=cells)
        if name not in _LABELS:
            empty = _NOT_GIVEN + _NO_INDEX * (name == "index")
            nothing = [cell for cell in cells.dropna().unique() if fold(cell) in empty]
            listing.put(name, is_error | cells.isin(nothing), None)
    _read_option_kinds(listing)
    listing.refuse(
        rows["price_type"].str.contains(r"(?i)^(?:pld|spot) ?[-–−]"),
        "{who} has the price_type '{price_type}', which leaves the sign of its spread in doubt",
        "Write PLD+, and a spread below spot as a negative number",
    )
    for column in columns.values():
        if column.choices and column.name != "status":
            read_choices(listing, column.name, column.choices)
    _refuse_out_of_bounds(listing)
    needed = "product" if listing.is_quotes else "side"
    listing.refuse(rows[needed].isna(), f"{needed} is empty", "Fill it in, or remove the row")
    for name in ("zone", "swap_zone"):
        read_zones(listing, name)


def read_zones(listing: Listing, name: str) -> None:
    own = listing.source.market_names.zones
    listing.rows[name] = listing.mapped(
        name,
        lambda z: z if z in own else _EXCHANGE_ZONES.get(z.upper(), zone_name(z) if z[1:] else z),
    )


def _refuse_out_of_bounds(listing: Listing) -> None:
    for column in listing.table.columns:
        for bound, words, sign in ((column.minimum, "least", -1), (column.maximum, "most", 1)):
            if bound is not None:
                message = f"{column.name} is {{{column.name}:g}}, but must be at {words} {bound:g}"
                listing.refuse(sign * (listing.rows[column.name] - bound) > 0, message, "")


def _read_option_kinds(listing: Listing) -> None:
    rows = listing.rows
    kinds = listing.mapped("call_put", lambda cell: _OPTION_KINDS.get(fold(cell)))
    header = listing.headers.get("call_put", "")
    message, fix = "'{header}' is '{call_put}', which is neither call nor put", "Write C or P"
    listing.refuse(rows["call_put"].notna() & kinds.isna(), message, fix, header=header)
    stated = listing.mapped("kind", lambda cell: choice_named(cell, ("call", "put", "option")))
    listing.refuse(
        kinds.notna() & stated.notna() & (stated != "option") & (stated != kinds),
        "{who} is of the kind {kind}, but '{header}' is '{call_put}'",
        "Correct one of them",
        header=header,
    )
    listing.put("kind", kinds.notna(), kinds)


def read_choices(listing: Listing, name: str, choices: tuple[str, ...]) -> None:
    cells = listing.rows[name]
    others = _QUOTED_SIDES if listing.is_quotes and name == "side" else {}
    meanings = {c: others.get(fold(c)) or choice_named(c, choices) for c in cells.dropna().unique()}
    fixes = {cell: suggest(cell, choices) for cell, own in meanings.items() if own not in choices}
    header, any_of = listing.headers.get(name, name), f"Use one of: {', '.join(choices)}"
    if name == "energy_type":
        # The nearest spelling is another discount.
        fixes = dict.fromkeys(fixes, any_of)
    elif name == "kind" and header != name:
        # Desks also put the legal form there, such as CCEAL.
        advice = f"{any_of}. If every row is a forward, set {listing.ignoring(name)}"
        fixes = dict.fromkeys(fixes, advice)
    where = "" if header == name else " under '{header}'"
    message = f"Unknown {name} '{{{name}}}'{where}"
    listing.refuse(cells.isin(fixes), message, "{advice}", advice=cells.map(fixes), header=header)
    listing.rows[name] = pd.Series(cells.map(meanings), dtype="str")
