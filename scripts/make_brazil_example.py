"""Write the tables of the bundled example: `python scripts/make_brazil_example.py [FOLDER]`.

The system resembles Brazil's in 2030, and is no forecast of it. From Bastos (2022): total load,
its split among consumers, the size and price bands of the legacy book, and the costs of solar
and gas candidates.
Inflows are synthetic. Their seasonal shape, spread, persistence and correlation are rounded
statistics of the 1931-2013 record used by Shapiro, Tekaya, da Costa and Soares (2013).
Plants, lines, firm energy, profiles, owners and the cost of wind are round figures of our own.
"""

import csv
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

EXAMPLE_FOLDER = Path(__file__).parents[1] / "lastro" / "examples" / "brazil"
SEED = 2030
RECORD_YEARS = range(1985, 2025)
MONTHS = range(1, 13)
ZONES = ("SE", "S", "NE", "N")

MEAN_DEMAND_MW = (53_300, 16_000, 15_400, 8_000)
DEMAND_SHAPE = (1.02, 1.04, 1.03, 1.0, 0.975, 0.96, 0.96, 0.98, 1.0, 1.015, 1.015, 1.005)

MEAN_INFLOW_MW = (39_000, 9_000, 6_500, 11_000)
INFLOW_SHAPE = (
    (1.64, 1.71, 1.60, 1.21, 0.87, 0.73, 0.61, 0.52, 0.51, 0.61, 0.79, 1.20),
    (0.79, 0.91, 0.76, 0.72, 0.91, 1.07, 1.12, 1.11, 1.31, 1.45, 1.02, 0.81),
    (1.75, 1.83, 1.82, 1.48, 0.89, 0.59, 0.48, 0.42, 0.38, 0.42, 0.68, 1.25),
    (1.37, 1.80, 2.11, 2.10, 1.42, 0.73, 0.45, 0.31, 0.24, 0.26, 0.41, 0.79),
)
# Of the logarithm of inflow, less its monthly mean.
LOG_DEVIATION = (0.25, 0.6, 0.35, 0.28)
LAG_CORRELATION = (0.7, 0.6, 0.8, 0.8)
CROSS_CORRELATION = (
    (1.0, 0.2, 0.4, 0.4),
    (0.2, 1.0, -0.3, -0.2),
    (0.4, -0.3, 1.0, 0.6),
    (0.4, -0.2, 0.6, 1.0),
)

PROFILES = {
    "wind": (0.49, 0.44, 0.39, 0.41, 0.51, 0.61, 0.67, 0.72, 0.71, 0.65, 0.59, 0.53),
    "solar": (0.27, 0.27, 0.26, 0.26, 0.25, 0.25, 0.26, 0.29, 0.30, 0.29, 0.27, 0.27),
    "harvest": (0.15, 0.1, 0.2, 0.5, 0.75, 0.8, 0.8, 0.8, 0.8, 0.75, 0.6, 0.3),
}

FIXED_TABLES = {
    "reservoirs": """
        reservoir,zone,max_storage_mw_month,initial_storage_mw_month,max_generation_mw,owner,firm_capacity_mw
        SE,SE,204000,75000,50000,hydro_se,40000
        S,S,20000,10000,14000,hydro_s,11000
        NE,NE,52000,20000,10000,hydro_ne,8000
        N,N,15000,6000,17000,hydro_n,7000
    """,
    "thermal": """
        plant,zone,min_mw,max_mw,cost,owner,firm_capacity_mw
        nuclear,SE,2700,3000,25,thermal,
        gas_se_1,SE,1200,3000,110,thermal,
        gas_se_2,SE,0,3000,190,thermal,
        gas_se_3,SE,0,3000,280,thermal,
        gas_se_4,SE,0,2000,420,thermal,
        oil_se,SE,0,4000,750,thermal,
        coal_s,S,700,1800,90,thermal,
        gas_s,S,0,1200,230,thermal,
        oil_s,S,0,1500,900,thermal,
        gas_ne,NE,500,2500,150,thermal,
        lng_ne,NE,0,1500,340,thermal,
        oil_ne,NE,0,1500,600,thermal,
        gas_n,N,600,2000,130,thermal,
    """,
    "renewables": """
        plant,zone,max_mw,profile,owner,firm_capacity_mw
        wind_ne,NE,17000,wind,renewables,3400
        solar_se,SE,12000,solar,renewables,0
        biomass_se,SE,6500,harvest,renewables,3000
    """,
    "lines": """
        from_zone,to_zone,max_mw,cost
        SE,S,9500,0.001
        S,SE,3000,0.001
        SE,NE,6000,0.001
        NE,SE,3500,0.001
        SE,N,6000,0.001
        N,SE,7500,0.001
        NE,N,1000,0.001
        N,NE,3000,0.001
    """,
    "deficit": """
        depth,cost
        0.05,1150
        0.05,2450
        0.1,5150
        0.8,5850
    """,
    "agents": """
        agent,role,cvar_weight,firm_energy_mw,load_share
        hydro_se,generator,0.2,42000,
        hydro_s,generator,0.2,9500,
        hydro_ne,generator,0.2,7000,
        hydro_n,generator,0.2,11500,
        thermal,generator,0.2,16000,
        renewables,generator,0.2,16000,
        distributor,distributor,0.2,,
        households,captive,,,0.464
        commerce,eligible,0.2,,0.136
        industry,free,0.2,,0.4
    """,
    "hydro_pool": """
        plant,firm_energy_mw
        SE,42000
        S,9500
        NE,7000
        N,11500
    """,
    "legacy_contracts": """
        seller,buyer,mw,price
        hydro_se,distributor,18000,151.2
        hydro_n,distributor,6000,151.2
        renewables,distributor,9000,151.2
        hydro_ne,distributor,4000,243.1
        hydro_s,distributor,4000,243.1
        thermal,distributor,5000,335.0
        thermal,distributor,2000,427.6
    """,
    "candidates": """
        candidate,zone,annual_cost_per_kw,cost,max_mw,firm_energy_share,firm_capacity_share,cvar_weight,profile
        wind,S,590,0,20000,0.56,0.2,0.2,wind
        solar,SE,530,0,20000,0.27,0,0.2,solar
        gas_cc,SE,1135,260,15000,0.8,0.95,0.2,
        gas_oc,SE,807,500,15000,0.5,0.95,0.2,
    """,
}


def synthetic_inflows() -> list[tuple[str, int, int, int]]:
    """A lognormal first-order autoregression for each reservoir, with correlated shocks."""
    lag, deviation = np.array(LAG_CORRELATION), np.array(LOG_DEVIATION)
    correlation = np.array(CROSS_CORRELATION)
    shock = np.linalg.cholesky(correlation * (1 - np.outer(lag, lag)))
    # The legacy generator's stream is frozen, so every NumPy release writes the same record.
    random = np.random.RandomState(SEED)
    anomaly = np.linalg.cholesky(correlation) @ random.standard_normal(len(ZONES))
    relative = np.empty((len(RECORD_YEARS), len(MONTHS), len(ZONES)))
    for year, month in np.ndindex(relative.shape[:2]):
        anomaly = lag * anomaly + shock @ random.standard_normal(len(ZONES))
        relative[year, month] = np.exp(deviation * anomaly)
    mw = relative / relative.mean(axis=(0, 1)) * np.array(INFLOW_SHAPE).T * MEAN_INFLOW_MW
    return [
        (zone, year, month, round(mw[y, month - 1, z]))
        for z, zone in enumerate(ZONES)
        for y, year in enumerate(RECORD_YEARS)
        for month in MONTHS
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
        (zone, month, round(mean_mw * DEMAND_SHAPE[month - 1]))
        for zone, mean_mw in zip(ZONES, MEAN_DEMAND_MW, strict=True)
        for month in MONTHS
    ]
    write("demand", "zone,month,mw", demand)
    factors = [(name, m, shape[m - 1]) for name, shape in PROFILES.items() for m in MONTHS]
    write("profiles", "profile,month,capacity_factor", factors)
    write("synthetic_inflows", "reservoir,year,month,mw", synthetic_inflows())


if __name__ == "__main__":
    write_example(Path(sys.argv[1]) if len(sys.argv) > 1 else EXAMPLE_FOLDER)
