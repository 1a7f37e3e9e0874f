"""The dispatch and the contract market in which a study's plans are tried."""

from calendar import isleap

import numpy as np
import pandas as pd

from assets.common.step import StepContext
from assets.dispatch.case import DispatchCase
from assets.expansion import cases
from assets.expansion.contracts import ContractMarkets
from assets.expansion.opening import Opening
from assets.market.step_support import PARTICIPANT_TABLES
from assets.spot.limits import held_within_limits
from solvers.arrays import Integers
from solvers.dispatch.inflows.uncertainty import sample_scenarios
from solvers.dispatch.month.policy import DispatchPolicy
from solvers.expansion.evaluator import PlanEvaluator
from solvers.expansion.operation import HydrothermalOperation
from solvers.expansion.settled_prices import PriceRule
from warehouse.contracts.market_frames import MarketTables
from warehouse.study.settings.dispatch import DispatchSettings
from warehouse.study.settings.study import Study


def contract_markets(
    context: StepContext, case: DispatchCase, rows: pd.DataFrame, first_year: int
) -> ContractMarkets | None:
    """`first_year` is the partition's, from which the calendars run."""
    study = context.study
    if not study.has("agents"):
        return None
    tables = MarketTables(**{name: context.table(name) for name in ("demand", *PARTICIPANT_TABLES)})
    # Investors sell flat years.
    settings = study.market.model_copy(update={"quarterly_products": False})
    opening = Opening(first_year, study.expansion.target_year)
    return ContractMarkets(case, tables, settings, study.expansion.treatment, rows, opening)


def plan_evaluator(
    context: StepContext, case: DispatchCase, rows: pd.DataFrame, markets: ContractMarkets | None
) -> PlanEvaluator:
    study, market = context.study, context.study.market
    system = case.system.with_candidates(cases.dispatch_candidates(rows, case))
    cost_scenarios = case.scenarios
    is_random = any(len(openings) > 1 for openings in case.uncertainty.openings)
    enlarge = is_random and study.dispatch.simulation == "synthetic"
    if enlarge and study.expansion.cost_scenarios > len(case.scenarios):
        count = study.expansion.cost_scenarios
        cost_scenarios = sample_scenarios(case.uncertainty, count, study.dispatch.seed)
    calendar_years = np.array([period.year for period in case.periods])
    hours_per_month = study.dispatch.hours_per_month
    operation = HydrothermalOperation(
        DispatchPolicy(system, case.uncertainty, case.risk, case.threads),
        case.options,
        case.scenarios,
        cost_scenarios,
        12 * hours_per_month if hours_per_month else 24.0 * (365 + isleap(context.year)),
        study.start_month,
        _price_rule(study, calendar_years),
    )
    by_year = np.equal.outer(np.unique(calendar_years), calendar_years).astype(float)
    # Past the horizon the last year's floor and cap go on.
    years = np.minimum(calendar_years, study.horizon(context.year)[-1])
    shares = (system.block_hours / system.block_hours.sum(axis=1, keepdims=True))[:, None]
    return PlanEvaluator(
        operation,
        to_spot_prices=lambda cost: held_within_limits(
            cost, years[:, None, None], market, lambda each: (each * shares).sum(-1, keepdims=True)
        ),
        settlement_zone=system.zones.index(zone) if (zone := market.settlement_zone) else None,
        tail_probability=market.tail_probability,
        clear_contracts=markets.clear if markets else None,
        risk_months=by_year if market.risk_period == "year" else None,
    )


def allowed_price_move(settings: DispatchSettings) -> float:
    return settings.price_tolerance or DispatchSettings().price_tolerance


def _price_rule(study: Study, calendar_years: Integers) -> PriceRule | None:
    """As in the dispatch, reaching the limit under `stop: bound` is no failure."""
    settings = study.dispatch
    if settings.stop == "gap":
        return None
    # Months past the horizon repeat its last year, and count as that year's.
    years = np.minimum(calendar_years - calendar_years[0], study.horizon_years - 1)
    most_move = np.inf if settings.stop == "bound" else allowed_price_move(settings)
    return PriceRule(settings.price_tolerance, most_move, years)
