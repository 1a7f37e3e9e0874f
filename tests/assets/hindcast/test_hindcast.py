import pandas as pd
import pytest

from assets.hindcast.scores import hindcast_tables
from data_checks.results.tables import conform
from warehouse.study.settings.market import MarketSettings
from warehouse.tables import tables_of

SPOT = pd.DataFrame(
    [
        ("SE", pd.Timestamp(2021, month, 1), scenario, hours, price)
        for month, hours in [(1, 300.0), (2, 100.0), (3, 100.0)]
        for scenario, price in [(2, 200.0), (1, 100.0)]
    ],
    columns=["zone", "period", "scenario", "hours", "price"],
)
OUTCOMES = [(2021, 1, 120), (2021, 2, 280)]
PAST = [(2019, 1, 20), (2020, 1, 900), (2020, 2, 80)]


def score(rows, probabilities=(), **market):
    realised = pd.DataFrame(rows, columns=["year", "month", "price"]).assign(zone="SE")
    realised["period"] = pd.to_datetime(realised[["year", "month"]].assign(day=1))
    weights = pd.DataFrame(probabilities, columns=["scenario", "probability"])
    return hindcast_tables(SPOT, realised, weights, 2021, MarketSettings(**market))


def test_scores_worked_by_hand():
    tables = score(OUTCOMES + PAST, price_floor=40, price_cap=300)
    assert conform(tables, tables_of("hindcast"))[1].passed
    assert list(tables["hindcast_months"]["crps"]) == pytest.approx([50 - 25, 130 - 25])
    # January's past is 40 and 300, once within the limits.
    assert list(tables["hindcast_months"]["reference_crps"]) == pytest.approx([130 - 65, 200])
    (year,) = tables["hindcast_scores"].itertuples()
    assert (year.months, year.realised_price, year.bias) == (2, 160, -10)
    assert (year.percentile, year.coverage, year.crps, year.reference_crps) == (50, 0.5, 65, 132.5)


def test_the_reference_cannot_see_later_prices():
    later = score([*OUTCOMES, *PAST, (2022, 1, 120), (2022, 2, 280)])
    pd.testing.assert_frame_equal(
        later["hindcast_months"], score(OUTCOMES + PAST)["hindcast_months"]
    )


def test_a_reference_for_some_months_is_not_compared_with_a_score_of_all():
    tables = score(OUTCOMES + PAST[:1])
    assert list(tables["hindcast_months"]["reference_years"]) == [1, 0]
    assert tables["hindcast_scores"]["reference_crps"].isna().all()


def test_scenarios_count_by_their_probabilities():
    (year,) = score(OUTCOMES, [(2, 0.05), (1, 0.95)])["hindcast_scores"].itertuples()
    assert (year.mean_price, year.percentile, year.coverage) == pytest.approx((105, 95, 0))


def test_a_year_with_no_realised_price_has_no_scores():
    assert score(PAST) == {}


def test_as_last_month_holds_the_price_before_the_start_within_the_limits():
    months = score([*OUTCOMES, (2020, 11, 70), (2020, 12, 900)], price_cap=300)["hindcast_months"]
    assert list(months["last_month_crps"]) == [300 - 120, 300 - 280]
    assert "last_month_crps" not in score([*OUTCOMES, (2020, 11, 70)])["hindcast_months"]
