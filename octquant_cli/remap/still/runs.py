"""Where there is no dither, extend a run of one index while that adds almost no error.

Along the edge between two bands, a pixel is about as near to either entry, and the nearest flips
to and fro. Each flip ends a deflate match, and nobody can see it.
"""

import re
from array import array
from collections.abc import Iterable, Sequence
from itertools import repeat
from math import dist

from PIL import Image

from ...engine import bytewise
from ...engine.color import OPAQUE, Color
from ...engine.spaces import Point
from ...pixels import strips
from ...pixels.perceptual_space import SPACE

_NOT_ZERO = re.compile(b"[^\0]")


class _Points(dict[Color, Point]):
    """The points of opaque colours. Those known to be needed are converted in bulk."""

    def __init__(self, needed: Iterable[Color]) -> None:
        if colors := array("I", set(needed)):
            axes, unit = SPACE.axes(colors, opaque=True)
            x, y, z = ([value / unit for value in axis] for axis in axes)
            self.update(zip(colors, zip(x, y, z, repeat(0.0)), strict=True))

    def __missing__(self, color: Color) -> Point:
        point = self[color] = SPACE.point(color)
        return point


def lengthen(
    image: Image.Image,
    indices_before: Image.Image,
    free: Image.Image,
    palette: Sequence[Color],
    slack: float,
) -> Image.Image:
    """Indices in mode L. A free pixel repeats its left neighbour's opaque entry, if that adds no
    more than `slack` to its squared error."""
    colors = memoryview(strips.rgba_bytes(image)).cast("I")
    nearest, frees = strips.to_bytes(indices_before), bytearray(strips.to_bytes(free) + b"\0")
    frees[:: image.width] = bytes(image.height + 1)  # A run ends with its row.
    steps = bytewise.xor(nearest, b"\0" + nearest[:-1])
    steps = bytewise.select(bytes(frees[:-1]), steps, bytes(len(steps)))
    starts = [step.start() for step in _NOT_ZERO.finditer(steps)]
    point_of = _Points(map(colors.__getitem__, starts))
    points, indices, end = list(map(SPACE.point, palette)), bytearray(nearest), 0
    for at in starts:
        if at <= end or palette[entry := indices[at - 1]] < OPAQUE:
            continue
        while frees[at] and nearest[at] != entry:
            point = point_of[colors[at]]
            if dist(point, points[entry]) ** 2 > dist(point, points[nearest[at]]) ** 2 + slack:
                break
            indices[at] = entry
            at += 1
        end = at
    return Image.frombuffer("L", image.size, indices)
