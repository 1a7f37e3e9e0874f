"""Units of constant marginal cost, and the merit orders that they form."""

from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Booleans = NDArray[np.bool_]
Rows = slice | Integers | Booleans


@dataclass(frozen=True)
class MeritOrder:
    """One zone's steps, cheapest first. Arrays are (slice, step), and a step may be empty.

    `top_mw` is the output at which a step is exhausted. Methods take outputs of shape (slice,) or
    (slice, point).
    """

    cost: Floats
    top_mw: Floats

    @property
    def capacity_mw(self) -> Floats:
        return self.top_mw.max(axis=1, initial=0.0)

    def cost_of(self, output_mw: Floats) -> Floats:
        """The least cost per hour of an output. NaN beyond capacity; 0 at or below zero."""
        output = output_mw.reshape(len(self.cost), -1)
        total, bottom = np.zeros(output.shape), np.zeros((len(output), 1))
        for cost, top in zip(self.cost.T[..., None], self.top_mw.T[..., None], strict=True):
            total += cost * (np.clip(output, bottom, top) - bottom)
            bottom = top
        return np.where(output > bottom * (1 + 1e-9) + 1e-9, np.nan, total).reshape(output_mw.shape)

    def price_at(self, output_mw: Floats, side: Literal["next", "last"] = "next") -> Floats:
        """The cost of the next MW, or of the last. Infinite beyond capacity; 0 below zero."""
        output = output_mw.reshape(len(self.cost), -1)
        reaches = np.less if side == "next" else np.less_equal
        price = np.full(output.shape, np.inf)
        steps = zip(self.cost.T[::-1, :, None], self.top_mw.T[::-1, :, None], strict=True)
        for cost, top in steps:
            price = np.where(reaches(output, top), cost, price)
        return np.where(reaches(output, 0.0), 0.0, price).reshape(output_mw.shape)


@dataclass(frozen=True)
class Units:
    """`zone` is (unit,); `capacity_mw` and `cost` per MWh are (slice, unit) and not negative.

    Rationing tiers are units too. Among units of equal cost in a zone, the earlier runs first.
    """

    zone: Integers
    capacity_mw: Floats
    cost: Floats

    def take(self, slices: Rows) -> Self:
        return type(self)(self.zone, self.capacity_mw[slices], self.cost[slices])

    def merit_order(self, zone: int) -> MeritOrder:
        own = self.zone == zone
        cost, capacity_mw = self.cost[:, own], self.capacity_mw[:, own]
        order = np.argsort(cost, axis=1, kind="stable")
        return MeritOrder(
            np.take_along_axis(cost, order, axis=1),
            np.take_along_axis(capacity_mw, order, axis=1).cumsum(axis=1),
        )


def sum_by(values: Floats, group: Integers, groups: int) -> Floats:
    """Add the columns of (slice, item) into (slice, group)."""
    return values @ np.eye(groups)[group]
