"""The steps, and the order that their tables impose on them."""

from functools import cache
from graphlib import TopologicalSorter

from assets.calibration.calibration import calibration
from assets.common.step import Step
from assets.congestion.congestion import congestion
from assets.curve.market_curve import market_curve
from assets.curve.tilt import tilt
from assets.dispatch.dispatch import dispatch
from assets.dispatch.policy import policy
from assets.expansion.expansion_feedback import expansion_feedback
from assets.hindcast.correction import correction
from assets.hindcast.hindcast import hindcast
from assets.interconnection.integration import integration
from assets.interconnection.interconnection import interconnection
from assets.market.contract_equilibrium import contract_equilibrium
from assets.market.hydro_pool_settlement import hydro_pool_settlement
from assets.market.legacy_iteration import legacy_iteration
from assets.market.sweeps import sweeps
from assets.portfolio.portfolio import portfolio
from assets.risk.prudential import prudential
from assets.risk.stress import stress
from assets.spot.spot_prices import spot_prices
from assets.trade.trade_bargaining import trade_bargaining
from assets.trade.trade_portfolio import trade_portfolio
from assets.trade.trade_settlement import trade_settlement
from warehouse.study.settings.study import Study
from warehouse.tables import all_tables
from warehouse.tables.schema import INPUT_STEP

_STEPS = (
    calibration,
    congestion,
    contract_equilibrium,
    correction,
    dispatch,
    expansion_feedback,
    hindcast,
    hydro_pool_settlement,
    integration,
    interconnection,
    legacy_iteration,
    market_curve,
    policy,
    portfolio,
    prudential,
    spot_prices,
    stress,
    sweeps,
    tilt,
    trade_bargaining,
    trade_portfolio,
    trade_settlement,
)


@cache
def all_steps() -> dict[str, Step]:
    """Each step comes after those whose tables it reads."""
    steps = {step.name: step for step in _STEPS}
    order = TopologicalSorter({name: upstream_of(step) for name, step in steps.items()})
    return {name: steps[name] for name in order.static_order() if name != INPUT_STEP}


def left_out_steps(study: Study) -> tuple[str, ...]:
    return tuple(name for name, step in all_steps().items() if step.left_out(study))


def builds_on_earlier_years(study: Study) -> bool:
    return any(
        step.follows_previous_year and step.follows_previous_year(study)
        for step in all_steps().values()
        if not step.left_out(study)
    )


def upstream_of(step: Step) -> list[str]:
    """The steps that `step` waits for. Nothing runs before the inputs are validated."""
    return sorted({INPUT_STEP, *step.after} | {all_tables()[name].step for name in step.reads})


def nearest_upstream_of(step: Step) -> list[str]:
    """`upstream_of`, less the steps that another of them already waits for."""
    implied = {name for direct in upstream_of(step) for name in _all_before(direct)}
    return [name for name in upstream_of(step) if name not in implied]


@cache
def _all_before(name: str) -> frozenset[str]:
    direct = [] if name == INPUT_STEP else upstream_of(all_steps()[name])
    return frozenset(direct).union(*map(_all_before, direct))
