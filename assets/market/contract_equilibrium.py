"""The forward-contract equilibrium at marginal tariffs."""

from typing import TYPE_CHECKING

from assets.common.step import Figures, StepContext, StepResult, step
from assets.market.step_support import (
    MARKET_KEYS,
    MARKET_READS,
    read_market,
    unless_awaiting_new_plant,
    why_no_market,
)
from data_checks.results import market as checks

if TYPE_CHECKING:
    import pandas as pd

_PRICES_SHOWN = 8


@step(
    group="market",
    reads=MARKET_READS,
    settings=(
        *MARKET_KEYS,
        "market.method",
        "market.bootstrap_samples",
        "market.bootstrap_seed",
        "dispatch.threads",
    ),
    checks=(checks.equilibrium_certified,),
    left_out=why_no_market,
)
@unless_awaiting_new_plant
def contract_equilibrium(context: StepContext) -> StepResult:
    """Finds the contract prices at which risk-averse generators, distributors and consumers trade,
    and proves that nobody would rather do otherwise."""
    from assets.common.cores import usable_cores
    from assets.market.build import build_market
    from assets.market.cautions import knife_edges, outsized_positions
    from assets.market.equilibrium_tables import equilibrium_tables
    from assets.market.response_tables import unanswered_by_prices
    from solvers.equilibrium.solve import solve_equilibrium

    settings = context.study.market
    inputs, simulation = read_market(context)
    market = build_market(inputs, simulation, settings)
    found = solve_equilibrium(market, settings.method)
    tables = equilibrium_tables(
        market,
        simulation,
        found,
        settings,
        lambda done, total: context.progress(done, total, "bootstrap"),
        context.study.dispatch.threads or usable_cores(),
    )
    for warning in (
        *outsized_positions(market, [found.allocation]),
        *knife_edges(market, tables["contract_prices"]),
        *unanswered_by_prices(market, tables.get("demand_response_results")),
    ):
        context.warn(warning)
    figures = _figures(tables, context.study.money_unit)
    return StepResult(tables, [checks.equilibrium_certified(found.certificate)], figures)


def _figures(tables: dict[str, "pd.DataFrame"], currency: str) -> Figures:
    from assets.market.cautions import by_load

    prices, summary = tables["contract_prices"], tables["equilibrium_summary"].iloc[0]
    figures: Figures = {}
    for row in prices.head(_PRICES_SHOWN).itertuples():
        notes = [f"premium {row.risk_premium:+z,.2f}"]
        if row.standard_error >= 0:
            notes.append(f"standard error {row.standard_error:,.2f}")
        notes.append(by_load(row))
        if not row.traded_mw:
            notes.append("not traded")
        if not row.price_high < row.price + 0.005:
            limit = f"up to {row.price_high:,.2f}" if row.price_high > row.price else "any higher"
            notes.append(f"{limit} also clears")
        label = f"Contract price, {row.product} ({currency}/MWh)"
        figures[label] = f"{row.price:,.2f} ({'; '.join(notes)})"
    if len(prices) > _PRICES_SHOWN:
        figures["More products, in contract_prices"] = len(prices) - _PRICES_SHOWN
    figures["Migration at marginal tariffs (MW)"] = round(summary["migration_mw"], 3) + 0.0
    figures["Largest regret (share of energy value)"] = f"{summary['max_regret']:.1e}"
    return figures
