"""Entries for what everyone sees and no mean shows: a patch that lost its colour, and the rings in
a soft shadow.

More colours would mend those too, but only by chance and at the cost of many. So the colours that
are served badly are gathered into groups of like ones, and each large group gets an entry.
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import compress

from ..color import OPAQUE, Color, alpha_of, unpack
from ..color_map import ColorMap
from ..figures import squared_distances
from ..mean import Mean

PATCH_TOLERANCE = 20  # Levels in any channel.
PATCH_PIXELS = 16  # A dot of 50 pixels with a soft edge has more than these in its own colour.
RING_PIXELS = 24  # Of one alpha. The edge of a sprite has fewer, and the ring of a shadow more.
_PATCH_CELL, _RING_CELL = 0xF0, 0xE0  # Colours that agree in these bits are gathered as one.

Levels = tuple[int, ...]


def repair_entries(color_map: ColorMap, alpha_tolerance: int) -> list[Color]:
    """The most needed come first."""
    return [*_for_patches(color_map), *_for_rings(color_map, alpha_tolerance)]


def _for_patches(color_map: ColorMap) -> list[Color]:
    entries = list(map(_premultiplied, color_map.entries))
    cells: dict[Levels, Mean] = defaultdict(Mean)
    for share in color_map.assignments:
        # The distance in one channel is at most that in all, or with alpha, twice that.
        least = (PATCH_TOLERANCE / (1 if min(share.colors) >= OPAQUE else 2)) ** 2
        is_far = map(least.__lt__, squared_distances(share, color_map.entries))
        for color, count, index in compress(zip(*share, strict=True), is_far):
            levels = _premultiplied(color)
            if _apart(levels, entries[index]) > PATCH_TOLERANCE:
                cells[color >= OPAQUE, *(v & _PATCH_CELL for v in levels)].add(color, count)
    found = _gathered(list(cells.values()), PATCH_TOLERANCE, PATCH_PIXELS)
    return sorted(found, key=lambda new: -min(_apart(_premultiplied(new), e) for e in entries))


def _for_rings(color_map: ColorMap, tolerance: int) -> Iterator[Color]:
    alphas = list(map(alpha_of, color_map.entries))
    cells: dict[Levels, Mean] = defaultdict(Mean)
    for share in color_map.assignments:
        for color, count, index in zip(*share, strict=True) if min(share.colors) < OPAQUE else ():
            if abs(alpha_of(color) - alphas[index]) > tolerance:
                *levels, alpha = _premultiplied(color)
                cells[alpha, *(value & _RING_CELL for value in levels)].add(color, count)
    rings = [cell for cell in cells.values() if cell.count >= RING_PIXELS]
    return _gathered(rings, tolerance, RING_PIXELS)


def _gathered(cells: list[Mean], reach: int, least_pixels: int) -> Iterator[Color]:
    """The mean of the cells around the fullest, and so on for those that are left."""
    left = {_premultiplied(cell.color()): cell for cell in sorted(cells, key=lambda c: c.count)}
    while left:
        middle, group = left.popitem()
        is_opaque = middle[3] == 255
        for levels in [
            n for n in left if (n[3] == 255) == is_opaque and _apart(n, middle) <= reach
        ]:
            cell = left.pop(levels)
            group.add(cell.color(), cell.count)
        if group.count >= least_pixels:
            yield group.color()


def _premultiplied(color: Color) -> Levels:
    red, green, blue, alpha = unpack(color)
    return red * alpha // 255, green * alpha // 255, blue * alpha // 255, alpha


def _apart(first: Levels, second: Levels) -> int:
    return max(abs(one - other) for one, other in zip(first, second, strict=True))
