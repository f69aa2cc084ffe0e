"""Move the least useful centres to where the error is.

k-means only nudges: a centre cannot cross the cube to where it would do more good. A move merges
two neighbouring clusters, which frees a centre, and spends it on halving a wide cluster elsewhere.
"""

from collections.abc import Iterator
from heapq import nlargest, nsmallest
from itertools import compress, count, repeat
from math import dist, inf, sqrt
from typing import NamedTuple

from ..spaces import Point
from . import moments
from .kmeans import OVERSHOOT, Clusters

# Halving an evenly filled cluster removes 3/4 of its error along the cut, and the halves' means lie
# 0.87 standard deviations from the old one; for a bell-shaped one it is 0.64 and 0.8.
HALVING_GAIN = 0.7
HALVING_OFFSET = 0.85
# An accent lies this far from every centre, and this many times as far as the typical pixel does.
# Nearer than that lie the ordinary outliers that every photo has by the hundred.
ACCENT_DISTANCE = 40
ACCENT_DISTANCE_IN_OKLAB = 16  # Where the same colours lie that much closer together.
ACCENT_RATIO = 6
MOST_ACCENTS = 8  # Each costs about a thousandth of the error.


class Merge(NamedTuple):
    loss: float
    freed: int
    into: int


class Halving(NamedTuple):
    gain: float
    cluster: int
    kept: Point
    added: Point


def relocated(clusters: Clusters, most: int, optimism: float, skip: int = 0) -> list[Point] | None:
    """The centres after up to `most` moves, or None if no move is worth making.

    A move is made if its gain times `optimism` exceeds its loss; the rounds that follow win back
    part of every loss. `skip` passes over that many of the best, to try others.
    """
    centers = list(clusters.means)
    enough = 3 * most + skip + 12  # Candidates worth a close look.
    halvings = sorted(_halvings(clusters, centers, enough), reverse=True)[skip // 2 :]
    merges = iter(sorted(_merges(clusters, centers, enough))[(skip + 1) // 2 :])
    touched: set[int] = set()
    moves = 0
    for gain, cluster, kept, added in halvings:
        if cluster in touched:
            continue
        touched.add(cluster)
        merge = next((m for m in merges if m.freed not in touched and m.into not in touched), None)
        if merge is None or gain * optimism <= merge.loss or moves == most:
            break
        touched.update((merge.freed, merge.into))
        _apply(merge, clusters, centers)
        centers[cluster], centers[merge.freed] = kept, added
        moves += 1
    if not moves:
        return None
    ahead = clusters.stepped(OVERSHOOT)  # For the others, this is a round like any.
    return [centers[index] if index in touched else ahead[index] for index in range(len(centers))]


def with_accents(clusters: Clusters) -> list[Point]:
    """The clusters' means, with the least useful given up for leaves that are unlike the rest.

    A status light of a few pixels weighs nothing in the error, but everyone sees it go.
    """
    centers, cloud = list(clusters.means), clusters.cloud
    least = (ACCENT_DISTANCE_IN_OKLAB if cloud.space.is_oklab else ACCENT_DISTANCE) * cloud.scale
    far = max(least, ACCENT_RATIO * sqrt(clusters.error / cloud.weight))
    accents: list[Point] = []
    for _, leaf in sorted(clusters.strays(far * far), reverse=True):
        if len(accents) < MOST_ACCENTS and all(dist(leaf, other) > far for other in accents):
            accents.append(leaf)
    touched: set[int] = set()
    for merge in sorted(_merges(clusters, centers, 4 * len(accents))):
        is_accent = dist(centers[merge.freed], centers[merge.into]) > far  # It has its centre.
        if accents and not is_accent and touched.isdisjoint((merge.freed, merge.into)):
            touched.update((merge.freed, merge.into))
            _apply(merge, clusters, centers)
            centers[merge.freed] = accents.pop(0)
    return centers


def _apply(merge: Merge, clusters: Clusters, centers: list[Point]) -> None:
    if merge.into >= clusters.pinned and clusters.totals[merge.freed]:
        x, y, z, w = moments.mean(clusters.totals[merge.freed] + clusters.totals[merge.into])
        centers[merge.into] = x, y, z, w if centers[merge.into][3] else 0.0


def _halvings(clusters: Clusters, centers: list[Point], enough: int) -> Iterator[Halving]:
    clamp = clusters.cloud.clamp
    errors = clusters.errors
    for index in nlargest(enough, compress(count(), clusters.totals), key=errors.__getitem__):
        total, center = clusters.totals[index], centers[index]
        opaque, soft = clusters.opaque[index], clusters.translucent[index]
        # A centre that is pinned, or held opaque, may lie off the mean of some of its leaves.
        for apart in (opaque, soft) if index < clusters.pinned else (soft,) if opaque else ():
            if apart:
                mean = moments.mean(apart)
                yield Halving(moments.weight(apart) * dist(mean, center) ** 2, index, center, mean)
        spread, axis = moments.principal_axis(total)
        if spread and index >= clusters.pinned:
            offset = HALVING_OFFSET * sqrt(spread / moments.weight(total))
            (x, y, z, w), (a, b, c, d) = center, (offset * value for value in axis)
            d = d if abs(d) < w / 2 else 0.0  # Each half stays of its cluster's kind.
            halves = clamp((x - a, y - b, z - c, w - d)), clamp((x + a, y + b, z + c, w + d))
            yield Halving(HALVING_GAIN * spread, index, *halves)


def _merges(clusters: Clusters, centers: list[Point], enough: int) -> Iterator[Merge]:
    """For the clusters of least error, the loss of merging each with its nearest neighbour."""
    weights = list(map(moments.weight, clusters.totals))
    errors = clusters.errors
    not_opaque = [index for index, center in enumerate(centers) if center[3]]
    translucent = [index for index in not_opaque if index >= clusters.pinned]
    for index in nsmallest(enough, range(clusters.pinned, len(centers)), key=errors.__getitem__):
        if translucent == [index] and weights[index]:  # The last keeper of partial alpha.
            continue
        distances = list(map(dist, centers, repeat(centers[index])))
        distances[index] = inf
        for other in () if centers[index][3] else not_opaque:
            distances[other] = inf
        distance = min(distances)
        if distance < inf:
            into, own = distances.index(distance), weights[index]
            share = 1 if into < clusters.pinned else weights[into] / (own + weights[into] or 1)
            yield Merge(own * share * distance**2, index, into)
