"""The prices at which a book is marked."""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd

from assets.curve.prices import Curve
from assets.market.price_scenarios import PriceScenarios
from assets.market.terms import Payoffs
from solvers.arrays import Floats, Integers


@dataclass(frozen=True, eq=False)
class Market:
    """The `scenarios` start in `first_month`, and their mean is the `curve`.

    `payoffs` knows the plants that contracts follow, and holds under any prices.
    `adjustments` is like the table `payoff_adjustments`.
    """

    first_month: date
    discount_rate: float
    curve: Curve
    scenarios: PriceScenarios | None = None
    payoffs: Payoffs | None = None
    adjustments: pd.DataFrame | None = None

    @property
    def horizon_months(self) -> int:
        return len(self.scenarios.periods) if self.scenarios else 0

    def months_ahead(self, months: pd.DataFrame) -> Integers:
        periods = months["period"].to_numpy().astype("datetime64[M]")
        return (periods - np.datetime64(self.first_month, "M")).astype(np.int64)

    def discount(self, months: pd.DataFrame) -> Floats:
        return np.asarray((1 + self.discount_rate) ** (-self.months_ahead(months) / 12))

    def on_own_mean(self, scenarios: PriceScenarios) -> "Market":
        """With other scenarios, and their mean for a curve. The types keep their spreads."""
        axes = scenarios.zones, self.curve.energy_types, pd.DatetimeIndex(scenarios.periods)
        cells = pd.MultiIndex.from_product(axes)
        spreads = self.curve.at(*map(cells.get_level_values, range(3))).spread
        spreads = spreads.reshape(tuple(map(len, axes)))
        spreads[:, 0] = 0
        means = scenarios.spot_prices @ scenarios.probabilities
        curve = Curve(*axes, means, spreads, np.zeros(spreads.shape, bool))
        return replace(self, curve=curve, scenarios=scenarios, adjustments=None)
