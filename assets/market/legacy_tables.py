"""The legacy iteration of several treatments as the tables that users see."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass

import numpy as np
import pandas as pd

from assets.common.long_tables import long_frame
from assets.market.legacy_years import legacy_years
from assets.market.response_tables import response_rows
from assets.market.table_parts import agent_names, tidy
from solvers.equilibrium.allocation import Allocation, net_migration_mw
from solvers.equilibrium.certificate import Certificate
from solvers.equilibrium.market import Market
from solvers.equilibrium.parts import LegacyContract, Role
from solvers.legacy.adoption import Adoption, adopt
from solvers.legacy.costs import agent_costs, money_imbalance
from solvers.legacy.gap import GapCurve, GapCurves
from solvers.legacy.iteration import LegacyModel, Outcome
from solvers.legacy.tariffs import CHARGES, State
from solvers.legacy.treatments import TREATMENTS


@dataclass(frozen=True)
class LegacyResults:
    """The fields after `tables` are by treatment, for those that converged.

    `curve_faults` says, for each distributor whose gap curve contradicts the outcome, how.
    `unmatched` has the contracts whose stranded cost no product prices.
    """

    tables: dict[str, pd.DataFrame]
    certificates: dict[str, Certificate]
    money_imbalances: dict[str, float]
    allocations: dict[str, Allocation]
    curve_faults: dict[str, list[str]]
    unmatched: list[LegacyContract]


def legacy_results(
    market: Market,
    treatments: Sequence[str],
    progress: Callable[[int, int, str], None] = lambda done, total, treatment: None,
) -> LegacyResults:
    model = LegacyModel(market)
    own_curves = GapCurves(model)
    parts: dict[str, list[pd.DataFrame]] = defaultdict(list)
    certificates, imbalances, allocations, faults = {}, {}, {}, {}
    for done, name in enumerate(dict.fromkeys(treatments)):
        progress(done, len(treatments), name)
        adoption = adopt(model, name)
        outcome, left = adoption.outcome, adoption.model
        curves = own_curves if left is model else GapCurves(left)
        cleared = outcome.state.cleared
        summary: dict[str, object] = {"max_regret": outcome.migration_regrets.max()}
        tables = {"legacy_trace": _trace(outcome)}
        if outcome.converged:
            certificates[name] = left.certify(outcome)
            tables["legacy_costs"], imbalances[name] = _costs(market, adoption)
            traced, allocations[name] = curves.of(outcome), cleared.allocation
            faults[name] = [curve.fault for curve in traced if curve.fault]
            tables |= _final_state(left.market, outcome.state) | _curves(market, traced)
            steps = response_rows(market, cleared.allocation, adoption.steps_mw)
            tables["legacy_demand_response"] = steps
            summary = _first_year(outcome.state) | {
                "released_mw": (market.legacy_mw - cleared.allocation.legacy_mw)[:, 0].sum(),
                "stranded_cost": outcome.state.tariffs.stranded[:, 0].sum(),
                "max_regret": certificates[name].max_regret,
                "tipping_point_mw": _tipping_point_mw(traced, outcome.state),
            }
        elif outcome.stop_reason == "cycle":
            tables["legacy_cycles"] = _cycle(market, outcome)
        summary |= {"converged": outcome.converged, "iterations": len(outcome.trace)}
        tables["legacy_outcomes"] = pd.DataFrame([summary]).assign(stop_reason=outcome.stop_reason)
        tables["legacy_years"] = legacy_years(left, outcome, summary)
        for table, rows in tables.items():
            if len(rows):
                rows.insert(0, "treatment", name)
                parts[table].append(tidy(market, rows))
    joined = {table: pd.concat(frames, ignore_index=True) for table, frames in parts.items()}
    return LegacyResults(
        joined, certificates, imbalances, allocations, faults, model.contracts.unmatched
    )


def _first_year(state: State) -> dict[str, object]:
    return {name: years[0] for name, years in state.tariffs.over_all_distributors().items()}


def _trace(outcome: Outcome) -> pd.DataFrame:
    return pd.DataFrame(
        {"iteration": iteration, "step_limit": step, **_first_year(state)}
        for iteration, (state, step) in enumerate(outcome.trace, 1)
    )


def _cycle(market: Market, outcome: Outcome) -> pd.DataFrame:
    distributors, late = (
        market.with_role(Role.DISTRIBUTOR),
        [s.tariffs for s in outcome.late_states],
    )
    ranges = {}
    for column, values in {
        "migration_{}_mw": [each.migration_mw for each in late],
        "tariff_{}": [np.where(each.serves_load, each.tariff, np.nan) for each in late],
        "contract_price_{}": [each.contract_price for each in late],
    }.items():
        ranges[column.format("low")] = np.fmin.reduce(values)[distributors]
        ranges[column.format("high")] = np.fmax.reduce(values)[distributors]
    return long_frame(
        {"distributor": agent_names(market, distributors), "delivery_year": market.horizon.years},
        **ranges,
    )


def _final_state(market: Market, state: State) -> dict[str, pd.DataFrame]:
    allocation, tariffs, years = state.cleared.allocation, state.tariffs, market.horizon.years
    distributors = market.with_role(Role.DISTRIBUTOR)
    traders = [index for index, agent in enumerate(market.agents) if agent.role != Role.CAPTIVE]
    by_distributor = {
        "migration_mw": tariffs.migration_mw,
        "tariff": np.where(tariffs.serves_load, tariffs.tariff, np.nan),
        "contract_price": tariffs.contract_price,
        "contract_expected_spot": tariffs.expected_spot,
        **dict(zip(CHARGES, tariffs.charges, strict=True)),
        "released_mw": market.regulated_book @ (market.legacy_mw - allocation.legacy_mw),
        "stranded_cost": market.regulated_book @ tariffs.stranded,
        "load_mw": market.settled_load_mw(allocation.moved_mw) @ market.horizon.yearly_mean.T,
    }
    return {
        "legacy_tariffs": long_frame(
            {"distributor": agent_names(market, distributors), "delivery_year": years},
            **{name: values[distributors] for name, values in by_distributor.items()},
        ),
        "legacy_migration": long_frame(
            {"agent": agent_names(market, market.movers), "delivery_year": years},
            moved_share=state.cleared.shares[market.movers],
            migration_mw=net_migration_mw(market, allocation.moved_mw)[market.movers],
        ),
        "legacy_positions": long_frame(
            {"agent": agent_names(market, traders), "product": [p.name for p in market.products]},
            mw=allocation.positions_mw[traders],
            price=state.cleared.prices.contracts,
        ),
    }


def _costs(market: Market, adoption: Adoption) -> tuple[pd.DataFrame, float]:
    treatment = TREATMENTS[adoption.outcome.treatment]
    costs = agent_costs(adoption.model.market, adoption.outcome.state, treatment)
    table = pd.DataFrame(
        {
            "agent": agent_names(market),
            "role": [str(agent.role) for agent in market.agents],
            "tariff_cost": costs.tariff,
            "charge_cost": costs.charges,
            "contract_cost": costs.contracts,
            "legacy_cost": costs.legacy,
            "compensation_cost": costs.compensation + 0.0,
            "spot_cost": costs.spot + 0.0,
            "switching_cost": costs.switching,
            "total_cost": costs.total,
            "cost_change": costs.total - agent_costs(market, adoption.today, treatment).total,
            "risk_adjusted_cost": costs.total + costs.risk,
        }
    )
    return table, money_imbalance(market, costs)


def _curves(market: Market, curves: list[GapCurve]) -> dict[str, pd.DataFrame]:
    points, rests = [], []
    for curve in curves:
        owner = {"distributor": market.agents[curve.distributor].name}
        points += [
            {**owner, "point": number, **asdict(point), "gap": point.gap}
            for number, point in enumerate(curve.points, 1)
        ]
        rests += [
            {**owner, "point": number, **asdict(rest)}
            for number, rest in enumerate(curve.rest_points, 1)
        ]
    return {"legacy_gap_curve": pd.DataFrame(points), "legacy_rest_points": pd.DataFrame(rests)}


def _tipping_point_mw(curves: list[GapCurve], state: State) -> float:
    """As migration of the whole market, with the other distributors at their outcome."""
    migration = state.tariffs.migration_mw[:, 0]
    unstable = [
        rest.migration_mw + migration.sum() - migration[curve.distributor]
        for curve in curves
        for rest in curve.rest_points
        if not rest.stable
    ]
    return float(min(unstable, default=np.nan))
