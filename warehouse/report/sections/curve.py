"""The market curve, and the prices of products on the scenarios moved to it."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from warehouse.report.blocks import Block, Chart, Field, Listing, Over, Text
from warehouse.report.charts import MONTH, lines, one_per, points
from warehouse.report.deliveries import DELIVERY, with_delivery
from warehouse.report.results import Results
from warehouse.report.section import Section, no_period
from warehouse.tables.schema import PER_MWH
from warehouse.wording import message, say, translated

_PRODUCT, _PRICE = Field("product", "Product"), Field("price", "Price", PER_MWH)
_QUOTE = [Field("bid", "Bid", PER_MWH), Field("ask", "Ask", PER_MWH)]
_STATUSES = {
    "fitted": message("fitted"),
    "conflict": message("in conflict"),
    "expired": message("expired"),
    "unused": message("unused"),
}
_CURVE = "FROM market_curve ORDER BY zone, energy_type <> 'conventional', energy_type, period"


def _headlines(results: Results) -> Iterator[str]:
    quotes = results.row(
        """SELECT count(*) FILTER (status = 'fitted') AS fitted, count(*) AS priced
        FROM curve_quotes WHERE coalesce(bid, ask) NOT NULL"""
    )
    if quotes.fitted < quotes.priced:
        yield say(
            "The market curve leaves out {left} of the {count} quotes.",
            left=quotes.priced - quotes.fitted,
            count=quotes.priced,
        )


def _zone_chart(rows: pd.DataFrame) -> Chart:
    rows = rows.replace({"energy_type": {"conventional": translated("Conventional")}})
    chart = lines(
        "Forward price by month and energy type",
        rows,
        MONTH,
        _PRICE,
        "energy_type",
        note="A filled marker is a month that quotes cover. A hollow one is extended from other "
        "months, or from the scenarios' spread between zones.",
    )
    traces = []
    for trace, (_, own) in zip(chart.traces, rows.groupby("energy_type", sort=False), strict=True):
        colour, symbol = trace["line"]["color"], trace["marker"]["symbol"]
        symbols = [symbol if source == "quoted" else f"{symbol}-open" for source in own["source"]]
        marker = {"symbol": symbols, "size": 7, "color": colour}
        line = {"color": colour, "width": 1, "shape": "hvh"}
        traces.append(trace | {"mode": "lines+markers", "marker": marker, "line": line})
    return replace(chart, traces=traces)


def _curve(results: Results) -> Iterator[Block]:
    quotes = with_delivery(results.frame("FROM curve_quotes ORDER BY number"))
    if quotes["date"].notna().any():
        day = quotes["date"].max().strftime(say("%Y-%m-%d"))
        yield Text(say("The quotes are those of {day}.", day=day))
    if results.has("market_curve"):
        charts = one_per("Zone", results.home_first(results.frame(_CURVE)), "zone", _zone_chart)
        yield Over(results.months_of("market_curve"), charts)
    yield Listing(
        "Quotes against the curve",
        quotes.replace({"status": _STATUSES}),
        [
            _PRODUCT,
            DELIVERY,
            *_QUOTE,
            Field("price", "On the curve", PER_MWH),
            Field("status", "Status", coded=True),
        ],
        note="Only fitted quotes shape the curve. Where two conflict, the shorter product wins.",
    )


def _products(results: Results) -> Iterator[Block]:
    rows = results.frame(
        """SELECT *, least(bid, price) AS low, greatest(ask, price) AS high
        FROM tilted_prices ORDER BY count(coalesce(bid, ask)) OVER (PARTITION BY zone) DESC, zone,
            kind <> 'forward', kind, last_period, first_period DESC, product"""
    )
    rows = results.home_first(with_delivery(rows))
    fields = [Field("price", "Market price", PER_MWH)]
    fields.append(Field("expected_payoff", "Expected payoff", PER_MWH))
    yield one_per(
        "Zone",
        rows,
        "zone",
        lambda own: points(
            "Market prices against what the scenarios expect",
            own,
            _PRODUCT,
            _PRICE,
            fields,
            interval=("low", "high"),
            note="Whiskers reach the bid and the ask. The expected payoff is on the scenarios as "
            "simulated, before they are brought to the quotes.",
        ),
    )
    columns = [_PRODUCT, DELIVERY, *_QUOTE, *fields, Field("fitted", "Fitted")]
    yield Listing("Quoted and implied prices", rows, columns, folded=True)


CURVE = Section(
    title="Market curve",
    order=34,
    table="curve_quotes",
    period=no_period,
    blocks=_curve,
    headlines=_headlines,
)
PRODUCTS = Section(
    title="Market prices", order=38, table="tilted_prices", period=no_period, blocks=_products
)
