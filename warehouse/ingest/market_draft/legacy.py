"""The distributor's legacy contracts, year by year."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import pandas as pd

from warehouse.ingest.market_draft.assumptions import Assumptions
from warehouse.ingest.market_draft.downloads import Download
from warehouse.ingest.market_draft.inflation import Inflation, months_in
from warehouse.ingest.market_draft.supply import DISTRIBUTOR, Supply
from warehouse.study.names import plant_key

_TABLE = "legacy_contracts"
_LEAST_MW = 1e-3


class _Sale(NamedTuple):
    """Of one plant's firm energy. Those of an `origin` that have one seller are written as one."""

    plant: str
    mw: float
    price: float
    origin: str


def legacy_book(
    supply: Supply,
    plants: pd.DataFrame,
    regulated: pd.DataFrame,
    auctions: pd.DataFrame,
    years: Sequence[int],
    assumptions: Assumptions,
) -> pd.DataFrame:
    """No plant sells more than its firm energy. Years past the deck have its last year's."""
    of_ceg = plants.explode("cegs").groupby("cegs")["plant"].agg(list).to_dict()
    shares = supply.shares.div(supply.shares.sum(axis=1), axis=0).stack().loc[lambda s: s > 0]
    sellers = shares.rename_axis(["plant", "seller"]).reset_index(name="share")
    books = []
    for year in years:
        left_mw = supply.owned_mw[min(year, supply.firm_mw.columns[-1])].to_dict()
        sales = list(_regulated_sales(regulated, year, supply.technology, left_mw))
        running = auctions[(year - auctions["first_year"]).between(0, auctions["years"] - 1)]
        sales += _auction_sales(running, of_ceg, supply.technology, left_mw, year, assumptions)
        if sales:
            books.append(pd.DataFrame(sales).merge(sellers).assign(year=year))
    columns = ["seller", "buyer", "year", "mw", "price", "kind", "plant"]
    if not books:
        return pd.DataFrame(columns=columns)
    rows = pd.concat(books)
    is_quota = rows["origin"] == "quota"
    rows = rows.assign(mw=rows["mw"] * rows["share"], plant=rows["plant"].where(is_quota, ""))
    rows["cost"] = rows["mw"] * rows["price"]
    book = rows.groupby(["year", "origin", "plant", "seller"], as_index=False)[["mw", "cost"]].sum()
    book = book[book["mw"] >= _LEAST_MW]
    return book.assign(
        buyer=DISTRIBUTOR,
        price=book["cost"] / book["mw"],
        kind=book["origin"].where(book["origin"] == "quota", "forward"),
    )[columns]


def read_regulated(
    file: Download, supply: Supply, inflation: Inflation, assumptions: Assumptions
) -> pd.DataFrame:
    """The plant, year, share and price of the deck's plants, in today's money."""
    texts = {"plant": "plant", "money": "money_of"}
    numbers = {"year": "year", "share": "share", "price": "price"}
    rows = file.read(texts, numbers, may_be_empty=["year"], may_be_absent=["year", "money"])
    file.refuse(
        ~rows["share"].between(0, 1), "The share is not from 0 to 100 %", "Write 0.7 for 70 %"
    )
    file.refuse(rows["price"] < 0, "The price is negative", "Correct the cell")
    keys = rows["plant"].map(plant_key)
    repeats = rows.assign(plant=keys).duplicated(["plant", "year"])
    file.refuse(repeats, "This plant and year are also in an earlier row", "Keep one")
    known = keys.map({plant_key(name): name for name in supply.firm_mw.index})
    for name in rows["plant"][known.isna()].unique():
        note = f"The deck has no plant '{name}', so its regulated contract is left out"
        assumptions.add(_TABLE, name, note, file.name, warn=not file.is_bundled)
    rows = rows.assign(plant=known).dropna(subset="plant")
    note = "Hydro plants' shares are quotas, and others' are forwards"
    note += ". The list of quotas is model-labelled and unverified" * file.is_bundled
    assumptions.add(_TABLE, "regulated plants", note, file.name)
    if (rows["money"] == "").any():
        note = "A price with no month in `money_of` is taken to be in the deck's money"
        assumptions.add(_TABLE, "regulated prices", note, file.name)
    for written, dated in rows[rows["money"] != ""].groupby("money"):
        factor = inflation.since(months_in(file, dated["money"]).iloc[0] + 1)
        rows.loc[dated.index, "price"] *= factor
        note = f"Those in money of {written} are multiplied by this, for IPCA"
        assumptions.add(_TABLE, "regulated prices", note, file.name, value=factor)
    return rows


def _regulated_sales(
    assigned: pd.DataFrame, year: int, technology: pd.Series, left_mw: dict[str, float]
) -> Iterator[_Sale]:
    rows = assigned[assigned["year"].fillna(year) == year].sort_values("year")
    for plant, share, price in rows.drop_duplicates("plant")[
        ["plant", "share", "price"]
    ].to_numpy():
        mw = share * left_mw[plant]
        left_mw[plant] -= mw
        yield _Sale(
            plant, mw, price, "quota" if technology[plant] == "hydro" else f"tariff {plant}"
        )


def _auction_sales(
    running: pd.DataFrame,
    of_ceg: dict[int, list[str]],
    technology: pd.Series,
    left_mw: dict[str, float],
    year: int,
    assumptions: Assumptions,
) -> Iterator[_Sale]:
    """A contract falls on its own plant, and what that cannot back on its technology's others."""

    def sell(plants: Sequence[str], mw: float, price: float, origin: str) -> list[_Sale]:
        room_mw = sum(left_mw[plant] for plant in plants)
        used = min(mw / room_mw, 1) if room_mw > 0 else 0
        sales = [_Sale(plant, used * left_mw[plant], price, origin) for plant in plants]
        left_mw.update({sale.plant: left_mw[sale.plant] - sale.mw for sale in sales})
        return sales

    rest_mw, rest_cost = defaultdict[str, float](float), defaultdict[str, float](float)
    for ceg, kind, mw, price in running[["ceg", "technology", "mw", "price"]].to_numpy():
        yield from (sales := sell(of_ceg.get(ceg, ()), mw, price, f"auction {ceg}"))
        unplaced_mw = mw - sum(sale.mw for sale in sales)
        rest_mw[kind] += unplaced_mw
        rest_cost[kind] += unplaced_mw * price
    if total_mw := running["mw"].sum():
        note, price = "Volume and mean price before any cut", running["mw"] @ running["price"]
        assumptions.add(_TABLE, f"auctions in {year}", note, value=price / total_mw, mw=total_mw)
    for kind, mw in sorted(rest_mw.items()):
        if mw < _LEAST_MW:
            continue
        price, subject = rest_cost[kind] / mw, f"{kind.replace('_', ' ')} auctions in {year}"
        yield from (sales := sell(list(technology.index[technology == kind]), mw, price, kind))
        spread_mw = sum(sale.mw for sale in sales)
        note = (
            "Backed by no matched plant, so spread over the technology's uncontracted firm energy"
        )
        assumptions.add(_TABLE, subject, note, value=price, mw=spread_mw)
        if mw - spread_mw >= _LEAST_MW:
            note = "Cut, since the technology has no firm energy left"
            assumptions.add(_TABLE, f"cut of {subject}", note, value=price, mw=mw - spread_mw)
