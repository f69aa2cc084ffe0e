"""The nearest point in a convex hull, as a mix of its corners, by Philip Wolfe's method.

The hull's faces are never listed, so it may as well be flat, a line or a single point.
"""

from collections.abc import Sequence
from math import dist
from operator import sub

from ...engine.nearest.inverse_color_map import Vector

# Far less than a level, and far more than rounding: nothing nearer than this to a face is off it.
TOLERANCE = 1e-3

Mix = dict[int, float]  # The shares of some of the points, which add up to 1.


class Hull:
    """Points have four coordinates. Each search starts from the last answer, so ask in order."""

    def __init__(self, points: Sequence[Vector]) -> None:
        self._points = points
        self._mix: Mix = {0: 1.0}
        self._duals: dict[tuple[int, ...], list[Vector]] = {}

    def nearest(self, target: Vector) -> Mix:
        mix = self._mix
        while True:
            mix = self._mix = self._settled(mix, target)
            reached = blend(self._points, mix)
            miss = dist(target, reached)
            if miss < TOLERANCE:
                return mix
            a, b, c, d = way = tuple(map(sub, target, reached))
            heights = [a * x + b * y + c * z + d * w for x, y, z, w in self._points]
            highest = max(heights)
            if highest - _dot(way, reached) < TOLERANCE * miss:
                return mix
            mix = {**mix, heights.index(highest): 0.0}

    def _settled(self, mix: Mix, target: Vector) -> Mix:
        """Move toward the best mix of these points, dropping any whose share falls to zero."""
        while True:
            members = tuple(sorted(mix))
            offset = tuple(map(sub, target, self._points[members[0]]))
            shares = [_dot(offset, dual) for dual in self._duals_of(members)]
            best = dict(zip(members, [1 - sum(shares), *shares], strict=True))
            if min(best.values()) >= 0:
                return best
            part, spent = min((mix[m] / (mix[m] - best[m]), m) for m in members if best[m] < 0)
            mix = {m: max(s + part * (best[m] - s), 0.0) for m, s in mix.items() if m != spent}

    def _duals_of(self, members: tuple[int, ...]) -> list[Vector]:
        """For each member but the first, the dual basis vector that gives its share."""
        if members not in self._duals:
            origin, *others = (self._points[member] for member in members)
            edges = [tuple(map(sub, point, origin)) for point in others]
            duals: list[Vector] = []
            for edge in edges:
                overlaps, upright = [_dot(edge, dual) for dual in duals], edge
                for overlap, earlier in zip(overlaps, edges, strict=False):
                    upright = _less(upright, overlap, earlier)
                new = tuple(value / _dot(upright, upright) for value in upright)
                duals = [*map(_less, duals, overlaps, [new] * len(duals)), new]
            self._duals[members] = duals
        return self._duals[members]


def blend(points: Sequence[Sequence[float]], mix: Mix) -> Vector:
    a = b = c = d = 0.0
    for member, share in mix.items():
        x, y, z, w = points[member]
        a, b, c, d = a + share * x, b + share * y, c + share * z, d + share * w
    return a, b, c, d


def _dot(one: Vector, other: Vector) -> float:
    return one[0] * other[0] + one[1] * other[1] + one[2] * other[2] + one[3] * other[3]


def _less(vector: Vector, times: float, other: Vector) -> Vector:
    return tuple(a - times * b for a, b in zip(vector, other, strict=True))
