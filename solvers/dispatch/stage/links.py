"""How a month depends on its state and its inflows, stated once. Slopes are the transposes.

Both act on one vector of *effects*: the outgoing state, shifts of the rows' bounds, widths of
columns, and each inflow series' forecast. A link is a line, or a curve of several. With
concave curves the month's cost stays convex, so long as more of their effect never costs more.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from solvers.arrays import Floats, Integers


class Items(NamedTuple):
    """The positions `which` within one part of a layout.

    The `width` of a column is its upper bound less its lower one, and replaces the statement's.
    No state or inflow may make it negative, since the cost would then not be convex.
    """

    kind: Literal["state", "inflow", "handed_on", "row", "width", "forecast"]
    part: str
    which: Integers | slice = slice(None)


@dataclass(frozen=True)
class Link:
    """Adds `intercept + slope × source` to the target, item by item, in the layouts' own units.

    Arrays of (item, line) add the least of those lines. With `starts`, which rise along each item's
    lines, they add instead the last line whose start the source has reached, or else the first.
    """

    source: Items
    target: Items
    slope: Floats | float = 1.0
    intercept: Floats | float = 0.0
    starts: Floats | None = None


class Placed(NamedTuple):
    """`Items` in their vector."""

    position: Integers
    scale: Floats


class Map(NamedTuple):
    """Sparse. Term t has the lines `first[t]:first[t + 1]`, each in force from its `start` on."""

    source: Integers
    target: Integers
    first: Integers
    start: Floats
    intercept: Floats
    slope: Floats

    def add_to(self, effects: Floats, values: Floats) -> Floats:
        """Return each term's slope at these `values`."""
        value = values[self.source]
        reached = np.cumsum(np.append(0, self.start <= np.repeat(value, np.diff(self.first))))
        line = self.first[:-1] + np.diff(reached[self.first]) - 1
        np.add.at(effects, self.target, self.intercept[line] + self.slope[line] * value)
        return self.slope[line]

    def transposed(self, slopes: Floats, by_effect: Floats, size: int) -> Floats:
        """A derivative in the effects, as one in the `size` values that gave those `slopes`."""
        return np.bincount(self.source, slopes * by_effect[self.target], size).astype(float)


def map_of(links: Sequence[tuple[Link, Placed, Placed]]) -> Map:
    """From each link with its source and target, in the solver's units."""
    places, lines = [np.zeros((3, 0), np.int64)], [np.zeros((3, 0))]
    for link, source, target in links:
        both = np.broadcast_arrays(link.intercept, link.slope)
        intercept, slope = (each if each.ndim == 2 else each.reshape(-1, 1) for each in both)
        intercept = intercept / target.scale[:, None]
        slope = slope * (source.scale / target.scale)[:, None]
        if link.starts is None:
            start, intercept, slope = _lower_envelope(intercept, slope)
        else:
            start = link.starts / source.scale[:, None]
            start[:, 0] = -np.inf
        is_used = start < np.inf
        is_used &= (is_used & ((intercept != 0) | (slope != 0))).any(axis=1, keepdims=True)
        place = np.stack([source.position, target.position, is_used.sum(axis=1)])
        places.append(place[:, is_used.any(axis=1)])
        lines.append(np.stack([start, intercept, slope])[:, is_used])
    sources, targets, counts = np.ascontiguousarray(np.hstack(places))
    return Map(sources, targets, np.append(0, counts.cumsum()), *np.hstack(lines).copy())


def _lower_envelope(intercept: Floats, slope: Floats) -> tuple[Floats, Floats, Floats]:
    """The (item, line) lines, steepest first, with where each becomes the least, if it does."""
    order = np.lexsort([intercept, -slope])
    intercept, slope = (np.take_along_axis(each, order, axis=1) for each in (intercept, slope))
    # By (item, line, earlier line): where the two cross. A parallel one before it is never higher.
    flatter, higher = slope[:, None] - slope[..., None], intercept[..., None] - intercept[:, None]
    crossing = np.divide(higher, flatter, out=np.full_like(higher, np.inf), where=flatter > 0)
    is_earlier = np.tri(slope.shape[1], k=-1, dtype=bool)
    start = crossing.max(axis=2, initial=-np.inf, where=is_earlier)
    end = crossing.min(axis=1, initial=np.inf, where=is_earlier)
    return np.where(start < end, start, np.inf), intercept, slope
