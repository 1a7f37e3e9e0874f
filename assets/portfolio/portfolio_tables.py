"""A portfolio and its hedge as the tables that users see."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from assets.common.long_tables import long_frame
from assets.portfolio.desk import Desk
from solvers.arrays import Floats
from solvers.portfolio.hedge import Hedge
from solvers.risk import cvar
from warehouse.tables.portfolio import PERCENTILES

STAGES = ["before", "after"]


def hedge_tables(desk: Desk, hedge: Hedge) -> dict[str, pd.DataFrame]:
    portfolio, horizon, simulation = desk.portfolio, desk.valuer.horizon, desk.valuer.simulation
    stages, periods = (0 * hedge.trades_mw, hedge.trades_mw), pd.DatetimeIndex(simulation.periods)
    flows = np.array([desk.monthly_cash_flow(trades) for trades in stages])
    values = pd.DataFrame([vars(portfolio.measures(trades)) for trades in stages])
    return {
        "portfolio_values": values.assign(stage=STAGES),
        "portfolio_trades": _trades(desk, hedge),
        "portfolio_months": long_frame(
            {"stage": STAGES, "period": periods}, **_spread(desk, flows)
        ),
        "portfolio_years": long_frame(
            {"stage": STAGES, "delivery_year": horizon.years},
            **_spread(desk, horizon.in_year @ flows),
        ),
        "portfolio_cash_flows": long_frame(
            {"stage": STAGES, "scenario": simulation.scenarios},
            probability=portfolio.probabilities,
            cash_flow=horizon.discount @ flows,
        ),
    }


def frontier_table(desk: Desk, weights: Floats, hedges: Sequence[Hedge]) -> pd.DataFrame:
    return pd.DataFrame([vars(each.measures) for each in hedges]).assign(
        cvar_weight=weights,
        traded_mwh=[np.abs(each.net_mw) @ desk.offers.mwh.sum(axis=1) for each in hedges],
    )


def _trades(desk: Desk, hedge: Hedge) -> pd.DataFrame:
    portfolio, mw = desk.portfolio, _rounded(desk, hedge.net_mw)
    is_full = (hedge.trades_mw > 0) & np.isclose(hedge.trades_mw, portfolio.depths_mw, rtol=1e-7)
    return desk.offers.delivery().assign(
        product=desk.offers.rows["product"],
        mw=mw,
        price=np.select([mw > 0, mw < 0], list(portfolio.prices), np.nan),
        expected_payoff=portfolio.payoffs.sum(axis=0) @ portfolio.probabilities / portfolio.mwh,
        at_depth=is_full.any(axis=0),
    )


def _spread(desk: Desk, flows: Floats) -> dict[str, Floats]:
    """Of flows (stages, periods, S)."""
    weights, tail = desk.portfolio.probabilities, desk.portfolio.tail_probability
    # Just short of each level, so that rounding in the weights' sum cannot skip a scenario.
    levels = np.array(PERCENTILES) / 100 - 1e-12
    found = np.quantile(flows, levels, axis=-1, weights=weights, method="inverted_cdf")
    return {
        "mean": flows @ weights,
        "cvar": np.apply_along_axis(cvar, -1, flows, weights, tail),
        **{f"p{level:02}": each for level, each in zip(PERCENTILES, found, strict=True)},
    }


def _rounded(desk: Desk, mw: Floats) -> Floats:
    """To about 1e-10 of the agent's size, which clears the solver's dust and nothing else."""
    return np.round(mw, 10 - round(np.log10(desk.portfolio.size_mw))) + 0.0
