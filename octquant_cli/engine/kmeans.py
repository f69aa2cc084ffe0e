"""Phase 3 of the refined method: weighted k-means (Lloyd's algorithm) with over-relaxation.

A round assigns every leaf to its nearest centre, then moves each centre toward the mean of its
leaves. Pinned centres come first in the list, and never move.
"""

from array import array
from collections.abc import Iterator, Sequence
from functools import cached_property
from heapq import heappop, heappush
from itertools import compress, count, repeat
from operator import add, itemgetter
from typing import TypeAlias

from . import moments, swar
from .nearest import INDEX_BITS
from .point_set import PointSet
from .spaces import Point

# Phase 2 of the refined method: principal-axis splitting, after Orchard and Bouman (1991).
#
# All leaves start in one group. The group with the most error is cut across its principal axis,
# through its mean, until there are enough groups. Their means are the first centres.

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


def split(points: PointSet, wanted: int) -> list[Point]:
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


# Centres creep in one direction for many rounds. Stepping past the mean gets there in a few.
RELAXATION = 1.8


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
