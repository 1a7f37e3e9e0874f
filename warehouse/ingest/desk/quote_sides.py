"""The bid and ask of each quote, where a sheet lists orders or prints 0 for a missing side."""

import pandas as pd

from warehouse.ingest.desk.listing import Listing
from warehouse.wording import counted

_AMOUNTS = ("bid", "ask", "price", "max_mw", "bid_mw", "ask_mw")


def empty_zero_sides(listing: Listing) -> None:
    """Taken as a price, a bid of 0 would put the curve at half the ask."""
    rows = listing.rows
    is_outright = rows["kind"].fillna("forward").isin(("forward", "incentivised"))
    is_outright &= rows["swap_zone"].isna() & (rows["price_type"] != "spot_plus")
    for name, other in (("bid", "ask"), ("ask", "bid")):
        is_absent = is_outright & ~rows["is_listed"] & (rows[name] == 0) & (rows[other] > 0)
        if is_absent.any():
            message = f"Took 0 to mean no {name}, in {counted(int(is_absent.sum()), 'quote')}"
            listing.source.note(message, int(rows["source_row"][is_absent].iloc[0]))
            listing.put(name, is_absent, float("nan"))


def pair_orders(listing: Listing) -> None:
    """An order to buy is the market's bid. Of several on one side, the best counts."""
    rows = listing.rows
    is_order = rows["side"].notna()
    if not is_order.any():
        return
    listing.refuse(
        is_order & (rows["bid"].notna() | rows["ask"].notna()),
        "{who} has a side under '{header}', and a bid or an ask too",
        "Give one price beside a side, or set {ignoring}",
        header=listing.headers.get("side", "side"),
        ignoring=listing.ignoring("side"),
    )
    terms = [column.name for column in listing.table.columns if column.name not in _AMOUNTS]
    orders = rows[is_order]
    products = orders.groupby(terms, dropna=False, sort=False).ngroup()
    paired = orders[~products.duplicated()].assign(price=float("nan"), max_mw=float("nan"))
    for name, side, best in (("bid", "bought", "max"), ("ask", "sold", "min")):
        prices = orders["price"].where(orders["side"] == side)
        price = prices.groupby(products).transform(best)
        depths = orders["max_mw"].where(prices == price).groupby(products).sum(min_count=1)
        paired[name], paired[f"{name}_mw"] = price, products.map(depths)
    listing.source.note(
        f"Read {counted(len(orders), 'order')} as the best bid and ask of each product"
    )
    listing.rows = pd.concat([rows[~is_order], paired]).sort_index().reset_index(drop=True)
