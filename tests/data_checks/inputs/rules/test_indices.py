"""An indexed contract is refused, or warned of, where its index does not reach."""

import pytest

import lastro
from warehouse.study.yaml_file import as_yaml

BOOK = """side,zone,start,end,mw,price,index,base_date,adjustment_month
sold,SE,2029,{end},10,160,{index},2028-06,1"""
IPCA = "index,year,month,value\nIPCA,2028,5,100\nIPCA,2029,12,108.5"


@pytest.fixture
def remarks(tmp_path):
    """The severity and message of all that is said of indices."""

    def remarks(indices=IPCA, end=2030, index="IPCA", **portfolio):
        tables = {
            "book": BOOK.format(end=end, index=index),
            "prices": "zone,scenario,year,price\nSE,1,2030,100\nSE,1,2031,100",
        } | ({"indices": indices} if indices else {})
        for name, text in tables.items():
            (tmp_path / f"{name}.csv").write_text(text, encoding="utf-8")
        study = {"name": "test", "years": [2030], "horizon_years": 2, "portfolio": portfolio}
        study["inputs"] = {name: f"{name}.csv" for name in tables}
        (tmp_path / "study.yaml").write_text(as_yaml(study), encoding="utf-8")
        problems = lastro.check(tmp_path)
        return [(p.severity, p.message) for p in problems if f"'{index}'" in p.message]

    return remarks


def test_only_months_that_adjust_an_unpaid_price_are_needed(remarks):
    assert remarks() == []
    assert remarks(index_lag_months=2) == [
        ("error", f"The contract needs 'IPCA' of {month}, which 'indices' lacks")
        for month in ("2028-04", "2029-11")
    ]


def test_growth_past_the_table_must_be_stated(remarks):
    ((severity, message),) = remarks(end=2031)
    assert (severity, "ends in 2029-12" in message) == ("warning", True)
    assert remarks(end=2031, index_growth=0) == []


@pytest.mark.parametrize(("indices", "index"), [(None, "IPCA"), (IPCA, "IGP-M")])
def test_an_index_that_is_not_given(remarks, indices, index):
    message = f"The contract follows the index '{index}', which is not in 'indices'"
    assert remarks(indices, index=index) == [("error", message)]


def test_changes_in_per_cent_are_no_index(remarks):
    changes = "index,year,month,value\nIPCA,2028,5,0.4\nIPCA,2029,11,0.2\nIPCA,2029,12,0.5"
    assert remarks(changes) == [("error", "'IPCA' goes from 0.2 to 0.5 in a month")]
