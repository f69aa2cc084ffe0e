"""Exact nearest-neighbour search for one point at a time, for dithering with alpha.

This is a form of Orchard's method (1991). By the triangle inequality, only entries within twice
the point's distance of a guess can beat it, and each entry's neighbours are sorted by distance.
"""

from bisect import bisect_right
from collections.abc import Callable, Sequence
from itertools import repeat
from math import dist

from .inverse_color_map import Vector

MAX_CACHED = 1 << 20
# Keys that agree in these bits share a guess: the last answer given for any of them.
_NEARBY = 0xFFE0_FFE0_FFE0_FFE0
_ROUGHLY = 0xFF80_FF80_FF80_FF80


class Neighbors(dict[int, int]):
    """A cache from a key of four 16-bit coordinates to the index of the nearest entry."""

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
