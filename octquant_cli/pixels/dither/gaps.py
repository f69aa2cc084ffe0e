"""How far apart a palette's entries lie, in the channel where two of them differ most."""

from collections.abc import Sequence
from itertools import repeat
from math import dist

Entry = tuple[int, ...]


def typical(entries: Sequence[Entry]) -> int:
    """The median, from each distinct visible entry to the next one to it."""
    points = sorted({entry for entry in entries if entry[3]})
    gaps = []
    for point in points if len(points) > 1 else ():
        distances = list(map(dist, points, repeat(point)))
        gaps.append(_gap(point, points[distances.index(min(filter(None, distances)))]))
    return sorted(gaps)[len(gaps) // 2] if gaps else 255


def widest(entries: Sequence[Entry]) -> int:
    """The longest leap on the way from any entry to any other: Prim's spanning tree has it."""
    last, *rest = sorted(set(entries))
    links = [(dist(last, point), point, last) for point in rest]
    longest = 0
    while links:
        links.remove(link := min(links))
        _, last, start = link
        longest = max(longest, _gap(last, start))
        links = [old if old[0] <= (d := dist(old[1], last)) else (d, old[1], last) for old in links]
    return longest


def _gap(one: Entry, other: Entry) -> int:
    return max(abs(a - b) for a, b in zip(one, other, strict=True))
