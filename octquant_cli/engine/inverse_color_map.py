"""Lazily filled inverse colour maps, which give a dither the entry for any colour that it wants.

`Cells` is for opaque colours, and is almost exact. Dithering a photo looks up some 150,000
unforeseeable colours, but they fall into a few thousand cubic cells. A cell has 4x4x4 *places*,
which are searched together with one SWAR lane each, for the cost of a few single searches. The
distance must be Euclidean after a linear map of RGB.

`Neighbors` is for colours with alpha. It is exact, and searches for one colour at a time.
"""

import struct
from bisect import bisect_right
from collections.abc import Callable, Sequence
from itertools import compress, product, repeat
from math import dist, hypot
from operator import getitem, mul
from typing import TypeAlias, cast

from . import arrays, swar
from .nearest import INDEX_BITS

Vector: TypeAlias = tuple[float, ...]
Vectors: TypeAlias = list[Vector]

PLACES = 4  # Along each edge of a cell.
BOX_LEVELS = 4  # A cell's candidates come from those of a box twice as wide, and so on outwards.
# An entry can win in a box only if it is at most 2 radii further from the centre than the nearest.
# A cell uses this smaller bound, because the many entries beyond it win only the odd corner.
SEARCH_RADII = 1.2
# Scores are squared distances, scaled so that a cell's radius² is this. All stay below 2²².
SCORE_STEPS = 1024

_ONES = swar.ones(PLACES**3, 4)
_GUARDS = _ONES << 31
_WORST = 2 * _GUARDS - _ONES
_SCORE_ONES = _ONES << INDEX_BITS
# For each channel: each place's offset from the centre of its cell, in halves of a place.
_OFFSETS = [
    2 * swar.from_bytes(arrays.widen(axis, 4)) - (PLACES - 1) * _ONES
    for axis in zip(*product(range(PLACES), repeat=3), strict=True)
]
_PLACE_PARTS = [
    bytes(byte * PLACES // 256 * PLACES**power for byte in range(256)) for power in (2, 1, 0)
]

MAX_CACHED = 1 << 20
# Keys that agree in these bits share a guess: the last answer given for any of them.
_NEARBY = 0xFFE0_FFE0_FFE0_FFE0
_ROUGHLY = 0xFF80_FF80_FF80_FF80


class Cells(dict[int, bytes]):
    """Maps a cell to an entry's index for each of its places, measured from the place's centre.

    Coordinates are in cells, from 0 to 256. `measure` is the linear map from them to the space in
    which distance is measured. Of equal entries, the first is used.
    """

    def __init__(
        self, entries: dict[int, Sequence[float]], measure: Callable[[Sequence[float]], Vector]
    ) -> None:
        self._measure = measure
        indices = {measure(entries[index]): index for index in sorted(entries, reverse=True)}
        self._points = list(indices)
        self._candidates: dict[tuple[int, ...], Vectors] = {}
        self._radius = max(hypot(*measure(offset)) for offset in product((-0.5, 0.5), repeat=3))
        self._scale = SCORE_STEPS / self._radius**2
        # For a place p about a centre m, |m + p - e|² = |m - e|² - 2 p·e + terms without e.
        # The term in p is the same in every cell.
        axes = [measure(offset) for offset in ((1, 0, 0), (0, 1, 0), (0, 0, 1))]
        self._slopes: dict[Vector, int] = {}
        for point, index in indices.items():
            slopes = [round(self._scale * sum(map(mul, point, axis)) / PLACES) for axis in axes]
            scores = (_ONES << 22) - sum(map(mul, slopes, _OFFSETS))
            self._slopes[point] = (scores << INDEX_BITS) + _ONES * index

    def indices(self, points: bytes) -> bytes:
        """Look up points of four 16-bit coordinates, in 256ths of a cell. The fourth is unused."""
        count, keys = len(points) // 8, bytearray(points[1::2])
        keys[3::4] = bytes(count)
        cells = arrays.gather(cast("Sequence[bytes]", self), struct.unpack(f"{count}I", keys))
        parts = [points[2 * axis :: 8].translate(part) for axis, part in enumerate(_PLACE_PARTS)]
        return bytes(map(getitem, cells, swar.add(*parts)))

    def __missing__(self, key: int) -> bytes:
        candidates, distances, limit = self._search(0, key & 255, key >> 8 & 255, key >> 16)
        least, scale, slopes, best = min(distances) ** 2, self._scale, self._slopes, _WORST
        for candidate, distance in zip(candidates, distances, strict=True):
            if distance <= limit:
                handicap = int((distance * distance - least) * scale)
                gain = best - slopes[candidate] - _SCORE_ONES * handicap
                if better := gain & _GUARDS:  # This is swar.excess, inlined for speed.
                    best -= gain & (better - (better >> 31))
        indices = self[key] = swar.to_bytes(best, 4 * PLACES**3)[::4]
        return indices

    def _search(self, level: int, x: int, y: int, z: int) -> tuple[Vectors, list[float], float]:
        """The enclosing box's candidates, their distances from this box, and the cut-off."""
        candidates = self._points
        if level + 1 < BOX_LEVELS:
            box = level + 1, x >> 1, y >> 1, z >> 1
            if box not in self._candidates:
                candidates, distances, limit = self._search(*box)
                self._candidates[box] = list(compress(candidates, map(limit.__ge__, distances)))
            candidates = self._candidates[box]
        side = 1 << level
        center = self._measure(((x + 0.5) * side, (y + 0.5) * side, (z + 0.5) * side))
        distances = list(map(dist, candidates, repeat(center)))
        radius = self._radius * (side - 1 / PLACES)  # To the centre of the outermost place.
        return candidates, distances, min(distances) + (2 if level else SEARCH_RADII) * radius


class Neighbors(dict[int, int]):
    """A cache from a key of four 16-bit coordinates to the index of the nearest entry.

    This is a form of Orchard's method (1991). By the triangle inequality, only entries within twice
    the point's distance of a guess can beat it, and each entry's neighbours are sorted by distance.
    """

    def __init__(self, points: Sequence[Vector], point_of: Callable[[int], Vector]) -> None:
        self._points, self._point_of = points, point_of
        self._guesses: dict[int, int] = {}
        self._around: dict[int, tuple[list[float], list[int], list[Vector]]] = {}

    def __missing__(self, key: int) -> int:
        if len(self) > MAX_CACHED:
            self.clear()
            self._guesses.clear()
        point, guesses = self._point_of(key), self._guesses
        nearby, roughly = key & _NEARBY, ~(key & _ROUGHLY)
        guess = guesses.get(nearby) or guesses.get(roughly, 0)
        gaps, indices, points = self._around.get(guess) or self._sort_around(guess)
        candidates = points[: bisect_right(gaps, 2 * dist(point, points[0]))]
        distances = list(map(dist, candidates, repeat(point)))
        best = indices[distances.index(min(distances))]
        self[key] = guesses[nearby] = guesses[roughly] = best
        return best

    def _sort_around(self, entry: int) -> tuple[list[float], list[int], list[Vector]]:
        gaps = list(map(dist, self._points, repeat(self._points[entry])))
        indices = sorted(range(len(gaps)), key=gaps.__getitem__)
        self._around[entry] = sorted(gaps), indices, [self._points[i] for i in indices]
        return self._around[entry]
