"""An equilibrium as the tables that users see."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from assets.common.long_tables import long_frame
from assets.market.price_scenarios import PriceScenarios
from assets.market.response_tables import response_rows
from assets.market.table_parts import agent_names, monthly_tariffs, product_prices, tidy
from solvers.equilibrium.allocation import cash_flows, cvars, risk_adjusted_values
from solvers.equilibrium.bootstrap import resampled_prices
from solvers.equilibrium.market import Market
from solvers.equilibrium.parts import SELLERS, Role
from solvers.equilibrium.sensitivity import LOAD_CHANGE, prices_at_load
from solvers.equilibrium.solve import Equilibrium
from warehouse.study.settings.market import MarketSettings


def equilibrium_tables(
    market: Market,
    simulation: PriceScenarios,
    found: Equilibrium,
    settings: MarketSettings,
    progress: Callable[[int, int], None] = lambda done, total: None,
    threads: int = 1,
) -> dict[str, pd.DataFrame]:
    """Every table of the step, by name. `progress` counts the bootstrap's resamples."""
    periods = pd.DatetimeIndex(simulation.periods)
    moved = found.allocation.moved_mw
    migrated = market.free_load_mw(moved) - market.free_load_mw(0 * moved)
    distributors = market.with_role(Role.DISTRIBUTOR)
    traders = [index for index, agent in enumerate(market.agents) if agent.role != Role.CAPTIVE]
    summary = {
        "welfare": found.welfare,
        "max_regret": found.certificate.max_regret,
        "imbalance": found.certificate.imbalance,
        "migration_mw": np.average(migrated.sum(axis=0), weights=market.horizon.hours),
        "scenarios": len(market.probabilities),
        "method": settings.method,
    }
    tables = {
        "contract_prices": _prices(market, periods[market.horizon.months], found).assign(
            **_sampling_error(market, settings, progress, threads),
            price_less_load=prices_at_load(market, 1 - LOAD_CHANGE),
            price_more_load=prices_at_load(market, 1 + LOAD_CHANGE),
        ),
        "contract_positions": long_frame(
            {"agent": agent_names(market, traders), "product": [p.name for p in market.products]},
            mw=found.allocation.positions_mw[traders],
        ),
        "equilibrium_summary": pd.DataFrame([summary]),
        "marginal_tariffs": long_frame(
            {"distributor": agent_names(market, distributors), "period": periods},
            **{name: each[distributors] for name, each in monthly_tariffs(market, found).items()},
        ),
        "consumer_migration": long_frame(
            {"agent": agent_names(market, market.movers), "period": periods},
            load_mw=market.loads_mw[market.movers] @ market.horizon.monthly_mean.T,
            migration_mw=migrated[market.movers] @ market.horizon.monthly_mean.T,
        ),
        "constraint_duals": _constraints(market, found),
        **_values(market, simulation.scenarios, found),
    }
    if len(steps := response_rows(market, found.allocation)):
        tables["demand_response_results"] = steps
    if (paid := market.by_year([agent.made_whole for agent in market.agents])).any():
        party = np.flatnonzero(paid.any(axis=1)).tolist()
        tables["make_whole_payments"] = long_frame(
            {"agent": agent_names(market, party), "delivery_year": market.horizon.years},
            payment=paid[party],
        )
    return {name: tidy(market, table) for name, table in tables.items()}


def _prices(market: Market, periods: pd.DatetimeIndex, found: Equilibrium) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "product": [product.name for product in market.products],
            "zone": [market.zones[product.zone] for product in market.products],
            "first_period": [periods[shape > 0][0] for shape in market.shapes],
            "last_period": [periods[shape > 0][-1] for shape in market.shapes],
            **product_prices(market, found),
            "kind": [str(product.payoff.kind) for product in market.products],
        }
    )


def _sampling_error(
    market: Market, settings: MarketSettings, progress: Callable[[int, int], None], threads: int
) -> dict[str, np.ndarray | float]:
    samples = []
    # One scenario resamples to itself, which would claim an error of zero.
    wanted = settings.bootstrap_samples if len(market.probabilities) > 1 else 0
    for prices in resampled_prices(market, wanted, settings.bootstrap_seed, threads):
        samples.append(prices)
        progress(len(samples), wanted)
    if not samples:
        return dict.fromkeys(("standard_error", "bootstrap_low", "bootstrap_high"), np.nan)
    low, high = np.quantile(samples, [0.05, 0.95], axis=0)
    error = np.std(samples, axis=0, ddof=1)
    return {"standard_error": error, "bootstrap_low": low, "bootstrap_high": high}


def _constraints(market: Market, found: Equilibrium) -> pd.DataFrame:
    allocation, mean = found.allocation, market.horizon.yearly_mean.T
    held = allocation.positions_mw @ market.yearly_deliveries.T
    held += market.legacy_by_agent(allocation.legacy_mw)
    obliged = np.array([[agent.role not in SELLERS] for agent in market.agents])
    obliged &= market.contracting_obligation
    bound = np.flatnonzero(market.has_floor).tolist()
    relief = [allocation.steps_of(market, i) @ market.step_outputs_mw(i) for i in range(len(held))]
    load = (market.settled_load_mw(allocation.moved_mw) - relief) @ mean
    return long_frame(
        {"agent": agent_names(market, bound), "delivery_year": market.horizon.years},
        regulation=np.where(obliged, "contracting_obligation", "firm_energy_limit")[bound].astype(
            object
        ),
        dual=(found.prices.firm_energy + found.prices.obligation)[bound],
        contracted_mw=np.where(obliged, held, -held)[bound],
        limit_mw=np.where(obliged, load, market.firm_energy_mw)[bound],
    )


def _values(market: Market, scenarios: np.ndarray, found: Equilibrium) -> dict[str, pd.DataFrame]:
    unhedged = replace(found.allocation, positions_mw=0 * found.allocation.positions_mw)
    values = {"agent": agent_names(market), "role": [str(agent.role) for agent in market.agents]}
    measures, flows = {}, {}
    for suffix, allocation in (("", found.allocation), ("_without_contracts", unhedged)):
        rows = cash_flows(market, allocation, found.prices)
        flows[f"cash_flow{suffix}"] = rows.sum(axis=1)
        measures[f"expected_value{suffix}"] = rows.sum(axis=1) @ market.probabilities
        measures[f"cvar{suffix}"] = cvars(market, rows)
        measures[f"risk_adjusted_value{suffix}"] = risk_adjusted_values(market, rows)
    return {
        "agent_values": pd.DataFrame(values).assign(**measures, regret=found.certificate.regrets),
        "agent_cash_flows": long_frame(
            {"agent": agent_names(market), "scenario": scenarios},
            probability=market.probabilities,
            **flows,
        ),
    }
