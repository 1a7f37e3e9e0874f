"""Quotes listed as orders, each with one price and a side, as a bid and an ask for each product."""

import pandas as pd

from warehouse.ingest.desk.listing import Listing
from warehouse.wording import counted

_AMOUNTS = ("bid", "ask", "price", "max_mw", "bid_mw", "ask_mw")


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
