import pytest

from warehouse.ingest.ingestion import ingest
from warehouse.study.settings.study import Study


@pytest.mark.parametrize(
    ("prices", "market", "severities"),
    [
        (None, {}, ["warning"]),
        (None, {"price_cap": 500}, ["warning"]),
        (None, {"price_floor": 0, "price_cap": 500}, []),
        ("zone,month,CMO\nA,1,90\n", {}, ["warning"]),
        ("zone,month,price\nA,1,0\nA,2,90\n", {}, ["warning"]),
        ("zone,month,price\nA,1,90\n", {}, []),
    ],
)
def test_marginal_costs_need_a_floor_and_a_cap(samples, tmp_path, prices, market, severities):
    path = tmp_path / "p.csv" if prices else samples / "newave/output/cmarg001-med.out"
    if prices:
        path.write_text(prices)
    study = Study(name="test", years=[2031], inputs={"prices": str(path)}, market=market)
    problems = ingest(study.located_at(tmp_path / "study.yaml"), 2031).problems
    assert [p.severity for p in problems if "market.price_floor" in p.message] == severities
