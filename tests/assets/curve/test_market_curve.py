import numpy as np
import pandas as pd
import pytest

import lastro
from tests.assets.market.reference_market import RULES, tables

YEAR, Q1 = "SE,2030,,207,207", "SE,2030-Q1,,243,243"
NORTHEAST, I5 = "NE,2030,,-30,-30,,SE", "SE,2030,,242,242,I5"


def months(done, zone="SE", energy_type="conventional", column="price"):
    rows = done.table("market_curve", where={"zone": zone, "energy_type": energy_type})
    return rows.sort_values("period")[column].to_numpy()


def statuses(done):
    return " ".join(done["curve_quotes"]["status"])


def errors(path):
    return [str(problem) for problem in lastro.check(path) if problem.severity == "error"]


@pytest.mark.parametrize(("rate", "rest"), [(0, 195.218), (0.1, 194.645)])
def test_the_rest_of_a_year_is_flat_at_the_residual(curve_of, rate, rest):
    done = curve_of(YEAR, Q1, horizon_years=2, market={"discount_rate": rate})
    assert months(done) == pytest.approx(([243] * 3 + [rest] * 9) * 2, abs=5e-4)
    assert list(months(done, column="source")) == ["quoted"] * 12 + ["extended"] * 12
    assert list(done["curve_quotes"]["price"]) == pytest.approx([207, 243], abs=1e-9)
    assert done.warnings == []


def test_spreads_of_zones_and_types_add_up(curve_of):
    done = curve_of(YEAR, Q1, NORTHEAST, I5)
    assert months(done, "NE", "I5")[4] == pytest.approx(200.218, abs=5e-4)
    sold = 10 * 24 * np.array([30, 31, 30]) @ (210 - months(done, "NE", "I5")[3:6])
    assert sold == pytest.approx(213_635, abs=0.5)
    assert set(done["market_curve"]["source"]) == {"quoted"}


@pytest.mark.parametrize(
    "same",
    [
        ("NE,2030,,177,177", I5),
        ("SE,2030,,29,31,,NE", "SE,2030,,35,35,I5,,spot_plus"),
        (NORTHEAST, I5, "NE,2030,,-30,-30,I5,SE"),
    ],
)
def test_every_way_to_quote_a_spread_gives_one_curve(curve_of, same):
    done = curve_of(YEAR, Q1, *same)
    assert months(done, "NE", "I5") == pytest.approx([248] * 3 + [200.218] * 9, abs=5e-4)
    assert set(done["curve_quotes"]["status"]) == {"fitted"}


def test_a_spread_gives_way_at_the_floor(curve_of):
    done = curve_of(YEAR, "SE,2030-Q1,,60,60", NORTHEAST, market={"price_floor": 60})
    assert months(done, "NE") - months(done) == pytest.approx([0] * 3 + [-39.818] * 9, abs=5e-4)


def test_products_that_overlap_share_the_difference(curve_of):
    done = curve_of("SE,2030-H1,,200,200", "SE,2030-04,2030-11,260,260")
    assert months(done) == pytest.approx([177.531] * 3 + [222.222] * 3 + [282.469] * 6, abs=5e-4)


def test_a_quarter_yields_to_its_months_or_meets_them(curve_of):
    short = [f"SE,2030-0{month},,98,102" for month in (1, 2, 3)]
    done = curve_of("SE,2030-Q1,,118,122", *short)
    assert statuses(done) == "conflict fitted fitted fitted"
    assert done["curve_quotes"]["price"][0] == pytest.approx(100)
    (warning,) = done.warnings
    assert warning.startswith("quotes.csv, row 2: The quote of 'q1', 118.00 to 122.00, conflicts")
    assert "The curve puts it at 100.00" in warning
    done = curve_of("SE,2030-Q1,,99,103", *short)
    assert list(done["curve_quotes"]["price"][[0, 2]]) == pytest.approx([100.25, 100.233], abs=5e-4)


def test_of_equal_products_the_first_row_wins(curve_of):
    done = curve_of("SE,2030,,300,301", YEAR, "SE,2031,,320,")
    assert statuses(done) == "fitted conflict fitted"
    assert months(done)[[0, 12]] == pytest.approx([300.5, 320])


def test_a_quote_that_has_begun_prices_nothing(curve_of):
    done = curve_of(YEAR, "SE,2030-Q4,,300,300", "SE,2029,,90,90", start_month=7)
    assert statuses(done) == "expired fitted expired"
    assert months(done) == pytest.approx([300] * 6)
    assert list(months(done, column="source")) == ["extended"] * 3 + ["quoted"] * 3
    assert "row 2" in done.warnings[0] and "starts before 2030-07" in done.warnings[0]


def test_what_the_quotes_do_not_reach_has_no_price(curve_of):
    others = (
        "SE,2030,,4,4,,,spot_plus",
        "S,2030,,240,240,I5",
        "N,2030,,190,190",
        "N,2030,,9,9,I1,,spot_plus",
    )
    done = curve_of(YEAR, *others, "SE,2030-Q2")
    assert statuses(done) == "fitted unused unused fitted fitted unused"
    priced = done["market_curve"].groupby(["zone", "energy_type"])["price"].mean().to_dict()
    expected = {("SE", "conventional"): 207, ("N", "conventional"): 190, ("N", "I1"): 199}
    assert priced == pytest.approx(expected)
    assert done["curve_quotes"]["price"].iloc[-1] == pytest.approx(207)
    assert [warning.split(":")[0][-1] for warning in done.warnings] == ["3", "4"]


def test_the_curve_reaches_the_end_of_the_book_within_the_last_limits(curve_of):
    book = {"book": "side,zone,start,end,mw,price sold,SE,2030,2033-06,1,200"}
    done = curve_of(YEAR, tables=book, market={"price_cap": {2030: 600, 2032: 150}})
    assert months(done) == pytest.approx([207] * 24 + [150] * 18)


def test_the_base_zone_lends_its_shape(curve_of):
    quotes = "S,2030,,200,200", "S,2030-Q1,,260,260", "N,2030,,100,100"
    assert months(curve_of(*quotes), "N") == pytest.approx([100] * 12)
    assert months(curve_of(*quotes, curve={"base_zone": "S"}), "N")[0] == pytest.approx(160)


def test_an_unquoted_zone_takes_the_mean_spread_of_the_scenarios(curve_of):
    costs = {("SE", 1): 100, ("SE", 2): 300, ("N", 1): 0, ("N", 2): 260}
    rows = [f"{z},{s},{m},{cost}" for (z, s), cost in costs.items() for m in range(1, 13)]
    prices = {"prices": ["zone,scenario,month,price", *rows]}
    done = curve_of(YEAR, "SE,2031,,80,80", tables=prices, market=RULES | {"price_floor": 60})
    assert months(done, "N") == pytest.approx([167] * 12 + [60] * 12)
    assert set(months(done, "N", column="source")) == {"extended"}


def test_without_quotes_the_equilibrium_gives_the_curve(in_memory):
    study = tables(book="side,start,mw,price sold,2030,1,200")
    done = in_memory(study, market=RULES)
    assert months(done) == pytest.approx([done["contract_prices"]["price"].item()] * 12)


@pytest.mark.parametrize("seed", range(4))
def test_consistent_quotes_of_any_zone_and_type_are_repriced(curve_of, seed):
    random, periods = np.random.default_rng(seed), pd.period_range("2030", periods=30, freq="M")
    weights = periods.days_in_month.to_numpy() * 1.1 ** (-np.arange(30) / 12)
    quotes = ["SE,2030,2032-06"]
    for zone, energy_type in [("SE", ""), ("NE", ""), ("SE", "I5"), ("NE", "I5")] * 5:
        first, last = np.sort(random.integers(0, 30, 2))
        quotes.append(f"{zone},{periods[first]},{periods[last]},{energy_type}")
    truth = {key: random.uniform(100, 400, 30) for key in ("SE", "NE", "SEI5", "NEI5")}
    rows, mids = [], []
    for quote in random.permutation(quotes):
        zone, first, last, energy_type = f"{quote},".split(",")[:4]
        at = (periods >= first) & (periods <= last)
        mids.append(np.average(truth[zone + energy_type][at], weights=weights[at]))
        rows.append(f"{zone},{first},{last},{mids[-1] - 1:.10f},{mids[-1] + 1:.10f},{energy_type}")
    done = curve_of(*rows, market={"discount_rate": 0.1})
    for row, mid in zip(done["curve_quotes"].itertuples(), mids, strict=True):
        at = (periods.start_time >= row.first_period) & (periods.start_time <= row.last_period)
        own = months(done, row.zone, row.energy_type)
        assert np.average(own[at], weights=weights[at]) == pytest.approx(mid, abs=1e-8)


def test_quotes_that_have_no_place_are_named(write_study):
    header = "product,zone,start,price,swap_zone a,SE,2030,200,"
    (found,) = errors(write_study({"quotes": f"{header} b,N,2030,5,NE"}))
    assert found.startswith("quotes.csv, row 3") and "Quote each against SE" in found
    (found,) = errors(write_study({"quotes": header}, curve={"base_zone": "S"}))
    assert "curve.base_zone is 'S'" in found
    (found,) = errors(write_study({"quotes": "product,start,price a,2030,200"}))
    assert found.startswith("quotes.csv, row 2: The quote of 'a' has no zone")


@pytest.mark.slow
def test_a_floor_past_the_horizon_changes_a_stored_curve(write_study, tmp_path):
    quotes = {"quotes": "product,zone,start,price a,SE,2030,200 b,SE,2031-01,100"}
    study = write_study(quotes, market={"price_floor": {2030: 60, 2031: 60}})
    lastro.run(study, warehouse=tmp_path)
    text = (study / "study.yaml").read_text()
    (study / "study.yaml").write_text(text.replace("2031: 60", "2031: 150"))
    lastro.run(study, warehouse=tmp_path)
    with lastro.connect(tmp_path) as connection:
        assert connection.sql("SELECT status FROM curve_quotes WHERE product = 'b'").fetchall() == [
            ("conflict",)
        ]


@pytest.mark.parametrize(("day", "price"), [(None, 260), ("2030-01-12", 240)])
def test_named_products_of_one_day_make_the_curve(in_memory, day, price):
    rows = ["SE M+1,2030-01-10,240", "SE M+1,2030-01-15,260", "NE-SE 2030,2030-01-10,-30"]
    done = in_memory({"quotes": ["product,date,price", *rows]}, curve={"date": day})
    assert months(done)[1] == pytest.approx(price)
    assert list(months(done, "NE")) == pytest.approx([210] * 12 if day else [])


@pytest.mark.slow
def test_the_report_dates_the_quotes_and_gives_their_status(write_study, tmp_path):
    rows = ["product,date,price", "SE 2030,2030-01-15,200", "SE 2029,2030-01-15,90"]
    lastro.run(write_study({"quotes": rows}), warehouse=tmp_path)
    page = lastro.report("small", warehouse=tmp_path, language="pt").read_text("utf-8")
    assert all(text in page for text in ("são de 15/01/2030", "vencida", "Convencional"))
