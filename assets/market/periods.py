"""The market's periods: months, or their load blocks where anything tells those apart."""

import numpy as np

from assets.market.roster import Roster
from solvers.arrays import Floats
from solvers.equilibrium.parts import Horizon


class Periods:
    def __init__(self, roster: Roster) -> None:
        simulation, months = roster.simulation, roster.horizon
        self.grid = simulation.grid if _needs_blocks(roster) else simulation.monthly_grid
        self._kept = self.grid.hours > 0
        month = np.nonzero(self._kept)[0]
        self.horizon = Horizon(
            months.calendar_year[month], self.grid.hours[self._kept], months.discount_rate, month
        )
        self.spot_prices = self.grid.prices[:, self._kept]

    def of(self, values: Floats) -> Floats:
        """By month and block (T, B or 1, ...), as by period."""
        return np.broadcast_to(values, self._kept.shape + values.shape[2:])[self._kept]

    def of_months(self, values: Floats) -> Floats:
        return values[self.horizon.months]

    def in_blocks(self, blocks: tuple[str, ...]) -> Floats:
        return self.of(self.grid.in_blocks(blocks)[None])


def _needs_blocks(roster: Roster) -> bool:
    contracts = [roster.tables.table(name) for name in ("products", "legacy_contracts")]
    return (
        roster.settings.by_block
        or not roster.tables.table("demand_response").empty
        or any(rows["blocks"].notna().any() for rows in contracts)
        or any(
            (~rows["kind"].dropna().isin(["forward", "incentivised"])).any() for rows in contracts
        )
    )
