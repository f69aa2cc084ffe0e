"""Split-and-merge moves, which take k-means out of a local optimum.

k-means moves a centre only a short way. A *move* merges two neighbouring clusters, which frees a
centre, and uses that centre to split a wide cluster elsewhere.
"""

from collections.abc import Iterator
from heapq import nlargest, nsmallest
from itertools import compress, count, repeat
from math import dist, inf, sqrt
from typing import NamedTuple

from . import moments
from .kmeans import RELAXATION, Clusters
from .spaces import Point

# Halving an evenly filled cluster removes 3/4 of its error along the cut, and the halves' means lie
# 0.87 standard deviations from the old one; for a bell-shaped one it is 0.64 and 0.8.
SPLIT_GAIN = 0.7
SPLIT_OFFSET = 0.85
# An *accent* is a leaf at least this far from every centre, and ACCENT_RATIO times the RMS error.
# Nearer than that lie the ordinary outliers that every photo has by the hundred.
ACCENT_DISTANCE = 40
ACCENT_DISTANCE_IN_OKLAB = 16  # Distances are smaller in Oklab.
ACCENT_RATIO = 6
MAX_ACCENTS = 8  # Each adds about a thousandth to the error.


class Merge(NamedTuple):
    loss: float
    freed: int
    into: int


class Split(NamedTuple):
    gain: float
    cluster: int
    kept: Point
    added: Point


def relocated(clusters: Clusters, limit: int, optimism: float, skip: int = 0) -> list[Point] | None:
    """The centres after up to `limit` moves, or None if no move is worth making.

    A move is made if its gain times `optimism` exceeds its loss; the rounds that follow win back
    part of every loss. `skip` passes over that many of the best, to try others.
    """
    centers = list(clusters.means)
    shortlist = 3 * limit + skip + 12  # Only this many clusters are examined closely.
    splits = sorted(_splits(clusters, centers, shortlist), reverse=True)[skip // 2 :]
    merges = iter(sorted(_merges(clusters, centers, shortlist))[(skip + 1) // 2 :])
    touched: set[int] = set()
    moves = 0
    for gain, cluster, kept, added in splits:
        if cluster in touched:
            continue
        touched.add(cluster)
        merge = next((m for m in merges if m.freed not in touched and m.into not in touched), None)
        if merge is None or gain * optimism <= merge.loss or moves == limit:
            break
        touched.update((merge.freed, merge.into))
        _apply(merge, clusters, centers)
        centers[cluster], centers[merge.freed] = kept, added
        moves += 1
    if not moves:
        return None
    ahead = clusters.stepped(RELAXATION)  # The untouched centres take a normal k-means step.
    return [centers[index] if index in touched else ahead[index] for index in range(len(centers))]


def with_accents(clusters: Clusters) -> list[Point]:
    """The clusters' means, with the least useful ones replaced by accents.

    A status light of a few pixels hardly affects the error, but everyone notices its loss.
    """
    centers, points = list(clusters.means), clusters.points
    least = (ACCENT_DISTANCE_IN_OKLAB if points.space.is_oklab else ACCENT_DISTANCE) * points.scale
    far = max(least, ACCENT_RATIO * sqrt(clusters.error / points.weight))
    accents: list[Point] = []
    for _, leaf in sorted(clusters.outliers(far * far), reverse=True):
        if len(accents) < MAX_ACCENTS and all(dist(leaf, other) > far for other in accents):
            accents.append(leaf)
    touched: set[int] = set()
    for merge in sorted(_merges(clusters, centers, 4 * len(accents))):
        is_accent = dist(centers[merge.freed], centers[merge.into]) > far  # Accents stay.
        if accents and not is_accent and touched.isdisjoint((merge.freed, merge.into)):
            touched.update((merge.freed, merge.into))
            _apply(merge, clusters, centers)
            centers[merge.freed] = accents.pop(0)
    return centers


def _apply(merge: Merge, clusters: Clusters, centers: list[Point]) -> None:
    if merge.into >= clusters.pinned and clusters.totals[merge.freed]:
        x, y, z, w = moments.mean(clusters.totals[merge.freed] + clusters.totals[merge.into])
        centers[merge.into] = x, y, z, w if centers[merge.into][3] else 0.0


def _splits(clusters: Clusters, centers: list[Point], shortlist: int) -> Iterator[Split]:
    clamp, errors = clusters.points.clamp, clusters.errors
    for index in nlargest(shortlist, compress(count(), clusters.totals), key=errors.__getitem__):
        total, center = clusters.totals[index], centers[index]
        opaque, translucent = clusters.opaque[index], clusters.translucent[index]
        # A centre that is pinned, or held opaque, may lie off the mean of some of its leaves.
        subsets = [translucent] if opaque else []
        for subset in [opaque, translucent] if index < clusters.pinned else subsets:
            if subset:
                mean = moments.mean(subset)
                yield Split(moments.weight(subset) * dist(mean, center) ** 2, index, center, mean)
        scatter, axis = moments.principal_axis(total)
        if scatter and index >= clusters.pinned:
            offset = SPLIT_OFFSET * sqrt(scatter / moments.weight(total))
            (x, y, z, w), (a, b, c, d) = center, (offset * value for value in axis)
            d = d if abs(d) < w / 2 else 0.0  # Neither half may change between opaque and not.
            halves = clamp((x - a, y - b, z - c, w - d)), clamp((x + a, y + b, z + c, w + d))
            yield Split(SPLIT_GAIN * scatter, index, *halves)


def _merges(clusters: Clusters, centers: list[Point], shortlist: int) -> Iterator[Merge]:
    """For the clusters of least error, the loss of merging each with its nearest neighbour."""
    weights = list(map(moments.weight, clusters.totals))
    errors = clusters.errors
    not_opaque = [index for index, center in enumerate(centers) if center[3]]
    translucent = [index for index in not_opaque if index >= clusters.pinned]
    for index in nsmallest(shortlist, range(clusters.pinned, len(centers)), key=errors.__getitem__):
        if translucent == [index] and weights[index]:  # Keep the last translucent centre.
            continue
        distances = list(map(dist, centers, repeat(centers[index])))
        distances[index] = inf
        for other in () if centers[index][3] else not_opaque:
            distances[other] = inf
        distance = min(distances)
        if distance < inf:
            into, own = distances.index(distance), weights[index]
            fraction = 1 if into < clusters.pinned else weights[into] / (own + weights[into] or 1)
            yield Merge(own * fraction * distance**2, index, into)


# The first moves are made untested if their gain times this exceeds their loss.
OPTIMISM = 1.5
CENTERS_PER_MOVE = 10  # More moves at once would interfere with each other.
CONVERGED = 0.001  # A round that gains less than this share of the error is the last.
# A trial is given up when this many more rounds like its last would still not put it ahead.
PATIENCE = 4
# Converged centres still creep. So one round in POLISHING is saved for a last run of k-means,
# which stops at the finer threshold POLISHED.
POLISHING = 25
POLISHED = 0.00002


def improve(clusters: Clusters, rounds: int) -> Clusters:
    """The best clusters found in about that many rounds."""

    def converge(trial: Clusters, to_beat: float, least_gain: float = CONVERGED) -> Clusters:
        nonlocal rounds
        while rounds > 0:
            rounds -= 1
            after = trial.next_round()
            gain = trial.error - after.error
            if gain > 0:
                trial = after
            if gain <= least_gain * trial.error or trial.error - PATIENCE * gain > to_beat:
                break
        return trial

    final_rounds = rounds // POLISHING
    rounds -= final_rounds
    moves = max(len(clusters.centers) // CENTERS_PER_MOVE, 1)
    if rounds > 0 and (centers := relocated(clusters, moves, OPTIMISM)):
        rounds -= 1
        clusters = clusters.with_centers(centers)
    best, failures = converge(clusters, inf), 0
    moves = (moves + 1) // 2
    while rounds > 1 and (centers := relocated(best, moves, inf, skip=failures)):
        rounds -= 1
        trial = converge(best.with_centers(centers), best.error)
        if trial.error < best.error * (1 - CONVERGED / len(centers)):
            best, failures = trial, 0
        elif moves > 1:
            moves = moves * 2 // 3
        else:
            failures += 1
    rounds = final_rounds
    return converge(best, inf, POLISHED)
