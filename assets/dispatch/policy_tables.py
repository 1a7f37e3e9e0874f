"""A trained policy as the warehouse's tables, and back."""

from collections.abc import Hashable, Iterator
from dataclasses import asdict
from functools import partial

import numpy as np
import pandas as pd
import pyarrow as pa

from assets.common.long_tables import Axis, long_table
from assets.common.step import StepContext
from assets.dispatch.case import DispatchCase
from data_checks.results.tables import Parts
from solvers.arrays import Floats
from solvers.dispatch.month.policy import DispatchPolicy
from solvers.dispatch.sddp.policy import Policy
from solvers.dispatch.sddp.settling import price_moves
from solvers.dispatch.sddp.training import StopReason, Training
from solvers.errors import ModelInputError


def policy_tables(
    case: DispatchCase, policy: Policy, training: Training
) -> dict[str, pd.DataFrame | pa.Table | Parts]:
    tables: dict[str, pd.DataFrame | pa.Table | Parts] = {
        "policy_summary": pd.DataFrame([training_row(training)]),
        "dispatch_convergence": _convergence_table(training),
    }
    if policy.needs_cuts:
        tables |= {
            name: partial(cuts_by_month, case, policy, name)
            for name in _ITEM_COLUMN
            if any(p.count and _table_of(case, m) == name for m, p in enumerate(policy.cuts))
        }
    if policy.price_readings:
        tables["dispatch_price_convergence"] = _price_convergence_table(case, policy)
    return tables


def training_row(training: Training) -> dict[str, object]:
    return {name: value for name, value in vars(training).items() if name != "history"}


def stored_policy(context: StepContext, case: DispatchCase) -> tuple[DispatchPolicy, Training]:
    """For a step that reads `POLICY_TABLES`. The training comes without its history."""
    row = context.table("policy_summary").iloc[0]
    move, reason = None if pd.isna(row.price_move) else row.price_move, StopReason(row.stop_reason)
    training = Training(
        (), int(row.iterations), row.lower_bound, reason, row.gap, row.gap_high, move
    )
    policy = DispatchPolicy(case.system, case.uncertainty, case.risk, case.threads)
    policy.iterations = training.iterations
    for month, period in enumerate(case.periods if policy.needs_cuts else ()):
        rows = context.table(_table_of(case, month), where={"period": period})
        restore_cuts(case, policy, month, rows)
    return policy, training


def _convergence_table(training: Training) -> pd.DataFrame:
    history = pd.DataFrame(map(asdict, training.history)).astype({"gap": float})
    history.loc[history.index[-1], "gap"] = training.gap
    return history.drop(columns="converged")


def _price_convergence_table(case: DispatchCase, policy: Policy) -> pa.Table:
    readings, moves = policy.price_readings, price_moves(policy.price_readings)
    iterations = sorted(readings)
    zones = [case.system.zones[zone] for zone in case.system.priced_zones]
    years = sorted({period.year for period in case.periods[: case.published_months]})
    move = np.array([moves.get(i, readings[i] * np.nan) for i in iterations]).ravel()
    table = long_table(
        [{"iteration": iterations}, {"zone": zones}, {"calendar_year": years}],
        marginal_cost=np.array([readings[i] for i in iterations]),
    )
    return table.append_column("move", pa.array(move, from_pandas=True))


_ITEM_COLUMN = {"dispatch_cuts": "reservoir", "dispatch_plant_cuts": "item"}


def _table_of(case: DispatchCase, month: int) -> str:
    return "dispatch_plant_cuts" if month < case.system.plant_months - 1 else "dispatch_cuts"


def _cut_terms(policy: Policy, month: int) -> tuple[list[tuple[str, Hashable, int | None]], Floats]:
    """The key of each row of the month's cuts, and what one stands for there."""
    state = policy.stages[month].outgoing
    return [*state.entries(), ("intercept", None, None)], policy.money / np.append(state.scale, 1)


def restore_cuts(case: DispatchCase, policy: Policy, month: int, rows: pd.DataFrame) -> None:
    """Give a new policy that month's published cuts."""
    if rows.empty:
        return
    name, (terms, scale) = _table_of(case, month), _cut_terms(policy, month)
    key = ["term", _ITEM_COLUMN[name], "lag"]
    unset = {key[1]: "", "lag": -1}
    known = pd.MultiIndex.from_frame(pd.DataFrame(terms, columns=key).fillna(unset))
    row = known.get_indexer(pd.MultiIndex.from_frame(rows[key].fillna(unset)))
    if (row < 0).any():
        term, item, _ = rows[key].iloc[row.argmin()]
        raise ModelInputError(
            f"{name} has a term '{term}' of {item} in {case.periods[month]:%Y-%m}, which this "
            "system's state lacks. Remove the study's results, and run it again."
        )
    table = np.zeros((len(terms), rows["cut"].max()))
    table[row, rows["cut"] - 1] = rows["coefficient"] / scale[row]
    policy.cuts[month].add(table)


def cuts_by_month(case: DispatchCase, policy: Policy, name: str) -> Iterator[pa.Table]:
    """Terms that are zero are left out; most lags of most reservoirs are."""
    for month, (period, pool) in enumerate(zip(case.periods, policy.cuts, strict=True)):
        if not pool.count or _table_of(case, month) != name:
            continue
        terms, scale = _cut_terms(policy, month)
        coefficient = pool.cuts.T * scale
        axes: list[Axis] = [
            {"period": [period]},
            {"cut": np.arange(1, pool.count + 1)},
            dict(zip(("term", _ITEM_COLUMN[name], "lag"), zip(*terms, strict=True), strict=True)),
        ]
        yield long_table(axes, coefficient=coefficient).filter(coefficient.ravel() != 0)
