"""The market curve as arrays, with Z zones, K energy types and T months from M+0 on."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from assets.spot.limits import clip_to_limits
from solvers.arrays import Booleans, Floats
from warehouse.contracts.quote_frames import CONVENTIONAL
from warehouse.study.settings.market import MarketSettings

Labels: TypeAlias = Sequence[Any] | np.ndarray | pd.Series | pd.Index


class Points(NamedTuple):
    """NaN where the curve has no price."""

    conventional: Floats
    spread: Floats
    extended: Booleans

    @property
    def price(self) -> Floats:
        return self.conventional + self.spread


@dataclass(frozen=True, eq=False)
class Curve:
    """`conventional` is (Z, T). The types' `spreads` over it and `extended` are (Z, K, T).

    Conventional energy is one of `energy_types`, with a spread of 0. NaN stands for no price.
    To shock a curve, `replace` either array, and take the result `within_limits`.
    """

    zones: tuple[str, ...]
    energy_types: tuple[str, ...]
    periods: pd.DatetimeIndex
    conventional: Floats
    spreads: Floats
    extended: Booleans

    @classmethod
    def from_table(cls, rows: pd.DataFrame) -> "Curve":
        """From a frame like `market_curve`, which may be empty."""
        zones = tuple(sorted(rows["zone"].unique()))
        types = (CONVENTIONAL, *sorted(set(rows["energy_type"].unique()) - {CONVENTIONAL}))
        periods = pd.DatetimeIndex(rows["period"].unique()).sort_values()
        at = _places((zones, types, periods), rows["zone"], rows["energy_type"], rows["period"])
        prices = np.full((len(zones), len(types), len(periods)), np.nan)
        extended = np.zeros(prices.shape, bool)
        prices[at], extended[at] = rows["price"], rows["source"] == "extended"
        return cls(zones, types, periods, prices[:, 0], prices - prices[:, :1], extended)

    def table(self) -> pd.DataFrame:
        prices = self.conventional[:, None] + self.spreads
        at = zone, energy_type, month = np.nonzero(~np.isnan(prices))
        return pd.DataFrame(
            {
                "zone": np.array(self.zones, object)[zone],
                "energy_type": np.array(self.energy_types, object)[energy_type],
                "period": self.periods[month],
                "price": prices[at],
                "source": np.where(self.extended[at], "extended", "quoted"),
            }
        )

    def at(self, zones: Labels, energy_types: Labels, periods: Labels) -> Points:
        """One point for each entry of three columns of equal length."""
        axes = self.zones, self.energy_types, self.periods
        at = zone, _, month = _places(axes, zones, energy_types, periods)
        # What the curve lacks has the place −1, and so finds the padding.
        return Points(
            np.pad(self.conventional, (0, 1), constant_values=np.nan)[zone, month],
            np.pad(self.spreads, (0, 1), constant_values=np.nan)[at],
            np.pad(self.extended, (0, 1))[at],
        )

    def conventional_in(self, zones: Sequence[str], periods: Labels) -> Floats:
        """(zones, periods)."""
        zone, month = _places((self.zones, self.periods), zones, periods)
        return np.pad(self.conventional, (0, 1), constant_values=np.nan)[np.ix_(zone, month)]

    def within_limits(self, market: MarketSettings) -> "Curve":
        years = self.periods.year.to_numpy()
        return replace(self, conventional=clip_to_limits(self.conventional, years, market))


def _places(axes: Sequence[Labels], *columns: Labels) -> tuple[np.ndarray, ...]:
    return tuple(
        pd.Index(axis).get_indexer(
            pd.DatetimeIndex(column) if isinstance(axis, pd.DatetimeIndex) else column
        )
        for axis, column in zip(axes, columns, strict=True)
    )


def extended(values: Floats) -> Floats:
    """Fills each gap from a year before, else from the month before, else from the first value.

    >>> extended(np.array([np.nan, 1, 2, *[np.nan] * 11]))[[0, 3, 11, 12, 13]].tolist()
    [1.0, 2.0, 2.0, 1.0, 1.0]
    """
    filled, first = values.copy(), np.argmax(~np.isnan(values))
    for month in np.flatnonzero(np.isnan(values)):
        filled[month] = filled[first if month <= first else month - (12 if month >= 12 else 1)]
    return filled
