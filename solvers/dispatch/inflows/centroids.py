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


def evened_along(centroids: Floats, directions: Floats) -> Floats:
    """With a variance of one along any mix of the (direction, size) vectors, if they are so few.

    Among many series, one turn of the centroids gives a total a deviation that is about a sixth
    off by chance. This keeps what the turns give on average, and takes that chance out of prices.
    """
    _, lengths, axes = np.linalg.svd(directions, full_matrices=False)
    axes = axes[lengths > 1e-9 * lengths.max(initial=0)][: len(centroids) - 1]
    along = centroids @ axes.T
    left, _, right = np.linalg.svd(along, full_matrices=False)
    return centroids + (np.sqrt(len(centroids)) * left @ right - along) @ axes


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
