"""A synthetic trading desk: its market, and a book with every kind of contract."""

from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.synthetic.markets import synthetic_market

SCENARIOS, ZONES = 2000, ("SE", "S", "NE", "N")
MONTHS = pd.period_range("2030-01", periods=60, freq="M")
_STRIKES = (100, 150, 200, 300, 400)
_TYPE_SPREADS = {"conventional": 0, "I0": 3, "I5": 30, "I8": 90, "I1": 160}
# Each one's share of the book's rows.
_FAMILIES = {
    "fixed": 0.25,
    "indexed": 0.15,
    "seasonal": 0.1,
    "flexible": 0.15,
    "spot_plus": 0.1,
    "floor_and_cap": 0.1,
    "swap": 0.05,
    "call": 0.03,
    "put": 0.03,
    "collar": 0.02,
    "cancelled": 0.02,
}
_STRESS_TESTS = """\
test,zone,energy_type,start,end,factor,shift,price
dry,,,,,1.3,,
wet,,,,,0.7,,
cap next quarter,,,M+1,M+3,,,750
northeast apart,NE,,,,,-50,
northeast apart,N,,,,,-30,
incentivised squeeze,,I5,,,2,,
"""


def write_market(folder: Path) -> None:
    """Four zones' scenarios, quotes that overlap, a price index and five stress tests."""
    prices = synthetic_market(6, SCENARIOS, zones=len(ZONES), years=5).spot_prices
    index = pd.MultiIndex.from_product([ZONES, MONTHS, range(1, SCENARIOS + 1)])
    rows = index.to_frame(index=False, name=["zone", "period", "scenario"])
    rows.assign(price=prices.ravel()).to_parquet(folder / "prices.parquet")
    _quotes().to_csv(folder / "quotes.csv", index=False)
    past = pd.period_range("2026-01", "2029-12", freq="M")
    values = (100 * 1.004 ** np.arange(len(past))).round(3)
    indices = {"index": "IPCA", "year": past.year, "month": past.month, "value": values}
    pd.DataFrame(indices).to_csv(folder / "indices.csv", index=False)
    (folder / "stress_tests.csv").write_text(_STRESS_TESTS)


def _quotes() -> pd.DataFrame:
    """Their mids disagree a little, as a screen's do, and a few have a bid alone."""
    random, years = np.random.default_rng(0), MONTHS.asfreq("Y").unique()
    near = [*MONTHS[:12], *MONTHS.asfreq("Q").unique()]
    products = [(zone, "conventional", year) for zone in ZONES for year in years]
    products += [("SE", "conventional", period) for period in near]
    products += [("SE", name, year) for name in list(_TYPE_SPREADS)[1:] for year in years]
    curve = 180 + 30 * np.sin(2 * np.pi * (MONTHS.month.to_numpy() - 6) / 12)
    quotes = []
    for zone, energy_type, period in products:
        days = MONTHS.days_in_month.to_numpy() * (MONTHS.asfreq(period.freq) == period)
        mid = np.average(curve, weights=days) - 8 * ZONES.index(zone) + _TYPE_SPREADS[energy_type]
        mid = round(mid + random.uniform(-1, 1), 1)
        ask = None if len(quotes) % 10 == 9 else mid + 2
        quotes.append((zone, energy_type, str(period), None, None, mid - 2, ask))
    for strike, premium in ((200, 35), (300, 15)):
        terms = "call", strike, premium - 2, premium + 2
        quotes += [("SE", "conventional", str(year), *terms) for year in years]
    columns = ["zone", "energy_type", "start", "kind", "strike", "bid", "ask"]
    rows = pd.DataFrame(quotes, columns=columns)
    return rows.assign(product=[f"product {n + 1}" for n in rows.index], max_mw=300)


def write_book(path: Path, contracts: int) -> None:
    """It has about the same gross volume, however many contracts."""
    random = np.random.default_rng(contracts)
    family = pd.Series(random.choice(list(_FAMILIES), contracts, p=list(_FAMILIES.values())))

    def drawn(choices: tuple[object, ...], *families: str) -> pd.Series:
        return pd.Series(random.choice(np.array(choices), contracts)).where(family.isin(families))

    def priced(low: float, high: float, *families: str) -> pd.Series:
        return pd.Series(random.uniform(low, high, contracts).round(2)).where(family.isin(families))

    first, last = np.sort(random.integers(len(MONTHS), size=(2, contracts)), axis=0)
    first[family == "seasonal"], last[family == "seasonal"] = 0, 23
    mw = pd.Series((random.lognormal(0, 1, contracts) * 1e4 / contracts).round(4) + 0.001)
    zone = random.choice(ZONES, contracts, p=[0.55, 0.2, 0.2, 0.05])
    forwards = "fixed", "indexed", "seasonal", "flexible", "cancelled"
    options, on_spot = ("call", "put", "collar"), ("spot_plus", "floor_and_cap")
    book = {
        "contract": [f"C{number}" for number in range(contracts)],
        "counterparty": random.choice([f"party {number}" for number in range(400)], contracts),
        "side": random.choice(["bought", "sold"], contracts, p=[0.47, 0.53]),
        "zone": np.where(family == "swap", "SE", zone),
        "start": MONTHS[first].astype(str),
        "end": MONTHS[last].astype(str),
        "mw": mw,
        "price": priced(140, 260, *forwards).fillna(priced(5, 30, "swap", *options)),
        "energy_type": drawn((*_TYPE_SPREADS, *["conventional", "I5"] * 4), *forwards, *on_spot),
        "kind": family.where(family.isin(options)),
        "strike": drawn(_STRIKES, *options),
        "upper_strike": drawn((450, 600), "collar"),
        "spread": priced(-5, 40, *on_spot),
        "price_floor": priced(80, 150, "floor_and_cap"),
        "price_cap": priced(300, 500, "floor_and_cap"),
        "swap_zone": drawn(ZONES[1:], "swap"),
        "index": drawn(("IPCA",), "indexed"),
        "base_date": drawn(("2027-03", "2028-06", "2029-10"), "indexed"),
        "adjustment_month": drawn((1, 4, 7), "indexed").astype("Int64"),
        "flex_min": drawn(("70%", "90%"), "flexible"),
        "flex_max": drawn(("110%", "130%"), "flexible"),
        "flex_holder": drawn(("buyer", "seller", "load"), "flexible"),
        "status": drawn(("cancelled",), "cancelled"),
        **{str(month): (mw * priced(0.7, 1.3, "seasonal")).round(4) for month in MONTHS[:12]},
    }
    pd.DataFrame(book).to_csv(path, index=False)
