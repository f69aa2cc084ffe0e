"""The nearest entry for one colour at a time, for dithering with alpha or outside RGB.

An entry can beat a guess only if it lies within twice the colour's distance of that guess. With
each entry's neighbours sorted by distance, a good guess leaves only a handful to try.
"""

from bisect import bisect_right
from collections.abc import Sequence
from itertools import repeat
from math import dist

from ..color import OPAQUE, Color, pack, unpack
from ..spaces import Point, Space

MOST_REMEMBERED = 1 << 20
# Colours that agree in these bits share a guess: the last answer given for any of them.
_NEARBY = 0xF8F8F8F8
_ROUGHLY = 0xE0E0E0E0


class Neighbors(dict[int, int]):
    """From a premultiplied colour to the index of the nearest entry open to it."""

    def __init__(self, entries: Sequence[Color], space: Space) -> None:
        self._space = space
        points = list(map(space.point, entries))
        self._opaque = _Entries({i: points[i] for i, e in enumerate(entries) if e >= OPAQUE})
        self._any = _Entries(dict(enumerate(points)))

    def __missing__(self, key: int) -> int:
        if len(self) > MOST_REMEMBERED:
            self.clear()
        if key >= OPAQUE and self._opaque.points:
            point = (*self._space.from_rgb(key & 255, key >> 8 & 255, key >> 16 & 255), 0.0)
            index = self[key] = self._opaque.nearest(point, key)
            return index
        *premultiplied, alpha = unpack(key)
        red, green, blue = (min(round(value * 255 / (alpha or 1)), 255) for value in premultiplied)
        index = self[key] = self._any.nearest(self._space.point(pack(red, green, blue, alpha)), key)
        return index


class _Entries:
    def __init__(self, points: dict[int, Point]) -> None:
        self.points = points
        self._guesses: dict[int, int] = {}
        self._rough_guesses: dict[int, int] = {}
        self._around: dict[int, tuple[list[float], list[int], list[Point]]] = {}

    def nearest(self, point: Point, key: int) -> int:
        guess = self._guesses.get(key & _NEARBY)
        if guess is None:
            guess = self._rough_guesses.get(key & _ROUGHLY, next(iter(self.points)))
        gaps, indices, points = self._around.get(guess) or self._sort_around(guess)
        rivals = points[: bisect_right(gaps, 2 * dist(point, points[0]))]
        distances = list(map(dist, rivals, repeat(point)))
        best = indices[distances.index(min(distances))]
        self._guesses[key & _NEARBY] = self._rough_guesses[key & _ROUGHLY] = best
        return best

    def _sort_around(self, entry: int) -> tuple[list[float], list[int], list[Point]]:
        gaps = map(dist, self.points.values(), repeat(self.points[entry]))
        ranked = sorted(zip(gaps, self.points, strict=True))
        indices = [index for _, index in ranked]
        self._around[entry] = [gap for gap, _ in ranked], indices, [self.points[i] for i in indices]
        return self._around[entry]
