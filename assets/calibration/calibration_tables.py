"""A calibration as the tables that users see, and what they must know of it."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from assets.common.long_tables import long_frame
from assets.curve.cautions import about_quote
from assets.market.table_parts import agent_names, product_prices, round_mw
from solvers.arrays import Floats
from solvers.calibration.risk_aversion import Calibration
from solvers.equilibrium.parts import Role
from warehouse.wording import number

# A residual below a cent does not show in any price.
_UNSEEN = 0.01
_UNDECIDED_RANGE = 0.5


def calibration_tables(
    found: Calibration, parameters: list[str], quotes: pd.DataFrame
) -> dict[str, pd.DataFrame]:
    """`quotes` are those fitted, each with its product's `position` in the market."""
    fit, targets, market, best = found.fit, found.targets, found.market, found.equilibrium
    names, quoted = [product.name for product in market.products], quotes["position"].to_numpy()
    prices = pd.DataFrame({"product": names, **product_prices(market, best)})
    clearing = np.array([best.price_low, best.price_high])[:, quoted]
    reach = np.array([fit.prices[:, 0].min(axis=0), fit.prices[:, 1].max(axis=0)])
    traders = [index for index, agent in enumerate(market.agents) if agent.role != Role.CAPTIVE]
    summary = {
        "misfit": float(targets.misfit(clearing)),
        "trials": len(fit.points),
        "welfare": best.welfare,
        "max_regret": best.certificate.max_regret,
    }
    trials = range(1, len(fit.points) + 1)
    return {
        "calibration_results": long_frame(
            {"parameter": parameters},
            value=fit.best,
            value_low=fit.ranges[0],
            value_high=fit.ranges[1],
        ),
        "calibration_residuals": quotes[["product", "bid", "ask"]].assign(
            **prices.loc[quoted, ["price", "price_low", "price_high"]].reset_index(drop=True),
            residual=targets.residuals(clearing),
            reachable_low=reach[0],
            reachable_high=_finite(reach[1]),
            reachable=np.abs(targets.residuals(reach)) < _UNSEEN,
        ),
        "calibration_trials": long_frame(
            {"trial": trials, "parameter": parameters, "product": list(quotes["product"])},
            value=fit.points[:, :, None],
            misfit=targets.misfit(fit.prices)[:, None, None],
            price_low=_finite(fit.prices[:, None, 0]),
            price_high=_finite(fit.prices[:, None, 1]),
        ),
        "calibration_summary": pd.DataFrame([summary]),
        "calibrated_prices": prices,
        "calibrated_positions": long_frame(
            {"agent": agent_names(market, traders), "product": names},
            mw=round_mw(market, best.allocation.positions_mw[traders]),
        ),
    }


def cautions(tables: dict[str, pd.DataFrame], quotes: pd.DataFrame) -> Iterator[str]:
    residuals = tables["calibration_residuals"].assign(**quotes[["source_file", "source_row"]])
    for row in residuals.fillna({"reachable_high": np.inf}).itertuples():
        if not row.reachable:
            reach = f"{number(row.reachable_low)} to {number(row.reachable_high)}"
            yield about_quote(
                row,
                f"is out of reach: the weights tried give prices from {reach}",
                "Look to the scenarios, or to the agents whose weights are not fitted",
            )
        elif abs(row.residual) >= _UNSEEN:
            message = f"is missed by {number(abs(row.residual))} at the best fit to all the quotes"
            yield about_quote(row, message, "Fit another weight, or look to the scenarios")
    for row in tables["calibration_results"].itertuples():
        if row.value_high - row.value_low > _UNDECIDED_RANGE:
            yield (
                f"The quotes do not settle {row.parameter}: values from {row.value_low:.2f} to "
                f"{row.value_high:.2f} fit as well as {row.value:.2f}."
            )


def _finite(values: Floats) -> Floats:
    return np.where(np.isfinite(values), values, np.nan)
