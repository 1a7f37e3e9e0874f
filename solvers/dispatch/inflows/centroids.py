"""A few equally likely vectors that stand for many independent standard normals."""

from functools import cache

import numpy as np

from solvers.arrays import Floats

# 100,000 draws for NEWAVE's 20 openings.
_DISTANCES = 2_000_000
_LEAST_DRAWS_PER_CLUSTER = 20
_ROUNDS = 40


def normal_centroids(count: int, size: int, random: np.random.Generator) -> Floats:
    """(count, size), with mean zero and a mean square of one.

    Independent normals look alike from every direction, so one clustering turned at random is as
    good as a new one. It spans fewer dimensions than it has centroids, so is found in those alone.
    """
    turn, triangle = np.linalg.qr(random.standard_normal((size, size)))
    spanned = min(size, max(count - 1, 1))
    turn = (turn * np.sign(np.diag(triangle)))[:spanned]
    return _clustered(count, spanned) @ turn * np.sqrt(size / spanned)


@cache
def _clustered(count: int, size: int) -> Floats:
    """By k-means, with a toll on each cluster that evens out their shares of the draws."""
    draws = max(_DISTANCES // max(count, 20), _LEAST_DRAWS_PER_CLUSTER * count)
    points = np.random.default_rng(0).standard_normal((draws, size))
    # A start in order of one coordinate is already the answer for a single series.
    points = points[points[:, 0].argsort()]
    cluster, toll = np.arange(draws) * count // draws, np.zeros(count)
    for _ in range(_ROUNDS if size > 1 else 1):
        members = np.bincount(cluster, minlength=count)
        sums = np.stack([np.bincount(cluster, axis, count) for axis in points.T], axis=1)
        centroids = sums / members.clip(min=1)[:, None]
        toll += (members * count / draws - 1).clip(max=1) * count ** (-2 / size) / 2
        nearness = points @ centroids.T
        nearness -= (centroids**2).sum(axis=1) / 2 + toll
        cluster = nearness.argmax(axis=1)
    centroids -= centroids.mean(axis=0)
    return centroids / centroids.std()
