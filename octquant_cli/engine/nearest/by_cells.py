"""The nearest entry for any opaque colour in RGB, from a table that is filled a cell at a time.

Dithering a photo asks for some 150,000 colours that cannot be known ahead, but they fall into a few
thousand cells of 8 x 4 x 8. With a lane for each, a cell's 256 colours cost as much as eight would
one by one.
"""

import struct
from collections.abc import Sequence
from itertools import compress, product, repeat
from math import dist, hypot
from operator import getitem
from typing import TypeAlias

from .. import lanes
from ..color import OPAQUE, Color, unpack
from .in_blocks import INDEX_BITS

# A colour's top 5, 6 and 5 bits give its cell's corner, and the others its place within the cell.
CELL = (8, 4, 8)
# Rivals for a cell are sought among those for a box around it, and so on outwards.
BOXES = (CELL, (16, 16, 16), (32, 32, 32), (64, 64, 64))

_ONES = lanes.ones(256, 4)
_GUARDS = _ONES << 31
_PLACES = [
    lanes.from_bytes(lanes.widen(axis, 4)) for axis in zip(*product(*map(range, CELL)), strict=True)
]

Rgb: TypeAlias = tuple[int, ...]


class Cells(dict[int, bytes]):
    """From a cell's corner to the indices for its colours. A tie goes to the lower index."""

    def __init__(self, entries: Sequence[Color]) -> None:
        self._rivals: dict[tuple[int, ...], list[Rgb]] = {}
        # |p - e|² = |p|² + |e|² - 2 corner·e - 2 place·e. The first term is the same for every
        # entry, and the second and last are the same in every cell. 2²⁰ keeps the sum positive.
        self._terms: dict[Rgb, int] = {}
        for index, entry in enumerate(entries):
            r, g, b = point = unpack(entry)[:3]
            if entry >= OPAQUE and point not in self._terms:
                places = r * _PLACES[0] + g * _PLACES[1] + b * _PLACES[2]
                scores = _ONES * (r * r + g * g + b * b + (1 << 20)) - 2 * places
                self._terms[point] = (scores << INDEX_BITS) + _ONES * index

    def indices(self, pixels: bytes) -> bytes:
        """For RGBA pixels, all taken for opaque."""
        count = len(pixels) // 4
        words, ones = lanes.from_bytes(pixels), lanes.ones(count, 4)
        places = (words << 5 & ones * 0xE0) | (words >> 5 & ones * 0x18) | (words >> 16 & ones * 7)
        corners = struct.unpack(f"{count}I", lanes.to_bytes(words & ones * 0xF8FCF8, 4 * count))
        cells = map(self.__getitem__, corners)
        return bytes(map(getitem, cells, lanes.to_bytes(places, 4 * count)[::4]))

    def __missing__(self, corner: Color) -> bytes:
        x, y, z = corner & 255, corner >> 8 & 255, corner >> 16
        best = 0
        for rival in self._rivals_in(0, x, y, z):
            r, g, b = rival
            scores = self._terms[rival] - _ONES * (x * r + y * g + z * b << INDEX_BITS + 1)
            best = best - lanes.excess(_GUARDS + best - scores, _GUARDS, 31) if best else scores
        indices = self[corner] = lanes.to_bytes(best, 4 * 256)[::4]
        return indices

    def _rivals_in(self, level: int, x: int, y: int, z: int) -> list[Rgb]:
        """The entries that may be the nearest somewhere in that level's box around a colour."""
        if level == len(BOXES):
            return list(self._terms)
        width, height, depth = BOXES[level]
        box = x - x % width, y - y % height, z - z % depth, level
        if box not in self._rivals:
            a, b, c = (width - 1) / 2, (height - 1) / 2, (depth - 1) / 2
            outer = self._rivals_in(level + 1, x, y, z)
            distances = list(map(dist, outer, repeat((box[0] + a, box[1] + b, box[2] + c))))
            reach = min(distances) + 2 * hypot(a, b, c) + 1e-9
            self._rivals[box] = list(compress(outer, map(reach.__ge__, distances)))
        return self._rivals[box]
