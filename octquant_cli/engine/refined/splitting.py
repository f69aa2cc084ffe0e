"""Phase 2 of the refined method: reduce by error.

All leaves start in one group. The group with the most error along its principal axis is cut there,
through its mean, until there are enough groups. Their means are the first centres.
"""

from heapq import heappop, heappush
from itertools import compress, count, islice, repeat
from operator import itemgetter, not_
from typing import TypeAlias

from ..spaces import Point
from . import moments
from .cloud import Cloud

Member: TypeAlias = tuple[int, int, int, int, int]  # A leaf's four coordinates, and its moments.

# Leaves this close to opaque start out among the opaque ones, so that the many pixels of alpha
# 254 that drawing programs leave behind do not get entries of their own.
NEARLY_OPAQUE = 0.03
# Cutting many groups out of plenty of leaves takes long, and every other leaf shows the shape as
# well: after refinement, the error is the same.
MANY_CENTERS = 32
PLENTY_OF_LEAVES = 10

_clearness, _moments = itemgetter(3), itemgetter(4)


def split(cloud: Cloud, wanted: int) -> list[Point]:
    """Up to `wanted` centres; fewer only if the leaves run out."""
    heap: list[tuple[float, int, Point, list[Member], int]] = []
    serial = count()

    def push(members: list[Member], total: int) -> None:
        spread, axis = moments.principal_axis(total) if len(members) > 1 else (0.0, (0, 0, 0, 0))
        heappush(heap, (-spread, next(serial), axis, members, total))

    for members in _first_groups(cloud, wanted):
        push(members, sum(map(_moments, members)))
    while heap and len(heap) < wanted and heap[0][0]:
        _, _, (a, b, c, d), members, total = heappop(heap)
        x, y, z, w = moments.mean(total)
        plane = a * x + b * y + c * z + d * w
        if d:
            sides = [a * x + b * y + c * z + d * w > plane for x, y, z, w, _ in members]
        else:
            sides = [a * x + b * y + c * z > plane for x, y, z, _, _ in members]
        if len(set(sides)) == 1:  # Rounding hid a leaf that is very light beside the others.
            sides[0] = not sides[0]
        beyond = list(compress(members, sides))
        part = sum(map(_moments, beyond))
        push(beyond, part)
        push(list(compress(members, map(not_, sides))), total - part)
    return [_center(members, total) for *_, members, total in heap]


def _first_groups(cloud: Cloud, wanted: int) -> list[list[Member]]:
    """Opaque and translucent leaves start apart, if there is room, so that each gets an entry."""
    opaque: list[Member] = []
    translucent: list[Member] = []
    for part in cloud.parts:
        x, y, z, *rest = part.axes
        members = zip(x, y, z, rest[0] if rest else repeat(0), part.moments, strict=False)
        stride = 2 if wanted > MANY_CENTERS and len(x) > PLENTY_OF_LEAVES * wanted else 1
        (opaque if part.opaque else translucent).extend(islice(members, None, None, stride))
    limit = NEARLY_OPAQUE * cloud.space.clear * cloud.scale
    soft = [member for member in translucent if member[3] > limit]
    if opaque and soft:
        opaque += [member for member in translucent if member[3] <= limit]
        translucent = soft
    groups = [group for group in (opaque, translucent) if group]
    if len(groups) <= wanted:
        return groups
    if wanted == 0:
        return []
    return [translucent] if any(not pin[3] for pin in cloud.pins) else [opaque + translucent]


def _center(members: list[Member], total: int) -> Point:
    x, y, z, w = moments.mean(total)
    return x, y, z, w if all(map(_clearness, members)) else 0.0
