"""Outcomes and rounds as rows of the expansion's tables."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np
import pandas as pd

from assets.expansion.balance import Balance, balance_row
from solvers.expansion.candidates import KW_PER_MW
from solvers.expansion.designs import Outcome
from solvers.expansion.investor import sampling_error
from solvers.expansion.limits import FIRM_ENERGY
from solvers.expansion.rounds import Round
from warehouse.store.figures import Figure, Period

Row = dict[str, Any]
_BUNDLED_REASONS = {
    "first_plan_viable": "spot and contract sales pay for the least-cost plan",
    "free_entry": "the planner's first plan loses money, so investors stop where they break even",
    "scarcity_price": "firm energy is scarce, so contract prices rise to pay for the plan",
}


def result_tables(
    designs: Sequence[Outcome],
    sweep: Mapping[float, Outcome],
    zones: Sequence[str],
    energy: Balance,
    capacity: Balance,
) -> dict[str, pd.DataFrame]:
    """`zones` are the candidates'. Tables that would have no rows are left out."""
    rows: dict[str, list[Row]] = {}

    def add(table: str, key: Row, *new_rows: Row) -> None:
        rows.setdefault(table, []).extend(key | row for row in new_rows)

    cheapest = min((each for each in designs if each.converged), key=_full_cost, default=None)
    for outcome in designs:
        design, feedback = {"design": outcome.design}, outcome.feedback
        ending = {
            **_extra_cost(outcome, cheapest),
            "rounds": len(feedback.rounds),
            "stop_reason": feedback.stop_reason,
            "held_by": " and ".join(feedback.held_by) or None,
        }
        add("expansion_outcomes", design, _outcome(outcome) | ending)
        add("expansion_balance", design, balance_row(outcome, energy, capacity))
        add("expansion_plan", design, *_projects(outcome.final, zones))
        for position, played in enumerate(feedback.rounds):
            key = design | {"round": position + 1}
            marks = {
                "first_viable": position == feedback.first_viable,
                "final": position == feedback.final,
            }
            add("expansion_rounds", key, _round(played) | marks)
            add("expansion_round_plans", key, *_projects(played, zones))
            add("expansion_round_markets", key, *map(asdict, played.outlook.market_years))
    for share, outcome in sweep.items():
        swept = {"firm_capacity_share": share}
        add("expansion_sweep_outcomes", swept, _outcome(outcome))
        add("expansion_sweep_plans", swept, *_projects(outcome.final, zones))
    return {table: pd.DataFrame(found) for table, found in rows.items() if found}


def result_figures(
    outcomes: Sequence[Outcome], balances: pd.DataFrame, solved: Period
) -> list[Figure]:
    figures = []
    for outcome, balance in zip(outcomes, balances.itertuples(), strict=True):
        final, design = outcome.final, outcome.design
        built = [
            Figure(final.candidates.names[p], final.new_mw[p], "MW", decimals=0)
            for p in np.flatnonzero(final.built)
        ]
        remarks = [] if outcome.converged else ["not converged"]
        if final.at_max_mw.any():
            remarks.append(f"max_mw is reached by {final.candidates.named(final.at_max_mw)}")
        total_mw = final.new_mw[final.built].sum()
        remark = "; ".join(remarks)
        figures.append(
            Figure(f"{design}: builds", total_mw, "MW", beside=built, remark=remark, decimals=0)
        )
        if outcome.converged:
            reason, paid = _reason(outcome) if built else _why_nothing(outcome, balance)
            figures.append(Figure(f"{design}: why", reason, beside=paid))
        cost = outcome.total_cost if outcome.converged else "not ranked"
        figures.append(Figure(f"{design}: total cost", cost, "currency/year"))
    return [replace(each, period=solved) for each in figures]


def _reason(outcome: Outcome) -> tuple[str, list[Figure]]:
    if outcome.design == "bundled":
        return _BUNDLED_REASONS[outcome.feedback.stop_reason], []
    if (price := outcome.final.capacity_price_per_mw / KW_PER_MW) > 0.005:
        paid = Figure("it pays", price, "currency/kW-year")
        return "the peak needs more firm capacity than least cost builds", [paid]
    if outcome.pay_as_bid > 1e-9 * outcome.total_cost:
        losses = Figure("an auction covers losses of", outcome.pay_as_bid, "currency/year")
        return "the least-cost plan", [losses]
    return "the least-cost plan, which needs no payment beyond its energy sales", []


def _why_nothing(outcome: Outcome, balance: Any) -> tuple[str, list[Figure]]:
    final = outcome.final
    spare = {
        "spare firm energy": balance.existing_firm_energy_mw - balance.required_firm_energy_mw,
        "spare firm capacity": balance.existing_firm_capacity_mw
        - balance.required_firm_capacity_mw,
    }
    figures = [Figure(label, mw, "MW", decimals=0) for label, mw in spare.items() if mw >= 0]
    best = int(final.appraisal.value_per_mwh.argmax())
    profit = Figure(
        f"the first MW of {final.candidates.names[best]} would make",
        final.appraisal.value_per_mwh[best],
        "currency/MWh",
    )
    was_planned = outcome.feedback.rounds[0].built.any()
    fault = "the least-cost plan would lose money" if was_planned else "no candidate saves its cost"
    return f"nothing is required, and {fault}", [*figures, profit]


def _extra_cost(outcome: Outcome, cheapest: Outcome | None) -> Row:
    """A design that has not converged is neither ranked, nor the yardstick for the others."""
    if cheapest is None or not outcome.converged:
        return {"extra_cost": np.nan, "extra_cost_standard_error": np.nan}
    excess = outcome.performance.operating_cost - cheapest.performance.operating_cost
    return {
        "extra_cost": _full_cost(outcome) - _full_cost(cheapest),
        "extra_cost_standard_error": float(sampling_error(excess)),
    }


def _carried_cost(outcome: Outcome) -> float:
    candidates = outcome.final.candidates
    return float(candidates.annual_cost_per_mw @ candidates.existing_mw)


def _full_cost(outcome: Outcome) -> float:
    """Without carried plant, a design that built more in earlier years would look cheaper."""
    return outcome.total_cost + _carried_cost(outcome)


def _projects(played: Round, zones: Sequence[str]) -> list[Row]:
    candidates, appraisal = played.candidates, played.appraisal
    columns = {
        "candidate": candidates.names,
        "zone": zones,
        "mw": played.new_mw,
        "at_max_mw": played.at_max_mw,
        "existing_mw": candidates.existing_mw,
        "firm_energy_mw": candidates.firm_energy_share * played.new_mw,
        "firm_capacity_mw": candidates.firm_capacity_share * played.new_mw,
        "annual_cost_per_kw": candidates.annual_cost_per_mw / KW_PER_MW,
        "premium_per_kw": played.premium_per_mw / KW_PER_MW,
        "value_per_mwh": appraisal.value_per_mwh,
        "standard_error_per_mwh": appraisal.standard_error / appraisal.rated_mwh,
        "missing_money_per_mwh": played.missing_money_per_mw / appraisal.rated_mwh,
        "missing_money_per_kw": played.missing_money_per_mw / KW_PER_MW,
        "forward_share": appraisal.forward_share,
        "contract_price": played.outlook.contract_prices,
    }
    return pd.DataFrame(columns).to_dict("records")


def _summary(played: Round, operating_cost: float) -> Row:
    outlook = played.outlook
    firm_energy_dual = played.plan.duals.get(FIRM_ENERGY, 0.0) / outlook.earnings.hours_per_year
    return {
        "mw": played.new_mw.sum(),
        "investment_cost": played.investment_cost,
        "operating_cost": operating_cost,
        "total_cost": played.investment_cost + operating_cost,
        "marginal_cost": outlook.marginal_cost,
        "spot_price": outlook.spot_price,
        "contract_price": outlook.contract_price,
        "capacity_price_per_kw": played.capacity_price_per_mw / KW_PER_MW,
        "firm_energy_dual": firm_energy_dual,
        "missing_money": played.missing_money,
    }


def _round(played: Round) -> Row:
    return _summary(played, played.outlook.operating_cost) | {
        "phase": played.phase,
        "viable": not played.unviable.any(),
        "iterations": played.plan.passes,
        "converged": played.plan.converged,
        "seconds": played.seconds,
    }


def _outcome(outcome: Outcome) -> Row:
    performance, candidates = outcome.performance, outcome.final.candidates
    return _summary(outcome.final, float(np.mean(performance.operating_cost))) | {
        "carried_cost": _carried_cost(outcome),
        "total_cost_standard_error": float(sampling_error(performance.operating_cost)),
        "planner_cost": outcome.planner_cost,
        "dispatch_gap": outcome.policy.gap,
        "price_move": outcome.policy.price_move,
        "duals_from_relaxation": candidates.in_whole_units.any(),
        "capacity_payments": outcome.capacity_payments,
        "firm_energy_pay_as_bid": outcome.pay_as_bid,
        "firm_energy_at_marginal_bid": outcome.pay_at_marginal_bid,
        "marginal_bid_per_mwh": outcome.marginal_bid_per_mwh,
        "side_payments": outcome.capacity_payments + outcome.pay_as_bid,
        "consumer_cost": outcome.consumer_cost,
        "deficit_probability": performance.deficit_probability,
        "deficit_mw": performance.deficit_mw,
        "converged": outcome.converged,
    }
