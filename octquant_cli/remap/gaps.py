"""The gaps between palette entries. Remappers measure lengths in them, to suit any palette."""

from collections.abc import Callable, Sequence
from itertools import repeat
from math import dist
from typing import TypeAlias

from ..engine.color import chebyshev

Point: TypeAlias = Sequence[float]
Length: TypeAlias = Callable[[Point, Point], float]


def to_neighbors(
    points: Sequence[Point], among: Sequence[Point], length: Length = dist
) -> list[float]:
    """From each point to the nearest other one `among` those, in rising order."""
    gaps = []
    for point in points:
        distances = list(map(dist, among, repeat(point)))
        if least := min(filter(None, distances), default=0):
            gaps.append(length(point, among[distances.index(least)]))
    return sorted(gaps)


def typical(points: Sequence[Point], among: Sequence[Point], length: Length = dist) -> float:
    """The median gap, or 0 if there is only one point."""
    gaps = to_neighbors(points, among, length)
    return gaps[len(gaps) // 2] if gaps else 0


def widest(points: Sequence[tuple[int, ...]]) -> float:
    """The Chebyshev length of the longest edge in the minimum spanning tree, by Prim's method."""
    last, *rest = sorted(set(points))
    links = [(dist(last, point), point, last) for point in rest]
    longest = 0.0
    while links:
        links.remove(link := min(links))
        _, last, start = link
        longest = max(longest, chebyshev(last, start))
        links = [old if old[0] <= (d := dist(old[1], last)) else (d, old[1], last) for old in links]
    return longest
