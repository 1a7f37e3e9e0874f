"""Write the tables of the trade example: `python scripts/make_trade_example.py [FOLDER]`.

Every figure is synthetic. Only the layout follows Uruguay's: a small hydro and wind system between
a thermal neighbour with winter shortages and a much larger hydro one.
"""

import csv
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

EXAMPLE_FOLDER = Path(__file__).parents[1] / "lastro" / "examples" / "trade"
SEED = 2014
RECORD_YEARS = range(1995, 2025)
MONTHS = np.arange(1, 13)

# Hours in a month of 730, and demand over its mean.
BLOCKS = {"night": (243, 0.78), "day": (365, 1.06), "peak": (122, 1.26)}
# Mean MW, the seasonal swing, and the month of the high.
DEMAND = {"UY": (1400, 0.07, 7), "AR": (16_000, 0.08, 7), "BR": (40_000, 0.03, 2)}
INFLOW = {"rio_negro": (700, 0.3, 8), "parana": (31_000, 0.4, 2)}
LOG_DEVIATION = np.array([0.65, 0.25])
LAG_CORRELATION = 0.7
MEAN_WIND = 0.4

FIXED_TABLES = {
    "countries": """
        zone,country
        UY,Uruguay
        AR,Argentina
        BR,Brazil
    """,
    "reservoirs": """
        reservoir,zone,max_storage_mw_month,initial_storage_mw_month,max_generation_mw
        rio_negro,UY,2000,1000,1100
        parana,BR,70000,25000,46000
    """,
    "thermal": """
        plant,zone,month,min_mw,max_mw,cost
        uy_biomass,UY,,0,150,35
        uy_combined_cycle,UY,,0,350,140
        uy_turbines,UY,,0,300,220
        ar_base,AR,,4000,9000,12
        ar_gas,AR,,0,7000,45
        ar_gas,AR,6,0,5500,45
        ar_gas,AR,7,0,5000,45
        ar_gas,AR,8,0,5500,45
        ar_fuel_oil,AR,,0,4000,110
        ar_diesel,AR,,0,2800,190
        br_base,BR,,2000,5000,20
        br_gas,BR,,0,5000,65
        br_lng,BR,,0,4000,120
        br_oil,BR,,0,4000,210
    """,
    "renewables": """
        plant,zone,max_mw,profile
        uy_wind,UY,1200,wind
    """,
    "lines": """
        from_zone,to_zone,max_mw,loss_share
        UY,AR,1000,0.01
        AR,UY,1000,0.01
        UY,BR,570,0.02
        BR,UY,570,0.02
        AR,BR,1000,0.04
        BR,AR,1000,0.04
    """,
    "deficit": """
        depth,cost
        0.05,600
        0.95,2000
    """,
}


def seasonal(mean: float, swing: float, high_month: int) -> np.ndarray:
    return mean * (1 + swing * np.cos(2 * np.pi * (MONTHS - high_month) / 12))


def synthetic_inflows(random: np.random.RandomState) -> list[tuple[str, int, int, int]]:
    """An independent lognormal first-order autoregression for each river."""
    anomaly = random.standard_normal(len(INFLOW))
    relative = np.empty((len(RECORD_YEARS), len(MONTHS), len(INFLOW)))
    for cell in np.ndindex(relative.shape[:2]):
        shock = np.sqrt(1 - LAG_CORRELATION**2) * random.standard_normal(len(INFLOW))
        anomaly = LAG_CORRELATION * anomaly + shock
        relative[cell] = np.exp(LOG_DEVIATION * anomaly)
    relative /= relative.mean(axis=(0, 1))
    return [
        (name, year, month, round(mw))
        for river, (name, shape) in enumerate(INFLOW.items())
        for year, of_year in zip(RECORD_YEARS, relative, strict=True)
        for month, mw in zip(MONTHS, of_year[:, river] * seasonal(*shape), strict=True)
    ]


def write_example(folder: Path) -> None:
    def write(name: str, header: str, rows: Iterable[Sequence[object]]) -> None:
        with (folder / f"{name}.csv").open("w", newline="") as file:
            csv.writer(file, lineterminator="\n").writerows([header.split(","), *rows])

    folder.mkdir(parents=True, exist_ok=True)
    for name, text in FIXED_TABLES.items():
        header, *lines = text.split()
        write(name, header, (line.split(",") for line in lines))
    demand = [
        (zone, month, block, hours, round(mw * level))
        for zone, shape in DEMAND.items()
        for month, mw in zip(MONTHS, seasonal(*shape), strict=True)
        for block, (hours, level) in BLOCKS.items()
    ]
    write("demand", "zone,month,block,hours,mw", demand)
    monthly = zip(MONTHS, seasonal(MEAN_WIND, 0.12, 9).round(3), strict=True)
    write("profiles", "profile,month,capacity_factor", (("wind", *row) for row in monthly))
    # The legacy generator's stream is frozen, so every NumPy release writes the same record.
    random = np.random.RandomState(SEED)
    write("synthetic_inflows", "reservoir,year,month,mw", synthetic_inflows(random))
    daily = random.beta(4 * MEAN_WIND, 4 * (1 - MEAN_WIND), 365).round(3)
    write("synthetic_wind", "day,capacity_factor", enumerate(daily, start=1))


if __name__ == "__main__":
    write_example(Path(sys.argv[1]) if len(sys.argv) > 1 else EXAMPLE_FOLDER)
