"""Synthetic studies of a desk's own files, from the file to the book's worth."""

import pandas as pd
import pytest

import lastro

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::UserWarning")]


@pytest.fixture
def solved(cases):
    """As frames of text, which are read as the files are."""

    def solved(name):
        folder = cases / name
        lists = [path for path in folder.glob("*.csv") if path.stem != "prices"]
        frames = {path.stem: pd.read_csv(path, sep=";", dtype=str) for path in lists}
        return lastro.solve_portfolio(
            year=2030, prices=pd.read_csv(folder / "prices.csv"), **frames
        )

    return solved


@pytest.mark.parametrize(
    ("name", "worth"),
    [
        ("book-cancelled", 876_000),
        ("book-spread", 1_322_400),
        ("book-term-and-month", 571_680),
        ("book-year-and-month", 141_600),
    ],
)
def test_a_books_worth(solved, name, worth):
    assert solved(name)["book_values"]["expected_value"].sum() == pytest.approx(worth)


def test_the_exchanges_products_are_traded_where_and_when_they_deliver(solved):
    tables = solved("quotes-exchange-names")
    trades = tables["portfolio_trades"].set_index("zone")
    assert trades["mw"].to_dict() == pytest.approx({"SE": 4, "S": 3})
    assert trades["first_period"].dt.month.to_dict() == {"SE": 7, "S": 3}
    hedged = tables["portfolio_values"].set_index("stage").loc["after"]
    assert hedged["mean"] == pytest.approx(833_976)


def test_a_spread_over_spot_is_not_bought_as_a_fixed_price(solved):
    trades = solved("quotes-spread")["portfolio_trades"]
    assert list(trades["product"][trades["mw"] != 0]) == ["SE CON ANU JAN/30 DEZ/30 - Preço Fixo"]


def test_a_frame_with_an_unknown_column_is_refused():
    book = pd.DataFrame({"side": ["sold"], "product": "SE 2030", "mw": 1, "price": 9, "Mesa": "A"})
    quotes = pd.DataFrame({"product": ["SE 2030"], "price": 200})
    with pytest.raises(lastro.InputError, match=r"book, row 1: .* drop the column 'Mesa'"):
        lastro.solve_portfolio(year=2030, book=book, quotes=quotes)
