"""Migration under average-cost tariffs, for each treatment of legacy contracts."""

from collections.abc import Iterator
from datetime import date
from typing import Any

from assets.common.step import StepContext, StepResult, horizon_of, step
from assets.market.step_support import (
    MARKET_KEYS,
    MARKET_READS,
    read_market,
    unless_awaiting_new_plant,
    why_no_market,
)
from data_checks.results import market as checks
from warehouse.store.figures import Figure, Period
from warehouse.study.settings.study import Study
from warehouse.tables.schema import PER_MWH

_STOPPED_BY = {
    "price": "stopped by price",
    "supply": "stopped by supply",
    "calendar": "stopped by the calendar",
    "everyone_left": "all eligible load left",
    "no_choice": "nobody may move",
}


def why_no_legacy(study: Study) -> str | None:
    no_book = None if study.has("legacy_contracts") else "the study has no `legacy_contracts`"
    return why_no_market(study) or no_book


@step(
    group="market",
    reads=MARKET_READS,
    after=("contract_equilibrium",),
    settings=(*MARKET_KEYS, "legacy"),
    checks=(
        checks.legacy_converged,
        checks.legacy_certified,
        checks.legacy_money_conserved,
        checks.legacy_agrees_with_gap_curve,
    ),
    left_out=why_no_legacy,
)
@unless_awaiting_new_plant
def legacy_iteration(context: StepContext) -> StepResult:
    """Finds how much load leaves for the free market, and who pays for the legacy contracts left
    behind, under each regulation."""
    from assets.market.build import build_market
    from assets.market.cautions import outsized_positions
    from assets.market.legacy_tables import legacy_results
    from assets.market.response_tables import unanswered_by_prices
    from solvers.equilibrium.parts import Role

    market = build_market(*read_market(context), context.study.market)
    if not market.with_role(Role.DISTRIBUTOR):
        return StepResult({}, figures=[Figure("Results", "none, as there is no distributor")])
    results = legacy_results(market, context.study.legacy.treatments, context.progress)
    for warning in outsized_positions(market, results.allocations.values()):
        context.warn(f"Under average-cost tariffs, {warning}")
    for warning in unanswered_by_prices(market, results.tables.get("legacy_demand_response")):
        context.warn(f"Under average-cost tariffs: {warning}")
    if any((each.legacy_mw < market.legacy_mw).any() for each in results.allocations.values()):
        for kind in sorted({str(each.payoff.kind) for each in results.unmatched}):
            own = (each for each in results.unmatched if str(each.payoff.kind) == kind)
            sellers = sorted({f"'{market.agents[each.seller].name}'" for each in own})
            context.warn(
                f"No product has the terms of the {kind} contracts sold by {', '.join(sellers)}, "
                "so what their release strands is priced with the risk premium of a flat forward. "
                "Add such a product to have the market price it."
            )
    if "legacy_tariffs" in results.tables:
        tariffs = results.tables["legacy_tariffs"]
        for row in tariffs[tariffs["tariff"].isna()].itertuples():
            context.warn(
                f"Under {row.treatment}, '{row.distributor}' has no load left in "
                f"{row.delivery_year}: it has no tariff, and bears any remaining cost itself."
            )
    ends = results.tables["legacy_outcomes"]
    outcomes = [
        checks.legacy_converged(ends),
        checks.legacy_certified(results.certificates.values()),
        checks.legacy_money_conserved(results.money_imbalances.values()),
        checks.legacy_agrees_with_gap_curve(results.curve_faults),
    ]
    hours = market.horizon.in_year @ market.horizon.hours
    figures = [
        figure
        for _, years in results.tables["legacy_years"].groupby("treatment", sort=False)
        for figure in _migration(years, hours, horizon_of(context))
    ]
    return StepResult(results.tables, outcomes, figures)


def _migration(years: Any, hours: Any, horizon: Period) -> Iterator[Figure]:
    """One treatment's, year by year and then on average."""
    (first, last), start = horizon, years.iloc[0]
    label = f"Migration, {start.treatment}"
    if not start.converged:
        ending = "goes round a cycle" if start.stop_reason == "cycle" else "did not converge"
        yield Figure(label, ending, "MW")
        return
    for row in years.itertuples():
        year, bill = row.delivery_year, row.regulated_bill
        months = max(date(year, 1, 1), first), min(date(year, 12, 1), last)
        beside = [Figure("regulated bill", bill, PER_MWH)] if abs(bill) >= 0 else []
        name = label if year == first.year else f"{label}, {year}"
        yield Figure(name, row.migration_mw, "MW", months, beside, _STOPPED_BY[row.stop_reason], 0)
    if len(years) > 1:
        mean_mw = years["migration_mw"] @ hours / hours.sum()
        yield Figure(f"Mean migration, {start.treatment}", mean_mw, "MW", horizon, decimals=0)
