"""Write the tables of the example: `python scripts/make_central_america_example.py [FOLDER]`.

From Castillo (1997): each country's installed thermal and hydro capacity in 1996, the two islands
of the grid, the planned tie between them, a wet and a dry season, and an evening peak, which
Panama lacks.
All else is synthetic: demand, costs, storage, inflows, line limits, curves, contracts and bids.
"""

import csv
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

EXAMPLE_FOLDER = Path(__file__).parents[1] / "lastro" / "examples" / "central-america"
SEED = 1996
RECORD_YEARS = range(1966, 1996)
MONTHS = range(1, 13)


class Country(NamedTuple):
    thermal_mw: float
    hydro_mw: float
    mean_demand_mw: float
    mean_inflow_mw: float
    storage_mw_month: float
    fuel_index: float


# From north to south. The two capacities are Castillo's Table 2.1.
COUNTRIES = {
    "Guatemala": Country(443, 493, 430, 230, 450, 0.85),
    "El Salvador": Country(414, 388, 385, 175, 300, 1.0),
    "Honduras": Country(232, 431.5, 295, 260, 450, 1.1),
    "Nicaragua": Country(234, 94, 175, 45, 130, 1.2),
    "Costa Rica": Country(314, 824, 510, 540, 750, 1.05),
    "Panama": Country(279, 540, 365, 320, 600, 0.9),
}
# Share of thermal capacity, and cost per MWh.
THERMAL_KINDS = {"steam": (0.35, 38), "diesel": (0.35, 58), "gas turbine": (0.3, 92)}
# Hours in an average month, and demand over its mean: elsewhere, and in Panama.
BLOCKS = {"off-peak": (610, 0.93, 0.99), "evening": (120, 1.36, 1.05)}
# The dry season runs from December to April.
INFLOW_SHAPE = (0.55, 0.42, 0.36, 0.42, 0.8, 1.25, 1.3, 1.4, 1.7, 1.75, 1.25, 0.8)
LOG_DEVIATION, LAG_CORRELATION, NEIGHBOUR_CORRELATION = 0.25, 0.6, 0.8

LINES_MW = {
    ("Guatemala", "El Salvador"): 100,
    ("Honduras", "Nicaragua"): 80,
    ("Nicaragua", "Costa Rica"): 80,
    ("Costa Rica", "Panama"): 80,
}
TIE, TIE_MW, LOSS_SHARE = ("Honduras", "El Salvador"), 150, 0.03

# One wet-season hour at 50 per MWh: marginal cost's rise per MW, and each contract's MW and bid.
UNIFORM_PRICE, ELASTICITY = 50, -0.25
COST_SLOPES = (0.1, 0.16, 0.12, 0.3, 0.06, 0.09)
CONTRACTS = (
    *(
        (name, name, mw, 200)
        for name, mw in zip(COUNTRIES, (450, 310, 330, 140, 560, 400), strict=True)
    ),
    ("Costa Rica", "Nicaragua", 70, 120),
    ("Honduras", "El Salvador", 50, 60),
    ("Costa Rica", "El Salvador", 40, 90),
    ("Panama", "Guatemala", 30, 40),
)


def synthetic_inflows() -> list[tuple[str, int, int, int]]:
    """A lognormal autoregression, whose correlation between countries falls with distance."""
    position = np.arange(len(COUNTRIES))
    shock = np.linalg.cholesky(NEIGHBOUR_CORRELATION ** np.abs(position[:, None] - position))
    # The legacy generator's stream is frozen, so every NumPy release writes the same record.
    draws = np.random.RandomState(SEED).standard_normal((len(RECORD_YEARS) * 12, len(position)))
    anomaly = draws @ shock.T
    for month in range(1, len(anomaly)):
        anomaly[month] *= np.sqrt(1 - LAG_CORRELATION**2)
        anomaly[month] += LAG_CORRELATION * anomaly[month - 1]
    relative = np.exp(LOG_DEVIATION * anomaly).reshape(len(RECORD_YEARS), 12, -1)
    relative *= np.array(INFLOW_SHAPE)[:, None] / relative.mean(axis=(0, 1))
    return [
        (name, year, month, round(country.mean_inflow_mw * relative[y, month - 1, c]))
        for c, (name, country) in enumerate(COUNTRIES.items())
        for y, year in enumerate(RECORD_YEARS)
        for month in MONTHS
    ]


def players() -> list[tuple[object, ...]]:
    """Curves that clear at the uniform price with exactly the contracts' quantities."""
    rows: list[tuple[object, ...]] = []
    for (name, country), slope in zip(COUNTRIES.items(), COST_SLOPES, strict=True):
        sold = sum(mw for seller, _, mw, _ in CONTRACTS if seller == name)
        bought = sum(mw for _, buyer, mw, _ in CONTRACTS if buyer == name)
        fall = round(-UNIFORM_PRICE / (ELASTICITY * bought), 2)
        cost = (
            slope / 2,
            round(UNIFORM_PRICE - slope * sold, 2),
            country.thermal_mw + country.hydro_mw,
        )
        utility = fall / 2, round(UNIFORM_PRICE + fall * bought, 2), ""
        rows += [
            (f"{name} generation", "generator", name, *cost),
            (f"{name} load", "load", name, *utility),
        ]
    return rows


def write_example(folder: Path) -> None:
    def write(name: str, header: str, rows: Iterable[Sequence[object]]) -> None:
        with (folder / f"{name}.csv").open("w", newline="") as file:
            csv.writer(file, lineterminator="\n").writerows([header.split(","), *rows])

    folder.mkdir(parents=True, exist_ok=True)
    countries = COUNTRIES.items()
    write(
        "reservoirs",
        "reservoir,zone,max_storage_mw_month,initial_storage_mw_month,max_generation_mw",
        [
            (n, n, c.storage_mw_month, round(0.85 * c.storage_mw_month), c.hydro_mw)
            for n, c in countries
        ],
    )
    write(
        "thermal",
        "plant,zone,min_mw,max_mw,cost",
        [
            (
                f"{name} {kind}",
                name,
                0,
                round(share * c.thermal_mw, 2),
                round(cost * c.fuel_index, 1),
            )
            for name, c in countries
            for kind, (share, cost) in THERMAL_KINDS.items()
        ],
    )
    write(
        "synthetic_demand",
        "zone,month,block,hours,mw",
        [
            (name, month, block, hours, round(c.mean_demand_mw * shape[name == "Panama"]))
            for name, c in countries
            for month in MONTHS
            for block, (hours, *shape) in BLOCKS.items()
        ],
    )
    write("synthetic_inflows", "reservoir,year,month,mw", synthetic_inflows())
    write("synthetic_deficit", "depth,cost", [(0.1, 300), (0.9, 800)])
    write(
        "synthetic_lines",
        "from_zone,to_zone,max_mw,loss_share",
        [(*way, mw, LOSS_SHARE) for pair, mw in LINES_MW.items() for way in (pair, pair[::-1])],
    )
    write(
        "synthetic_links",
        "link,from_zone,to_zone,max_mw,loss_share",
        [("Tie", *TIE, TIE_MW, LOSS_SHARE)],
    )
    write(
        "synthetic_investments",
        "project,network,zone,annual_cost",
        [("Tie", "extended", zone, 500_000) for zone in TIE],
    )
    write(
        "synthetic_grid",
        "line,from_zone,to_zone,max_mw",
        [(f"{a}-{b}", a, b, mw) for (a, b), mw in (LINES_MW | {TIE: TIE_MW}).items()],
    )
    write("synthetic_players", "player,role,zone,quadratic,linear,max_mw", players())
    write(
        "synthetic_contracts",
        "contract,from_player,to_player,mw,bid",
        [
            (f"{a} to {b}" if a != b else f"{a} domestic", f"{a} generation", f"{b} load", mw, bid)
            for a, b, mw, bid in CONTRACTS
        ],
    )


if __name__ == "__main__":
    write_example(Path(sys.argv[1]) if len(sys.argv) > 1 else EXAMPLE_FOLDER)
