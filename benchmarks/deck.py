"""Whole decks: `python -m benchmarks.deck [PART]...`.

`speed` runs July 2025, then a what-if on its policy, then a market of synthetic agents. `agreement`
runs January 2021 on three seeds, beside NEWAVE's own bounds and prices. `year` runs six decks of
2025, corrects each from the earlier ones, and gives each its first month's real inflows. `history`
is the ten-year hindcast. `selection` trains with every cut kept, and from far other storage.
`forms` solves the same plant months exactly and as segments. Each takes minutes, or more.
"""

import argparse
import tempfile
import time
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd
import yaml

import lastro
from assets.dispatch.case import training_case
from benchmarks.measure import measure_lastro
from benchmarks.reference_data import REFERENCE_DATA, lacking
from solvers.dispatch.month.policy import DispatchPolicy
from solvers.dispatch.month.simulation import marginal_cost
from solvers.dispatch.sddp.simulation import solve_month
from solvers.dispatch.sddp.training import train
from warehouse.ingest.ingestion import ingest
from warehouse.study.study_file import load_study

DECKS = REFERENCE_DATA / "data" / "newave-decks"
JULY = DECKS / "2025-07"
ONS_INFLOWS = REFERENCE_DATA / "data" / "ons" / "compiled" / "Ena_atualizado.csv"
SEEDS = (0, 1, 2)
_COMPARED_PATHS = 20
# R$ million by iteration, as pmo.dat of January 2021 prints them.
NEWAVE_BOUNDS = {10: 91_918.64, 50: 123_420.61, 100: 136_749.13}
# R$ million over the five years, discounted, as pmo.dat of January 2021 prints it.
NEWAVE_THERMAL_COST = 24_110.31
_THERMAL_COST = """
    SELECT study,
        sum(mw * hours * cost / 1.12 ** (date_diff('month', DATE '2021-01-01', period) / 12))
        / count(DISTINCT scenario) / 1e6 AS thermal_cost
    FROM dispatch_generation JOIN dispatch_plants USING (study, plant, kind, period)
    WHERE kind = 'thermal' GROUP BY study
"""
_FIRST_MONTH_PRICE = """
    SELECT study, period, mean AS spot_price, mean_marginal_cost FROM spot_price_percentiles
    WHERE zone = 'SE' QUALIFY period = min(period) OVER (PARTITION BY study) ORDER BY ALL
"""
_YEARLY_COST = """
    PIVOT (SELECT study, year(period) AS "in", mean_marginal_cost FROM spot_price_percentiles
        WHERE zone = 'SE') ON "in" USING avg(mean_marginal_cost) ORDER BY study
"""
_BY_LEAD = """
    SELECT CASE WHEN months_ahead = 1 THEN '1' WHEN months_ahead < 4 THEN '2 and 3'
            WHEN months_ahead < 7 THEN '4 to 6' ELSE '7 on' END AS ahead,
        sum(forecasts) // 4 AS months_scored, weighted_avg(COLUMNS('bias|coverage|crps'), forecasts)
    FROM hindcast_by_lead WHERE study = 'pmo' GROUP BY ROLLUP (ahead) ORDER BY ahead
"""
_CORRECTED = """
    SELECT study, weighted_avg(COLUMNS('bias|coverage|crps'), months)
    FROM corrected_scores JOIN (
        SELECT study, avg(last_month_crps) AS last_month_crps FROM hindcast_months GROUP BY study
    ) USING (study) GROUP BY ROLLUP (study) ORDER BY study
"""
_CONSUMERS = {"town": ("captive", 20_000), "mills": ("eligible", 6_000), "mines": ("free", 12_000)}


def run(folder: Path, name: str, deck: Path, **keys: Any) -> None:
    """The study of that name, in the folder's warehouse."""
    study = write_study(folder, name, newave=str(deck), **keys)
    print(f"{name}: {measure_lastro('run', study, '--warehouse', folder / 'data')}", flush=True)


def write_study(folder: Path, name: str, **keys: Any) -> Path:
    (study := folder / f"{name}.yaml").write_text(yaml.safe_dump({"name": name, **keys}))
    return study


def show(folder: Path, query: str) -> None:
    with lastro.connect(folder / "data") as connection:
        rows = connection.execute(query).df()
    print(rows.to_string(index=False, float_format="{:.3f}".format), "\n", flush=True)


def agreement(folder: Path) -> None:
    for seed in SEEDS:
        run(folder, f"seed {seed}", DECKS / "2021-01", dispatch={"seed": seed})
    show(
        folder,
        f"""PIVOT (SELECT iteration, newave, study, lower_bound / 1e6 AS bound
            FROM dispatch_convergence
            JOIN (VALUES {", ".join(map(str, NEWAVE_BOUNDS.items()))}) AS t(iteration, newave)
            USING (iteration)) ON study USING first(bound) ORDER BY 1""",
    )
    show(
        folder,
        """PIVOT (SELECT zone, year(period) AS "in", newave_price, study, lastro_price
            FROM newave_comparison) ON study USING first(lastro_price) ORDER BY 1 DESC, 2""",
    )
    show(
        folder,
        f"""SELECT study, iterations, thermal_cost,
            thermal_cost / {NEWAVE_THERMAL_COST} AS of_newaves
        FROM ({_THERMAL_COST}) JOIN dispatch_summary USING (study) ORDER BY study""",
    )


def write_market(folder: Path) -> dict[str, Any]:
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
    return {"inputs": {name: f"{name}.csv" for name in tables}, "market": {"settlement_zone": "SE"}}


def write_real_inflows(folder: Path, month: str) -> dict[str, str]:
    """ONS's shares of the mean in that month, as the input of a forecast."""
    days = pd.read_csv(ONS_INFLOWS).query("ena_data.str.startswith(@month)")
    percent = days.groupby("id_subsistema")["ena_bruta_regiao_percentualmlt"].mean().round()
    rows = pd.DataFrame({"zone": percent.index, "share_of_mean": percent.to_numpy() / 100})
    file = folder / f"inflows-{month}.csv"
    rows.assign(year=month[:4], month=int(month[5:])).to_csv(file, index=False)
    return {"inflow_forecast": file.name}


def speed(folder: Path) -> None:
    run(folder, "july", JULY)
    run(folder, "july with its real inflows", JULY, inputs=write_real_inflows(folder, "2025-07"))
    run(folder, "july with agents", JULY, **write_market(folder))
    show(folder, "SELECT study, iterations, stop_reason, lower_bound / 1e6 FROM dispatch_summary")
    show(folder, _FIRST_MONTH_PRICE)
    show(folder, "SELECT product, price, expected_spot FROM forward_curve")


def year(folder: Path) -> None:
    decks = {f"{zipped.stem[2:6]}-{zipped.stem[6:]}": zipped for zipped in DECKS.glob("*/NW*.zip")}
    decks["2025-07"] = JULY
    realised = {"realised_prices": str(write_history(folder) / "realised_prices.csv")}
    each_deck = [word for deck in decks.values() for word in ("--decks", deck)]
    study = write_study(folder, "pmo", inputs=realised, correction={"hindcast": "pmo"})
    measure_lastro("backfill", study, *each_deck, "--workers", 1, "--warehouse", folder / "data")
    show(folder, _BY_LEAD)
    show(folder, _CORRECTED)
    for month, deck in sorted(decks.items()):
        run(folder, f"real {month}", deck, inputs=realised | write_real_inflows(folder, month))
    show(
        folder,
        f"""SELECT study, iterations, spot_price, mean_marginal_cost, realised_price,
            spot_price / realised_price AS ratio,
            geomean(ratio) OVER (PARTITION BY study[:3]) AS geometric_mean
        FROM ({_FIRST_MONTH_PRICE}) JOIN dispatch_summary USING (study)
        JOIN (FROM hindcast_months WHERE zone = 'SE') USING (study, period) ORDER BY study""",
    )


def write_history(folder: Path) -> Path:
    if not (study := folder / "hindcast").exists():
        measure_lastro("init", study, "--from-history", REFERENCE_DATA / "data")
    return study


def history(folder: Path) -> None:
    study = write_history(folder)
    print(measure_lastro("backfill", study, "--workers", 2, "--warehouse", folder / "data"))
    show(
        folder,
        """SELECT year, avg(COLUMNS('realised_price|bias|coverage|crps')) FROM hindcast_scores
        GROUP BY ALL ORDER BY year""",
    )
    show(
        folder,
        """SELECT year, year > 2015 AS later, avg(COLUMNS('bias|coverage|crps'))
        FROM corrected_scores GROUP BY ROLLUP (later, year) ORDER BY later, year""",
    )


def selection(folder: Path) -> None:
    """July 2025 for 20 iterations and pooled, since keeping every cut is slow."""
    short = {"min_iterations": 20, "max_iterations": 20, "plant_months": 0}
    run(folder, "selected", JULY, dispatch=short)
    everything = write_study(folder, "every cut", newave=str(JULY), dispatch=short)
    with patch("assets.dispatch.case.IDLE_PATHS", np.inf):
        # Apart, or it would reuse the other's policy.
        lastro.run(everything, warehouse=folder / "apart" / "data")
    (folder / "storage.csv").write_text("zone,share\nSE,45%\n")
    run(folder, "adapted", JULY, dispatch=short, inputs={"initial_storage": "storage.csv"})
    measure_lastro("init", folder / "edited", "--from-newave", JULY)
    reservoirs = pd.read_csv(file := folder / "edited" / "reservoirs.csv")
    first = reservoirs.query("zone == 'SE' and year == 2025 and month == 7")
    factor = 0.45 * first["max_storage_mw_month"].sum() / first["initial_storage_mw_month"].sum()
    reservoirs.loc[reservoirs["zone"] == "SE", "initial_storage_mw_month"] *= factor
    reservoirs.to_csv(file, index=False)
    run(folder, "retrained", JULY, dispatch=short, inputs={"reservoirs": str(file)})
    for each in (folder, folder / "apart"):
        show(each, "SELECT study, lower_bound / 1e6 FROM dispatch_summary")
        show(each, _FIRST_MONTH_PRICE)
        show(each, _YEARLY_COST)


def forms(_: Path) -> None:
    """Both forms from the same states, flows and cuts: July 2025's after three iterations."""
    study = load_study(JULY)
    inputs = ingest(study, 2025)
    case = training_case(SimpleNamespace(study=study, year=2025, table=inputs.table))  # type: ignore[arg-type]
    fast, exact = (
        DispatchPolicy(
            replace(case.system, has_exact_turbines=flag), case.uncertainty, case.risk, threads
        )
        for flag, threads in ((False, case.threads), (True, 1))
    )
    train(fast, replace(case.options, max_iterations=3, gap_paths=0))
    exact.cuts, scenarios, rows = fast.cuts, case.inflows.synthetic(_COMPARED_PATHS), []
    states, south_east = fast.initial_states(None, len(scenarios)), case.system.zones.index("SE")
    for month in range(case.system.plant_months):
        row: dict[str, Any] = {"month": month + 1}
        for name, policy in (("segments", fast), ("exact", exact)):
            started = time.perf_counter()
            solved = solve_month(policy, month, states, scenarios.labels, *scenarios.drivers(month))
            row[f"{name}_ms"] = 1e3 * (time.perf_counter() - started) / len(states)
            by_block = marginal_cost(policy, month, solved)[:, south_east]
            row[name] = np.average(by_block, 1, case.system.block_hours[month])
        states, difference = solved.outgoing, np.abs(row["segments"] - row["exact"])
        rows.append({key: np.mean(values) for key, values in (row | {"apart": difference}).items()})
    table = pd.DataFrame(rows)
    print(table.round(1).to_string(index=False), table.mean().round(1), sep="\n")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (speed, agreement, year, history, selection, forms)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"Any of: {', '.join(parts)}")
    parser.add_argument("--keep", type=Path, help="A folder in which to keep the warehouses")
    arguments = parser.parse_args()
    if not DECKS.is_dir():
        print(f"Left out: it {lacking(DECKS)}")
    else:
        with tempfile.TemporaryDirectory() as scratch:
            for part in arguments.parts or parts:
                (own := (arguments.keep or Path(scratch)).resolve() / part).mkdir(exist_ok=True)
                parts[part](own)
