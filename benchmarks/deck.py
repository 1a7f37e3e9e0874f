"""Whole decks: `python -m benchmarks.deck [agreement] [market] [effort]`.

`agreement` runs January 2021 on three seeds, beside NEWAVE's own prices. `market` runs July 2025,
and then adds synthetic agents. `effort` trains July 2025 on as many paths as NEWAVE would. Each run
takes minutes.
"""

import argparse
import tempfile
from pathlib import Path

import pandas as pd
import yaml

import lastro
from benchmarks.measure import measure_lastro
from benchmarks.reference_data import REFERENCE_DATA, lacking

DECKS = REFERENCE_DATA / "data" / "newave-decks"
SEEDS = (0, 1, 2)
# R$ million over the five years, discounted, as pmo.dat of January 2021 prints it.
NEWAVE_THERMAL_COST = 24_110.31
_THERMAL_COST = """
    SELECT study,
        sum(mw * hours * cost / 1.12 ** (date_diff('month', DATE '2021-01-01', period) / 12))
        / count(DISTINCT scenario) / 1e6 AS thermal_cost
    FROM dispatch_generation JOIN dispatch_plants USING (study, plant, kind, period)
    WHERE kind = 'thermal' GROUP BY study
"""
_FIRST_MONTH_PRICE = (
    "SELECT mean FROM spot_price_percentiles WHERE zone = 'SE' ORDER BY period LIMIT 1"
)
# July 2025 asks for 50 iterations of 200 paths.
OWN_EFFORT = {"max_iterations": 10_000 // 16, "price_tolerance": 0}
_CONSUMERS = {"town": ("captive", 20_000), "mills": ("eligible", 6_000), "mines": ("free", 12_000)}


def run(study: Path, warehouse: Path, title: str) -> None:
    print(f"{title}: {measure_lastro('run', study, '--warehouse', warehouse)}", flush=True)


def show(warehouse: Path, query: str) -> None:
    with lastro.connect(warehouse) as connection:
        print(connection.execute(query).df().round(3).to_string(index=False), "\n", flush=True)


def agreement(folder: Path) -> None:
    warehouse = folder / "agreement"
    for seed in SEEDS:
        keys = {
            "name": f"seed {seed}",
            "newave": str(DECKS / "2021-01"),
            "dispatch": {"seed": seed},
        }
        (folder / "study.yaml").write_text(yaml.safe_dump(keys))
        run(folder, warehouse, f"2021-01, seed {seed}")
    show(
        warehouse,
        """PIVOT (SELECT zone, year(period) AS "in", newave_price, study, lastro_price
            FROM newave_comparison) ON study USING first(lastro_price) ORDER BY 1 DESC, 2""",
    )
    show(
        warehouse,
        f"""SELECT study, iterations, price_move, thermal_cost,
            thermal_cost / {NEWAVE_THERMAL_COST} AS of_newaves
        FROM ({_THERMAL_COST}) JOIN dispatch_summary USING (study) ORDER BY study""",
    )


def write_market(folder: Path, deck: Path) -> None:
    """Synthetic agents, who own the south-east's and the south's plants."""
    generators = [("paraná", 30_000, 0.2), ("iguaçu", 8_000, 0.2), ("fuel", 8_000, 0.1)]
    agents = [(name, "generator", weight, mw) for name, mw, weight in generators]
    agents += [("disco", "distributor", 0.2, None)]
    agents += [(name, role, 0.2, None) for name, (role, _) in _CONSUMERS.items()]
    owners = [
        ("hydro SE", "paraná"),
        ("SUL", "iguaçu"),
        ("IGUACU", "iguaçu"),
        ("thermal SE", "fuel"),
    ]
    months = [f"2025-{month:02}" for month in range(8, 13)]
    tables = {
        "agents": pd.DataFrame(agents, columns=["agent", "role", "cvar_weight", "firm_energy_mw"]),
        "ownership": pd.DataFrame(owners, columns=["plant", "agent"]).assign(share=1),
        "load": pd.DataFrame(
            [(name, month, mw) for name, (_, mw) in _CONSUMERS.items() for month in range(1, 13)],
            columns=["agent", "month", "mw"],
        ),
        "legacy_contracts": pd.DataFrame(
            {"seller": ["fuel", "paraná"], "buyer": "disco", "mw": [6_000, 14_000], "price": 280}
        ),
        "products": pd.DataFrame(
            [(start, start) for start in ["2025-07", *months, *map(str, range(2026, 2030))]],
            columns=["product", "start"],
        ),
    }
    for name, rows in tables.items():
        rows.to_csv(folder / f"{name}.csv", index=False)
    keys = {
        "newave": str(deck),
        "inputs": {name: f"{name}.csv" for name in tables},
        "market": {"settlement_zone": "SE"},
    }
    (folder / "study.yaml").write_text(yaml.safe_dump(keys))


def market(folder: Path) -> None:
    warehouse = folder / "market"
    run(DECKS / "2025-07", warehouse, "2025-07")
    show(warehouse, "SELECT iterations, stop_reason, price_move FROM dispatch_summary")
    show(warehouse, _FIRST_MONTH_PRICE)
    write_market(folder, DECKS / "2025-07")
    run(folder, warehouse, "2025-07 with agents, which reuses that dispatch")
    show(warehouse, "SELECT product, price, expected_spot FROM forward_curve")
    show(warehouse, "SELECT step, message FROM step_warnings")


def effort(folder: Path) -> None:
    warehouse = folder / "effort"
    keys = {"newave": str(DECKS / "2025-07"), "dispatch": OWN_EFFORT}
    (folder / "study.yaml").write_text(yaml.safe_dump(keys))
    run(folder, warehouse, "2025-07 on 10,000 paths")
    show(
        warehouse,
        """SELECT iterations, months, scenarios, price_move,
            (SELECT max(seconds) FROM dispatch_convergence) AS training_seconds
        FROM dispatch_summary""",
    )
    show(warehouse, _FIRST_MONTH_PRICE)
    show(
        warehouse,
        """PIVOT (SELECT iteration, calendar_year, marginal_cost FROM dispatch_price_convergence
            WHERE zone = 'SE') ON calendar_year USING first(marginal_cost) ORDER BY 1""",
    )


if __name__ == "__main__":
    parts = {"agreement": agreement, "market": market, "effort": effort}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"Any of: {', '.join(parts)}")
    parser.add_argument("--keep", type=Path, help="A folder in which to keep the warehouses")
    arguments = parser.parse_args()
    if not DECKS.is_dir():
        print(f"Left out: it {lacking(DECKS)}")
    else:
        with tempfile.TemporaryDirectory() as scratch:
            for part in arguments.parts or parts:
                parts[part](arguments.keep or Path(scratch))
