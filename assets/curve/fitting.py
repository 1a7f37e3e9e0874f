"""The curve, built series by series: the base zone's price, zones' spreads, then types'."""

import numpy as np
import pandas as pd

from assets.curve.prices import Curve, extended
from assets.curve.quoted import Quoted
from assets.market.price_scenarios import PriceScenarios
from assets.spot.limits import floor_and_cap
from solvers.arrays import Booleans, Floats, Integers
from solvers.curve.series import Quotes, fit_series, means
from warehouse.contracts.quote_frames import CONVENTIONAL
from warehouse.study.names import plant_key
from warehouse.study.settings.market import MarketSettings
from warehouse.tables.contract_terms import WITH_STRIKES, listed
from warehouse.tables.curve import CONFLICT, EXPIRED, FITTED, UNUSED


class Fit:
    """The `curve`, and the `status` and curve's `prices` of each quote."""

    def __init__(
        self,
        quoted: Quoted,
        base_zone: str | None,
        market: MarketSettings,
        simulation: PriceScenarios | None,
    ) -> None:
        self._quoted, self._simulation, self._base_zone = quoted, simulation, base_zone
        rows = quoted.rows
        self.status = np.where(rows["is_expired"], EXPIRED, UNUSED).astype(object)
        self.prices = np.full(len(rows), np.nan)
        self._limits = floor_and_cap(quoted.periods.year.to_numpy(), market)
        self._no_limits = np.outer([-np.inf, np.inf], np.ones(len(quoted.periods)))
        self.curve = _blank_curve(quoted, simulation.zones if simulation else ())
        is_live = rows["delivers"] & ~rows["is_expired"]
        self._offered = is_live & rows["has_price"]
        if base_zone in self.curve.zones:
            self._fit_curve(self.curve.zones.index(str(base_zone)))
        forwards = np.flatnonzero(is_live & rows["is_forward"])
        self.prices[forwards] = quoted.on_curve(self.curve, forwards)
        self._fit_other_products()

    def _fit_curve(self, base: int) -> None:
        curve = self.curve
        zones = [base, *(zone for zone in range(len(curve.zones)) if zone != base)]
        for zone in zones:
            self._fit_zone(zone, base)
        for energy_type in range(1, len(curve.energy_types)):
            type_is_extended = np.ones(len(curve.periods), bool)
            for zone in zones:
                curve.spreads[zone, energy_type] = 0
                spread = self._fit_series(zone, energy_type, *self._no_limits)
                is_extended = np.isnan(spread)
                curve.spreads[zone, energy_type] = extended(spread)
                if zone == base:
                    type_is_extended = is_extended
                elif is_extended.all():
                    curve.spreads[zone, energy_type] = curve.spreads[base, energy_type]
                    is_extended = type_is_extended
                curve.extended[zone, energy_type] = is_extended | curve.extended[zone, 0]

    def _fit_zone(self, zone: int, base: int) -> None:
        curve, (floor, cap) = self.curve, self._limits
        below = np.zeros(len(floor)) if zone == base else curve.conventional[base]
        curve.conventional[zone] = below
        series = self._fit_series(zone, 0, floor - below, cap - below)
        curve.extended[zone, 0] = np.isnan(series) | curve.extended[base, 0]
        if zone != base and np.isnan(series).all():
            series = self._simulated_spread(curve.zones[zone])
        curve.conventional[zone] = np.clip(below + extended(series), floor, cap)

    def _simulated_spread(self, zone: str) -> Floats:
        spread, own = np.full(len(self.curve.periods), np.nan), self._simulation
        if own:
            mean = dict(zip(own.zones, own.spot_prices @ own.probabilities, strict=True))
            spread[: len(own.periods)] = mean[zone] - mean[str(self._base_zone)]
        return spread

    def _fit_series(self, zone: int, energy_type: int, low: Floats, high: Floats) -> Floats:
        """This series is still 0 in the curve, so a quote counts for its excess over that."""
        rows, name = self._quoted.rows, self.curve.zones[zone]
        # A swap against the base zone quotes the other zone, whichever comes first in its name.
        is_reversed = (rows["zone"] == self._base_zone) & (rows["swap_zone"] == name)
        is_direct = rows["swap_zone"].isna() | (rows["swap_zone"] == self._base_zone)
        is_own = (is_reversed | (is_direct & (rows["zone"] == name))) & rows["is_forward"]
        is_own &= self._offered & (rows["energy_type"] == self.curve.energy_types[energy_type])
        at = np.flatnonzero(is_own & ((rows["price_type"] == "fixed") | (energy_type > 0)))
        rests = self._quoted.on_curve(self.curve, at)
        at, rests = at[~np.isnan(rests)], rests[~np.isnan(rests)]
        return self._fit(at, rests, is_reversed.to_numpy(bool)[at], low, high)

    def _fit_other_products(self) -> None:
        """Options and products on plants or blocks. Those with equal terms must agree."""
        rows = self._quoted.rows
        is_outright = rows["swap_zone"].isna() & (rows["price_type"] == "fixed")
        # With no scenarios, a plain option's payoff is still known on the curve.
        is_plain = rows["kind"].isin(WITH_STRIKES) & rows["blocks"].isna() & ~rows["is_listed"]
        on_curve = ~np.isnan(self._quoted.on_curve(self.curve, np.arange(len(rows))))
        has_payoff = rows["has_scenarios"] & (on_curve | (rows["energy_type"] == CONVENTIONAL))
        has_payoff |= is_plain & on_curve
        at = np.flatnonzero(self._offered & ~rows["is_forward"] & has_payoff & is_outright)
        for members in same_terms(rows.iloc[at]):
            own, none = at[members], np.zeros(len(members))
            monthly = self._fit(own, none, none > 0, *self._no_limits)
            self.prices[own] = means(self._quoted.shares(own), monthly)

    def _fit(
        self, at: Integers, rests: Floats, is_reversed: Booleans, low: Floats, high: Floats
    ) -> Floats:
        if not len(at):
            return np.full(len(low), np.nan)
        quoted = self._quoted
        bids = quoted.rows["bid"].fillna(-np.inf).to_numpy(float)[at] - rests
        asks = quoted.rows["ask"].fillna(np.inf).to_numpy(float)[at] - rests
        bids, asks = np.where(is_reversed, -asks, bids), np.where(is_reversed, -bids, asks)
        first, after = (
            quoted.rows[day].to_numpy("datetime64[D]")[at] for day in ("first", "after")
        )
        # A month has one price, which a week's quote must not take from the month's own.
        is_brief = after - first < np.timedelta64(28, "D")
        order = np.lexsort((quoted.mwh[at].sum(axis=1).round(6), is_brief))
        quotes = Quotes(quoted.shares(at[order]), bids[order], asks[order])
        series = fit_series(quotes, quoted.weights, low, high)
        self.status[at[order]] = np.where(series.fitted, FITTED, CONFLICT)
        return series.values


def same_terms(rows: pd.DataFrame) -> list[Integers]:
    """The places of the rows that pay the same in any month in which they deliver."""
    what = ["zone", "swap_zone", "energy_type", "price_type", "kind"]
    terms = rows[[*what, "strike", "upper_strike", "plant_firm_mw"]].assign(
        plant=[plant_key(name) if isinstance(name, str) else "" for name in rows["plant"]],
        blocks=["|".join(sorted(listed(cell))) for cell in rows["blocks"]],
    )
    groups = terms.groupby(list(terms), dropna=False, sort=False).ngroup().to_numpy()
    return [np.flatnonzero(groups == group) for group in np.unique(groups)]


def _blank_curve(quoted: Quoted, simulated_zones: tuple[str, ...]) -> Curve:
    rows = quoted.rows
    zones = tuple(sorted({*simulated_zones, *rows["zone"], *rows["swap_zone"].dropna()}))
    types = (CONVENTIONAL, *sorted(set(rows["energy_type"]) - {CONVENTIONAL}))
    spreads = np.full((len(zones), len(types), len(quoted.periods)), np.nan)
    conventional, spreads[:, 0] = spreads[:, 0].copy(), 0
    return Curve(zones, types, quoted.periods, conventional, spreads, np.zeros(spreads.shape, bool))
