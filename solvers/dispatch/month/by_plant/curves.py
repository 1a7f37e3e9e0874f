"""A plant's planes as a concave curve in its turbined flow, whose kinks move with its volume."""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from solvers.arrays import Floats

# Slopes in the flow that agree to so many digits are one.
_DIGITS = 7
_GRID_VOLUMES, _GRID_FLOWS = 5, 13


class Curve(NamedTuple):
    """Segment k lies between the flows `band[k]`, and makes `mw_per_m3s[k]`.

    Its `width_m3s` is (segment, node), and is linear between the nodes' `volume_hm3`.
    """

    volume_hm3: Floats
    band: Floats
    mw_per_m3s: Floats
    width_m3s: Floats


def fewer_planes(planes: Floats, volume_hm3: float, flow_m3s: float, tolerance_mw: float) -> Floats:
    """Of (plane, 3) intercepts and slopes in volume and flow: as few as keep within the tolerance.

    Leaving a plane out can only raise the least, so those kept are scaled to the whole again.
    """
    volume, flow = np.meshgrid(
        np.linspace(0, volume_hm3, _GRID_VOLUMES), np.linspace(0, flow_m3s, _GRID_FLOWS)
    )
    heights = planes @ np.stack([np.ones(flow.size), volume.ravel(), flow.ravel()])
    whole = heights.min(axis=0)
    kept = set(heights[:, flow.ravel() == 0].argmin(axis=0).tolist())
    while True:
        least = heights[list(kept)].min(axis=0)
        scale = least @ whole / (least @ least or 1)
        worst = (least - whole).argmax()
        if np.abs(scale * least - whole).max() <= tolerance_mw or least[worst] == whole[worst]:
            return scale * planes[sorted(kept)]
        kept.add(int(heights[:, worst].argmin()))


def curve_of(planes: Floats, volume_hm3: float, edges_m3s: Floats) -> Curve:
    """For volumes up to that one. No segment crosses any of the edges, which rise from zero."""
    planes = np.column_stack([planes[:, :2], planes[:, 2].round(_DIGITS)])
    nodes = np.unique([0, volume_hm3, *_corners(planes, volume_hm3, edges_m3s)])
    height, slope = planes[:, 0] + nodes[:, None] * planes[:, 1], planes[:, 2]
    slopes = np.unique(slope)[::-1]
    # By node: the flow from which a plane flatter than each slope is the least.
    ends = np.empty((len(slopes), len(nodes)))
    for k, steep in enumerate(slope >= slopes[:, None]):
        higher = height[:, ~steep, None] - height[:, None, steep]
        crossing = higher / (slope[steep] - slope[~steep, None])
        ends[k] = crossing.max(axis=2).min(axis=1, initial=np.inf)
    bands = np.column_stack([edges_m3s[:-1], edges_m3s[1:]])
    ends = np.vstack([np.zeros(len(nodes)), ends]).clip(*bands.T[..., None, None])
    width = np.diff(ends, axis=1).clip(min=0)
    band, kept = np.nonzero(width.max(axis=2, initial=0) > 1e-9 * edges_m3s[-1])
    return Curve(nodes, bands[band], slopes[kept], width[band, kept])


def _corners(planes: Floats, volume_hm3: float, edges_m3s: Floats) -> Floats:
    """The volumes at which three of the least planes meet, or two do on an edge."""
    if len(planes) < 2 or not volume_hm3:
        return np.empty(0)
    first, second = np.array(list(combinations(range(len(planes)), 2))).T
    # Lines in (1, volume, flow). Two cross at their cross product.
    ties = planes[first] - planes[second]
    edges = np.column_stack([-edges_m3s, 0 * edges_m3s, np.ones(len(edges_m3s))])
    points = np.cross(ties[:, None], np.vstack([ties, edges]))
    tie, other = np.nonzero(np.abs(points[..., 0]) > 1e-18)
    points = points[tie, other] / points[tie, other, :1]
    heights, share = points @ planes.T, points[:, 1] / volume_hm3
    above = heights[np.arange(len(tie)), first[tie]] - heights.min(axis=1)
    is_corner = (above < 1e-7) & (share > 0) & (share < 1)
    is_corner &= (points[:, 2] > -1e-7) & (points[:, 2] < edges_m3s[-1] + 1e-7)
    return np.unique(share[is_corner].round(9)) * volume_hm3
