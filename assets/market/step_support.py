"""What every market step reads."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial, wraps
from typing import TYPE_CHECKING

from assets.common.step import ReadIf, StepContext, StepResult
from assets.hindcast.market_prices import CORRECTED_READS, market_prices
from warehouse.store.figures import Figure
from warehouse.study.settings.study import Study

if TYPE_CHECKING:
    import pandas as pd

    from assets.market.price_scenarios import PriceScenarios
    from warehouse.contracts.market_frames import MarketTables

# Who takes part and what they have, in whatever simulation.
PARTICIPANT_TABLES = (
    "agents",
    "load",
    "legacy_contracts",
    "hydro_pool",
    "hydro_pool_shapes",
    "block_shapes",
    "demand_response",
    "ownership",
    "hydro_plants",
    "small_plants",
)
MARKET_READS: tuple[str | ReadIf, ...] = (
    *PARTICIPANT_TABLES,
    "demand",
    "products",
    "product_shapes",
    "gsf",
    "scenario_probabilities",
    "spot_prices",
    "spot_block_prices",
    *CORRECTED_READS,
    "agent_generation",
    "plant_generation",
    "dispatch_plants",
    "dispatch_generation",
    "dispatch_hydro_plants",
)
# The keys of the `market` section that define a market, and not how it is solved.
MARKET_KEYS = (
    "correction.use_in_market",
    "market.discount_rate",
    "market.tail_probability",
    "market.risk_period",
    "market.contracting_obligation",
    "market.firm_energy_limit",
    "market.settlement_zone",
    "market.migration",
    "market.migrants_earn_discount",
    "market.quarterly_products",
    "market.pool_tariff",
    "market.by_block",
    "market.make_whole",
)


def why_no_market(study: Study) -> str | None:
    if not study.has("agents"):
        return "the study has no `agents`"
    return None if study.has_spot_prices else "the study has no spot prices"


def unless_awaiting_new_plant(
    compute: Callable[[StepContext], StepResult],
) -> Callable[[StepContext], StepResult]:
    """An expansion study may start short of firm energy: building the rest is its purpose.

    And a study of one agent's book may have no other party at all.
    """

    @wraps(compute)  # The fingerprint hashes the code of `compute`'s module.
    def guarded(context: StepContext) -> StepResult:
        from solvers.equilibrium.supply import ShortSupplyError
        from warehouse.contracts.book_frames import stands_alone

        if stands_alone(context.study, context.table("agents")):
            return StepResult(
                {}, figures=[Figure("Results", "none, since no agent can sell to another")]
            )
        try:
            return compute(context)
        except ShortSupplyError:
            if not (context.study.has("candidates") and context.study.runs_dispatch):
                raise
        context.warn(
            "Existing firm energy is short of the load, so this step has no results. The market "
            "clears only with new plant: see expansion_round_markets."
        )
        return StepResult({}, figures=[Figure("Results", "none without new plant")])

    return guarded


def read_market(
    context: StepContext, block_prices: "pd.DataFrame | None" = None
) -> tuple["MarketTables", "PriceScenarios"]:
    """`block_prices` replaces the published `spot_block_prices`, and the months' means."""
    from assets.market.price_scenarios import read_price_scenarios
    from assets.market.stored_plants import stored_plants
    from assets.spot.limits import monthly_prices
    from warehouse.contracts.market_frames import MarketTables

    tables = MarketTables(**{name: context.table(name) for name in MarketTables.names()})
    spot = (
        market_prices(context, "spot_prices")
        if block_prices is None
        else monthly_prices(block_prices)
    )
    spot = spot[spot["period"].dt.year.isin(context.study.horizon(context.year))]
    generation = context.table("agent_generation")
    months = read_price_scenarios(spot, generation, context.table("scenario_probabilities"))
    return tables, replace(
        months,
        read_grid=lambda simulation: simulation.grid_of(
            market_prices(context, "spot_block_prices") if block_prices is None else block_prices
        ),
        read_plants=partial(stored_plants, context),
    )
