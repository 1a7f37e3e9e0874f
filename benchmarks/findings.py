"""What should reappear on the drafted market, as queries on `benchmarks.real_system`'s studies.

They test directions only. A column named `holds` is the claim, and the others are its evidence.
"""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import duckdb
import pandas as pd

# R$/kW-year, from table 7.1 of Bastos (2022), by a word of each drafted candidate's name.
_BASTOS_COSTS = {"combined": 1135, "open": 807, "wind": 708, "solar": 530, "biomass": 772}
_BASTOS_RUNNING_COSTS = {"combined": 260, "open": 500}
_YEARS = "(FROM legacy_years WHERE study IN ('base', 'opening'))"
# Beside a quota's price, its buyer pays spot for what the pool fails to deliver.
_BOOK = """(
    SELECT study, input_year AS delivery_year, sum(mw) AS book_mw,
        sum(mw * price) / sum(mw) AS listed_mean,
        listed_mean + sum(mw * shortfall) FILTER (kind = 'quota') / sum(mw) AS legacy_mean
    FROM legacy_contracts JOIN (
        SELECT study, year(period) AS input_year,
            sum(firm_energy_mw * at_spot - spot_revenue) / sum(firm_energy_mw * hours) AS shortfall
        FROM hydro_pool_allocations JOIN (
            SELECT study, period, avg(price * hours) AS at_spot, avg(hours) AS hours
            FROM spot_prices WHERE zone = 'SE' GROUP BY ALL
        ) USING (study, period) GROUP BY ALL
    ) USING (study, input_year) GROUP BY ALL
)"""


def _of(treatment: str, column: str) -> str:
    return f"max({column}) FILTER (treatment = '{treatment}')"


MARKET = {
    "Every treatment is certified, or shows its cycle": """
        SELECT study, treatment, stop_reason, iterations, max_regret,
            CASE WHEN converged THEN max_regret < 1e-6 ELSE stop_reason = 'cycle' END AS holds
        FROM legacy_outcomes WHERE study IN ('base', 'opening') ORDER BY ALL
    """,
    "1. Under release, eligible load leaves where the regulated bill is the dearer": f"""
        SELECT study, delivery_year, eligible_mw, migration_mw, returned_mw, stop_reason,
            listed_mean, legacy_mean, tariff, contract_price,
            tariff <= contract_price + 0.01 OR migration_mw > eligible_mw - 0.1 AS holds,
            (tariff - legacy_mean) * (tariff - contract_price) <= 0 AS tariff_lies_between
        FROM {_YEARS} JOIN {_BOOK} USING (study, delivery_year)
        WHERE treatment = 'release' ORDER BY ALL
    """,
    "2. retain bills no less than release, and passes the legacy mean only with a surplus": f"""
        SELECT study, delivery_year, {_of("release", "tariff")} AS release,
            {_of("retain", "tariff")} AS retain, max(legacy_mean) AS book_price,
            max(book_mw) - {_of("retain", "load_mw")} AS surplus_mw,
            retain >= release - 0.01 AS holds,
            retain <= book_price OR surplus_mw > 0 AS passes_only_with_a_surplus
        FROM legacy_tariffs JOIN {_BOOK} USING (study, delivery_year)
        WHERE study IN ('base', 'opening') GROUP BY ALL ORDER BY ALL
    """,
    "3. Regulated bills rise as fewer others share the charge": f"""
        SELECT study, delivery_year, {_of("charge_free", "regulated_bill")} AS free_pay,
            {_of("charge_all", "regulated_bill")} AS all_pay,
            {_of("charge_regulated_and_migrated", "regulated_bill")} AS free_are_spared,
            max(migration_mw) - min(migration_mw) < 0.1 AS at_equal_migration,
            NOT at_equal_migration
                OR free_pay <= all_pay + 0.01 AND all_pay <= free_are_spared + 0.01
                AND {_of("charge_free", "free_bill")} >= max(free_bill) - 0.01 AS holds
        FROM {_YEARS}
        WHERE treatment IN ('charge_free', 'charge_all', 'charge_regulated_and_migrated')
        GROUP BY ALL ORDER BY ALL
    """,
    "3. charge_migrated moves least, and charge_free_descending no more than charge_free": f"""
        SELECT study, delivery_year, {_of("charge_migrated", "migration_mw")} AS migrated_mw,
            {_of("charge_free_descending", "migration_mw")} AS descending_mw,
            {_of("charge_free", "migration_mw")} AS free_mw,
            {_of("charge_migrated", "charge_migrated")} AS charge,
            migrated_mw <= min(migration_mw) + 0.1 AND descending_mw <= free_mw + 0.1 AS holds
        FROM {_YEARS} GROUP BY ALL ORDER BY ALL
    """,
    "4. Lifting firm_energy_limit never raises the contract price": """
        SELECT delivery_year, max(a.contract_price) AS limited, max(b.contract_price) AS lifted,
            count(*) FILTER (a.stop_reason = 'supply') AS stopped_by_supply,
            bool_and(b.contract_price <= a.contract_price + 0.01) AS holds
        FROM legacy_years AS a JOIN legacy_years AS b USING (treatment, delivery_year)
        WHERE a.study = 'base' AND b.study = 'unlimited' GROUP BY ALL ORDER BY ALL
    """,
}
EXPANSION = {
    "The designs": """
        SELECT study, design, stop_reason, rounds, converged, price_move, dispatch_gap, mw,
            marginal_cost, spot_price, contract_price, planner_cost / 1e6 AS planner_million,
            total_cost / 1e6 AS total_million, missing_money / 1e6 AS missing_million
        FROM expansion_outcomes ORDER BY ALL
    """,
    "What is short": "SELECT * EXCLUDE (year) FROM expansion_balance ORDER BY ALL",
    "No candidate reaches its max_mw": """
        SELECT study, NOT bool_or(at_max_mw) AS holds FROM expansion_plan GROUP BY ALL ORDER BY ALL
    """,
    "5. bundled builds no more than firm_energy, whose planner_cost is the least": """
        SELECT study, a.design, a.mw - b.mw AS more_mw, a.spot_price - b.spot_price AS more_spot,
            a.planner_cost / b.planner_cost - 1 AS more_planner_cost,
            more_planner_cost > -1e-3
                AND (a.design <> 'bundled' OR (more_mw < 1 AND more_spot > -0.01)) AS holds
        FROM expansion_outcomes AS a JOIN expansion_outcomes AS b USING (study)
        WHERE b.design = 'firm_energy' AND a.design <> b.design ORDER BY ALL
    """,
    "5. Missing money rises as the cap falls (variants)": """
        SELECT b.missing_money AS at_the_cap, a.missing_money AS at_a_lower_cap,
            at_a_lower_cap >= at_the_cap AS holds
        FROM expansion_outcomes AS a JOIN expansion_outcomes AS b USING (design)
        WHERE design = 'firm_energy' AND a.study = 'low-cap' AND b.study = 'light'
    """,
    "6. What leads: with Bastos's costs (variants), wind should": """
        PIVOT (SELECT study, design, candidate, round(mw) AS mw FROM expansion_plan)
        ON candidate USING first(mw) ORDER BY study, design
    """,
    "7. A margin that binds is met exactly, and costs most": """
        SELECT study, capacity_price_per_kw, extra_cost,
            existing_firm_capacity_mw + new_firm_capacity_mw - required_firm_capacity_mw AS over_mw,
            capacity_price_per_kw < 0.01 OR abs(over_mw) < 1 AS holds
        FROM expansion_outcomes JOIN expansion_balance USING (study, design)
        WHERE design = 'firm_capacity' ORDER BY ALL
    """,
    "7. Firmer wind lowers that cost and displaces gas (variants)": """
        SELECT firm_capacity_share, max(total_cost) / 1e6 AS total_million,
            sum(plans.mw) FILTER (candidate LIKE '%cycle%') AS gas_mw
        FROM expansion_sweep_outcomes JOIN expansion_sweep_plans AS plans
            USING (study, firm_capacity_share)
        GROUP BY ALL ORDER BY ALL
    """,
}


# The expansion trains on as many paths as the dispatch, and takes only its storage from it.
LIGHT = {
    "dispatch": {"plant_months": 0, "min_iterations": 12, "max_iterations": 12, "scenarios": 200},
    "market": {"bootstrap_samples": 0},
    "legacy": {"treatments": ["release"]},
    "expansion": {"designs": ["firm_energy"]},
}


def _low_cap(_: Path) -> dict[str, Any]:
    market = {"price_cap": 300, "hourly_price_cap": 300}
    return {"market": market, "expansion": {"designs": ["bundled", "firm_energy"]}}


def _bastos_costs(study: Path) -> dict[str, Any]:
    rows = pd.read_csv(study / "candidates.csv")
    for column, costs in (("annual_cost_per_kw", _BASTOS_COSTS), ("cost", _BASTOS_RUNNING_COSTS)):
        for word, cost in costs.items():
            rows.loc[rows["candidate"].str.contains(word), column] = cost
    rows.to_csv(study / "benchmark-candidates.csv", index=False)
    return {"inputs": {"candidates": "benchmark-candidates.csv"}}


def _firmer_wind(study: Path) -> dict[str, Any]:
    names = pd.read_csv(study / "candidates.csv")["candidate"]
    sweep = {"candidates": [name for name in names if "wind" in name], "shares": [0, 0.3]}
    designs = ["firm_energy", "firm_capacity"]
    return {"expansion": {"designs": designs, "capacity_margin": 1.15, "capacity_sweep": sweep}}


# Each takes the drafted study's folder, and gives the keys that it changes.
VARIANTS: dict[str, Callable[[Path], dict[str, Any]]] = {
    "low-cap": _low_cap,
    "bastos-costs": _bastos_costs,
    "tight-margin": _firmer_wind,
    "84-months": lambda _: {"expansion": {"months": 84}},
    "other-seed": lambda _: {"dispatch": {"seed": 1}},
}


def show(connection: duckdb.DuckDBPyConnection, findings: dict[str, str]) -> None:
    for claim, query in findings.items():
        rows = connection.sql(query).df()
        table = rows.to_string(index=False, float_format="{:,.6g}".format)
        print(f"\n{claim}\n{table if len(rows) else 'Not run'}", flush=True)
