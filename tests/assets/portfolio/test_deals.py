import numpy as np
import pandas as pd
import pytest

from tests.assets.portfolio.january import (
    CASES,
    JANUARY_MWH,
    LIMITS,
    PRICES,
    QUOTES,
    csv,
    january,
    mark,
    trades,
)


@pytest.mark.parametrize("name", CASES)
def test_a_risk_neutral_agent_is_indifferent_where_a_deal_has_no_mark(in_j, name):
    row, worth, _ = CASES[name]
    (deal,) = in_j(row, table="proposed_deals", cvar_weight=0)["deal_prices"].itertuples()
    assert (deal.gain, deal.mark_to_market) == pytest.approx((worth, worth))
    even = row | {"spread" if "spread" in row else "price": deal.indifference_price}
    assert mark(in_j(even)) == pytest.approx(0, abs=0.01)


@pytest.mark.parametrize("seed", [0, 2, *(pytest.param(n, marks=pytest.mark.slow) for n in (1, 3))])
def test_a_deal_at_its_quote_is_worth_nothing(in_memory, seed):
    random, months = np.random.default_rng(seed), pd.period_range("2030-01", periods=12, freq="M")
    rate = random.uniform(0, 0.2)
    weights = months.days_in_month.to_numpy() * (1 + rate) ** (-np.arange(12) / 12)
    south_east, zone, green = random.uniform([150, -30, 20], [400, 30, 40], (12, 3)).T
    series = [
        ({"zone": "SE"}, south_east),
        ({"zone": "NE"}, south_east + zone),
        ({"zone": "NE", "swap_zone": "SE"}, zone),
        ({"zone": "SE", "energy_type": "I5"}, south_east + green),
        ({"zone": "SE", "energy_type": "I5", "price_type": "spot_plus"}, green),
        ({"zone": "SE", "kind": "call", "strike": 300}, green),
    ]
    rows = []
    for terms, prices in series[: 5 + seed % 2]:
        for first, last in [(0, 11), *np.sort(random.integers(0, 12, (2, 2)))]:
            price = np.average(prices[first : last + 1], weights=weights[first : last + 1])
            rows.append(terms | {"start": months[first], "end": months[last], "price": price})
    # Outright quotes count against the curve before them, so that is quoted month by month.
    rows += [
        {"zone": "SE", "start": m, "price": p} for m, p in zip(months, south_east, strict=True)
    ]
    quotes = csv(*(row | {"product": f"p{place}"} for place, row in enumerate(rows)))
    book = csv(*(row | {"side": random.choice(["bought", "sold"]), "mw": 7} for row in rows))
    tables = {"quotes": quotes, "book": book, "proposed_deals": book, "prices": PRICES * (seed % 2)}
    done = in_memory(tables, market=LIMITS | {"discount_rate": rate}, portfolio={"cvar_weight": 0})
    assert set(done["curve_quotes"]["status"]) == {"fitted"}
    for table in ("book_values", "deal_prices"):
        assert list(done[table]["mark_to_market"]) == pytest.approx([0] * len(rows), abs=0.01)
    assert not trades(done)


def test_an_indexed_deal_is_priced_in_the_money_of_its_base_month(in_memory):
    row = january(price=210, index="IPCA", base_date="2028-06", adjustment_month=1)
    indices = "index,year,month,value IPCA,2028,5,100 IPCA,2029,12,150"
    tables = {"prices": PRICES, "quotes": QUOTES, "proposed_deals": csv(row), "indices": indices}
    (deal,) = in_memory(tables, market=LIMITS)["deal_prices"].itertuples()
    assert (deal.price, deal.market_price, deal.indifference_price) == pytest.approx(
        (210, 200, 200)
    )
    assert deal.gain == pytest.approx(15 * JANUARY_MWH)
