"""One treatment's outcome in each delivery year, over all distributors."""

import numpy as np
import pandas as pd

from solvers.arrays import Floats
from solvers.equilibrium.market import Market
from solvers.legacy.iteration import LegacyModel, Outcome
from solvers.legacy.tariffs import State


def legacy_years(model: LegacyModel, outcome: Outcome, summary: dict[str, object]) -> pd.DataFrame:
    """`summary` is the treatment's row of `legacy_outcomes`."""
    market, state = model.market, outcome.state
    years = pd.DataFrame(
        {
            "delivery_year": market.horizon.years,
            "stop_reason": model.yearly_reasons(outcome),
            **{name: summary[name] for name in ("converged", "iterations", "max_regret")},
        }
    )
    if not outcome.converged:
        return years
    rates = state.tariffs.over_all_distributors()
    has_left = state.tariffs.class_mwh[1].any(axis=0)
    years.loc[0, "tipping_point_mw"] = summary["tipping_point_mw"]
    return years.assign(
        **rates,
        **_load(market, state),
        released_mw=(market.legacy_mw - state.cleared.allocation.legacy_mw).sum(axis=0),
        stranded_cost=state.tariffs.stranded.sum(axis=0),
        regulated_bill=rates["tariff"] + rates["charge_regulated"],
        migrated_bill=np.where(
            has_left, rates["contract_price"] + rates["charge_migrated"], np.nan
        ),
        free_bill=rates["contract_price"] + rates["charge_free"],
    )


def _load(market: Market, state: State) -> dict[str, Floats]:
    mean, mw = market.horizon.yearly_mean, market.movable_mw
    moves, shares = market.moves.items(), state.cleared.shares
    rises_mw = mw * np.reshape([own.rises(shares[index]) for index, own in moves], mw.shape)
    may_leave = np.reshape([own.is_open & (own.leaves > 0) for _, own in moves], mw.shape)
    free_mw = mean @ market.free_load_mw(state.cleared.allocation.moved_mw).sum(axis=0)
    load_mw = mean @ market.loads_mw.sum(axis=0)
    return {
        "eligible_mw": (mw * may_leave).sum(axis=0),
        "left_mw": rises_mw.clip(min=0).sum(axis=0),
        "returned_mw": (-rises_mw).clip(min=0).sum(axis=0),
        "free_share": free_mw / np.where(load_mw > 0, load_mw, np.nan),
    }
