"""A near entry for any point of a grid, from a table that is filled a cell at a time.

Dithering a photo asks for some 150,000 colours that cannot be known ahead, but they fall into a few
thousand cubic cells. With a lane for each, the 64 places in a cell cost as much as a few would one
by one. That needs a distance whose axes are linear in the channels.
"""

import struct
from collections.abc import Callable, Sequence
from itertools import compress, product, repeat
from math import dist, hypot
from operator import getitem, mul
from typing import TypeAlias, cast

from .. import arrays, lanes
from .in_blocks import INDEX_BITS

Vector: TypeAlias = tuple[float, ...]

PLACES = 4  # Along each edge of a cell.
# Rivals for a cell are sought among those for a box twice as wide, and so on outwards.
BOX_LEVELS = 4
# An entry can win in a box only if it is at most 2 radii further from the middle than the nearest.
# In a cell, those past this many are not tried: they are many, and win only the odd corner.
REACH = 1.2
# Steps of a score to the square of a cell's radius. No score in the grid then passes 2²² of them.
SCORE_STEPS = 1024

_ONES = lanes.ones(PLACES**3, 4)
_GUARDS = _ONES << 31
_WORST = 2 * _GUARDS - _ONES
_SCORE_ONES = _ONES << INDEX_BITS
# For each channel: every place's way from the middle of its cell, in halves of a place.
_OFFSETS = [
    2 * lanes.from_bytes(arrays.widen(axis, 4)) - (PLACES - 1) * _ONES
    for axis in zip(*product(range(PLACES), repeat=3), strict=True)
]
_PLACE_PARTS = [
    bytes(byte * PLACES // 256 * PLACES**power for byte in range(256)) for power in (2, 1, 0)
]


class Cells(dict[int, bytes]):
    """From a cell to the indices for its places, each of which is judged at its middle.

    Coordinates are in cells, from 0 to 256. `measure` is the linear map from them to the space in
    which distance counts. Of entries that are alike, the first is used.
    """

    def __init__(
        self, entries: dict[int, Sequence[float]], measure: Callable[[Sequence[float]], Vector]
    ) -> None:
        self._measure = measure
        indices = {measure(entries[index]): index for index in sorted(entries, reverse=True)}
        self._points = list(indices)
        self._rivals: dict[tuple[int, ...], list[Vector]] = {}
        self._radius = max(hypot(*measure(way)) for way in product((-0.5, 0.5), repeat=3))
        self._scale = SCORE_STEPS / self._radius**2
        # For a place p about a middle m, |m + p - e|² = |m - e|² - 2 p·e + what no entry changes.
        # The term in p is the same in every cell.
        axes = [measure(way) for way in ((1, 0, 0), (0, 1, 0), (0, 0, 1))]
        self._slopes: dict[Vector, int] = {}
        for point, index in indices.items():
            slopes = [round(self._scale * sum(map(mul, point, axis)) / PLACES) for axis in axes]
            scores = (_ONES << 22) - sum(map(mul, slopes, _OFFSETS))
            self._slopes[point] = (scores << INDEX_BITS) + _ONES * index

    def indices(self, points: bytes) -> bytes:
        """For points of four 16-bit coordinates, in 256ths of a cell. The fourth is ignored."""
        count = len(points) // 8
        keys = bytearray(points[1::2])
        keys[3::4] = bytes(count)
        cells = arrays.gather(cast("Sequence[bytes]", self), struct.unpack(f"{count}I", keys))
        places = 0
        for axis, part in enumerate(_PLACE_PARTS):
            places += lanes.from_bytes(points[2 * axis :: 8].translate(part))
        return bytes(map(getitem, cells, lanes.to_bytes(places, count)))

    def __missing__(self, key: int) -> bytes:
        rivals, distances, reach = self._survey(0, key & 255, key >> 8 & 255, key >> 16)
        least, scale, slopes, best = min(distances) ** 2, self._scale, self._slopes, _WORST
        for rival, distance in zip(rivals, distances, strict=True):
            if distance <= reach:
                behind = int((distance * distance - least) * scale)
                gain = best - slopes[rival] - _SCORE_ONES * behind
                if better := gain & _GUARDS:  # lanes.excess, written out for speed.
                    best -= gain & (better - (better >> 31))
        indices = self[key] = lanes.to_bytes(best, 4 * PLACES**3)[::4]
        return indices

    def _survey(
        self, level: int, x: int, y: int, z: int
    ) -> tuple[list[Vector], list[float], float]:
        """The rivals for the next box out, how far each is from this one, and how far it may be."""
        rivals = self._points
        if level + 1 < BOX_LEVELS:
            box = level + 1, x >> 1, y >> 1, z >> 1
            if box not in self._rivals:
                rivals, distances, reach = self._survey(*box)
                self._rivals[box] = list(compress(rivals, map(reach.__ge__, distances)))
            rivals = self._rivals[box]
        side = 1 << level
        middle = self._measure(((x + 0.5) * side, (y + 0.5) * side, (z + 0.5) * side))
        distances = list(map(dist, rivals, repeat(middle)))
        radius = self._radius * (side - 1 / PLACES)  # To the middle of the outermost place.
        return rivals, distances, min(distances) + (2 if level else REACH) * radius
