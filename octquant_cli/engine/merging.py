"""Shrink a palette one entry at a time: pairwise nearest neighbour, with an entropy constraint.

Each step merges the two entries that add the least distortion for each bit that they save. A rare
colour saves few bits, so it tends to survive without a rule of its own. The steps give one nested
sequence of palettes, on which a search can bisect without designing anything again.
"""

from collections.abc import Collection, Sequence
from heapq import heapify, heappop, heappush
from itertools import repeat
from math import dist, inf, log2
from typing import NamedTuple

from .color import Color
from .spaces import Point, nearest_of

ENTRY_BITS = 32  # What an entry costs in the file's palette and its Huffman codes.
NEIGHBORS = 4  # An entry may merge with this many nearest ones, and with those of its parts.

REACH = 32  # They are sought among this many entries on either side, in order of lightness.
_NEVER = inf, 0.0, -1, -1


class Cluster(NamedTuple):
    """An entry, and what is known of the pixels that take it."""

    point: Point
    weight: float  # Its pixels, each counted by how well an error would show there.
    rate: float  # Its pixels that the file cannot predict from their neighbours.
    color: Color | None  # None once it has moved to the mean of several entries.


class Step(NamedTuple):
    clusters: list[Cluster]
    distortion: float  # The weighted squared error that the merges have added so far.


def merged(first: Step, fixed: Collection[Color]) -> list[Step]:
    """The steps from `first` down. Fixed colours stay, though others may merge into them."""
    steps, count = [first], 0
    while count != len(steps):
        count = len(steps)
        steps += _halved(steps[-1], fixed)
    return steps


def _halved(start: Step, fixed: Collection[Color]) -> list[Step]:
    """Merge neighbours until half are left. By then, other entries have become neighbours."""
    alive, distortion = dict(enumerate(start.clusters)), start.distortion
    is_fixed = [cluster.color in fixed for cluster in start.clusters]
    near = _neighbors([cluster.point for cluster in start.clusters], is_fixed)

    def offer(one: int, other: int) -> tuple[float, float, int, int]:
        """The cost of a merge, its distortion, and the pair, with any fixed one second."""
        if is_fixed[one]:
            one, other = other, one
        (here, weight, rate, _), (there, other_weight, other_rate, _) = alive[one], alive[other]
        if not is_fixed[other]:
            weight *= other_weight / (weight + other_weight)
        elif is_fixed[one] or (there[3] and not here[3]):  # Opaque pixels must stay opaque.
            return _NEVER
        added, both = weight * dist(here, there) ** 2, rate + other_rate
        bits = ENTRY_BITS + rate * log2(both / rate) + other_rate * log2(both / other_rate)
        return added / bits, added, one, other

    heap = [offer(one, other) for one in alive for other in near[one] if one < other]
    heapify(heap)
    steps: list[Step] = []
    while heap and len(alive) > len(steps):
        _, added, one, other = heappop(heap)
        if one not in alive or other not in alive:
            continue
        new, distortion = len(near), distortion + added
        alive[new] = _joined(alive.pop(one), alive.pop(other), is_fixed[other])
        is_fixed.append(is_fixed[other])
        near.append((near[one] | near[other]) & alive.keys())
        for neighbor in near[new]:
            near[neighbor].add(new)
            heappush(heap, offer(neighbor, new))
        steps.append(Step(list(alive.values()), distortion))
    return steps


def _neighbors(points: Sequence[Point], is_fixed: Sequence[bool]) -> list[set[int]]:
    """For each point, those that are nearest to it, and those that it is nearest to."""
    near: list[set[int]] = [set() for _ in points]
    order = sorted(range(len(points)), key=points.__getitem__)
    in_order = [points[number] for number in order]
    for rank, number in enumerate(order):
        if not is_fixed[number]:
            start = max(rank - REACH, 0)
            distances = list(map(dist, in_order[start : rank + REACH + 1], repeat(points[number])))
            distances[rank - start] = inf
            for distance in sorted(distances)[: min(NEIGHBORS, len(distances) - 1)]:
                at = distances.index(distance)
                distances[at] = inf  # Another may lie just as far away.
                near[number].add(order[start + at])
                near[order[start + at]].add(number)
    return near


def _joined(one: Cluster, other: Cluster, stays: bool) -> Cluster:
    weight, rate = one.weight + other.weight, one.rate + other.rate
    if stays:
        return Cluster(other.point, weight, rate, other.color)
    (x, y, z, w), (a, b, c, d), share = one.point, other.point, other.weight / weight
    clear = w + (d - w) * share if w and d else 0.0  # Opaque pixels must stay opaque.
    point = x + (a - x) * share, y + (b - y) * share, z + (c - z) * share, clear
    return Cluster(point, weight, rate, None)


def recentered(
    clusters: Sequence[Cluster], parts: Sequence[Cluster], fixed: Collection[Color]
) -> list[Cluster]:
    """One round of k-means: each cluster moves to the mean of the parts that are nearest to it."""
    points, moved = [cluster.point for cluster in clusters], dict[int, Cluster]()
    for part in parts:
        at = nearest_of(points, part.point)
        moved[at] = _joined(part, moved[at], stays=False) if at in moved else part
    pairs = ((own, moved.get(at, own)) for at, own in enumerate(clusters))
    # A cluster stays opaque or translucent.
    return [
        new if own.color not in fixed and bool(own.point[3]) == bool(new.point[3]) else own
        for own, new in pairs
    ]
