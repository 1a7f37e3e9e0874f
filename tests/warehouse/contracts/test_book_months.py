"""A book's months, against figures worked out by arithmetic."""

from datetime import date

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from warehouse.contracts.book_months import book_months
from warehouse.tables.frames import arrow_schema, to_frame
from warehouse.tables.portfolio_inputs import BOOK

SALE = {"side": "sold", "zone": "SE", "start": "2030", "mw": 10, "price": 160}
INDEXED = SALE | {"index": "IPCA", "base_date": "2028-06", "adjustment_month": 1}
IPCA = pd.DataFrame(
    {"index": "IPCA", "year": [2028, 2029], "month": [5, 12], "value": [100, 108.5]}
)


def months(*rows, first=date(2030, 1, 1), **options):
    book = to_frame(BOOK, pa.Table.from_pylist(list(rows), arrow_schema(BOOK.columns)))
    return book_months(book, IPCA, first, **options)


def test_a_price_is_adjusted_once_a_year_and_grows_past_the_table():
    found = months(INDEXED | {"end": "2031"}, growth=0.04)
    assert list(found["price"]) == pytest.approx([173.6] * 12 + [180.544] * 12)


def test_no_adjustment_falls_in_the_base_month_itself():
    row = INDEXED | {"base_date": "2030-01", "end": "2031-01", "price_floor": 100}
    found = months(row, growth=0.1)
    assert list(found["price"]) == pytest.approx([160] * 12 + [176])
    assert found["price_floor"].iloc[-1] == pytest.approx(110)


def test_other_months_share_what_the_monthly_columns_leave():
    found = months(SALE | {"start": "2030-Q1", "mw_by_month": "2030-01=12|2030-02=9"})
    assert list(-found["mw"]) == pytest.approx([12, 9, 8.903], abs=5e-4)
    alone = months(SALE | {"start": "2030-Q1", "mw": None, "mwh_by_month": "2030-02=672"})
    assert list(-alone["mw"]) == [0, 1, 0]


def test_a_swap_has_an_opposite_leg_at_no_price():
    found = months(SALE | {"side": "bought", "start": "2030-01", "swap_zone": "NE", "price": 22})
    assert found[["zone", "mwh", "price"]].to_numpy().tolist() == [
        ["SE", 7440, 22],
        ["NE", -7440, 0],
    ]


def test_delivered_months_keep_their_share_of_the_energy():
    whole = SALE | {"mw": None, "mwh": 8760}
    found = months(SALE | {"start": "2029"}, whole, first=date(2030, 12, 1))
    assert found[["number", "mwh"]].to_numpy().tolist() == [[2, -744]]
    assert months().empty


def test_a_week_may_end_on_the_first():
    assert list(
        months(SALE | {"start": "2030-01-26", "end": "2030-02-01"})["mwh"]
    ) == pytest.approx([-1440, -240])


def test_empty_cells_take_their_meanings():
    row = SALE | {"price": None, "spread": -5, "flex_min": -0.1, "flex_max": 0.2}
    found = months(row | {"kind": "incentivised"}).iloc[0]
    assert list(found[["price_type", "price", "energy_type"]]) == ["spot_plus", -5, "I5"]
    assert list(found[["flex_min", "flex_max", "expected_take"]]) == pytest.approx([0.9, 1.2, 1])


def test_blocks_deliver_for_their_share_of_the_hours():
    row = SALE | {"start": "2030-01", "blocks": "peak"}
    found = months(row, block_shares=lambda _, periods: np.full(len(periods), 0.125))
    assert found[["mw", "mwh"]].to_numpy().tolist() == [[-10, -930]]


@pytest.mark.parametrize("seed", range(5))
def test_a_rows_months_add_up_to_its_energy_whatever_its_shape(seed):
    random = np.random.default_rng(seed)
    rows = [
        SALE
        | {"mw": None, "mwh": random.uniform(1e3, 1e5), "end": f"2031-{random.integers(1, 13)}-17"}
        | {"mwh_by_month": f"2030-{random.integers(1, 13):02}={random.uniform(0, 1e3)}"}
        for _ in range(20)
    ]
    sums = months(*rows).groupby("number")["mwh"].sum()
    assert list(-sums) == pytest.approx([row["mwh"] for row in rows])
