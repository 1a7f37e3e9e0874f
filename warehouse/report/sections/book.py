"""One agent's book and the deals proposed to it: what they are worth."""

from collections.abc import Iterator

import pandas as pd

from warehouse.report.blocks import MEAN_MW, Block, Field, Listing, Over
from warehouse.report.charts import bars
from warehouse.report.deliveries import DELIVERY, with_delivery
from warehouse.report.results import Results
from warehouse.report.section import Section, no_period
from warehouse.store.figures import Period
from warehouse.tables.schema import PER_MWH
from warehouse.wording import (
    Verbatim,
    brief_period,
    counted,
    during,
    say,
    sentences,
)

MOST_BARS, MOST_ROWS, MOST_MONTHS = 15, 50, 36
_PARTY = [Field("counterparty", "Counterparty"), Field("side", "Side", coded=True)]
_TERMS = [
    Field("kind", "Kind", coded=True),
    Field("energy_type", "Energy type", coded=True),
    Field("price_type", "Price type", coded=True),
    Field("swap_zone", "Swapped for"),
]
_USUAL = {"kind": "forward", "energy_type": "conventional", "price_type": "fixed", "swap_zone": ""}


def _term(results: Results) -> Period:
    """Earlier releases marked the horizon alone."""
    own = results.row("FROM portfolio_summary")
    return results.horizon if pd.isna(own.last_period) else (own.first_period, own.last_period)


def _worth(results: Results) -> Iterator[str]:
    own = results.row("FROM portfolio_summary")
    book = {"agent": own.agent, "contracts": counted(own.contracts, "contract")}
    if pd.notna(own.mark_to_market):
        yield say(
            "The book of {agent}, {contracts}, is worth {marked} at market prices {period}.",
            **book,
            marked=results.money(own.mark_to_market),
            period=during(*_term(results)),
        )
    elif results.row("SELECT count(mark_to_market) AS rows FROM book_values").rows:
        yield say("The book of {agent}, {contracts}, has no mark: some rows have no price.", **book)
    if pd.notna(own.expected_value) and pd.notna(own.mark_to_market):
        yield say(
            "At the simulated prices, it would gain {expected} {period}.",
            expected=results.money(own.expected_value),
            period=during(*results.horizon),
        )
    elif pd.notna(own.expected_value):
        yield say(
            "The book of {agent}, {contracts}, is expected to gain {expected} against "
            "spot {period}.",
            **book,
            expected=results.money(own.expected_value),
            period=during(*results.horizon),
        )


def _book(results: Results) -> Iterator[Block]:
    counts = results.row(
        "SELECT count(mark_to_market) AS marked, count(expected_value) AS expected FROM book_values"
    )
    is_marked = counts.marked or not counts.expected
    worth = [Field("mark_to_market", "At market prices", "currency")] if is_marked else []
    if counts.expected:
        worth.append(Field("expected_value", "At expected spot", "currency"))
    # A party's sum is empty if one of its rows is.
    sums = (f"if(count({f.column}) = count(*), sum({f.column}), NULL) AS {f.column}" for f in worth)
    parties = results.frame(
        f"""FROM (SELECT coalesce(counterparty, contract, ?) AS party, {", ".join(sums)}
        FROM book_values GROUP BY party) ORDER BY abs({worth[0].column}) DESC, party""",
        say("Unnamed"),
    )
    yield bars(
        "Worth of the book by counterparty",
        parties.head(MOST_BARS),
        Field("party", "Counterparty"),
        Field(worth[0].column, "Discounted gain", "currency"),
        worth,
        note=sentences(
            "A gain is what would be lost if that party defaulted.",
            say("The {shown} largest of {count:,} are drawn.", shown=MOST_BARS, count=len(parties))
            if len(parties) > MOST_BARS
            else "",
        ),
    )
    yield from _positions(results)
    rows = results.frame(f"FROM book_values ORDER BY abs({worth[0].column}) DESC, number")
    part = int((rows["share_valued"] < 1).sum())
    yield Over(
        None,
        Listing(
            "Contracts",
            with_delivery(rows.head(MOST_ROWS)),
            [
                Field("contract", "Contract"),
                *_PARTY,
                # A wide table scrolls sideways, and these must be seen without that.
                *worth,
                Field("zone", "Zone"),
                DELIVERY,
                *(
                    field
                    for field in _TERMS
                    if rows[field.column].dropna().ne(_USUAL[field.column]).any()
                ),
                Field("mwh", "Energy", "MWh"),
                Field("price", "Price", PER_MWH),
                *[Field("market_price", "Market", PER_MWH)] * bool(is_marked),
            ],
            note=sentences(
                say(
                    "The {shown} largest of {count:,} are listed.", shown=MOST_ROWS, count=len(rows)
                )
                if len(rows) > MOST_ROWS
                else "",
                "Under spot plus a spread, both prices are spreads."
                if (rows["price_type"] == "spot_plus").any()
                else "",
                say(
                    "Expected spot covers only the part within the horizon of {rows}.",
                    rows=counted(part, "row"),
                )
                if part
                else "",
            ),
            folded=len(rows) > MOST_BARS,
        ),
    )


def _positions(results: Results) -> Iterator[Block]:
    rows = results.frame(
        """SELECT *, concat_ws(' ', zone, nullif(energy_type, 'conventional')) AS energy
        FROM book_positions ORDER BY zone, energy_type <> 'conventional', energy_type"""
    )
    if rows.empty:
        return
    codes, names = pd.factorize(results.home_first(rows)["energy"])
    rows = results.home_first(rows).assign(column=[f"net {code}" for code in codes])
    table = rows.pivot_table("net_mw", "period", "column", "sum", fill_value=0.0)
    table = table.join(rows.groupby("period")[["net_mw", "fixed_mw", "mark"]].sum(skipna=False))
    table = table.round(6) + 0.0
    yield Listing(
        "Position by month, zone and energy type",
        table.assign(
            month=[brief_period(month, month).replace(" ", "\xa0") for month in table.index]
        ),
        [
            Field("month", "Month"),
            *(Field(f"net {n}", Verbatim(name), MEAN_MW) for n, name in enumerate(names) if name),
            Field("net_mw", "Net", MEAN_MW),
            Field("fixed_mw", "At a fixed price", MEAN_MW),
            *[Field("mark", "At market prices", "currency")] * bool(table["mark"].notna().any()),
        ],
        note="Purchases less sales, before flexibility and any hedge. A zone alone stands for "
        "conventional energy. Options, plants and load are left out.",
        folded=len(table) > MOST_MONTHS,
    )


def _deals(results: Results) -> Iterator[Block]:
    rows = results.frame("FROM deal_prices ORDER BY gain DESC NULLS LAST, deal")
    is_hedged = results.has("portfolio_values")
    yield Listing(
        "Proposed deals",
        with_delivery(rows),
        [
            Field("deal", "Deal"),
            DELIVERY,
            *_PARTY,
            *[Field("indifference_price", "Indifference price", PER_MWH)] * is_hedged,
            Field("price", "Proposed", PER_MWH),
            Field("market_price", "Market", PER_MWH),
            Field("gain", "Gain", "currency")
            if is_hedged
            else Field("mark_to_market", "At market prices", "currency"),
        ],
        note="Buy below the indifference price, or sell above it. It allows for hedging anew, and "
        "takes each deal alone. Where a deal has none, a warning says why."
        if is_hedged
        else "",
    )


BOOK = Section(
    title="The book", order=36, table="book_values", period=_term, blocks=_book, headlines=_worth
)
DEALS = Section(title="Deals", order=38, table="deal_prices", period=no_period, blocks=_deals)
