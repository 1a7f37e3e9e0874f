"""Each stress test's mark, mean and CVaR, and the shocks that miss."""

from typing import Any

import numpy as np
import pandas as pd

from assets.common.step import StepContext
from assets.curve.prices import CONVENTIONAL
from assets.portfolio.market import Market
from assets.portfolio.marks import marked
from assets.portfolio.owner import Owner
from assets.portfolio.valuation import Valuation
from assets.risk.own_energy import simulated_energy
from assets.risk.shocks import curve_to_shock, market_on, reach, shocked
from solvers.arrays import Booleans
from solvers.risk import cvar
from warehouse.errors import Problem


class StressedBook:
    def __init__(self, context: StepContext) -> None:
        self._context, self._valuation = context, Valuation(context)
        self._curve = curve_to_shock(self._valuation)
        self.months = self._valuation.months_of(context.table("book"))

    def results(self) -> pd.DataFrame:
        """As `stress_results`."""
        tests = self._context.table("stress_tests").fillna({"energy_type": CONVENTIONAL})
        owner = self._owner(self._valuation.market)
        unshocked, held = self._measures(self._valuation.market, owner), self._held(owner)
        found = {}
        for name, rows in tests.groupby("test", sort=False):
            cause = f"{rows['source_file'].iloc[0]}, row {rows['source_row'].iloc[0]}: '{name}'"
            curve, limits = shocked(self._curve, rows), self._context.study.market
            market = market_on(curve, self._valuation, limits, cause)
            found[name] = self._measures(market, self._owner(market))
            self._warn_of_misses(rows, market, held)
        measures = np.reshape(list(found.values()), (-1, 3))
        columns = ["mark_to_market", "mean", "cvar", "change", "mean_change", "cvar_change"]
        results = pd.DataFrame(np.hstack([measures, measures - unshocked]), columns=columns)
        return results.assign(number=results.index + 1, test=list(found))

    def _owner(self, market: Market) -> Owner | None:
        if market.scenarios is None:
            return None
        return Owner(self._context, self._valuation, market, self.months)

    def _measures(self, market: Market, owner: Owner | None) -> tuple[float, float, float]:
        mark = marked(self.months, market)["mark"].sum(skipna=False)
        if owner is None:
            return mark, np.nan, np.nan
        horizon, weights = owner.valuer.horizon, owner.valuer.simulation.probabilities
        by_year = self._context.study.market.risk_period == "year"
        periods = horizon.in_year if by_year else np.ones((1, len(horizon.hours)))
        flows = periods * horizon.discount @ owner.cash_flow
        tails = sum(cvar(each, weights, owner.tail_probability) for each in flows)
        return mark, flows.sum(axis=0) @ weights, tails

    def _held(self, owner: Owner | None) -> Booleans:
        """(Z, K, T): the prices of the curve at which the agent has contracts, output or load."""
        curve, columns = self._curve, ["zone", "energy_type", "period"]
        parts = [self.months, *([owner.legacy, simulated_energy(owner)] if owner else [])]
        cells = pd.concat([each.loc[each["mwh"] != 0, columns].drop_duplicates() for each in parts])
        axes = pd.Index(curve.zones), pd.Index(curve.energy_types), curve.periods
        places = np.array(
            [axis.get_indexer(cells[c]) for axis, c in zip(axes, columns, strict=True)]
        )
        # A type that has no spread still follows the conventional price.
        places[1] = np.maximum(places[1], 0)
        held = np.zeros(curve.spreads.shape, bool)
        held[tuple(places[:, (places >= 0).all(axis=0)])] = True
        return held & ~np.isnan(curve.conventional[:, None] + curve.spreads)

    def _warn_of_misses(self, rows: pd.DataFrame, market: Market, held: Booleans) -> None:
        def warn(row: Any, message: str, fix: str) -> None:
            self._context.warn(str(Problem.at(row, f"The test '{row.test}' {message}", fix)))

        missing = [row for row in rows.itertuples() if not (reach(row, self._curve) & held).any()]
        for row in missing:
            warn(
                row,
                "changes nothing in this row: the book has no priced energy of that zone and type "
                f"in those months, from {market.first_month:%Y-%m} on",
                "Check its zone, energy_type, start and end",
            )
        before, after = (c.conventional[:, None] + c.spreads for c in (self._curve, market.curve))
        if len(missing) < len(rows) and np.allclose(before[held], after[held], rtol=0, atol=1e-9):
            warn(
                rows.iloc[0],
                "changes nothing: within the floor and cap, the book's prices stay as they are",
                "Check its factor, shift or price",
            )
