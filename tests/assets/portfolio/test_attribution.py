"""Why the mark moved, from frames and from a warehouse."""

import io
import shutil
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

import lastro
from benchmarks.analyst import cookbook
from pipelines.run.session import Session
from tests.assets.portfolio.january import CASES, LIMITS, PRICES
from warehouse.errors import InputError
from warehouse.store.layout import Partition, Warehouse
from warehouse.store.parquet import read_frame
from warehouse.study.study_file import load_study
from warehouse.tables.attribution import EFFECTS, MARK_ATTRIBUTION

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

BOOK = """contract,side,zone,start,end,mw,price,index,base_date,adjustment_month
    c,bought,SE,2030-11,2030-12,10,250,IPCA,2030-01,12"""
INDICES = "index,year,month,value IPCA,2029,12,100 IPCA,2030,10,100"
NOVEMBER = {"book": BOOK, "quotes": "product,price SE-2030-11,505 SE-2030-12,333"}
NOVEMBER["indices"] = INDICES
DECEMBER = {
    "book": f"{BOOK} v,sold,SE,2030-12,2030-12,5,325,,,",
    "quotes": "product,price SE-2030-12,318",
    "indices": f"{INDICES} IPCA,2030,11,100.8",
}
WORKED = {
    "delivered": -1_836_000,
    "discounting": 5_804.44,
    "curve": -111_600,
    "indexation": -14_880,
    "new_deals": 26_040,
}


def frame(text):
    return pd.read_csv(io.StringIO("\n".join(text.split())))


def solve(tables, start_month=1, rate=0.0, **others):
    frames = {k: frame(v) if isinstance(v, str) else v for k, v in tables.items()}
    market = LIMITS | {"discount_rate": rate}
    return lastro.solve_portfolio(
        year=2030, start_month=start_month, market=market, **frames, **others
    )


def mark(result):
    return result["portfolio_summary"]["mark_to_market"].item()


def totals(rows):
    return rows.groupby("effect")["amount"].sum().to_dict()


def test_the_worked_month():
    november = solve(NOVEMBER, 11, 0.12)
    december = solve(DECEMBER, 12, 0.12, previous=november)
    assert [mark(november), mark(december)] == pytest.approx([2_447_715.56, 517_080], abs=0.01)
    assert totals(december["mark_attribution"]) == pytest.approx(WORKED, abs=0.01)
    assert list(december["mark_attribution"]["contract"]) == [*"cccc", "v"]
    (position,) = december["book_positions"].itertuples()
    assert (position.bought_mw, position.sold_mw, position.net_mw) == (10, 5, 5)
    with pytest.raises(InputError, match="starts in 2030-12, later than this study's 2030-11"):
        solve(NOVEMBER, 11, previous=december)
    with pytest.raises(InputError, match="not the result of `solve_portfolio`"):
        solve(DECEMBER, 12, previous=november["book_months"])


def test_unnamed_rows_pair_off_and_a_shortened_contract_first_moves_with_the_curve():
    head, twin = "contract,side,zone,start,end,mw,price,energy_type", ",sold,SE,2030,2030,1,100,"
    amended = "long,bought,SE,2030,{},1,100, green,bought,SE,2030,2030,1,100,{}"
    quotes = "product,zone,start,price,energy_type flat,SE,2030,{},"
    before = solve(
        {
            "book": f"{head} {twin} {twin} {amended.format(2031, 'I5')}",
            "quotes": f"{quotes.format(110)} green,SE,2030,140,I5",
        }
    )
    respelt = ",sold,SE,2030-01,2030-12,1,100,conventional"
    book = f"{head} {amended.format(2030, '')} {respelt} ,sold,SE,2030,2030,1,101,"
    rows = solve({"book": book, "quotes": quotes.format(115)}, previous=before)["mark_attribution"]
    per_mwh = rows.fillna("").set_index(["contract", "effect"])["amount"] / 8760
    assert per_mwh.to_dict() == pytest.approx(
        {
            ("", "removed_deals"): 10,
            ("", "curve"): -5,
            ("", "new_deals"): -14,
            ("long", "curve"): 10,
            ("long", "changed_deals"): -15,
            ("green", "changed_deals"): 15 - 40,
        }
    )


@pytest.mark.slow
def test_a_contract_whose_plant_is_gone_moves_as_a_changed_deal():
    head, quotes = "contract,side,zone,start,end,mw,price", "product,price SE-2030,200"
    before = {
        "book": f"{head},kind,plant,plant_firm_mw a,bought,SE,2030,2030,1,0,as_produced,wind,10",
        "generation": "agent,year,mw wind,2030,5",
        "prices": "zone,year,scenario,price SE,2030,1,200",
    }
    after = {"book": f"{head} a,bought,SE,2030,2030,1,50", "quotes": quotes}
    rows = solve(after, previous=solve(before | {"quotes": quotes}))["mark_attribution"]
    assert totals(rows) == pytest.approx({"changed_deals": 50 * 8760})


def drawn_study(random, changes, scenarios):
    """A book of every kind, and the same after the `changes` that each effect names."""
    rows = pd.DataFrame([row for row, *_ in CASES.values()])
    rows = rows.assign(
        contract=[f"c{n}" for n in range(len(rows))],
        start=[f"2030-{month:02}" for month in random.integers(1, 6, len(rows))],
        end="2030-12",
        # With no premium, the collar is worth nothing on a curve between its strikes.
        price=rows["price"].replace(0, 4),
        mw=random.uniform(1, 20, len(rows)).round(2),
        index="IPCA",
        base_date="2029-01",
        adjustment_month=random.integers(1, 13, len(rows)),
    )
    rows.loc[0, "start"] = "2030-01"
    new, removed, changed = random.permutation(len(rows) - 1)[:3] + 1
    rows.loc[changed, "mw"] += 3 * ("changed_deals" in changes)
    absent = [new] * ("new_deals" not in changes) + [removed] * ("removed_deals" in changes)
    first = 2 if "delivered" in changes else 1
    levels = random.uniform(150, 400, 12).round() + 25 * ("curve" in changes)
    quotes = [
        (f"{name} 2030-{month:02}", levels[month - 1] + spread)
        for month in range(first, 13)
        for name, spread in (("SE", 0), ("NE", -30), ("SE I5", 35))
    ]
    indices = pd.DataFrame({"index": "IPCA", "year": [2028], "month": 12, "value": 100})
    tables = {"book": rows.drop(absent), "indices": indices}
    tables["quotes"] = pd.DataFrame(quotes, columns=["product", "price"])
    tables |= {"prices": " ".join(PRICES)} if scenarios else {}
    portfolio = {"index_growth": 0.04 + 0.02 * ("indexation" in changes), "frontier_points": 2}
    rate = 0.1 * ("discounting" in changes)
    return {"tables": tables, "start_month": first, "rate": rate, "portfolio": portfolio}


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "scenarios"), [(0, False), (1, True)])
def test_the_parts_add_up_and_a_lone_change_falls_in_its_own_effect(seed, scenarios):
    before = solve(**drawn_study(np.random.default_rng(seed), (), scenarios))
    for changes in [(), *((effect,) for effect in EFFECTS), EFFECTS]:
        after = solve(
            **drawn_study(np.random.default_rng(seed), changes, scenarios), previous=before
        )
        found = totals(after["mark_attribution"])
        assert found.keys() == set(changes)
        assert sum(found.values()) == pytest.approx(mark(after) - mark(before), abs=0.01)


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Runs a month under a name, and gives the effects and the session."""
    warehouse = Warehouse(tmp_path / "data")
    monkeypatch.setenv("LASTRO_WAREHOUSE", str(warehouse.root))

    def run(name, tables, start_month, previous=None, year=2030):
        (folder := tmp_path / name).mkdir(exist_ok=True)
        for table, text in tables.items():
            (folder / f"{table}.csv").write_text("\n".join(text.split()))
        keys = {"name": name, "years": [year], "start_month": start_month}
        keys["inputs"] = {table: f"{table}.csv" for table in tables}
        keys |= {"market": {"discount_rate": 0.12}, "portfolio": {"previous": previous}}
        (folder / "study.yaml").write_text(yaml.safe_dump(keys))
        partition = Partition(name, year)
        with closing(Session(warehouse, load_study(folder))) as session:
            session.perform_all(partition)
        rows = read_frame(warehouse.current("portfolio", partition), MARK_ATTRIBUTION)
        return totals(rows), "portfolio" in session.reused

    return run


@pytest.mark.slow
def test_another_study_is_followed_compared_and_reported(run):
    run("november", NOVEMBER, 11)
    assert run("december", DECEMBER, 12, "november") == (pytest.approx(WORKED, abs=0.01), False)
    with lastro.connect() as connection:
        recipe = connection.sql(cookbook()["Why did the mark move?"]).df()
    assert dict(recipe[["effect", "total"]].to_numpy()) == pytest.approx(WORKED, abs=0.01)
    assert run("december", DECEMBER, 12, "november")[1]
    for sides, sign in ((("november", "december"), 1), (("december", "november"), -1)):
        found = lastro.compare(*sides)
        effects = found["results"].query("measure == 'attribution' and change != 0")
        shown = dict(zip(effects["subject"], sign * effects["change"], strict=True))
        assert shown == pytest.approx(WORKED, abs=0.01)
        assert not found["inputs"]["table"].str.startswith("previous").any()
    assert "Why the mark moved" in lastro.report("december").read_text()
    assert "Por que a marcação mudou" in lastro.report("december", language="pt").read_text()

    run("november", NOVEMBER | {"quotes": NOVEMBER["quotes"].replace("333", "318")}, 11)
    assert "attribution" not in set(lastro.compare("november", "december")["results"]["measure"])
    assert "curve" not in run("december", DECEMBER, 12, "november")[0]


@pytest.mark.slow
@pytest.mark.parametrize("previous", ["desk", "desk@{:%F}", "desk@{:%FT%T.%f}"])
def test_a_study_is_never_compared_with_what_it_has_just_published(run, previous):
    run("desk", NOVEMBER, 11)
    previous = previous.format(datetime.now(UTC))
    for is_rerun in (False, True):
        assert run("desk", DECEMBER, 12, previous) == (pytest.approx(WORKED, abs=0.01), is_rerun)


@pytest.mark.slow
def test_a_new_year_follows_the_studys_last(run):
    run("desk", DECEMBER, 12)
    january = DECEMBER | {"quotes": "product,price SE-2031,200"}
    assert run("desk", january, 1, "desk", 2031)[0] == pytest.approx({"delivered": -517_080})


@pytest.mark.slow
def test_a_previous_study_that_will_not_do_is_refused(run, tmp_path):
    stored = Path(__file__).parents[2] / "promises" / "format-1-with-a-book.zip"
    shutil.unpack_archive(stored, tmp_path / "data")
    unpriced = {"book": "side,zone,start,mw,price,energy_type sold,SE,2030,1,200,I5"}
    run("empty", NOVEMBER | unpriced, 11)
    run("november", NOVEMBER, 11)
    for previous, message in {
        "tiny": "stored by an earlier release",
        "novembre": "no study named 'novembre'.*november",
        "december": "Run it once without",
        "november@2020-01-31": "had stored no mark by 2020-01-31",
        "november@soon": "'soon' is not a date",
        "../november": "no study's name",
        "empty": "mark of 'empty' is empty",
    }.items():
        with pytest.raises(InputError, match=message):
            run("december", DECEMBER, 12, previous)
    with pytest.raises(InputError, match="This study's mark is empty"):
        run("december", DECEMBER | unpriced, 12, "november")
