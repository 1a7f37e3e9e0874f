"""Fills in what the name of a row's product implies, which its own cells must not contradict."""

import re
from dataclasses import asdict
from datetime import date

import pandas as pd

from warehouse.contracts.product_names import Product, read_product
from warehouse.ingest.desk.listing import Listing
from warehouse.ingest.desk.periods import days_of
from warehouse.ingest.source import setting
from warehouse.study.names import fold, fold_name, zone_name

# Words in a name that is not understood, which a column must then bear out.
_TELLING = {
    "energy_type": r"((i|cq)_?(0|1|5|8|50|80|100)|incentivad[ao]|inc)",
    "price_type": "(spread|pld|agio)",
    "kind": "(call|put|collar|opcao|option)",
    "swap_zone": "(swap|troca)",
}
# Words of a title that give every row a term, and the columns of which one must bear them out.
_TITLED = (
    (r"\b(I[0158]|I-?(50|80|100)|incentivad[ao]s?)\b", ("energy_type", "kind")),
    (r"\bPLD ?\+", ("price_type", "spread")),
)


def refuse_terms_of_title_alone(listing: Listing, titles: list[str]) -> None:
    """A sheet named I5 would else be valued as conventional energy."""
    for pattern, names in _TITLED:
        name, title = names[0], next((t for t in titles if re.search(pattern, t, re.I)), None)
        has_column = not listing.headers.keys().isdisjoint(names)
        if title and not has_column and listing.rows[list(names)].isna().all(axis=None):
            message = f"The title or sheet says '{title[:80]}', but no row has its {name}"
            fix = f"Add the column {name}, or set {setting(f'fill: {{{name}: ...}}')}"
            listing.problems += listing.source.error(message, fix).problems


def apply_products(listing: Listing, has_trade_dates: bool) -> None:
    rows, known = listing.rows, listing.source.market_names
    is_named = rows["product"].notna()
    if listing.is_quotes:
        listed = set(map(fold_name, known.products))
        is_listed = listing.each_distinct(["product"], lambda name: fold_name(name or "") in listed)
        rows["is_listed"] = rows["start"].isna() & pd.Series(is_listed, rows.index, bool)
        is_named &= ~rows["is_listed"]
    if not is_named.any():
        return
    zones = {*known.zones, *rows["zone"].dropna()}

    # Quotes may stand alone, and outside Brazil they then name their own zones.
    names_own_zones = listing.is_quotes and not known.zones
    names_own_zones = names_own_zones and not any(
        map(read_product, rows["product"].dropna().unique())
    )

    def read(name: str | None, day: pd.Timestamp | None, is_bare: bool) -> dict[str, object]:
        found = read_product(name or "", zones)
        if name and not found and is_bare and names_own_zones:
            found = read_product(name, [*zones, *re.findall(r"^[^\W_]+", name)])
        when: date | None = day or known.day
        found = found.as_of(when) if found and when else found
        return asdict(found or Product()) | {"is_read": bool(found)}

    rows["is_bare"] = rows["start"].isna() & rows["zone"].isna()
    said = pd.DataFrame(listing.each_distinct(["product", "date", "is_bare"], read), rows.index)
    is_read = said.pop("is_read")
    listing.refuse(
        is_named & said.pop("ahead").notna(),
        "The product '{product}' counts from a date, and none is given",
        "Give the quotes a column 'date', or set curve.date",
    )
    if has_trade_dates and listing.table.name == "book":
        listing.refuse(
            rows["product"].str.contains(r"\+ ?\d") & rows["start"].isna() & is_read,
            "The product '{product}' could count from the deal's day or from the curve's",
            "Name its months, as in SE 2030-02",
        )
    _refuse_unread(listing, is_named & ~is_read)
    said = said.astype("str").where(is_named)
    # Between two zones, a spread is the swap's fee.
    is_swap = rows["swap_zone"].notna() | said["swap_zone"].notna()
    said["price_type"] = said["price_type"].mask(is_swap)
    for name in ("zone", "swap_zone", "energy_type", "price_type"):
        rows["named"] = said[name]
        own, named = (
            listing.mapped(of, lambda text: fold(zone_name(text))) for of in (name, "named")
        )
        differs = own.notna() & named.notna() & (own != named)
        _refuse_difference(listing, differs, name)
        rows[name] = rows[name].fillna(said[name])
    _apply_periods(listing, said)


def _apply_periods(listing: Listing, said: pd.DataFrame) -> None:
    rows = listing.rows
    rows["named_start"], rows["named_end"] = said["start"], said["end"]
    opens, closes = days_of(listing, "named_start", "named_end")
    (first, last), is_said = days_of(listing), opens.notna()
    _refuse_difference(listing, is_said & first.notna() & (first != opens), "start")
    last = last.fillna(days_of(listing, "end", "end")[1])
    _refuse_difference(listing, is_said & rows["end"].notna() & (last != closes), "end")
    is_short = is_said & rows["end"].isna() & first.notna() & (last != closes)
    listing.put("end", is_short, said["end"].fillna(said["start"]))
    listing.put("end", is_said & rows["end"].isna() & first.isna(), said["end"])
    listing.put("start", is_said & first.isna(), said["start"])
    listing.put("needs_end", is_said, False)


def _refuse_difference(listing: Listing, differs: pd.Series, name: str) -> None:
    message = f"{{who}} has the {name} '{{{name}}}', unlike its product '{{product}}'"
    listing.refuse(differs, message, "Correct one of them")


def _refuse_unread(listing: Listing, is_unread: pd.Series) -> None:
    """A quote with its own terms may have any name. A book's product may stand for a term."""
    rows = listing.rows
    if not listing.is_quotes:
        listing.refuse(
            is_unread,
            "The product '{product}' is not understood, and could change what the row is worth",
            "Name it like SE I5 2030-Q2. If the other columns say all, set {ignoring}",
            ignoring=listing.ignoring("product"),
        )
        return
    words = listing.mapped("product", fold).where(is_unread & rows["start"].notna())
    for name, pattern in _TELLING.items():
        listing.refuse(
            words.str.match(f"(.*_)?{pattern}(_|$)") & rows[name].isna() & rows["swap_zone"].isna(),
            f"{{who}} has a name that is not understood, and that hints at its {name}",
            f"Give it a {name}, or name it like SE I5 2030-Q2",
        )
