"""Rows of `book_months` as margins. Shapes have N rows, T months and S scenarios."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from assets.curve.prices import CONVENTIONAL
from assets.portfolio.market import Market
from solvers.arrays import Booleans, Floats, Integers, ratio
from solvers.payoffs import Kind, Payoff
from solvers.portfolio.margins import Margins, banded
from warehouse.study.names import plant_key
from warehouse.tables.contract_terms import OF_A_PLANT, OPTIONS, WITH_STRIKES, listed
from warehouse.tables.portfolio import ADJUSTED_TERMS


def has_choice(months: pd.DataFrame) -> Booleans:
    """Whether a floor, a cap or a party's choice of volume bends its worth."""
    is_chosen = months["flex_holder"].isin(("buyer", "seller"))
    is_chosen &= months["flex_min"] != months["flex_max"]
    return np.asarray(is_chosen | months["price_floor"].notna() | months["price_cap"].notna())


def take(months: pd.DataFrame) -> Floats:
    """The share of its volume that is taken, where nobody chooses."""
    return np.where(months["flex_holder"] == "load", months["expected_take"], 1.0)


def is_adjustable(months: pd.DataFrame) -> Booleans:
    """Whether the curve alone cannot price it."""
    return np.asarray(months["kind"].isin((*WITH_STRIKES, *OF_A_PLANT)) | months["blocks"].notna())


def adjusted_terms(months: pd.DataFrame) -> pd.DataFrame:
    """`ADJUSTED_TERMS`, written alike where they pay alike."""
    terms = months[[column.name for column in ADJUSTED_TERMS]]
    blocks = {cell: "|".join(sorted(listed(cell))) for cell in terms["blocks"].dropna().unique()}
    plants = {name: plant_key(name) for name in terms["plant"].dropna().unique()}
    terms = terms.assign(
        kind=terms["kind"].replace({"quota": "as_produced", "incentivised": "forward"}),
        blocks=terms["blocks"].map(blocks),
        plant=terms["plant"].map(plants),
    )
    return terms.astype({c.name: "str" if c.type == "text" else float for c in ADJUSTED_TERMS})


@dataclass(frozen=True, eq=False)
class Group:
    """Rows that settle on the same `prices` (T, S): a zone's, or what some `terms` pay per MWh."""

    rows: Integers
    prices: Floats
    probabilities: Floats
    terms: Payoff | None = None
    spot_means: Floats | None = None

    def mean_worth(self, ahead: Integers, curve: Floats) -> Floats:
        """Past the horizon, that of the same month of its last year, moved with the curve."""
        assert self.terms is not None
        assert self.spot_means is not None
        count = len(self.prices)
        alike = ahead - 12 * np.maximum((ahead - count) // 12 + 1, 0)
        alike = np.where(alike < 0, count - 1, alike)
        output = np.ones(count)
        if plant := self.terms.plant:
            by_scenario = np.broadcast_to(plant.per_firm_mw.mean(axis=1), self.prices.shape)
            output = by_scenario @ self.probabilities
        shift = np.where(ahead < count, 0, curve - self.spot_means[alike])
        return np.asarray((self.prices @ self.probabilities)[alike] + output[alike] * shift)


class MonthArrays:
    """A frame of months as arrays (N,)."""

    def __init__(self, months: pd.DataFrame, market: Market) -> None:
        self._months, self._market = months, market
        self.ahead = market.months_ahead(months)
        self.points = market.curve.at(months["zone"], months["energy_type"], months["period"])
        discount = months["discount"].where(months["kind"] == "incentivised").to_numpy(float)
        self.spread = np.where(np.isnan(self.points.spread), discount, self.points.spread)
        self.price = np.nan_to_num(months["price"].to_numpy(float))
        self.has_strike = months["kind"].isin(WITH_STRIKES).to_numpy()
        # An option is struck on its type's price, and a plant's type earns on what it produces.
        self.has_spread_in_payoff = self.has_strike | months["kind"].isin(OF_A_PLANT).to_numpy()
        adjustment = self._adjustments()
        self.adjustment, self.is_quoted = np.nan_to_num(adjustment), ~np.isnan(adjustment)
        self._is = {
            word: (months[column] == word).to_numpy()
            for column, words in (
                ("kind", OPTIONS),
                ("price_type", ["spot_plus"]),
                ("flex_holder", ["buyer", "seller"]),
            )
            for word in words
        }
        self._take = take(months)

    def margins(self, at: Integers | slice, is_linear: Booleans | bool) -> Margins:
        """The buyer's, per MWh. Where `is_linear`, the price that they meet is their payoff."""

        def column(name: str, empty: float = np.nan) -> Floats:
            values = self._months[name].to_numpy(float)[at]
            return np.where(np.isnan(values), empty, values)

        price, spread = self.price[at], np.nan_to_num(self.spread[at])
        is_struck, on_spot = self.has_strike[at] & ~np.asarray(is_linear), self._is["spot_plus"][at]
        is_call, is_put = (is_struck & self._is[kind][at] for kind in OPTIONS)
        strike = column("strike") - spread
        cases = [is_call, is_put, is_struck, on_spot]
        low = np.select(cases, [-np.inf, strike, strike, column("price_floor", -np.inf) - price])
        high = np.select(
            cases,
            [strike, np.inf, column("upper_strike") - spread, column("price_cap", np.inf) - price],
        )
        base = self.adjustment[at] + np.where(self.has_spread_in_payoff[at], 0, spread) - price
        holders = [self._is["buyer"][at], self._is["seller"][at]]
        band = [column("flex_max"), column("flex_min")]
        in_gain, in_loss = (np.select(holders, ends, self._take[at]) for ends in (band, band[::-1]))
        # A put is the other side of a margin that rises with the price.
        sign = np.where(is_put, -1.0, 1.0)
        volumes = np.where(is_put, [in_loss, in_gain], [in_gain, in_loss])
        return banded(sign * base, low, high, *volumes).times(sign)

    def groups(self) -> Iterator[Group]:
        months, scenarios = self._months, self._market.scenarios
        if scenarios is None:
            return
        zones, weights = (
            pd.Index(scenarios.zones).get_indexer(months["zone"]),
            scenarios.probabilities,
        )
        is_shaped = np.asarray(months["kind"].isin(OF_A_PLANT) | months["blocks"].notna())
        # Options are exercised block by block.
        if self.has_strike.any() and len(scenarios.grid.blocks) > 1:
            is_shaped = is_shaped | self.has_strike
        for zone, prices in enumerate(scenarios.spot_prices):
            if len(at := np.flatnonzero((zones == zone) & ~is_shaped)):
                yield Group(at, prices, weights)
        shaped = np.flatnonzero(is_shaped & (zones >= 0))
        terms = months.iloc[shaped][[column.name for column in ADJUSTED_TERMS]]
        for members in terms.groupby(list(terms), dropna=False, sort=False).indices.values():
            row, zone = next(terms.iloc[members[:1]].itertuples()), zones[shaped[members[0]]]
            payoff, grid, blocks = self._payoff(row), scenarios.grid, listed(row.blocks)
            spot_means = scenarios.spot_prices[zone] @ weights
            if self.has_spread_in_payoff[shaped[members[0]]] and row.energy_type != CONVENTIONAL:
                count = len(spot_means)
                cells = [row.zone] * count, [row.energy_type] * count, scenarios.periods
                spread = np.nan_to_num(self._market.curve.at(*cells).spread)
                grid, zone = replace(grid, prices=grid.prices[[zone]] + spread[:, None, None]), 0
                spot_means = spot_means + spread
            per_mwh = ratio(
                grid.value_per_mw(zone, payoff, blocks), grid.delivery_hours(blocks)[:, None]
            )
            yield Group(shaped[members], per_mwh, weights, payoff, spot_means)

    def _payoff(self, row: Any) -> Payoff:
        if row.kind in WITH_STRIKES:
            return Payoff(Kind(row.kind), row.strike, row.upper_strike)
        if row.kind not in OF_A_PLANT:
            return Payoff()
        assert self._market.payoffs is not None
        return self._market.payoffs.of(row)

    def _adjustments(self) -> Floats:
        """NaN where no quote has its terms."""
        found, fitted = np.full(len(self._months), np.nan), self._market.adjustments
        if fitted is not None and len(fitted):
            at = np.flatnonzero(is_adjustable(self._months))
            own, listed_terms = (
                adjusted_terms(rows).assign(ahead=self._market.months_ahead(rows))
                for rows in (self._months.iloc[at], fitted)
            )
            known = listed_terms.assign(adjustment=fitted["adjustment"])
            found[at] = own.merge(known, "left", list(own))["adjustment"]
        return found
