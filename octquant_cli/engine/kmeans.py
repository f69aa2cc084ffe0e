"""Weighted k-means (Lloyd's algorithm), from the first centres to the last.

1. `first_centers` splits along principal axes, after Orchard and Bouman (1991). All leaves start in
   one group. The group with the most error is cut through its mean, until there are enough groups.
2. `Clusters` makes the rounds. Each assigns every leaf to its nearest centre, then moves each
   centre toward the mean of its leaves. Pinned centres come first in the list, and never move.
3. A round takes a centre only a short way, so `improve` leaves a local optimum by *moves*. A move
   merges two neighbouring clusters, and uses the freed centre to split a wide cluster elsewhere.
4. `with_accents` gives the least useful centres to rare colours that are unlike any other.
"""

from array import array
from collections.abc import Iterator, Sequence
from functools import cached_property
from heapq import heappop, heappush, nlargest, nsmallest
from itertools import compress, count, repeat
from math import dist, inf, sqrt
from operator import add, itemgetter
from typing import NamedTuple, TypeAlias

from . import moments, swar
from .nearest import INDEX_BITS
from .point_set import PointSet
from .spaces import Point

# A leaf's four coordinates and its moments. Python multiplies two floats faster than a mixed pair.
Member: TypeAlias = tuple[float, float, float, float, int]

# Leaves this close to opaque start out among the opaque ones, so that the many pixels of alpha
# 254 that drawing programs leave behind do not get entries of their own.
NEARLY_OPAQUE = 0.03
# With more centres than this, and PLENTY_OF_LEAVES for each, only every second leaf is used. That
# is faster, and after k-means the error is the same.
MANY_CENTERS = 32
PLENTY_OF_LEAVES = 10

_transparency, _moments = itemgetter(3), itemgetter(4)

# Centres creep in one direction for many rounds. Stepping past the mean gets there in a few.
RELAXATION = 1.8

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


def first_centers(points: PointSet, wanted: int) -> list[Point]:
    """Up to `wanted` centres; fewer only if the leaves run out."""
    heap: list[tuple[float, int, list[Member], int]] = []
    serial = count()

    def push(members: list[Member], total: int) -> None:
        heappush(heap, (-moments.scatter(total), next(serial), members, total))

    for members in _first_groups(points, wanted):
        push(members, sum(map(_moments, members)))
    while heap and len(heap) < wanted and heap[0][0]:
        _, _, members, total = heappop(heap)
        fewer, more = sorted(_halves(members, total), key=len)
        if not fewer:  # Rounding hid a leaf that is very light beside the others.
            fewer.append(more.pop(0))
        part = sum(map(_moments, fewer))
        push(fewer, part)
        push(more, total - part)
    return [_center(members, total) for *_, members, total in heap]


def _halves(members: list[Member], total: int) -> tuple[list[Member], list[Member]]:
    (_, (a, b, c, d)), (x, y, z, w) = moments.principal_axis(total), moments.mean(total)
    plane = a * x + b * y + c * z + d * w
    before, beyond = [], []
    for member in members:
        x, y, z, w, _ = member
        if a * x + b * y + c * z + d * w > plane:
            beyond.append(member)
        else:
            before.append(member)
    return before, beyond


def _first_groups(points: PointSet, wanted: int) -> list[list[Member]]:
    """Opaque and translucent leaves start apart, if there is room, so that each gets an entry."""
    opaque: list[Member] = []
    translucent: list[Member] = []
    for part in points.parts:
        is_plenty = wanted > MANY_CENTERS and len(part.moments) > PLENTY_OF_LEAVES * wanted
        taken = slice(None, None, 2 if is_plenty else 1)
        x, y, z, *rest = (map(float, axis[taken]) for axis in part.axes)
        members = zip(x, y, z, rest[0] if rest else repeat(0.0), part.moments[taken], strict=False)
        (opaque if part.opaque else translucent).extend(members)
    limit = NEARLY_OPAQUE * points.space.clear * points.scale
    soft = [member for member in translucent if member[3] > limit]
    if opaque and soft:
        opaque += [member for member in translucent if member[3] <= limit]
        translucent = soft
    groups = [group for group in (opaque, translucent) if group]
    if len(groups) <= wanted:
        return groups
    if wanted == 0:
        return []
    return [translucent] if any(not pin[3] for pin in points.pins) else [opaque + translucent]


def _center(members: list[Member], total: int) -> Point:
    x, y, z, w = moments.mean(total)
    return x, y, z, w if all(map(_transparency, members)) else 0.0


class Clusters:
    """Centres, and the moments of the leaves that are nearest to each."""

    def __init__(
        self, points: PointSet, centers: Sequence[Point], before: "Clusters | None" = None
    ) -> None:
        self.points, self.centers, self.pinned = points, centers, len(points.pins)
        self.opaque: list[int] = list(before.opaque) if before else [0] * len(centers)
        self.translucent: list[int] = list(before.translucent) if before else [0] * len(centers)
        self._results: list[bytes] = []
        for number, (part, search) in enumerate(points.searches(centers)):
            totals = self.opaque if part.opaque else self.translucent
            self._results.append(search.results(part.blocks))
            owners = self._results[number][::4]
            if before is None:
                for owner, leaf in zip(owners, part.moments, strict=True):
                    totals[owner] += leaf
                continue
            former = before._results[number][::4]  # Update only for the few leaves that moved.
            for position in compress(part.positions, swar.xor(owners, former)):
                leaf = part.moments[position]
                totals[former[position]] -= leaf
                totals[owners[position]] += leaf
        self.totals = list(map(add, self.opaque, self.translucent))

    @cached_property
    def means(self) -> list[Point]:
        return self.stepped(1.0)

    @cached_property
    def errors(self) -> list[float]:
        """Each cluster's squared error, with its centre moved to its mean."""
        return list(map(moments.error, self.totals, self.means))

    @property
    def error(self) -> float:
        return sum(self.errors)

    def stepped(self, step: float) -> list[Point]:
        """The centres, each moved `step` times the way to its mean."""
        centers, clamp = list(self.centers), self.points.clamp
        for index in range(self.pinned, len(centers)):
            if self.totals[index]:
                x, y, z, _ = centers[index]
                mx, my, mz, w = mean = moments.mean(self.totals[index])
                if w and self.opaque[index]:
                    mx, my, mz, w = self.points.made_opaque(mean)
                centers[index] = clamp(
                    (x + step * (mx - x), y + step * (my - y), z + step * (mz - z), w)
                )
        return centers

    def with_centers(self, centers: Sequence[Point]) -> "Clusters":
        return Clusters(self.points, centers, self)

    def next_round(self) -> "Clusters":
        return self.with_centers(self.stepped(RELAXATION))

    def outliers(self, squared_distance: float) -> Iterator[tuple[int, Point]]:
        """The leaves farther than this from every centre, as (squared distance, leaf)."""
        least = min(int(squared_distance) << INDEX_BITS, 1 << 31)
        for part, results in zip(self.points.parts, self._results, strict=True):
            values = array("I", results)
            for position in compress(part.positions, map(least.__lt__, values)):
                x, y, z, *rest = (axis[position] for axis in part.axes)
                yield values[position] >> INDEX_BITS, (x, y, z, rest[0] if rest else 0)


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
    if rounds > 0 and (centers := _relocated(clusters, moves, OPTIMISM)):
        rounds -= 1
        clusters = clusters.with_centers(centers)
    best, failures = converge(clusters, inf), 0
    moves = (moves + 1) // 2
    while rounds > 1 and (centers := _relocated(best, moves, inf, skip=failures)):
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


class _Merge(NamedTuple):
    loss: float
    freed: int
    into: int


class _Split(NamedTuple):
    gain: float
    cluster: int
    kept: Point
    added: Point


def _relocated(
    clusters: Clusters, limit: int, optimism: float, skip: int = 0
) -> list[Point] | None:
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


def _apply(merge: _Merge, clusters: Clusters, centers: list[Point]) -> None:
    if merge.into >= clusters.pinned and clusters.totals[merge.freed]:
        x, y, z, w = moments.mean(clusters.totals[merge.freed] + clusters.totals[merge.into])
        centers[merge.into] = x, y, z, w if centers[merge.into][3] else 0.0


def _splits(clusters: Clusters, centers: list[Point], shortlist: int) -> Iterator[_Split]:
    clamp, errors = clusters.points.clamp, clusters.errors
    for index in nlargest(shortlist, compress(count(), clusters.totals), key=errors.__getitem__):
        total, center = clusters.totals[index], centers[index]
        opaque, translucent = clusters.opaque[index], clusters.translucent[index]
        # A centre that is pinned, or held opaque, may lie off the mean of some of its leaves.
        subsets = [translucent] if opaque else []
        for subset in [opaque, translucent] if index < clusters.pinned else subsets:
            if subset:
                mean = moments.mean(subset)
                yield _Split(moments.weight(subset) * dist(mean, center) ** 2, index, center, mean)
        scatter, axis = moments.principal_axis(total)
        if scatter and index >= clusters.pinned:
            offset = SPLIT_OFFSET * sqrt(scatter / moments.weight(total))
            (x, y, z, w), (a, b, c, d) = center, (offset * value for value in axis)
            d = d if abs(d) < w / 2 else 0.0  # Neither half may change between opaque and not.
            halves = clamp((x - a, y - b, z - c, w - d)), clamp((x + a, y + b, z + c, w + d))
            yield _Split(SPLIT_GAIN * scatter, index, *halves)


def _merges(clusters: Clusters, centers: list[Point], shortlist: int) -> Iterator[_Merge]:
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
            yield _Merge(own * fraction * distance**2, index, into)
