"""Phase 2 of the refined method: principal-axis splitting, after Orchard and Bouman (1991).

All leaves start in one group. The group with the most error is cut across its principal axis,
through its mean, until there are enough groups. Their means are the first centres.
"""

from heapq import heappop, heappush
from itertools import count, repeat
from operator import itemgetter
from typing import TypeAlias

from ..spaces import Point
from . import moments
from .point_set import PointSet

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
