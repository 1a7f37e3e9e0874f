"""Brokers' sheets and books that could pass for something else. All are synthetic."""

import io

import pandas as pd
import pytest

import lastro
from tests.warehouse.ingest.test_desk_lists import (  # noqa: F401
    HEAD,
    SALE,
    dated,
    loaded,
    months,
    titled,
    with_cells,
)
from warehouse.contracts.product_names import read_product

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def solved(quotes, **inputs):
    return lastro.solve_portfolio(year=2030, quotes=pd.read_csv(io.StringIO(quotes)), **inputs)


@pytest.mark.parametrize(
    ("book", "mwh"),
    [
        (dated("26/01/2030 00:00", "02/02/2030 00:00"), 1680),
        (dated("26/01/2030 00:00", "01/02/2030 00:00"), 1680),
        (dated("2030-03-01 00:00", "2030-03-02 00:00"), 240),
        (dated("15/01/2030 00:00", "15/02/2030 00:00"), 7440),
        (dated("15/01/2030 00:00", "31/12/2030 00:00"), 351 * 240),
        (dated("01/01/2030 00:00", "31/12/2030 24:00"), 87_600),
        (titled("Relatório de volumes mensais (MWh)"), 14_400),
        (titled("Volume de energia mensal (MWh)"), 14_400),
        ("Incentivada e PLD+\n" + with_cells("Fonte;Ágio", ";"), 87_600),
    ],
)
def test_the_energy_of_a_book(months, book, mwh):  # noqa: F811
    assert -months(book)["mwh"].sum() == pytest.approx(mwh)


@pytest.mark.parametrize(
    ("book", "words"),
    [
        (titled("Monthly energy report (MWh)"), "leaves in doubt"),
        (titled("Balanço de energia mensal (MWh)"), "leaves in doubt"),
        (titled("Relatório de volume anual (MWh)"), "leaves in doubt"),
        (with_cells("Tipo de preço", "PLD -"), "row 2: Contract 'A' has the price_type 'PLD -'"),
        (with_cells("Tipo de contrato", "CCEAL"), "ignore: [Tipo de contrato]"),
        (with_cells("Flex mín (%);Flex máx (%);Quem exerce", "0;2;buyer"), "share or per cent"),
        (f"Carteira incentivada 50%\n{HEAD}\n{SALE}", "no row has its energy_type"),
        (f"Vendas a PLD + spread\n{HEAD}\n{SALE}", "no row has its price_type"),
    ],
)
def test_a_book_in_doubt_is_refused(converted, book, words):
    assert words in converted("book", book).errors


def test_fill_bears_out_a_title(months):  # noqa: F811
    found = months(f"Carteira I5\n{HEAD}\n{SALE}", fill={"energy_type": "I5"})
    assert set(found["energy_type"]) == {"I5"}


def test_a_name_may_span_years():
    found = read_product("SE I5 2031-2033")
    assert (found.zone, found.energy_type, found.start, found.end) == ("SE", "I5", "2031", "2033")


def test_quotes_may_share_a_name():
    text = "product,zone,energy_type,bid,ask\n2030,SE,,198,202\n2030,NE,,170,170\n"
    found = solved(text + "2030,SE,I5,240,240\n2030,SE,,210,212")["curve_quotes"]
    assert list(found["product"]) == ["2030", "2030 (row 2)", "2030 (row 3)", "2030 (row 4)"]
    assert list(found["price"]) == pytest.approx([200, 170, 240, 200])
    assert list(found["status"]) == ["fitted", "fitted", "fitted", "conflict"]


def test_the_hedge_takes_the_better_of_two_brokers():
    rows = [("SE", 2030, m, s, p) for m in range(1, 13) for s, p in ((1, 100), (2, 300))]
    prices = pd.DataFrame(rows, columns=["zone", "year", "month", "scenario", "price"])
    book = pd.DataFrame([{"side": "sold", "product": "SE 2030", "mw": 10, "price": 200}])
    quotes = "product,bid,ask,max_mw\nSE 2030,196,204,20\nSE 2030,199,201,6"
    trades = solved(quotes, prices=prices, book=book)["portfolio_trades"]
    assert dict(zip(trades["product"], trades["mw"], strict=True)) == pytest.approx(
        {"SE 2030": 4, "SE 2030 (row 2)": 6}
    )


def test_a_copied_quote_would_double_its_depth():
    with pytest.raises(lastro.InputError, match="Duplicate key"):
        solved("product,price,max_mw\nSE 2030,200,5\nSE 2030,200,5")


def test_a_zero_is_no_bid_unless_of_a_spread():
    found = solved("product,bid,ask\nSE 2030,0,210\nSE 2031,190,0\nNE-SE 2030,0,10")
    assert list(found["curve_quotes"]["price"]) == pytest.approx([210, 190, 5])


def test_a_week_does_not_displace_its_month():
    text = "product,zone,start,end,price\nweek,SE,2030-01-05,2030-01-11,300\nSE 2030-01,,,,200"
    found = solved(text)
    assert list(found["curve_quotes"]["status"]) == ["conflict", "fitted"]
    assert found["market_curve"]["price"].iloc[0] == pytest.approx(200)


def test_undated_quotes_are_of_the_curves_date(loaded):  # noqa: F811
    errors = loaded({"curve": {"date": "2030-03-15"}}, quotes="product,price\nSE M+1,200")[1]
    assert "`start_month: 3`" in errors
