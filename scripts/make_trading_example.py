"""Writes the tables of the synthetic `trading` example: `python scripts/make_trading_example.py`.

Prices follow one persistent drought, which also lowers the hydro pool's factor. Quotes stand a
little above expected spot, with each half-year and year the mean of its quarters. A thermal plant
runs when the price passes its cost, and the price index rises at a steady rate.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

EXAMPLE_FOLDER = Path(__file__).parents[1] / "lastro" / "examples" / "trading"
SEED, SCENARIOS = 7, 200
MONTHS = pd.period_range("2030-01", "2031-12", freq="M")
FLOOR, CAP = 60, 750
PERSISTENCE = 0.9
I5_SPREAD, THERMAL_COST, THERMAL_MW, INFLATION = 32, 250, 20, 0.04


def synthetic_scenarios() -> tuple[dict[str, np.ndarray], np.ndarray]:
    """Each zone's prices, and the pool's factor: all (months, scenarios)."""
    # The legacy generator's stream is frozen, so every NumPy release writes the same figures.
    random = np.random.RandomState(SEED)
    shocks = random.standard_normal((len(MONTHS), 3, SCENARIOS))
    state, paths = 0.6 * random.standard_normal((3, SCENARIOS)), []
    for shock in shocks:
        state = PERSISTENCE * state + np.sqrt(1 - PERSISTENCE**2) * shock
        paths.append(state)
    drought, north_east, pool = np.swapaxes(paths, 0, 1)
    dry_season = np.cos((MONTHS.month.to_numpy()[:, None] - 9) * np.pi / 6)
    south_east = 150 * np.exp(0.7 * drought + 0.18 * dry_season)
    prices = {"SE": south_east, "NE": south_east * np.exp(-np.abs(0.25 * north_east))}
    gsf = np.clip(0.9 - 0.07 * drought + 0.025 * pool - 0.06 * dry_season, 0.5, 1.3)
    return {zone: np.clip(each, FLOOR, CAP).round() for zone, each in prices.items()}, gsf.round(2)


def synthetic_quotes(prices: dict[str, np.ndarray]) -> pd.DataFrame:
    level = prices["SE"].mean(axis=0)
    weights = np.exp(0.12 * (level - level.mean()) / level.std())
    windows = {"2030": ("2030-01", "2030-12"), "2031": ("2031-01", "2031-12")}
    quarters = {f"2030-Q{q}": (f"2030-{3 * q - 2}", f"2030-{3 * q}") for q in range(1, 5)}
    products = [("SE", name, None, None, 2, 25) for name in quarters]
    products += [(zone, year, None, None, 3, 30) for zone in prices for year in windows]
    products += [("SE", year, "call", 300, 2, 40) for year in windows]
    products += [("SE", "2031", "put", 100, 1, 40)]
    rows = []
    for zone, period, kind, strike, half_spread, max_mw in products:
        first, last = (windows | quarters)[period]
        days = MONTHS.days_in_month.to_numpy() * ((first <= MONTHS) & (last >= MONTHS))
        payoff = prices[zone]
        if kind:
            payoff = np.maximum((payoff - strike) * (1 if kind == "call" else -1), 0)
        mid = round(days @ payoff @ weights / days.sum() / weights.sum())
        name = f"{zone} {period}" + (f" {kind} {strike}" if kind else "")
        rows.append(
            (name, zone, period, mid - half_spread, mid + half_spread, max_mw, kind, strike)
        )
    columns = ["product", "zone", "start", "bid", "ask", "max_mw", "kind", "strike"]
    quotes = pd.DataFrame(rows, columns=columns).astype({"strike": "Int64"})
    years = quotes[quotes["product"].isin([f"SE {year}" for year in windows])]
    incentivised = years.assign(
        product="SE I5 " + years["start"],
        bid=years["bid"] + I5_SPREAD - 1,
        ask=years["ask"] + I5_SPREAD + 1,
        max_mw=10,
    )
    return pd.concat([quotes, incentivised])


def synthetic_indices() -> pd.DataFrame:
    months = pd.period_range("2028-01", "2029-12", freq="M")
    values = (100 * (1 + INFLATION) ** (np.arange(len(months)) / 12)).round(2)
    return pd.DataFrame(
        {"index": "IPCA", "year": months.year, "month": months.month, "value": values}
    )


def write_example(folder: Path) -> None:
    def write(name: str, rows: pd.DataFrame) -> None:
        rows.to_csv(folder / f"{name}.csv", index=False, float_format="%g", lineterminator="\n")

    def by_scenario(values: np.ndarray, **labels: str) -> pd.DataFrame:
        dates = pd.DataFrame({**labels, "year": MONTHS.year, "month": MONTHS.month})
        return dates.join(pd.DataFrame(values, columns=range(1, SCENARIOS + 1)))

    prices, gsf = synthetic_scenarios()
    write("synthetic_prices", pd.concat(by_scenario(own, zone=z) for z, own in prices.items()))
    write("synthetic_gsf", by_scenario(gsf))
    write("synthetic_quotes", synthetic_quotes(prices))
    write("synthetic_indices", synthetic_indices())
    output_mw = THERMAL_MW * (prices["SE"] > THERMAL_COST)
    write("synthetic_thermal_output", by_scenario(output_mw, plant="Térmica Fingida"))


if __name__ == "__main__":
    write_example(Path(sys.argv[1]) if len(sys.argv) > 1 else EXAMPLE_FOLDER)
